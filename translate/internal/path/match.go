package path

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A Pattern is a hyperwalk expression with a condition.
type Pattern struct {
	Walks   [][]*Item // numbered
	Cond    *Cond
	Outputs []Operand // elements outside repetitions, and their attributes
	// Mirrored reads the single walk from its end.
	Mirrored bool
}

// maxStates bounds the states of one expression.
const maxStates = 10_000

// Match returns the automaton of a pattern. If the condition has measures, it is
// not complete until [Automaton.Measured] has applied them.
//
// A state is what remains of the expression and of the condition. Reading an
// element settles the tests on it. Since the condition has no negations above its
// tests, a move either checks that a test holds or takes it as false unchecked.
// Entering a round of a repetition unfolds each quantifier over it into the
// condition on that round and the quantifier again.
func Match(b *Builder, p Pattern) *Automaton {
	x := &matcher{b: b, Pattern: p, states: map[string]*State{}, rests: map[rest]*rest{}}
	start := x.state(progress{rest: x.sequence(p.Walks[0], nil), cond: And(p.Cond, Sharing(p.Walks))}, true, "")
	x.accept = &State{between: true, track: len(p.Walks)}
	for _, o := range p.Outputs {
		if x.accept.find(o.Key()) < 0 {
			x.accept.registers = append(x.accept.registers, o.register())
		}
	}
	for i := 0; i < len(x.todo); i++ {
		x.expand(x.todo[i].state, x.todo[i].progress)
	}
	return (&Automaton{b: b}).rebuilt(start, x.accept, x.moves).withTypeTests()
}

type matcher struct {
	b *Builder
	Pattern
	states map[string]*State
	rests  map[rest]*rest
	todo   []unexpanded
	moves  []*Move
	accept *State
}

type unexpanded struct {
	state *State
	progress
}

// A rest is the items of a walk that are still to be read. Equal ones are one.
type rest struct {
	item   *Item
	rounds int // that a repetition has had, as far as the number matters
	next   *rest
}

// progress is a state in the making.
type progress struct {
	track int
	rest  *rest
	cond  *Cond
	held  []held // sorted by key
}

// held is an operand in a register.
type held struct {
	Operand
	term    ast.BaseTerm // within the move being made
	guessed bool         // before its element was read, which must confirm it
}

// A draft is a move in the making.
type draft struct {
	progress
	move *Move
}

func (x *matcher) rest(item *Item, rounds int, next *rest) *rest {
	key := rest{item, rounds, next}
	if x.rests[key] == nil {
		x.rests[key] = &key
	}
	return x.rests[key]
}

func (x *matcher) sequence(items []*Item, next *rest) *rest {
	for i := range items {
		if !x.Mirrored {
			i = len(items) - 1 - i
		}
		next = x.rest(items[i], 0, next)
	}
	return next
}

func (x *matcher) state(p progress, between bool, label string) *State {
	var key strings.Builder
	fmt.Fprintf(&key, "%d %v %p %s", p.track, between, p.rest, p.cond.key)
	for _, h := range p.held {
		fmt.Fprintf(&key, " %s %v", h.Key(), h.guessed)
	}
	if s := x.states[key.String()]; s != nil {
		return s
	}
	if len(x.states) >= maxStates {
		x.b.TooLarge()
	}
	s := &State{between: between, track: p.track, label: label}
	for _, h := range p.held {
		s.registers = append(s.registers, h.register())
	}
	if x.states[key.String()] = s; p.track < len(x.Walks) {
		x.todo = append(x.todo, unexpanded{s, p})
	} else {
		s.pending = p.cond
	}
	return s
}

func (x *matcher) expand(from *State, p progress) {
	in := from.variables(NamesIn(X, E, Y))
	p.held = slices.Clone(p.held)
	for i := range p.held {
		p.held[i].term = in[i]
	}
	x.advance(draft{p, &Move{from: from, in: in}}, func(d draft, node *Element) {
		if node == nil {
			return
		}
		d.move = d.move.and()
		d.move.node, d.move.nodeType, d.move.origin = node, node.Type, node.Span
		for _, d := range x.read(d, node, X) {
			x.advance(d, x.finishMove)
		}
	})
}

