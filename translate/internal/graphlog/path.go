package graphlog

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A pathScope is the translation of one edge of a query graph.
type pathScope struct {
	*scope
	at       *edge
	from, to []sort
	widths   map[*expr][2]int
}

func (e *expr) leaves() (leaves []*expr) {
	if e.operator == 0 {
		return []*expr{e}
	}
	for _, part := range e.parts {
		leaves = append(leaves, part.leaves()...)
	}
	return leaves
}

// terms returns the terms that an edge matches against its arguments and attributes.
func (e *expr) terms() []term {
	terms := slices.Clone(e.args)
	for _, c := range e.attributes {
		terms = append(terms, c.right)
	}
	return terms
}

// carried returns the named variables of an expression, which keep their values.
func (s *scope) carried(e *expr) (terms []term) {
	for _, leaf := range e.leaves() {
		for _, x := range leaf.terms() {
			if x.variable != "" && !x.isAnonymous() && !s.summarised[x.variable] && !mentions(terms, x) {
				terms = append(terms, x)
			}
		}
	}
	return terms
}

func mentions(terms []term, x term) bool {
	return slices.ContainsFunc(terms, func(y term) bool { return y.variable == x.variable })
}

// binds reports whether every path of an expression gives a variable its value.
func (e *expr) binds(x term) bool {
	switch e.operator {
	case 0:
		return mentions(e.terms(), x)
	case '|':
		return !slices.ContainsFunc(e.parts, func(part *expr) bool { return !part.binds(x) })
	}
	return (e.operator != '*' || e.min > 0) && slices.ContainsFunc(e.parts, func(part *expr) bool { return part.binds(x) })
}

func (s *scope) newPath(e *edge) *pathScope {
	p := &pathScope{scope: s, at: e, widths: map[*expr][2]int{}}
	for _, leaf := range e.path.leaves() {
		r := s.resolve(leaf)
		if leaf.relation = r; leaf.args != nil && len(leaf.args) != len(r.sorts)-r.from-r.to {
			s.b.Fail(leaf.span.Errorf("the number of arguments of `%s` is %d", r.name, len(r.sorts)-r.from-r.to).Hintf("the attributes of a graph's edge go in braces: {name: V}"))
		}
		for _, x := range leaf.terms() {
			if s.summarised[x.variable] && (e.summary == nil || e.summary.of.variable != x.variable) {
				s.known(x)
			}
		}
	}
	var empty bool
	if p.from, p.to, empty = p.shape(e.path, len(e.from.terms), false); len(p.to) != len(e.to.terms) {
		s.b.Fail(e.to.span.Errorf("this node has %d parts, but the path ends at nodes of %d", len(e.to.terms), len(p.to)))
	}
	if empty {
		p.from = p.sortsOfEnds(len(p.from))
		p.to = p.from
	}
	return p
}

// shape checks an expression that begins at nodes of some width. It returns the
// sorts of the ends of its paths with edges, and whether it has one without.
func (p *pathScope) shape(e *expr, width int, backward bool) (from, to []sort, empty bool) {
	either := func(a, b []sort) (sorts []sort) {
		if len(a) != len(b) {
			p.b.Fail(e.span.Errorf("these paths mix nodes of %d and of %d parts", len(a), len(b)))
		}
		for i := range a {
			sorts = append(sorts, a[i].or(b[i]))
		}
		return sorts
	}
	from, to, empty = make([]sort, width), make([]sort, width), true
	switch e.operator {
	case 0:
		r := e.relation
		if from, to, empty = r.sorts[:r.from], r.sorts[r.from:r.from+r.to], false; backward {
			from, to = to, from
		}
		if len(from) != width {
			p.b.Fail(e.span.Errorf("`%s` leads from nodes of %d parts, but here from one of %d", r.name, len(from), width))
		}
	case '^':
		from, to, empty = p.shape(e.parts[0], width, !backward)
	case '*':
		from, to, empty = p.shape(e.parts[0], width, backward)
		empty = empty || e.min == 0
		if either(from, to); e.min > 1 && !empty {
			p.meet(e, to, from)
		}
	case '|':
		from, to, empty = p.shape(e.parts[0], width, backward)
		for _, part := range e.parts[1:] {
			a, b, none := p.shape(part, width, backward)
			from, to, empty = either(from, a), either(to, b), empty || none
		}
	case '/':
		for _, part := range inOrder(e.parts, backward) {
			a, b, none := p.shape(part, len(to), backward)
			if !empty && !none {
				p.meet(part, to, a)
			}
			if empty {
				from = either(from, a)
			}
			if none {
				b = either(to, b)
			}
			to, empty = b, empty && none
		}
	}
	p.widths[e] = [2]int{len(from), len(to)}
	return from, to, empty
}

