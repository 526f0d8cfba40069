package path

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// predicates names a relation of configurations for each state but the start.
type predicates map[*State]string

// source returns the premise that a move begins in such a configuration.
func (p predicates) source(m *Move) []ast.Term {
	if p[m.from] == "" {
		return nil
	}
	return Body(ast.NewAtom(p[m.from], m.source()...))
}

func (p predicates) target(m *Move) ast.Atom { return ast.NewAtom(p[m.to], m.target()...) }

// rule writes a rule for a move, which errors will point at.
func (a *Automaton) rule(m *Move, head ast.Atom, body ...[]ast.Term) {
	whole := a.b.Origin
	if m.origin.File != nil {
		a.b.Origin = m.origin
	}
	a.b.Rule(head, slices.Concat(body...)...)
	a.b.Origin = whole
}

func (a *Automaton) movesInto() map[*State][]*Move {
	into := map[*State][]*Move{}
	for _, m := range a.moves {
		into[m.to] = append(into[m.to], m)
	}
	return into
}

func (s *State) describe() string {
	text := s.label
	if text == "" {
		text = "at the end"
	}
	for i, r := range s.registers {
		text += map[bool]string{true: ", with ", false: ", "}[i == 0] + r.name
	}
	return text
}

func (s *State) describeEnd() string {
	var names []string
	for _, r := range s.registers {
		names = append(names, r.name)
	}
	if names == nil {
		return "Whether any walk gets to the end."
	}
	return "What the walks give at their end: " + strings.Join(names, ", ") + "."
}

// reach writes the rules for the configurations that can be reached from the
// start. Of the register with the key least, only the least value is kept.
func (a *Automaton) reach(final, least string) predicates {
	names, into := predicates{}, a.movesInto()
	states := slices.DeleteFunc(a.states()[1:], func(s *State) bool { return s == a.accept })
	for _, s := range states {
		names[s] = a.b.Fresh("reach")
	}
	if names[a.accept] = final; into[a.accept] == nil {
		a.b.DeclareEmpty(ast.PredicateSym{Symbol: final, Arity: len(a.accept.registers)})
	}
	entries := a.entries(names)
	for _, s := range append(states, a.accept) {
		if a.b.Comment("Where a walk can be %s.", s.describe()); s == a.accept {
			a.b.Comment("%s", s.describeEnd())
		}
		if column := s.find(least); least != "" && column >= 0 && into[s] != nil && !isCopy(into[s]) {
			a.b.DeclareBest(ast.NewAtom(names[s], s.at(s.variables(NamesIn(X)), X)...), column, "min")
		}
		for _, m := range into[s] {
			a.rule(m, names.target(m), names.source(m), entries(m), m.premises(false))
		}
	}
	return names
}

// isCopy reports whether the moves into a state only end a walk and keep all that
// is known, so that no two of their rows differ in just one register.
func isCopy(moves []*Move) bool {
	m := moves[0]
	kept := NamesIn(m.out...)
	return len(moves) == 1 && m.ends() && !m.computes && !slices.ContainsFunc(m.source(), func(v ast.BaseTerm) bool { return !kept[v.(ast.Variable)] })
}

// entries returns for the first move of a later walk a premise that limits where
// that walk begins: at a node from which it can get to a node that it has to
// share. Otherwise every node would be tried with every value of the registers.
func (a *Automaton) entries(reach predicates) func(*Move) []ast.Term {
	from := a.movesFrom()
	limits := map[*State]func(*Move) []ast.Term{}
	for _, s := range a.states() {
		var best []leg
		var register int
		for i := 0; s.between && i < len(s.registers); i++ {
			if legs, ok := legsToMeeting(from, s, i); ok && (best == nil || len(legs) < len(best)) {
				best, register = legs, i
			}
		}
		if slices.ContainsFunc(best, func(l leg) bool { return !l.meets }) {
			name := a.toward(reach, s, register, best)
			limits[s] = func(m *Move) []ast.Term { return Body(ast.NewAtom(name, m.in[register], X)) }
		}
	}
	return func(m *Move) []ast.Term {
		if limits[m.from] == nil {
			return nil
		}
		return limits[m.from](m)
	}
}

// A leg is a move on the way to a shared node, or one that reads that node.
type leg struct {
	*Move
	meets bool
}

// legsToMeeting reports whether every walk from a state meets the node in one of
// its registers.
func legsToMeeting(from map[*State][]*Move, first *State, register int) (legs []leg, ok bool) {
	places := map[*State]int{first: register}
	for queue := []*State{first}; len(queue) > 0; queue = queue[1:] {
		for _, m := range from[queue[0]] {
			node := m.in[places[m.from]]
			isNode := func(t ast.BaseTerm) bool { return t.Equals(node) }
			if legs = append(legs, leg{m, slices.ContainsFunc(m.meets, isNode)}); legs[len(legs)-1].meets {
				continue
			}
			next := slices.IndexFunc(m.out, isNode)
			if place, seen := places[m.to]; m.ends() || next < 0 || seen && place != next {
				return nil, false
			} else if !seen {
				places[m.to], queue = next, append(queue, m.to)
			}
		}
	}
	return legs, true
}

