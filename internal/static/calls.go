package static

import (
	"maps"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
)

// mostCallees bounds the copies of deferred predicates, which can be exponentially many.
const mostCallees = 1000

// A callee stands for a deferred predicate at one call, and in the recursion below that.
type callee struct{ rows, called *rules.Predicate }

type callRemover struct {
	stratum map[*rules.Predicate]*rules.Stratum
	copies  map[*rules.Predicate]*rules.Predicate
	callees int
	err     error
}

func withoutCalls(s *rules.Schedule) (*rules.Schedule, error) {
	r := &callRemover{stratum: map[*rules.Predicate]*rules.Stratum{}, copies: map[*rules.Predicate]*rules.Predicate{}}
	for _, stratum := range s.Strata {
		for _, p := range stratum.Predicates {
			r.stratum[p], r.copies[p] = stratum, new(*p)
		}
	}
	for p := range s.Predicates() {
		if p.Merge != nil && p.Merge.By != nil {
			return nil, Refusal(p.Merge.By.Clauses[0].Origin, "`%s` merges its values by a predicate, which only the embedded engine can do", p.Name).
				Hintf(`merge by "min" or "max"`)
		}
		r.copies[p].Clauses = nil
		for i := 0; p.Given == nil && i < len(p.Clauses); i++ {
			r.copies[p].Clauses = append(r.copies[p].Clauses, r.rewrite(p.Clauses[i], nil, nil))
		}
	}
	out := &rules.Schedule{Goals: slices.Clone(s.Goals), Checks: slices.Clone(s.Checks)}
	for i, g := range out.Goals {
		out.Goals[i].Pred = r.copies[g.Pred]
	}
	for i, c := range out.Checks {
		out.Checks[i].Violations = r.copies[c.Violations]
	}
	out = out.Needed()
	for _, stratum := range out.Strata {
		for _, p := range stratum.Predicates {
			for _, c := range p.Clauses {
				if i := slices.IndexFunc(c.Body, func(l rules.Literal) bool { return l.Negated && stratum.Has(l.Pred) }); i >= 0 {
					return nil, Refusal(c.Origin, "the deferred predicate `%s` is negated inside a recursion, which only the embedded engine can do", c.Body[i].Pred.Name).
						Hintf("define it as an ordinary predicate")
				}
			}
		}
	}
	return out, r.err
}

// rewrite returns a rule without calls, whose body begins with some atoms. Those of its own
// recursion have their callees already.
func (r *callRemover) rewrite(c *rules.Clause, body []rules.Literal, own map[*rules.Predicate]callee) *rules.Clause {
	bound, rest := map[string]bool{}, slices.Clone(c.Body)
	rules.Evaluable(body, bound)
	isCall := func(l rules.Literal) bool { return l.Op == rules.Atom && !l.IsLookup() }
	// Tests come before a call, since they may guard it, and functions after, since it may guard them.
	rank := func(l rules.Literal) int {
		switch {
		case rules.Evaluable([]rules.Literal{l}, maps.Clone(bound)) == nil:
			return 3
		case l.Op == rules.Apply:
			return 2
		case isCall(l):
			return 1
		}
		return 0
	}
	for len(rest) > 0 {
		next := 0
		for i := 1; slices.ContainsFunc(c.Body, isCall) && i < len(rest); i++ {
			if rank(rest[i]) < rank(rest[next]) {
				next = i
			}
		}
		l := rest[next]
		if rest = slices.Delete(rest, next, next+1); isCall(l) {
			target := r.callee(c, l.Pred, own)
			target.called.Clauses = append(target.called.Clauses, &rules.Clause{Head: given(l.Pred, l.Args), Body: slices.Clone(body), Origin: c.Origin})
			l.Pred = target.rows
		} else if l.Op == rules.Atom {
			l.Pred = r.copies[l.Pred]
		}
		body = append(body, l)
		rules.Evaluable([]rules.Literal{l}, bound)
	}
	out := *c
	out.Body = body
	return &out
}

func (r *callRemover) callee(caller *rules.Clause, p *rules.Predicate, own map[*rules.Predicate]callee) callee {
	if known, ok := own[p]; ok {
		return known
	}
	group := map[*rules.Predicate]callee{}
	members := slices.DeleteFunc(slices.Clone(r.stratum[p].Predicates), func(q *rules.Predicate) bool { return q.Given == nil })
	for _, q := range members {
		group[q] = callee{&rules.Predicate{Name: q.Name, Arity: q.Arity}, &rules.Predicate{Name: q.Name + "/called", Arity: len(given(q, make([]rules.Term, q.Arity)))}}
	}
	if r.callees += len(members); r.callees > mostCallees {
		r.err = Refusal(caller.Origin, "there are more than %d ways to call deferred predicates, which only the embedded engine can follow", mostCallees)
		return group[p]
	}
	for _, q := range members {
		for _, c := range q.Clauses {
			called := rules.Literal{Pred: group[q].called, Name: q.Name, Args: given(q, c.Head)}
			group[q].rows.Clauses = append(group[q].rows.Clauses, r.rewrite(c, []rules.Literal{called}, group))
		}
	}
	return group[p]
}

// given returns the arguments that a call supplies, or a 0 if there are none.
func given(p *rules.Predicate, args []rules.Term) (terms []rules.Term) {
	for i, t := range args {
		if p.Given[i] {
			terms = append(terms, t)
		}
	}
	if terms == nil {
		return []rules.Term{{Value: ast.Number(0)}}
	}
	return terms
}
