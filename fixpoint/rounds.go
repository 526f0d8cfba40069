package fixpoint

import (
	"sync"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// A store holds a member's rows while they grow, in the member's order.
type store interface {
	sink
	// worthAdding drops values that add would surely ignore. It only reads, so
	// several workers may call it at once.
	worthAdding(prefix []index.Value, last span, room *sieve) span
	each(visit func(prefix []index.Value, last span))
	reset()
}

// A releaser is a store whose new rows all go into the next round.
type releaser interface {
	// release moves the rows added since the last call to an empty delta.
	release(to *delta)
}

// rounds runs a recursion, or one part of it after the other, to its fixpoint.
type rounds struct {
	*recursion
	own    *worker
	stores []store
	deltas []delta
	agenda agenda
	solo   []*machine // by plan
	crew   []*helper  // for large rounds
	shared bool       // whether the crew takes the current round
	row    []index.Value

	viewsMu sync.Mutex
	views   []*view
}

func (r *recursion) newRounds() *rounds {
	x := &rounds{recursion: r, deltas: make([]delta, len(r.list))}
	x.own = &worker{Evaluation: r.Evaluation, rounds: x}
	for _, m := range r.list {
		width := len(m.order) - 1
		switch {
		case m.Merge == nil:
			x.stores = append(x.stores, &setStore{table: newTable(width)})
		case m.Merge.By == nil:
			x.stores = append(x.stores, x.agenda.newStore(r.dict, m, &x.deltas[m.number]))
		default:
			x.stores = append(x.stores, newLatticeStore(x.own, m))
		}
	}
	for _, pl := range r.plans {
		x.solo = append(x.solo, x.own.machine(pl, x.stores[r.members[pl.pred].number]))
	}
	return x
}

func (x *rounds) run(part []index.Value) (n int) {
	x.agenda.begin(x.tuning.BestFirst)
	for _, m := range x.list {
		if node := m.seedsOf(part); node >= 0 {
			x.seed(m, len(part), node, x.row[:0])
		}
	}
	for derived := 0; !x.stop.Load(); n++ {
		size := x.advance()
		if derived += size; derived > 1<<12 || n%1024 == 1023 {
			x.progress.Advance(n, derived)
			derived = 0
		}
		if size == 0 && (n > 0 || !x.volatile) {
			break
		}
		if x.volatile {
			x.own.solver.forget()
		} else if x.shared {
			x.shareRound()
			continue
		}
		for _, m := range x.solo {
			if x.isDue(m.plan) && !m.run(nil, part...) {
				x.own.report(false)
				break
			}
		}
	}
	return n
}

func (x *rounds) isDue(pl *plan) bool {
	return pl.delta < 0 || len(x.deltas[pl.premises[pl.delta].growing.number].pieces) > 0
}

func (x *rounds) seed(m *member, depth, node int, prefix []index.Value) {
	list, bits, first := m.seeds.Children(depth, node)
	if depth < m.Arity-1 {
		for i, v := range list {
			x.row = append(prefix, v)
			x.seed(m, depth+1, first+i, x.row)
		}
	} else if bits != nil || len(list) > 0 {
		x.stores[m.number].add(prefix, span{list: list, bits: bits})
	}
}

// advance makes the new rows the deltas, and returns their number.
func (x *rounds) advance() (size int) {
	if x.shared && !x.merges {
		x.forEach(len(x.stores), x.release)
	}
	for i := range x.stores {
		if !x.shared || x.merges {
			x.release(i)
		}
		size += x.deltas[i].size
	}
	if size == 0 && x.merges {
		size = x.agenda.release()
	}
	if x.shared = x.isLarge(size); x.shared {
		x.forEach(len(x.views), func(i int) { x.views[i].extend(&x.deltas[x.views[i].of.number]) })
		return size
	}
	for _, v := range x.views {
		v.extend(&x.deltas[v.of.number])
	}
	return size
}

func (x *rounds) release(member int) {
	x.deltas[member].reset()
	if s, ok := x.stores[member].(releaser); ok {
		s.release(&x.deltas[member])
	}
}

func (x *rounds) isLarge(size int) bool {
	return !x.split && !x.volatile && (x.jobs > 1 || !x.merges && len(x.list[0].order) > 1) && float64(size) >= x.tuning.ParallelWork
}

func (v *view) extend(d *delta) {
	for i := range d.pieces {
		v.add(d.prefix(i), d.span(i))
	}
}

func (x *rounds) finish(results [][]*tries.Builder, n int, part []index.Value) {
	if !x.split { // all but the stores can make room
		x.solo, x.crew, x.views, x.deltas = nil, nil, nil, nil
	}
	for i, s := range x.stores {
		if set, ok := s.(*setStore); ok && !x.split && float64(len(set.groups)) >= x.tuning.ParallelWork {
			x.forEach(x.jobs, func(job int) {
				for id := len(set.groups) * job / x.jobs; id < len(set.groups)*(job+1)/x.jobs && !x.stop.Load(); id++ {
					last := set.span(id)
					last.addTo(results[i][job], set.prefixes.key(id))
				}
			})
			continue
		}
		s.each(func(prefix []index.Value, last span) {
			if !x.stop.Load() {
				x.row = append(append(x.row[:0], part...), prefix...)
				last.addTo(results[i][n], x.row)
			}
		})
		s.reset()
	}
	for _, v := range x.views {
		v.reset()
	}
}