func (a *Automaton) toward(reach predicates, first *State, register int, legs []leg) string {
	names, written := predicates{}, map[string]bool{}
	for _, l := range legs {
		if names[l.from] == "" {
			names[l.from] = a.b.Fresh("toward")
		}
	}
	a.b.Comment("The nodes from which walk %d can get to the %s that it must share.", first.track+1, first.registers[register].name)
	for _, l := range legs {
		vars := first.variables(NamesIn(X, Y))
		node := vars[register]
		head, body := ast.NewAtom(names[l.from], node, node), Body(ast.NewAtom(reach[first], vars...))
		if !l.meets {
			head, body = ast.NewAtom(names[l.from], node, X), Body(ast.NewAtom(names[l.to], node, Y), l.arc.atom(X, Y, false))
		}
		if key := fmt.Sprint(head, body); !written[key] {
			written[key] = true
			a.rule(l.Move, head, body)
		}
	}
	return names[first]
}

// Rows writes the rules for the distinct values of some outputs, under a name.
func (a *Automaton) Rows(name string, keys ...string) ast.PredicateSym {
	a = a.Outputs(keys...)
	// Where only an upper bound looks at a measure, its least value stands for all.
	least := ""
	for _, s := range a.states() {
		for _, r := range s.registers {
			if r.improvable && !slices.Contains(keys, r.key) {
				least = r.key
			}
		}
	}
	a.reach(name, least)
	return ast.PredicateSym{Symbol: name, Arity: len(keys)}
}

// Trim returns an automaton for the same hyperwalks that never enters a
// configuration from which it cannot get to the end.
func (a *Automaton) Trim() *Automaton {
	if a.live != nil {
		return a
	}
	return a.trimmed(a.reach(a.b.Fresh("matched"), ""), nil)
}

// trimmed goes backwards through the given configurations, from those final ones
// that pass a test.
func (a *Automaton) trimmed(reach predicates, final func(*Move) ast.Term) *Automaton {
	live, from := predicates{}, a.movesFrom()
	isFinal := func(s *State) bool { return s == a.accept || s.pending != nil }
	states := slices.DeleteFunc(a.states()[1:], isFinal)
	for _, s := range states {
		live[s] = a.b.Fresh("live")
	}
	onward := func(m *Move) []ast.Term {
		if !isFinal(m.to) {
			return Body(live.target(m))
		} else if final != nil {
			return Body(final(m))
		}
		return nil
	}
	for _, s := range states {
		a.b.Comment("Where a walk can be %s, and still get to the end.", s.describe())
		for _, m := range from[s] {
			body := slices.Concat(m.premises(false), reach.source(m))
			if m.computes && !isFinal(m.to) {
				// Going backwards cannot undo a computation, so it is done forwards and kept.
				ends := slices.Concat(m.source(), m.target())
				name := a.b.Helper("link", "The moves from there, computed forwards.", ends, append(body, reach.target(m)))
				body = Body(ast.NewAtom(name, ends...))
			}
			a.rule(m, ast.NewAtom(live[s], m.source()...), onward(m), body)
		}
	}
	out := a.mapMoves(func(m *Move) []*Move { return []*Move{m.and(onward(m)...)} })
	out.live = live
	return out
}

// Walks writes the rules for the steps of the trimmed product graph.
func (a *Automaton) Walks() *Walks {
	if a.live == nil {
		a = a.Outputs().Trim()
	}
	return a.steps(nil)
}

// steps needs a trimmed automaton. With a measure, each step has what it adds to that.
func (a *Automaton) steps(weight *Measure) *Walks {
	states, live := a.states(), predicates(a.live)
	numbers := map[*State]int{a.accept: len(states)}
	for i, s := range states {
		numbers[s] = i
	}
	w := &Walks{Accept: numbers[a.accept]}
	entries, known := a.entries(live), map[Step]string{}
	a.b.Comment("The steps of those walks.")
	for _, m := range a.moves {
		step := Step{From: numbers[m.from], To: numbers[m.to], In: len(m.in), Out: len(m.out),
			Begins: m.from.between, Ends: m.ends(), Backward: m.arc.Backward, Weighted: weight != nil}
		args, word := slices.Concat(m.in, Terms(X, E, Y), m.out), "step"
		if m.ends() {
			args, word = slices.Concat(m.in, Terms(X), m.out), "last"
		}
		weights := []Value{{}}
		if weight != nil {
			if weights = weight.terms(m, m.names()); weights == nil {
				weights = []Value{{Term: Missing}}
			}
		}
		if known[step] == "" {
			known[step] = a.b.Fresh(word)
			w.Steps = append(w.Steps, step)
			w.Steps[len(w.Steps)-1].Predicate = ast.PredicateSym{Symbol: known[step], Arity: len(args) + len(weights[0].terms())}
		}
		for _, v := range weights {
			a.rule(m, ast.NewAtom(known[step], slices.Concat(args, v.terms())...), live.source(m), entries(m), m.premises(true), v.Body)
		}
	}
	return w
}

func (v Value) terms() []ast.BaseTerm {
	if v.Term == nil {
		return nil
	}
	return Terms(v.Term)
}
