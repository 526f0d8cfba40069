package goal

import (
	"math"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A condition is a connective with its parts, a relation between two terms, or one
// term that must have a value.
type condition struct {
	operator    string
	parts       []*condition
	left, right term
}

func (t *translator) condition(in *scope) *condition {
	return t.connected("or", "||", func() *condition { return t.connected("and", "&&", func() *condition { return t.unary(in) }) })
}

func (t *translator) connected(word, symbol string, part func() *condition) *condition {
	c := &condition{operator: word, parts: []*condition{part()}}
	for t.Accept(word) || t.Accept(symbol) {
		c.parts = append(c.parts, part())
	}
	if len(c.parts) == 1 {
		return c.parts[0]
	}
	return c
}

var relations = map[string]string{"==": "=", "=": "=", "!=": "!=", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}

func (t *translator) atRelation() bool {
	return t.Peek(0).Class == source.Symbol && relations[t.Peek(0).Text] != ""
}

func (t *translator) unary(in *scope) *condition {
	defer t.Nest()()
	switch next := t.Peek(1); {
	case t.Peek(0).Is("!") || t.Peek(0).Is("not") && (next.Class != source.Symbol || next.Is("(") || next.Is("!")):
		t.Next()
		return &condition{operator: "not", parts: []*condition{t.unary(in)}}
	case t.Accept("("):
		c := t.condition(in)
		t.expect(")")
		return c
	}
	left, tests := t.term(in, func() bool { return !t.atRelation() && !t.Peek(0).Is(".") })
	if tests {
		return &condition{operator: "holds", left: left}
	}
	if !t.atRelation() {
		t.Expected("a comparison (== != < <= > >=)")
		t.b.Check(t.Err())
	}
	relation := relations[t.Next().Text]
	return t.comparison(left, relation, t.rightSide(in))
}

// rightSide is term, except that among nodes a variable stands for all its objects,
// and not for the one being tested.
func (t *translator) rightSide(in *scope) term {
	if first := t.Peek(0); in.kind == nodes && first.IsName() && t.variables[first.Text] != nil && t.Peek(1).Is(".") {
		other, member := t.variable(t.Next()), in.names.Fresh("other")
		t.Next()
		x, _ := t.term(&scope{other, in.names}, nil)
		body := x.body
		x.body = func() []ast.Term {
			return Substitute(append(Body(has(other, object)), body()...), ast.SubstMap{object: member})
		}
		x.place, x.span = nowhere, t.Since(first)
		return x
	}
	x, _ := t.term(in, nil)
	return x
}

// comparison checks the types, and gives a constant that of the other side.
func (t *translator) comparison(left term, relation string, right term) *condition {
	if left.literal != nil && right.literal == nil {
		return t.comparison(right, path.Mirrored(relation), left)
	}
	at, equality := left.span.To(right.span), relation == "=" || relation == "!="
	constant := func(l Literal) term {
		return term{span: right.span, literal: &l, body: right.body, value: l.Value, column: rules.Column{Type: l.Type}}
	}
	if right.literal != nil && left.isElement() && equality {
		// A constant beside a node or an arc is its key.
		var names []ast.Constant
		for _, typeName := range left.typeNames() {
			names = append(names, t.b.ElementsByKey(typeName, *right.literal)...)
		}
		return &condition{operator: map[string]string{"=": "in", "!=": "not in"}[relation], left: left, right: constant(Literal{Value: ast.List(names)})}
	}
	if right.literal != nil && !left.untyped {
		right = constant(right.literal.As(left.valueType()))
	}
	a, b := left.valueType(), right.valueType()
	if !a.Comparable(b) {
		t.b.Fail(at.Errorf("cannot compare %s (%s) with %s (%s)", left.span.Summary(), a, right.span.Summary(), b))
	} else if !equality && (a|b)&^(rules.Number|rules.Text) != 0 {
		t.b.Fail(at.Errorf("`%s` needs numbers or texts, and %s is neither", relation, left.span.Summary()))
	}
	return &condition{operator: relation, left: left, right: right}
}

// premises returns the ways in which an object O of s passes a condition.
func (t *translator) premises(s *set, c *condition) (ways path.Alternatives) {
	switch c.operator {
	case "and":
		ways = path.Always
		for _, p := range c.parts {
			part := t.premises(s, p)
			if len(part) > 1 {
				part = path.Alternatives{Body(t.passing(s, part))}
			}
			ways = path.Both(t.b, ways, part)
		}
		return ways
	case "or":
		for _, p := range c.parts {
			ways = append(ways, t.premises(s, p)...)
		}
		return ways
	case "not":
		return path.Alternatives{Body(Not(t.passing(s, t.premises(s, c.parts[0]))))}
	case "holds":
		return path.Alternatives{c.left.body()}
	}
	left := path.Value{Term: c.left.value, Body: c.left.body(), Type: c.left.valueType()}
	right := path.Value{Term: c.right.value, Body: c.right.body(), Type: c.right.valueType()}
	switch {
	case c.operator == "in" || c.operator == "not in":
		return path.Compare(left, "in", right, c.operator != "in")
	case c.left.untyped || c.right.untyped:
		return compareUntyped(left, c.operator, right, c.right.literal)
	}
	return path.Compare(left, c.operator, right, false)
}

// compareUntyped compares a function's result, whose type shows only as it runs. A
// quoted constant is a text beside a text, and otherwise what it can be read as.
func compareUntyped(left path.Value, relation string, right path.Value, constant *Literal) path.Alternatives {
	if constant == nil {
		if (left.Type|right.Type)&rules.Number != 0 {
			left.Type = rules.Number
		}
		return path.Compare(left, relation, right, false)
	}
	var ways path.Alternatives
	if typed := constant.As(rules.Number).As(rules.Bool); typed.Type != constant.Type {
		isText, text := ast.NewAtom(":string:contains", left.Term, ast.String("")), left
		text.Body, left.Body = append(slices.Clip(left.Body), isText), append(slices.Clip(left.Body), Not(isText))
		ways, right = path.Compare(text, relation, right, false), path.Value{Term: typed.Value, Type: typed.Type}
	}
	return append(ways, compareUntyped(left, relation, right, nil)...)
}

// passing returns the atom that an object of s passes one of some bodies.
func (t *translator) passing(s *set, ways path.Alternatives) ast.Atom {
	return ast.NewAtom(t.derive("passing", path.Both(t.b, path.Alternatives{Body(has(s, object))}, ways)...)(), object)
}

func (t *translator) selection(s *set, c *condition) *set {
	conjuncts := []*condition{c}
	if c.operator == "and" {
		conjuncts = c.parts
	}
	if s.kind == paths {
		// What an automaton can test goes first, so that fewer paths are listed, or none.
		s = t.selectWalks(s, slices.DeleteFunc(slices.Clone(conjuncts), func(c *condition) bool { return !c.isRegular() }))
		if conjuncts = slices.DeleteFunc(slices.Clone(conjuncts), (*condition).isRegular); len(conjuncts) == 0 {
			return s
		}
	}
	objects := t.derive("selected", path.Both(t.b, path.Alternatives{Body(has(s, object))}, t.premises(s, &condition{operator: "and", parts: conjuncts}))...)
	if s.kind == paths {
		return t.fromList(s, objects)
	}
	out := *s
	out.objects = objects
	return &out
}

func (x term) ranges() bool { return x.place == atNodes || x.place == atArcs }

func (c *condition) isRegular() bool {
	if c.parts != nil {
		return !slices.ContainsFunc(c.parts, func(p *condition) bool { return !p.isRegular() })
	}
	known := func(x term) bool { return x.literal != nil || x.place > wholePath }
	// A quantifier sees one round, and no measure of the whole.
	fits := func(x, other term) bool { return !x.ranges() || !other.ranges() && other.place != pathLength }
	return known(c.left) && (c.operator == "holds" || known(c.right) && fits(c.left, c.right) && fits(c.right, c.left))
}

// longest returns the bound if the condition is one on the length, and else -1.
func (c *condition) longest() int {
	if c.parts != nil || c.left.place != pathLength || c.right.literal == nil || c.right.literal.Type != rules.Int {
		return -1
	}
	n := int(max(0, min(c.right.literal.Value.NumValue, math.MaxInt32)))
	return map[string]int{"<=": n + 1, "<": max(n, 1)}[c.operator] - 1
}

func (t *translator) selectWalks(s *set, conjuncts []*condition) *set {
	out, longest := *s, s.longest
	conjuncts = slices.DeleteFunc(conjuncts, func(c *condition) bool {
		if n := c.longest(); n >= 0 && (longest < 0 || n < longest) {
			longest = n
		}
		return c.longest() >= 0
	})
	return t.withWalks(&out, longest, func(r reading) *path.Automaton {
		if len(conjuncts) == 0 || len(s.arcs) == 0 {
			return s.walks(r)
		}
		p := newPattern(s.arcs, t.b.Origin)
		cond := p.condition(&condition{operator: "and", parts: conjuncts})
		a := path.Match(t.b, path.Pattern{Walks: p.walks, Cond: cond, Mirrored: r.reversed}).Intersect(s.walks(r))
		return a.Measured(cond, r.plain, func(a *path.Automaton) *path.Automaton { return a.Restrict(Trail) }).Outputs()
	})
}

// A pattern is the expression for any path: Source arc (node arc)* Sink.
type pattern struct {
	walks                        [][]*path.Item
	source, firstArc, star, sink *path.Item
}

func newPattern(arcs []path.Arc, at source.Span) *pattern {
	node := func(name string) *path.Item {
		return &path.Item{Choices: []*path.Element{{Name: name, Span: at}}, Span: at}
	}
	arc := &path.Item{Span: at}
	for _, a := range arcs {
		arc.Choices = append(arc.Choices, &path.Element{Name: a.Type, Type: a.Type, Edge: true, Backward: a.Backward, Span: at})
	}
	walks := path.Number([]*path.Item{node("Source"), arc, {Body: []*path.Item{node("node"), arc}, Max: -1, Span: at}, node("Sink")})
	return &pattern{walks, walks[0][0], walks[0][1], walks[0][2], walks[0][3]}
}

func (p *pattern) condition(c *condition) *path.Cond {
	var parts []*path.Cond
	for _, part := range c.parts {
		parts = append(parts, p.condition(part))
	}
	switch c.operator {
	case "and":
		return path.And(parts...)
	case "or":
		return path.Or(parts...)
	case "not":
		return parts[0].Negation()
	case "holds":
		return p.some(c.left, func(path.Operand) *path.Cond { return path.True })
	}
	return p.some(c.left, func(a path.Operand) *path.Cond {
		return p.some(c.right, func(b path.Operand) *path.Cond {
			if c.operator == "not in" {
				return path.And(path.Test(a, "=", a), path.Test(a, "in", b).Negation()) // the first asks that there be an a
			}
			return path.Test(a, c.operator, b)
		})
	})
}

// some returns the condition that one of a term's values passes a test.
func (p *pattern) some(x term, test func(path.Operand) *path.Cond) *path.Cond {
	at := func(item *path.Item) *path.Cond {
		i := slices.IndexFunc(item.Choices, func(e *path.Element) bool { return !e.Edge || e.Type == x.along })
		if i < 0 {
			return path.False
		}
		element := path.Operand{Element: item.Choices[i], Type: rules.Name}
		conds := []*path.Cond{test(path.Operand{Element: element.Element, Attribute: x.attribute, Type: x.valueType()})}
		for _, filter := range x.filters {
			conds = append(conds, path.Holds(filter, element))
		}
		return path.And(conds...)
	}
	switch x.place {
	case atSource:
		return at(p.source)
	case atSink:
		return at(p.sink)
	case atNodes:
		return path.Or(at(p.source), path.Exists(p.star, at(p.star.Body[0])), at(p.sink))
	case atArcs:
		return path.Or(at(p.firstArc), path.Exists(p.star, at(p.star.Body[1])))
	case pathLength:
		return test(path.Operand{Measure: length, Type: rules.Int})
	}
	return test(path.Operand{Constant: x.literal.Value, Type: x.literal.Type})
}
