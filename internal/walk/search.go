package walk

import (
	"context"
	"math/big"

	"github.com/gramlog/gramlog/translate"
)

func (g *Graph) restricted() bool { return g.restriction != translate.Unrestricted }

// A search goes depth first through the sets.
type search struct {
	*sets
	found func() bool // reports whether to go on

	word []symbol
	// anyLength makes one pass find all, in no order of length. Otherwise a pass
	// finds those of one length, and notes in next the least length above it.
	anyLength bool
	length    int32
	next      int32

	track  int32   // the number of the current walk, from 1
	first  int32   // its first node
	closed bool    // a simple walk has come back to that, and must end
	usedBy []int32 // by element: the walk that has it, if it may not come again
}

func (s *search) visit(at *set, edges int32) bool {
	if s.hasEnded() {
		return false
	}
	if at.accepts() {
		return s.found()
	}
	arcs := s.arcs(at)
	for len(s.usedBy) < len(s.elements) {
		s.usedBy = append(s.usedBy, 0)
	}
	for i := range arcs {
		a := &arcs[i]
		after := edges + a.length()
		if s.restricted() && !s.allows(a) || !s.anyLength && a.to.farthest < s.length-after {
			continue
		}
		if !s.anyLength && a.to.nearest > s.length-after {
			s.next = min(s.next, after+a.to.nearest)
			continue
		}
		s.word = append(s.word, a.symbol)
		if !s.take(a, after) {
			return false
		}
		s.word = s.word[:len(s.word)-1]
	}
	return true
}

func (s *search) allows(a *arc) bool {
	switch {
	case a.kind < forward:
		return true
	case s.restriction == translate.Trail:
		return s.usedBy[a.edgeNumber] != s.track
	}
	return !s.closed && (s.usedBy[a.nodeNumber] != s.track || s.restriction == translate.Simple && a.nodeNumber == s.first)
}

func (s *search) take(a *arc, edges int32) bool {
	if !s.restricted() || a.kind == ends {
		return s.visit(a.to, edges)
	}
	element := a.nodeNumber
	if s.restriction == translate.Trail {
		element = a.edgeNumber
	}
	track, first, closed, usedBy := s.track, s.first, s.closed, s.usedBy[element]
	if s.closed = a.kind != begins && a.nodeNumber == s.first; a.kind == begins {
		s.track, s.first = s.track+1, a.nodeNumber
	}
	s.usedBy[element] = s.track
	more := s.visit(a.to, edges)
	s.track, s.first, s.closed, s.usedBy[element] = track, first, closed, usedBy
	return more
}

// Each visits the hyperwalks, shortest first, until visit returns false. Those of
// one length come in the order of their nodes and edges. The walks are reused.
func (g *Graph) Each(ctx context.Context, visit func([]Walk) bool) error {
	s := &search{sets: g.newSets(ctx, true)}
	var walks, arranged []Walk
	s.found = func() bool {
		if walks = spell(s.word, walks); g.tracks == nil {
			return visit(walks)
		}
		arranged = arranged[:0]
		for _, track := range g.tracks {
			arranged = append(arranged, walks[track])
		}
		return visit(arranged)
	}
	for s.length = g.nearest[start]; s.length != endless; s.length = s.next {
		if s.next = endless; !s.visit(s.of(start), 0) {
			break
		}
	}
	return context.Cause(ctx)
}

func spell(word []symbol, walks []Walk) []Walk {
	n := 0
	for _, s := range word {
		switch s.kind {
		case ends:
			n++
		case begins:
			if n == len(walks) {
				walks = append(walks, Walk{})
			}
			walks[n].Nodes, walks[n].Edges = append(walks[n].Nodes[:0], s.node), walks[n].Edges[:0]
		default:
			walks[n].Nodes, walks[n].Edges = append(walks[n].Nodes, s.node), append(walks[n].Edges, Edge{s.edge, s.kind == backward})
		}
	}
	return walks
}

// Count returns the number of hyperwalks, or limit if that is less and not
// negative. Without a limit the graph must not be infinite.
func (g *Graph) Count(ctx context.Context, limit int) (*big.Int, error) {
	most := big.NewInt(int64(limit))
	switch {
	case g.Infinite() || limit == 0:
		return most, nil
	case g.restricted():
		// Whether a walk can go on depends on all that it has used, so each is visited.
		n := 0
		s := &search{sets: g.newSets(ctx, false), anyLength: true, found: func() bool { n++; return n != limit }}
		s.visit(s.of(start), 0)
		return big.NewInt(int64(n)), context.Cause(ctx)
	}
	s := g.newSets(ctx, false)
	counts := map[*set]*big.Int{s.of(accept): big.NewInt(1)}
	var count func(at *set) *big.Int
	count = func(at *set) *big.Int {
		sum := counts[at]
		if sum == nil {
			sum = new(big.Int)
			for _, a := range s.expand(at) {
				if ctx.Err() == nil {
					sum.Add(sum, count(a.to))
				}
			}
			counts[at] = sum
		}
		return sum
	}
	if all := count(s.of(start)); limit < 0 || all.Cmp(most) < 0 {
		most = all
	}
	return most, context.Cause(ctx)
}
