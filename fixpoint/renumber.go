package fixpoint

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// A numbering stands small integers in for values, in the order of their handles. Sets of
// values that lie far apart then become bitmaps.
type numbering struct {
	met    keySet
	ranks  []index.Value // by the number in met
	values []index.Value // by rank
}

func (n *numbering) of(v index.Value) index.Value { return n.ranks[n.met.find([]index.Value{v})] }

// gainsByNumbering reports whether a recursion only tests values for equality, and has inputs whose values are scattered.
// Renumbering reads those whole, which neither a repeated query nor a single growing set would repay.
func (e *Evaluation) gainsByNumbering(s *rules.Stratum) bool {
	if e.options.Repeated || !slices.ContainsFunc(s.Predicates, func(p *rules.Predicate) bool { return p.Arity > 1 }) {
		return false
	}
	distinct, extent := 1, 0
	for _, p := range s.Predicates {
		for _, c := range p.Clauses {
			if p.Merge != nil || p.Given != nil || c.Reducers != nil || slices.ContainsFunc(c.Body, func(l rules.Literal) bool { return !l.IsLookup() && l.Op != rules.Equal }) {
				return false
			}
		}
		for _, dep := range p.Dependencies() {
			for c := 0; !s.Has(dep) && c < dep.Arity; c++ {
				distinct, extent = max(distinct, storageOf(e.relations[dep]).Distinct(c)), max(extent, storageOf(e.relations[dep]).Extent(c))
			}
		}
	}
	return float64(extent) >= e.tuning.Scatter*float64(distinct)
}

// renumbered runs a recursion on numbers, and gives its results their values back.
func (e *Evaluation) renumbered(s *rules.Stratum, run func()) {
	n := &numbering{met: keySet{width: 1}}
	inputs, numbered := map[*rules.Predicate]*index.Relation{}, map[*rules.Predicate][][]index.Value{}
	for _, p := range s.Predicates {
		for _, c := range p.Clauses {
			for _, l := range append([]rules.Literal{{Args: c.Head}}, c.Body...) {
				for _, t := range l.Args {
					if t.Var == "" {
						n.met.intern([]index.Value{e.intern(t.Value)})
					}
				}
			}
		}
		for _, dep := range p.Dependencies() {
			if !s.Has(dep) && inputs[dep] == nil {
				inputs[dep], numbered[dep] = e.relations[dep], e.meet(n, e.relations[dep])
			}
		}
	}
	if e.stop.Load() {
		return
	}
	n.rank()
	for dep, columns := range numbered {
		for _, column := range columns {
			for i, id := range column {
				column[i] = n.ranks[id]
			}
		}
		e.relations[dep] = index.FromColumns(columns...)
	}
	e.numbering = n
	run()
	e.numbering = nil
	maps.Copy(e.relations, inputs)
	for i := 0; i < len(s.Predicates) && !e.stop.Load(); i++ {
		rows, err := storageOf(e.relations[s.Predicates[i]]).Relabelled(e.ctx, n.values)
		if e.relations[s.Predicates[i]] = (*index.Relation)(rows); err != nil {
			e.fail(err)
		}
	}
}

// meet returns a relation's columns, with each value as its number in the order of meeting.
func (e *Evaluation) meet(n *numbering, r *index.Relation) [][]index.Value {
	columns := make([][]index.Value, r.Arity())
	if e.trie(storageOf(r), nil); e.stop.Load() {
		return nil
	}
	for c := range columns {
		columns[c] = make([]index.Value, 0, r.Len())
	}
	for row := range r.Rows() {
		for c := range row {
			columns[c] = append(columns[c], index.Value(n.met.intern(row[c:c+1])))
		}
		if e.stop.Load() {
			break
		}
	}
	return columns
}

func (n *numbering) rank() {
	order := naturalOrder(n.met.n)
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(n.met.keys[a], n.met.keys[b]) })
	n.ranks = make([]index.Value, len(order))
	for rank, id := range order {
		n.ranks[id], _ = index.Small(int64(rank))
		n.values = append(n.values, n.met.keys[id])
	}
}
