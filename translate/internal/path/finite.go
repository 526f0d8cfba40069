package path

import (
	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// guardFinite returns the automaton, trimmed if it took a guard to make sure that
// the measure has finitely many values.
func (a *Automaton) guardFinite(m *Measure, site int, why string) *Automaton {
	if a.finite || !a.hasCycle(func(move *Move) bool { return m.terms(move, Names{}) != nil }) {
		return a
	}
	a.guardSample(m, site, why)
	a.bare().guardAcyclic(m, site, why)
	out := a.Trim()
	out.finite = m.Function == "length" && m.Window == nil
	return out
}

// bare returns an automaton for the same hyperwalks or more, with one final state
// and no outputs.
func (a *Automaton) bare() *Automaton {
	end := &State{between: true}
	var moves []*Move
	for _, m := range a.moves {
		if m.to == a.accept || m.to.pending != nil {
			m = m.between(m.from, end)
			m.out = nil
		}
		moves = append(moves, m)
	}
	return a.rebuilt(a.start, end, moves).Outputs()
}

// GuardSample adds a guard that refuses infinitely many hyperwalks early, where
// the product graph could be too large to find that out in time.
func (a *Automaton) GuardSample() {
	a.guardSample(&Measure{Function: "length"}, 0, "it has infinitely many walks")
}

// guardSample looks for a cycle among the walks from one first node.
func (a *Automaton) guardSample(m *Measure, site int, why string) {
	if a = a.bare(); !a.MayBeLarge() {
		return
	}
	var bodies Alternatives
	for _, move := range a.movesFrom()[a.start] {
		if !move.ends() {
			bodies = append(bodies, move.premises(false))
		}
	}
	firsts := ast.NewAtom(a.b.Helper("first_node", "The nodes at which a walk can begin.", Terms(X), bodies...), X)
	sample := a.b.Fresh("sample")
	a.b.Comment("One of them: if its walks are infinitely many, the others need not be looked at.")
	a.b.Reduce(ast.NewAtom(sample, Y), Body(firsts), nil, Let{Result: Y, Call: Fn("fn:pick_any", X)})
	a.mapMoves(func(move *Move) []*Move {
		if move.from == a.start {
			move = move.and(ast.NewAtom(sample, X))
		}
		return []*Move{move}
	}).guardAcyclic(m, site, why)
}

func (a *Automaton) guardAcyclic(m *Measure, site int, why string) {
	a.b.Guards = append(a.b.Guards, Guard{Finite: a.Trim().steps(m), Site: site, Origin: a.b.Origin, Message: why, Hint: Remedies})
}

// MayBeLarge reports whether the automaton carries values round a cycle, so that
// its product graph can be as many times the graph as there are values.
func (a *Automaton) MayBeLarge() bool {
	return !a.finite && a.hasCycle(func(m *Move) bool { return len(m.in) > 0 })
}