// finishMove reads the edge after a node, or ends the walk if there is none.
func (x *matcher) finishMove(d draft, edge *Element) {
	if edge == nil {
		d.cond = d.cond.rewrite(func(leaf *Cond) *Cond {
			if (leaf.kind == picks || leaf.kind == meets) && leaf.operands[1].Element.Item.Track == d.track {
				return False
			}
			return leaf
		})
	}
	for _, d := range x.read(d, edge, E) {
		m := d.move.and()
		if d.held = x.stillNeeded(d.progress); edge != nil {
			m.edge, m.arc, m.origin = edge, Arc{edge.Type, edge.Backward != x.Mirrored}, m.origin.To(edge.Span)
			m.to = x.state(d.progress, false, x.label(edge))
		} else if d.track++; d.track < len(x.Walks) {
			d.rest = x.sequence(x.Walks[d.track], nil)
			m.to = x.state(d.progress, true, fmt.Sprintf("before walk %d", d.track+1))
		} else if m.to = x.accept; d.cond != True {
			m.to = x.state(d.progress, true, "")
		}
		for _, r := range m.to.registers {
			m.out = append(m.out, d.held[slices.IndexFunc(d.held, func(h held) bool { return h.Key() == r.key })].term)
		}
		x.b.Spend(1)
		x.moves = append(x.moves, m)
	}
}

// label says where a walk is that has just taken an edge.
func (x *matcher) label(edge *Element) string {
	walk := x.Walks[edge.Item.Track]
	first, last, word := walk[0].Span, edge.Span, "after"
	if x.Mirrored {
		first, last, word = edge.Span, walk[len(walk)-1].Span, "before"
	}
	if first.File != last.File || first.Start > last.Start {
		first, last = edge.Span, edge.Span
	}
	return word + " `" + first.To(last).Summary() + "`"
}

// advance visits each element that can come next, and nil if the walk can end.
func (x *matcher) advance(d draft, visit func(draft, *Element)) {
	type place struct {
		rest *rest
		cond string
	}
	seen := map[place]bool{}
	var step func(d draft)
	step = func(d draft) {
		if d.cond == False || seen[place{d.rest, d.cond.key}] {
			return
		}
		seen[place{d.rest, d.cond.key}] = true
		x.b.Spend(1)
		if d.rest == nil {
			visit(d, nil)
			return
		}
		r, after := *d.rest, d
		after.rest = r.next
		for _, e := range r.item.Choices {
			visit(after, e)
		}
		if r.item.Choices != nil {
			return
		}
		if r.item.Max < 0 || r.rounds < r.item.Max {
			again := d
			if r.item.Max >= 0 || r.rounds < r.item.Min {
				r.rounds++
			}
			again.rest, again.cond = x.sequence(r.item.Body, x.rest(r.item, r.rounds, r.next)), d.cond.rewrite(unfold(r.item, true))
			again.held = slices.DeleteFunc(slices.Clone(d.held), func(h held) bool { return h.shared == "" && h.Element.Item.Inside(r.item) })
			step(again)
		}
		if d.rest.rounds >= r.item.Min {
			after.cond = d.cond.rewrite(unfold(r.item, false))
			step(after)
		}
	}
	step(d)
}

// unfold rewrites the quantifiers over a repetition, for one more round or none.
func unfold(star *Item, more bool) func(*Cond) *Cond {
	return func(q *Cond) *Cond {
		switch {
		case q.star != star:
			return q
		case q.kind == someRound && more:
			return Or(q.parts[0], q)
		case more:
			return And(q.parts[0], q)
		case q.kind == someRound:
			return False
		}
		return True
	}
}

func (x *matcher) wanted(p progress) []Operand {
	return slices.DeleteFunc(slices.Concat(p.cond.free(), x.Outputs), func(o Operand) bool { return o.Element == nil })
}

