package path

import (
	"slices"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A Window is the parts of a hyperwalk expression that a projection keeps.
type Window []Part

// A Part is the outermost items First to Last of one walk.
type Part struct{ Track, First, Last int }

func (w Window) has(e *Element) bool {
	return e != nil && slices.ContainsFunc(w, func(p Part) bool {
		return p.Track == e.Item.Track && p.First <= e.Item.Place && e.Item.Place <= p.Last
	})
}

// Project returns the parts of a's hyperwalks in a window, in the order of their
// tracks. The moves outside the window become premises: a closure over them links
// the configuration where one part ends to that where the next begins.
func (a *Automaton) Project(w Window) *Automaton {
	a = a.Outputs().Trim()
	p := &projection{Automaton: a, window: w, from: a.movesFrom(), gaps: map[*State]*State{}}
	p.inside = copier(func(s, c *State) { c.track = p.partsBefore(s.track) })
	start, accept := startAndEnd(len(w))
	p.end = accept
	p.cross(start, a.start)
	for _, m := range a.moves {
		if !m.from.between && w.has(m.node) {
			p.read(m.between(p.inside(m.from), m.to), m.from.track)
		}
	}
	return a.rebuilt(start, accept, p.out).Outputs()
}

type projection struct {
	*Automaton
	window Window
	from   map[*State][]*Move
	inside func(*State) *State
	gaps   map[*State]*State // by the state in which the automaton leaves a part
	end    *State
	out    []*Move
}

func (p *projection) partsBefore(track int) (n int) {
	for _, part := range p.window {
		if part.Track < track {
			n++
		}
	}
	return n
}

// read adds a move whose node is in the window. If its edge is not, it ends a walk.
func (p *projection) read(m *Move, track int) {
	m.meets = nil
	if p.window.has(m.edge) {
		p.out = append(p.out, m.between(m.from, p.inside(m.to)))
		return
	}
	names := m.names()
	hidden := ast.SubstMap{E: names.Fresh("E"), Y: names.Fresh("Y")}
	last := m.between(m.from, p.end)
	last.arc, last.edge, last.body, last.out = Arc{}, nil, Substitute(m.premises(false), hidden), nil
	if done := p.partsBefore(track + 1); done < len(p.window) {
		if p.gaps[m.to] == nil {
			gap := &State{between: true, track: done, registers: slices.Clip(m.to.registers), label: "between two projected walks"}
			if !m.to.between {
				gap.registers = append(gap.registers, register{name: "left at"})
			}
			p.gaps[m.to] = gap
			p.cross(gap, m.to)
		}
		last.to, last.out = p.gaps[m.to], Substitute(m.target(), hidden)
	}
	p.out = append(p.out, last)
}

// cross adds the moves out of a gap, whose registers are a configuration of first.
func (p *projection) cross(gap, first *State) {
	passed := predicates{}
	premise := func(m *Move, anchor []ast.BaseTerm) []ast.Term {
		if passed[m.from] == "" {
			return nil
		}
		return Body(ast.NewAtom(passed[m.from], slices.Concat(anchor, m.source())...))
	}
	p.b.Comment("The parts of the walks that the projection leaves out.")
	if first != p.start {
		passed[first] = p.b.Fresh("passed")
		anchor := gap.variables(Names{})
		p.b.Rule(ast.NewAtom(passed[first], slices.Concat(anchor, anchor)...), ast.NewAtom(p.live[first], anchor...))
	}
	var entering []*Move
	entries := p.entries(p.live)
	for queue := []*State{first}; len(queue) > 0; queue = queue[1:] {
		for _, m := range p.from[queue[0]] {
			anchor := gap.variables(m.names())
			if p.window.has(m.node) {
				c := m.and(slices.Concat(premise(m, anchor), entries(m))...)
				c.in = anchor
				entering = append(entering, c)
				continue
			}
			if passed[m.to] == "" {
				passed[m.to], queue = p.b.Fresh("passed"), append(queue, m.to)
			}
			p.rule(m, ast.NewAtom(passed[m.to], slices.Concat(anchor, m.target())...), premise(m, anchor), entries(m), m.premises(false))
		}
	}
	for _, m := range entering {
		p.read(m.between(gap, m.to), m.from.track)
	}
}
