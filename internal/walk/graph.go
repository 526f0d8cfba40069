// Package walk rebuilds hyperwalks from the steps of a product graph.
//
// The steps form an automaton whose words are the hyperwalks, but one hyperwalk
// may have many runs. So the listing follows sets of configurations, which it
// makes as it needs them; then each hyperwalk has one run, and comes once. To give
// the shortest first it searches depth first for each length in turn, and enters
// only sets from which the end is neither too far nor too near. That takes no
// memory for the walks already given. Counting adds up over the same sets.
package walk

import (
	"context"
	"math"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/translate"
)

// A Walk has one more node than it has edges.
type Walk struct {
	Nodes []index.Value
	Edges []Edge
}

// An Edge is an edge as a walk takes it.
type Edge struct {
	Name     index.Value
	Backward bool
}

// FromList reads a walk that rules have listed, reusing the memory of w.
func FromList(d *index.Dict, list index.Value, w *Walk) {
	w.Nodes, w.Edges = w.Nodes[:0], w.Edges[:0]
	for list != index.EmptyList {
		var v index.Value
		switch v, list = d.Split(list); {
		case len(w.Nodes) == len(w.Edges):
			w.Nodes = append(w.Nodes, v)
		case d.Kind(v) == index.List:
			v, _ = d.Split(v)
			w.Edges = append(w.Edges, Edge{v, true})
		default:
			w.Edges = append(w.Edges, Edge{v, false})
		}
	}
}

// A Subgraph is some nodes, and some edges between them, each as a walk.
type Subgraph struct {
	Nodes []index.Value
	Arcs  []Walk
}

// SubgraphOf reads a graph that rules have made.
func SubgraphOf(d *index.Dict, v index.Value) Subgraph {
	nodes, arcs := d.Split(v)
	g := Subgraph{Nodes: d.AppendElements(nil, nodes)}
	for _, arc := range d.AppendElements(nil, arcs) {
		parts := d.AppendElements(nil, arc)
		g.Arcs = append(g.Arcs, Walk{Nodes: parts[1:], Edges: []Edge{{Name: parts[0]}}})
	}
	return g
}

// The kinds of symbols, in the order in which they are listed.
type kind uint8

const (
	ends kind = iota
	begins
	forward
	backward
)

// A symbol is one letter of a hyperwalk: a first node, an edge with the node that
// it leads to, or the end of a walk.
type symbol struct {
	kind       kind
	edge, node index.Value
}

func (s symbol) length() int32 {
	if s.kind >= forward {
		return 1
	}
	return 0
}

type transition struct {
	symbol
	from, to int32
}

// A Graph is an automaton over the configurations of a product graph. It does not
// change, so it can be listed and counted by several goroutines.
type Graph struct {
	dict        *index.Dict
	restriction translate.Restriction
	tracks      []int

	transitions []transition
	weights     []float64 // by transition, if the steps have them
	out, in     adjacency
	// By configuration, the fewest and the most edges on the way to the end.
	nearest, farthest []int32
}

const (
	start, accept = 0, 1
	endless       = math.MaxInt32
)

// adjacency lists the transitions of each configuration.
type adjacency struct{ starts, items []int32 }

func (a adjacency) of(c int32) []int32 { return a.items[a.starts[c]:a.starts[c+1]] }

func newAdjacency(configurations int32, transitions []transition, end func(transition) int32) adjacency {
	a := adjacency{make([]int32, configurations+2), make([]int32, len(transitions))}
	for _, t := range transitions {
		a.starts[end(t)+2]++
	}
	for i := 2; i < len(a.starts); i++ {
		a.starts[i] += a.starts[i-1]
	}
	for i, t := range transitions {
		a.items[a.starts[end(t)+1]] = int32(i)
		a.starts[end(t)+1]++
	}
	return a
}

// A namer numbers tuples, a value at a time.
type namer struct {
	numbers map[uint64]int32
	count   int32
}

func (n *namer) extend(prefix int32, v index.Value) (number int32, isNew bool) {
	key := uint64(prefix)<<32 | uint64(v)
	number, known := n.numbers[key]
	if !known {
		number, n.numbers[key] = n.count, n.count
		n.count++
	}
	return number, !known
}

func (n *namer) configuration(state int, registers []index.Value) int32 {
	if state == 0 {
		return start
	}
	number, _ := n.extend(accept, index.Value(state))
	for _, v := range registers {
		number, _ = n.extend(number, v)
	}
	return number
}