func (x *matcher) stillNeeded(p progress) []held {
	wanted := map[string]bool{}
	for _, o := range x.wanted(p) {
		wanted[o.Key()] = true
	}
	return slices.DeleteFunc(slices.Clone(p.held), func(h held) bool { return !h.guessed && !wanted[h.Key()] })
}

func (d draft) scope(b *Builder, e *Element, term ast.BaseTerm) *scope {
	s := &scope{b: b, names: d.move.names(), element: e, term: term, held: map[string]ast.BaseTerm{}}
	for _, h := range d.held {
		s.held[h.Key()] = h.term
		ast.AddVars(h.term, s.names)
	}
	return s
}

func (d draft) and(body ...ast.Term) draft {
	d.move = d.move.and(body...)
	return d
}

func (d draft) hold(h held) draft {
	d.held = slices.DeleteFunc(slices.Clone(d.held), func(old held) bool { return old.Key() == h.Key() })
	at, _ := slices.BinarySearchFunc(d.held, h, func(a, b held) int { return strings.Compare(a.Key(), b.Key()) })
	d.held = slices.Insert(d.held, at, h)
	return d
}

// read returns the ways to read an element, or with nil to settle what is known.
func (x *matcher) read(d draft, e *Element, term ast.BaseTerm) []draft {
	drafts := x.share(d, d.scope(x.b, e, term))
	// A stage takes one step at a time, until it has nothing left to do.
	for _, stage := range []func(draft, *scope) ([]draft, bool){x.confirm, x.guess, x.decide, x.capture} {
		var done []draft
		for ; len(drafts) > 0; drafts = drafts[1:] {
			if drafts[0].cond == False {
				continue
			}
			if next, stepped := stage(drafts[0], drafts[0].scope(x.b, e, term)); stepped {
				x.b.Spend(len(next))
				drafts = append(drafts, next...)
			} else {
				done = append(done, drafts[0])
			}
		}
		drafts = done
	}
	return drafts
}

// confirm checks a guess about the element.
func (x *matcher) confirm(d draft, s *scope) (next []draft, stepped bool) {
	for _, h := range d.held {
		if h.guessed && s.reads(h.Operand) {
			h.guessed = false
			for _, v := range s.values(h.Operand, "V") {
				next = append(next, d.and(append(v.Body, Eq(v.Term, h.term))...).hold(h))
			}
			return next, true
		}
	}
	return nil, false
}

// share lets the node be the one that its walk shares with another, or not.
func (x *matcher) share(d draft, s *scope) []draft {
	drafts := []draft{d}
	for _, leaf := range d.cond.exposed() {
		if leaf.kind != picks && leaf.kind != meets {
			continue
		}
		node, like := leaf.operands[0], leaf.operands[1].Element
		if s.element == nil || s.element.Name != like.Name || d.track != like.Item.Track {
			continue
		}
		var taken []draft
		for _, d := range drafts {
			d.cond = d.cond.rewrite(func(c *Cond) *Cond { return substituted(c, leaf, True) })
			if leaf.kind == picks {
				d = d.hold(held{Operand: node, term: X})
			} else {
				d = d.and(Eq(X, s.held[node.Key()]))
				d.move.meets = append(slices.Clip(d.move.meets), s.held[node.Key()])
			}
			taken = append(taken, d)
		}
		if x.b.Spend(len(taken)); leaf.sole {
			drafts = nil
		}
		drafts = append(taken, drafts...)
	}
	return drafts
}

func substituted(c, old, by *Cond) *Cond {
	if c.key == old.key {
		return by
	}
	return c
}

