package goal

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A scope is the set whose objects some terms are about.
type scope struct {
	*set
	names Names
}

func (t *translator) newScope(s *set) *scope { return &scope{s, NamesIn(object, value, key)} }

// A term is what dot notation leads to from an object O.
type term struct {
	span    source.Span
	literal *Literal

	// body gives the premises that bind value. It is lazy, since for paths it may
	// list them, which a condition that an automaton can test must not bring about.
	body     func() []ast.Term
	value    ast.BaseTerm
	position ast.BaseTerm // along a path
	several  bool         // whether an object can have several values

	of      *set // what the value is a member of, if it is a node, path or graph
	arcType string
	column  rules.Column // of a value of the data
	untyped bool         // a function's result

	// place says where an automaton finds the element that attribute is of.
	place     place
	along     string   // the class of the arcs, with atArcs
	filters   []string // predicates that the element must be in
	attribute *Attribute
}

type place int

const (
	nowhere place = iota // only rules on listed objects can evaluate the term
	wholePath
	atSource
	atSink
	atNodes
	atArcs
	pathLength
)

func (x term) then(more func() []ast.Term) term {
	before := x.body
	x.body = func() []ast.Term { return slices.Concat(before(), more()) }
	return x
}

func (x term) and(premises ...ast.Term) term { return x.then(func() []ast.Term { return premises }) }

func (x term) isElement() bool { return x.arcType != "" || x.of != nil && x.of.kind == nodes }

// itself is the term for the object, which is a member of s.
func itself(member ast.BaseTerm, s *set) term {
	x := term{body: func() []ast.Term { return nil }, value: member, position: ast.Number(0), of: s}
	if s.kind == paths {
		x.place = wholePath
	}
	return x
}

// term reads a constant or a chain of members. If the last is a call and is
// followed by no relation, isTest may take it as a condition.
func (t *translator) term(in *scope, isTest func() bool) (x term, tests bool) {
	first := t.Peek(0)
	if l, ok := t.b.ScanLiteral(t.Scanner); ok {
		t.b.Check(t.Err())
		l.Loose = l.Type == rules.Text
		return term{span: l.Span, literal: &l, body: func() []ast.Term { return nil }, value: l.Value, position: ast.Number(0), column: rules.Column{Type: l.Type}}, false
	}
	x = itself(object, in.set)
	for more := true; more && !tests; more = t.Accept(".") {
		name := t.name("a member, a class or a constant")
		if x.of == nil && x.arcType == "" && !x.untyped {
			t.b.Fail(name.Span.Errorf("%s is a plain value, and has no member `%s`", x.span.Summary(), name.Text))
		}
		if t.Peek(0).Is("(") {
			x, tests = t.call(in, x, name, isTest)
		} else {
			x = t.member(in, x, name)
		}
		x.span = t.Since(first)
	}
	return x, tests
}

func (t *translator) call(in *scope, x term, name source.Token, isTest func() bool) (_ term, tests bool) {
	args := Terms(x.value)
	for t.expect("("); !t.Accept(")"); {
		if len(args) > 1 {
			t.expect(",")
		}
		l, ok := t.b.ScanLiteral(t.Scanner)
		if !ok {
			t.Expected("a constant or `)`")
		}
		t.b.Check(t.Err())
		args = append(args, l.Value)
	}
	result := in.names.Fresh(name.Text)
	if name.Is("Length") && x.of != nil && x.of.kind == paths && len(args) == 1 {
		x = x.and(Eq(result, Fn("fn:div", Fn("fn:list:len", x.value), ast.Number(2))))
		if x.value, x.of, x.column = result, nil, (rules.Column{Type: rules.Int}); x.place == wholePath {
			x.place = pathLength
		}
		return x, false
	}
	if isTest != nil && isTest() {
		predicate := t.b.Function(name, len(args), false)
		if len(args) > 1 || x.place == wholePath {
			x.place = nowhere
		}
		x.filters = append(slices.Clip(x.filters), predicate)
		return x.and(ast.NewAtom(predicate, args...)), true
	}
	x = x.and(ast.NewAtom(t.b.Function(name, len(args), true), append(args, result)...))
	x.value, x.of, x.arcType, x.untyped, x.several, x.place = result, nil, "", true, true, nowhere
	return x, false
}

