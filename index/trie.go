package index

import (
	"math/bits"
	"sync/atomic"
)

// A Trie is a relation's rows, sorted by handle in one order of its columns.
//
// A node at depth d is a distinct prefix of d values. Nodes are numbered within
// their depth, and the root is node 0 of depth 0.
type Trie struct {
	order  []int
	levels []level // levels[d] holds the children of the nodes at depth d
	rows   int
	root   atomic.Pointer[directory]
}

type level struct {
	keys   []Value
	starts []uint32  // a node's children begin at keys[starts[node]]; nil if each has one
	dense  []*Bitmap // on the last level, for the nodes that have no keys; nil if there are none
}

// Children returns the values that follow a node's prefix, as an ascending slice
// or, only on the last level, as a bitmap. The slice must not be changed. The
// child for values[i] is node first+i of the next depth.
func (t *Trie) Children(depth, node int) (values []Value, dense *Bitmap, first int) {
	l := &t.levels[depth]
	if l.starts == nil {
		return l.keys[node : node+1], nil, node
	}
	start, end := l.starts[node], l.starts[node+1]
	if start == end && l.dense != nil {
		return nil, l.dense[node], 0
	}
	return l.keys[start:end], nil, int(start)
}

// Singles returns the only child of each node of some depth, or nil if some have several.
// A node and its only child have the same number.
func (t *Trie) Singles(depth int) []Value {
	if l := &t.levels[depth]; l.starts == nil {
		return l.keys
	}
	return nil
}

// Find returns the child of a node for v, or a negative number if there is none.
// On the last level only the sign has a meaning.
func (t *Trie) Find(depth, node int, v Value) int {
	if depth == 0 && len(t.levels[0].keys) > 16 {
		d := t.root.Load()
		if d == nil {
			d = newDirectory(t.levels[0].keys)
			t.root.Store(d)
		}
		return d.find(v)
	}
	values, dense, first := t.Children(depth, node)
	if dense != nil {
		if dense.Has(v) {
			return 0
		}
		return -1
	}
	low := 0
	for n := len(values); n > 1; n -= n / 2 {
		if values[low+n/2] <= v {
			low += n / 2
		}
	}
	if low < len(values) && values[low] == v {
		return first + low
	}
	return -1
}

// A directory finds a child of the root in constant time.
type directory struct {
	keys  []Value
	slots []uint32 // a key's position plus one; nil if the keys are consecutive
	shift int      // slots are found by hash if this is not 0, else by distance from the first key
}

func newDirectory(keys []Value) *directory {
	d := &directory{keys: keys}
	switch span := int(keys[len(keys)-1]-keys[0]) + 1; {
	case span == len(keys):
	case span <= 8*len(keys):
		d.slots = make([]uint32, span)
		for i, k := range keys {
			d.slots[k-keys[0]] = uint32(i + 1)
		}
	default:
		width := bits.Len(uint(len(keys))) + 1
		d.slots, d.shift = make([]uint32, 1<<width), 64-width
		for i, k := range keys {
			d.slots[d.probe(k)] = uint32(i + 1)
		}
	}
	return d
}

func (d *directory) find(v Value) int {
	if d.shift != 0 {
		return int(d.slots[d.probe(v)]) - 1
	}
	offset := uint(v - d.keys[0])
	if offset < uint(len(d.slots)) {
		return int(d.slots[offset]) - 1
	}
	if d.slots == nil && offset < uint(len(d.keys)) {
		return int(offset)
	}
	return -1
}

// probe returns the slot that holds v, or the free one where it belongs.
func (d *directory) probe(v Value) int {
	i := int(uint64(v) * 0x9e3779b97f4a7c15 >> d.shift)
	for d.slots[i] != 0 && d.keys[d.slots[i]-1] != v {
		i = (i + 1) & (len(d.slots) - 1)
	}
	return i
}

// columns writes the rows out again, one slice for each level.
func (t *Trie) columns() [][]Value {
	columns := make([][]Value, len(t.levels))
	for d := range columns {
		columns[d] = make([]Value, 0, t.rows)
	}
	last := len(columns) - 1
	var visit func(depth, node int)
	visit = func(depth, node int) {
		values, dense, first := t.Children(depth, node)
		switch {
		case dense != nil:
			columns[last] = dense.AppendTo(columns[last])
		case depth == last:
			columns[last] = append(columns[last], values...)
		default:
			for i, v := range values {
				visit(depth+1, first+i)
				for len(columns[depth]) < len(columns[last]) {
					columns[depth] = append(columns[depth], v)
				}
			}
		}
	}
	visit(0, 0)
	return columns
}

