package tries

import "math/bits"

// A Bitmap is a dense set of values: bit i of word w stands for Base + 64w + i.
// Those that a [Trie] hands out must not be changed.
type Bitmap struct {
	Base  Value // a multiple of 64
	Words []uint64
	Len   int // the number of bits set
}

// Has reports whether v is in the set.
func (b *Bitmap) Has(v Value) bool {
	w := uint(v-b.Base) / 64
	return w < uint(len(b.Words)) && b.Words[w]>>(v%64)&1 != 0
}

// AppendTo appends the set's values in ascending order.
func (b *Bitmap) AppendTo(to []Value) []Value {
	for w, word := range b.Words {
		for base := b.Base + Value(w)*64; word != 0; word &= word - 1 {
			to = append(to, base+Value(bits.TrailingZeros64(word)))
		}
	}
	return to
}

// wordsBetween returns the size of a bitmap that reaches from low to high.
func wordsBetween(low, high Value) int { return int(high/64-low/64) + 1 }

// worthBitmap reports whether n values take less room as a bitmap of that size.
func worthBitmap(n, words int) bool { return n >= 2*words+16 }

// bitmapOf returns the set of some values between low and high, in any order.
func bitmapOf(values []Value, low, high Value) *Bitmap {
	b := &Bitmap{Base: low &^ 63, Words: make([]uint64, wordsBetween(low, high))}
	for _, v := range values {
		b.Words[(v-b.Base)/64] |= 1 << (v % 64)
	}
	for _, word := range b.Words {
		b.Len += bits.OnesCount64(word)
	}
	return b
}

func bounds(values []Value) (low, high Value) {
	low, high = values[0], values[0]
	for _, v := range values {
		low, high = min(low, v), max(high, v)
	}
	return low, high
}
