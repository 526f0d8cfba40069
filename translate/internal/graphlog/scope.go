package graphlog

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A scope is the translation of one query graph.
type scope struct {
	*translator
	of         *queryGraph
	names      Names
	variables  map[string]ast.BaseTerm
	visible    []ast.BaseTerm // the variables that tell one match from another
	sorts      map[string]sort
	summarised map[string]bool
	// ranges has a body for each variable that every match gives a value. It binds the
	// variable to these values and perhaps more, and uses no path.
	ranges map[string]func() []ast.Term
	ends   map[*node][]ast.BaseTerm
}

func (t *translator) newScope(g *queryGraph) *scope {
	s := &scope{translator: t, of: g, names: Names{}, variables: map[string]ast.BaseTerm{}, sorts: map[string]sort{},
		summarised: map[string]bool{}, ranges: map[string]func() []ast.Term{}, ends: map[*node][]ast.BaseTerm{}}
	for _, name := range g.variables {
		s.variable(name)
	}
	return s
}

func (s *scope) variable(name string) ast.BaseTerm {
	if s.variables[name] == nil && name[0] == '_' {
		s.variables[name] = s.names.Fresh("some")
	} else if s.variables[name] == nil {
		s.variables[name] = s.names.Fresh(name)
	}
	return s.variables[name]
}

func (s *scope) show(x term) {
	if x.variable != "" && !slices.Contains(s.visible, s.variable(x.variable)) {
		s.visible = append(s.visible, s.variable(x.variable))
	}
}

// bind notes a place where every match has a value for a term.
func (s *scope) bind(x term, found sort, values func() []ast.Term) {
	if x.variable == "" || s.summarised[x.variable] {
		return
	}
	if known, ok := s.sorts[x.variable]; ok {
		both, possible := known.and(found)
		if !possible {
			s.b.Fail(x.span.Errorf("%s is %s in one place, and %s in another, so nothing can match", x.span.Summary(), known, found).
				Hintf("`^` follows an edge backwards; `X = Y` compares an integer with a float"))
		}
		found = both
	}
	if s.sorts[x.variable] = found; s.ranges[x.variable] == nil {
		s.ranges[x.variable] = values
	}
}

// known returns the value of a term that the body must have bound.
func (s *scope) known(x term) (ast.BaseTerm, sort) {
	found, ok := s.sorts[x.variable]
	switch {
	case x.variable == "":
		return x.constant.Value, sort{Column: rules.Column{Type: x.constant.Type, Signed: true}, open: true}
	case s.summarised[x.variable]:
		s.b.Fail(x.span.Errorf("%s varies along its path, so it has no value here", x.variable).Hintf("use the variable after `as`"))
	case !ok:
		s.b.Fail(x.span.Errorf("the variable %s is unsafe: nothing gives it a value in every match", x.span.Summary()).
			Hintf("a crossed edge, a comparison and a part of a path that may be left out give no values; add a type, as in (X:TYPE), or another edge"))
	}
	return s.variable(x.variable), found
}

// place returns what stands for a term in an atom, and the premises that this needs.
func (s *scope) place(x term, in sort) (ast.BaseTerm, []ast.Term) {
	if x.variable != "" {
		return s.variable(x.variable), nil
	}
	values := s.constant(x.constant, in)
	if len(values) == 1 {
		return values[0], nil
	}
	v := s.names.Fresh("key")
	return v, Body(ast.NewAtom(":list:member", v, ast.List(values)))
}

// isPrivate reports whether a node belongs to a crossed edge alone: it has no name,
// and no other edge touches it.
func (s *scope) isPrivate(n *node) bool {
	touching := slices.DeleteFunc(slices.Clone(s.of.edges), func(e *edge) bool { return e.from != n && e.to != n })
	return len(touching) == 1 && touching[0].crossed && len(n.terms) == 1 && n.terms[0].isAnonymous()
}

