package path

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// An Item of a walk expression is a choice of elements, or a repeated sequence.
type Item struct {
	Choices  []*Element
	Body     []*Item
	Min, Max int // Max is -1 for no bound
	Span     source.Span

	// Set by Number.
	Parent *Item // the repetition around it, or nil
	Track  int   // the number of its walk
	Place  int   // the position in that walk of the outermost item around it
	id     int
}

// An Element is a node or an edge of some type, under some name. A node without a
// type is any node, and must have an edge beside it.
type Element struct {
	Name, Type string
	Edge       bool
	Backward   bool
	Span       source.Span
	Item       *Item // set by Number
}

// Number returns a copy of the walks of a hyperwalk expression, in which each
// item knows its place.
func Number(walks ...[]*Item) [][]*Item {
	id := 0
	var number func(items []*Item, parent *Item, track int) []*Item
	number = func(items []*Item, parent *Item, track int) []*Item {
		var out []*Item
		for place, original := range items {
			id++
			item := &Item{Min: original.Min, Max: original.Max, Span: original.Span, Parent: parent, Track: track, Place: place, id: id}
			if parent != nil {
				item.Place = parent.Place
			}
			for _, e := range original.Choices {
				item.Choices = append(item.Choices, &Element{e.Name, e.Type, e.Edge, e.Backward, e.Span, item})
			}
			item.Body = number(original.Body, item, track)
			out = append(out, item)
		}
		return out
	}
	var numbered [][]*Item
	for track, items := range walks {
		numbered = append(numbered, number(items, nil, track))
	}
	return numbered
}

// Elements returns the elements of some items, those under repetitions too.
func Elements(items []*Item) []*Element {
	var all []*Element
	for _, item := range items {
		all = append(append(all, item.Choices...), Elements(item.Body)...)
	}
	return all
}

// Inside reports whether the item is under a repetition. Every item is under nil.
func (i *Item) Inside(repetition *Item) bool {
	for i != nil && i.Parent != repetition {
		i = i.Parent
	}
	return i != nil
}

// An Operand is a constant, a measure of a walk, or an element or its attribute.
type Operand struct {
	Constant  ast.Constant
	Measure   *Measure
	Element   *Element
	Attribute *Attribute
	Type      rules.Type

	shared string // names a node that two walks share, in place of Element
}

// Key identifies the operand among an automaton's outputs.
func (o Operand) Key() string {
	switch {
	case o.shared != "":
		return o.shared
	case o.Measure != nil:
		return o.Measure.Key()
	case o.Element == nil:
		return fmt.Sprintf("%d:%s", o.Constant.Type, o.Constant)
	case o.Attribute == nil:
		return fmt.Sprintf("%04d%q", o.Element.Item.id, o.Element.Name)
	}
	return fmt.Sprintf("%04d%q.%s", o.Element.Item.id, o.Element.Name, o.Attribute.Predicate)
}

func (o Operand) register() register {
	if o.Attribute != nil {
		return register{key: o.Key(), name: o.Element.Name + " " + o.Attribute.Name}
	}
	return register{key: o.Key(), name: o.Element.Name}
}

// mayBeMissing reports whether a walk can have no value for the operand.
func (o Operand) mayBeMissing() bool {
	if o.Measure != nil {
		return o.Measure.Function == "min" || o.Measure.Function == "max"
	}
	return o.Attribute != nil && o.Attribute.Partial ||
		o.Element != nil && slices.ContainsFunc(o.Element.Item.Choices, func(e *Element) bool { return e.Name != o.Element.Name })
}

// A Cond is a condition with its negations pushed down to the tests.
type Cond struct {
	kind  condKind
	parts []*Cond
	star  *Item // of a quantifier

	relation  string // of a test: a comparison, "like", "in" or "holds"
	predicate string
	negated   bool
	operands  []Operand
	sole      bool // of meets: there is one node that could

	key string // equal for equal conditions
}

type condKind int

const (
	allOf condKind = iota
	anyOf
	someRound
	everyRound
	test
	// The first of two walks picks one of its nodes of some name, and the second
	// must meet it. The operands are the shared node and an element of that name.
	picks
	meets
)

// The conditions that need no test.
var (
	True  = &Cond{kind: allOf, key: "&()"}
	False = &Cond{kind: anyOf, key: "|()"}
)

// And returns a conjunction.
func And(parts ...*Cond) *Cond { return connect(allOf, True, False, parts) }

// Or returns a disjunction.
func Or(parts ...*Cond) *Cond { return connect(anyOf, False, True, parts) }

// connect normalises, so that an automaton that has conditions as states is finite.
func connect(kind condKind, neutral, deciding *Cond, parts []*Cond) *Cond {
	var flat []*Cond
	for _, p := range parts {
		if p == deciding {
			return deciding
		} else if p.kind == kind {
			flat = append(flat, p.parts...)
		} else {
			flat = append(flat, p)
		}
	}
	slices.SortFunc(flat, func(a, b *Cond) int { return strings.Compare(a.key, b.key) })
	flat = slices.CompactFunc(flat, func(a, b *Cond) bool { return a.key == b.key })
	switch len(flat) {
	case 0:
		return neutral
	case 1:
		return flat[0]
	}
	keys := make([]string, len(flat))
	for i, p := range flat {
		keys[i] = p.key
	}
	return &Cond{kind: kind, parts: flat, key: neutral.key[:2] + strings.Join(keys, ",") + ")"}
}

// Exists holds if the condition does in some round of a repetition.
func Exists(star *Item, c *Cond) *Cond { return quantify(someRound, star, c) }