func inOrder(parts []*expr, backward bool) []*expr {
	if parts = slices.Clone(parts); backward {
		slices.Reverse(parts)
	}
	return parts
}

func (p *pathScope) meet(e *expr, before, after []sort) {
	for i := range before {
		if _, possible := before[i].and(after[i]); !possible {
			p.b.Fail(e.span.Errorf("the data has no such step: this begins at %s, but what comes before it ends at %s", after[i], before[i]).Hintf("`^` follows an edge backwards"))
		}
	}
}

// eachEnd visits the ends of some width that the path's relations have.
func (p *pathScope) eachEnd(width int, visit func(r *relation, first int)) {
	for _, leaf := range p.at.path.leaves() {
		if r := leaf.relation; r.from == width {
			visit(r, 0)
		}
		if r := leaf.relation; r.to == width {
			visit(r, r.from)
		}
	}
}

func (p *pathScope) sortsOfEnds(width int) []sort {
	sorts := make([]sort, width)
	p.eachEnd(width, func(r *relation, first int) {
		for i := range sorts {
			sorts[i] = sorts[i].or(r.sorts[first+i])
		}
	})
	if width == 1 && (sorts[0].nodes != nil || p.at.path.leaves() == nil) {
		for _, n := range p.graph.Nodes {
			sorts[0] = sorts[0].or(p.nodeSort(n.Name))
		}
	}
	return sorts
}

// anywhere returns the premise that a path of length 0 exists at a node.
func (p *pathScope) anywhere(at []ast.BaseTerm) ast.Term {
	head := p.tuple(Names{}, "N", len(at))
	var bodies [][]ast.Term
	add := func(atom ast.Atom) {
		if !slices.ContainsFunc(bodies, func(known []ast.Term) bool { return known[0].Equals(atom) }) {
			bodies = append(bodies, Body(atom))
		}
	}
	for i := 0; len(at) == 1 && i < len(p.sortsOfEnds(1)[0].nodes); i++ {
		add(ast.NewAtom(rules.PredicateName(p.sortsOfEnds(1)[0].nodes[i]), head...))
	}
	p.eachEnd(len(at), func(r *relation, first int) {
		if row := slices.Repeat(Terms(Any), len(r.sorts)); !r.inGraph {
			copy(row[first:], head)
			add(ast.NewAtom(r.predicate, row...))
		}
	})
	return ast.NewAtom(p.b.Helper("node", "Where a path of length 0 exists.", head, bodies...), at...)
}

func (p *pathScope) tuple(names Names, word string, width int) (terms []ast.BaseTerm) {
	for range width {
		terms = append(terms, names.Fresh(word))
	}
	return terms
}

