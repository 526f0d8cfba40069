package fixpoint

import (
	"math/bits"
	"slices"

	"github.com/gramlog/gramlog/index"
)

// A keySet numbers distinct tuples of one width from 0, in order of arrival.
type keySet struct {
	width int
	n     int
	keys  []index.Value
	// A slot holds a key's number plus one. It is found by hash or, for single
	// values that lie close together, by distance from base. Slots beyond the
	// length are zero.
	slots  []uint32
	direct bool
	base   index.Value
	shift  uint8
}

func (s *keySet) key(id int) []index.Value { return s.keys[id*s.width : (id+1)*s.width] }

// find returns a key's number, or -1.
func (s *keySet) find(key []index.Value) int {
	switch {
	case s.direct:
		if offset := uint(key[0] - s.base); offset < uint(len(s.slots)) {
			return int(s.slots[offset]) - 1
		}
		return -1
	case s.width == 0 || s.n == 0:
		return s.n - 1
	}
	return int(s.slots[s.probe(key)]) - 1
}

// intern returns a key's number, which is n-1 if the key is new.
func (s *keySet) intern(key []index.Value) int {
	if id := s.find(key); id >= 0 {
		return id
	}
	s.keys = append(s.keys, key...)
	s.n++
	switch {
	case s.width == 0:
	case s.direct && uint(key[0]-s.base) < uint(len(s.slots)):
		s.slots[key[0]-s.base] = uint32(s.n)
	case !s.direct && 2*s.n <= len(s.slots):
		s.slots[s.probe(key)] = uint32(s.n)
	default:
		s.erase(s.n - 1)
		s.rebuild()
	}
	return s.n - 1
}

// probe returns the slot that holds key, or the free one where it belongs.
func (s *keySet) probe(key []index.Value) int {
	var h uint64
	for _, v := range key {
		h = (bits.RotateLeft64(h, 29) ^ uint64(v)) * 0x9e3779b97f4a7c15
	}
	i := int(h >> s.shift)
	for s.slots[i] != 0 && !slices.Equal(s.key(int(s.slots[i])-1), key) {
		i = (i + 1) & (len(s.slots) - 1)
	}
	return i
}

// rebuild fills erased slots, and chooses anew how they are found.
func (s *keySet) rebuild() {
	size := 1 << bits.Len(uint(3*s.n))
	s.direct, s.shift = false, uint8(64-bits.TrailingZeros(uint(size)))
	if s.width == 1 {
		low, high := slices.Min(s.keys), slices.Max(s.keys)
		if reach := int(high-low) + 1; reach <= 8*s.n+1<<14 {
			margin := reach/2 + 8
			s.direct, s.base, size = true, low-min(low, index.Value(margin)), reach+2*margin
		}
	}
	if size > cap(s.slots) {
		s.slots = make([]uint32, size)
	}
	s.slots = s.slots[:size]
	for id := range s.n {
		if s.direct {
			s.slots[s.keys[id]-s.base] = uint32(id + 1)
		} else {
			s.slots[s.probe(s.key(id))] = uint32(id + 1)
		}
	}
}

// erase frees the slots, which hold the first n keys, in time proportional to n.
func (s *keySet) erase(n int) {
	if !s.direct {
		clear(s.slots)
		s.slots = s.slots[:0]
		return
	}
	for _, v := range s.keys[:n] {
		s.slots[v-s.base] = 0
	}
}

func (s *keySet) reset() {
	s.erase(s.n)
	s.n, s.keys = 0, s.keys[:0]
}
