package path

import "slices"

// Intersect returns the hyperwalks of a that are in filter too, with a's outputs.
func (a *Automaton) Intersect(filter *Automaton) *Automaton {
	type pair [2]*State
	filter = filter.Outputs()
	left, right := a.movesFrom(), filter.movesFrom()
	x := newExplorer(a, func(p pair) *State {
		s := new(*p[0])
		s.registers = slices.Clip(s.registers)
		for _, r := range p[1].registers {
			s.registers = append(s.registers, register{name: r.name})
		}
		return s
	})
	out := x.explore(pair{a.start, filter.start}, pair{a.accept, filter.accept}, func(p pair, add func(*Move, pair)) {
		for _, m := range left[p[0]] {
			for _, other := range right[p[1]] {
				if m.arc != other.arc || m.nodeType != "" && other.nodeType != "" && !a.b.Schema.Graph().Overlap(m.nodeType, other.nodeType) {
					continue
				}
				other = other.apart(m.names(), X, E, Y)
				both := m.and(other.body...)
				both.in, both.out, both.meets = slices.Concat(m.in, other.in), slices.Concat(m.out, other.out), slices.Concat(m.meets, other.meets)
				both.computes = m.computes || other.computes
				add(both, pair{m.to, other.to})
			}
		}
	})
	out.finite = a.finite || filter.finite
	return out
}

// unlabelled returns the moves of a between copies of its states, without outputs
// and without what tied them to a query's names. Its start and end become the
// given states, and its walks are counted from that start.
func (a *Automaton) unlabelled(start, accept *State) []*Move {
	a = a.Outputs()
	copied := copier(func(_, c *State) {
		c.track, c.registers = c.track+start.track, slices.Clone(c.registers)
		for i, r := range c.registers {
			c.registers[i] = register{name: r.name}
		}
	})
	image := func(s *State) *State {
		switch s {
		case a.start:
			return start
		case a.accept:
			return accept
		}
		return copied(s)
	}
	var moves []*Move
	for _, m := range a.moves {
		c := m.between(image(m.from), image(m.to))
		c.node, c.edge = nil, nil
		moves = append(moves, c)
	}
	return moves
}

func startAndEnd(tracks int) (start, accept *State) {
	return &State{between: true}, &State{between: true, track: tracks}
}

func (a *Automaton) combined(other *Automaton, start, accept *State, moves []*Move) *Automaton {
	out := a.rebuilt(start, accept, moves)
	out.finite = a.finite && other.finite
	return out
}

// Union returns the hyperwalks of either automaton.
func (a *Automaton) Union(other *Automaton) *Automaton {
	start, accept := startAndEnd(a.accept.track)
	return a.combined(other, start, accept, append(a.unlabelled(start, accept), other.unlabelled(start, accept)...))
}

// Then returns every hyperwalk of a together with every one of other.
func (a *Automaton) Then(other *Automaton) *Automaton {
	start, accept := startAndEnd(a.accept.track + other.accept.track)
	middle := &State{between: true, track: a.accept.track, label: "between the operands"}
	return a.combined(other, start, accept, append(a.unlabelled(start, middle), other.unlabelled(middle, accept)...))
}

// Concat returns the walks of a continued by those of other that begin where they
// end. Both are sets of single walks.
func (a *Automaton) Concat(other *Automaton) *Automaton {
	start, accept := startAndEnd(1)
	middle := &State{}
	first, second := a.unlabelled(start, middle), other.unlabelled(middle, accept)
	return a.combined(other, start, accept, slices.DeleteFunc(slices.Concat(first, second, a.fused(first, middle, second, middle)),
		func(m *Move) bool { return m.from == middle || m.to == middle }))
}

// Closure returns the concatenations of one or more of a's single walks.
func (a *Automaton) Closure() *Automaton {
	start, accept := startAndEnd(1)
	moves := a.unlabelled(start, accept)
	// A walk of length 0 adds nothing to another.
	longer := slices.DeleteFunc(slices.Clone(moves), func(m *Move) bool { return m.from == start && m.ends() })
	out := a.rebuilt(start, accept, append(moves, a.fused(longer, accept, longer, start)...))
	out.finite = false
	return out
}

// fused returns a move for each move into end and each move out of start, which
// reads their common node once.
func (a *Automaton) fused(first []*Move, end *State, second []*Move, start *State) (moves []*Move) {
	for _, last := range first {
		for i := 0; last.to == end && i < len(second); i++ {
			if second[i].from != start {
				continue
			}
			a.b.Spend(1)
			m := second[i].apart(last.names(), X, E, Y)
			m.from, m.in, m.body, m.computes = last.from, last.in, append(slices.Clip(last.body), m.body...), m.computes || last.computes
			moves = append(moves, m)
		}
	}
	return moves
}
