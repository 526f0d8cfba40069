package graphlog

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/gramlog/gramlog/rules"
)

// A recursion is a linear stratum on its way to a closure. A fact is a node: the
// number of its predicate, then its values. A rule without a recursive premise is
// an edge `start` to its head, and any other an edge `step` from that premise.
type recursion struct {
	*writer
	stratum *rules.Stratum
	rules   []linearRule
	width   int
	// passed holds the columns that no step looks at. They stay where `start` begins.
	passed []int
	ranges map[place]string
}

type linearRule struct {
	*clause
	head    *rules.Predicate
	premise int // the recursive one, or -1
}

type place struct {
	*rules.Predicate
	column int
}

func (w *writer) recursion(s *rules.Stratum) {
	r := &recursion{writer: w, stratum: s, ranges: map[place]string{}}
	narrowest := s.Predicates[0].Arity
	for _, p := range s.Predicates {
		r.width, narrowest = max(r.width, p.Arity), min(narrowest, p.Arity)
		for _, c := range p.Clauses {
			if solved := w.newClause(c); solved != nil {
				r.rules = append(r.rules, linearRule{solved, p, append(s.Recursions(c), -1)[0]})
			}
		}
	}
	for column := range narrowest {
		if !slices.ContainsFunc(r.rules, func(l linearRule) bool { return !l.passes(column) }) {
			r.passed = append(r.passed, column)
		}
	}
	name := w.names[s.Predicates[0]]
	start, step := w.fresh(name+"_start"), w.fresh(name+"_step")
	zeros := slices.Repeat([]string{"0"}, r.width)
	fmt.Fprintf(&w.out, "# The recursion of %s: its facts are nodes, and its rules are edges between them.\n", name)
	defined := map[bool]bool{}
	for _, l := range r.rules {
		if head := l.terms(l.Head); l.premise < 0 {
			w.define(arrow(r.origin(head), start, nil, r.node(l.head, head)), l.body(-1)...)
		} else {
			from := l.Body[l.premise]
			w.define(arrow(r.node(from.Pred, l.terms(from.Args)), step, nil, r.node(l.head, head)), append(r.bindings(l), l.body(l.premise)...)...)
		}
		defined[l.premise < 0] = true
	}
	if none := r.node(s.Predicates[0], zeros); !defined[true] {
		w.nothing(arrow(r.origin(zeros), start, nil, none))
	}
	if none := r.node(s.Predicates[0], zeros); !defined[false] {
		w.nothing(arrow(none, step, nil, none))
	}
	for _, p := range s.Predicates {
		terms := numbered(p.Arity)
		w.define(edgeOf(w.names[p], terms), arrow(r.origin(terms), start+" / "+step+"*", nil, r.node(p, terms)))
	}
}

func numbered(n int) (variables []string) {
	for i := range n {
		variables = append(variables, "X"+strconv.Itoa(i+1))
	}
	return variables
}

// passes reports whether the rule hands a column on without looking at it.
func (l linearRule) passes(column int) bool {
	if l.premise < 0 {
		return true
	}
	x, args := l.solved(l.Head[column]), l.Body[l.premise].Args
	elsewhere := slices.Concat(l.Head[:column], l.Head[column+1:], args[:column], args[column+1:])
	return x.Var != "" && l.solved(args[column]).Var == x.Var && !slices.ContainsFunc(elsewhere, func(y rules.Term) bool { return l.solved(y).Var == x.Var }) &&
		!l.mentions(x, l.premise, func(p rules.Literal) bool { return p.Op != rules.Equal || p.Negated })
}

func (r *recursion) origin(terms []string) string {
	var kept []string
	for _, column := range r.passed {
		kept = append(kept, terms[column])
	}
	return tuple(append(kept, "0")[:max(1, len(kept))]...)
}

func (r *recursion) node(p *rules.Predicate, terms []string) string {
	var parts []string
	if len(r.stratum.Predicates) > 1 || len(r.passed) == r.width {
		parts = append(parts, strconv.Itoa(slices.Index(r.stratum.Predicates, p)+1))
	}
	for column := range r.width {
		if column >= len(terms) {
			parts = append(parts, "0")
		} else if !slices.Contains(r.passed, column) {
			parts = append(parts, terms[column])
		}
	}
	return tuple(parts...)
}

// bindings gives a range to the variables that only the recursive premise bound.
func (r *recursion) bindings(l linearRule) (items []string) {
	from := l.Body[l.premise]
	for column, x := range from.Args {
		if x = l.solved(x); x.Var != "" && !slices.Contains(r.passed, column) && !l.mentions(x, l.premise, rules.Literal.Generates) {
			items = append(items, edgeOf(r.rangeOf(place{from.Pred, column}), l.terms([]rules.Term{x})))
		}
	}
	return items
}

// rangeOf returns an edge that loops at all values that a column can get, and perhaps more.
func (r *recursion) rangeOf(of place) string {
	if r.ranges[of] != "" {
		return r.ranges[of]
	}
	name, empty := r.fresh(fmt.Sprintf("%s_values_%d", r.names[of.Predicate], of.column+1)), true
	r.ranges[of] = name
	for places, i := []place{of}, 0; i < len(places); i++ {
		for _, l := range r.rules {
			if l.head != places[i].Predicate {
				continue
			}
			x := l.solved(l.Head[places[i].column])
			value, has := l.terms([]rules.Term{x}), func(y rules.Term) bool { return l.solved(y).Var == x.Var }
			giver := slices.IndexFunc(l.Body, func(p rules.Literal) bool {
				return (p.Generates() && !r.stratum.Has(p.Pred) || p.Name == ":list:member" && !p.Negated) && slices.ContainsFunc(p.Args, has)
			})
			switch {
			case x.Var == "":
				r.define(edgeOf(name, value))
			case giver >= 0:
				only := *l.clause
				only.Clause = &rules.Clause{Body: l.Body[giver : giver+1], Origin: l.Origin}
				r.define(edgeOf(name, value), only.body(-1)...)
			case l.premise >= 0 && slices.ContainsFunc(l.Body[l.premise].Args, has):
				if earlier := (place{l.Body[l.premise].Pred, slices.IndexFunc(l.Body[l.premise].Args, has)}); !slices.Contains(places, earlier) {
					places = append(places, earlier)
				}
				continue
			}
			empty = false
		}
	}
	if empty {
		r.nothing(edgeOf(name, []string{"0"}))
	}
	return name
}