// bindVariables notes the values that the edge gives.
func (p *pathScope) bindVariables() {
	if p.at.crossed {
		return
	}
	for i, n := range []*node{p.at.from, p.at.to} {
		sorts := [][]sort{p.from, p.to}[i]
		for j, x := range n.terms {
			if p.at.path.leaves() == nil && sorts[j].Type == 0 || p.at.path.leaves() == nil && p.isBoundElsewhere() {
				continue // an equality
			}
			p.bind(x, sorts[j], func() []ast.Term {
				row := slices.Repeat(Terms(Any), len(n.terms))
				row[j] = p.variable(x.variable)
				return Body(p.anywhere(row))
			})
		}
	}
	for _, x := range p.carried(p.at.path) {
		if found, places := p.places(x); p.at.path.binds(x) {
			p.bind(x, found, func() []ast.Term {
				v := p.variable(x.variable)
				return Body(ast.NewAtom(p.b.Helper("values", "", Terms(v), places...), v))
			})
		}
	}
	if s := p.at.summary; s != nil {
		p.bind(s.result, p.summarySort(), nil)
	}
}

// isBoundElsewhere reports whether an edge = has an end that something else gives a value.
func (p *pathScope) isBoundElsewhere() bool {
	ends := slices.Concat(p.at.from.terms, p.at.to.terms)
	return slices.ContainsFunc(p.of.edges, func(e *edge) bool {
		return !e.crossed && e.path.leaves() != nil && slices.ContainsFunc(slices.Concat(e.from.terms, e.to.terms, p.carried(e.path)), func(x term) bool { return mentions(ends, x) })
	})
}

// places returns the sort of a variable within the path, and a body for each place.
func (p *pathScope) places(x term) (all sort, bodies [][]ast.Term) {
	v := p.variable(x.variable)
	for _, leaf := range p.at.path.leaves() {
		for i, y := range leaf.terms() {
			if y.variable == x.variable {
				of, values := p.argument(leaf, i)
				all, bodies = all.or(of), append(bodies, Body(values(v)))
			}
		}
	}
	return all, bodies
}

// column returns the column that a term of an edge is matched with, or -1 for an
// attribute in the graph.
func (p *pathScope) column(leaf *expr, i int) int {
	r := leaf.relation
	if i < len(leaf.args) {
		return r.from + r.to + i
	}
	name := leaf.attributes[i-len(leaf.args)].attribute
	if !r.inGraph && r.column(name) < 0 {
		p.b.Fail(name.Span.Errorf("`%s` has no column `%s`", r.name, name.Text).Hintf("the arguments of a defined edge go in round brackets").Suggest(name.Text, r.columns))
	}
	return r.column(name)
}

// argument returns the sort of a term of an edge, and makes atoms with all its values.
func (p *pathScope) argument(leaf *expr, i int) (sort, func(ast.BaseTerm) ast.Term) {
	r := leaf.relation
	if c := p.column(leaf, i); c >= 0 {
		return r.sorts[c], func(v ast.BaseTerm) ast.Term {
			row := slices.Repeat(Terms(Any), len(r.sorts))
			row[c] = v
			return ast.NewAtom(r.predicate, row...)
		}
	}
	a := p.b.Attribute(r.name, leaf.attributes[i].attribute)
	of := sort{Column: a.Column}
	of.Partial = false
	return of, func(v ast.BaseTerm) ast.Term { return ast.NewAtom(a.Predicate, Any, v) }
}

// edge returns the premises for the whole edge.
func (p *pathScope) edge() []ast.Term {
	e := p.at
	for _, x := range p.carried(e.path) {
		if _, found := p.known(x); !e.path.binds(x) || e.crossed {
			own, _ := p.places(x)
			p.meet(e.path, []sort{found}, []sort{own})
		}
	}
	switch {
	case e.summary != nil:
		return p.summary()
	case e.crossed:
		return p.crossed()
	case e.path.operator == 0:
		for _, x := range e.path.terms() {
			p.show(x)
		}
	case e.path.leaves() == nil:
		for _, x := range slices.Concat(e.from.terms, e.to.terms) {
			p.known(x)
		}
	}
	return p.premises(e.path, p.ends[e.from], p.ends[e.to], false)
}

