package fixpoint

import (
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/rules"
)

// A worker is the state of one goroutine.
type worker struct {
	*Evaluation
	rounds *rounds // the running recursion, or nil
	solver solver
	fault  error // why a machine stopped, unless the whole evaluation did
}

// report ends the evaluation if a machine did not finish because of a fault.
func (w *worker) report(finished bool) {
	if !finished && w.fault != nil {
		w.fail(w.fault)
	}
}

// An action runs the rest of a plan on the current registers. It returns false to
// leave all loops.
type action func() bool

// A machine runs one plan on one worker, as often as asked, without allocating.
type machine struct {
	*worker
	plan       *plan
	regs       []index.Value
	cursors    []int
	start      action
	effort     *effort
	memos      []*memo
	pieceMemos []*memo // those that hold only for one piece
	piece      span    // of the delta, under the prefix being scanned

	// Workers that share a plan all run through the same parts of its shared loop,
	// and each enters those whose tickets it draws.
	tickets        *atomic.Int64
	ticket, passed int64
}

func (w *worker) newMachine(pl *plan) *machine {
	cursors := 0
	for _, p := range pl.premises {
		cursors += len(p.regs) + 1
	}
	// The spare room keeps two workers' registers out of one cache line.
	const pad = 16
	regs := append(make([]index.Value, pad, len(pl.regs)+2*pad), pl.regs...)[pad:]
	return &machine{worker: w, plan: pl, effort: w.effortOf(pl), regs: regs, cursors: make([]int, cursors+2*pad)[pad:]}
}

// machine returns a machine that adds a plan's rows to out.
func (w *worker) machine(pl *plan, out sink) *machine {
	m := w.newMachine(pl)
	if m.effort != nil {
		out = countingSink{out, m.effort}
	}
	regs, last := m.regs, pl.head[len(pl.head)-1]
	columns := pl.head[:len(pl.head)-1]
	prefix := make([]index.Value, len(columns), len(columns)+16)
	m.build(func() bool {
		out.add(gather(prefix, regs, columns), span{list: regs[last : last+1]})
		return true
	}, func(s span) {
		out.add(gather(prefix, regs, columns), s)
	})
	return m
}

// run reports whether the plan ran to its end.
func (m *machine) run(tickets *atomic.Int64, given ...index.Value) bool {
	for i, v := range given {
		m.regs[m.plan.inputs[i]] = v
	}
	for _, memo := range m.memos {
		memo.forget()
	}
	m.tickets, m.ticket, m.passed = tickets, -1, 0
	if m.effort != nil {
		defer m.effort.spend(time.Now())
	}
	return m.start()
}

// mine reports whether the next part of the shared loop falls to this worker.
func (m *machine) mine() bool {
	if m.ticket < m.passed {
		m.ticket = m.tickets.Add(1) - 1
	}
	m.passed++
	return m.ticket == m.passed-1
}

func partSize(n int) int { return min(max(n/64, 1), 1024) }

func (m *machine) build(emit action, emitSet func(span)) {
	steps, next, found := m.plan.steps, emit, false
	if m.plan.cut < len(steps) {
		next = func() bool { found = true; return false }
	}
	for i := len(steps) - 1; i >= 0; i-- {
		switch s := steps[i]; {
		case i == len(steps)-1 && m.plan.endsInImage():
			i--
			next = m.image(steps[i], s, emitSet)
		case s.kind == bind && m.plan.setwise && i == len(steps)-1:
			next = m.bindSet(s, emitSet)
		case s.kind == bind:
			next = m.bind(s, i == m.plan.shared, next)
		case s.kind == scanDelta:
			next = m.scanDelta(s, next)
		case s.kind == check:
			next = m.check(s, next)
		case s.kind == absent:
			next = m.absent(s.premise, next)
		default:
			next = m.evaluate(s, next)
		}
		if search := next; i == m.plan.cut {
			next = func() bool {
				found = false
				return search() || found && emit()
			}
		}
	}
	m.start = next
}