func (t *translator) member(in *scope, x term, name source.Token) term {
	known := t.knownNames()
	if x.of != nil {
		if part := x.of.parts[name.Text]; part != nil {
			x.place = nowhere
			return withAttribute(in, x, part)
		}
		known = slices.AppendSeq(known, maps.Keys(x.of.parts))
	}
	// An attribute goes before a class of its name, unless more follows.
	if x.isElement() && (!t.Peek(0).Is(".") || !t.isClass(name.Text) && t.variables[name.Text] == nil) {
		if a := t.attribute(x.typeNames(), name.Text); a != nil {
			return withAttribute(in, x, a)
		}
	}
	named := t.variable(name)
	if t.graph.IsNode(name.Text) {
		named = t.nodeClass(name.Text)
	}
	switch isWhole := x.of != nil && x.of.kind != nodes; {
	case x.untyped && named != nil:
		x.untyped, x.of = false, named
		return restricted(x, named)
	case x.of != nil && named != nil && x.of.kind == named.kind:
		return restricted(x, named)
	case !isWhole:
	case x.of.kind == paths && (name.Is("Source") || name.Is("Sink")):
		return end(in, x, name.Is("Source"))
	case named != nil && named.kind == nodes:
		return restricted(t.eachNode(in, x), named)
	case t.graph.IsEdge(name.Text):
		return t.eachArc(in, x, name.Text)
	default:
		// Where one class of arcs has the attribute, it need not be named.
		having := slices.DeleteFunc(forward(x.of.arcs), func(arc path.Arc) bool { return t.attribute([]string{arc.Type}, name.Text) == nil })
		if len(having) == 1 {
			return t.member(in, t.eachArc(in, x, having[0].Type), name)
		}
		t.b.Fail(name.Span.Errorf("a set of %s has no member `%s`", x.of.kind, name.Text).
			Hintf("begin with Source, Sink, a class or a variable, as in Source.%s", name.Text).SuggestClose(name.Text, append(known, "Source", "Sink", "Length")))
	}
	var attributes []string
	for _, typeName := range x.typeNames() {
		own, err := t.b.Schema.Attributes(typeName)
		t.b.Check(err)
		attributes = append(attributes, own...)
	}
	t.b.Fail(name.Span.Errorf("%s has no member `%s`", cmp.Or(strings.Join(x.typeNames(), " or "), "this"), name.Text).
		Suggest(name.Text, attributes).SuggestClose(name.Text, append(known, attributes...)))
	return x
}

func (x term) typeNames() []string {
	if x.arcType != "" {
		return []string{x.arcType}
	} else if x.of != nil {
		return x.of.types
	}
	return nil
}

// attribute returns an attribute of whichever of some types have it, or nil.
func (t *translator) attribute(types []string, name string) *Attribute {
	var found []*Attribute
	for _, typeName := range types {
		if a, ok := t.b.FindAttribute(typeName, name); ok {
			found = append(found, a)
		}
	}
	if found == nil {
		return nil
	}
	return t.either(found...)
}

func withAttribute(in *scope, x term, a *Attribute) term {
	v := in.names.Fresh(a.Name)
	x = x.and(ast.NewAtom(a.Predicate, x.value, v))
	x.value, x.of, x.arcType, x.column, x.attribute = v, nil, "", a.Column, a
	x.several = x.several || x.place == nowhere && !strings.Contains(a.Predicate, ":")
	return x
}

// restricted keeps the values of a term that are in a set of their own kind.
func restricted(x term, s *set) term {
	member, narrow := x.value, *x.of
	x = x.then(func() []ast.Term { return Body(has(s, member)) })
	narrow.types, narrow.parts = s.types, map[string]*Attribute{}
	maps.Copy(narrow.parts, x.of.parts)
	maps.Copy(narrow.parts, s.parts)
	if x.of = &narrow; s.kind == nodes {
		x.filters = append(slices.Clip(x.filters), s.objects())
	} else {
		x.place = nowhere
	}
	return x
}

// descend goes from a whole path or graph to some of its nodes or arcs.
func descend(x term, to place, element ast.BaseTerm, types []string) term {
	if x.place != wholePath {
		to = nowhere
	}
	x.place, x.value, x.of = to, element, &set{kind: nodes, types: types}
	return x
}

func end(in *scope, x term, first bool) term {
	if node := in.names.Fresh("source"); first {
		return descend(x.and(split(x.value, node, Any)), atSource, node, x.of.sources)
	}
	node := in.names.Fresh("sink")
	last := Fn("fn:minus", Fn("fn:list:len", x.value), ast.Number(1))
	return descend(x.and(Eq(node, Fn("fn:list:get", x.value, last))), atSink, node, x.of.sinks)
}

func (t *translator) eachNode(in *scope, x term) term {
	whole, of, node, i := x.value, x.of, in.names.Fresh("node"), in.names.Fresh("I")
	x.position, x.several = i, true
	return descend(x.then(func() []ast.Term { return Body(ast.NewAtom(t.partsOf(of).node, whole, i, node)) }), atNodes, node, of.types)
}

func (t *translator) eachArc(in *scope, x term, class string) term {
	whole, of, edge, i := x.value, x.of, in.names.Fresh("arc"), in.names.Fresh("I")
	x.position, x.several = i, true
	x = descend(x.then(func() []ast.Term {
		return Body(ast.NewAtom(t.partsOf(of).arc, whole, i, edge, Any, Any, Any), ast.NewAtom(rules.PredicateName(class, "edge"), edge, Any, Any))
	}), atArcs, edge, nil)
	x.of, x.arcType, x.along = nil, class, class
	return x
}

// valueType returns the type of a term's values; 0 goes with any.
func (x term) valueType() rules.Type {
	switch {
	case x.isElement():
		return rules.Name
	case x.of != nil:
		return rules.Structured
	case x.untyped:
		return 0
	}
	return x.column.Type
}
