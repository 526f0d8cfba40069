package sparql

import (
	"slices"
	"strings"

	"github.com/gramlog/gramlog/rules"
)

// A path is a property path. The zero path matches nothing.
type path struct {
	text     string // without the path of length 0, or "" if there is nothing else
	empty    bool   // it has that one too
	repeated bool   // the text is to be taken any number of times
	nullable bool   // the text itself matches the path of length 0
	binding  int    // how loosely the text holds together: 0 for a property, 1 for a sequence, 2 for alternatives
}

var stay = path{empty: true}

func (p path) String() string { return p.within(2) }

// within returns the path with brackets, if it holds together more loosely than its place needs.
func (p path) within(binding int) string {
	mark := map[[2]bool]string{{true, true}: "*", {true, false}: "+", {false, true}: "?"}[[2]bool{p.repeated, p.empty}]
	if p.binding > binding || mark != "" && p.binding > 0 {
		return "(" + p.text + ")" + mark
	}
	return p.text + mark
}

func (p path) mayStay() bool { return p.empty || p.nullable }

func (p path) or(q path) path {
	empty := p.empty || q.empty
	switch p.empty, q.empty = false, false; {
	case p.text == "" || p == q:
		p = q
	case q.text != "":
		p = path{text: p.String() + " | " + q.String(), nullable: p.nullable || q.nullable, binding: 2}
	}
	p.empty = empty
	return p
}

func (p path) then(q path) path {
	switch {
	case p == path{} || q == stay:
		return p
	case q == path{} || p == stay:
		return q
	}
	return path{text: p.within(1) + " / " + q.within(1), nullable: p.mayStay() && q.mayStay(), binding: 1}
}

func (p path) star() path {
	p.empty, p.repeated = true, p.text != ""
	return p
}

// An automaton is a recursive stratum whose rules move one column, and pass the others on.
type automaton struct {
	states []*rules.Predicate
	column int
	paths  [][]path // from each state to each
}

// automaton returns that of a stratum, or else a rule that keeps it from being one.
func (w *writer) automaton(s *rules.Stratum) (a *automaton, obstacle *rules.Clause) {
	for column := s.Predicates[0].Arity - 1; column >= 0; column-- {
		a = &automaton{states: s.Predicates, column: column}
		if obstacle = w.addMoves(a, s); obstacle == nil {
			a.close()
			return a, nil
		}
	}
	return nil, obstacle
}

func (w *writer) addMoves(a *automaton, s *rules.Stratum) (obstacle *rules.Clause) {
	for range a.states {
		a.paths = append(a.paths, make([]path, len(a.states)))
	}
	for to, p := range a.states {
		for _, c := range p.Clauses {
			at := s.Recursions(c)
			if at == nil {
				continue
			}
			before := c.Body[at[0]]
			if len(at) > 1 || p.Merge != nil || len(before.Args) != len(c.Head) || a.column >= len(c.Head) {
				return c
			}
			for i, t := range c.Head {
				if i != a.column && (t.Var == "" || t != before.Args[i] || c.Uses()[t.Var] != 2) {
					return c
				}
			}
			move, ok := w.chain(c, slices.Delete(slices.Clone(c.Body), at[0], at[0]+1), before.Args[a.column], c.Head[a.column])
			if !ok {
				return c
			}
			from := slices.Index(a.states, before.Pred)
			a.paths[from][to] = a.paths[from][to].or(move)
		}
	}
	return nil
}

// close makes the moves into all the paths between two states, by Kleene's algorithm.
func (a *automaton) close() {
	const longest = 1 << 16
	for via := range a.states {
		loop, into, out := a.paths[via][via].star(), []path(nil), slices.Clone(a.paths[via])
		for from := range a.states {
			into = append(into, a.paths[from][via])
		}
		for from, row := range a.paths {
			for to := range row {
				switch {
				case len(row[to].text) > longest:
					a.paths = nil
					return
				case from == via && to == via:
					row[to] = loop
				case from == via:
					row[to] = loop.then(out[to])
				case to == via:
					row[to] = into[from].then(loop)
				default:
					row[to] = row[to].or(into[from].then(loop).then(out[to]))
				}
			}
		}
	}
}