// body returns the premises of the query graph.
func (s *scope) body() (body []ast.Term) {
	paths := map[*edge]*pathScope{}
	for _, e := range s.of.edges {
		if e.summary != nil && e.summary.measure != "count" {
			s.summarised[e.summary.of.variable] = true
		}
	}
	for _, e := range s.of.edges {
		paths[e] = s.newPath(e)
	}
	// Sorts come first: they say what constants mean, and whose attributes are meant.
	for _, n := range s.of.nodes {
		s.bindClass(n)
	}
	for _, e := range s.of.edges {
		paths[e].bindVariables()
	}
	for _, n := range s.of.nodes {
		if !s.isPrivate(n) {
			body = append(body, s.node(n, paths)...)
		}
	}
	body = append(body, s.equalities()...)
	for _, e := range s.of.edges {
		s.b.Origin = e.span
		body = append(body, paths[e].edge()...)
	}
	for _, c := range s.of.tests {
		body = append(body, s.oneWay(s.test(c), body)...)
	}
	for _, name := range s.of.variables {
		if !s.summarised[name] {
			s.show(term{variable: name})
		}
	}
	return body
}

func (s *scope) class(n *node) (predicate string, of sort) {
	if s.graph.IsNode(n.class.Text) {
		return rules.PredicateName(n.class.Text), s.nodeSort(n.class.Text)
	}
	found, ok := s.table(n.class, func(width int) bool { return width == 1 })
	if !ok {
		s.b.Fail(n.class.Span.Errorf("unknown node type `%s`", n.class.Text).Suggest(n.class.Text, s.graph.TypeNames()))
	}
	return found.predicate, s.survey(found.predicate, 1, []int{0})[0]
}

func (s *scope) bindClass(n *node) {
	if x := n.terms[0]; n.class.IsName() {
		predicate, of := s.class(n)
		s.bind(x, of, func() []ast.Term { return Body(ast.NewAtom(predicate, s.variable(x.variable))) })
	}
}

// node returns the premises for a node's constants, type and attributes.
func (s *scope) node(n *node, paths map[*edge]*pathScope) (body []ast.Term) {
	var last sort
	for i, x := range n.terms {
		if last = s.sorts[x.variable]; n.class.IsName() {
			_, last = s.class(n)
		}
		for _, e := range s.of.edges {
			if p := paths[e]; !n.class.IsName() && (x.variable == "" || last.Type == 0) && e.from == n && p.from != nil {
				last = last.or(p.from[i])
			} else if !n.class.IsName() && (x.variable == "" || last.Type == 0) && e.to == n && p.to != nil {
				last = last.or(p.to[i])
			}
		}
		value, premises := s.place(x, last)
		if s.ends[n], body = append(s.ends[n], value), append(body, premises...); !x.isAnonymous() || s.ranges[x.variable] != nil && !s.isPrivate(n) {
			s.show(x)
		}
	}
	if n.class.IsName() {
		predicate, _ := s.class(n)
		body = append(body, ast.NewAtom(predicate, s.ends[n][0]))
	}
	if last.Type == 0 && n.attributes != nil {
		for _, t := range s.graph.Nodes {
			last = last.or(s.nodeSort(t.Name))
		}
	}
	for _, c := range n.attributes {
		predicate, of := s.attribute(last.nodes, c.attribute)
		if x := n.terms[0]; !s.isPrivate(n) {
			s.bind(x, last, func() []ast.Term { return Body(ast.NewAtom(predicate, s.variable(x.variable), Any)) })
		}
		if !s.isPrivate(n) || c.right.isAnonymous() {
			s.bind(c.right, of, func() []ast.Term { return Body(ast.NewAtom(predicate, Any, s.variable(c.right.variable))) })
		}
		value, premises := s.attributeTest(c, of, func(v ast.BaseTerm) ast.Term { return ast.NewAtom(predicate, Any, v) })
		body = append(append(body, ast.NewAtom(predicate, s.ends[n][0], value)), premises...)
	}
	return body
}

