package fixpoint

import (
	"context"
	"slices"
	"unsafe"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// Maintained keeps all relations of a schedule right while its inputs change. It serves
// one goroutine, and after an error it must be dropped.
//
// A stratum of plain joins is updated by deleting and re-deriving: what had a derivation
// through a removed row goes, and then what can be derived from the rest or through an
// added row comes. Both steps are rule programs, made once, which the engine evaluates
// from the few changed rows outwards. A relation is read in layers, as its indexed rows
// less a few and plus a few. Any other stratum is evaluated again.
type Maintained struct {
	schedule *rules.Schedule
	dict     *index.Dict
	options  Options
	layers   map[*rules.Predicate]*layers
	repairs  map[*rules.Stratum]*repair
}

// A Difference is the rows that a relation gains and loses. Either may be nil.
type Difference struct{ Added, Removed *index.Relation }

// A rowSet has the bytes of rows as its keys.
type rowSet map[string]bool

func keyOf(row []index.Value) string {
	return string(unsafe.Slice((*byte)(unsafe.Pointer(&row[0])), 4*len(row)))
}

func (s rowSet) relation(arity int) *index.Relation {
	columns := make([][]index.Value, arity)
	row := make([]index.Value, arity)
	for key := range s {
		copy(unsafe.Slice((*byte)(unsafe.Pointer(&row[0])), 4*arity), key)
		for c, v := range row {
			columns[c] = append(columns[c], v)
		}
	}
	return index.FromColumns(columns...)
}

// layers are a relation, and the predicates that stand for its parts in repairs.
type layers struct {
	base        *index.Relation
	plus, minus rowSet // outside and inside the base
	// The relations of the two sets, now and before the running update.
	now, before    [2]*index.Relation
	added, removed rowSet // by the running update

	asBase, asPlus, asMinus, asDelta *rules.Predicate
}

// Maintain evaluates a schedule, whose inputs must have all their columns.
func Maintain(ctx context.Context, s *rules.Schedule, data index.Snapshot, dict *index.Dict, options Options) (*Maintained, error) {
	options.Repeated = true
	m := &Maintained{s, dict, options, map[*rules.Predicate]*layers{}, map[*rules.Stratum]*repair{}}
	e := New(s, data, dict, options)
	for p := range s.Predicates() {
		e.readers[p]++
	}
	for i := range s.Goals {
		if _, err := e.Goal(ctx, i); err != nil {
			return nil, err
		}
	}
	for p := range s.Predicates() {
		part := func(name string) *rules.Predicate { return &rules.Predicate{Name: p.Name + name, Arity: p.Arity} }
		m.layers[p] = &layers{asBase: part(""), asPlus: part("/plus"), asMinus: part("/minus"), asDelta: part("/delta")}
		m.layers[p].reset(e.relations[p], p.Arity)
	}
	for _, stratum := range s.Strata {
		if m.repairs[stratum] = m.newRepair(stratum); m.repairs[stratum] == nil {
			continue
		}
		// A change may come to a relation by any column. The first one should not wait for these indexes.
		for _, p := range m.repairs[stratum].reads {
			for c := 0; c < p.Arity && stratum.Recursive; c++ {
				e.trie(storageOf(m.layers[p].base), []int{c})
			}
		}
	}
	return m, context.Cause(ctx)
}

func (l *layers) reset(base *index.Relation, arity int) {
	none := rowSet{}.relation(arity)
	l.base, l.plus, l.minus, l.now = base, rowSet{}, rowSet{}, [2]*index.Relation{none, none}
}

// apply adds or removes some rows, as far as that is a change.
func (l *layers) apply(rows *index.Relation, add bool) {
	if rows == nil || storageOf(rows).MaxLen() == 0 {
		return
	}
	for row := range rows.Rows() {
		key, inBase := keyOf(row), l.base.Has(row)
		if present := l.plus[key] || inBase && !l.minus[key]; present == add {
			continue
		}
		layer, done, undone := l.plus, l.added, l.removed
		if inBase {
			layer = l.minus
		}
		if !add {
			done, undone = undone, done
		}
		toggle(layer, layer, key)
		toggle(undone, done, key)
	}
	l.now = [2]*index.Relation{l.plus.relation(rows.Arity()), l.minus.relation(rows.Arity())}
}

// toggle takes a key out of one set or, if it is not there, puts it into another.
func toggle(from, to rowSet, key string) {
	if from[key] {
		delete(from, key)
	} else {
		to[key] = true
	}
}

// flat returns the relation without layers.
func (l *layers) flat() *index.Relation {
	if len(l.plus)+len(l.minus) == 0 {
		return l.base
	}
	columns := make([][]index.Value, l.base.Arity())
	for _, part := range []*index.Relation{l.base, l.now[0]} {
		for row := range part.Rows() {
			for c := 0; c < len(row) && (len(l.minus) == 0 || !l.minus[keyOf(row)]); c++ {
				columns[c] = append(columns[c], row[c])
			}
		}
	}
	return index.FromColumns(columns...)
}

// Goal returns the rows that one of the schedule's goals has now.
func (m *Maintained) Goal(goal int) *index.Relation {
	return m.layers[m.schedule.Goals[goal].Pred].flat()
}

// Update changes some inputs, given by their keys, and returns the difference of each goal.
func (m *Maintained) Update(ctx context.Context, inputs map[string]Difference) ([]Difference, error) {
	for _, l := range m.layers {
		l.before, l.added, l.removed = l.now, rowSet{}, rowSet{}
	}
	stale := map[*rules.Predicate]bool{}
	for _, s := range m.schedule.Strata {
		var err error
		changed := slices.ContainsFunc(s.Predicates, func(p *rules.Predicate) bool {
			return slices.ContainsFunc(p.Dependencies(), func(dep *rules.Predicate) bool { return stale[dep] })
		})
		switch first := s.Predicates[0]; {
		case first.Input != nil:
			m.layers[first].apply(inputs[first.Input.Key()].Removed, false)
			m.layers[first].apply(inputs[first.Input.Key()].Added, true)
		case changed && m.repairs[s] != nil:
			err = m.repair(ctx, s, m.repairs[s])
		case changed:
			err = m.recompute(ctx, s)
		}
		if err != nil {
			return nil, err
		}
		for _, p := range s.Predicates {
			stale[p] = len(m.layers[p].added)+len(m.layers[p].removed) > 0 || changed && p.Given != nil
		}
	}
	var differences []Difference
	for _, g := range m.schedule.Goals {
		l := m.layers[g.Pred]
		differences = append(differences, Difference{l.added.relation(g.Pred.Arity), l.removed.relation(g.Pred.Arity)})
	}
	for p, l := range m.layers {
		// Each update pays for the layers, and each merging for the base.
		if p.Given == nil && len(l.plus)+len(l.minus) > 1024+storageOf(l.base).MaxLen()/256 {
			l.reset(l.flat(), p.Arity)
		}
	}
	return differences, nil
}

// evaluate computes the goals of a schedule, some of whose predicates are given.
func (m *Maintained) evaluate(ctx context.Context, s *rules.Schedule, given map[*rules.Predicate]*index.Relation) (goals []*index.Relation, err error) {
	e := New(s, index.Snapshot{}, m.dict, m.options)
	for p, rows := range given {
		e.relations[p], e.done[e.stratum[p]] = rows, true
	}
	for i := 0; i < len(s.Goals) && err == nil; i++ {
		goals = append(goals, nil)
		goals[i], err = e.Goal(ctx, i)
	}
	return goals, err
}

func (m *Maintained) recompute(ctx context.Context, s *rules.Stratum) error {
	own, given := &rules.Schedule{}, map[*rules.Predicate]*index.Relation{}
	for _, p := range s.Predicates {
		if p.Given == nil {
			own.Goals = append(own.Goals, rules.Goal{Pred: p})
		}
	}
	own = own.Needed()
	for p := range own.Predicates() {
		for _, dep := range p.Dependencies() {
			if (s.Has(p) || p.Given != nil) && !s.Has(dep) && dep.Given == nil && given[dep] == nil {
				given[dep] = m.layers[dep].flat()
			}
		}
	}
	fresh, err := m.evaluate(ctx, own, given)
	for i := 0; i < len(fresh) && err == nil; i++ {
		l := m.layers[own.Goals[i].Pred]
		old := l.flat()
		l.apply(old.Without(fresh[i]), false)
		l.apply(fresh[i].Without(old), true)
	}
	return err
}

// A repair is the two programs that update a stratum. Their goals go with its predicates.
type repair struct {
	deleting, deriving *rules.Schedule
	reads              []*rules.Predicate
}

// mostRepaired bounds the atoms of a rule that is repaired, since each triples its variants.
const mostRepaired = 4

// newRepair returns nil for a stratum that has more than joins and tests.
func (m *Maintained) newRepair(s *rules.Stratum) *repair {
	r := &repair{deleting: &rules.Schedule{}, deriving: &rules.Schedule{}, reads: slices.Clone(s.Predicates)}
	gone, come := map[*rules.Predicate]*rules.Predicate{}, map[*rules.Predicate]*rules.Predicate{}
	for _, p := range s.Predicates {
		gone[p], come[p] = &rules.Predicate{Name: p.Name + "/gone", Arity: p.Arity}, &rules.Predicate{Name: p.Name + "/come", Arity: p.Arity}
		r.deleting.Goals, r.deriving.Goals = append(r.deleting.Goals, rules.Goal{Pred: gone[p]}), append(r.deriving.Goals, rules.Goal{Pred: come[p]})
		r.reads = append(r.reads, p.Dependencies()...)
	}
	for _, p := range s.Predicates {
		l, found := m.layers[p], &rules.Predicate{Name: p.Name + "/found", Arity: p.Arity}
		for _, c := range p.Clauses {
			atoms := slices.DeleteFunc(slices.Clone(c.Body), func(l rules.Literal) bool { return l.Op != rules.Atom })
			if p.Merge != nil || p.Given != nil || c.Reducers != nil || len(atoms) > mostRepaired || slices.ContainsFunc(atoms, func(l rules.Literal) bool { return !l.Generates() }) {
				return nil
			}
			for i := range c.Body {
				if c.Body[i].Op == rules.Atom {
					gone[p].Clauses = append(gone[p].Clauses, m.variants(c, i, gone, nil)...)
					found.Clauses = append(found.Clauses, m.variants(c, i, come, come)...)
				}
			}
			// While rows come, a predicate's own delta is the rows that went.
			for _, again := range m.variants(c, -1, nil, nil) {
				again.Body = append(again.Body, rules.Literal{Pred: l.asDelta, Args: c.Head})
				found.Clauses = append(found.Clauses, again)
			}
		}
		var row []rules.Term
		for c := range p.Arity {
			row = append(row, rules.Term{Var: string(rune('A' + c))})
		}
		is := func(of *rules.Predicate, negated bool) rules.Literal {
			return rules.Literal{Pred: of, Args: row, Negated: negated}
		}
		come[p].Clauses = []*rules.Clause{
			{Head: row, Body: []rules.Literal{is(found, false), is(l.asBase, true), is(l.asPlus, true)}},
			{Head: row, Body: []rules.Literal{is(found, false), is(l.asMinus, false)}},
		}
	}
	r.deleting, r.deriving = r.deleting.Needed(), r.deriving.Needed()
	return r
}

// variants returns the clause with one atom on the changed rows, and each other one on a
// layer or on the rows that are coming.
func (m *Maintained) variants(c *rules.Clause, at int, changing, coming map[*rules.Predicate]*rules.Predicate) []*rules.Clause {
	bodies := [][]rules.Literal{nil}
	for i, l := range c.Body {
		on := func(p *rules.Predicate, negated bool) rules.Literal {
			return rules.Literal{Pred: p, Args: l.Args, Negated: negated}
		}
		ways, parts := [][]rules.Literal{{l}}, m.layers[l.Pred]
		switch {
		case l.Op != rules.Atom:
		case i == at && changing[l.Pred] != nil:
			ways = [][]rules.Literal{{on(changing[l.Pred], false)}}
		case i == at:
			ways = [][]rules.Literal{{on(parts.asDelta, false)}}
		default:
			// What is coming, to the left, is the matter of the variant for that atom.
			if ways = [][]rules.Literal{{on(parts.asBase, false), on(parts.asMinus, true)}, {on(parts.asPlus, false)}}; coming[l.Pred] != nil && i > at {
				ways = append(ways, []rules.Literal{on(coming[l.Pred], false)})
			}
		}
		var longer [][]rules.Literal
		for _, body := range bodies {
			for _, way := range ways {
				longer = append(longer, slices.Concat(body, way))
			}
		}
		bodies = longer
	}
	var clauses []*rules.Clause
	for _, body := range bodies {
		variant := *c
		variant.Body, clauses = body, append(clauses, &variant)
	}
	return clauses
}

func (m *Maintained) repair(ctx context.Context, s *rules.Stratum, r *repair) error {
	for _, adding := range []bool{false, true} {
		given, idle, program := map[*rules.Predicate]*index.Relation{}, true, r.deleting
		for _, p := range r.reads {
			l := m.layers[p]
			state, delta := l.before, l.removed
			if adding {
				if state, program = l.now, r.deriving; !s.Has(p) {
					delta = l.added
				}
			}
			given[l.asBase], given[l.asPlus], given[l.asMinus], given[l.asDelta] = l.base, state[0], state[1], delta.relation(p.Arity)
			idle = idle && len(delta) == 0
		}
		if idle {
			continue
		}
		rows, err := m.evaluate(ctx, program, given)
		if err != nil {
			return err
		}
		for i, p := range s.Predicates {
			m.layers[p].apply(rows[i], adding)
		}
	}
	return nil
}
