// Package graphlog translates the query graphs of Consens and Mendelzon, "GraphLog:
// a Visual Formalism for Real Life Recursion", to rules, and rules back to them.
//
// A query graph becomes one rule. Each path on it becomes premises; alternatives and
// closures get predicates of their own, with a column for each named variable in
// them (path.go). Only ends are asked for, so no product graph is needed, and the
// engine pushes constants into the closures. A summary follows the positions of its
// expression and keeps a best value at each (summary.go).
//
// The way back (back.go) makes the facts of a linear recursion into nodes and its
// rules into edges between them, so that deriving is following a path.
package graphlog

import (
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

type translator struct {
	b           *Builder
	graph       *rules.Graph
	definitions map[string][]*queryGraph
	defined     map[string]*relation
	defining    []string
}

// Translate adds a program's rules and answers to b.
func Translate(b *Builder, file *source.File) {
	t := &translator{b: b, graph: b.Schema.Graph(), definitions: map[string][]*queryGraph{}, defined: map[string]*relation{}}
	b.Program.PushIntoGenerated()
	graphs := parse(b, file)
	for _, g := range graphs {
		if g.head != nil {
			t.definitions[g.head.name.Text] = append(t.definitions[g.head.name.Text], g)
		}
	}
	for _, g := range graphs {
		if g.head != nil {
			t.define(g.head.name)
		}
	}
	// Any query may use a definition, so all have its guards.
	shared := b.Guards
	for _, g := range graphs {
		if b.Guards = slices.Clip(shared); g.head == nil {
			t.query(g)
		}
	}
	if b.Answers == nil && !b.Checks {
		b.Fail(source.Span{File: file}.Errorf("the program asks nothing").Hintf("add a query, such as `?- (X) -[edge+]-> (Y).`"))
	}
}

func (t *translator) query(g *queryGraph) {
	s := t.newScope(g)
	body, answer := s.body(), &Answer{Limit: t.b.Limited(-1), Origin: g.span}
	var cells []ast.BaseTerm
	for _, name := range g.variables {
		if !s.summarised[name] {
			cells, answer.Columns = append(cells, s.variable(name)), append(answer.Columns, name)
		}
	}
	if cells == nil {
		cells, answer.Columns = Terms(ast.TrueConstant), []string{"found"}
	}
	head := ast.NewAtom(t.b.Fresh("answer"), cells...)
	t.b.Origin = g.span
	t.b.Comment("The answer.")
	t.b.Rule(head, body...)
	answer.Table = &Table{Predicate: head.Predicate}
	t.b.Finish(answer)
}

// define writes the rules of an edge, after those of the edges that it uses.
func (t *translator) define(name source.Token) *relation {
	if at := slices.Index(t.defining, name.Text); at >= 0 {
		t.b.Fail(name.Span.Errorf("this definition is recursive: %s → %s", strings.Join(t.defining[at:], " → "), name.Text).
			Hintf("closure is GraphLog's only recursion: write `p+` or `p*`, or use a rule program"))
	} else if t.defined[name.Text] != nil {
		return t.defined[name.Text]
	} else if len(t.defining) > source.MaxNesting {
		t.b.Fail(name.Span.TooDeep())
	}
	first := t.definitions[name.Text][0].head
	if tables, _ := t.b.Schema.Tables(name.Text); !t.graph.IsDerived(name.Text) && (t.graph.IsEdge(name.Text) || tables != nil && !tables[0].Derived && !t.isNodePredicate(name.Text)) {
		t.b.Fail(first.name.Span.Errorf("the data has `%s` already, so the edge needs another name", name.Text))
	}
	t.defining = append(t.defining, name.Text)
	r := &relation{name: name.Text, predicate: t.b.Fresh(rules.PredicateName(name.Text)), from: len(first.from.terms), to: len(first.to.terms)}
	r.sorts = make([]sort, r.from+r.to+len(first.args))
	for _, g := range t.definitions[name.Text] {
		if len(g.head.from.terms) != r.from || len(g.head.to.terms) != r.to || len(g.head.args) != len(first.args) {
			t.b.Fail(g.head.name.Span.Errorf("the ends and arguments of `%s` differ in number from those of its first definition", name.Text))
		}
		t.newScope(g).definition(r)
	}
	t.defining, t.defined[name.Text] = t.defining[:len(t.defining)-1], r
	return r
}

func (t *translator) isNodePredicate(name string) bool {
	return slices.ContainsFunc(t.graph.Nodes, func(n rules.NodeType) bool { return rules.PredicateName(n.Name) == name })
}

func (s *scope) definition(r *relation) {
	body, head := s.body(), s.of.head
	var cells, keys []ast.BaseTerm
	var lets []Let
	for i, x := range slices.Concat(head.from.terms, head.to.terms, head.args) {
		value, found := s.known(x)
		if keys = append(keys, value); x.aggregate.IsName() {
			let := Let{Result: s.names.Fresh(x.aggregate.Text)}
			let.Call, found = s.reducer(x, value, found)
			value, keys, lets = let.Result, keys[:len(keys)-1], append(lets, let)
		}
		cells, r.sorts[i] = append(cells, value), r.sorts[i].or(found)
	}
	s.b.Origin = s.of.span
	if lets == nil {
		s.b.Comment("%s", source.Clip(s.of.span.Summary(), 200))
		s.b.Rule(ast.NewAtom(r.predicate, cells...), body...)
		return
	}
	// The nodes that a path passes do not count as different matches.
	matches := ast.NewAtom(s.b.Helper("matches", source.Clip(s.of.span.Summary(), 200), s.visible, body), s.visible...)
	s.b.Reduce(ast.NewAtom(r.predicate, cells...), Body(matches), keys, lets...)
}

func (s *scope) reducer(x term, value ast.BaseTerm, of sort) (ast.ApplyFn, sort) {
	name := strings.ToLower(x.aggregate.Text)
	switch {
	case name == "count":
		return Fn("fn:count"), sortOf(rules.Int)
	case name == "count_distinct":
		return Fn("fn:count_distinct", value), sortOf(rules.Int)
	case name == "min" || name == "max":
		return Fn("fn:"+name, value), of
	case of.Type != 0 && of.Type&rules.Number == 0:
		s.b.Fail(x.span.Errorf("%s needs numbers, but this is %s", name, of))
	case name == "avg":
		of.Type = rules.Float
	case of.Type&rules.Float != 0:
		name, of.Type = "float:sum", rules.Float
	}
	return Fn("fn:"+name, value), of
}
