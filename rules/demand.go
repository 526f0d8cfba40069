package rules

import (
	"fmt"
	"slices"
)

// A pusher pushes constants into the predicates that are asked about them, by a
// cautious form of magic sets.
//
// Where an atom has an argument that is a constant, or that constants lead to
// through other atoms, the atom gets a copy of its predicate's stratum to itself.
// Each predicate of the copy is restricted in one column to the values of a unary
// demand predicate. One column keeps a demand from outgrowing the data, and a
// copy for each atom keeps the program stratified: demand only flows downwards,
// and is never derived from the recursion that it restricts.
type pusher struct {
	stratum map[*Predicate]*Stratum
	whole   map[*Stratum]bool         // needed in full, so a restricted copy would be waste
	wholes  map[*Predicate]*Predicate // the rewritten full versions
	seeded  map[*Stratum]bool
	copies  int
}

// mostCopies stops the copies of copies, which can be exponentially many.
const mostCopies = 256

func pushDemand(s *Schedule) *Schedule {
	m := &pusher{stratum: map[*Predicate]*Stratum{}, whole: map[*Stratum]bool{}, seeded: map[*Stratum]bool{}}
	for _, stratum := range s.Strata {
		for _, p := range stratum.Predicates {
			m.stratum[p] = stratum
		}
		m.seeded[stratum] = m.isSeeded(stratum)
	}
	for {
		known := len(m.whole)
		m.wholes, m.copies = map[*Predicate]*Predicate{}, 0
		if out := s.mapped(m.full); len(m.whole) == known || m.copies == 0 {
			return out
		}
	}
}

// isSeeded reports whether a stratum's rows all grow from constants, so that it
// is likely to be small.
func (m *pusher) isSeeded(s *Stratum) bool {
	for _, p := range s.Predicates {
		if p.Input != nil || p.Arity > 1 && len(p.Facts) > 1 {
			return false
		}
		for _, c := range p.Clauses {
			if len(s.Recursions(c)) == 0 && slices.ContainsFunc(c.Body, Literal.Generates) && !slices.ContainsFunc(c.Body, m.isSeed) {
				return false
			}
		}
	}
	return true
}

func (m *pusher) isSeed(l Literal) bool {
	return l.Generates() && (m.seeded[m.stratum[l.Pred]] || slices.ContainsFunc(l.Args, func(t Term) bool { return t.Var == "" }))
}

// full returns the unrestricted version of a predicate.
func (m *pusher) full(p *Predicate) *Predicate {
	if p == nil || p.Clauses == nil {
		return p
	}
	if done := m.wholes[p]; done != nil {
		return done
	}
	s, out := m.stratum[p], m.blank(p, p.Name)
	m.wholes[p], m.whole[s] = out, true
	for _, c := range p.Clauses {
		flow := m.flow(c, s, origin{}, p.Given == nil)
		for _, i := range s.Recursions(c) {
			flow.body[i].Pred = m.full(c.Body[i].Pred)
		}
		out.Clauses = append(out.Clauses, c.with(c.Head, flow.body...))
	}
	return out
}

func (m *pusher) blank(p *Predicate, name string) *Predicate {
	out := *p
	out.Name, out.Clauses = name, nil
	if p.Merge != nil {
		out.Merge = &Merge{p.Merge.Column, m.full(p.Merge.By), p.Merge.Max}
	}
	return &out
}

// A flow is a clause's body with the values that are known in it.
type flow struct {
	body  []Literal
	known map[string]origin
}

// An origin is how a variable's values come from constants.
type origin struct {
	path  []Literal // atoms that give the values
	grows bool      // whether the path begins at a demand that a recursion adds to
}

// column returns the argument of an atom whose values are most directly known.
func (f *flow) column(l Literal) (best int, from origin) {
	best = -1
	for i, t := range l.Args {
		if t.Var == "" {
			return i, origin{}
		}
		if o, ok := f.known[t.Var]; ok && (best < 0 || len(o.path) < len(from.path)) {
			best, from = i, o
		}
	}
	return best, from
}

