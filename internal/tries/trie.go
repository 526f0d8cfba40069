package tries

import (
	"context"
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
	last   atomic.Pointer[[2]Value] // the least and the greatest value of the last level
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

// Warmed is the number of values that Warm takes.
const Warmed = 32

// Warm reads the way down from the root for the first of some values, which are about to be
// looked up. Their cache misses then overlap. The result only keeps those reads from being dropped.
//
//go:noinline
func (t *Trie) Warm(values []Value) (read Value) {
	var room [Warmed]uint32
	nodes := room[:min(len(values), Warmed)]
	for i := range nodes {
		nodes[i] = uint32(max(t.Find(0, 0, values[i]), 0))
	}
	for _, l := range t.levels[1:] {
		for i := 0; i < len(nodes) && l.starts != nil; i++ {
			nodes[i] = l.starts[nodes[i]]
		}
		for _, node := range nodes {
			if int(node) < len(l.keys) {
				read += l.keys[node]
			}
		}
	}
	return read
}

// LastColumn returns bounds on the values of the last level, and the number of rows. Without rows, low is above high.
func (t *Trie) LastColumn() (low, high Value, rows int) {
	if known := t.last.Load(); known != nil {
		return known[0], known[1], t.rows
	}
	l := t.levels[len(t.levels)-1]
	if low = ^Value(0); len(l.keys) > 0 {
		low, high = bounds(l.keys)
	}
	for _, set := range l.dense {
		if set != nil {
			low, high = min(low, set.Base), max(high, set.Base+Value(len(set.Words)*64-1))
		}
	}
	t.last.Store(&[2]Value{low, high})
	return low, high, t.rows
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

// columns writes the rows out again, one slice for each level. It stops early if the context ends.
func (t *Trie) columns(ctx context.Context) [][]Value {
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
				if i%64 == 63 && ctx.Err() != nil {
					return
				}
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
