package render

import (
	"fmt"
	"strings"

	"github.com/gramlog/gramlog/rules"
)

// Strata draws a schedule in Graphviz's language: a box around each recursion, and an arrow
// to each predicate from those that it reads, dashed if they must be complete first.
func Strata(s *rules.Schedule) string {
	var b strings.Builder
	b.WriteString("digraph {\n  rankdir=LR;\n")
	ids, drawn := map[*rules.Predicate]int{}, map[string]bool{}
	for i, stratum := range s.Strata {
		if stratum.Recursive {
			fmt.Fprintf(&b, "  subgraph cluster_%d {\n  label=\"recursive\";\n", i)
		}
		for _, p := range stratum.Predicates {
			ids[p] = len(ids)
			fmt.Fprintf(&b, "  p%d [label=%s, shape=%s];\n", ids[p], dotText(p.Name), map[bool]string{true: "cylinder", false: "ellipse"}[p.Clauses == nil])
		}
		if stratum.Recursive {
			b.WriteString("  }\n")
		}
	}
	for p := range s.Predicates() {
		for _, c := range p.Clauses {
			for _, l := range c.Body {
				line := fmt.Sprintf("  p%d -> p%d%s;\n", ids[l.Pred], ids[p], map[bool]string{true: " [style=dashed]"}[l.Negated || c.Reducers != nil])
				if l.Op == rules.Atom && !drawn[line] {
					drawn[line] = true
					b.WriteString(line)
				}
			}
		}
	}
	return b.String() + "}\n"
}
