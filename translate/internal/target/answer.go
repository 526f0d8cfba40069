package target

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// An Answer says how to read the result of one query from derived relations. It
// has a Table or Walks, or neither if it is only an assertion.
type Answer struct {
	Columns []string
	// Guards must pass, in order, before the rest is evaluated: it might not end.
	Guards []Guard
	Table  *Table
	Walks  *Walks
	Limit  int // the most rows, or -1
	Origin source.Span
	// Rewrites says, for people, how the query was changed on its way to rules.
	Rewrites []string
}

// A Table is the rows of a predicate.
type Table struct {
	// Predicate may have more columns than the answer, to sort by. Of the rows that
	// agree without them, the first counts.
	Predicate ast.PredicateSym
	Order     []SortKey
	// Bag tells that such rows all count: the further columns tell objects apart.
	Bag bool
	// Analytic tells that the last column is an aggregate, and the others its groups.
	Analytic bool
	// Cells says what the answer's columns hold. If it is nil, all are plain.
	Cells []Cell
}

// A SortKey is a column to sort by. Missing values come last.
type SortKey struct {
	Column     int
	Descending bool
}

// A Cell is a sort of column.
type Cell int

// The sorts of columns.
const (
	Plain Cell = iota // a value; a name is a node or an edge
	// Walk is a list of nodes and edges by turns. An edge that is taken backwards
	// is in a list of its own.
	Walk
	// Graph is a pair of a list of nodes and a list of arcs, each [Edge, Source, Target].
	Graph
)

// Walks are the runs through a product graph. A run spells a hyperwalk: it begins
// in state 0, ends each walk by a step without an edge, and ends in state Accept.
// Every step lies on some run.
type Walks struct {
	Steps  []Step
	Accept int
	// Mirrored tells that runs spell their single walk from its end.
	Mirrored bool
	// Restriction is what each walk must also satisfy.
	Restriction Restriction
	// Tracks gives for each column the number of its walk in the run; nil means in order.
	Tracks []int
}

// A Step is a predicate of steps from one state to another. Its columns are the
// registers of From, a node, then unless Ends an edge and the next node, then the
// registers of To, then if Weighted a number.
type Step struct {
	Predicate ast.PredicateSym
	From, To  int
	In, Out   int  // the numbers of registers
	Begins    bool // From is between walks, so the node is a walk's first
	Ends      bool
	Backward  bool
	Weighted  bool
}

// A Restriction forbids repetition in a walk.
type Restriction int

// The restrictions.
const (
	Unrestricted Restriction = iota
	Trail                    // no edge twice
	Acyclic                  // no node twice
	Simple                   // no node twice, except the first as the last
)

// Remedies is the hint for an infinite answer.
const Remedies = "ask for the shortest with `limit n`, bound the walks with `length() <= n` or {m,n}, or use `keep trail`, `keep acyclic` or `keep any shortest`"

// A Guard is a condition on the data. It has one of Finite, Acyclic, Empty and Enough, or
// else it asks that the answer's own walks be at least Rows.
type Guard struct {
	// Finite must have no cycle or, if its steps are weighted, none whose weights
	// add up to something.
	Finite *Walks
	// Acyclic must have no cycle, as a graph from the first half of each row to the
	// second. Messages show the first Rows columns of a half.
	Acyclic *ast.PredicateSym
	// Empty must have no row.
	Empty *ast.PredicateSym
	// Enough must have at least Rows rows.
	Enough *ast.PredicateSym
	Rows   int

	// Site, unless it is 0, names a query that looks at its shorter walks first. If
	// the guard fails, that is no error: translate again with a larger bound for it.
	Site    int
	Origin  source.Span
	Message string
	Hint    string
	// Warns tells that the rows of Empty call only for a note.
	Warns bool
}

// Renamed returns the guard over other predicates.
func (g Guard) Renamed(rename func(ast.PredicateSym) ast.PredicateSym) Guard {
	for _, p := range []**ast.PredicateSym{&g.Acyclic, &g.Empty, &g.Enough} {
		if *p != nil {
			*p = new(rename(**p))
		}
	}
	if g.Finite != nil {
		g.Finite = new(*g.Finite)
		g.Finite.Steps = slices.Clone(g.Finite.Steps)
		for i, step := range g.Finite.Steps {
			g.Finite.Steps[i].Predicate = rename(step.Predicate)
		}
	}
	return g
}

// Predicates returns the predicates that the answer is read from.
func (a *Answer) Predicates() []ast.PredicateSym {
	var predicates []ast.PredicateSym
	steps := func(w *Walks) {
		for i := 0; w != nil && i < len(w.Steps); i++ {
			predicates = append(predicates, w.Steps[i].Predicate)
		}
	}
	for _, g := range a.Guards {
		steps(g.Finite)
		for _, p := range []*ast.PredicateSym{g.Acyclic, g.Empty, g.Enough} {
			if p != nil {
				predicates = append(predicates, *p)
			}
		}
	}
	if steps(a.Walks); a.Table != nil {
		predicates = append(predicates, a.Table.Predicate)
	}
	return predicates
}