func (p *pathScope) crossed() (body []ast.Term) {
	e := p.at
	var outer []ast.BaseTerm
	needed := p.carried(e.path)
	for _, n := range []*node{e.from, e.to} {
		if p.isPrivate(n) {
			body = append(body, p.node(n, map[*edge]*pathScope{e: p})...)
			for _, c := range n.attributes {
				needed = append(needed, c.right)
			}
		} else {
			needed = append(needed, n.terms...)
		}
	}
	for _, x := range needed {
		// In a tuple too, _ stands for any value.
		if _, bound := p.sorts[x.variable]; x.variable != "" && (bound || !x.isAnonymous()) {
			if v, _ := p.known(x); !slices.Contains(outer, v) {
				outer = append(outer, v)
			}
		}
	}
	from, to := p.ends[e.from], p.ends[e.to]
	if e.path.leaves() == nil && len(from) == 1 && body == nil && !p.isPrivate(e.from) && !p.isPrivate(e.to) {
		return Body(Ne(from[0], to[0]))
	}
	for i, x := range slices.Concat(e.from.terms, e.to.terms) {
		if end := slices.Concat(from, to)[i]; x.variable == "" && !end.Equals(x.constant.Value) {
			// A key may name nodes of several types, none of which may have the path.
			_, premises := p.place(x, slices.Concat(p.from, p.to)[i])
			for _, premise := range premises {
				body = append(body, ast.NewAtom(":list:member", end, premise.(ast.Atom).Args[1]))
			}
		} else if e.path.leaves() == nil && slices.Contains(outer, end) {
			body = append(body, p.rangeOf(x)...)
		}
	}
	body = slices.Concat(body, p.premises(e.path, from, to, false), p.padding(p.carried(e.path), e.path))
	return Body(Not(ast.NewAtom(p.b.Helper("crossed", "What must not exist: "+e.span.Summary(), outer, body), outer...)))
}

// padding binds those of some variables that an expression may leave without a value.
func (p *pathScope) padding(variables []term, e *expr) (body []ast.Term) {
	for _, x := range variables {
		if e == nil || !e.binds(x) {
			body = append(body, p.rangeOf(x)...)
		}
	}
	return body
}

// premises returns those that a path of an expression leads from one node to another.
func (p *pathScope) premises(e *expr, from, to []ast.BaseTerm, backward bool) (body []ast.Term) {
	switch e.operator {
	case 0:
		if backward {
			from, to = to, from
		}
		return p.step(e, from, to)
	case '^':
		return p.premises(e.parts[0], from, to, !backward)
	case '=':
		return p.stay(from, to)
	case '/':
		for i, part := range inOrder(e.parts, backward) {
			next := to
			if i < len(e.parts)-1 {
				next = p.tuple(p.names, "via", p.widths[part][1])
			}
			body, from = append(body, p.premises(part, from, next, backward)...), next
		}
		return body
	}
	h := &helper{pathScope: p, carried: p.carried(e), from: p.tuple(p.names, "from", len(from)), to: p.tuple(p.names, "to", len(to))}
	if e.operator == '*' {
		return Body(h.atom(h.repetition(e, backward), from, to))
	}
	var bodies [][]ast.Term
	for _, part := range e.parts {
		bodies = append(bodies, h.whole(part, backward))
	}
	return Body(h.atom(h.define("either", e, bodies...), from, to))
}

func (p *pathScope) stay(from, to []ast.BaseTerm) (body []ast.Term) {
	for i := range from {
		body = append(body, Eq(from[i], to[i]))
	}
	if p.at.path.leaves() != nil || p.at.path.operator != '=' || !p.at.crossed && p.graph.Nodes != nil && len(from) == 1 && !p.isBoundElsewhere() {
		body = append(body, p.anywhere(from))
	}
	return body
}