// attribute returns the relation of an attribute of whichever of some types have it.
func (s *scope) attribute(types []string, name source.Token) (predicate string, of sort) {
	var bodies [][]ast.Term
	head := Terms(Var("N"), Var("V"))
	for _, typeName := range types {
		if a, ok := s.b.FindAttribute(typeName, name.Text); ok {
			predicate, bodies = a.Predicate, append(bodies, Body(ast.NewAtom(a.Predicate, head...)))
			of = of.or(sort{Column: a.Column})
		}
	}
	switch of.Partial = false; {
	case types == nil:
		s.b.Fail(name.Span.Errorf("only the nodes of graph.yaml have attributes"))
	case bodies == nil:
		s.b.Attribute(types[0], name)
	case len(bodies) > 1:
		predicate = s.b.Helper("attribute", "`"+name.Text+"`, whichever type has it.", head, bodies...)
	}
	return predicate, of
}

// attributeTest returns what stands for an attribute's value, and the premises on it.
// The function gives an atom that has all such values.
func (s *scope) attributeTest(c test, of sort, values func(ast.BaseTerm) ast.Term) (ast.BaseTerm, []ast.Term) {
	if c.relation == ":" {
		return s.place(c.right, of)
	}
	v := s.names.Fresh(c.attribute.Text)
	return v, s.oneWay(s.compare(v, of, c), Body(values(v)))
}

// oneWay turns alternatives into premises, given a body that binds their variables.
func (s *scope) oneWay(ways path.Alternatives, given []ast.Term) []ast.Term {
	if len(ways) == 1 {
		return ways[0]
	}
	var head []ast.BaseTerm
	used := NamesIn(slices.Concat(ways...)...)
	for v := range NamesIn(given...) {
		if used[v] && v != Any {
			head = append(head, v)
		}
	}
	slices.SortFunc(head, func(a, b ast.BaseTerm) int { return slices.Compare([]byte(a.String()), []byte(b.String())) })
	return Body(ast.NewAtom(s.b.Helper("passes", "What passes a comparison.", head, path.Both(s.b, path.Alternatives{given}, ways)...), head...))
}

// equalities binds the variables that only = gives a value.
func (s *scope) equalities() (body []ast.Term) {
	var pairs [][2]term
	for _, c := range s.of.tests {
		if c.relation == "=" && !c.negated {
			pairs = append(pairs, [2]term{c.left, c.right}, [2]term{c.right, c.left})
		}
	}
	for _, e := range s.of.edges {
		for i := 0; !e.crossed && len(e.path.leaves()) == 0 && i < len(e.from.terms); i++ {
			pairs = append(pairs, [2]term{e.from.terms[i], e.to.terms[i]}, [2]term{e.to.terms[i], e.from.terms[i]})
		}
	}
	for bound := -1; bound < len(body); {
		bound = len(body)
		for _, pair := range pairs {
			x, y := pair[0], pair[1]
			if _, done := s.sorts[x.variable]; x.variable == "" || done || s.summarised[x.variable] || y.variable != "" && s.ranges[y.variable] == nil {
				continue
			}
			value, of := s.known(y)
			same := Eq(s.variable(x.variable), value)
			s.bind(x, of, func() []ast.Term { return append(s.rangeOf(y), same) })
			body = append(body, same)
		}
	}
	return body
}

// rangeOf returns premises that bind a term, where a path does not.
func (s *scope) rangeOf(x term) []ast.Term {
	if x.variable == "" {
		return nil
	}
	v, _ := s.known(x)
	if s.ranges[x.variable] == nil {
		s.b.Fail(x.span.Errorf("%s is the result of a summary, so a path that may leave it out cannot use it", x.variable))
	}
	return Body(ast.NewAtom(s.b.Helper("range", "The values that "+x.variable+" can have.", Terms(v), s.ranges[x.variable]()), v))
}

func (s *scope) test(c test) path.Alternatives {
	if c.left.variable == "" && c.right.variable != "" && c.relation != "like" {
		c.left, c.right, c.relation = c.right, c.left, path.Mirrored(c.relation)
	}
	left, of := s.known(c.left)
	if c.right.variable == "" {
		return s.compare(left, of, c)
	}
	right, other := s.known(c.right)
	return s.compareValues(left, of, c, right, other)
}
