package goal

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// The variables of most rules here: an object, and a value.
var (
	object = Var("O")
	value  = Var("V")
)

var (
	operators = []string{"union", "intersect", "diff", "getPaths", "pCompose", "allPaths", "reverseArrow", "getGraphs", "gUnion", "gIntersect", "gDiff"}
	methods   = []string{"select", "aggregate", "source", "sink", "getNodes", "getArcs"}
)

// spelling returns the word of a list that a token is, in any case, or "".
func spelling(t source.Token, words []string) string {
	if i := slices.IndexFunc(words, t.Is); i >= 0 {
		return words[i]
	}
	return ""
}

// expression reads an expression that is no retrieval.
func (t *translator) expression() *set {
	s := t.chain()
	if t.Accept(".") {
		name := t.name("an operator")
		if name.Is("print") {
			t.b.Fail(name.Span.Errorf("print gives no set, so it can only end a retrieval"))
		}
		t.b.Fail(name.Span.Errorf("unknown member `%s` of a set of %s", name.Text, s.kind).Suggest(name.Text, methods))
	}
	return s
}

// chain reads an operand and the operators that follow it with a dot.
func (t *translator) chain() *set {
	defer t.Nest()()
	first := t.Peek(0)
	s := t.primary()
	for s.span = t.Since(first); t.Peek(0).Is(".") && spelling(t.Peek(1), methods) != ""; s.span = t.Since(first) {
		t.Next()
		name := t.Next()
		t.expect("(")
		t.b.Origin = t.Since(first).To(t.closing())
		s = t.method(s, spelling(name, methods))
		t.expect(")")
	}
	return s
}

// closing returns the place of the bracket that closes the one just read.
func (t *translator) closing() source.Span {
	for n, depth := 0, 1; ; n++ {
		switch token := t.Peek(n); {
		case token.Is("("):
			depth++
		case token.Class == source.End || token.Is(")") && depth == 1:
			return token.Span
		case token.Is(")"):
			depth--
		}
	}
}

func (t *translator) primary() *set {
	first := t.Peek(0)
	operator := spelling(first, operators)
	switch {
	case t.Accept("("):
		s := t.expression()
		t.expect(")")
		return s
	case t.Accept("←") || t.Accept("<", "-"):
		operator = "reverseArrow"
	case operator != "" && t.Peek(1).Is("("):
		t.Next()
	case t.Peek(1).Is("("):
		t.b.Fail(first.Span.Errorf("unknown operator `%s`", first.Text).Suggest(first.Text, operators))
	default:
		return t.named(t.name("a class, a variable or an operator"))
	}
	var args []*set
	t.expect("(")
	for more := true; more; more = t.Accept(",") {
		args = append(args, t.expression())
	}
	t.expect(")")
	t.b.Origin = t.Since(first)
	return t.operator(operator, args)
}

func (t *translator) named(name source.Token) *set {
	t.b.Origin = name.Span
	switch s := t.variable(name); {
	case s != nil:
		return s
	case t.graph.IsNode(name.Text):
		return t.nodeClass(name.Text)
	case t.graph.IsEdge(name.Text):
		return t.arcClass(name.Text)
	}
	err := name.Span.Errorf("`%s` is no class and no declared variable", name.Text).Hintf("classes are the types of graph.yaml, which this data folder does not have")
	t.b.Fail(err.Suggest(name.Text, t.knownNames()))
	return nil
}

// require checks the number and the kinds of an operator's arguments. Those beyond
// the listed kinds repeat the last few of them.
func (t *translator) require(operator string, args []*set, repeat int, kinds ...kind) {
	if extra := len(args) - len(kinds); extra < 0 || extra > 0 && (repeat == 0 || extra%repeat != 0) {
		var wanted []string
		for _, k := range kinds {
			wanted = append(wanted, string(k))
		}
		if repeat > 0 {
			wanted = append(wanted, "…")
		}
		t.b.Fail(t.b.Origin.Errorf("%s takes (%s), but has %s", operator, strings.Join(wanted, ", "), source.Plural(len(args), "argument")))
	}
	for i, arg := range args {
		if i == len(kinds) {
			kinds = append(kinds, kinds[i-repeat])
		}
		if arg.kind != kinds[i] {
			t.b.Fail(arg.span.Errorf("%s needs a set of %s here, but this is a set of %s", operator, kinds[i], arg.kind))
		}
	}
}

func (t *translator) operator(name string, args []*set) *set {
	switch first := args[0].kind; name {
	case "union", "intersect":
		t.require(name, args, 1, first, first)
	case "diff":
		t.require(name, args, 0, first, first)
	case "getPaths":
		t.require(name, args, 2, nodes, paths, nodes)
		return t.compose(args)
	case "pCompose":
		t.require(name, args, 1, paths, paths)
		return t.compose(args)
	case "allPaths":
		t.require(name, args, 0, nodes, paths, nodes)
		return t.compose([]*set{args[0], t.closure(args[1]), args[2]})
	case "reverseArrow":
		t.require(name, args, 0, paths)
		return t.reverse(args[0])
	case "getGraphs":
		if first != nodes {
			first = paths
		}
		t.require(name, args, 0, first)
		return t.graphsOf(args[0])
	default:
		t.require(name, args, 0, graphs, graphs)
		return t.pairwise(name, args[0], args[1])
	}
	result := args[0]
	for _, other := range args[1:] {
		result = t.setOperation(name, result, other)
	}
	return result
}