func emptyTrie(order []int) *Trie {
	t := &Trie{order: order, levels: make([]level, len(order))}
	t.levels[0].starts = []uint32{0, 0}
	return t
}

// buildTrie sorts the rows, which it takes over, into a trie.
func buildTrie(order []int, columns [][]Value, jobs int) *Trie {
	if len(columns[0]) == 0 {
		return emptyTrie(order)
	}
	if low, high := bounds(columns[0]); len(columns) == 1 && wordsBetween(low, high) <= len(columns[0]) {
		columns[0] = bitmapOf(columns[0], low, high).AppendTo(columns[0][:0])
	}
	sortRows(columns, jobs)
	t := &Trie{order: order}
	last := columns[len(columns)-1]
	groups := t.addPrefixLevels(columns[:len(columns)-1], len(last))
	leaves := newLeafWriter(last[:0], groups.count)
	for start := 0; start < len(last); {
		end := groups.next(start)
		leaves.addSorted(last[start:end])
		start = end
	}
	t.addLeaves(leaves)
	return t
}

// A grouping marks the rows at which a new prefix begins.
type grouping struct {
	begins []bool
	count  int
}

func (g grouping) next(row int) int {
	for row++; row < len(g.begins) && !g.begins[row]; {
		row++
	}
	return row
}

// addPrefixLevels adds a level for each of the sorted columns, which it takes over.
func (t *Trie) addPrefixLevels(columns [][]Value, rows int) grouping {
	g := grouping{make([]bool, rows), 1}
	g.begins[0] = true
	for _, column := range columns {
		if g.count == rows {
			t.levels = append(t.levels, level{keys: column})
			continue
		}
		// Keys are written over the column, never ahead of the reading.
		l := level{keys: column[:0], starts: make([]uint32, 0, g.count+1)}
		var previous Value
		for row, v := range column {
			if g.begins[row] {
				l.starts = append(l.starts, uint32(len(l.keys)))
			} else if v == previous {
				continue
			}
			l.keys, previous, g.begins[row] = append(l.keys, v), v, true
		}
		l.starts = append(l.starts, uint32(len(l.keys)))
		g.count = len(l.keys)
		t.levels = append(t.levels, l.compact())
	}
	return g
}

func (t *Trie) addLeaves(w *leafWriter) {
	t.levels, t.rows = append(t.levels, w.compact()), w.rows
}

func (l level) compact() level {
	if l.dense == nil && len(l.starts) == len(l.keys)+1 {
		l.starts = nil
	}
	if len(l.keys) < cap(l.keys)/4*3 {
		l.keys = append(make([]Value, 0, len(l.keys)), l.keys...)
	}
	return l
}

// A leafWriter makes a last level, one node's set after the other.
type leafWriter struct {
	level
	rows int
}

func newLeafWriter(room []Value, nodes int) *leafWriter {
	return &leafWriter{level: level{keys: room, starts: make([]uint32, 1, nodes+1)}}
}

// addSorted adds ascending values, which may repeat.
func (w *leafWriter) addSorted(values []Value) {
	start := len(w.keys)
	var previous Value
	for _, v := range values {
		if v != previous {
			w.keys, previous = append(w.keys, v), v
		}
	}
	if set := w.keys[start:]; worthBitmap(len(set), wordsBetween(set[0], previous)) {
		w.keys = w.keys[:start]
		w.addBitmap(bitmapOf(set, set[0], previous))
		return
	}
	w.rows += len(w.keys) - start
	w.starts = append(w.starts, uint32(len(w.keys)))
}

func (w *leafWriter) addBitmap(b *Bitmap) {
	if w.dense == nil {
		w.dense = make([]*Bitmap, cap(w.starts)-1)
	}
	w.dense[len(w.starts)-1] = b
	w.rows += b.Len
	w.starts = append(w.starts, uint32(len(w.keys)))
}
