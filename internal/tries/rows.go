package tries

import (
	"context"
	"iter"
	"slices"
)

// Rows yields the rows in no particular order. The slice is reused.
func (r *Relation) Rows() iter.Seq[[]Value] {
	return func(yield func([]Value) bool) {
		newScan(r.trie(nil), nil, yield).visit(0, 0)
	}
}

// Matching yields the rows whose first columns in some order have some values. The slice is reused.
func (r *Relation) Matching(order []int, values []Value) iter.Seq[[]Value] {
	return func(yield func([]Value) bool) {
		t, node := r.trie(order[:len(values)]), 0
		s := newScan(t, nil, yield)
		for depth, v := range values {
			if node, s.row[order[depth]] = t.Find(depth, node, v), v; node < 0 {
				return
			}
		}
		if len(values) == len(order) {
			yield(s.row)
		} else {
			s.visit(len(values), node)
		}
	}
}

// Has reports whether the relation has a row.
func (r *Relation) Has(row []Value) bool {
	t, node := r.trie(nil), 0
	for depth := 0; depth < len(row) && node >= 0; depth++ {
		node = t.Find(depth, node, row[t.order[depth]])
	}
	return node >= 0
}

// An Order is that of values. Numbers come first in it, and small integers stand as their handles do.
type Order struct {
	Compare  func(a, b Value) int
	IsNumber func(v Value) bool
}

// Sorted yields the rows in an order, column by column. The
// slice is reused. If the context ends while they are being sorted, it yields none.
func (r *Relation) Sorted(ctx context.Context, d Order, jobs int) iter.Seq[[]Value] {
	return func(yield func([]Value) bool) {
		if t, err := r.Trie(ctx, r.naturalOrder(), jobs); err == nil {
			if ranks := rankInterned(ctx, t, d); ctx.Err() == nil {
				newScan(t, ranks, yield).visit(0, 0)
			}
		}
	}
}

type scan struct {
	trie     *Trie
	ranks    *ranking // nil where the order of handles will do
	yield    func([]Value) bool
	row      []Value
	unpacked []Value
	ranked   [][]uint64 // by depth: a rank above, a position below
}

func newScan(t *Trie, ranks *ranking, yield func([]Value) bool) *scan {
	return &scan{trie: t, ranks: ranks, yield: yield, row: make([]Value, len(t.order)), ranked: make([][]uint64, len(t.order))}
}

func (s *scan) visit(depth, node int) bool {
	values, dense, first := s.trie.Children(depth, node)
	if dense != nil {
		s.unpacked = dense.AppendTo(s.unpacked[:0])
		values = s.unpacked
	}
	ranked := s.ranked[depth][:0]
	if s.ranks != nil && len(values) > 1 && values[len(values)-1] >= FirstInterned {
		for i, v := range values {
			ranked = append(ranked, uint64(s.ranks.of(v))<<32|uint64(i))
		}
		slices.Sort(ranked)
		s.ranked[depth] = ranked
	}
	column, last := s.trie.order[depth], depth == len(s.row)-1
	for i := range values {
		if len(ranked) > 0 {
			i = int(uint32(ranked[i]))
		}
		s.row[column] = values[i]
		if last && !s.yield(s.row) || !last && !s.visit(depth+1, first+i) {
			return false
		}
	}
	return true
}

// A ranking numbers values in their order, so that each set is sorted without
// comparing texts again.
type ranking struct {
	order    Order
	sorted   []Value // the interned values
	numbers  int     // how many of them are numbers; these come first
	position map[Value]uint32
}

func rankInterned(ctx context.Context, t *Trie, d Order) *ranking {
	r := &ranking{order: d, position: map[Value]uint32{}}
	note := func(values []Value) {
		for i, v := range values {
			if i%1024 == 0 && ctx.Err() != nil {
				return
			} else if v >= FirstInterned {
				r.position[v] = 0
			}
		}
	}
	var unpacked []Value
	for _, l := range t.levels {
		if l.starts != nil {
			note(l.keys)
		}
		for _, set := range l.dense {
			if set != nil && ctx.Err() == nil && set.Base+Value(len(set.Words)-1)*64 >= FirstInterned {
				unpacked = set.AppendTo(unpacked[:0])
				note(unpacked)
			}
		}
	}
	if len(r.position) == 0 || ctx.Err() != nil {
		return nil
	}
	for v := range r.position {
		r.sorted = append(r.sorted, v)
		if d.IsNumber(v) {
			r.numbers++
		}
	}
	slices.SortFunc(r.sorted, func(a, b Value) int {
		if ctx.Err() != nil {
			return 0 // which ends the sort soon
		}
		return d.Compare(a, b)
	})
	for i := 0; i < len(r.sorted) && ctx.Err() == nil; i++ {
		r.position[r.sorted[i]] = uint32(i)
	}
	return r
}

// of gives interned values odd ranks, and small integers the even ones between.
// Small integers of one rank are in order as they stand.
func (r *ranking) of(v Value) uint32 {
	if v >= FirstInterned {
		return 2*r.position[v] + 1
	}
	before, _ := slices.BinarySearchFunc(r.sorted[:r.numbers], v, r.order.Compare)
	return 2 * uint32(before)
}
