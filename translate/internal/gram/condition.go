package gram

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// A scope gives names their meaning in an expression, within the rounds of a
// repetition or outside all.
type scope struct {
	b *target.Builder
	*expression
	star *path.Item
}

func (s scope) occurrences(name source.Token) []*path.Element {
	var found []*path.Element
	var known []string
	for _, e := range path.Elements(slices.Concat(s.walks...)) {
		// (e | ^e) is one occurrence.
		if known = append(known, e.Name); e.Name == name.Text && (found == nil || found[len(found)-1].Item != e.Item) {
			found = append(found, e)
		}
	}
	if found == nil {
		s.b.Fail(name.Span.Errorf("`%s` does not occur in `%s`", name.Text, source.Clip(s.String(), 100)).Suggest(name.Text, known))
	}
	return found
}

// element returns the occurrence of a name in the innermost round that has one.
func (s scope) element(name source.Token) *path.Element {
	all := s.occurrences(name)
	for star := s.star; ; star = star.Parent {
		here := slices.DeleteFunc(slices.Clone(all), func(e *path.Element) bool { return e.Item.Parent != star })
		// Sharing makes a walk's only node of some name the same as another walk's.
		forced := !slices.ContainsFunc(here, func(e *path.Element) bool {
			return e.Edge || slices.ContainsFunc(all, func(o *path.Element) bool { return o != e && o.Item.Track == e.Item.Track })
		})
		switch {
		case len(here) == 1, len(here) > 1 && forced:
			return here[0]
		case len(here) > 1:
			s.b.Fail(name.Span.Errorf("`%s` is ambiguous: it occurs %d times", name.Text, len(here)).
				Hintf("rename the occurrences, as in %[1]s_1 and %[1]s_2", here[0].Type))
		case star == nil:
			s.b.Fail(name.Span.Errorf("`%s` occurs only under a star, so it is no single node or edge here", name.Text).
				Hintf("test its rounds with exists(…) or forall(…), or take sum, min or max of an attribute"))
		}
	}
}

func (s scope) operand(t term) path.Operand {
	switch {
	case t.literal != nil:
		return path.Operand{Constant: t.literal.Value, Type: t.literal.Type}
	case t.function != "":
		m := s.measure(t)
		return path.Operand{Measure: m, Type: m.Type()}
	}
	o := path.Operand{Element: s.element(t.name), Type: rules.Name}
	if t.hasAttribute() {
		o.Attribute = s.b.Attribute(o.Element.Type, t.attribute)
		o.Type = o.Attribute.Type
	}
	return o
}

func (s scope) measure(t term) *path.Measure {
	if s.star != nil {
		s.b.Fail(t.span.Errorf("%s is a value of the whole walk, and cannot stand inside exists or forall", t.span.Summary()))
	}
	if t.function == "length" {
		if len(s.walks) > 1 {
			s.b.Fail(t.span.Errorf("length() counts the edges of a single walk, and this expression has %d walks", len(s.walks)).
				Hintf("bound the walk in a query of its own, and join that"))
		}
		return &path.Measure{Function: t.function}
	}
	all := s.occurrences(t.name)
	if all[0].Item.Track != all[len(all)-1].Item.Track {
		s.b.Fail(t.name.Span.Errorf("%s ranges over a single walk, and `%s` occurs in several", t.function, t.name.Text).
			Hintf("rename it in the others, as in %s_1", all[0].Type))
	}
	a := s.b.Attribute(all[0].Type, t.attribute)
	if t.function == "sum" && a.Type&^rules.Number != 0 || a.Type&rules.Bool != 0 {
		s.b.Fail(t.span.Errorf("%s needs numbers, but %s is %s", t.function, a.Where, a.Type))
	}
	return &path.Measure{Function: t.function, Name: t.name.Text, Attribute: a}
}

func (s scope) condition(c *condition) *path.Cond {
	if c == nil {
		return path.True
	}
	switch c.operator {
	case "and", "or":
		var parts []*path.Cond
		for _, p := range c.parts {
			parts = append(parts, s.condition(p))
		}
		if c.operator == "and" {
			return path.And(parts...)
		}
		return path.Or(parts...)
	case "not":
		return s.condition(c.parts[0]).Negation()
	case "exists", "forall":
		return s.quantifier(c)
	case "call":
		var operands []path.Operand
		for _, t := range c.terms {
			operands = append(operands, s.operand(t))
		}
		return path.Holds(s.b.Function(c.function, len(operands), false), operands...)
	case "in":
		return s.member(c)
	}
	return s.comparison(c.terms[0], c.operator, c.terms[1], c.span)
}