// Forall holds if the condition does in every round.
func Forall(star *Item, c *Cond) *Cond { return quantify(everyRound, star, c) }

func quantify(kind condKind, star *Item, c *Cond) *Cond {
	return &Cond{kind: kind, star: star, parts: []*Cond{c}, key: fmt.Sprintf("q%d.%d(%s)", kind, star.id, c.key)}
}

// Test compares two operands by =, !=, <, <=, >, >=, like, or in with a list.
func Test(a Operand, relation string, b Operand) *Cond {
	return (&Cond{kind: test, relation: relation, operands: []Operand{a, b}}).keyed()
}

// Holds asks a predicate about some operands.
func Holds(predicate string, operands ...Operand) *Cond {
	return (&Cond{kind: test, relation: "holds", predicate: predicate, operands: operands}).keyed()
}

func (c *Cond) keyed() *Cond {
	c.key = ""
	for _, o := range c.operands {
		c.key += o.Key() + " "
	}
	c.key += fmt.Sprint(c.kind, c.relation, c.predicate, c.negated)
	return c
}

// Negation returns the opposite condition.
func (c *Cond) Negation() *Cond {
	var parts []*Cond
	for _, p := range c.parts {
		parts = append(parts, p.Negation())
	}
	switch c.kind {
	case allOf:
		return Or(parts...)
	case anyOf:
		return And(parts...)
	case someRound:
		return Forall(c.star, parts[0])
	case everyRound:
		return Exists(c.star, parts[0])
	}
	opposite := *c
	opposite.negated = !c.negated
	return opposite.keyed()
}

func (c *Cond) connects() bool { return c.kind == allOf || c.kind == anyOf }

func (c *Cond) with(parts []*Cond) *Cond {
	if c.kind == allOf {
		return And(parts...)
	}
	return Or(parts...)
}

// rewrite replaces the tests and quantifiers that are under no quantifier.
func (c *Cond) rewrite(replace func(*Cond) *Cond) *Cond {
	if !c.connects() {
		return replace(c)
	}
	parts, changed := make([]*Cond, len(c.parts)), false
	for i, p := range c.parts {
		parts[i] = p.rewrite(replace)
		changed = changed || parts[i] != p
	}
	if !changed {
		return c
	}
	return c.with(parts)
}

// exposed returns the tests and quantifiers that are under no quantifier.
func (c *Cond) exposed() (leaves []*Cond) {
	c.rewrite(func(leaf *Cond) *Cond {
		leaves = append(leaves, leaf)
		return leaf
	})
	return leaves
}

func (c *Cond) conjuncts() []*Cond {
	if c.kind == allOf {
		return c.parts
	}
	return []*Cond{c}
}

// free returns the operands, except those that a quantifier has anew in each round.
func (c *Cond) free() []Operand {
	if c.kind == picks || c.kind == meets {
		return c.operands[:1]
	}
	operands := slices.Clone(c.operands)
	for _, p := range c.parts {
		for _, o := range p.free() {
			if c.star == nil || o.Element == nil || !o.Element.Item.Inside(c.star) {
				operands = append(operands, o)
			}
		}
	}
	return operands
}

// Selectivity rates how much the condition by itself narrows down one item: 2 for
// an equality with a constant, 1 for another test, 0 for none.
func (c *Cond) Selectivity(item *Item) (rating int) {
	for _, part := range c.about(item).conjuncts() {
		if rating = max(rating, 1); !part.negated && (part.relation == "=" || part.relation == "in") {
			rating = 2
		}
	}
	return rating
}

// about returns the conjuncts that test nothing but one item.
func (c *Cond) about(item *Item) *Cond {
	return And(slices.DeleteFunc(slices.Clone(c.conjuncts()), func(part *Cond) bool { return !part.isAbout(item) })...)
}

func (c *Cond) isAbout(item *Item) (mentions bool) {
	for _, leaf := range c.exposed() {
		for _, o := range leaf.operands {
			if o.Measure != nil || o.Element != nil && o.Element.Item != item {
				return false
			}
			mentions = mentions || o.Element != nil
		}
		if leaf.kind != test {
			return false
		}
	}
	return mentions
}

// Sharing returns the condition that every two walks share a node of each name
// that both have.
func Sharing(walks [][]*Item) *Cond {
	var conds []*Cond
	byName := map[string][][]*Element{}
	var names []string
	for track, walk := range walks {
		for _, e := range Elements(walk) {
			if !e.Edge && byName[e.Name] == nil {
				byName[e.Name], names = make([][]*Element, len(walks)), append(names, e.Name)
			}
			if !e.Edge {
				byName[e.Name][track] = append(byName[e.Name][track], e)
			}
		}
	}
	sole := func(occurrences []*Element) bool { return len(occurrences) == 1 && occurrences[0].Item.Parent == nil }
	for _, name := range names {
		tracks := slices.DeleteFunc(byName[name], func(occurrences []*Element) bool { return occurrences == nil })
		for i, first := range tracks {
			if sole(first) && slices.ContainsFunc(tracks[:i], sole) {
				continue // it is the same node as that one
			}
			for j, second := range tracks[i+1:] {
				node := Operand{Element: first[0], Type: rules.Name}
				if !sole(first) {
					node.shared = fmt.Sprintf("shared %q %d %d", name, i, j)
					conds = append(conds, (&Cond{kind: picks, operands: []Operand{node, {Element: first[0]}}}).keyed())
				}
				conds = append(conds, (&Cond{kind: meets, sole: sole(second), operands: []Operand{node, {Element: second[0]}}}).keyed())
			}
		}
	}
	return And(conds...)
}
