package walk

import (
	"slices"

	"github.com/gramlog/gramlog/index"
)

// Cycle returns a short cycle that walks can go round again and again, if there
// is one. Where steps have weights, that must also change the total without end.
func (g *Graph) Cycle() (Walk, bool) {
	if g.farthest[start] != endless {
		return Walk{}, false
	}
	component := g.components()
	drifts := g.drifting(component)
	var seed *transition
	for i, t := range g.transitions {
		if c := component[t.from]; c == component[t.to] && (g.weights == nil || drifts[c] && g.weights[i] != 0) &&
			(seed == nil || g.compare(t.symbol, seed.symbol) < 0) {
			seed = &g.transitions[i]
		}
	}
	if seed == nil {
		return Walk{}, false
	}
	// The shortest way back from the seed's end to its beginning closes it.
	by := map[int32]*transition{seed.to: seed}
	for queue := []int32{seed.to}; by[seed.from] == nil; queue = queue[1:] {
		for _, number := range g.out.of(queue[0]) {
			if t := &g.transitions[number]; by[t.to] == nil && component[t.to] == component[seed.to] {
				by[t.to], queue = t, append(queue, t.to)
			}
		}
	}
	steps := []*transition{by[seed.from]}
	for steps[len(steps)-1] != seed {
		steps = append(steps, by[steps[len(steps)-1].from])
	}
	w := Walk{Nodes: []index.Value{steps[0].node}}
	for _, t := range slices.Backward(steps) {
		w.Nodes, w.Edges = append(w.Nodes, t.node), append(w.Edges, Edge{t.edge, t.kind == backward})
	}
	return w, true
}

// components names the strongly connected component of each configuration, by
// Kosaraju's algorithm.
func (g *Graph) components() []int32 {
	seen := make([]bool, len(g.nearest))
	var finished []int32
	type frame struct {
		at   int32
		rest []int32
	}
	seen[start] = true
	for stack := []frame{{start, g.out.of(start)}}; len(stack) > 0; {
		top := &stack[len(stack)-1]
		if len(top.rest) == 0 {
			finished, stack = append(finished, top.at), stack[:len(stack)-1]
			continue
		}
		to := g.transitions[top.rest[0]].to
		if top.rest = top.rest[1:]; !seen[to] {
			seen[to], stack = true, append(stack, frame{to, g.out.of(to)})
		}
	}
	component := make([]int32, len(seen))
	for _, root := range slices.Backward(finished) {
		if !seen[root] {
			continue
		}
		seen[root] = false
		for queue := []int32{root}; len(queue) > 0; queue = queue[1:] {
			component[queue[0]] = root
			for _, number := range g.in.of(queue[0]) {
				if from := g.transitions[number].from; seen[from] {
					seen[from], queue = false, append(queue, from)
				}
			}
		}
	}
	return component
}

// drifting finds the components with a cycle whose weights do not cancel. In the
// others, every way from one configuration to another has the same total.
func (g *Graph) drifting(component []int32) map[int32]bool {
	drifts := map[int32]bool{}
	if g.weights == nil {
		return drifts
	}
	total, seen := make([]float64, len(component)), make([]bool, len(component))
	for root, c := range component {
		if int32(root) != c {
			continue
		}
		seen[c] = true
		for queue := []int32{c}; len(queue) > 0 && !drifts[c]; queue = queue[1:] {
			for _, number := range g.out.of(queue[0]) {
				switch t := g.transitions[number]; {
				case component[t.to] != c:
				case !seen[t.to]:
					seen[t.to], total[t.to], queue = true, total[t.from]+g.weights[number], append(queue, t.to)
				case total[t.to] != total[t.from]+g.weights[number]:
					drifts[c] = true
				}
			}
		}
	}
	return drifts
}