func (s scope) comparison(left term, relation string, right term, at source.Span) *path.Cond {
	a, b := s.operand(left), s.operand(right)
	equality := relation == "=" || relation == "!="
	if left.literal != nil && b.Type == rules.Name && equality {
		return s.comparison(right, relation, left, at)
	}
	if a.Type == rules.Name && right.literal != nil && equality {
		// A constant beside a node or an edge is its key.
		var is, isNot []*path.Cond
		for _, name := range s.b.ElementsByKey(a.Element.Type, *right.literal) {
			key := path.Operand{Constant: name, Type: rules.Name}
			is, isNot = append(is, path.Test(a, "=", key)), append(isNot, path.Test(a, "!=", key))
		}
		if relation == "=" {
			return path.Or(is...)
		}
		return path.And(isNot...)
	}
	if right.literal != nil && relation != "like" {
		b = s.operand(term{literal: new(right.literal.As(a.Type))})
	}
	if left.literal != nil {
		a = s.operand(term{literal: new(left.literal.As(b.Type))})
	}
	graph := s.b.Schema.Graph()
	switch {
	case !a.Type.Comparable(b.Type):
		s.b.Fail(at.Errorf("cannot compare %s with %s", describe(left, a), describe(right, b)).
			Hintf("a text goes in quotes and a number does not; `types:` in graph.yaml fixes the type of a column"))
	case relation == "like" && b.Type != rules.Text:
		s.b.Fail(at.Errorf("`like` needs texts, and not %s", describe(right, b)))
	case !equality && (a.Type|b.Type)&(rules.Name|rules.Bool) != 0:
		s.b.Fail(at.Errorf("`%s` needs numbers or texts, and not %s", relation, describe(left, a)))
	case a.Type == rules.Name && b.Type == rules.Name && a.Element.Type != b.Element.Type && !graph.Overlap(a.Element.Type, b.Element.Type):
		s.b.Fail(at.Errorf("a %s and a %s are never the same", a.Element.Type, b.Element.Type))
	}
	return path.Test(a, relation, b)
}

func describe(t term, o path.Operand) string {
	switch {
	case o.Attribute != nil:
		return t.span.Summary() + " (" + o.Type.String() + ", from " + o.Attribute.Where + ")"
	case o.Element != nil:
		return t.span.Summary() + " (a node or edge; name one of its attributes)"
	}
	return t.span.Summary() + " (" + o.Type.String() + ")"
}

func (s scope) member(c *condition) *path.Cond {
	subject := s.operand(c.terms[0])
	var equalities []*path.Cond
	var list []ast.Constant
	for _, t := range c.terms[1:] {
		equalities = append(equalities, s.comparison(c.terms[0], "=", t, t.span))
		list = append(list, t.literal.As(subject.Type).Value)
	}
	if subject.Type == rules.Name || subject.Type == rules.Number || c.terms[0].literal != nil {
		return path.Or(equalities...)
	}
	return path.Test(subject, "in", path.Operand{Constant: ast.List(list), Type: subject.Type})
}

// quantifier ranges over the rounds of every star that has the starred names in
// the condition. A star within other stars is reached through their rounds.
func (s scope) quantifier(c *condition) *path.Cond {
	var each []*path.Cond
	for _, star := range s.stars(c) {
		cond := scope{s.b, s.expression, star}.condition(c.parts[0])
		for ; star != s.star; star = star.Parent {
			if c.operator == "exists" {
				cond = path.Exists(star, cond)
			} else {
				cond = path.Forall(star, cond)
			}
		}
		each = append(each, cond)
	}
	if c.operator == "exists" {
		return path.Or(each...)
	}
	return path.And(each...)
}

func (s scope) stars(quantifier *condition) (stars []*path.Item) {
	own := s.starred(quantifier.parts[0], false)
	if own == nil {
		// As in the paper's ∃∃C: the names are in stars further in.
		for _, e := range slices.Concat(s.starred(quantifier.parts[0], true)...) {
			star := e.Item
			for star.Parent != s.star {
				star = star.Parent
			}
			if !slices.Contains(stars, star) {
				stars = append(stars, star)
			}
		}
		if stars == nil {
			s.b.Fail(quantifier.span.Errorf("%s has nothing to range over: no name in it occurs under a star%s", quantifier.operator,
				map[bool]string{true: " within this round"}[s.star != nil]))
		}
		return stars
	}
	for _, e := range slices.Concat(own...) {
		star := e.Item.Parent
		inRound := func(o *path.Element) bool { return e.Item.Inside(o.Item.Parent) }
		if !slices.Contains(stars, star) && !slices.ContainsFunc(own, func(name []*path.Element) bool { return !slices.ContainsFunc(name, inRound) }) {
			stars = append(stars, star)
		}
	}
	if stars == nil {
		s.b.Fail(quantifier.span.Errorf("the names in this %s are under different stars", quantifier.operator).
			Hintf("a quantifier looks at one round of one star; write one for each"))
	}
	return stars
}

// starred returns for each name in a condition its occurrences under stars within
// the scope, if it has any.
func (s scope) starred(c *condition, nested bool) (names [][]*path.Element) {
	if (c.operator == "exists" || c.operator == "forall") && !nested {
		return nil
	}
	for _, p := range c.parts {
		names = append(names, s.starred(p, nested)...)
	}
	for _, t := range c.terms {
		if !t.hasName() {
			continue
		}
		below := slices.DeleteFunc(s.occurrences(t.name), func(e *path.Element) bool { return e.Item.Parent == s.star || !e.Item.Inside(s.star) })
		if len(below) > 0 {
			names = append(names, below)
		}
	}
	return names
}
