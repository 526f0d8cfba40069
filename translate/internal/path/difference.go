package path

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// Except returns the hyperwalks of a that are not in other. Those that break the
// restriction may stay, for a caller who is going to drop them anyway.
func (a *Automaton) Except(other *Automaton, r Restriction) *Automaton {
	a, other = a.Outputs(), other.Outputs()
	if slices.ContainsFunc(other.states(), func(s *State) bool { return len(s.registers) > 0 }) {
		return a.exceptListed(a.Intersect(other).Restrict(r))
	}
	return a.exceptRegular(other)
}

// exceptRegular runs a beside the set of all states that other can be in.
func (a *Automaton) exceptRegular(other *Automaton) *Automaton {
	type pair struct {
		state *State
		set   string // a key of sets
	}
	left, right, states := a.movesFrom(), other.movesFrom(), other.states()
	sets := map[string][]*State{}
	keyOf := func(set []*State) string {
		var numbers []int
		for _, s := range set {
			numbers = append(numbers, slices.Index(states, s))
		}
		slices.Sort(numbers)
		key := fmt.Sprint(numbers)
		sets[key] = set
		return key
	}
	x := newExplorer(a, func(p pair) *State { return new(*p.state) })
	return x.explore(pair{a.start, keyOf(states[:1])}, pair{a.accept, keyOf(nil)}, func(p pair, add func(*Move, pair)) {
		for _, m := range left[p.state] {
			var targets []*State
			ways := map[*State][]*Move{}
			for _, s := range sets[p.set] {
				for _, o := range right[s] {
					if o.arc == m.arc && ways[o.to] == nil {
						targets = append(targets, o.to)
					}
					if o.arc == m.arc {
						ways[o.to] = append(ways[o.to], o)
					}
				}
			}
			// Each target is reached or not. Those with the same test go together.
			var split func(m *Move, reached, open []*State)
			split = func(m *Move, reached, open []*State) {
				if len(open) == 0 {
					add(m, pair{m.to, keyOf(reached)})
					return
				}
				a.b.Spend(1)
				test, always := a.canMove(ways[open[0]], m.nodeType)
				if open[0] != other.accept && !slices.ContainsFunc(m.body, Not(test).Equals) {
					if always {
						split(m, append(slices.Clip(reached), open[0]), open[1:])
					} else {
						split(m.and(test), append(slices.Clip(reached), open[0]), open[1:])
					}
				}
				if !always && !slices.ContainsFunc(m.body, test.Equals) {
					split(m.and(Not(test)), reached, open[1:])
				}
			}
			split(m, nil, targets)
		}
	})
}

// canMove returns the atom for one of some moves being possible, which all have
// one arc, unless that is always so.
func (a *Automaton) canMove(moves []*Move, nodeType string) (test ast.Atom, always bool) {
	var bodies Alternatives
	args := Terms(E) // with the direction, it tells X and Y
	for _, m := range moves {
		switch {
		case len(m.body) == 0:
			return test, true
		case !m.ends():
			bodies = append(bodies, m.premises(true))
		default:
			args, bodies = Terms(X), append(bodies, append(Body(AnyNode(a.b, X, cmp.Or(m.nodeType, nodeType))), m.body...))
		}
	}
	return ast.NewAtom(a.b.Helper("subtracted", "Where the subtracted walks can go on, or end.", args, bodies...), args...), false
}

// AnyNode returns the atom that a term is a node, of the type if one is given.
func AnyNode(b *Builder, node ast.BaseTerm, nodeType string) ast.Atom {
	if nodeType != "" {
		return IsA(node, nodeType)
	}
	var bodies Alternatives
	for _, t := range b.Schema.Graph().Nodes {
		if t.Stored {
			bodies = append(bodies, Body(IsA(X, t.Name)))
		}
	}
	return ast.NewAtom(b.Helper("node", "Every node of the graph.", Terms(X), bodies...), node)
}

// exceptListed lists the beginnings of the unwanted hyperwalks. A hyperwalk of a
// is followed along them, and is safe once it leaves them.
func (a *Automaton) exceptListed(unwanted *Automaton) *Automaton {
	spelled := meter{register: register{key: "word", name: "read"}, initial: Fn("fn:list"),
		update: func(m *Move, old ast.BaseTerm, names Names) []Value {
			symbol := Terms(X)
			if !m.ends() {
				symbol = append(symbol, m.edgeSymbol())
			}
			return []Value{computed(names, "read", Fn("fn:list:cons", Fn("fn:list", symbol...), old))}
		}}
	listed := unwanted.guardFinite(&Measure{Function: "length"}, 0, "the walks that `except` takes away have to be listed, but are infinitely many").
		Trim().with(spelled)
	reach := listed.reach(a.b.Fresh("unwanted"), "")
	var bodies Alternatives
	word := Var("Read")
	for _, s := range listed.states()[1:] {
		args := slices.Repeat(Terms(Any), len(s.registers))
		args[len(args)-1] = word
		bodies = append(bodies, Body(ast.NewAtom(reach[s], s.at(args, Any)...)))
	}
	begins := a.b.Helper("begins_unwanted", "The beginnings of the walks to take away, last step first.", Terms(word), bodies...)

	type place struct {
		state *State
		safe  bool
	}
	following := a.with(spelled)
	from := following.movesFrom()
	x := newExplorer(a, func(p place) *State {
		s := new(*p.state)
		if p.safe {
			s.registers = s.registers[:len(s.registers)-1]
		}
		return s
	})
	return x.explore(place{following.start, false}, place{following.accept, true}, func(p place, add func(*Move, place)) {
		for _, m := range from[p.state] {
			known := ast.NewAtom(begins, m.out[len(m.out)-1])
			leaves := m.and(Not(known))
			if leaves.out = m.out[:len(m.out)-1]; p.safe {
				leaves.in, leaves.body = m.in[:len(m.in)-1], m.body[:len(m.body)-1]
			} else if m.to != following.accept {
				add(m.and(known), place{m.to, false})
			}
			add(leaves, place{m.to, true})
		}
	})
}

// edgeSymbol returns the edge as it stands in a listed walk.
func (m *Move) edgeSymbol() ast.BaseTerm {
	if m.arc.Backward {
		return Fn("fn:list", E)
	}
	return E
}
