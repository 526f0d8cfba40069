package rules

import (
	"slices"
)

// Optimize returns a schedule with the same goals and answers that does less
// work. It reads the types of the columns that remain, and checks their use.
func (s *Schedule) Optimize(schema Schema) (*Schedule, error) {
	s = amend(s, schema)
	s = keepColumns(s, allColumns(s))
	s = separateProjections(s)
	s = keepColumns(s, columnsRead(s))
	notes, err := checkTypes(s, schema)
	if err != nil {
		return nil, err
	}
	for _, stratum := range s.Strata {
		makeLinear(stratum)
	}
	s.Strata, s.Notes = stratify(s.roots()), slices.Concat(s.Notes, notes)
	return pushDemand(s), nil
}

// Needed returns the schedule without what its goals and checks do not depend on.
func (s *Schedule) Needed() *Schedule { return s.mapped(func(p *Predicate) *Predicate { return p }) }

// mapped returns a schedule whose goals and checks are the images of those of s.
func (s *Schedule) mapped(image func(*Predicate) *Predicate) *Schedule {
	out := &Schedule{Goals: slices.Clone(s.Goals), Checks: slices.Clone(s.Checks), Notes: s.Notes}
	for i, g := range s.Goals {
		out.Goals[i].Pred = image(g.Pred)
	}
	for i, c := range s.Checks {
		out.Checks[i].Violations = image(c.Violations)
	}
	out.Strata = stratify(out.roots())
	return out
}

// keepColumns returns a copy of the schedule with only some columns.
func keepColumns(s *Schedule, read map[*Predicate][]bool) *Schedule {
	copies := map[*Predicate]*Predicate{}
	for p := range s.Predicates() {
		if !slices.Contains(read[p], true) && p.Input != nil {
			read[p][0] = true
		}
		copies[p] = narrowed(p, read[p])
	}
	for p, narrow := range copies {
		if p.Merge != nil {
			narrow.Merge = &Merge{p.Merge.Column, copies[p.Merge.By], p.Merge.Max}
		}
		for _, c := range p.Clauses {
			body := slices.Clone(c.Body)
			for i, l := range body {
				if l.Op == Atom {
					body[i].Pred, body[i].Args = copies[l.Pred], orUnit(pick(l.Args, read[l.Pred]))
				}
			}
			narrow.Clauses = append(narrow.Clauses, c.with(orUnit(pick(c.Head, read[p])), body...))
		}
	}
	return s.mapped(func(p *Predicate) *Predicate { return copies[p] })
}

// separateProjections gives each rule that reads one wide input alone a copy of it, which
// can then do without the columns that other rules need.
func separateProjections(s *Schedule) *Schedule {
	for p := range s.Predicates() {
		for _, c := range p.Clauses {
			if len(c.Body) == 1 && c.Body[0].Generates() && c.Body[0].Pred.Input != nil && c.Body[0].Pred.Arity > 2 {
				c.Body[0].Pred = new(*c.Body[0].Pred)
			}
		}
	}
	return s.Needed()
}

func narrowed(p *Predicate, keep []bool) *Predicate {
	narrow := *p
	narrow.Clauses = nil
	if !slices.Contains(keep, false) {
		return &narrow
	}
	narrow.Arity, narrow.Facts = max(1, len(pick(keep, keep))), nil
	for _, row := range p.Facts {
		if row = pick(row, keep); row == nil {
			row = append(row, unitTerm.Value)
		}
		narrow.Facts = append(narrow.Facts, row)
	}
	if in := p.Input; in != nil {
		narrow.Input = &Input{in.Name, in.Arity, pick(in.Columns, keep), pick(in.Types, keep)}
	}
	return &narrow
}

func pick[T any](items []T, keep []bool) []T {
	var kept []T
	for i, item := range items {
		if keep[i] {
			kept = append(kept, item)
		}
	}
	return kept
}

// columnsRead finds the columns that matter. One does not if every atom has a
// variable there that goes nowhere else, except into columns that do not matter.
func columnsRead(s *Schedule) map[*Predicate][]bool {
	read := map[*Predicate][]bool{}
	for p := range s.Predicates() {
		read[p] = slices.Repeat([]bool{p.Merge != nil || p.Given != nil || p.Bounds != nil}, p.Arity)
	}
	for _, p := range s.roots() {
		read[p] = slices.Repeat([]bool{true}, p.Arity)
	}
	for _, stratum := range slices.Backward(s.Strata) {
		for changed := true; changed; changed = changed && stratum.Recursive {
			changed = false
			for _, p := range stratum.Predicates {
				for _, c := range p.Clauses {
					uses := c.with(pick(c.Head, read[p]), c.Body...).Uses()
					for _, l := range c.Body {
						for i, t := range l.Args {
							// Under a reducer, even a variable that goes nowhere multiplies the rows.
							idle := t == anyValue || t.Var != "" && uses[t.Var] == 1 && len(c.Reducers) == 0
							if l.Op == Atom && !idle && !read[l.Pred][i] {
								read[l.Pred][i], changed = true, true
							}
						}
					}
				}
			}
		}
	}
	return read
}

// makeLinear rewrites r(X, Z) :- r(X, Y), r(Y, Z), where that is the only
// recursion. Then r is the closure of what its other rules give, and one of the
// two premises can be that.
func makeLinear(s *Stratum) {
	p := s.Predicates[0]
	if !s.Recursive || len(s.Predicates) > 1 || p.Arity != 2 || p.Merge != nil || p.Given != nil {
		return
	}
	base := &Predicate{Name: p.Name + "/base", Arity: 2}
	var composition *Clause
	for _, c := range p.Clauses {
		switch {
		case len(s.Recursions(c)) == 0:
			base.Clauses = append(base.Clauses, c)
		case isComposition(c, p):
			composition = c
		default:
			return
		}
	}
	if len(base.Clauses) == 1 && isCopy(base.Clauses[0]) {
		base = base.Clauses[0].Body[0].Pred
	}
	v := variables("X", 3)
	p.Clauses = []*Clause{
		composition.with(v[:2], atom(base, v[:2]...)),
		composition.with([]Term{v[0], v[2]}, atom(p, v[:2]...), atom(base, v[1:]...)),
	}
}

func isComposition(c *Clause, p *Predicate) bool {
	if len(c.Body) != 2 || c.Body[0].Pred != p || c.Body[1].Pred != p {
		return false
	}
	left, right := c.Body[0].Args, c.Body[1].Args
	if left[0] != c.Head[0] {
		left, right = right, left
	}
	return left[0] == c.Head[0] && left[1] == right[0] && right[1] == c.Head[1] && distinctVariables(left[0], left[1], right[1])
}

func isCopy(c *Clause) bool {
	return len(c.Body) == 1 && len(c.Reducers) == 0 && c.Body[0].Generates() &&
		slices.Equal(c.Head, c.Body[0].Args) && distinctVariables(c.Head...)
}

func distinctVariables(terms ...Term) bool {
	for i, t := range terms {
		if t.Var == "" || slices.Contains(terms[:i], t) {
			return false
		}
	}
	return true
}
