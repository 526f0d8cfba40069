package gramlog

import (
	"cmp"
	"context"
	"iter"
	"math/big"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/render"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/walk"
	"github.com/gramlog/gramlog/translate"
)

// An Answer is a set of rows. It can be read any number of times, by several
// goroutines at once.
type Answer struct {
	columns  []string
	limit    int // -1 for none
	elements *elements
	ofGraph  bool // whether names stand for nodes and edges, as in all but rule programs

	table *translate.Table
	rows  *index.Relation
	walks *walk.Graph // in place of these two
	count int         // in place of the rows, if they stayed in a backend
}

// Columns returns the names of the columns.
func (a *Answer) Columns() []string { return slices.Clone(a.columns) }

// Count returns the number of rows. Walks without a restriction are counted
// without being listed.
func (a *Answer) Count(ctx context.Context) (n *big.Int, err error) {
	ctx, done := guard(ctx, a.elements.options)
	defer done(&err)
	if a.walks != nil {
		return a.walks.Count(ctx, a.limit)
	}
	count := a.count
	if a.rows != nil {
		count = a.rows.Len()
	}
	if a.rows != nil && a.rows.Arity() > len(a.columns) && !a.table.Bag {
		count = 0
		err = a.each(ctx, func([]render.Cell) bool { count++; return true })
	}
	if a.limit >= 0 {
		count = min(count, a.limit)
	}
	return big.NewInt(int64(count)), err
}

// Rows yields the rows in order, or ends with an error. Leaving the loop stops the
// work. A Row is valid until the next one comes.
func (a *Answer) Rows(ctx context.Context) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		ctx, stop := watchMemory(ctx, a.elements.options.MaxMemory)
		defer stop()
		more := true
		err := a.each(ctx, func(cells []render.Cell) bool {
			more = yield(Row{a, cells}, nil)
			return more
		})
		if err != nil && more {
			yield(Row{}, err)
		}
	}
}

func (a *Answer) renderable() render.Answer {
	out := render.Answer{Columns: a.columns, Each: a.each, Count: a.Count, Analytic: a.table != nil && a.table.Analytic, Dict: a.elements.dict}
	if a.ofGraph {
		out.Graph = a.elements
	}
	return out
}

func (a *Answer) each(ctx context.Context, visit func([]render.Cell) bool) error {
	if a.rows == nil && a.walks == nil {
		return source.Errorf("this answer was only counted, since the options had CountOnly").WithKind(UsageError)
	} else if a.limit == 0 {
		return nil
	}
	cells, n := make([]render.Cell, len(a.columns)), 0
	if a.walks != nil {
		return a.walks.Each(ctx, func(walks []walk.Walk) bool {
			for i := range cells {
				cells[i].Walk = &walks[i]
			}
			n++
			return visit(cells) && n != a.limit
		})
	}
	for i, sort := range a.table.Cells {
		if sort == translate.Walk {
			cells[i].Walk = new(walk.Walk)
		}
		cells[i].IsGraph = sort == translate.Graph
	}
	for row := range a.sortedRows(ctx) {
		for i := range cells {
			if cells[i].Value = row[i]; cells[i].Walk != nil {
				walk.FromList(a.elements.dict, row[i], cells[i].Walk)
			}
		}
		if n++; !visit(cells) || n == a.limit || n%1024 == 0 && ctx.Err() != nil {
			break
		}
	}
	return context.Cause(ctx)
}

// sortedRows yields the rows in the order that the query asks for, and otherwise
// in that of their values. If the context ends while they are being sorted, it yields none.
func (a *Answer) sortedRows(ctx context.Context) iter.Seq[[]index.Value] {
	byValue := a.rows.Sorted(ctx, a.elements.dict, a.elements.options.Jobs)
	if a.table.Order == nil {
		return byValue
	}
	width := a.rows.Arity()
	flat := make([]index.Value, 0, a.rows.Len()*width)
	for row := range byValue {
		if flat = append(flat, row...); ctx.Err() != nil {
			break
		}
	}
	row := func(i int32) []index.Value { return flat[int(i)*width:][:width] }
	order := make([]int32, len(flat)/width)
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(i, j int32) int {
		if ctx.Err() != nil {
			return 0 // which ends the sort soon
		}
		for _, key := range a.table.Order {
			if c := a.compare(row(i)[key.Column], row(j)[key.Column], key.Descending); c != 0 {
				return c
			}
		}
		return cmp.Compare(i, j)
	})
	if ctx.Err() != nil {
		order = nil
	}
	// Rows that differ only in the columns to sort by are neighbours in flat.
	first, visible := make([]int32, len(order)), len(a.columns)
	for i := int32(1); int(i) < len(first); i++ {
		if first[i] = i; slices.Equal(row(i)[:visible], row(i - 1)[:visible]) {
			first[i] = first[i-1]
		}
	}
	return func(yield func([]index.Value) bool) {
		seen := make([]bool, len(order))
		for _, i := range order {
			if !seen[first[i]] && !yield(row(i)) {
				return
			}
			seen[first[i]] = true
		}
	}
}

func (a *Answer) compare(x, y index.Value, descending bool) int {
	switch {
	case x == y:
		return 0
	case x == index.Missing:
		return 1
	case y == index.Missing:
		return -1
	case descending:
		x, y = y, x
	}
	return a.elements.dict.Compare(x, y)
}
