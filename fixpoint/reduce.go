package fixpoint

import (
	"slices"
	"sync/atomic"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/rules"
)

// An accumulator holds one reducer's state for every group.
type accumulator interface {
	newGroup()
	// add takes the reducer's argument for one binding, never /missing.
	add(group int, v index.Value) error
	// absorb takes over a group from another worker's accumulator.
	absorb(group int, other accumulator, otherGroup int)
	// result is /missing if the reducer has no value for no arguments.
	result(group int) (index.Value, error)
}

// newAccumulator returns nil for a count of bindings, which the groups have anyway.
func newAccumulator(d *index.Dict, name string, arguments int) accumulator {
	switch name {
	case "fn:sum":
		return &integerSums{dict: d}
	case "fn:float:sum", "fn:avg":
		return &floatSums{dict: d, average: name == "fn:avg"}
	case "fn:min", "fn:max", "fn:pick_any":
		return &extremes{dict: d, max: name == "fn:max"}
	case "fn:float:min", "fn:float:max":
		return &extremes{dict: d, max: name == "fn:float:max", floats: true}
	}
	if arguments == 0 {
		return nil
	}
	return &collections{dict: d, distinct: name != "fn:collect", count: name == "fn:count_distinct"}
}

// reduceList applies a reducer to the elements of a list.
func reduceList(d *index.Dict, name string, elements []index.Value) (index.Value, error) {
	a := newAccumulator(d, name, 1)
	a.newGroup()
	for _, v := range elements {
		if v != index.Missing {
			if err := a.add(0, v); err != nil {
				return 0, err
			}
		}
	}
	v, err := a.result(0)
	if v == index.Missing {
		return 0, errNoElement
	}
	return v, err
}

// groups is one worker's state of a rule with reducers.
type groups struct {
	keys         keySet
	counts       []int64
	accumulators []accumulator
}

func newGroups(d *index.Dict, c *rules.Clause) *groups {
	g := &groups{keys: keySet{width: len(c.Keys)}}
	for _, l := range c.Reducers {
		g.accumulators = append(g.accumulators, newAccumulator(d, l.Name, len(l.Args)-1))
	}
	return g
}

// count adds some bindings to a group, and returns its number.
func (g *groups) count(key []index.Value, bindings int64) int {
	id := g.keys.intern(key)
	if id == len(g.counts) {
		g.counts = append(g.counts, 0)
		for _, a := range g.accumulators {
			if a != nil {
				a.newGroup()
			}
		}
	}
	g.counts[id] += bindings
	return id
}

func (pl *plan) registers(e *Evaluation, terms []rules.Term) []int {
	regs := make([]int, len(terms))
	for i, t := range terms {
		regs[i] = pl.register(e, t)
	}
	return regs
}

// reduce runs a rule with reducers. Its plan binds every variable, so it finds
// each distinct binding exactly once.
func (e *Evaluation) reduce(pl *plan, out *tries.Builder) {
	c := pl.clause
	keys, args := pl.registers(e, c.Keys), make([][]int, len(c.Reducers))
	for i, l := range c.Reducers {
		args[i] = pl.registers(e, l.Args)
	}
	parts := make([]*groups, e.jobs)
	e.share(pl, func(w *worker, n int, tickets *atomic.Int64) {
		parts[n] = newGroups(e.dict, c)
		w.report(w.reducingMachine(pl, parts[n], keys, args).run(tickets))
	})
	if e.stop.Load() {
		return
	}
	all := parts[0]
	for _, part := range parts[1:] {
		for id := 0; part != nil && id < len(part.counts); id++ {
			group := all.count(part.keys.key(id), part.counts[id])
			for i, a := range all.accumulators {
				if a != nil {
					a.absorb(group, part.accumulators[i], id)
				}
			}
		}
	}
	if len(keys) == 0 && !slices.ContainsFunc(c.Reducers, func(l rules.Literal) bool { return !hasZero[l.Name] }) {
		all.count(nil, 0)
	}
	regs, row := slices.Clone(pl.regs), make([]index.Value, len(pl.head))
	for id, count := range all.counts {
		for i, reg := range keys {
			regs[reg] = all.keys.key(id)[i]
		}
		for i, a := range all.accumulators {
			var err error
			if a == nil {
				regs[args[i][0]] = e.dict.Int(count)
			} else if regs[args[i][0]], err = a.result(id); err != nil {
				e.fail(c.Origin.Errorf("%v: the result of `%s` for the group %s does not fit in 64 bits",
					err, c.Reducers[i].Name, e.format("", all.keys.key(id))))
				return
			}
		}
		if gather(row, regs, pl.head); e.options.Analyze {
			e.effortOf(pl).rows.Add(1)
		}
		out.Add(row[:len(row)-1], row[len(row)-1])
	}
}

// hasZero holds the reducers that have a value when there are no rows.
var hasZero = map[string]bool{"fn:count": true, "fn:count_distinct": true, "fn:sum": true, "fn:float:sum": true}

// reducingMachine returns a machine that adds a plan's bindings to g. For each
// reducer, args has the registers of its result and of its arguments.
func (w *worker) reducingMachine(pl *plan, g *groups, keys []int, args [][]int) *machine {
	m := w.newMachine(pl)
	regs, key := m.regs, make([]index.Value, len(keys), len(keys)+16)
	var values []index.Value
	m.build(func() bool {
		group := g.count(gather(key, regs, keys), 1)
		for i, a := range g.accumulators {
			if a == nil {
				continue
			}
			v := regs[args[i][1]]
			if len(args[i]) > 2 {
				values = slices.Grow(values[:0], len(args[i]))[:len(args[i])-1]
				v = tuple(w.dict, gather(values, regs, args[i][1:]))
			}
			if v == index.Missing {
				continue
			}
			if err := a.add(group, v); err != nil {
				w.fault = w.describe(pl, pl.clause.Reducers[i], []index.Value{v}, err)
				return false
			}
		}
		return true
	}, func(s span) {
		g.count(gather(key, regs, keys), int64(s.size()))
	})
	return m
}