func (m *machine) trie(p *premise) *tries.Trie { return m.Evaluation.trie(p.stored, p.columns) }

// reader returns a function that gives a probe's set for the current registers.
func (m *machine) reader(p probe, within *tries.Trie) func() span {
	regs, keys, depth := m.regs, p.keys(), p.depth()
	switch {
	case p.delta:
		return func() span { return m.piece }
	case p.growing != nil:
		view, key := m.rounds.view(p.growing, p.path, within), make([]index.Value, depth, depth+16)
		return func() span { return view.lookUp(gather(key, regs, keys)) }
	}
	trie := m.trie(p.premise)
	if depth == 0 {
		list, bits, _ := trie.Children(0, 0)
		return func() span { return span{list: list, bits: bits, root: trie, sorted: true} }
	}
	if !p.Negated {
		node := &m.cursors[p.cursor+depth]
		return func() span {
			list, bits, _ := trie.Children(depth, *node)
			return span{list: list, bits: bits, sorted: true}
		}
	}
	return func() span {
		node := descend(trie, regs, keys)
		if node < 0 {
			return span{}
		}
		list, bits, _ := trie.Children(depth, node)
		return span{list: list, bits: bits, sorted: true}
	}
}

func descend(trie *tries.Trie, regs []index.Value, keys []int) (node int) {
	for depth, reg := range keys {
		if node = trie.Find(depth, node, regs[reg]); node < 0 {
			break
		}
	}
	return node
}

// descends reports whether the machine has to find a value's node in a trie.
func (p probe) descends() bool { return p.stored != nil && !p.final() }

// candidates returns a function that gives the values for a bind step. They may
// yet be missing from the tries that the plan descends further into.
func (m *machine) candidates(s *step) func() span {
	var sources, minus []func() span
	// An index of a growing relation need not hold the values that a stored one rules out.
	var within *tries.Trie
	if i := slices.IndexFunc(s.sources, func(p probe) bool { return p.stored != nil && p.depth() == 0 }); i >= 0 {
		within = m.trie(s.sources[i].premise)
	}
	for _, p := range s.sources {
		sources = append(sources, m.reader(p, within))
	}
	for _, p := range s.minus {
		minus = append(minus, m.reader(p, nil))
	}
	if len(sources) == 1 && minus == nil && s.except == nil && s.memo == nil {
		return sources[0]
	}
	var seen *memo
	if s.memo != nil {
		seen = newMemo(s.memo.outer, s.memo.keys)
		if m.memos = append(m.memos, seen); s.memo.ofPiece {
			m.pieceMemos = append(m.pieceMemos, seen)
		}
	}
	spans, sieve, regs := make([]span, len(sources)), new(sieve), m.regs
	return func() span {
		lead := 0
		for i, source := range sources {
			if spans[i] = source(); spans[i].size() < spans[lead].size() && !s.sources[0].delta {
				lead = i
			}
		}
		set := spans[lead]
		for i, p := range s.sources {
			if i != lead && !p.descends() {
				set = sieve.filter(set, spans[i], true)
			}
		}
		for _, source := range minus {
			if other := source(); other.size() > 0 {
				set = sieve.filter(set, other, false)
			}
		}
		for _, reg := range s.except {
			if set.has(regs[reg]) {
				set = sieve.filter(set, span{list: regs[reg : reg+1]}, false)
			}
		}
		if seen != nil && set.size() > 0 {
			return seen.unseen(regs, set)
		}
		return set
	}
}

func (m *machine) bindSet(s *step, emitSet func(span)) action {
	candidates := m.candidates(s)
	return func() bool {
		if set := candidates(); set.size() > 0 {
			emitSet(set)
		}
		return true
	}
}

// cachedRows is the size up to which a relation is taken to stay in cache.
const cachedRows = 1 << 18

