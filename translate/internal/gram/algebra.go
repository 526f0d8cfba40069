// Package gram translates the hyperwalk algebra of Amann and Scholl, "Gram: A
// Graph Data Model and Query Language".
//
// Every value of the algebra is a set: the hyperwalks that satisfy an expression
// and that an automaton of package path accepts. Selection and renaming match the
// expression, with its condition, beside the automaton of their source. Join
// reads one operand's walks after the other's, and matching their sum then sees
// to the shared nodes. Union, intersection, difference, projection and the
// concatenation of single walks are operations on automata. The rest, namely
// concatenating sums, reordering walks, and `limit` in an operand, lists the
// hyperwalks in rules and spells the result as an automaton again.
package gram

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/translate/internal/path"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// Translate adds a program's rules and answers to b.
func Translate(b *target.Builder, file *source.File) {
	c := &compiler{b: b, sets: map[setKey]set{}}
	queries := parse(b, file)
	names := make([]string, len(queries))
	for i := range queries {
		names[i] = b.Fresh("answer")
	}
	for i, q := range queries {
		b.Finish(c.answer(q, names[i]))
	}
}

type compiler struct {
	b     *target.Builder
	sets  map[setKey]set
	depth int
}

type setKey struct {
	*operand
	plain bool
}

// A set is the hyperwalks that satisfy an expression and pass a filter.
type set struct {
	*expression
	filter *path.Automaton // nil lets all pass
	exact  bool            // whether all that pass satisfy the expression
	guards []target.Guard  // that its rules need
}

// automaton returns the automaton of exactly the set.
func (c *compiler) automaton(s set) *path.Automaton {
	if s.exact {
		return s.filter
	}
	a := path.Match(c.b, path.Pattern{Walks: s.walks, Cond: path.True})
	if s.filter != nil {
		a = a.Intersect(s.filter)
	}
	return a
}

// set translates an operand, once however often a variable brings it up. If plain,
// it is going to be complemented, and should have no registers if it can.
func (c *compiler) set(o *operand, plain bool) set {
	s, done := c.sets[setKey{o, plain}]
	if !done {
		origin, guards := c.b.Origin, c.b.Guards
		if c.depth++; c.depth > source.MaxNesting {
			c.b.Fail(o.span.TooDeep())
		}
		c.b.Origin, c.b.Guards = o.span, nil
		s = c.operator(o, plain)
		s.guards, c.b.Origin, c.b.Guards = c.b.Guards, origin, guards
		c.sets[setKey{o, plain}] = s
		c.depth--
	}
	for _, g := range s.guards {
		if !slices.Contains(c.b.Guards, g) {
			c.b.Guards = append(c.b.Guards, g)
		}
	}
	return s
}

func (c *compiler) operator(o *operand, plain bool) set {
	switch {
	case o.query != nil:
		return c.subquery(o.query, plain)
	case o.operator == "":
		return set{expression: o.expression}
	}
	left := c.set(o.arguments[0], plain)
	if o.operator == "rename" {
		return c.rename(left, o.expression)
	}
	right := c.set(o.arguments[1], plain || o.operator == "except")
	switch o.operator {
	case "join":
		sum := c.sum(slices.Concat(left.walks, right.walks), o.span)
		if left.filter == nil && right.filter == nil {
			return set{expression: sum}
		}
		return set{expression: sum, filter: c.automaton(left).Then(c.automaton(right))}
	case "concat":
		return c.concat(left, right, o.span)
	}
	result := left.expression
	if !left.covers(c.b, right.expression) {
		if !right.covers(c.b, left.expression) {
			c.b.Fail(o.span.Errorf("the operands of `%s` must satisfy the same expression, but one has `%s` and the other `%s`", o.operator, left.expression, right.expression).
				Hintf("project or rename one of them, or select both from one expression"))
		}
		if o.operator == "union" {
			result = right.expression
		}
	}
	combine := map[string]func(a, b *path.Automaton) *path.Automaton{
		"union": (*path.Automaton).Union, "intersect": (*path.Automaton).Intersect,
		"except": func(a, b *path.Automaton) *path.Automaton { return a.Except(b, target.Unrestricted) },
	}[o.operator]
	return set{expression: result, filter: combine(c.automaton(left), c.automaton(right)), exact: true}
}

func (c *compiler) sum(walks [][]*path.Item, at source.Span) *expression {
	if len(walks) > maxWalks {
		c.b.Fail(at.Errorf("the result has more than the limit of %d walks", maxWalks).WithKind(source.Limit))
	}
	e := &expression{path.Number(walks...), at}
	if err := e.checkConnected(); err != nil {
		c.b.Fail(err)
	}
	return e
}

func (c *compiler) rename(s set, to *expression) set {
	if !slices.EqualFunc(s.walks, to.walks, func(a, b []*path.Item) bool { return sameShape(a, b, sameType) }) {
		c.b.Fail(to.span.Errorf("this is no renaming of `%s`: only the names may differ, and not their types (Definition 4.1)", s.expression))
	}
	if len(s.walks) == 1 {
		return set{expression: to, filter: s.filter, exact: s.exact}
	}
	return set{expression: to, filter: c.automaton(s)}
}

func (c *compiler) concat(left, right set, at source.Span) set {
	var walks [][]*path.Item
	var pairs [][2]int
	for i, first := range left.walks {
		for j, second := range right.walks {
			if end := first[len(first)-1]; isNode(end) && isNode(second[0]) && sameName(end.Choices[0], second[0].Choices[0]) {
				walks, pairs = append(walks, slices.Concat(first, second[1:])), append(pairs, [2]int{i, j})
			}
		}
	}
	if walks == nil {
		c.b.Fail(at.Errorf("cannot concatenate: no walk of `%s` ends with a node type that a walk of `%s` begins with (Definition 4.8)", left.expression, right.expression).
			Hintf("the two must have the same name, and stand outside every star"))
	}
	result := set{expression: c.sum(walks, at)}
	a, b := c.automaton(left), c.automaton(right)
	if len(left.walks) == 1 && len(right.walks) == 1 {
		result.filter, result.exact = a.Concat(b), true
		return result
	}
	list := func(a *path.Automaton) ast.PredicateSym {
		a, keys := a.Listed(nil, 0, "an operand of `concat` with several walks has to be listed, but is infinite")
		return a.Rows(c.b.Fresh("operand"), keys...)
	}
	result.filter = path.Spell(c.b, path.Glue(c.b, list(a), list(b), pairs), a.Union(b).Arcs())
	return result
}
