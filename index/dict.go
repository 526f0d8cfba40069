package index

import (
	"errors"
	"hash/maphash"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"
)

// A Dict interns values. It is safe for concurrent use.
//
// Dicts are layered: a query extends the Dict of its data, and the values that
// it makes are freed with its own layer.
type Dict struct {
	parent *Dict
	first  uint32 // the ordinal of this layer's first value
	seed   maphash.Seed
	pages  atomic.Pointer[[]*page] // read without the lock; a page never moves
	sealed atomic.Bool

	mu    sync.Mutex
	size  uint32
	slots []uint64 // open addressing: a hash above, a position plus one below
	arena []byte   // room for more text
	full  bool
}

const pageSize = 512

type page [pageSize]entry

type entry struct {
	text *byte  // of texts, bytes and names
	bits uint64 // the text's length, a number, or two handles
	kind Kind
}

func (e *entry) string() string { return unsafe.String(e.text, e.bits) }

// NewDict returns a Dict with only the predefined values.
func NewDict() *Dict {
	d := &Dict{seed: maphash.MakeSeed()}
	d.Name("/missing")
	d.Name("/true")
	d.Name("/false")
	d.intern(List, 0, "")
	return d
}

// Extend returns a Dict that has the values of d under the same handles. From
// then on, d itself must not be asked for a value that it lacks.
func (d *Dict) Extend() *Dict {
	d.sealed.Store(true)
	child := &Dict{parent: d, first: d.first + d.size, seed: d.seed}
	if d.size == 0 {
		child.parent = d.parent
	}
	return child
}

// Err reports whether the Dict ran out of handles. If so, values made since are
// wrong.
func (d *Dict) Err() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.full {
		return errors.New("there are more than 2^31 distinct values, which is the limit")
	}
	return nil
}

// Int returns the handle of an integer.
func (d *Dict) Int(n int64) Value {
	if v, ok := Small(n); ok {
		return v
	}
	return d.intern(Int, uint64(n), "")
}

// Float returns the handle of a float, which must not be NaN. Both zeros are one.
func (d *Dict) Float(f float64) Value {
	if f == 0 {
		f = 0
	}
	return d.intern(Float, math.Float64bits(f), "")
}

// Text returns the handle of a text. It keeps a copy of s.
func (d *Dict) Text(s string) Value { return d.intern(Text, uint64(len(s)), s) }

// Bytes returns the handle of a byte string.
func (d *Dict) Bytes(s string) Value { return d.intern(Bytes, uint64(len(s)), s) }

// Name returns the handle of a name such as /CITY/Paris.
func (d *Dict) Name(s string) Value { return d.intern(Name, uint64(len(s)), s) }

// Pair returns the handle of a pair.
func (d *Dict) Pair(first, second Value) Value {
	return d.intern(Pair, uint64(first)<<32|uint64(second), "")
}

// Cons returns the list of head followed by the list tail.
func (d *Dict) Cons(head, tail Value) Value {
	return d.intern(List, uint64(head)<<32|uint64(tail), "")
}

// List returns the handle of a list.
func (d *Dict) List(elements ...Value) Value {
	list := EmptyList
	for _, e := range slices.Backward(elements) {
		list = d.Cons(e, list)
	}
	return list
}

// Entries returns the Map or Struct with the given keys and values, which
// alternate. It reports false if a key has two different values.
func (d *Dict) Entries(kind Kind, keysAndValues ...Value) (Value, bool) {
	entries := slices.Collect(slices.Chunk(keysAndValues, 2))
	slices.SortFunc(entries, func(a, b []Value) int { return d.Compare(a[0], b[0]) })
	entries = slices.CompactFunc(entries, slices.Equal)
	for i := 1; i < len(entries); i++ {
		if entries[i][0] == entries[i-1][0] {
			return 0, false
		}
	}
	return d.intern(kind, uint64(d.List(slices.Concat(entries...)...)), ""), true
}

// Kind returns the sort of v.
func (d *Dict) Kind(v Value) Kind {
	if v < firstInterned {
		return Int
	}
	return d.entry(v).kind
}

// IntOf returns the integer of an Int.
func (d *Dict) IntOf(v Value) int64 {
	if n, ok := v.Small(); ok {
		return n
	}
	return int64(d.entry(v).bits)
}

