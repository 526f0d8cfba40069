package index

import (
	"context"
	"iter"

	"github.com/gramlog/gramlog/internal/tries"
)

// A Relation is an immutable set of rows with at least one column. It is safe
// for concurrent use; only the first use of a column order waits, for its index.
type Relation tries.Relation

func (r *Relation) stored() *tries.Relation { return (*tries.Relation)(r) }

// FromColumns returns the relation of rows given as columns of one length, which
// it takes over. Rows may repeat.
func FromColumns(columns ...[]Value) *Relation { return (*Relation)(tries.FromColumns(columns...)) }

// Arity returns the number of columns.
func (r *Relation) Arity() int { return r.stored().Arity() }

// Len returns the number of rows.
func (r *Relation) Len() int { return r.stored().Len() }

// Has reports whether the relation has a row.
func (r *Relation) Has(row []Value) bool { return r.stored().Has(row) }

// Rows yields the rows in no particular order. The slice is reused.
func (r *Relation) Rows() iter.Seq[[]Value] { return r.stored().Rows() }

// Matching yields the rows whose first columns in some order have some values. The slice is reused.
func (r *Relation) Matching(order []int, values []Value) iter.Seq[[]Value] {
	return r.stored().Matching(order, values)
}

// Sorted yields the rows in the order of [Dict.Compare], column by column. The slice is reused.
// It sorts on up to jobs goroutines; if the context ends meanwhile, it yields none.
func (r *Relation) Sorted(ctx context.Context, d *Dict, jobs int) iter.Seq[[]Value] {
	return r.stored().Sorted(ctx, tries.Order{Compare: d.Compare, IsNumber: func(v Value) bool { return d.Kind(v) <= Float }}, jobs)
}

// Without returns the rows that another relation lacks.
func (r *Relation) Without(other *Relation) *Relation {
	columns := make([][]Value, r.Arity())
	for row := range r.Rows() {
		for c := 0; c < len(row) && (c > 0 || !other.Has(row)); c++ {
			columns[c] = append(columns[c], row[c])
		}
	}
	return FromColumns(columns...)
}

// FromRows returns the relation of some rows, which may repeat.
func FromRows(arity int, rows [][]Value) *Relation {
	columns := make([][]Value, arity)
	for _, row := range rows {
		for c, v := range row {
			columns[c] = append(columns[c], v)
		}
	}
	return FromColumns(columns...)
}
