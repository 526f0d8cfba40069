package fixpoint

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gramlog/gramlog/index"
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

// run returns the number of rounds. In a split recursion, part is one value.
func (x *rounds) run(part []index.Value) (n int) {
	x.agenda.begin(x.tuning.BestFirst)
	for _, m := range x.list {
		node := 0
		if len(part) > 0 {
			node = m.seeds.Find(0, 0, part[0])
		}
		if node >= 0 {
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
		} else if x.isLarge(size) {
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
	for i, s := range x.stores {
		d := &x.deltas[i]
		d.reset()
		if s, ok := s.(releaser); ok {
			s.release(d)
			size += d.size
		}
	}
	if size == 0 && x.merges {
		size = x.agenda.release()
	}
	if x.isLarge(size) && len(x.views) > 1 {
		x.extendViewsTogether()
		return size
	}
	for _, v := range x.views {
		v.extend(&x.deltas[v.of.number])
	}
	return size
}

func (x *rounds) isLarge(size int) bool {
	return !x.split && !x.volatile && x.jobs > 1 && float64(size) >= x.tuning.ParallelWork
}

func (v *view) extend(d *delta) {
	for i := range d.pieces {
		v.add(d.prefix(i), d.span(i))
	}
}

func (x *rounds) extendViewsTogether() {
	var next atomic.Int64
	x.together(x.jobs, func(int) {
		for i := int(next.Add(1)) - 1; i < len(x.views); i = int(next.Add(1)) - 1 {
			x.views[i].extend(&x.deltas[x.views[i].of.number])
		}
	})
}

// A helper is a worker in a shared round. The stores stand still then, and the
// helper keeps what it derives until the round is over.
type helper struct {
	worker
	pending  []*pending // by member
	machines []*machine // by plan
}

type pending struct {
	of    store
	rows  *table
	sieve sieve
	fresh []index.Value

	offers offers
	sifted int
}

func (p *pending) add(prefix []index.Value, last span) {
	if s, ok := p.of.(*bestStore); ok && s.batches(prefix) {
		if p.offers.push(prefix[0], last.values(&p.fresh)); len(p.offers.keys) >= p.sifted+512 {
			s.sift(&p.offers, p.sifted)
			p.sifted = len(p.offers.keys)
		}
		return
	}
	if last = p.of.worthAdding(prefix, last, &p.sieve); last.size() > 0 {
		_, p.fresh = p.rows.insert(prefix, last, p.fresh[:0])
	}
}

func (x *rounds) shareRound() {
	for len(x.crew) < x.jobs {
		h := &helper{worker: worker{Evaluation: x.Evaluation, rounds: x}}
		for i, m := range x.list {
			h.pending = append(h.pending, &pending{of: x.stores[i], rows: newTable(len(m.order) - 1)})
		}
		for _, pl := range x.plans {
			h.machines = append(h.machines, h.machine(pl, h.pending[x.members[pl.pred].number]))
		}
		x.crew = append(x.crew, h)
	}
	for i := range x.deltas {
		x.deltas[i].cutLongPieces()
	}
	tickets := make([]atomic.Int64, len(x.plans))
	x.together(x.jobs, func(n int) {
		h := x.crew[n]
		for i, m := range h.machines {
			// A plan that needs only one solution is not divided.
			if x.isDue(m.plan) && (m.plan.shared >= 0 || n == 0) && !m.run(m.plan.ticketsIfShared(&tickets[i])) {
				h.report(false)
				return
			}
		}
	})
	for _, h := range x.crew {
		for _, p := range h.pending {
			p.rows.each(p.of.add)
			p.rows.reset()
			if s, ok := p.of.(*bestStore); ok {
				s.take(&p.offers)
				p.sifted = 0
			}
		}
	}
}

func (pl *plan) ticketsIfShared(tickets *atomic.Int64) *atomic.Int64 {
	if pl.shared < 0 {
		return nil
	}
	return tickets
}

// addTo adds the rows to worker n's builders, each behind the part's value.
func (x *rounds) addTo(results [][]*index.Builder, n int, part []index.Value) {
	for i, s := range x.stores {
		s.each(func(prefix []index.Value, last span) {
			x.row = append(append(x.row[:0], part...), prefix...)
			last.addTo(results[i][n], x.row)
		})
	}
}

func (x *rounds) reset() {
	for _, s := range x.stores {
		s.reset()
	}
	for _, v := range x.views {
		v.reset()
	}
}

// A view is an index on some columns of a member, for rules with several
// recursive atoms. It gains each round's rows as that round begins. Of a merged
// predicate it keeps outdated values too, from which nothing better can follow.
type view struct {
	*table
	of         *member
	columns    []int
	within     *index.Trie // unless it is nil, has all the last values that matter as its first level
	places     []int       // of these in the store's rows
	row, key   []index.Value
	room, junk []index.Value
}

// view returns a table from all but the last of some columns to the last.
func (x *rounds) view(m *member, columns []int, within *index.Trie) *table {
	// Reading the store itself shows rows a round early. That is harmless unless
	// values are merged, when it could make the answer depend on the jobs.
	if s, ok := x.stores[m.number].(*setStore); ok && !x.merges && slices.Equal(columns, m.order) {
		return s.table
	}
	x.viewsMu.Lock()
	defer x.viewsMu.Unlock()
	for _, v := range x.views {
		if v.of == m && slices.Equal(v.columns, columns) && (v.within == nil || v.within == within) {
			return v.table
		}
	}
	v := &view{table: newTable(len(columns) - 1), of: m, columns: columns, within: within, key: make([]index.Value, len(columns)-1)}
	for _, c := range columns {
		v.places = append(v.places, slices.Index(m.order, c))
	}
	x.stores[m.number].each(v.add)
	x.views = append(x.views, v)
	return v.table
}

func (v *view) add(prefix []index.Value, last span) {
	v.row = append(append(v.row[:0], prefix...), 0)
	keys, place := v.places[:len(v.key)], v.places[len(v.key)]
	if place == len(prefix) {
		_, v.junk = v.insert(gather(v.key, v.row, keys), last, v.junk[:0])
		return
	}
	if v.within != nil && v.within.Find(0, 0, prefix[place]) < 0 {
		return
	}
	for _, v.row[len(prefix)] = range last.values(&v.room) {
		_, v.junk = v.insert(gather(v.key, v.row, keys), span{list: v.row[place : place+1]}, v.junk[:0])
	}
}
