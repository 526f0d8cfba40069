package rules

import (
	"slices"

	"github.com/google/mangle/ast"
)

// Changes are the rows by which a stored relation differs from its files.
type Changes struct {
	Added, Removed [][]ast.Constant
	// Alone tells that there are no files.
	Alone bool
}

// mostUnfolded bounds the atoms of a rule that are unfolded, since each doubles it.
const mostUnfolded = 3

// amend applies the changes of the inputs. It writes them into the rules that read
// an input, so that a small query after a small update does not copy a large relation.
func amend(s *Schedule, schema Schema) *Schedule {
	changed := false
	for p := range s.Predicates() {
		changed = changed || p.Input != nil && schema.Changes(p.Input.Name, p.Input.Arity) != nil
	}
	if !changed {
		return s
	}
	s = keepColumns(s, allColumns(s))
	amended := map[*Predicate]bool{}
	for _, p := range slices.Collect(s.Predicates()) {
		if p.Input == nil {
			continue
		}
		changes, row := schema.Changes(p.Input.Name, p.Input.Arity), variables("X", p.Arity)
		if changes == nil {
			continue
		} else if changes.Alone {
			p.Input, p.Facts = nil, changes.Added
			continue
		}
		kept := &Clause{Head: row, Body: []Literal{atom(&Predicate{Name: p.Name + "/stored", Arity: p.Arity, Input: p.Input, Bounds: p.Bounds}, row...)}, generated: true}
		if changes.Removed != nil {
			removed := atom(&Predicate{Name: p.Name + "/removed", Arity: p.Arity, Facts: changes.Removed}, row...)
			removed.Negated = true
			kept.Body = append(kept.Body, removed)
		}
		if p.Input, p.Clauses, amended[p] = nil, []*Clause{kept}, true; changes.Added != nil {
			p.Clauses = append(p.Clauses, kept.with(row, atom(&Predicate{Name: p.Name + "/added", Arity: p.Arity, Facts: changes.Added}, row...)))
		}
	}
	for p := range s.Predicates() {
		var clauses []*Clause
		for _, c := range p.Clauses {
			clauses = append(clauses, unfolded(c, amended)...)
		}
		p.Clauses = clauses
	}
	return s.Needed()
}

func unfolded(c *Clause, amended map[*Predicate]bool) []*Clause {
	variants, left := []*Clause{c.with(c.Head)}, mostUnfolded
	for _, l := range c.Body {
		bodies := [][]Literal{{l}}
		if l.Generates() && amended[l.Pred] && c.Reducers == nil && left > 0 {
			bodies, left = nil, left-1
			for _, part := range l.Pred.Clauses {
				body := slices.Clone(part.Body)
				for i := range body {
					body[i].Args, body[i].Name = l.Args, l.Name
				}
				bodies = append(bodies, body)
			}
		}
		var longer []*Clause
		for _, v := range variants {
			for _, body := range bodies {
				longer = append(longer, v.with(c.Head, slices.Concat(v.Body, body)...))
			}
		}
		variants = longer
	}
	return variants
}

func allColumns(s *Schedule) map[*Predicate][]bool {
	all := map[*Predicate][]bool{}
	for p := range s.Predicates() {
		all[p] = slices.Repeat([]bool{true}, p.Arity)
	}
	return all
}

// Whole returns a copy of the schedule whose inputs the schema has loaded, with all their
// columns and with no regard to their changes. Its rules are as they were written, but for
// the constants that it pushes if asked.
func (s *Schedule) Whole(schema Schema, push bool) (*Schedule, error) {
	s = keepColumns(s, allColumns(s))
	if _, err := checkTypes(s, schema); err != nil || !push {
		return s, err
	}
	return pushDemand(s), nil
}
