package gram

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
)

// neighbours records which elements of a walk expression can follow each other.
type neighbours struct {
	before, after map[*path.Item][]*path.Item
}

// link visits a sequence that comes after some items, and returns those that can
// be the last. The nil item is the beginning of the walk.
func (n neighbours) link(items, last []*path.Item) []*path.Item {
	for _, item := range items {
		if item.Choices != nil {
			n.follow(last, item)
			last = []*path.Item{item}
			continue
		}
		ends := n.link(item.Body, last)
		if item.Max < 0 || item.Max > 1 {
			for _, first := range firstOf(item.Body) {
				n.follow(ends, first)
			}
		}
		if item.Min == 0 {
			ends = append(slices.Clip(ends), slices.DeleteFunc(slices.Clone(last), func(i *path.Item) bool { return slices.Contains(ends, i) })...)
		}
		last = ends
	}
	return last
}

func (n neighbours) follow(last []*path.Item, next *path.Item) {
	for _, item := range last {
		if !slices.Contains(n.before[next], item) {
			n.before[next], n.after[item] = append(n.before[next], item), append(n.after[item], next)
		}
	}
}

func firstOf(items []*path.Item) (first []*path.Item) {
	for _, item := range items {
		if item.Choices != nil {
			return append(first, item)
		}
		if first = append(first, firstOf(item.Body)...); !canBeEmpty(item) {
			break
		}
	}
	return first
}

func canBeEmpty(item *path.Item) bool {
	return item.Choices == nil && (item.Min == 0 || !slices.ContainsFunc(item.Body, func(i *path.Item) bool { return !canBeEmpty(i) }))
}

func isNode(item *path.Item) bool { return item != nil && item.Choices != nil && !item.Choices[0].Edge }

// checkWalk checks that nodes and edges alternate, and that the schema has every step.
func (p *parser) checkWalk(walk []*path.Item) {
	n := neighbours{map[*path.Item][]*path.Item{}, map[*path.Item][]*path.Item{}}
	last := n.link(walk, []*path.Item{nil})
	elements := path.Elements(walk)
	const rule = "a walk is nodes and edges by turns, and begins and ends with a node"
	for _, e := range elements {
		for _, before := range n.before[e.Item] {
			if before == nil && e.Edge {
				p.Fail(e.Span.Errorf("a walk cannot begin with the edge %s", e.Name).Hintf(rule))
			} else if before != nil && isNode(before) != e.Edge {
				p.Fail(e.Span.Errorf("%s cannot follow %s, since both are %s", e.Name, before.Choices[0].Name, map[bool]string{true: "edges", false: "nodes"}[e.Edge]).Hintf(rule))
			}
		}
	}
	for _, item := range last {
		if item == nil {
			p.Fail(walk[0].Span.Errorf("this walk expression can be empty").Hintf(rule))
		} else if !isNode(item) {
			p.Fail(item.Span.Errorf("a walk cannot end with the edge %s", item.Choices[0].Name).Hintf(rule))
		}
	}
	for _, e := range elements {
		if e.Edge && p.Err() == nil {
			p.checkSteps(e, n.before[e.Item], n.after[e.Item])
		}
	}
}

// checkSteps checks that an edge fits between some of its neighbours, and that it
// or an alternative fits between any.
func (p *parser) checkSteps(edge *path.Element, before, after []*path.Item) {
	fitsSome := false
	for _, from := range before {
		for _, to := range after {
			fits := func(e *path.Element) bool { return p.hasStep(from.Choices[0].Type, e, to.Choices[0].Type) }
			if fitsSome = fitsSome || fits(edge); !slices.ContainsFunc(edge.Item.Choices, fits) {
				p.noSuchStep(from.Choices[0].Type, edge, to.Choices[0].Type)
			}
		}
	}
	if !fitsSome {
		p.noSuchStep(before[0].Choices[0].Type, edge, after[0].Choices[0].Type)
	}
}

func (p *parser) hasStep(from string, edge *path.Element, to string) bool {
	if edge.Backward {
		from, to = to, from
	}
	return slices.ContainsFunc(p.graph.Edges, func(e rules.EdgeType) bool {
		return e.Name == edge.Type && p.graph.Overlap(from, e.From) && p.graph.Overlap(to, e.To)
	})
}

func (p *parser) noSuchStep(from string, edge *path.Element, to string) {
	opposite := &path.Element{Name: edge.Name, Type: edge.Type, Backward: !edge.Backward}
	text := func(e *path.Element) string {
		return fmt.Sprintf("%s %s %s", from, format([]*path.Item{{Choices: []*path.Element{e}}}), to)
	}
	err := edge.Span.Errorf("the schema has no step `%s`", text(edge))
	if p.hasStep(from, opposite, to) {
		p.Fail(err.Hintf("did you mean `%s`?", text(opposite)))
		return
	}
	var ends []string
	for _, e := range p.graph.Edges {
		if e.Name == edge.Type {
			ends = append(ends, "from "+e.From+" to "+e.To)
		}
	}
	p.Fail(err.Hintf("%s goes %s", edge.Type, strings.Join(ends, ", ")))
}