// chain returns the path of some premises, if they only lead from one variable to another.
func (w *writer) chain(c *rules.Clause, body []rules.Literal, from, to rules.Term) (_ path, ok bool) {
	whole, uses := stay, c.Uses()
	for len(body) > 0 {
		i := slices.IndexFunc(body, func(l rules.Literal) bool { return slices.Contains(l.Args, from) })
		if i < 0 || from.Var == "" || from == to || uses[from.Var] != 2 || !body[i].Generates() {
			return path{}, false
		}
		l, start, end := body[i], slices.Index(body[i].Args, from), -1
		for column, t := range l.Args {
			if isIdle := t.Var != "" && uses[t.Var] == 1; column != start && !isIdle && end >= 0 {
				return path{}, false
			} else if column != start && !isIdle {
				end = column
			}
		}
		if end < 0 {
			return path{}, false
		}
		step, ok := w.between(l.Pred, start, end)
		if !ok {
			return path{}, false
		}
		whole, from, body = whole.then(step), l.Args[end], slices.Delete(slices.Clone(body), i, i+1)
	}
	return whole, from == to && to.Var != "" && uses[to.Var] == 2
}

// between returns the path from one column of a predicate to another.
func (w *writer) between(p *rules.Predicate, start, end int) (all path, ok bool) {
	if p.Input != nil {
		r, way := w.stored[p.Input.Key()], stay
		for i, column := range []int{p.Input.Columns[start], p.Input.Columns[end]} {
			if !r.InGraph || column > 0 {
				way = way.then(path{text: []string{"^r:", "r:"}[i] + r.property(column), binding: 1 - i})
			}
		}
		return way, true
	}
	a, s := &automaton{states: []*rules.Predicate{p}, paths: [][]path{{stay}}}, w.stratum[p]
	if s.Recursive {
		if a, _ = w.automaton(s); a == nil || a.paths == nil || a.column != start && a.column != end || len(a.states) > 1 && a.column == start {
			return all, false
		}
	}
	for state, q := range a.states {
		for _, c := range exits(q, s) {
			// The columns that are left out are no part of the rule.
			step, ok := w.chain(&rules.Clause{Head: []rules.Term{c.Head[start], c.Head[end]}, Body: c.Body}, c.Body, c.Head[start], c.Head[end])
			onward := a.paths[state][slices.Index(a.states, p)]
			if !ok || c.Reducers != nil {
				return all, false
			} else if s.Recursive && a.column == start {
				all = all.or(onward.inverse().then(step))
			} else {
				all = all.or(step.then(onward))
			}
		}
	}
	return all, p.Facts == nil && p.Merge == nil
}

func (p path) inverse() path {
	if p.text == "" {
		return p
	}
	return path{text: "^(" + p.String() + ")", nullable: p.mayStay(), binding: 1}
}

func exits(p *rules.Predicate, s *rules.Stratum) []*rules.Clause {
	return slices.DeleteFunc(slices.Clone(p.Clauses), func(c *rules.Clause) bool { return s.Recursions(c) != nil })
}

// recursion returns the pattern of a recursive predicate: from each row of a rule without recursion, along a path.
func (w *writer) recursion(p *rules.Predicate, args []string) pattern {
	s := w.stratum[p]
	a, obstacle := w.automaton(s)
	if a == nil {
		w.refuse(obstacle.Origin, "its only recursion is a property path, which follows edges and can test or carry nothing on its way, but this rule does more: %s",
			strings.TrimSuffix(obstacle.Format(s.Predicates[slices.IndexFunc(s.Predicates, func(q *rules.Predicate) bool { return slices.Contains(q.Clauses, obstacle) })]), "."))
		return impossible
	} else if a.paths == nil {
		w.refuse(p.Clauses[0].Origin, "the property path would be too long")
		return impossible
	}
	var all []pattern
	for state, q := range a.states {
		way, starts := a.paths[state][slices.Index(a.states, p)], exits(q, s)
		if way == (path{}) || len(starts) == 0 {
			continue
		}
		// A path of length 0 begins only at terms that the triples have.
		if way == stay || way.mayStay() && slices.ContainsFunc(starts, func(c *rules.Clause) bool { return !w.isStored(c, a.column, map[*rules.Predicate]bool{}) }) {
			all = append(all, w.alternatives(starts, args)...)
		}
		if way != stay {
			from := slices.Clone(args)
			from[a.column] = w.variable("from")
			all = append(all, append(slices.Clip(union(w.alternatives(starts, from))), from[a.column]+" "+way.String()+" "+args[a.column]+" ."))
		}
	}
	return union(all)
}

// isStored reports whether a column of a rule's head has only values that the triples have.
func (w *writer) isStored(c *rules.Clause, column int, assumed map[*rules.Predicate]bool) bool {
	return c.Head[column].Var != "" && slices.ContainsFunc(c.Body, func(l rules.Literal) bool {
		at := slices.Index(l.Args, c.Head[column])
		if at < 0 || !l.Generates() || l.Pred.Facts != nil || assumed[l.Pred] {
			return false
		}
		assumed[l.Pred] = true
		defer delete(assumed, l.Pred)
		return !slices.ContainsFunc(l.Pred.Clauses, func(below *rules.Clause) bool { return !w.isStored(below, at, assumed) })
	})
}
