package walk

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"

	"github.com/gramlog/gramlog/index"
)

// A set is all the configurations that one beginning of a hyperwalk can be in.
type set struct {
	members           []int32
	nearest, farthest int32
	arcs              []arc
	expanded          bool
}

type arc struct {
	symbol
	to *set
	// The numbers of the edge and the node among those that a search has met.
	edgeNumber, nodeNumber int32
}

// sets makes the sets of one search as it needs them.
type sets struct {
	*Graph
	ctx      context.Context
	ticks    int
	ended    bool
	ordered  bool // whether arcs are in the order of their values
	singles  []*set
	others   map[string]*set
	elements map[index.Value]int32
	key      []byte
}

func (g *Graph) newSets(ctx context.Context, ordered bool) *sets {
	return &sets{Graph: g, ctx: ctx, ordered: ordered, singles: make([]*set, len(g.nearest)), others: map[string]*set{}, elements: map[index.Value]int32{}}
}

// hasEnded is cheap enough to ask at each step whether the context has.
func (s *sets) hasEnded() bool {
	if s.ticks++; s.ticks%1024 == 0 {
		s.ended = s.ctx.Err() != nil
	}
	return s.ended
}

func (s *sets) of(members ...int32) *set {
	if len(members) == 1 {
		if s.singles[members[0]] == nil {
			s.singles[members[0]] = s.newSet(members)
		}
		return s.singles[members[0]]
	}
	s.key = s.key[:0]
	for _, c := range members {
		s.key = binary.LittleEndian.AppendUint32(s.key, uint32(c))
	}
	if s.others[string(s.key)] == nil {
		s.others[string(s.key)] = s.newSet(members)
	}
	return s.others[string(s.key)]
}

func (s *sets) newSet(members []int32) *set {
	out := &set{members: slices.Clone(members), nearest: endless}
	for _, c := range members {
		out.nearest, out.farthest = min(out.nearest, s.nearest[c]), max(out.farthest, s.farthest[c])
	}
	return out
}

func (s *set) accepts() bool { return s.members[0] == accept }

func (s *sets) arcs(from *set) []arc {
	if !from.expanded {
		from.arcs, from.expanded = s.expand(from), true
	}
	return from.arcs
}

// expand gives up if the context ends. A sort in which all are equal is soon over.
func (s *sets) expand(from *set) (arcs []arc) {
	var all []transition
	for _, c := range from.members {
		for _, number := range s.out.of(c) {
			all = append(all, s.transitions[number])
		}
	}
	slices.SortFunc(all, func(a, b transition) int {
		if s.hasEnded() {
			return 0
		}
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.edge, b.edge), cmp.Compare(a.node, b.node), cmp.Compare(a.to, b.to))
	})
	var targets []int32
	for i, t := range all {
		if s.hasEnded() {
			return nil
		} else if targets = append(targets, t.to); i+1 == len(all) || all[i+1].symbol != t.symbol {
			arcs, targets = append(arcs, arc{symbol: t.symbol, to: s.of(slices.Compact(targets)...)}), targets[:0]
		}
	}
	if s.ordered {
		slices.SortFunc(arcs, func(a, b arc) int {
			if s.hasEnded() {
				return 0
			}
			return s.compare(a.symbol, b.symbol)
		})
	}
	if s.ended {
		return nil
	}
	for i := 0; i < len(arcs) && s.restricted(); i++ {
		arcs[i].edgeNumber, arcs[i].nodeNumber = s.number(arcs[i].edge), s.number(arcs[i].node)
	}
	return arcs
}

func (s *sets) number(element index.Value) int32 {
	n, known := s.elements[element]
	if !known {
		n = int32(len(s.elements))
		s.elements[element] = n
	}
	return n
}
