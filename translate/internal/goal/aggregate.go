package goal

import (
	"maps"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

var aggregates = []string{"Sum", "Product", "Count", "Min", "Max", "Avg"}

// values are the values of an expression in each group: a predicate of a group K,
// an object O, a tag that tells the object's values apart, and a value V.
type values struct {
	predicate string
	valueType rules.Type
	single    bool // a group has at most one, whose object and tag are 0
}

var (
	tag  = Var("Tag")
	zero = ast.Number(0)
)

// A grouping is the translation of one aggregate.
type grouping struct {
	*translator
	in     *scope
	member ast.Atom // K, O
}

func (t *translator) aggregate(s *set) *set {
	g := &grouping{translator: t, in: t.newScope(s)}
	body, keys := Body(has(s, object)), Terms()
	for t.expect("["); !t.Accept("]"); {
		if len(keys) > 0 {
			t.expect(",")
		}
		x, _ := t.term(g.in, nil)
		keys = append(keys, g.in.names.Fresh("key"))
		body = append(body, ast.NewAtom(t.firstValue(s, x), object, keys[len(keys)-1]))
	}
	t.expect(",")
	name := t.name("a name for the new part")
	if s.kind == nodes && t.attribute(s.types, name.Text) != nil || t.isClass(name.Text) {
		t.b.Fail(name.Span.Errorf("`%s` is taken, so the new part needs another name", name.Text))
	}
	t.expect(",")
	g.member = ast.NewAtom(t.b.Helper("group", "The group of each object.", Terms(Fn("fn:list", keys...), object), body), key, object)

	first := t.Peek(0)
	result := g.values()
	if !result.single {
		t.b.Fail(t.Since(first).Errorf("this has several values in a group").Hintf("put it into Sum, Count, Min, Max or Avg"))
	}
	kept, one := t.b.Fresh("kept"), Var("One")
	t.b.Comment("The object that stands for each group: the least, so that it is always the same.")
	t.b.Reduce(ast.NewAtom(kept, key, one), Body(g.member), Terms(key), Let{Result: one, Call: Fn("fn:pick_any", object)})
	part := t.b.Helper("part", "Its part "+name.Text+".", Terms(object, value), Body(ast.NewAtom(kept, key, object), ast.NewAtom(result.predicate, key, Any, Any, value)))

	out := new(*s)
	if out.objects = t.derive("aggregated", Body(ast.NewAtom(kept, Any, object))); s.kind == paths {
		out = t.fromList(s, out.objects)
	}
	out.parts = map[string]*Attribute{}
	maps.Copy(out.parts, s.parts)
	out.parts[name.Text] = &Attribute{Column: rules.Column{Type: result.valueType, Where: "the part " + name.Text, Partial: true}, Name: name.Text, Predicate: part}
	return out
}

func (g *grouping) values() values {
	defer g.Nest()()
	first := g.Peek(0)
	function := spelling(first, aggregates)
	if function == "" || !g.Peek(1).Is("(") {
		if g.Peek(1).Is("(") && !first.Is("Length") && g.b.IsMisspelt(first, aggregates) {
			g.b.Fail(first.Span.Errorf("unknown function `%s`", first.Text).Suggest(first.Text, aggregates))
		}
		x, _ := g.term(g.in, nil)
		if x.literal != nil {
			l := x.literal.As(rules.Number)
			return g.derive("constant", l.Type, true, zero, zero, l.Value, g.member)
		}
		valueType := x.valueType()
		if x.untyped {
			valueType = rules.Number
		}
		return g.derive("values", valueType, false, object, x.position, x.value, append(Body(g.member), x.body()...)...)
	}
	g.Next()
	var args []values
	for g.expect("("); !g.Accept(")"); {
		if args != nil {
			g.expect(",")
		}
		args = append(args, g.values())
	}
	if args == nil && function == "Count" {
		args = append(args, g.derive("members", rules.Int, false, object, zero, zero, g.member))
	}
	var all rules.Type
	for _, arg := range args {
		all |= arg.valueType
	}
	ordered := function == "Min" || function == "Max"
	if args == nil || function != "Count" && all&^rules.Number != 0 && (!ordered || all != rules.Text) {
		g.b.Fail(g.Since(first).Errorf("%s needs numbers", function))
	}
	if function == "Product" && len(args) > 1 {
		return g.product(args, all)
	}
	return g.reduce(function, args, all)
}

func (g *grouping) derive(word string, t rules.Type, single bool, of, tagged, v ast.BaseTerm, body ...ast.Term) values {
	return values{g.b.Helper(word, "", Terms(key, of, tagged, v), body), t, single}
}

// numeric returns the function and the type of arithmetic on values of a type.
func numeric(name string, of rules.Type) (string, rules.Type) {
	if of&rules.Float != 0 {
		return "fn:float:" + name, rules.Float
	}
	return "fn:" + name, rules.Int
}

// product multiplies each value of an object by each of the other arguments' values
// for that object, or for its group.
func (g *grouping) product(args []values, of rules.Type) values {
	names := NamesIn(key, object)
	var body []ast.Term
	var factors, tags []ast.BaseTerm
	var member ast.BaseTerm = zero
	for _, arg := range args {
		var own ast.BaseTerm = zero
		if !arg.single {
			own, member = object, object
		}
		factors, tags = append(factors, names.Fresh("V")), append(tags, names.Fresh("tag"))
		body = append(body, ast.NewAtom(arg.predicate, key, own, tags[len(tags)-1], factors[len(factors)-1]))
	}
	function, resultType := numeric("mult", of)
	return g.derive("products", resultType, member == zero, member, Fn("fn:list", tags...), Fn(function, factors...), body...)
}

func (g *grouping) reduce(function string, args []values, of rules.Type) values {
	all := ast.NewAtom(args[0].predicate, key, object, tag, value)
	if len(args) > 1 {
		var bodies [][]ast.Term
		own := Var("Own")
		for i, arg := range args {
			bodies = append(bodies, Body(ast.NewAtom(arg.predicate, key, object, own, value), Eq(tag, Fn("fn:pair", ast.Number(int64(i)), own))))
		}
		all.Predicate.Symbol = g.b.Helper("arguments", "The values of all arguments of "+function+".", all.Args, bodies...)
	}
	out, result := values{predicate: g.b.Fresh(rules.PredicateName(function)), valueType: of, single: true}, Var("Result")
	head := func(v ast.BaseTerm) ast.Atom { return ast.NewAtom(out.predicate, key, zero, zero, v) }
	var ifNone ast.BaseTerm
	call := Fn("fn:"+rules.PredicateName(function), value)
	g.b.Comment("%s in each group.", function)
	switch function {
	case "Count":
		call, out.valueType, ifNone = Fn("fn:count"), rules.Int, zero
	case "Avg":
		out.valueType = rules.Float
	case "Sum":
		call.Function.Symbol, out.valueType = numeric("sum", of)
		ifNone = Literal{Value: zero, Type: rules.Int}.As(out.valueType).Value
	case "Product":
		// There is no reducer for it, so the values are collected and multiplied in turn.
		var times string
		times, out.valueType = numeric("mult", of)
		folding, rest, tail := g.b.Fresh("multiplying"), Var("Rest"), Var("Tail")
		g.b.Reduce(ast.NewAtom(folding, key, ast.Number(1), rest), Body(all), Terms(key), Let{Result: rest, Call: Fn("fn:collect", value)})
		g.b.Rule(ast.NewAtom(folding, key, Fn(times, result, value), tail), ast.NewAtom(folding, key, result, rest), split(rest, value, tail))
		g.b.Rule(head(result), ast.NewAtom(folding, key, result, ast.ListNil))
		return out
	}
	g.b.Reduce(head(result), Body(all), Terms(key), Let{Result: result, Call: call})
	if ifNone != nil {
		g.b.Rule(head(ifNone), g.member, Not(ast.NewAtom(all.Predicate.Symbol, key, Any, Any, Any)))
	}
	return out
}
