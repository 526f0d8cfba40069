package fixpoint

import (
	"math/bits"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// A block is a word of a bitmap that has some bit set. Values that were read or made
// together have neighbouring handles, so even a sparse set has several in a block.
type block struct {
	bits uint64
	at   uint32 // the values divided by 64
}

func (k block) appendTo(values []index.Value) []index.Value {
	for word := k.bits; word != 0; word &= word - 1 {
		values = append(values, index.Value(k.at*64)+index.Value(bits.TrailingZeros64(word)))
	}
	return values
}

// A bag is a growing set of values: a list of blocks, with a hash table once it is long,
// or a whole bitmap where that takes about as little room.
//
// A rule may read a bag while it adds to it. So until reset, memory that a span
// may refer to only ever gains members.
type bag struct {
	blocks  []block
	slots   []uint32     // open addressing: a block's position plus one
	bits    tries.Bitmap // its Len counts the values in either form
	dense   bool
	passing bool // it is a sieve's, and will be overwritten
	roomy   bool // it is the only bag of its table, and can afford a larger bitmap
}

const shortList = 8

func (b *bag) span() span {
	if b.dense {
		return span{bits: &b.bits}
	}
	return span{sparse: b}
}

func (b *bag) reset() { b.blocks, b.slots, b.dense, b.bits.Len = b.blocks[:0], b.slots[:0], false, 0 }

// find returns the position of a sparse bag's block plus one, or 0 and the slot for it.
func (b *bag) find(at uint32) (position uint32, slot int) {
	if len(b.slots) == 0 {
		for i := range b.blocks {
			if b.blocks[i].at == at {
				return uint32(i + 1), 0
			}
		}
		return 0, 0
	}
	mask := len(b.slots) - 1
	for slot = int(uint64(at)*0x9e3779b97f4a7c15>>32) & mask; ; slot = (slot + 1) & mask {
		if position = b.slots[slot]; position == 0 || b.blocks[position-1].at == at {
			return position, slot
		}
	}
}

// word returns the bits that a sparse bag has in some block.
func (b *bag) word(at uint32) uint64 {
	if position, _ := b.find(at); position > 0 {
		return b.blocks[position-1].bits
	}
	return 0
}

// insert adds the values of s, and appends those that are new to fresh.
func (b *bag) insert(s span, fresh []index.Value) []index.Value {
	switch {
	case s.bits != nil:
		first := uint32(s.bits.Base / 64)
		for w, word := range s.bits.Words {
			if word != 0 {
				fresh = b.add(block{word, first + uint32(w)}).appendTo(fresh)
			}
		}
	case s.sparse != nil:
		for _, k := range s.sparse.blocks {
			fresh = b.add(k).appendTo(fresh)
		}
	}
	for list := s.list; len(list) > 0; {
		if b.dense {
			before := len(fresh)
			fresh = slices.Grow(fresh, len(list))
			added, taken := setBits(b.bits.Words, b.bits.Base, list, fresh[before:before+len(list)])
			fresh, list, b.bits.Len = fresh[:before+added], list[taken:], b.bits.Len+added
		}
		if len(list) > 0 {
			fresh, list = b.add(block{1 << (list[0] % 64), uint32(list[0] / 64)}).appendTo(fresh), list[1:]
		}
	}
	return fresh
}

// setBits sets the bits of the values up to the first that is out of reach, and
// writes those that were clear to fresh.
func setBits(words []uint64, base index.Value, values, fresh []index.Value) (added, taken int) {
	for i, v := range values {
		w := uint(v-base) / 64
		if w >= uint(len(words)) {
			return added, i
		}
		// Without a branch, since whether a value is new cannot be predicted.
		word := words[w]
		fresh[added] = v
		added += int(^word >> (v % 64) & 1)
		words[w] = word | 1<<(v%64)
	}
	return added, len(values)
}

// add returns the values of a block that are new.
func (b *bag) add(k block) block {
	var word *uint64
	if b.dense && k.at-uint32(b.bits.Base/64) >= uint32(len(b.bits.Words)) {
		b.cover(k.at)
	}
	if b.dense {
		word = &b.bits.Words[k.at-uint32(b.bits.Base/64)]
	} else if position, slot := b.find(k.at); position > 0 {
		word = &b.blocks[position-1].bits
	} else {
		if b.blocks, b.bits.Len = append(b.blocks, k), b.bits.Len+bits.OnesCount64(k.bits); len(b.slots) > 0 {
			b.slots[slot] = uint32(len(b.blocks))
		}
		if len(b.blocks) > max(shortList, len(b.slots)/2) {
			b.cover(k.at)
		}
		return k
	}
	if k.bits &^= *word; k.bits != 0 {
		*word, b.bits.Len = *word|k.bits, b.bits.Len+bits.OnesCount64(k.bits)
	}
	return k
}

// cover makes the bag a bitmap that reaches one more block too, if that suits its values,
// and else a list with room in its hash table.
func (b *bag) cover(at uint32) {
	wasDense, first, last := b.dense, at, at
	if wasDense {
		b.blocks = b.blocks[:0]
		for w, word := range b.bits.Words {
			if word != 0 {
				b.blocks = append(b.blocks, block{word, uint32(b.bits.Base/64) + uint32(w)})
			}
		}
	}
	for _, k := range b.blocks {
		first, last = min(first, k.at), max(last, k.at)
	}
	allowance, margin, room := 3*len(b.blocks)+16, uint32(0), b.bits.Words[:0] // left from before a reset
	if b.roomy {
		allowance += 2*b.bits.Len + 256
	}
	if wasDense {
		// Twice the allowance, so that the bag does not change back and forth.
		allowance, margin, room = 2*allowance, (last-first)/2+1, nil
	}
	if b.dense = int(last-first) < allowance; !b.dense {
		size := 1 << bits.Len(uint(2*len(b.blocks)))
		b.slots, b.bits.Words = slices.Grow(b.slots[:0], size)[:size], room
		clear(b.slots)
		for i, k := range b.blocks {
			_, slot := b.find(k.at)
			b.slots[slot] = uint32(i + 1)
		}
		return
	}
	first, last = first-min(first, margin), min(last+margin, 1<<26-1)
	b.bits.Base, b.bits.Words = index.Value(first)*64, slices.Grow(room, int(last-first+1))[:last-first+1]
	clear(b.bits.Words)
	for _, k := range b.blocks {
		b.bits.Words[k.at-first] = k.bits
	}
	if !b.roomy {
		b.blocks, b.slots = nil, nil // one of many bags, which is not about to be reused
	}
}
