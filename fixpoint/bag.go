package fixpoint

import (
	"math/bits"
	"slices"

	"github.com/gramlog/gramlog/index"
)

// A bag is a growing set of values: a list, with a hash table once it is long,
// or a bitmap where that takes about as little room.
//
// A rule may read a bag while it adds to it. So until reset, memory that a span
// may refer to only ever gains members.
type bag struct {
	list  []index.Value
	slots []index.Value // open addressing
	bits  index.Bitmap
	dense bool
	slack int32 // the words that a bitmap may have beyond two for each value
}

const shortList = 12

func (b *bag) span() span {
	if b.dense {
		return span{bits: &b.bits}
	}
	return span{list: b.list, hashed: b}
}

func (b *bag) reset() {
	b.list, b.slots, b.dense = b.list[:0], b.slots[:0], false
}

func (b *bag) has(v index.Value) bool {
	switch {
	case b.dense:
		return b.bits.Has(v)
	case len(b.slots) == 0:
		return slices.Contains(b.list, v)
	}
	return b.slots[b.probe(v)] != 0
}

func (b *bag) probe(v index.Value) int {
	mask := len(b.slots) - 1
	i := int(uint64(v)*0x9e3779b97f4a7c15>>32) & mask
	for b.slots[i] != 0 && b.slots[i] != v {
		i = (i + 1) & mask
	}
	return i
}

// insert adds the values of s, and appends those that are new to fresh.
func (b *bag) insert(s span, fresh []index.Value) []index.Value {
	if s.bits != nil {
		return b.insertWords(*s.bits, fresh)
	}
	list := s.list
	for len(list) > 0 {
		if !b.dense {
			if b.addSparse(list[0]) {
				fresh = append(fresh, list[0])
			}
			list = list[1:]
			continue
		}
		before := len(fresh)
		fresh = slices.Grow(fresh, len(list))
		added, taken := setBits(b.bits.Words, b.bits.Base, list, fresh[before:before+len(list)])
		fresh, list = fresh[:before+added], list[taken:]
		if b.bits.Len += added; len(list) > 0 {
			b.cover(list[0], list[0], 1)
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

func (b *bag) insertWords(s index.Bitmap, fresh []index.Value) []index.Value {
	last := s.Base + index.Value(len(s.Words))*64 - 1
	if !b.dense || s.Base < b.bits.Base || int((last-b.bits.Base)/64) >= len(b.bits.Words) {
		b.cover(s.Base, last, s.Len)
	}
	if !b.dense {
		var room [64]index.Value
		for w := range s.Words {
			word := index.Bitmap{Base: s.Base + index.Value(w)*64, Words: s.Words[w : w+1]}
			fresh = b.insert(span{list: word.AppendTo(room[:0])}, fresh)
		}
		return fresh
	}
	before := len(fresh)
	words := b.bits.Words[(s.Base-b.bits.Base)/64:][:len(s.Words)]
	for w, word := range s.Words {
		if word &^= words[w]; word != 0 {
			words[w] |= word
			for base := s.Base + index.Value(w)*64; word != 0; word &= word - 1 {
				fresh = append(fresh, base+index.Value(bits.TrailingZeros64(word)))
			}
		}
	}
	b.bits.Len += len(fresh) - before
	return fresh
}

func (b *bag) addSparse(v index.Value) bool {
	if len(b.slots) == 0 {
		if slices.Contains(b.list, v) {
			return false
		}
	} else if i := b.probe(v); b.slots[i] == v {
		return false
	} else {
		b.slots[i] = v
	}
	if b.list = append(b.list, v); len(b.list) > max(shortList, len(b.slots)/2) {
		if b.cover(v, v, 0); !b.dense {
			b.rehash()
		}
	}
	return true
}

func (b *bag) rehash() {
	size := 1 << bits.Len(uint(2*len(b.list)+shortList))
	b.slots = slices.Grow(b.slots[:0], size)[:size]
	clear(b.slots)
	for _, v := range b.list {
		b.slots[b.probe(v)] = v
	}
}

// cover makes the bag a bitmap that reaches from low to high too, if that suits
// its values with some more to come, and else a list.
func (b *bag) cover(low, high index.Value, coming int) {
	old, first, last := b.bits, int(low/64), int(high/64)
	size, margin := len(b.list), 0
	if b.dense {
		for len(old.Words) > 0 && old.Words[0] == 0 {
			old.Base, old.Words = old.Base+64, old.Words[1:]
		}
		for len(old.Words) > 0 && old.Words[len(old.Words)-1] == 0 {
			old.Words = old.Words[:len(old.Words)-1]
		}
		if len(old.Words) > 0 {
			first, last = min(first, int(old.Base/64)), max(last, int(old.Base/64)+len(old.Words)-1)
		}
		// Twice the allowance, so that the bag does not change back and forth.
		size, margin = 2*old.Len, (last-first)/4+1
	} else if coming > 0 && size > 4*coming {
		return // not worth a look at every value
	} else if size > 0 {
		first, last = min(first, int(slices.Min(b.list)/64)), max(last, int(slices.Max(b.list)/64))
	}
	if last-first >= 2*(size+coming)+int(b.slack) {
		if b.dense {
			b.list, b.bits, b.dense = old.AppendTo(nil), index.Bitmap{}, false
			b.rehash()
		}
		return
	}
	first, last = max(0, first-margin), min(last+margin, 1<<26-1)
	room := b.bits.Words[:0] // left from before a reset
	if b.dense {
		room = nil
	}
	words := slices.Grow(room, last-first+1)[:last-first+1]
	clear(words)
	b.bits = index.Bitmap{Base: index.Value(first) * 64, Words: words, Len: len(b.list)}
	if b.dense {
		if b.bits.Len = old.Len; len(old.Words) > 0 {
			copy(words[int(old.Base/64)-first:], old.Words)
		}
		return
	}
	for _, v := range b.list {
		words[int(v/64)-first] |= 1 << (v % 64)
	}
	if b.dense = true; b.slack == smallSlack {
		b.list, b.slots = nil, nil // one of many bags, which is not about to be reused
	}
}