func (p *pathScope) step(leaf *expr, from, to []ast.BaseTerm) (body []ast.Term) {
	r := leaf.relation
	row := slices.Concat(from, to, slices.Repeat(Terms(Any), len(r.sorts)-r.from-r.to))
	edge := ast.BaseTerm(Any)
	if r.inGraph && leaf.attributes != nil {
		edge = p.names.Fresh("E")
	}
	for i, x := range leaf.terms() {
		c := test{relation: ":", right: x}
		if i >= len(leaf.args) {
			c = leaf.attributes[i-len(leaf.args)]
		}
		of, values := p.argument(leaf, i)
		value, premises := p.attributeTest(c, of, values)
		switch column := p.column(leaf, i); {
		case column < 0:
			body = append(body, ast.NewAtom(p.b.Attribute(r.name, c.attribute).Predicate, edge, value))
		case row[column] != Any:
			body = append(body, Eq(row[column], value))
		default:
			row[column] = value
		}
		if body = append(body, premises...); p.summarised[x.variable] && of.Partial {
			body = append(body, Ne(value, Missing))
		}
	}
	if edge != Any {
		return append(Body(ast.NewAtom(rules.PredicateName(r.name, "edge"), edge, from[0], to[0])), body...)
	}
	return append(Body(ast.NewAtom(r.predicate, row...)), body...)
}

// A helper makes predicates of two ends and some carried variables.
type helper struct {
	*pathScope
	from, to []ast.BaseTerm
	carried  []term
}

func (h *helper) atom(predicate string, from, to []ast.BaseTerm) ast.Atom {
	args := slices.Concat(from, to)
	for _, x := range h.carried {
		args = append(args, h.variable(x.variable))
	}
	return ast.NewAtom(predicate, args...)
}

func (h *helper) define(word string, e *expr, bodies ...[]ast.Term) string {
	return h.b.Helper(word, e.span.Summary(), h.atom("", h.from, h.to).Args, bodies...)
}

// whole returns a body that binds both ends and all carried variables.
func (h *helper) whole(e *expr, backward bool) []ast.Term {
	return append(h.premises(e, h.from, h.to, backward), h.padding(h.carried, e)...)
}

func (h *helper) repetition(e *expr, backward bool) string {
	step, via := h.define("step", e.parts[0], h.whole(e.parts[0], backward)), h.tuple(h.names, "via", len(h.from))
	// Constants are pushed best into the end that the recursion leaves alone.
	longer := func(shorter string) []ast.Term { return Body(h.atom(shorter, h.from, via), h.atom(step, via, h.to)) }
	if h.at.to.isAnchored() && !h.at.from.isAnchored() {
		longer = func(shorter string) []ast.Term { return Body(h.atom(step, h.from, via), h.atom(shorter, via, h.to)) }
	}
	rounds, last := 1, step
	if e.min == 0 {
		rounds, last = 0, h.define("stay", e, append(h.stay(h.from, h.to), h.padding(h.carried, nil)...))
	}
	for ; rounds < max(e.min, e.max); rounds++ {
		h.b.Spend(100)
		bodies := path.Alternatives{longer(last)}
		if rounds >= e.min {
			bodies = append(bodies, Body(h.atom(last, h.from, h.to)))
		}
		last = h.define("rounds", e, bodies...)
	}
	if e.max >= 0 {
		return last
	}
	closure := h.b.Fresh("closure")
	h.b.Comment("%s", e.span.Summary())
	h.b.Rule(h.atom(closure, h.from, h.to), h.atom(last, h.from, h.to))
	h.b.Rule(h.atom(closure, h.from, h.to), longer(closure)...)
	return closure
}

// isAnchored reports whether a node is picked by a constant.
func (n *node) isAnchored() bool {
	return slices.ContainsFunc(n.terms, func(x term) bool { return x.variable == "" }) ||
		slices.ContainsFunc(n.attributes, func(c test) bool { return c.relation == ":" && c.right.variable == "" })
}