// guess chooses a value for an element that comes after the repetition being read,
// where a test in this round needs it.
func (x *matcher) guess(d draft, s *scope) (next []draft, stepped bool) {
	for _, leaf := range d.cond.exposed() {
		if leaf.kind != test || !slices.ContainsFunc(leaf.operands, s.reads) {
			continue
		}
		for _, o := range leaf.operands {
			if o.Element == nil || s.knows(o) || o.Element.Item.Parent == s.element.Item.Parent {
				continue
			}
			later := &scope{b: x.b, names: s.names, element: o.Element, term: s.names.Fresh(o.Element.Name)}
			for _, tests := range later.premises(d.cond.about(o.Element.Item)) {
				for _, v := range later.values(o, o.register().name) {
					body := slices.Concat(Body(o.Element.domain(x.b, later.term)), tests, v.Body)
					next = append(next, d.and(body...).hold(held{o, v.Term, true}))
				}
			}
			if len(o.Element.Item.Choices) > 1 {
				next = append(next, d.hold(held{o, Missing, true}))
			}
			return next, true
		}
	}
	return nil, false
}

// decide settles one largest part of the condition whose operands are all known.
func (x *matcher) decide(d draft, s *scope) (next []draft, stepped bool) {
	part, given := decidable(d.cond, s)
	if part == nil {
		return nil, false
	}
	holds, fails := d, d
	holds.cond, fails.cond = given(True), given(False)
	for _, body := range s.premises(part) {
		next = append(next, holds.and(body...))
	}
	return append(next, fails), true
}

// decidable returns such a part, and the whole as a function of its value.
func decidable(c *Cond, s *scope) (*Cond, func(*Cond) *Cond) {
	known := func(c *Cond) bool {
		return !slices.ContainsFunc(c.exposed(), func(leaf *Cond) bool {
			return leaf.kind != test || slices.ContainsFunc(leaf.operands, func(o Operand) bool { return !s.knows(o) })
		})
	}
	if c == True || c == False || !c.connects() && !known(c) {
		return nil, nil
	}
	if !c.connects() {
		return c, func(value *Cond) *Cond { return value }
	}
	if rest := slices.DeleteFunc(slices.Clone(c.parts), known); len(rest) < len(c.parts) {
		part := c.with(slices.DeleteFunc(slices.Clone(c.parts), func(p *Cond) bool { return !known(p) }))
		return part, func(value *Cond) *Cond { return c.with(append(slices.Clip(rest), value)) }
	}
	for i, p := range c.parts {
		if part, given := decidable(p, s); part != nil {
			return part, func(value *Cond) *Cond { return c.with(slices.Replace(slices.Clone(c.parts), i, i+1, given(value))) }
		}
	}
	return nil, nil
}

// capture puts a value of the element into a register, if it is needed later.
func (x *matcher) capture(d draft, s *scope) (next []draft, stepped bool) {
	for _, o := range x.wanted(d.progress) {
		if s.reads(o) && s.held[o.Key()] == nil {
			for _, v := range s.values(o, o.register().name) {
				next = append(next, d.and(v.Body...).hold(held{Operand: o, term: v.Term}))
			}
			return next, true
		}
	}
	return nil, false
}

// withTypeTests adds a test of the node's type to the moves where the edges
// before or after it do not make sure of it.
func (a *Automaton) withTypeTests() *Automaton {
	graph := a.b.Schema.Graph()
	ensures := func(arc Arc, atStart bool, nodeType string) bool {
		for _, e := range graph.Edges {
			end := e.To
			if atStart != arc.Backward {
				end = e.From
			}
			if e.Name == arc.Type && !graph.Within(end, nodeType) {
				return false
			}
		}
		return arc.Type != ""
	}
	into := map[*State][]Arc{}
	for _, m := range a.moves {
		if !slices.Contains(into[m.to], m.arc) {
			into[m.to] = append(into[m.to], m.arc)
		}
	}
	return a.mapMoves(func(m *Move) []*Move {
		unsure := func(arc Arc) bool { return !ensures(arc, false, m.nodeType) }
		if m.nodeType != "" && !ensures(m.arc, true, m.nodeType) && (m.from.between || slices.ContainsFunc(into[m.from], unsure)) {
			m = m.and()
			m.body = slices.Insert(m.body, 0, ast.Term(IsA(X, m.nodeType)))
		}
		return []*Move{m}
	})
}
