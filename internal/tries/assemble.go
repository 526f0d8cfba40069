package tries

import (
	"context"
	"slices"
)

func emptyTrie(order []int) *Trie {
	t := &Trie{order: order, levels: make([]level, len(order))}
	t.levels[0].starts = []uint32{0, 0}
	return t
}

// filling returns the stages that sort some rows, which it takes over, into a trie without levels.
func (t *Trie) filling(columns [][]Value) []*stage {
	if len(columns[0]) == 0 {
		t.levels = emptyTrie(t.order).levels
		return nil
	}
	if len(columns) == 1 && len(columns[0]) <= 16*taskRows { // more would take too long for one task
		if low, high := bounds(columns[0]); wordsBetween(low, high) <= len(columns[0]) {
			columns[0] = bitmapOf(columns[0], low, high).AppendTo(columns[0][:0])
		}
	}
	last := columns[len(columns)-1]
	return t.assembling(columns, func() []Value { return last[:0] }, func(leaves *leafWriter, start, end int) { leaves.addSorted(last[start:end]) })
}

// assembling returns the stages that sort rows, and add a level for each of their columns but the last.
// For each prefix, addLeaf then makes a set of the last level out of its rows. That level begins in some room.
func (t *Trie) assembling(columns [][]Value, room func() []Value, addLeaf func(leaves *leafWriter, start, end int)) []*stage {
	rows := len(columns[0])
	g := &grouping{make([]bool, rows), 1}
	g.begins[0] = true
	stages := []*stage{sorting(columns)}
	for _, column := range columns[:len(columns)-1] {
		stages = append(stages, &stage{then: func() []*stage { return t.addingLevel(column, g) }})
	}
	return append(stages, &stage{then: func() []*stage {
		leaves, start := newLeafWriter(room(), g.count), 0
		return []*stage{overRows(rows, func(_, _, until int) {
			for start < until {
				end := g.next(start)
				addLeaf(leaves, start, end)
				start = end
			}
		}).serial().followedBy(func() []*stage {
			t.levels, t.rows = append(t.levels, leaves.compact()), leaves.rows
			return nil
		})}
	}})
}

// A grouping marks the rows at which a new prefix begins.
type grouping struct {
	begins []bool
	count  int
}

func (g *grouping) next(row int) int {
	for row++; row < len(g.begins) && !g.begins[row]; {
		row++
	}
	return row
}

// addingLevel returns the stages that make a level of a sorted column, which it takes over.
func (t *Trie) addingLevel(column []Value, g *grouping) []*stage {
	if g.count == len(column) {
		t.levels = append(t.levels, level{keys: column})
		return nil
	}
	// Keys are written over the column, never ahead of the reading.
	l := level{keys: column[:0], starts: make([]uint32, 0, g.count+1)}
	return []*stage{overRows(len(column), func(_, start, end int) {
		keys, starts, begins, previous := l.keys, l.starts, g.begins[start:end], column[max(len(l.keys), 1)-1]
		for row, v := range column[start:end] {
			if begins[row] {
				starts = append(starts, uint32(len(keys)))
			} else if v == previous {
				continue
			}
			keys, previous, begins[row] = append(keys, v), v, true
		}
		l.keys, l.starts = keys, starts
	}).serial().followedBy(func() []*stage {
		l.starts, g.count = append(l.starts, uint32(len(l.keys))), len(l.keys)
		t.levels = append(t.levels, l.compact())
		return nil
	})}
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

// addDistinct adds ascending values that do not repeat, as a list.
func (w *leafWriter) addDistinct(values []Value) {
	w.keys, w.rows = append(w.keys, values...), w.rows+len(values)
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

// Relabelled returns a relation of small integers from 0 with the value at its place for each.
// Those values must be in ascending order.
func (r *Relation) Relabelled(ctx context.Context, values []Value) (*Relation, error) {
	from, err := r.Trie(ctx, nil, 1)
	if err != nil {
		return nil, err
	}
	relabel := func(numbers []Value) []Value {
		for i, n := range numbers {
			numbers[i] = values[n-SmallBias]
		}
		return numbers
	}
	t, last := &Trie{order: from.order}, len(from.levels)-1
	nodes := 1
	for _, l := range from.levels[:last] {
		t.levels, nodes = append(t.levels, level{keys: relabel(slices.Clone(l.keys)), starts: l.starts}), len(l.keys)
	}
	if from.rows == 0 {
		return r, nil
	}
	leaves, set := newLeafWriter(make([]Value, 0, from.rows), nodes), []Value(nil)
	for node := 0; node < nodes && ctx.Err() == nil; node++ {
		list, dense, _ := from.Children(last, node)
		if set = append(set[:0], list...); dense != nil {
			set = dense.AppendTo(set)
		}
		leaves.addDistinct(relabel(set))
	}
	t.levels, t.rows = append(t.levels, leaves.compact()), leaves.rows
	return fromTrie(t), context.Cause(ctx)
}
