package tries

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// A Relation is an immutable set of rows with at least one column. It is safe
// for concurrent use; only the first use of a column order waits, for its index.
type Relation struct {
	arity, maxLen int
	estimates     func() []estimate // by column
	presorted     bool              // whether the rows were given in order by their first column
	tries         atomic.Pointer[[]*Trie]

	turn chan struct{} // held by whoever builds an index, and touches the rest
	// Loaded rows stay unsorted until an index is asked for, so that the one
	// sort that most relations ever need is in the right order.
	unsorted [][]Value
	// The index that has taken them over, and what is still to do for it.
	unfinished *Trie
	rest       *agenda
}

// FromColumns returns the relation of rows given as columns of one length, which
// it takes over. Rows may repeat.
func FromColumns(columns ...[]Value) *Relation {
	estimates := make([]estimate, len(columns))
	for c, column := range columns {
		estimates[c] = sample(column)
	}
	r := &Relation{arity: len(columns), maxLen: len(columns[0]), estimates: func() []estimate { return estimates },
		presorted: slices.IsSorted(columns[0]), turn: make(chan struct{}, 1), unsorted: columns}
	r.tries.Store(new([]*Trie))
	return r
}

func fromTrie(t *Trie) *Relation {
	r := &Relation{arity: len(t.order), maxLen: t.rows, estimates: sync.OnceValue(t.estimates), turn: make(chan struct{}, 1)}
	r.tries.Store(&[]*Trie{t})
	return r
}

// Arity returns the number of columns.
func (r *Relation) Arity() int { return r.arity }

// Len returns the number of rows.
func (r *Relation) Len() int { return r.trie(nil).rows }

func (r *Relation) naturalOrder() []int {
	order := make([]int, r.Arity())
	for c := range order {
		order[c] = c
	}
	return order
}

// Orders returns the column orders that have an index already, or in which the rows were
// given. They must not be changed.
func (r *Relation) Orders() [][]int {
	var orders [][]int
	for _, t := range *r.tries.Load() {
		orders = append(orders, t.order)
	}
	if orders == nil && r.presorted {
		orders = append(orders, r.naturalOrder())
	}
	return orders
}

// Trie returns an index whose first levels are the given columns. If there is
// none it builds one, on up to jobs goroutines. It fails only if the context ends.
func (r *Relation) Trie(ctx context.Context, leading []int, jobs int) (*Trie, error) {
	if t := r.findTrie(leading); t != nil {
		return t, nil
	}
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	for r.findTrie(leading) == nil {
		if r.unfinished == nil {
			r.begin(ctx, leading)
		}
		tries := *r.tries.Load()
		if r.unfinished == nil || r.rest.run(ctx, jobs) != nil {
			if len(tries) > 0 { // then this was a copy
				r.unfinished, r.rest = nil, nil
			}
			return nil, context.Cause(ctx)
		}
		r.tries.Store(new(append(slices.Clip(tries), r.unfinished)))
		r.unfinished, r.rest = nil, nil
	}
	return r.findTrie(leading), nil
}

// trie is Trie for the methods without a context, whose callers can have the index built before.
func (r *Relation) trie(leading []int) *Trie {
	t, _ := r.Trie(context.Background(), leading, 1)
	return t
}

// begin gives the rows to a new index, unless the context ends while they are copied.
func (r *Relation) begin(ctx context.Context, leading []int) {
	order := slices.Clone(leading)
	for c := range r.Arity() {
		if !slices.Contains(leading, c) {
			order = append(order, c)
		}
	}
	from, columns := r.naturalOrder(), r.unsorted
	if tries := *r.tries.Load(); len(tries) > 0 {
		if from, columns = tries[0].order, tries[0].columns(ctx); ctx.Err() != nil {
			return
		}
	}
	arranged := make([][]Value, len(order))
	for depth, c := range order {
		arranged[depth] = columns[slices.Index(from, c)]
	}
	r.unsorted, r.unfinished = nil, &Trie{order: order}
	r.rest = newAgenda(r.unfinished.filling(arranged)...)
}

func (r *Relation) findTrie(leading []int) *Trie {
	for _, t := range *r.tries.Load() {
		if slices.Equal(t.order[:len(leading)], leading) {
			return t
		}
	}
	return nil
}

// MaxLen returns a bound on Len without building an index. It counts the rows that
// were given twice.
func (r *Relation) MaxLen() int { return r.maxLen }