// flow rewrites the atoms of a clause that are in lower strata than s.
func (m *pusher) flow(c *Clause, s *Stratum, demand origin, push bool) *flow {
	f := &flow{body: slices.Clone(c.Body), known: map[string]origin{}}
	for _, guard := range demand.path {
		f.known[guard.Args[len(guard.Args)-1].Var] = demand
	}
	var todo []int
	for i, l := range c.Body {
		if l.Op == Atom && !s.Has(l.Pred) {
			todo = append(todo, i)
		}
	}
	// Lower is sooner. Atoms that cannot be restricted tell more than they could learn.
	urgency := func(i int) int {
		l := c.Body[i]
		column, _ := f.column(l)
		switch {
		case !l.Generates():
			return 4
		case column >= 0 && l.Pred.Clauses == nil:
			return 0
		case column >= 0:
			return 1
		case m.isSeed(l):
			return 2
		}
		return 3
	}
	for len(todo) > 0 {
		i := slices.MinFunc(todo, func(a, b int) int { return urgency(a) - urgency(b) })
		todo = slices.DeleteFunc(todo, func(j int) bool { return i == j })
		l := c.Body[i]
		column, from := f.column(l)
		if f.body[i].Pred = nil; push && column >= 0 {
			f.body[i].Pred = m.restrict(c, l, column, from)
		}
		if f.body[i].Pred == nil {
			f.body[i].Pred = m.full(l.Pred)
		}
		if l.Generates() && (column >= 0 || m.isSeed(l)) {
			for _, t := range l.Args {
				if _, ok := f.known[t.Var]; !ok && t.Var != "" {
					f.known[t.Var] = origin{append(slices.Clip(from.path), f.body[i]), from.grows}
				}
			}
		}
	}
	return f
}

// restrict returns a copy of an atom's predicate that has only the rows that the
// atom can match in one column, or nil if there is no sound and useful one.
func (m *pusher) restrict(c *Clause, l Literal, column int, from origin) *Predicate {
	s := m.stratum[l.Pred]
	if l.Pred.Clauses == nil || m.whole[s] || m.copies >= mostCopies || l.Pred.Arity == 1 && m.seeded[s] {
		return nil
	}
	// What is negated, reduced or merged must be complete before it is used, so its
	// demand must not be able to grow from its own rows.
	complete := l.Negated
	for _, p := range s.Predicates {
		complete = complete || p.Merge != nil
		for _, rule := range p.Clauses {
			if complete = complete || len(rule.Reducers) > 0; p.Given != nil || rule.directed {
				return nil
			}
		}
	}
	if complete && from.grows {
		return nil
	}
	m.copies++
	r := &restriction{pusher: m, stratum: s, number: m.copies, grows: s.Recursive || from.grows, parts: map[place]*part{}}
	var top *part
	if isFactorable(l.Pred, s, column, l.Args[column].Var == "") {
		top = r.factor(l.Pred, column)
	} else if top = r.part(place{l.Pred, column}); r.failed {
		return nil
	}
	top.demand.Clauses = append(top.demand.Clauses, &Clause{Head: l.Args[column : column+1], Body: from.path, Origin: c.Origin})
	return top.rows
}

// A restriction is one atom's copy of a stratum.
type restriction struct {
	*pusher
	stratum *Stratum
	number  int
	parts   map[place]*part
	grows   bool // whether its demand may depend on what it reads
	failed  bool
}

type place struct {
	pred   *Predicate
	column int
}

// A part is a predicate restricted in one column.
type part struct{ rows, demand *Predicate }

func (r *restriction) newPart(at place) *part {
	name := fmt.Sprintf("%s/%d", at.pred.Name, r.number)
	if len(r.parts) > 0 {
		name += fmt.Sprintf(".%d", len(r.parts))
	}
	r.parts[at] = &part{r.blank(at.pred, name), &Predicate{Name: name + "/demand", Arity: 1}}
	return r.parts[at]
}

