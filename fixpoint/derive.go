package fixpoint

import (
	"slices"
	"sync/atomic"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/rules"
)

// derive evaluates clauses that read only finished relations. The result is
// indexed in the given order or, if that is nil, in the one that comes cheapest.
func (e *Evaluation) derive(p *rules.Predicate, clauses []*rules.Clause, order []int) *index.Relation {
	clauses = slices.DeleteFunc(slices.Clone(clauses), e.hasEmptyAtom)
	if len(clauses) == 1 && isCopy(clauses[0]) {
		return e.relations[clauses[0].Body[0].Pred]
	}
	builders := make([]*tries.Builder, e.jobs)
	for i := range builders {
		builders[i] = tries.NewBuilder(p.Arity)
	}
	for _, c := range clauses {
		if e.stop.Load() {
			return nil
		}
		pl := e.plan(task{clause: c, pred: p, delta: -1, order: order})
		if order == nil {
			order = pl.order
		}
		if len(c.Reducers) > 0 {
			e.reduce(pl, builders[0])
			continue
		}
		e.share(pl, func(w *worker, n int, tickets *atomic.Int64) {
			out := newCollector(pl, builders[n])
			w.report(w.machine(pl, out).run(tickets))
			out.flush()
		})
	}
	if order == nil {
		order = naturalOrder(p.Arity)
	}
	return e.build(order, builders)
}

func (e *Evaluation) hasEmptyAtom(c *rules.Clause) bool {
	// An ungrouped count has a row even then.
	return len(c.Reducers) == 0 && slices.ContainsFunc(c.Body, func(l rules.Literal) bool {
		return l.Generates() && e.relations[l.Pred] != nil && storageOf(e.relations[l.Pred]).MaxLen() == 0
	})
}

func isCopy(c *rules.Clause) bool {
	if len(c.Body) != 1 || len(c.Reducers) > 0 || !c.Body[0].Generates() || !slices.Equal(c.Head, c.Body[0].Args) {
		return false
	}
	uses := c.Uses()
	return len(uses) == len(c.Head) && uses[""] == 0
}

func naturalOrder(arity int) []int {
	order := make([]int, arity)
	for c := range order {
		order[c] = c
	}
	return order
}

// share calls run on one worker or, if the plan is worth it, on all of them with
// a counter from which they draw their parts.
func (e *Evaluation) share(pl *plan, run func(w *worker, n int, tickets *atomic.Int64)) {
	if e.jobs == 1 || pl.shared < 0 || pl.cost < e.tuning.ParallelWork {
		run(&worker{Evaluation: e}, 0, nil)
		return
	}
	tickets := new(atomic.Int64)
	e.together(e.jobs, func(n int) { run(&worker{Evaluation: e}, n, tickets) })
}

// A sink takes rows a set at a time: a prefix, and the values that follow it.
// It keeps neither.
type sink interface {
	add(prefix []index.Value, last span)
}

// A collector is the sink of a non-recursive rule. Where the rule projects
// variables away, it removes repeated rows before they pile up in the builder.
type collector struct {
	builder *tries.Builder
	pending *table // nil if rows cannot repeat
	// outer holds the first columns of the pending rows. The plan binds these in
	// its outermost loops, so once they change those rows are complete.
	outer []index.Value
	fresh []index.Value
}

func newCollector(pl *plan, builder *tries.Builder) *collector {
	c := &collector{builder: builder}
	if pl.projects {
		c.outer = make([]index.Value, pl.outer)
		c.pending = newTable(len(pl.head) - 1 - pl.outer)
	}
	return c
}

func (c *collector) add(prefix []index.Value, last span) {
	if c.pending == nil {
		last.addTo(c.builder, prefix)
		return
	}
	if outer := prefix[:len(c.outer)]; !slices.Equal(outer, c.outer) {
		c.flush()
		copy(c.outer, outer)
	}
	_, c.fresh = c.pending.insert(prefix[len(c.outer):], last, c.fresh[:0])
}

func (c *collector) flush() {
	if c.pending != nil {
		c.pending.addTo(c.builder, c.outer)
		c.pending.reset()
	}
}