func (t *translator) method(s *set, name string) *set {
	switch name {
	case "select":
		return t.selection(s, t.condition(t.newScope(s)))
	case "aggregate":
		return t.aggregate(s)
	case "source", "sink":
		t.require(name+"()", []*set{s}, 0, paths)
		return t.ends(s, name == "source")
	}
	if s.kind == nodes {
		t.b.Fail(s.span.Errorf("%s needs a set of paths or graphs, but this is a set of nodes", name))
	}
	class := t.name("a class")
	if isArc := name == "getArcs"; !t.isClass(class.Text) {
		t.b.Fail(class.Span.Errorf("unknown class `%s`", class.Text).Suggest(class.Text, t.graph.TypeNames()))
	} else if t.graph.IsEdge(class.Text) != isArc {
		t.b.Fail(class.Span.Errorf("`%s` is a class of %s", class.Text, map[bool]string{true: "nodes; use getNodes", false: "arcs; use getArcs"}[isArc]))
	}
	at := t.positions(s)
	if name == "getNodes" {
		return t.nodesIn(s, class.Text, at)
	}
	return t.arcsIn(s, class.Text, at)
}

// positions reads a list such as 1, 3-5, which may be in square brackets.
func (t *translator) positions(of *set) (ranges [][2]int64) {
	if !t.Accept(",") {
		return [][2]int64{{1, math.MaxInt64}}
	}
	first, bracketed := t.Peek(0), t.Accept("[")
	for more := true; more; more = t.Accept(",") {
		from := t.b.ScanCount(t.Scanner)
		to := from
		if t.Accept("-") || t.Accept("–") {
			to = t.b.ScanCount(t.Scanner)
		}
		if t.b.Check(t.Err()); from == 0 || to < from {
			t.b.Fail(t.Since(first).Errorf("positions count upwards from 1"))
		}
		ranges = append(ranges, [2]int64{int64(from), int64(to)})
	}
	if bracketed {
		t.expect("]")
	}
	if of.kind == graphs {
		t.b.Fail(t.Since(first).Errorf("a graph has no positions"))
	}
	return ranges
}

func has(s *set, member ast.BaseTerm) ast.Atom { return ast.NewAtom(s.objects(), member) }

// derive returns the objects of a predicate that has a rule for each of the bodies.
func (t *translator) derive(word string, bodies ...[]ast.Term) func() string {
	name := t.b.Helper(word, t.b.Origin.Summary(), Terms(object), bodies...)
	return func() string { return name }
}

func (t *translator) setOperation(name string, a, b *set) *set {
	out := *a
	switch name {
	case "union":
		out.types, out.sources, out.sinks, out.arcs = merged(a.types, b.types), merged(a.sources, b.sources), merged(a.sinks, b.sinks), merged(a.arcs, b.arcs)
	case "intersect":
		out.types, out.sources, out.sinks = common(a.types, b.types), common(a.sources, b.sources), common(a.sinks, b.sinks)
	}
	if name != "diff" {
		out.parts = t.mergeParts(a.parts, b.parts)
	}
	switch {
	case a.kind == paths:
		return t.combine(name, &out, a, b)
	case name == "union":
		out.objects = t.derive("either", Body(has(a, object)), Body(has(b, object)))
	case name == "intersect":
		out.objects = t.derive("both", Body(has(a, object), has(b, object)))
	default:
		out.objects = t.derive("without", Body(has(a, object), Not(has(b, object))))
	}
	return &out
}

// mergeParts gives an object the parts that it has in either set.
func (t *translator) mergeParts(a, b map[string]*Attribute) map[string]*Attribute {
	parts := map[string]*Attribute{}
	maps.Copy(parts, a)
	for _, name := range slices.Sorted(maps.Keys(b)) {
		if parts[name] = b[name]; a[name] != nil {
			parts[name] = t.either(a[name], b[name])
		}
	}
	return parts
}

// either returns one attribute for several of one name.
func (t *translator) either(all ...*Attribute) *Attribute {
	out := *all[0]
	var bodies [][]ast.Term
	for _, a := range all {
		if !out.Type.Comparable(a.Type) {
			t.b.Fail(t.b.Origin.Errorf("`%s` is %s in %s, but %s in %s", a.Name, out.Type, out.Where, a.Type, a.Where).Hintf("name the class before it"))
		}
		out.Type, out.Signed = out.Type|a.Type, out.Signed || a.Signed
		bodies = append(bodies, Body(ast.NewAtom(a.Predicate, object, value)))
	}
	if len(all) > 1 {
		out.Predicate = t.b.Helper("attribute", "`"+out.Name+"`, whichever class or set has it.", Terms(object, value), bodies...)
	}
	out.Partial = true // objects of other classes may be asked for it
	return &out
}
