package graphlog

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A position is an occurrence of an edge in an expression whose bounded repetitions
// are written out.
type position struct {
	leaf     *expr
	backward bool
	next     []*position
}

// positions returns Glushkov's automaton of an expression: where its paths can begin
// and end, and whether one has no edge.
func (p *pathScope) positions(e *expr, backward bool) (first, last []*position, empty bool) {
	empty = true
	then := func(begin, end []*position, skippable bool) {
		for _, before := range last {
			p.b.Spend(20 * len(begin))
			before.next = append(before.next, begin...)
		}
		if empty {
			first = slices.Concat(first, begin)
		}
		if !skippable {
			last, empty = nil, false
		}
		last = slices.Concat(last, end)
	}
	switch p.b.Spend(1); e.operator {
	case 0:
		only := []*position{{leaf: e, backward: backward}}
		return only, only, false
	case '^':
		return p.positions(e.parts[0], !backward)
	case '/':
		for _, part := range inOrder(e.parts, backward) {
			then(p.positions(part, backward))
		}
	case '|':
		empty = false
		for _, part := range e.parts {
			begin, end, none := p.positions(part, backward)
			first, last, empty = slices.Concat(first, begin), slices.Concat(last, end), empty || none
		}
	case '*':
		for round, rounds := 1, max(e.min, e.max, -e.max); round <= rounds; round++ {
			begin, end, none := p.positions(e.parts[0], backward)
			then(begin, end, none || round > e.min)
			for i := 0; e.max < 0 && round == rounds && i < len(end); i++ {
				end[i].next = append(end[i].next, begin...)
			}
		}
	}
	return first, last, empty
}

func (p *pathScope) summarySort() sort {
	s := p.at.summary
	if s.measure == "count" {
		return sortOf(rules.Int)
	}
	of, places := p.places(s.of)
	switch of.Partial = false; {
	case places == nil:
		p.b.Fail(s.of.span.Errorf("%s does not occur in this path", s.of.variable))
	case s.measure == "sum" && of.Type != 0 && of.Type&rules.Number == 0:
		p.b.Fail(s.of.span.Errorf("sum needs numbers, but this is %s", of))
	case s.measure == "sum" && of.Type&rules.Float != 0:
		of.Type = rules.Float
	}
	return of
}

// A stage is a position, or the start, and whether the path so far has a value.
type stage struct {
	*position
	valued bool
}

// A summariser follows the positions, and keeps the best value at each node.
type summariser struct {
	*helper
	*summary
	of         sort
	predicates map[stage]string
	todo       []stage
	sofar      ast.BaseTerm
}

func (p *pathScope) summary() []ast.Term {
	e := p.at
	begin, end, backward := e.from, e.to, e.to.isAnchored() && !e.from.isAnchored()
	if backward {
		begin, end = end, begin
	}
	first, last, empty := p.positions(e.path, backward)
	s := &summariser{summary: e.summary, of: p.summarySort(), predicates: map[stage]string{}, sofar: p.names.Fresh("so", "far"),
		helper: &helper{pathScope: p, carried: p.carried(e.path), from: p.tuple(p.names, "from", len(begin.terms)), to: p.tuple(p.names, "to", len(end.terms))}}
	var zero ast.BaseTerm = Literal{Value: ast.Number(0), Type: rules.Int}.As(s.of.Type).Value
	adds := s.measure == "sum" || s.measure == "count"
	if adds && (s.best == "max" || s.of.Signed) {
		s.guardCycles(first, begin)
	}
	p.b.Comment("The %s %s of the paths to each position of %s.", s.best, s.measure, e.path.span.Summary())
	for _, next := range first {
		s.extend(stage{valued: adds}, s.padding(s.carried, next.leaf), s.from, zero, next)
	}
	var results [][]ast.Term
	for i := 0; i < len(s.todo); i++ {
		at := s.todo[i]
		via := p.tuple(p.names, "via", at.width())
		for _, next := range at.next {
			s.extend(at, Body(s.row(at, via, s.sofar)), via, s.sofar, next)
		}
		if at.valued && slices.Contains(last, at.position) {
			results = append(results, Body(s.row(at, s.to, s.sofar)))
		}
	}
	if empty && adds {
		results = append(results, slices.Concat(s.stay(s.from, s.to), s.padding(s.carried, nil), Body(Eq(s.sofar, zero))))
	}
	head := append(s.atom("", s.from, s.to).Args, s.sofar)
	best := ast.NewAtom(p.b.Fresh("summary"), head...)
	p.b.Comment("%s", e.span.Summary())
	if p.b.DeclareBest(best, len(head)-1, s.best); results == nil {
		p.b.Fail(s.span.Errorf("no path of this expression has a value to summarise"))
	}
	for _, body := range results {
		p.b.Rule(best, body...)
	}
	return Body(ast.NewAtom(best.Predicate.Symbol, append(s.atom("", p.ends[begin], p.ends[end]).Args, p.variable(s.result.variable))...))
}

