package rules

import (
	"iter"
	"slices"
	"strings"
)

// A Schedule is the part of a checked program that some goals need.
type Schedule struct {
	Strata []*Stratum // each after those that it reads
	Goals  []Goal
	Checks []Check
	Notes  []string // what the user should know, though it is no error
}

// A Stratum is a set of predicates that all depend on each other.
type Stratum struct {
	Predicates []*Predicate
	Recursive  bool

	members map[*Predicate]bool
}

// Has reports whether p is in the stratum.
func (s *Stratum) Has(p *Predicate) bool { return s.members[p] }

// Recursions returns the positions of the body's atoms that are in the stratum.
func (s *Stratum) Recursions(c *Clause) []int {
	var at []int
	for i, l := range c.Body {
		if s.members[l.Pred] {
			at = append(at, i)
		}
	}
	return at
}

// Predicates yields all predicates, lowest stratum first.
func (s *Schedule) Predicates() iter.Seq[*Predicate] {
	return func(yield func(*Predicate) bool) {
		for _, stratum := range s.Strata {
			for _, p := range stratum.Predicates {
				if !yield(p) {
					return
				}
			}
		}
	}
}

func (s *Schedule) roots() []*Predicate {
	var roots []*Predicate
	for _, g := range s.Goals {
		roots = append(roots, g.Pred)
	}
	for _, c := range s.Checks {
		roots = append(roots, c.Violations)
	}
	return roots
}

// Dependencies returns the predicates that p's definition refers to, with repeats.
func (p *Predicate) Dependencies() []*Predicate {
	var deps []*Predicate
	for _, c := range p.Clauses {
		for _, l := range c.Body {
			if l.Op == Atom {
				deps = append(deps, l.Pred)
			}
		}
	}
	if p.Merge != nil && p.Merge.By != nil {
		deps = append(deps, p.Merge.By)
	}
	return deps
}

// stratify returns the strata that the roots depend on, by Tarjan's algorithm.
func stratify(roots []*Predicate) []*Stratum {
	const placed = int(^uint(0) >> 1)
	var strata []*Stratum
	var stack []*Predicate
	number := map[*Predicate]int{}
	var visit func(p *Predicate) int
	visit = func(p *Predicate) int {
		if n, seen := number[p]; seen {
			return n
		}
		own, height, deps := len(number), len(stack), p.Dependencies()
		number[p], stack = own, append(stack, p)
		low := own
		for _, dep := range deps {
			low = min(low, visit(dep))
		}
		if low < own {
			return low
		}
		s := &Stratum{Predicates: slices.Clone(stack[height:]), members: map[*Predicate]bool{}}
		s.Recursive = len(s.Predicates) > 1 || slices.Contains(deps, p)
		for _, member := range s.Predicates {
			number[member], s.members[member] = placed, true
		}
		stack, strata = stack[:height], append(strata, s)
		return placed
	}
	for _, p := range roots {
		visit(p)
	}
	return strata
}

func usedByOtherStrata(strata []*Stratum) map[*Predicate]bool {
	used := map[*Predicate]bool{}
	for _, s := range slices.Backward(strata) {
		anyUsed := slices.ContainsFunc(s.Predicates, func(p *Predicate) bool { return used[p] })
		for _, p := range s.Predicates {
			used[p] = anyUsed
			for _, dep := range p.Dependencies() {
				if !s.Has(dep) && !strings.Contains(p.Name, "/violations") {
					used[dep] = true
				}
			}
		}
	}
	return used
}

func checkStrata(strata []*Stratum) error {
	for _, s := range strata {
		for _, p := range s.Predicates {
			for _, c := range p.Clauses {
				for _, i := range s.Recursions(c) {
					l := c.Body[i]
					if l.Negated {
						return c.atLiteral(l).Errorf("recursion through negation: %s", s.cycle(p, l.Pred, "!")).
							Hintf("a negated predicate must be complete before the rule runs, so it cannot depend on the rule's head")
					}
					if len(c.Reducers) > 0 {
						return c.atLiteral(l).Errorf("recursion through a reducer: %s", s.cycle(p, l.Pred, "")).
							Hintf(`for a recursive minimum or maximum, declare it: descr [fundep([Key], [Value]), merge([Value], "min")]`)
					}
				}
			}
			if p.Merge != nil && s.Has(p.Merge.By) {
				return p.Merge.By.Clauses[0].Origin.Errorf("`%s` merges `%s`, so it cannot depend on it", p.Merge.By.Name, p.Name)
			}
		}
	}
	return nil
}

// cycle shows a shortest cycle that goes from head straight to next.
func (s *Stratum) cycle(head, next *Predicate, mark string) string {
	paths := map[*Predicate]string{next: mark + next.Name}
	for queue := []*Predicate{next}; paths[head] == ""; queue = queue[1:] {
		for _, dep := range queue[0].Dependencies() {
			if s.Has(dep) && paths[dep] == "" {
				paths[dep], queue = paths[queue[0]]+" → "+dep.Name, append(queue, dep)
			}
		}
	}
	return head.Name + " → " + paths[head]
}
