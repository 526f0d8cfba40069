// Package path is the form that every language reduces its paths to, and the way
// from that form to linear rules.
//
// An [Automaton] reads a hyperwalk as one word: its walks one after the other,
// each as nodes and edges by turns. A [Move] reads a node X and then either an
// edge E that leads to the node Y, or the end of the walk. Its test is a rule's
// body. A [State] may hold values in registers: a node that a later walk must
// share, an attribute that later rounds must equal, a length, a list of the edges
// used so far. A state with its registers' values and the node that it is at is a
// configuration, and these make up the product graph.
//
// [Match] builds the automaton of a regular expression with a condition. The
// operators (combine.go, difference.go, window.go, modes.go) make automata from
// automata, so the algebra is closed. Rules come last (emit.go): one predicate for
// each state, of the configurations that are reachable from the start; one of
// those that also reach the end; and one for the steps between these. Each rule
// has one premise of its own recursion.
package path

import (
	"cmp"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// The variables that every move has.
var (
	X = Var("X")
	E = Var("E")
	Y = Var("Y")
)

// An Automaton is a set of hyperwalks. It is never changed.
type Automaton struct {
	b      *Builder
	start  *State // has no registers, and no move leads to it
	moves  []*Move
	accept *State // has no moves; its registers are the outputs

	finite bool // whether its product graph is known to have no cycle
	// live names for each state the configurations that lie on a run. It is nil
	// unless the automaton comes straight from Trim.
	live map[*State]string
}

// A State is between two walks, or at a node that is yet to be read.
type State struct {
	between   bool
	track     int // the number of walks that have ended
	registers []register
	label     string // says where in the query it is
	pending   *Cond  // only while Match has yet to apply measures
}

type register struct {
	key  string // by which the front end asks for it, or ""
	name string // of its variable
	// improvable tells that a smaller value passes every test that a larger one does.
	improvable bool
}

// An Arc is a way to take an edge.
type Arc struct {
	Type     string
	Backward bool
}

// A Move leads from one state to another.
type Move struct {
	from, to *State
	in, out  []ast.BaseTerm // the registers; in has distinct variables
	arc      Arc            // the zero Arc ends the walk
	body     []ast.Term     // without the atom for the edge
	origin   source.Span

	nodeType   string         // a type that X surely has, or ""
	node, edge *Element       // what Match read X and E as, or nil
	meets      []ast.BaseTerm // the registers that X must equal
	computes   bool           // whether out cannot be looked up, only computed from in
}

func (m *Move) ends() bool { return m.arc.Type == "" }

// names returns the variables that the move uses.
func (m *Move) names() Names {
	n := NamesIn(m.body...)
	for _, t := range slices.Concat(m.in, m.out, Terms(X, E, Y)) {
		ast.AddVars(t, n)
	}
	return n
}

// and returns a copy of the move with more premises.
func (m *Move) and(premises ...ast.Term) *Move {
	c := *m
	c.body = slices.Concat(m.body, premises)
	return &c
}

// between returns a copy of the move between other states.
func (m *Move) between(from, to *State) *Move {
	c := m.and()
	c.from, c.to = from, to
	return c
}

// apart returns a copy of the move that shares no variable with taken, except
// those in keep.
func (m *Move) apart(taken Names, keep ...ast.Variable) *Move {
	own, renaming := m.names(), ast.SubstMap{}
	var clashes []ast.Variable
	for v := range own {
		if taken[v] && v != Any && !slices.Contains(keep, v) {
			clashes = append(clashes, v)
		}
	}
	for v := range own {
		taken[v] = true
	}
	slices.SortFunc(clashes, func(a, b ast.Variable) int { return cmp.Compare(a.Symbol, b.Symbol) })
	for _, v := range clashes {
		renaming[v] = taken.Fresh(v.Symbol)
	}
	c := *m
	c.in, c.out, c.body, c.meets = Substitute(m.in, renaming), Substitute(m.out, renaming), Substitute(m.body, renaming), Substitute(m.meets, renaming)
	return &c
}

// source and target return the move's configurations as arguments.
func (m *Move) source() []ast.BaseTerm { return m.from.at(m.in, X) }
func (m *Move) target() []ast.BaseTerm { return m.to.at(m.out, Y) }

func (s *State) at(registers []ast.BaseTerm, node ast.BaseTerm) []ast.BaseTerm {
	if s.between {
		return registers
	}
	return append(slices.Clip(registers), node)
}

// variables returns fresh variables for the state's registers.
func (s *State) variables(names Names) []ast.BaseTerm {
	var vars []ast.BaseTerm
	for _, r := range s.registers {
		vars = append(vars, names.Fresh(r.name))
	}
	return vars
}

func (s *State) find(key string) int {
	return slices.IndexFunc(s.registers, func(r register) bool { return r.key == key })
}

// premises returns the whole body of a move. It names the edge only if the body
// or the caller needs it, since the pairs of ends are fewer.
func (m *Move) premises(needsEdge bool) []ast.Term {
	if m.ends() {
		return m.body
	}
	needsEdge = needsEdge || NamesIn(m.body...)[E] || NamesIn(m.out...)[E]
	return append(Body(m.arc.atom(X, Y, needsEdge)), m.body...)
}

func (a Arc) atom(from, to ast.BaseTerm, withEdge bool) ast.Atom {
	if a.Backward {
		from, to = to, from
	}
	if withEdge {
		return ast.NewAtom(rules.PredicateName(a.Type, "edge"), E, from, to)
	}
	return ast.NewAtom(rules.PredicateName(a.Type), from, to)
}

// IsA returns the atom that says that a term is a node of a type.
func IsA(node ast.BaseTerm, typeName string) ast.Atom {
	return ast.NewAtom(rules.PredicateName(typeName), node)
}

func (a *Automaton) movesFrom() map[*State][]*Move {
	from := map[*State][]*Move{}
	for _, m := range a.moves {
		from[m.from] = append(from[m.from], m)
	}
	return from
}

// states returns the states in the order in which the moves mention them.
func (a *Automaton) states() []*State {
	states, seen := []*State{a.start}, map[*State]bool{a.start: true}
	for _, m := range a.moves {
		if !seen[m.to] {
			states, seen[m.to] = append(states, m.to), true
		}
	}
	return states
}

// rebuilt returns an automaton like a with other moves, less those that lie on no
// way from the start to an accepting state.
func (a *Automaton) rebuilt(start, accept *State, moves []*Move) *Automaton {
	a.b.Spend(len(moves) / 4)
	out := &Automaton{b: a.b, start: start, moves: moves, accept: accept, finite: a.finite}
	from, into := out.movesFrom(), map[*State][]*Move{}
	var reached []*Move
	seen, alive, ends := map[*State]bool{start: true}, map[*State]bool{accept: true}, []*State{accept}
	for queue := []*State{start}; len(queue) > 0; queue = queue[1:] {
		for _, m := range from[queue[0]] {
			if reached, into[m.to] = append(reached, m), append(into[m.to], m); !seen[m.to] {
				seen[m.to], queue = true, append(queue, m.to)
			}
			if m.to.pending != nil && !alive[m.to] {
				alive[m.to], ends = true, append(ends, m.to)
			}
		}
	}
	for ; len(ends) > 0; ends = ends[1:] {
		for _, m := range into[ends[0]] {
			if !alive[m.from] {
				alive[m.from], ends = true, append(ends, m.from)
			}
		}
	}
	out.moves = slices.DeleteFunc(reached, func(m *Move) bool { return !alive[m.to] })
	return out
}

// mapMoves replaces each move by any number of moves between the same states.
func (a *Automaton) mapMoves(replace func(*Move) []*Move) *Automaton {
	var moves []*Move
	for _, m := range a.moves {
		moves = append(moves, replace(m)...)
	}
	return a.rebuilt(a.start, a.accept, moves)
}

// copier returns a function that gives each state one changed copy.
func copier(change func(original *State, copied *State)) func(*State) *State {
	copies := map[*State]*State{}
	return func(s *State) *State {
		if copies[s] == nil {
			copies[s] = new(*s)
			change(s, copies[s])
		}
		return copies[s]
	}
}

// hasCycle reports whether some cycle of states has a move that counts.
func (a *Automaton) hasCycle(counts func(*Move) bool) bool {
	// Peeling off states from both ends leaves the cycles, and what lies between them.
	moves := slices.Clone(a.moves)
	for before := -1; before != len(moves); {
		before = len(moves)
		entered, left := map[*State]bool{}, map[*State]bool{}
		for _, m := range moves {
			entered[m.to], left[m.from] = true, true
		}
		moves = slices.DeleteFunc(moves, func(m *Move) bool { return !entered[m.from] || !left[m.to] })
	}
	return slices.ContainsFunc(moves, counts)
}

// Outputs returns the automaton with only the given outputs, in that order, and
// without the registers that nothing needs any more.
func (a *Automaton) Outputs(keys ...string) *Automaton {
	type slot struct {
		state *State
		index int
	}
	needed, kept := map[slot]bool{}, make([]int, len(keys))
	for i, key := range keys {
		kept[i] = a.accept.find(key)
		needed[slot{a.accept, kept[i]}] = true
	}
	for changed := true; changed; {
		changed = false
		for _, m := range slices.Backward(a.moves) {
			used := NamesIn(m.body...)
			for i, t := range m.out {
				if needed[slot{m.to, i}] {
					ast.AddVars(t, used)
				}
			}
			for i, v := range m.in {
				if s := (slot{m.from, i}); used[v.(ast.Variable)] && !needed[s] {
					needed[s], changed = true, true
				}
			}
		}
	}
	places := func(s *State) (places []int) {
		for i := range s.registers {
			if needed[slot{s, i}] {
				places = append(places, i)
			}
		}
		if s == a.accept {
			return kept
		}
		return places
	}
	narrow := copier(func(s, c *State) { c.registers = choose(s.registers, places(s)) })
	var moves []*Move
	for _, m := range a.moves {
		c := m.between(narrow(m.from), narrow(m.to))
		c.in, c.out = choose(m.in, places(m.from)), choose(m.out, places(m.to))
		moves = append(moves, c)
	}
	return a.rebuilt(narrow(a.start), narrow(a.accept), moves)
}

func choose[T any](items []T, places []int) []T {
	chosen := make([]T, len(places))
	for i, place := range places {
		chosen[i] = items[place]
	}
	return chosen
}

// Has reports whether the automaton has an output of that key.
func (a *Automaton) Has(key string) bool { return a.accept.find(key) >= 0 }

// An explorer builds an automaton whose states stand for keys, as far as they are
// reached.
type explorer[K comparable] struct {
	like   *Automaton
	create func(K) *State
}

func newExplorer[K comparable](like *Automaton, create func(K) *State) explorer[K] {
	return explorer[K]{like, create}
}

func (x explorer[K]) explore(start, accept K, expand func(from K, add func(m *Move, to K))) *Automaton {
	states := map[K]*State{start: x.create(start), accept: x.create(accept)}
	var moves []*Move
	for queue := []K{start}; len(queue) > 0; queue = queue[1:] {
		expand(queue[0], func(m *Move, to K) {
			if x.like.b.Spend(1); states[to] == nil {
				states[to], queue = x.create(to), append(queue, to)
			}
			moves = append(moves, m.between(states[queue[0]], states[to]))
		})
	}
	return x.like.rebuilt(states[start], states[accept], moves)
}