func (m *machine) bind(s *step, shared bool, next action) action {
	reg, stop := &m.regs[s.reg], &m.stop
	if i := slices.IndexFunc(s.sources, m.isSingle); i >= 0 && !shared && !s.sources[0].delta && s.minus == nil && s.except == nil && s.memo == nil {
		return m.bindSingle(s, s.sources[i], next)
	}
	var loop func(values []index.Value, offset int) bool
	var values func() []index.Value

	if p := s.sources[0]; len(s.sources) == 1 && p.descends() && s.minus == nil && s.except == nil && s.memo == nil {
		// A value's place in the only trie is its node, so nothing is searched.
		trie, depth, nodes, first := m.trie(p.premise), p.depth(), m.cursors[p.cursor:], 0
		values = func() (list []index.Value) {
			list, _, first = trie.Children(depth, nodes[depth])
			return list
		}
		loop = func(values []index.Value, offset int) bool {
			for i, v := range values {
				if *reg, nodes[depth+1] = v, first+offset+i; stop.Load() || !next() {
					return false
				}
			}
			return true
		}
	} else {
		var large []*tries.Trie
		for _, p := range s.sources {
			if p.descends() {
				next = m.check(&step{reg: s.reg, sources: []probe{p}}, next)
			}
			if p.descends() && p.depth() == 0 && p.stored.MaxLen() > cachedRows && len(s.sources) > 1 {
				large = append(large, m.trie(p.premise))
			}
		}
		candidates, room := m.candidates(s), new([]index.Value)
		values = func() []index.Value {
			set := candidates()
			return set.values(room)
		}
		loop = func(values []index.Value, _ int) bool {
			for i, v := range values {
				for k := 0; k < len(large) && i%tries.Warmed == 0 && len(values) > 1; k++ {
					large[k].Warm(values[i:])
				}
				if *reg = v; stop.Load() || !next() {
					return false
				}
			}
			return true
		}
	}
	return func() bool {
		all := values()
		if !shared || m.tickets == nil {
			return loop(all, 0)
		}
		for start, size := 0, partSize(len(all)); start < len(all); start += size {
			if m.mine() && !loop(all[start:min(start+size, len(all))], start) {
				return false
			}
		}
		return true
	}
}

// isSingle reports whether a probe always has exactly one value, as a column after a key does.
func (m *machine) isSingle(p probe) bool {
	return p.stored != nil && p.depth() > 0 && m.trie(p.premise).Singles(p.depth()) != nil
}

// bindSingle needs no loop and no intersection: it takes the value, and looks it up in the other sources.
func (m *machine) bindSingle(s *step, single probe, next action) action {
	for _, p := range s.sources {
		if p.premise != single.premise {
			next = m.check(&step{reg: s.reg, sources: []probe{p}}, next)
		}
	}
	reg, values := &m.regs[s.reg], m.trie(single.premise).Singles(single.depth())
	parent, child := &m.cursors[single.cursor+single.depth()], &m.cursors[single.cursor+single.depth()+1]
	return func() bool {
		*reg, *child = values[*parent], *parent
		return next()
	}
}

func (m *machine) scanDelta(s *step, next action) action {
	p, regs := s.premise, m.regs
	d := &m.rounds.deltas[p.growing.number]
	columns := p.growing.order[:len(p.regs)-1]
	matches := func(piece int) bool {
		for i, c := range columns {
			v := d.prefixes[piece*len(columns)+i]
			if s.outputs[c] {
				regs[p.regs[c]] = v
			} else if p.regs[c] >= 0 && regs[p.regs[c]] != v {
				return false
			}
		}
		return true
	}
	return func() bool {
		mine, size := true, partSize(len(d.pieces))
		for i := range d.pieces {
			if m.tickets != nil && i%size == 0 {
				mine = m.mine()
			}
			if mine && matches(i) {
				for _, memo := range m.pieceMemos {
					memo.forget()
				}
				if m.piece = d.span(i); m.stop.Load() || !next() {
					return false
				}
			}
		}
		return true
	}
}

