package contexts

import (
	"fmt"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A cond is a connective with its parts, a relation of a term to another or to a
// constant, or the demand that some terms be defined. Equal ones are one.
type cond struct {
	id       int
	operator string
	parts    []*cond
	terms    []*term
	constant *Literal
	at       []*term // the element that it tests; all its terms are built on these
	span     source.Span
}

func (t *translator) newCond(c *cond) *cond {
	key := fmt.Sprint(c.operator, ids(c.terms), ids(c.at))
	for _, part := range c.parts {
		key += fmt.Sprint(" ", part.id)
	}
	if c.constant != nil {
		key += fmt.Sprint(c.constant.Type, c.constant.Value)
	}
	if t.conds[key] == nil {
		c.id, t.conds[key] = len(t.conds), c
	}
	return t.conds[key]
}

func (t *translator) restrict(f *function, e *expr) {
	if slices.ContainsFunc(f.inputs, func(x *term) bool { return !x.isInput() }) {
		t.noteRewrite("restriction propagation rule: `{%s}` is tested on the source, through `%s`", e.parts[1].span.Summary(), pairing(f.inputs))
	}
	f.conds = union(f.conds, []*cond{t.condition(e.parts[1], e.parts[0], f)})
}

// condition translates a condition on the source of f, which is the expression of.
func (t *translator) condition(e, of *expr, f *function) *cond {
	c := &cond{operator: e.operator, at: f.inputs, span: e.span}
	if e.operator == "and" || e.operator == "or" || e.operator == "not" {
		for _, part := range e.parts {
			c.parts = append(c.parts, t.condition(part, of, f))
		}
		return t.newCond(c)
	}
	// What has no value makes the test false.
	needed := &function{}
	var sides [][]*term
	for _, part := range e.parts {
		var side *function
		switch part.operator {
		case "constant":
			side = &function{}
		case "summary":
			side = &function{}
			t.applyEdge(side, part, t.summary(part, of, f))
		default:
			side = t.apply(part, f.inputs, f)
		}
		needed.include(side)
		sides = append(sides, side.outputs)
	}
	c.operator, c.parts = "and", append(slices.Clone(needed.conds), t.newCond(&cond{operator: "defined", terms: needed.applied, at: f.inputs}))
	if e.operator != "defined" {
		c.parts = append(c.parts, t.comparison(e, sides[0], sides[1], f.inputs))
	}
	return t.newCond(c)
}

func (t *translator) comparison(e *expr, left, right, at []*term) *cond {
	relation, first, second := e.operator, e.parts[0], e.parts[1]
	if first.operator == "constant" {
		relation = path.Mirrored(relation)
		left, right, first, second = right, left, second, first
	}
	ordered := relation != "=" && relation != "!="
	if matched, rest, ok := t.match(nodesOf(left), right); ok && len(rest) == 0 {
		right = matched
	}
	switch isConstant := second.operator == "constant"; {
	case first.operator == "constant":
		t.b.Fail(e.span.Errorf("this compares two constants"))
	case len(left) != 1 && (ordered || isConstant) || !isConstant && len(left) != len(right):
		panic(mismatch{e.span.Errorf("cannot compare %s with `%s` by %s", product(nodesOf(left)), second.span.Summary(), e.operator)})
	}
	whole := &cond{operator: map[bool]string{true: "or", false: "and"}[relation == "!="], at: at}
	for i, x := range left {
		c := &cond{operator: relation, terms: []*term{x}, at: at}
		var other rules.Type
		switch {
		case second.operator != "constant":
			c.terms, other = append(c.terms, right[i]), right[i].valueType()
			if x.node.inGraph && right[i].node.inGraph && !t.graph.Overlap(x.node.name, right[i].node.name) {
				panic(mismatch{e.span.Errorf("no %s is a %s", x.node.name, right[i].node.name)})
			}
		case x.node.inGraph:
			// A constant beside a node is its key.
			c.operator, c.constant = map[string]string{"=": "in", "!=": "not in"}[relation], &Literal{Value: ast.List(t.b.ElementsByKey(x.node.name, second.constant))}
		default:
			c.constant = new(second.constant.As(x.valueType()))
			other = c.constant.Type
		}
		if !x.valueType().Comparable(other) {
			panic(mismatch{e.span.Errorf("cannot compare `%s` (%s) with `%s` (%s)", first.span.Summary(), x.valueType(), second.span.Summary(), other)})
		} else if ordered && (x.valueType()|other)&^(rules.Number|rules.Text) != 0 {
			panic(mismatch{e.span.Errorf("`%s` needs numbers or texts, and the values of %s are neither", e.operator, x.node.name)})
		}
		whole.parts = append(whole.parts, t.newCond(c))
	}
	if len(whole.parts) == 1 {
		return whole.parts[0]
	}
	return t.newCond(whole)
}

// require adds the premises of a condition.
func (r *rule) require(c *cond) {
	switch c.operator {
	case "and":
		for _, part := range c.parts {
			r.require(part)
		}
	case "defined":
		r.bind(c.terms...)
	case "not":
		r.add(Not(r.passing(c.at, c.parts, nil)))
	case "or":
		r.add(r.passing(c.at, c.parts, nil))
	default:
		if ways := r.compare(c); len(ways) == 1 {
			r.add(ways[0]...)
		} else {
			r.add(r.passing(c.at, slices.Repeat([]*cond{c}, len(ways)), func(own *rule, way int) { own.add(own.compare(c)[way]...) }))
		}
	}
}

func (r *rule) compare(c *cond) path.Alternatives {
	values := r.bind(c.terms...)
	left := path.Value{Term: values[0], Type: c.terms[0].valueType()}
	var right path.Value
	if c.constant != nil {
		right = path.Value{Term: c.constant.Value, Type: c.constant.Type}
	} else {
		right = path.Value{Term: values[1], Type: c.terms[1].valueType()}
	}
	if c.operator == "not in" {
		return path.Compare(left, "in", right, true)
	}
	return path.Compare(left, c.operator, right, false)
}

// passing returns the atom that some terms pass one of some conditions. Its rules
// range over a simple node's values, but over a product only as far as the source
// leads there.
func (r *rule) passing(at []*term, alternatives []*cond, require func(own *rule, way int)) ast.Atom {
	var bodies [][]ast.Term
	var head []ast.BaseTerm
	for way, c := range alternatives {
		own := r.newRule()
		if len(at) == 1 && !at[0].node.computed {
			own.variable(at[0])
			own.free = append(own.free, at[0])
		}
		if head = own.bind(at...); require == nil {
			own.require(c)
		} else {
			require(own, way)
		}
		bodies = append(bodies, own.body())
	}
	return ast.NewAtom(r.b.Helper("passes", "What passes a restriction.", head, bodies...), r.bind(at...)...)
}
