package load

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"unsafe"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// spellings numbers the distinct cells that one parser meets. A slot holds a short cell
// itself, so that finding it misses the cache only once.
type spellings struct {
	slots   []slot
	texts   []string // by ordinal; they refer to the file's text where they can
	classes []class
	seed    maphash.Seed
}

type slot struct {
	key   spelling
	value index.Value // 0 if the slot is free
	class class
}

// A spelling is the bytes of a cell and then its length, or for a long cell a hash and longCell.
type spelling [3]uint64

const (
	longestInSlot = 23
	longCell      = 0xff << 56
)

func newSpellings() *spellings { return &spellings{slots: make([]slot, 16), seed: maphash.MakeSeed()} }

func (s *spellings) spell(key *spelling, cell []byte) {
	if len(cell) > longestInSlot {
		*key = spelling{maphash.Bytes(s.seed, cell), 0, longCell}
		return
	}
	var padded [24]byte
	if cap(cell) < len(padded) {
		copy(padded[:], cell)
		cell = padded[:len(cell)]
	}
	// Whole words are read, and what lies behind the cell is masked off.
	word := func(i int) uint64 {
		return binary.LittleEndian.Uint64(cell[8*i:8*i+8]) & (1<<(8*max(len(cell)-8*i, 0)) - 1)
	}
	key[0], key[1], key[2] = word(0), word(1), word(2)|uint64(len(cell))<<56
}

// home returns the first slot in which to look.
func (s *spellings) home(key *spelling) int {
	const odd = 0x9e3779b97f4a7c15
	high, low := bits.Mul64(key[0]^odd, key[1]^0xbf58476d1ce4e5b9)
	return int((high ^ low ^ key[2]) * odd >> (64 - bits.TrailingZeros(uint(len(s.slots)))))
}

// find returns the slot of a cell. If it is new, classify tells its class.
func (s *spellings) find(key *spelling, cell []byte, classify func(string) class) *slot {
	text, i := unsafe.String(unsafe.SliceData(cell), len(cell)), s.home(key)
	for ; s.slots[i].value != 0; i = (i + 1) & (len(s.slots) - 1) {
		if at := &s.slots[i]; at.key[0] == key[0] && at.key[1] == key[1] && at.key[2] == key[2] && (key[2] != longCell || s.textOf(at.value) == text) {
			return at
		}
	}
	if len(s.texts) >= len(s.slots)/4*3 {
		s.grow()
		return s.find(key, cell, classify)
	}
	s.slots[i] = slot{*key, index.Value(tries.FirstInterned + len(s.texts)), classify(text)}
	s.texts, s.classes = append(s.texts, text), append(s.classes, s.slots[i].class)
	return &s.slots[i]
}

func (s *spellings) grow() {
	old := s.slots
	s.slots = make([]slot, 2*len(old))
	for k := range old {
		if old[k].value != 0 {
			i := s.home(&old[k].key)
			for s.slots[i].value != 0 {
				i = (i + 1) & (len(s.slots) - 1)
			}
			s.slots[i] = old[k]
		}
	}
}

func (s *spellings) textOf(cell index.Value) string { return s.texts[cell.Ordinal()] }