func (m *machine) check(s *step, next action) action {
	if s.sources == nil {
		return m.anyRow(s.premise, next)
	}
	p, reg := s.sources[0], &m.regs[s.reg]
	if p.stored == nil {
		source := m.reader(p, nil)
		return func() bool {
			set := source()
			return !set.has(*reg) || next()
		}
	}
	trie, depth := m.trie(p.premise), p.depth()
	parent, child := &m.cursors[p.cursor+depth], &m.cursors[p.cursor+depth+1]
	return func() bool {
		*child = trie.Find(depth, *parent, *reg)
		return *child < 0 || next()
	}
}

func (m *machine) anyRow(p *premise, next action) action {
	if p.stored != nil {
		return func() bool { return p.stored.MaxLen() == 0 || next() }
	}
	view := m.rounds.view(p.growing, p.growing.order, nil)
	return func() bool { return len(view.groups) == 0 || next() }
}

func (m *machine) absent(p *premise, next action) action {
	if p.stored.MaxLen() == 0 {
		return next
	}
	trie, regs := m.trie(p), m.regs
	keys := probe{p, append(slices.Clone(p.columns), 0)}.keys()
	return func() bool { return descend(trie, regs, keys) >= 0 || next() }
}

// evaluate returns the action for a literal that reads no relation.
func (m *machine) evaluate(s *step, next action) action {
	p, regs := s.premise, m.regs
	if p.Op == rules.Equal {
		a, b := &regs[p.regs[0]], &regs[p.regs[1]]
		switch {
		case s.outputs[0]:
			return func() bool { *a = *b; return next() }
		case s.outputs[1]:
			return func() bool { *b = *a; return next() }
		}
		return func() bool { return (*a == *b) == p.Negated || next() }
	}
	var inputs, results []int // positions of arguments
	for i := range p.regs {
		if positive := (rules.Literal{Op: p.Op, Pred: p.Pred, Name: p.Name, Args: p.Args}); positive.Needs(i) {
			inputs = append(inputs, p.regs[i])
		} else {
			results = append(results, i)
		}
	}
	args := make([]index.Value, len(inputs), len(inputs)+16)
	if p.Op == rules.Apply {
		return m.apply(s, inputs, args, next)
	}
	solve, raise := m.relation(p.Literal), m.raiser(s)
	return func() bool {
		answers, n, err := solve(gather(args, regs, inputs))
		if err != nil {
			return raise(err, args)
		}
	answers:
		for a := range n {
			for k, i := range results {
				if v := answers[a*len(results)+k]; s.outputs[i] {
					regs[p.regs[i]] = v
				} else if p.regs[i] >= 0 && regs[p.regs[i]] != v {
					continue answers
				}
			}
			if p.Negated {
				return true
			}
			if m.stop.Load() || !next() {
				return false
			}
		}
		return !p.Negated || next()
	}
}

func (m *machine) apply(s *step, inputs []int, args []index.Value, next action) action {
	call, raise := function(m.dict, s.premise.Name), m.raiser(s)
	if native := m.options.Functions[strings.TrimPrefix(s.premise.Name, "fn:")]; native != nil {
		call = native
	}
	regs, result, binds := m.regs, &m.regs[s.premise.regs[0]], s.outputs[0]
	return func() bool {
		v, err := call(gather(args, regs, inputs))
		if err != nil {
			return raise(err, args)
		}
		if binds {
			*result = v
		}
		return *result != v || next()
	}
}

// raiser returns what to do when a step fails. The failure counts only if the
// binding passes every premise that does not need the step's result, so that a
// guard works wherever it is written and however the plan is ordered.
func (m *machine) raiser(s *step) func(err error, args []index.Value) bool {
	var rest *machine
	return func(err error, args []index.Value) bool {
		if m.stop.Load() {
			return false
		}
		if rest == nil {
			rest = m.newMachine(m.residualPlan(m.plan, s))
			rest.build(func() bool { return false }, nil)
		}
		given := make([]index.Value, len(rest.plan.given))
		for i, t := range rest.plan.given {
			given[i] = m.regs[m.plan.vars[t.Var]]
		}
		if rest.run(nil, given...) {
			return true
		}
		if !m.stop.Load() {
			m.fault = m.describe(m.plan, s.premise.Literal, args, err)
		}
		return false
	}
}
