package path

import (
	"maps"
	"slices"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// Restrict keeps the hyperwalks whose walks each satisfy a restriction, by carrying
// the list of what a walk has used. The product graph then has a configuration for
// every beginning of such a walk.
func (a *Automaton) Restrict(r Restriction) *Automaton {
	if r == Unrestricted || r == Trail && !a.mayRepeatEdge() {
		return a
	}
	none := Fn("fn:list")
	out := a.Trim().with(meter{register: register{key: "used", name: "used"}, initial: none,
		update: func(m *Move, used ast.BaseTerm, names Names) []Value {
			element := X
			if r == Trail {
				element = E
			}
			var isNew []ast.Term
			if !m.from.between {
				isNew = Body(Not(ast.NewAtom(":list:member", element, used)))
			}
			switch {
			case !m.ends():
				return []Value{computed(names, "used", Fn("fn:list:cons", element, used), isNew...)}
			case r == Trail:
				return []Value{{Term: none}}
			case r == Acyclic || m.from.between:
				return []Value{{Term: none, Body: isNew}}
			}
			first := Fn("fn:list:get", used, Fn("fn:minus", Fn("fn:list:len", used), ast.Number(1)))
			return []Value{{Term: none, Body: isNew}, {Term: none, Body: Body(Eq(X, first))}}
		}})
	out.finite = true
	return out
}

// mayRepeatEdge reports whether some run takes two edges of one type.
func (a *Automaton) mayRepeatEdge() bool {
	from := a.movesFrom()
	later := map[*State]map[string]bool{} // the types that can come after a state
	repeats := a.hasCycle(func(*Move) bool { return true })
	var visit func(s *State) map[string]bool
	visit = func(s *State) map[string]bool {
		if later[s] == nil {
			later[s] = map[string]bool{}
			for _, m := range from[s] {
				after := visit(m.to)
				maps.Copy(later[s], after)
				if !m.ends() {
					repeats, later[s][m.arc.Type] = repeats || after[m.arc.Type], true
				}
			}
		}
		return later[s]
	}
	visit(a.start)
	return repeats
}

// Ends returns the automaton of single walks with their first and last nodes as
// outputs, and the keys of these.
func (a *Automaton) Ends() (out *Automaton, first, last string) {
	isNode := func(t ast.BaseTerm) bool { return t.Equals(X) }
	for i, r := range a.accept.registers {
		if r.key != "" && !slices.ContainsFunc(a.moves, func(m *Move) bool { return m.to == a.accept && !isNode(m.out[i]) }) {
			last = r.key
		}
		if r.key != "" && !slices.ContainsFunc(a.moves, func(m *Move) bool {
			at, before := m.to.find(r.key), m.from.find(r.key)
			return at < 0 || m.from == a.start && !isNode(m.out[at]) || m.from != a.start && (before < 0 || !m.out[at].Equals(m.in[before]))
		}) {
			first = r.key
		}
	}
	if first == "" {
		first = "first"
		a = a.with(meter{register: register{key: first, name: "start"}, initial: X, update: func(*Move, ast.BaseTerm, Names) []Value { return nil }})
	}
	if last == "" {
		a, last = a.WithLast()
	}
	return a, first, last
}

// WithLast adds the last node as an output, and returns its key too.
func (a *Automaton) WithLast() (*Automaton, string) {
	return a.Output("last", "end", func(*Move, func(string) ast.BaseTerm, Names) []Value { return []Value{{Term: X}} }), "last"
}

// Output adds an output that the last move computes from its node and the others.
func (a *Automaton) Output(key, name string, values func(m *Move, output func(key string) ast.BaseTerm, names Names) []Value) *Automaton {
	accept := new(*a.accept)
	accept.registers = append(slices.Clip(accept.registers), register{key: key, name: name})
	var moves []*Move
	for _, m := range a.moves {
		if m.to != a.accept {
			moves = append(moves, m)
			continue
		}
		for _, v := range values(m, func(key string) ast.BaseTerm { return m.out[a.accept.find(key)] }, m.names()) {
			c := m.between(m.from, accept).and(v.Body...)
			c.out = append(slices.Clip(m.out), v.Term)
			moves = append(moves, c)
		}
	}
	return a.rebuilt(a.start, accept, moves)
}

// Lookup adds an attribute as an output, where its element is one already.
func (a *Automaton) Lookup(o Operand) *Automaton {
	if a.Has(o.Key()) {
		return a
	}
	element := Operand{Element: o.Element}
	return a.Output(o.Key(), o.register().name, func(_ *Move, output func(string) ast.BaseTerm, names Names) []Value {
		partial := *o.Attribute
		partial.Partial = o.mayBeMissing()
		return AttributeOf(output(element.Key()), &partial, names.Fresh(o.Attribute.Name))
	})
}

// least derives for each configuration the least value of a growing measure with
// which it is reached from each first node, and for each pair of ends the least
// of all: best(First, Last, Value).
func (a *Automaton) least(m *Measure, outputs []string) (measured *Automaton, reach predicates, best func(*Move) ast.Term) {
	if i := a.accept.find(m.Key()); i < 0 || !a.accept.registers[i].improvable {
		meter := m.meter()
		if i >= 0 {
			meter.key = "least " + meter.key
		}
		a, outputs = a.with(meter), append(slices.Clip(outputs), meter.key)
	} else {
		outputs = append(slices.Clip(outputs), m.Key())
	}
	value := outputs[len(outputs)-1]
	a, first, last := a.Ends()
	var keys []string
	for _, key := range append([]string{first, last, value}, outputs...) {
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	a = a.Outputs(keys...)
	reach = a.reach(a.b.Fresh("least"), value)
	name, pair := reach[a.accept], []int{a.accept.find(first), a.accept.find(last), a.accept.find(value)}
	if len(keys) > 3 || first == last {
		vars := a.accept.variables(Names{})
		name = a.b.Fresh("best")
		a.b.Comment("The least %s for each pair of ends.", m.Function)
		a.b.DeclareBest(ast.NewAtom(name, Var("Start"), Var("End"), Var("Least")), 2, "min")
		a.b.Rule(ast.NewAtom(name, choose(vars, pair)...), ast.NewAtom(reach[a.accept], vars...))
	}
	return a, reach, func(m *Move) ast.Term { return ast.NewAtom(name, choose(m.out, pair)...) }
}

// Least keeps for each pair of ends the walks on which a growing measure is least.
// Of the outputs it keeps those given, and the measure.
func (a *Automaton) Least(m *Measure, outputs []string) *Automaton {
	a, reach, best := a.least(m, outputs)
	out := a.trimmed(reach, best)
	out.finite = out.finite || m.Function == "length"
	return out
}

// RestrictNearLeast is Restrict for single walks of which only the least for each
// pair of ends matter. These are mostly about as good as the least unrestricted
// ones, so it looks only at those within some slack, and spares listing the others.
// If a pair of ends needs more, a guard asks for a translation with more slack, and
// after a few of those for one without this short cut.
func (a *Automaton) RestrictNearLeast(r Restriction, m *Measure, outputs []string) *Automaton {
	const mostSlack = 3
	site := a.b.NewSite()
	slack := a.b.Bounds[site]
	if r == Unrestricted || a.b.Bounds == nil || slack > mostSlack || !a.hasCycle(func(*Move) bool { return true }) {
		return a.Restrict(r)
	}
	a, reach, best := a.least(m, outputs)
	value := m.Key()
	if a.Has("least " + value) {
		value = "least " + value
	}
	near := a.mapMoves(func(move *Move) []*Move {
		least, column := move.names().Fresh("least"), move.to.find(value)
		probe := move.and()
		probe.out = slices.Replace(slices.Clone(move.out), column, column+1, ast.BaseTerm(least))
		var lookUp ast.Term = reach.target(probe)
		if move.to == a.accept {
			lookUp = best(probe)
		}
		return []*Move{move.and(lookUp, ast.NewAtom(":le", move.out[column], m.plus(least, m.number(float64(slack)))))}
	}).Restrict(r)

	_, first, last := near.Ends()
	ends := &Move{out: a.accept.variables(Names{})}
	pair := choose(ends.out, []int{a.accept.find(first), a.accept.find(last)})
	served, unserved := near.Rows(a.b.Fresh("served"), first, last), ast.NewAtom(a.b.Fresh("unserved"), pair...)
	a.b.Comment("The pairs of ends for which that is not enough.")
	a.b.Rule(unserved, best(ends), Not(ast.NewAtom(served.Symbol, pair...)))
	a.b.Guards = append(a.b.Guards, Guard{Empty: &unserved.Predicate, Site: site})
	return near
}

// LeastRows is Least and then Rows, for outputs that are the same on all of a
// pair's least walks. It needs no way back through the product graph.
func (a *Automaton) LeastRows(m *Measure, name string, outputs []Operand) ast.PredicateSym {
	var held, keys []string
	for _, o := range outputs {
		if keys = append(keys, o.Key()); o.Element != nil {
			held = append(held, Operand{Element: o.Element}.Key())
		}
	}
	a, reach, best := a.least(m, held)
	if !a.Has(m.Key()) {
		a.accept.registers[a.accept.find("least "+m.Key())].key = m.Key()
	}
	last := &Move{from: &State{between: true}, to: a.accept, out: a.accept.variables(NamesIn(X, E, Y))}
	last.body = Body(ast.NewAtom(reach[a.accept], last.out...), best(last))
	rows := a.rebuilt(last.from, a.accept, []*Move{last})
	for _, o := range outputs {
		if o.Attribute != nil {
			rows = rows.Lookup(o)
		}
	}
	return rows.Rows(name, keys...)
}

// One keeps one walk for each pair of ends, of an automaton that comes from Least
// by length. Each configuration picks one step that leads to it, so that there is
// one way back from it to the start.
func (a *Automaton) One() *Automaton {
	live, into := predicates(a.live), a.movesInto()
	_, first, last := a.Ends()
	picked := predicates{}
	chosen := map[*Move]*Move{}
	a.b.Comment("For each configuration one step that leads to it: the least, so that every run picks the same.")
	for _, s := range a.states()[1:] {
		ways, width := a.b.Fresh("way"), 0
		picked[s] = a.b.Fresh("picked")
		for i, m := range into[s] {
			names, place := m.names(), m.target()
			if s == a.accept {
				place = choose(m.out, []int{s.find(first), s.find(last)})
			}
			way := computed(names, "way", Fn("fn:tuple", slices.Concat(Terms(ast.Number(int64(i))), m.source())...))
			body := slices.Concat(live.source(m), m.premises(true))
			if !m.ends() {
				// Reducing to the least edge first spares a tuple for each parallel edge.
				edge, keys := names.Fresh("least"), distinctVariables(place, names, &body)
				least := ast.NewAtom(a.b.Fresh("edge_in"), append(slices.Clip(keys), edge)...)
				a.b.Reduce(least, body, keys, Let{Result: edge, Call: Fn("fn:pick_any", E)})
				body = append(body, least, Eq(edge, E))
				way = computed(names, "way", Fn("fn:tuple", slices.Concat(Terms(E, ast.Number(int64(i))), m.source())...))
			}
			a.rule(m, ast.NewAtom(ways, append(slices.Clip(place), way.Term)...), body, way.Body)
			chosen[m] = m.and(ast.NewAtom(picked[s], append(slices.Clip(place), way.Term)...))
			chosen[m].body = append(chosen[m].body, unpacked(way.Body[0], names)...)
			width = len(place)
		}
		names := Names{}
		var keys []ast.BaseTerm
		for range width {
			keys = append(keys, names.Fresh("K"))
		}
		way, one := names.Fresh("way"), names.Fresh("one")
		a.b.Reduce(ast.NewAtom(picked[s], append(slices.Clip(keys), one)...), Body(ast.NewAtom(ways, append(slices.Clip(keys), way)...)),
			keys, Let{Result: one, Call: Fn("fn:pick_any", way)})
	}
	return a.mapMoves(func(m *Move) []*Move { return []*Move{chosen[m]} }).Trim()
}

// distinctVariables gives each term a variable of its own, to group by.
func distinctVariables(terms []ast.BaseTerm, names Names, body *[]ast.Term) (vars []ast.BaseTerm) {
	for _, t := range terms {
		if _, ok := t.(ast.Variable); !ok {
			v := names.Fresh("K")
			*body, t = append(*body, Eq(v, t)), v
		}
		vars = append(vars, t)
	}
	return vars
}

// unpacked turns V = fn:tuple(…) into matches, which make no tuple for the steps
// that are only tried.
func unpacked(equation ast.Term, names Names) (body []ast.Term) {
	whole, parts := equation.(ast.Eq).Left, equation.(ast.Eq).Right.(ast.ApplyFn).Args
	for _, part := range parts[:len(parts)-1] {
		rest := names.Fresh("rest")
		body, whole = append(body, ast.NewAtom(":match_pair", whole, part, rest)), rest
	}
	return append(body, Eq(whole, parts[len(parts)-1]))
}

// GuardCosts adds a guard that no edge on a walk has a cost that is negative or
// missing.
func (a *Automaton) GuardCosts(cost *Measure) {
	if !cost.Attribute.Signed && !cost.Attribute.Partial {
		return
	}
	trimmed := a.Outputs().Trim()
	var bodies Alternatives
	value := Var("Cost")
	for _, m := range trimmed.moves {
		m = m.apart(NamesIn(value))
		for _, v := range cost.terms(m, m.names()) {
			body := slices.Concat(predicates(trimmed.live).source(m), m.premises(true), v.Body, Body(Eq(value, v.Term)))
			if !v.Term.Equals(Missing) {
				body = append(body, ast.NewAtom(":lt", value, ast.Number(0)))
			}
			bodies = append(bodies, body)
		}
	}
	name := a.b.Helper("bad_cost", "The edges on the way whose cost is negative or missing. There must be none.", Terms(E, value), bodies...)
	a.b.Guards = append(a.b.Guards, Guard{Empty: &ast.PredicateSym{Symbol: name, Arity: 2}, Origin: a.b.Origin,
		Message: "a cost is negative or missing", Hint: "leave such edges out, as with `forall(" + cost.Name + "." + cost.Attribute.Name + " >= 0)`"})
}
