package path

import (
	"fmt"
	"math"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A Measure is a value that builds up along a walk.
type Measure struct {
	Function  string // "length", "sum", "min" or "max"
	Name      string // of the elements that it ranges over
	Attribute *Attribute
	Window    Window // of a length: the part that counts; nil for all
}

// Key identifies the measure among an automaton's outputs.
func (m *Measure) Key() string {
	if m.Function == "length" {
		return fmt.Sprint("length", m.Window)
	}
	return fmt.Sprintf("%s(%q.%s)", m.Function, m.Name, m.Attribute.Predicate)
}

// Type returns the type of the measure's values.
func (m *Measure) Type() rules.Type {
	switch {
	case m.Function == "length", m.Function == "sum" && m.Attribute.Type&rules.Float == 0:
		return rules.Int
	case m.Function == "sum":
		return rules.Float
	}
	return m.Attribute.Type
}

// Grows reports whether the measure never falls along a walk.
func (m *Measure) Grows() bool {
	return m.Function == "length" || m.Function == "sum" && !m.Attribute.Signed
}

func (m *Measure) number(f float64) ast.Constant {
	if m.Type() == rules.Int {
		return ast.Number(int64(f))
	}
	return ast.Float64(f)
}

// terms returns what a move adds to the measure. It is nil if that is nothing.
func (m *Measure) terms(move *Move, names Names) []Value {
	switch {
	case m.Function == "length":
		if !move.ends() && (m.Window == nil || m.Window.has(move.edge)) {
			return []Value{{Term: ast.Number(1)}}
		}
	case move.node != nil && move.node.Name == m.Name:
		return AttributeOf(X, m.Attribute, names.Fresh(m.Attribute.Name))
	case move.edge != nil && move.edge.Name == m.Name:
		return AttributeOf(E, m.Attribute, names.Fresh(m.Attribute.Name))
	}
	return nil
}

// A meter is a register that every move updates.
type meter struct {
	register
	initial ast.BaseTerm
	// update returns the register's possible new values; nil leaves it as it is.
	update func(m *Move, old ast.BaseTerm, names Names) []Value
}

// with adds a meter as the last register of every state but the start.
func (a *Automaton) with(meter meter) *Automaton {
	wider := copier(func(s, c *State) {
		if s != a.start {
			c.registers = append(slices.Clip(s.registers), meter.register)
		}
	})
	var moves []*Move
	for _, m := range a.moves {
		base, names, old := m.between(wider(m.from), wider(m.to)), m.names(), meter.initial
		if m.from != a.start {
			old = names.Fresh(meter.name)
			base.in = append(slices.Clip(m.in), old)
		}
		values := meter.update(m, old, names)
		if values == nil {
			values = []Value{{Term: old}}
		}
		for _, v := range values {
			c := base.and(v.Body...)
			c.out, c.computes = append(slices.Clip(m.out), v.Term), m.computes || len(v.Body) > 0
			moves = append(moves, c)
		}
	}
	return a.rebuilt(wider(a.start), wider(a.accept), moves)
}

// computed returns a value that is a function's result, after some premises.
func computed(names Names, name string, call ast.ApplyFn, before ...ast.Term) Value {
	v := names.Fresh(name)
	return Value{Term: v, Body: append(slices.Clip(before), Eq(v, call))}
}

func (m *Measure) meter() meter {
	out := meter{register: register{key: m.Key(), name: m.Function}, initial: Missing}
	if m.Function == "length" || m.Function == "sum" {
		out.initial = m.number(0)
	}
	out.update = func(move *Move, old ast.BaseTerm, names Names) (values []Value) {
		for _, v := range m.terms(move, names) {
			call := Fn("fn:"+m.Function, Fn("fn:list", old, v.Term))
			switch {
			case v.Term.Equals(Missing):
				values = append(values, Value{Term: old, Body: v.Body})
				continue
			case old.Equals(out.initial) && (m.Function == "length" || m.Attribute.Type == m.Type()):
				values = append(values, v)
				continue
			case !out.initial.Equals(Missing):
				call = m.plus(old, v.Term)
			}
			values = append(values, computed(names, m.Function, call, v.Body...))
		}
		return values
	}
	return out
}

// A limit says how far a growing measure has to be followed.
type limit struct {
	known bool    // it is compared with constants and attributes alone, or must stay below one
	most  float64 // beyond this all values are alike
	prune bool    // and they all fail
	upper bool    // every test is an upper bound that must hold
	// attributes are those that it is compared with. Their values count like constants.
	attributes []*Attribute
}

// limitOf reads a measure's limit off a condition.
func limitOf(m *Measure, c *Cond) limit {
	l := limit{known: m.Grows(), upper: m.Grows()}
	bound := math.Inf(1)
	for _, part := range c.conjuncts() {
		for _, leaf := range part.exposed() {
			side := slices.IndexFunc(leaf.operands, func(o Operand) bool { return o.Measure != nil && o.Measure.Key() == m.Key() })
			if side < 0 {
				continue
			}
			other := leaf.operands[len(leaf.operands)-1-side]
			most, constant := largest(other)
			relation := leaf.relation
			if leaf.negated {
				relation = opposites[relation]
			}
			below := leaf == part && constant && relation != "" && relation[0] == "<>"[side]
			if below || leaf == part && constant && (relation == "=" || relation == "in") {
				bound = min(bound, most)
			}
			// An integer measure cannot stop at a float.
			bounded := other.Attribute != nil && other.Attribute.Type&^m.Type()&rules.Float == 0
			if bounded {
				l.attributes = append(l.attributes, other.Attribute)
			}
			l.known, l.upper, l.most = l.known && (constant || bounded), l.upper && below, max(l.most, most)
		}
	}
	if m.Grows() && !math.IsInf(bound, 1) {
		l.known, l.most, l.prune, l.attributes = true, bound, true, nil
	}
	return l
}

// largest returns a constant number, or the largest in a constant list.
func largest(o Operand) (most float64, ok bool) {
	if o.Element != nil || o.Measure != nil {
		return 0, false
	}
	values := []ast.Constant{o.Constant}
	if list, err := o.Constant.ListSeq(); err == nil {
		values = slices.Collect(list)
	}
	for _, c := range values {
		f, err := c.Float64Value()
		if err != nil {
			f = float64(c.NumValue)
		}
		most = max(most, f)
	}
	return most, most < 1<<52
}

func (l limit) apply(b *Builder, m *Measure) meter {
	out := m.meter()
	add := out.update
	if out.improvable = l.upper; !l.prune {
		out.key = "capped " + out.key
	}
	largest := l.largestValue(b, m)
	out.update = func(move *Move, old ast.BaseTerm, names Names) (values []Value) {
		for _, v := range add(move, old, names) {
			var most ast.BaseTerm = m.number(l.most)
			if largest != "" {
				most = names.Fresh("most")
				v.Body = append(slices.Clip(v.Body), ast.NewAtom(largest, most))
			}
			values = append(values, Value{Term: v.Term, Body: append(slices.Clip(v.Body), ast.NewAtom(":le", v.Term, most))})
			if beyond := append(slices.Clip(v.Body), ast.NewAtom(":gt", v.Term, most)); largest != "" {
				values = append(values, computed(names, m.Function, m.plus(most, m.number(1)), beyond...))
			} else if !l.prune {
				values = append(values, Value{Term: m.number(l.most + 1), Body: beyond})
			}
		}
		return values
	}
	return out
}

// largestValue returns a predicate for the largest value that the measure is
// compared with, or "" if that is the constant most.
func (l limit) largestValue(b *Builder, m *Measure) string {
	if l.attributes == nil {
		return ""
	}
	v, most := Var("V"), Var("Most")
	bodies := Alternatives{Body(Eq(v, m.number(l.most)))}
	for _, a := range l.attributes {
		bodies = append(bodies, Body(ast.NewAtom(a.Predicate, Any, v)))
	}
	values := b.Helper("compared", "The values that the "+m.Function+" is compared with, and the largest: beyond it, all are alike.", Terms(v), bodies...)
	name := b.Fresh("largest")
	b.Reduce(ast.NewAtom(name, most), Body(ast.NewAtom(values, v)), nil, Let{Result: most, Call: Fn("fn:max", v)})
	return name
}

func (m *Measure) plus(a, b ast.BaseTerm) ast.ApplyFn {
	if m.Type() == rules.Int {
		return Fn("fn:plus", a, b)
	}
	return Fn("fn:float:plus", a, b)
}

// Measures returns the measures in a condition.
func (c *Cond) Measures() []*Measure {
	var measures []*Measure
	for _, o := range c.free() {
		if o.Measure != nil && !slices.ContainsFunc(measures, func(m *Measure) bool { return m.Key() == o.Measure.Key() }) {
			measures = append(measures, o.Measure)
		}
	}
	return measures
}

// OnlyBoundsLength reports whether shortening a walk cannot make the measures in
// a condition fail.
func (c *Cond) OnlyBoundsLength() bool {
	return !slices.ContainsFunc(c.Measures(), func(m *Measure) bool { return m.Function != "length" || !limitOf(m, c).upper })
}

// mostUnrolled is the greatest length that is counted by states.
const mostUnrolled = 256

// Measured completes what Match made of a condition with measures. Those that
// are compared with constants come first, since they keep the product graph
// finite; then it calls narrow; then the others follow through [Automaton.Measure].
// If plain, a small length is counted by states and not in a register.
func (a *Automaton) Measured(c *Cond, plain bool, narrow func(*Automaton) *Automaton) *Automaton {
	keys := map[string]string{} // of each measure's register
	var open []*Measure
	for _, m := range c.Measures() {
		switch l := limitOf(m, c); {
		case !l.known:
			open, keys[m.Key()] = append(open, m), m.Key()
		case plain && m.Function == "length" && l.most <= mostUnrolled && l.attributes == nil:
			a = a.unrolled(m, l)
		default:
			meter := l.apply(a.b, m)
			a, keys[m.Key()] = a.with(meter), meter.key
			a.finite = a.finite || l.prune && m.Function == "length"
		}
	}
	if open != nil {
		a = narrow(a)
	}
	for _, m := range open {
		a = a.Measure(m, 0)
	}
	return a.settled(keys)
}

// settled tests what is pending in the final states, and makes them one.
func (a *Automaton) settled(keys map[string]string) *Automaton {
	return a.mapMoves(func(m *Move) (moves []*Move) {
		if m.to.pending == nil {
			return []*Move{m}
		}
		s := &scope{b: a.b, names: m.names(), held: map[string]ast.BaseTerm{}}
		for i, r := range m.to.registers {
			s.held[r.key] = m.out[i]
		}
		for measure, key := range keys {
			s.held[measure] = s.held[key]
		}
		for _, body := range s.premises(m.to.pending) {
			c := m.between(m.from, a.accept).and(body...)
			c.out = nil
			for _, r := range a.accept.registers {
				c.out = append(c.out, m.out[m.to.find(r.key)])
			}
			moves = append(moves, c)
		}
		return moves
	})
}

// unrolled counts the length in the states, and puts it into what is pending.
func (a *Automaton) unrolled(length *Measure, l limit) *Automaton {
	type counted struct {
		state *State
		n     int
	}
	from := a.movesFrom()
	x := newExplorer(a, func(c counted) *State {
		s := new(*c.state)
		if s.pending != nil {
			s.pending = s.pending.rewrite(func(leaf *Cond) *Cond {
				leaf = new(*leaf)
				leaf.operands = slices.Clone(leaf.operands)
				for i, o := range leaf.operands {
					if o.Measure != nil && o.Measure.Key() == length.Key() {
						leaf.operands[i] = Operand{Constant: ast.Number(int64(c.n)), Type: rules.Int}
					}
				}
				return leaf.keyed()
			})
		}
		return s
	})
	return x.explore(counted{a.start, 0}, counted{a.accept, 0}, func(c counted, add func(*Move, counted)) {
		for _, m := range from[c.state] {
			next := counted{m.to, min(c.n+len(length.terms(m, nil)), int(l.most)+1)}
			if m.to == a.accept {
				next.n = 0
			}
			if !l.prune || next.n <= int(l.most) {
				add(m, next)
			}
		}
	})
}

// Measure adds a measure as an output. Where going round a cycle could change a
// sum or length for ever, a guard looks for such a cycle first.
func (a *Automaton) Measure(m *Measure, site int) *Automaton {
	if a.Has(m.Key()) {
		return a
	}
	if m.Function == "length" || m.Function == "sum" {
		a = a.guardFinite(m, site, m.Function+" takes infinitely many values")
	}
	return a.with(m.meter())
}

// AtMost keeps the hyperwalks up to a length. If plain, it counts a small one by states.
func (a *Automaton) AtMost(n int, plain bool) *Automaton {
	length, l := &Measure{Function: "length"}, limit{known: true, most: float64(n), prune: true, upper: true}
	a = a.Outputs()
	if plain && n <= mostUnrolled {
		return a.unrolled(length, l)
	}
	meter := l.apply(a.b, length)
	meter.key = "bounded length"
	out := a.with(meter)
	out.finite = true
	return out
}

// Bounded adds a length as an output, and keeps it from passing a bound.
func (a *Automaton) Bounded(length *Measure, most int) *Automaton {
	out := a.with(limit{known: true, most: float64(most), prune: true}.apply(a.b, length))
	out.finite = a.finite || length.Window == nil
	return out
}
