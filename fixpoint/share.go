package fixpoint

import (
	"sync/atomic"

	"github.com/gramlog/gramlog/index"
)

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

	gatherer *gatherer // for sets under prefixes

	offers offers
	sifted int
}

func (p *pending) add(prefix []index.Value, last span) {
	// A gatherer's flushes may each find the same rows, so it gives way before they pile up.
	const mostGathered = 1 << 21
	if g := p.gatherer; g != nil && len(g.fresh) < mostGathered && g.note(prefix, &last) {
		return
	} else if s, ok := p.of.(*bestStore); ok && s.batches(prefix) {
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
			if s, ok := x.stores[i].(*setStore); ok && len(m.order) > 1 {
				h.pending[i].gatherer = &gatherer{store: s}
			}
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
		for _, p := range h.pending {
			if p.gatherer != nil {
				p.gatherer.flush()
			}
		}
	})
	// The members' stores have nothing in common, unless they merge values.
	handOver := func(member int) {
		for _, h := range x.crew {
			h.pending[member].handOver()
		}
	}
	if !x.merges {
		x.forEach(len(x.list), handOver)
		return
	}
	for i := range x.list {
		handOver(i)
	}
}

func (p *pending) handOver() {
	p.rows.each(p.of.add)
	p.rows.reset()
	if g := p.gatherer; g != nil {
		g.store.take(g.fresh)
		g.fresh = g.fresh[:0]
	} else if s, ok := p.of.(*bestStore); ok {
		s.take(&p.offers)
		p.sifted = 0
	}
}

func (pl *plan) ticketsIfShared(tickets *atomic.Int64) *atomic.Int64 {
	if pl.shared < 0 {
		return nil
	}
	return tickets
}