func (r *restriction) part(at place) *part {
	if done := r.parts[at]; done != nil {
		return done
	}
	merges := slices.ContainsFunc(r.stratum.Predicates, func(p *Predicate) bool { return p.Merge != nil })
	out := r.newPart(at)
	for _, c := range at.pred.Clauses {
		wanted := c.Head[at.column]
		r.failed = r.failed || at.pred.Merge != nil && at.pred.Merge.Column == at.column ||
			len(c.Reducers) > 0 && !slices.Contains(c.Keys, wanted)
		if r.failed {
			return out
		}
		guard := atom(out.demand, wanted)
		f := r.flow(c, r.stratum, origin{[]Literal{guard}, r.grows}, true)
		implied := false
		for _, i := range r.stratum.Recursions(c) {
			l := c.Body[i]
			column, from := f.column(l)
			if passed := slices.Index(l.Args, wanted); passed >= 0 {
				column, from = passed, origin{path: []Literal{guard}}
			} else if column < 0 || merges {
				r.failed = true
				return out
			}
			next := r.part(place{l.Pred, column})
			if f.body[i].Pred = next.rows; next == out && l.Args[column] == wanted {
				implied = true
				continue
			}
			next.demand.Clauses = append(next.demand.Clauses, &Clause{Head: l.Args[column : column+1], Body: from.path, Origin: c.Origin})
		}
		if !implied {
			f.body = append(f.body, guard)
		}
		out.rows.Clauses = append(out.rows.Clauses, c.with(c.Head, f.body...))
	}
	return out
}

// isFactorable reports whether a recursion only moves the demanded column and
// passes the others through untouched, as r(X, Z) :- e(X, Y), r(Y, Z) does for X.
// Plain magic sets would then compute the answers for every value on the way.
func isFactorable(p *Predicate, s *Stratum, column int, constant bool) bool {
	if !s.Recursive || len(s.Predicates) > 1 || p.Merge != nil || p.Arity == 1 {
		return false
	}
	for _, c := range p.Clauses {
		recursions := s.Recursions(c)
		if len(c.Reducers) > 0 || len(recursions) > 1 {
			return false
		}
		if len(recursions) == 0 {
			continue
		}
		again, rest := c.Body[recursions[0]], slices.Delete(slices.Clone(c.Body), recursions[0], recursions[0]+1)
		uses, bound := c.Uses(), map[string]bool{"": true, c.Head[column].Var: true}
		for i, t := range c.Head {
			if i != column && (t.Var == "" || t != again.Args[i] || uses[t.Var] != 2) {
				return false
			}
		}
		if len(Evaluable(rest, bound)) < len(rest) || !bound[again.Args[column].Var] || slices.ContainsFunc(rest, Literal.Fallible) {
			return false
		}
		// Following each of many values by itself pays only if each step is an answer.
		sameAtoms := func(exit *Clause) bool {
			return slices.EqualFunc(exit.Body, rest, func(a, b Literal) bool { return a.Pred == b.Pred })
		}
		if !constant && !slices.ContainsFunc(p.Clauses, sameAtoms) {
			return false
		}
	}
	return true
}

// factor follows each demanded value through the recursive rules, and applies
// the other rules to what it reaches.
func (r *restriction) factor(p *Predicate, column int) *part {
	out := r.newPart(place{p, column})
	reached := &Predicate{Name: out.rows.Name + "/reached", Arity: 2}
	start := Term{Var: "_start"}
	reached.Clauses = []*Clause{{Head: []Term{start, start}, Body: []Literal{atom(out.demand, start)}}}
	for _, c := range p.Clauses {
		guard := atom(reached, start, c.Head[column])
		body := append(r.flow(c, r.stratum, origin{[]Literal{guard}, r.grows}, true).body, guard)
		if recursions := r.stratum.Recursions(c); len(recursions) > 0 {
			i := recursions[0]
			reached.Clauses = append(reached.Clauses, c.with([]Term{start, c.Body[i].Args[column]}, slices.Delete(body, i, i+1)...))
			continue
		}
		head := slices.Clone(c.Head)
		head[column] = start
		out.rows.Clauses = append(out.rows.Clauses, c.with(head, body...))
	}
	return out
}