// FloatOf returns the number of a Float, or the nearest to that of an Int.
func (d *Dict) FloatOf(v Value) float64 {
	if d.Kind(v) == Int {
		return float64(d.IntOf(v))
	}
	return math.Float64frombits(d.entry(v).bits)
}

// TextOf returns the content of a Text, Bytes or Name.
func (d *Dict) TextOf(v Value) string { return d.entry(v).string() }

// Split returns the parts of a Pair, or the head and tail of a non-empty List.
func (d *Dict) Split(v Value) (Value, Value) {
	bits := d.entry(v).bits
	return Value(bits >> 32), Value(bits)
}

// AppendElements appends the elements of a List, or the alternating keys and
// values of a Map or Struct in the order of the keys.
func (d *Dict) AppendElements(to []Value, v Value) []Value {
	if e := d.entry(v); e.kind != List {
		v = Value(e.bits)
	}
	for v != EmptyList {
		var head Value
		head, v = d.Split(v)
		to = append(to, head)
	}
	return to
}

func (d *Dict) entry(v Value) *entry {
	ordinal := uint32(v - firstInterned)
	for ordinal < d.first {
		d = d.parent
	}
	return d.at(ordinal - d.first)
}

func (d *Dict) at(position uint32) *entry {
	return &(*d.pages.Load())[position/pageSize][position%pageSize]
}

func (d *Dict) intern(kind Kind, bits uint64, text string) Value {
	h := bits + uint64(kind)<<59
	if text != "" {
		h += maphash.String(d.seed, text)
	}
	h = (h ^ h>>31) * 0x9e3779b97f4a7c15
	hash := uint32((h ^ h>>29) * 0xbf58476d1ce4e5b9 >> 32)

	for layer := d.parent; layer != nil; layer = layer.parent {
		if v := layer.find(hash, kind, bits, text); v != 0 {
			return v
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if v := d.find(hash, kind, bits, text); v != 0 {
		return v
	}
	return d.add(hash, entry{d.keep(text), bits, kind})
}

func (d *Dict) find(hash uint32, kind Kind, bits uint64, text string) Value {
	if len(d.slots) == 0 {
		return 0
	}
	mask := uint32(len(d.slots) - 1)
	for i := hash & mask; d.slots[i] != 0; i = (i + 1) & mask {
		if slot := d.slots[i]; uint32(slot>>32) == hash {
			position := uint32(slot) - 1
			if e := d.at(position); e.kind == kind && e.bits == bits && (text == "" || e.string() == text) {
				return firstInterned + Value(d.first+position)
			}
		}
	}
	return 0
}

func (d *Dict) add(hash uint32, e entry) Value {
	if d.sealed.Load() {
		panic("index: a new value in a Dict that was extended")
	}
	if d.first+d.size == firstInterned-1 {
		d.full = true
		return Missing
	}
	if d.size%pageSize == 0 {
		var pages []*page
		if d.size > 0 {
			pages = *d.pages.Load()
		}
		pages = append(pages, new(page))
		d.pages.Store(&pages)
	}
	if int(d.size) >= len(d.slots)/4*3 {
		old := d.slots
		d.slots = make([]uint64, max(64, 2*len(old)))
		for _, slot := range old {
			if slot != 0 {
				d.place(slot)
			}
		}
	}
	*d.at(d.size) = e
	d.size++
	d.place(uint64(hash)<<32 | uint64(d.size))
	return firstInterned + Value(d.first+d.size-1)
}

func (d *Dict) place(slot uint64) {
	mask := uint32(len(d.slots) - 1)
	i := uint32(slot>>32) & mask
	for d.slots[i] != 0 {
		i = (i + 1) & mask
	}
	d.slots[i] = slot
}

// keep copies text into blocks shared by many values, which spares the garbage
// collector an object for each.
func (d *Dict) keep(text string) *byte {
	if text == "" {
		return nil
	}
	if len(text) > len(d.arena) {
		d.arena = make([]byte, max(len(text), min(256+8*int(d.size), 1<<16)))
	}
	kept := &d.arena[0]
	d.arena = d.arena[copy(d.arena, text):]
	return kept
}