// width is that of the nodes at which the position's edge arrives.
func (at *position) width() int {
	if at.backward {
		return at.leaf.relation.from
	}
	return at.leaf.relation.to
}

func (s *summariser) row(at stage, node []ast.BaseTerm, value ast.BaseTerm) ast.Atom {
	isNew := s.predicates[at] == ""
	if isNew {
		s.predicates[at], s.todo = s.b.Fresh("best"), append(s.todo, at)
	}
	args := s.atom("", s.from, node).Args
	if at.valued && isNew {
		s.b.DeclareBest(ast.NewAtom(s.predicates[at], append(slices.Clip(args), s.sofar)...), len(args), s.best)
	}
	if at.valued {
		args = append(args, value)
	}
	return ast.NewAtom(s.predicates[at], args...)
}

// extend writes the rules that take the paths of a body one edge further.
func (s *summariser) extend(from stage, body []ast.Term, node []ast.BaseTerm, sofar ast.BaseTerm, next *position) {
	to := s.tuple(s.names, "next", next.width())
	body = slices.Concat(body, s.premises(next.leaf, node, to, next.backward))
	rule := func(valued bool, value ast.BaseTerm, more ...ast.Term) {
		s.b.Rule(s.row(stage{next, valued}, to, value), slices.Concat(body, more)...)
	}
	switch {
	case s.measure == "count":
		rule(true, Fn("fn:plus", sofar, ast.Number(1)))
	case !next.leaf.binds(s.summary.of):
		rule(from.valued, sofar)
	case s.measure == "sum" && s.of.Type == rules.Float:
		rule(true, Fn("fn:float:plus", sofar, s.own()))
	case s.measure == "sum":
		rule(true, Fn("fn:plus", sofar, s.own()))
	case !from.valued:
		rule(true, s.own())
	default:
		keeps, replaces := ":le", ":gt"
		if s.measure == "max" {
			keeps, replaces = ":ge", ":lt"
		}
		rule(true, sofar, ast.NewAtom(keeps, sofar, s.own()))
		rule(true, s.own(), ast.NewAtom(replaces, sofar, s.own()))
	}
}

func (s *summariser) own() ast.BaseTerm { return s.variable(s.summary.of.variable) }

// guardCycles asks that the paths pass no cycle, on which their sums could grow for ever.
func (s *summariser) guardCycles(first []*position, begin *node) {
	// All positions share two predicates, so nodes are padded to one width.
	widest, numbers := 1, map[*position]int{}
	for _, leaf := range s.at.path.leaves() {
		widest = max(widest, leaf.relation.from, leaf.relation.to)
	}
	todo := slices.Clone(first)
	state := func(at *position, node []ast.BaseTerm) []ast.BaseTerm {
		if numbers[at] == 0 {
			numbers[at] = len(numbers) + 1
		}
		return s.atom("", append(slices.Clip(node), slices.Repeat(Terms(Missing), widest-len(node))...), Terms(ast.Number(int64(numbers[at])))).Args
	}
	reached, link := s.b.Fresh("reached"), s.b.Fresh("link")
	var start []ast.Term
	if begin.isAnchored() {
		saved := s.ends[begin]
		delete(s.ends, begin)
		start = s.node(begin, map[*edge]*pathScope{s.at: s.pathScope})
		for i, v := range s.ends[begin] {
			start = append(start, Eq(s.from[i], v))
		}
		s.ends[begin] = saved
	}
	s.b.Comment("The steps that the paths of %s can take.", s.at.path.span.Summary())
	for _, at := range first {
		to := s.tuple(s.names, "next", at.width())
		s.b.Rule(ast.NewAtom(reached, state(at, to)...), slices.Concat(start, s.padding(s.carried, at.leaf), s.premises(at.leaf, s.from, to, at.backward))...)
	}
	arity := 2 * (widest + 1 + len(s.carried))
	s.b.DeclareEmpty(ast.PredicateSym{Symbol: link, Arity: arity})
	for done := map[*position]bool{}; len(todo) > 0; todo = todo[1:] {
		at := todo[0]
		if done[at] {
			continue
		}
		done[at], todo = true, append(todo, at.next...)
		for _, next := range at.next {
			from, to := s.tuple(s.names, "via", at.width()), s.tuple(s.names, "next", next.width())
			body := append(Body(ast.NewAtom(reached, state(at, from)...)), s.premises(next.leaf, from, to, next.backward)...)
			s.b.Rule(ast.NewAtom(reached, state(next, to)...), body...)
			s.b.Rule(ast.NewAtom(link, slices.Concat(state(at, from), state(next, to))...), body...)
		}
	}
	s.b.Guards = append(s.b.Guards, Guard{Acyclic: &ast.PredicateSym{Symbol: link, Arity: arity}, Rows: widest, Origin: s.span,
		Message: "`" + s.span.Summary() + "` needs acyclic data, or the best value may be infinite, but the paths can go round",
		Hint:    "bound the repetition with {m,n}; `min sum` takes cycles if no value is negative"})
}
