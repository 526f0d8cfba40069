package static

import (
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// An Answer is what one statement gives: the rows of a goal, or the steps of some walks.
type Answer struct {
	Origin  source.Span
	Goal    *rules.Predicate
	Columns []string // the goal may have more, to sort by or to tell rows apart
	Bag     bool
	Order   []SortKey
	Limit   int // or -1

	Steps []Step
	Runs  string // says for people how they make walks

	// Guards must be empty, or else the statement fails.
	Guards []Guard
}

// A Step is a part of a product graph. Its columns are the registers of a state, a node, unless
// it ends a walk an edge and a node, and the registers of the next state.
type Step struct {
	Rows              *rules.Predicate
	From, To, In, Out int
	Ends, Backward    bool
}

// A Guard is a predicate that must have no rows.
type Guard struct {
	Rows    *rules.Predicate
	Message string
}

// A SortKey is a column to sort by.
type SortKey struct {
	Column     int
	Descending bool
}

// Lines returns those of the query that an answer is for.
func (a Answer) Lines() (lines []string) {
	if a.Origin.File == nil {
		return nil
	}
	for line := range strings.Lines(a.Origin.Text()) {
		lines = append(lines, source.Clip(strings.TrimSpace(line), 200))
	}
	return lines
}
