package walk

import (
	"context"
	"slices"

	"github.com/gramlog/gramlog/index"
)

// CycleIn reads each row as an edge from its first half to its second. It returns
// the nodes along a cycle, the first again at the end, or nil if there is none or the context ends.
func CycleIn(ctx context.Context, edges *index.Relation, dict *index.Dict) (cycle [][]index.Value) {
	names := &namer{numbers: map[uint64]int32{}, count: 2}
	var transitions []transition
	values := map[int32][]index.Value{}
	for row := range edges.Sorted(ctx, dict, 1) {
		if ctx.Err() != nil {
			return nil
		}
		half := len(row) / 2
		t := transition{from: names.configuration(1, row[:half]), to: names.configuration(1, row[half:])}
		if transitions = append(transitions, t); values[t.from] == nil {
			values[t.from] = slices.Clone(row[:half])
		}
	}
	// Nodes that lead nowhere are peeled off. From what remains one can go on for ever.
	in, open := newAdjacency(names.count, transitions, func(t transition) int32 { return t.to }), make([]int32, names.count)
	for _, t := range transitions {
		open[t.from]++
	}
	var queue []int32
	for node, n := range open {
		if n == 0 {
			queue = append(queue, int32(node))
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, number := range in.of(queue[0]) {
			from := transitions[number].from
			if open[from]--; open[from] == 0 {
				queue = append(queue, from)
			}
		}
	}
	next, at := map[int32]int32{}, int32(0)
	for _, t := range slices.Backward(transitions) {
		if open[t.to] > 0 {
			next[t.from], at = t.to, t.from
		}
	}
	for visited := map[int32]int{}; at != 0; at = next[at] {
		if cycle = append(cycle, slices.Clone(values[at])); visited[at] > 0 {
			return cycle[visited[at]-1:]
		}
		visited[at] = len(cycle)
	}
	return nil
}
