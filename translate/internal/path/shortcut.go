package path

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// CutsCycles reports whether it can prove that cutting a cycle out of an accepted
// single walk leaves an accepted walk with the same outputs, unless nothing would
// be left. Then trails and simple walks have the same ends as all walks do, and
// a shortest walk is one of them.
//
// Cutting a cycle puts the rest of the walk into an earlier state, so the proof is
// that every state can do whatever a later one can. That fails, as it must, for
// exists, for lower bounds above 1 and for steps of several edges.
func (a *Automaton) CutsCycles() bool {
	states := slices.DeleteFunc(a.states()[1:], func(s *State) bool { return s.between })
	if a.accept.track != 1 || len(states) > 64 {
		return false
	}
	arcs, tests := a.Arcs(), map[*Move]moveText{}
	for _, m := range a.moves {
		tests[m] = m.text()
		// There and back again is a closed walk with no cycle to cut, and no trail.
		if slices.Contains(arcs, Arc{m.arc.Type, !m.arc.Backward}) || !tests[m].keepsRegisters {
			return false
		}
	}
	from := a.movesFrom()
	fails := map[[2]*State]bool{} // the first cannot do all that the second can
	follows := func(m, later *Move) bool {
		return m.arc == later.arc && tests[m].edge == tests[later].edge && !fails[[2]*State{m.to, later.to}] &&
			(!m.ends() || m.to == later.to)
	}
	for changed := true; changed; {
		changed = false
		for _, s := range states {
			for _, t := range states {
				if pair := [2]*State{s, t}; !fails[pair] && slices.ContainsFunc(from[t], func(later *Move) bool {
					return !slices.ContainsFunc(from[s], func(m *Move) bool { return tests[m].node == tests[later].node && follows(m, later) })
				}) {
					fails[pair], changed = true, true
				}
			}
		}
	}
	for _, later := range a.moves {
		if later.ends() || later.from == a.start {
			continue
		}
		if fails[[2]*State{later.from, later.to}] {
			return false
		}
		// If the walk comes back to its first node, this move becomes its first.
		for _, first := range from[a.start] {
			if !first.ends() && !slices.ContainsFunc(from[a.start], func(m *Move) bool { return tests[m].node == tests[first].node && follows(m, later) }) {
				return false
			}
		}
	}
	return true
}

// moveText is a move's tests, written so that equal texts mean equal tests.
type moveText struct {
	node, edge string
	// keepsRegisters tells that the registers depend on the first node alone.
	keepsRegisters bool
}

func (m *Move) text() moveText {
	fixed := ast.SubstMap{X: X, Any: Any}
	registers := m.in
	if m.from.between && !m.ends() {
		registers = m.out
	}
	for i, r := range registers {
		if v, ok := r.(ast.Variable); ok && fixed[v] == nil {
			fixed[v] = Var(fmt.Sprint("R", i))
		}
	}
	// The test on the edge is the premises that other variables link to it.
	linked, rest := NamesIn(E, Y), slices.Clone(m.body)
	var edge []ast.Term
	for before := -1; before != len(rest); {
		before = len(rest)
		rest = slices.DeleteFunc(rest, func(p ast.Term) bool {
			vars := NamesIn(p)
			for v := range vars {
				if linked[v] && fixed[v] == nil {
					edge = append(edge, p)
					maps.Copy(linked, vars)
					return true
				}
			}
			return false
		})
	}
	t := moveText{node: canonical(rest, m.out, fixed), edge: canonical(edge, nil, fixed), keepsRegisters: true}
	onNode := NamesIn(append(rest, X)...)
	for i, r := range m.out {
		v, isVar := r.(ast.Variable)
		switch {
		case m.ends():
		case m.from.between:
			t.keepsRegisters = t.keepsRegisters && (!isVar || onNode[v])
		default:
			t.keepsRegisters = t.keepsRegisters && len(m.in) == len(m.out) && r.Equals(m.in[i])
		}
	}
	return t
}

// canonical prints premises and terms with the variables that are not fixed
// numbered as they come.
func canonical(premises []ast.Term, terms []ast.BaseTerm, fixed ast.SubstMap) string {
	names := numbering(maps.Clone(fixed))
	names[E], names[Y] = E, Y
	var texts []string
	for _, p := range premises {
		texts = append(texts, p.ApplySubst(names).String())
	}
	for _, t := range terms {
		texts = append(texts, t.ApplySubst(names).String())
	}
	return strings.Join(texts, ", ")
}

type numbering ast.SubstMap

func (n numbering) Get(v ast.Variable) ast.BaseTerm {
	if n[v] == nil {
		n[v] = Var(fmt.Sprint("L", len(n)))
	}
	return n[v]
}

// Open keeps the single walks whose ends differ, and those of length 0.
func (a *Automaton) Open() *Automaton {
	a, first, _ := a.Ends()
	return a.mapMoves(func(m *Move) []*Move {
		if m.ends() && m.from != a.start {
			m = m.and(Ne(X, m.out[a.accept.find(first)]))
		}
		return []*Move{m}
	})
}
