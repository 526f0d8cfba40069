package fixpoint

import (
	"math/bits"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// A span is a read-only view of a set of values, as a list, a bitmap or a list of blocks.
type span struct {
	list   []index.Value
	bits   *tries.Bitmap
	sparse *bag
	root   *tries.Trie // has the list as its first level
	sorted bool
}

func (s *span) size() int {
	if s.bits != nil {
		return s.bits.Len
	} else if s.sparse != nil {
		return s.sparse.bits.Len
	}
	return len(s.list)
}

func (s *span) has(v index.Value) bool {
	switch {
	case s.bits != nil:
		return s.bits.Has(v)
	case s.sparse != nil:
		return s.sparse.word(uint32(v/64))>>(v%64)&1 != 0
	case s.root != nil:
		return s.root.Find(0, 0, v) >= 0
	case s.sorted:
		_, found := slices.BinarySearch(s.list, v)
		return found
	}
	return slices.Contains(s.list, v)
}

// word returns the span's values in some block. A list must be short.
func (s *span) word(at uint32) (word uint64) {
	if s.sparse != nil {
		return s.sparse.word(at)
	} else if s.bits != nil && at-uint32(s.bits.Base/64) < uint32(len(s.bits.Words)) {
		return s.bits.Words[at-uint32(s.bits.Base/64)]
	}
	for _, v := range s.list {
		if uint32(v/64) == at {
			word |= 1 << (v % 64)
		}
	}
	return word
}

// values returns the span as a list, which it unpacks into room if need be.
func (s *span) values(room *[]index.Value) []index.Value {
	switch {
	case s.bits != nil:
		*room = s.bits.AppendTo((*room)[:0])
	case s.sparse != nil:
		*room = (*room)[:0]
		for _, k := range s.sparse.blocks {
			*room = k.appendTo(*room)
		}
	default:
		return s.list
	}
	return *room
}

func (s *span) addTo(b *tries.Builder, prefix []index.Value) {
	if s.bits != nil {
		b.AddBitmap(prefix, s.bits)
	} else if s.sparse == nil {
		b.Add(prefix, s.list...)
	} else {
		var room [64]index.Value
		for _, k := range s.sparse.blocks {
			b.Add(prefix, k.appendTo(room[:0])...)
		}
	}
}

// A sieve intersects and subtracts spans. A result is valid until the next call,
// and may be that call's first argument.
type sieve struct {
	list   []index.Value
	bits   tries.Bitmap
	sparse bag // without slots
}

// filter returns the values of s that are in other if keep, else those that are not.
func (v *sieve) filter(s, other span, keep bool) span {
	switch {
	case s.bits != nil && other.bits != nil:
		return v.filterWords(s.bits, other.bits, keep)
	case s.bits != nil && other.sparse != nil && keep && other.sparse != &v.sparse:
		return v.filterBlocks(other, s, true)
	case s.list == nil && other.list == nil && s.size() > 0 && other.size() > 0:
		return v.filterBlocks(s, other, keep)
	case s.sparse != nil:
		s = span{list: s.values(&v.list)}
	case s.bits != nil && len(other.list) > s.bits.Len:
		s = span{list: s.values(&v.list), sorted: true}
	case s.bits != nil && keep:
		s, other = other, s
	case s.bits != nil:
		return v.clearBits(s.bits, other.list)
	}
	out := slices.Grow(v.list[:0], len(s.list))[:len(s.list)]
	n := 0
	switch {
	case other.bits != nil:
		for _, x := range s.list {
			if out[n] = x; other.bits.Has(x) == keep {
				n++
			}
		}
	case s.sorted && other.sorted && other.root == nil && keep && len(other.list) <= 16*len(s.list):
		n = intersectSorted(out, s.list, other.list)
	default:
		for _, x := range s.list {
			if out[n] = x; other.has(x) == keep {
				n++
			}
		}
	}
	v.list = out
	return span{list: out[:n], sorted: s.sorted}
}

// intersectSorted merges two lists into out, which may be the first.
func intersectSorted(out, a, b []index.Value) int {
	n := 0
	for i, j := 0, 0; i < len(a) && j < len(b); {
		x, y := a[i], b[j]
		if x == y {
			out[n] = x
			n++
		}
		// Without branches, since which list is behind cannot be predicted.
		i += int(uint64(int64(x)-int64(y)-1) >> 63)
		j += int(uint64(int64(y)-int64(x)-1) >> 63)
	}
	return n
}

// filterBlocks filters a bitmap or blocks by either.
func (v *sieve) filterBlocks(s, other span, keep bool) span {
	out, count := v.sparse.blocks[:0], 0
	pass := func(k block) {
		mask := other.word(k.at)
		if !keep {
			mask = ^mask
		}
		if k.bits &= mask; k.bits != 0 {
			out, count = append(out, k), count+bits.OnesCount64(k.bits)
		}
	}
	if s.sparse != nil {
		for _, k := range s.sparse.blocks {
			pass(k)
		}
	} else {
		for w, word := range s.bits.Words {
			if word != 0 {
				pass(block{word, uint32(s.bits.Base/64) + uint32(w)})
			}
		}
	}
	v.sparse.blocks, v.sparse.bits.Len, v.sparse.passing = out, count, true
	return span{sparse: &v.sparse}
}

func (v *sieve) filterWords(s, other *tries.Bitmap, keep bool) span {
	v.copyBits(s)
	offset, count := int(s.Base/64)-int(other.Base/64), 0
	for i, word := range v.bits.Words {
		var mask uint64
		if j := i + offset; uint(j) < uint(len(other.Words)) {
			mask = other.Words[j]
		}
		if !keep {
			mask = ^mask
		}
		v.bits.Words[i] = word & mask
		count += bits.OnesCount64(word & mask)
	}
	v.bits.Len = count
	return span{bits: &v.bits}
}

func (v *sieve) clearBits(s *tries.Bitmap, values []index.Value) span {
	v.copyBits(s)
	for _, x := range values {
		if v.bits.Has(x) {
			v.bits.Words[(x-v.bits.Base)/64] &^= 1 << (x % 64)
			v.bits.Len--
		}
	}
	return span{bits: &v.bits}
}

func (v *sieve) copyBits(s *tries.Bitmap) {
	if s != &v.bits {
		v.bits = tries.Bitmap{Base: s.Base, Words: append(v.bits.Words[:0], s.Words...), Len: s.Len}
	}
}