// New reads a product graph. There is a relation for each of its steps.
func New(ctx context.Context, shape *translate.Walks, relations []*index.Relation, dict *index.Dict) (*Graph, error) {
	g := &Graph{dict: dict, restriction: shape.Restriction, tracks: shape.Tracks}
	names := &namer{numbers: map[uint64]int32{}, count: 2}
	rows := 0
	for _, r := range relations {
		rows += r.Len()
	}
	g.transitions = make([]transition, 0, rows)
	for i, step := range shape.Steps {
		for row := range relations[i].Rows() {
			if len(g.transitions)%4096 == 0 && ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
			g.addStep(names, shape, step, row)
		}
	}
	g.out = newAdjacency(names.count, g.transitions, func(t transition) int32 { return t.from })
	g.in = newAdjacency(names.count, g.transitions, func(t transition) int32 { return t.to })
	g.findNearest(names.count)
	g.findFarthest(names.count)
	return g, nil
}

func (g *Graph) addStep(names *namer, shape *translate.Walks, step translate.Step, row []index.Value) {
	add := func(from int32, s, mirrored symbol, to int32) {
		if shape.Mirrored {
			flip := func(c int32) int32 {
				if c <= accept {
					return start + accept - c
				}
				return c
			}
			from, s, to = flip(to), mirrored, flip(from)
		}
		if g.transitions = append(g.transitions, transition{s, from, to}); step.Weighted {
			g.weights = append(g.weights, 0)
		}
	}
	node, rest := row[step.In], row[step.In+1:]
	before := names.configuration(step.From, row[:step.In])
	from, isNew := names.extend(before, node)
	if step.Begins && isNew {
		add(before, symbol{kind: begins, node: node}, symbol{kind: ends}, from)
	}
	switch {
	case step.Ends && step.To == shape.Accept:
		add(from, symbol{kind: ends}, symbol{kind: begins, node: node}, accept)
	case step.Ends:
		add(from, symbol{kind: ends}, symbol{}, names.configuration(step.To, rest[:step.Out]))
	default:
		to, _ := names.extend(names.configuration(step.To, rest[2:2+step.Out]), rest[1])
		along, against := forward, backward
		if step.Backward {
			along, against = against, along
		}
		add(from, symbol{along, rest[0], rest[1]}, symbol{against, rest[0], node}, to)
	}
	if weight := row[len(row)-1]; step.Weighted && weight != index.Missing {
		g.weights[len(g.weights)-1] = g.dict.FloatOf(weight)
	}
}

func (g *Graph) findNearest(configurations int32) {
	g.nearest = slices.Repeat([]int32{endless}, int(configurations))
	g.nearest[accept] = 0
	for level, distance := []int32{accept}, int32(0); len(level) > 0; distance++ {
		var next []int32
		for i := 0; i < len(level); i++ {
			for _, number := range g.in.of(level[i]) {
				t := g.transitions[number]
				if d := distance + t.length(); d < g.nearest[t.from] {
					if g.nearest[t.from] = d; d == distance {
						level = append(level, t.from)
					} else {
						next = append(next, t.from)
					}
				}
			}
		}
		level = next
	}
}

// findFarthest peels the graph from its end. What is left can reach a cycle.
func (g *Graph) findFarthest(configurations int32) {
	g.farthest = make([]int32, configurations)
	open := make([]int32, configurations)
	for _, t := range g.transitions {
		open[t.from]++
	}
	for queue := []int32{accept}; len(queue) > 0; queue = queue[1:] {
		for _, number := range g.in.of(queue[0]) {
			t := g.transitions[number]
			g.farthest[t.from] = max(g.farthest[t.from], g.farthest[t.to]+t.length())
			if open[t.from]--; open[t.from] == 0 {
				queue = append(queue, t.from)
			}
		}
	}
	for c, n := range open {
		if n > 0 {
			g.farthest[c] = endless
		}
	}
}

// Infinite reports whether there are infinitely many hyperwalks.
func (g *Graph) Infinite() bool {
	return g.restriction == translate.Unrestricted && g.farthest[start] == endless
}

// compare orders symbols by their values, so that no order depends on handles.
func (g *Graph) compare(a, b symbol) int {
	switch {
	case a.kind != b.kind:
		return int(a.kind) - int(b.kind)
	case a.edge != b.edge:
		return g.dict.Compare(a.edge, b.edge)
	}
	return g.dict.Compare(a.node, b.node)
}
