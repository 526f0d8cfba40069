package fixpoint

import (
	"cmp"
	"slices"

	"github.com/gramlog/gramlog/rules"
)

// Costs, in units of one turn of a loop.
const (
	setCost    = 0.15 // of a value handled as part of a set
	emitCost   = 2    // of a row handed to the sink by itself
	searchCost = 2    // of finding a value among those below a prefix
	indexCost  = 6    // of a row in an index that has to be built
)

// estimateSizes gives each atom a number of rows and of distinct values. One that
// is not computed yet is taken to be somewhat larger than its neighbours.
func (pl *plan) estimateSizes() {
	domain := 100.0
	for _, p := range pl.premises {
		if p.stored == nil {
			continue
		}
		p.rows = max(1, float64(p.stored.MaxLen()))
		for c := range p.regs {
			p.distinct = append(p.distinct, max(1, float64(p.stored.Distinct(c))))
			domain = max(domain, p.distinct[c])
		}
	}
	for _, p := range pl.premises {
		if p.IsLookup() && p.stored == nil {
			p.rows, p.distinct = 16*domain, slices.Repeat([]float64{domain}, len(p.regs))
		}
	}
}

// fanout estimates the values in the last of some columns, given the others.
func (p *premise) fanout(columns []int) float64 {
	before := 1.0
	for _, c := range columns[:len(columns)-1] {
		before = min(p.rows, before*p.distinct[c])
	}
	return min(p.rows, before*p.distinct[columns[len(columns)-1]]) / before
}

// A partial is the beginning of a plan.
type partial struct {
	pl      *plan
	steps   []*step
	boundAt []int   // by register: 0 if unbound, else larger the later it was bound
	columns [][]int // by premise: those used so far
	done    []bool
	headAt  int // the number of steps after which the head is bound, or -1
	rows    float64
	cost    float64
}

// chooseOrder takes the cheapest variable each time, and searches more widely if
// the plan would take longer to run than that search.
func (pl *plan) chooseOrder() *partial {
	const widerCost, mostVariables = 5000, 12
	best := pl.search(pl.begin(), 1)
	if best.cost > widerCost && len(pl.vars) <= mostVariables || pl.within != nil && len(pl.vars) <= mostVariables/2 {
		if wider := pl.search(pl.begin(), 12); wider.cost < best.cost {
			best = wider
		}
	}
	// A beam prefers small beginnings, but a scan of the largest atom may cost least in the end.
	if best.cost < 1000*widerCost || len(pl.vars) > mostVariables {
		return best
	}
	for _, reg := range pl.begin().candidates() {
		start := pl.begin()
		start.bind(reg)
		start.settle()
		if other := pl.search(start, 1); other.cost < best.cost {
			best = other
		}
	}
	return best
}

// search tries the orders of the variables, keeping the cheapest few beginnings
// of each length.
func (pl *plan) search(start *partial, width int) *partial {
	var best *partial
	for beam := []*partial{start}; len(beam) > 0; {
		var longer []*partial
		for _, p := range beam {
			candidates := p.candidates()
			if len(candidates) == 0 {
				if p.addEmission(); best == nil || p.cost < best.cost {
					best = p
				}
			}
			for _, reg := range candidates {
				next := p
				if len(candidates) > 1 {
					next = p.clone()
				}
				next.bind(reg)
				next.settle()
				longer = append(longer, next)
			}
		}
		slices.SortStableFunc(longer, func(a, b *partial) int { return cmp.Compare(a.cost+a.rows, b.cost+b.rows) })
		beam = longer[:min(width, len(longer))]
	}
	return best
}

func (pl *plan) begin() *partial {
	p := &partial{pl: pl, boundAt: make([]int, len(pl.regs)), columns: make([][]int, len(pl.premises)),
		done: make([]bool, len(pl.premises)), headAt: -1, rows: 1}
	for reg, v := range pl.regs {
		if v != 0 || slices.Contains(pl.inputs, reg) {
			p.boundAt[reg] = 1
		}
	}
	p.noteHead()
	if pl.delta >= 0 {
		atom := pl.premises[pl.delta]
		prefix := atom.growing.order[:len(atom.regs)-1]
		if p.columns[pl.delta] = slices.Clone(prefix); len(prefix) > 0 {
			p.rows = atom.distinct[0]
		}
		p.add(step{kind: scanDelta, premise: atom, outputs: p.outputs(atom, prefix)})
	}
	p.settle()
	return p
}

func (p *partial) clone() *partial {
	c := *p
	c.steps, c.boundAt, c.columns, c.done = slices.Clip(p.steps), slices.Clone(p.boundAt), slices.Clone(p.columns), slices.Clone(p.done)
	return &c
}

func (p *partial) bound(reg int) bool { return reg < 0 || p.boundAt[reg] > 0 }

// outputs binds the registers of some arguments, and marks those that were free.
func (p *partial) outputs(of *premise, args []int) []bool {
	outputs := make([]bool, len(of.regs))
	for _, i := range args {
		if reg := of.regs[i]; !p.bound(reg) {
			outputs[i], p.boundAt[reg] = true, len(p.steps)+2
		}
	}
	return outputs
}

func (p *partial) add(s step) {
	s.rows = p.rows
	p.steps = append(p.steps, &s)
	p.noteHead()
}

func (p *partial) noteHead() {
	if p.headAt < 0 && (p.pl.reduces() || !slices.ContainsFunc(p.pl.head, func(reg int) bool { return !p.bound(reg) })) {
		p.headAt = len(p.steps)
	}
}

// open returns the columns of an atom that matter and are not used yet.
func (p *partial) open(i int) []int {
	open := make([]int, 0, 8)
	for c, reg := range p.pl.premises[i].regs {
		if reg >= 0 && !slices.Contains(p.columns[i], c) {
			open = append(open, c)
		}
	}
	return open
}

// candidates returns the variables that some atom can bind next.
func (p *partial) candidates() []int {
	var regs []int
	for i, atom := range p.pl.premises {
		for _, reg := range atom.regs {
			if atom.Generates() && !p.done[i] && !p.bound(reg) && !slices.Contains(regs, reg) {
				regs = append(regs, reg)
			}
		}
	}
	return regs
}

// use takes one more column of an atom, and pays for the index if that is where
// the order leaves all those that exist.
func (p *partial) use(i, column int) probe {
	atom, before := p.pl.premises[i], p.columns[i]
	after := append(slices.Clip(before), column)
	p.columns[i] = after
	p.done[i] = len(p.open(i)) == 0
	if atom.stored != nil {
		orders := atom.stored.Orders()
		indexed := func(columns []int) bool {
			return slices.ContainsFunc(orders, func(order []int) bool { return slices.Equal(order[:len(columns)], columns) })
		}
		if indexed(before) && !indexed(after) {
			p.cost += p.pl.indexCost * atom.rows * max(1, float64(len(atom.regs))/2)
		} else if orders == nil && column != len(before) {
			p.cost += setCost * atom.rows // files are often sorted as they stand
		}
	}
	return probe{atom, after}
}

// share estimates the part of a variable's values that a probe has.
func (p *partial) share(source probe, reg int) float64 {
	if p.pl.regs[reg] != 0 {
		return 1 // a constant is presumably there
	}
	domain := 1.0
	for _, atom := range p.pl.premises {
		if c := slices.Index(atom.regs, reg); c >= 0 && atom.Generates() {
			domain = max(domain, atom.distinct[c])
		}
	}
	return min(1, source.fanout(source.path)/domain)
}

func (p *partial) bind(reg int) {
	s := step{kind: bind, reg: reg}
	p.boundAt[reg] = len(p.steps) + 2
	var roots []probe
	for i, atom := range p.pl.premises {
		column := slices.Index(atom.regs, reg)
		if p.done[i] || !atom.Generates() || column < 0 {
			continue
		}
		source := p.use(i, column)
		if atom.growing != nil && source.depth() == 0 && !p.done[i] {
			roots = append(roots, source) // would need an index of its own, and tells little
		} else {
			s.sources = append(s.sources, source)
		}
	}
	if s.sources == nil {
		s.sources = roots[:1]
	}
	// Only the delta has no index to search, so its values lead.
	slices.SortStableFunc(s.sources, func(a, b probe) int {
		return cmp.Or(compareBool(b.delta, a.delta), cmp.Compare(a.fanout(a.path), b.fanout(b.path)))
	})
	lead := s.sources[0]
	turns := p.rows * lead.fanout(lead.path)
	if d := p.pl.delta; d >= 0 && lead.depth() == 0 && !lead.delta {
		turns *= 16 // each round would pay for the whole relation
	}
	if lead.fanout(lead.path) == 1 && lead.stored != nil {
		p.cost -= p.rows // it needs no loop
	}
	p.cost += p.rows*float64(len(s.sources)) + turns*setCost*float64(len(s.sources))
	for _, other := range s.sources[1:] {
		if !p.done[slices.Index(p.pl.premises, other.premise)] && other.depth() > 0 {
			p.cost += turns * searchCost
		}
		turns *= p.share(other, reg)
	}
	if p.headAt >= 0 && !p.pl.reduces() {
		turns = min(turns, 2*p.rows) // the first solution ends the loop
	}
	p.rows = turns
	p.cost += turns
	p.subtract(&s)
	p.add(s)
}

func compareBool(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

// subtract moves the negations that wait only for a step's variable into the step.
func (p *partial) subtract(s *step) {
	for i, l := range p.pl.premises {
		column := slices.Index(l.regs, s.reg)
		if p.done[i] || !l.Negated || l.Fallible() || column < 0 || slices.Contains(l.regs[column+1:], s.reg) || !p.ready(l) {
			continue
		}
		if l.Op == rules.Equal {
			s.except, p.done[i] = append(s.except, l.regs[1-column]), true
			continue
		}
		for _, c := range p.open(i) {
			if c != column {
				p.use(i, c)
			}
		}
		s.minus = append(s.minus, p.use(i, column))
	}
}

func (p *partial) ready(l *premise) bool {
	if l.Op == rules.Equal && !l.Negated {
		return p.bound(l.regs[0]) || p.bound(l.regs[1])
	}
	for i, reg := range l.regs {
		if !p.bound(reg) && l.Needs(i) {
			return false
		}
	}
	return true
}

// settle adds every step that needs no loop over an atom: the cheap ones first,
// so that they guard those that can fail.
func (p *partial) settle() {
	for {
		next, least := -1, 0
		for i, l := range p.pl.premises {
			switch {
			case p.done[i]:
			case l.Generates():
				p.check(i)
			case p.ready(l) && !p.feedsDelta(l):
				if rank := p.rank(l); next < 0 || rank < least {
					next, least = i, rank
				}
			}
		}
		if next < 0 {
			return
		}
		p.evaluate(next)
	}
}

func (p *partial) rank(l *premise) int {
	switch {
	case !l.Fallible():
		return 0
	case l.Op == rules.Atom:
		return 3
	case slices.ContainsFunc(l.regs, func(reg int) bool { return !p.bound(reg) }):
		return 2
	}
	return 1
}

// feedsDelta reports whether a literal would bind the delta's last column, which
// would then have to be searched without an index.
func (p *partial) feedsDelta(l *premise) bool {
	d := p.pl.delta
	return d >= 0 && slices.ContainsFunc(l.regs, func(reg int) bool { return !p.bound(reg) && slices.Contains(p.pl.premises[d].regs, reg) })
}

// check uses the columns of an atom whose values are bound.
func (p *partial) check(i int) {
	atom, open := p.pl.premises[i], p.open(i)
	if len(open) > 0 && !slices.ContainsFunc(open, func(c int) bool { return p.bound(atom.regs[c]) }) {
		return
	}
	if len(open) == 0 {
		if p.done[i] = true; !atom.delta {
			p.add(step{kind: check, premise: atom}) // there must be some row
		}
		return
	}
	if atom.growing != nil {
		// In the table's own order, the table itself may serve as the index.
		open = slices.DeleteFunc(slices.Clone(atom.growing.order), func(c int) bool { return !slices.Contains(open, c) })
	} else if atom.stored != nil {
		open = alongIndex(open, p.columns[i], atom.stored.Orders())
	}
	for _, c := range open {
		reg := atom.regs[c]
		if !p.bound(reg) {
			continue
		}
		if source := p.use(i, c); atom.growing == nil || p.done[i] {
			p.cost += p.rows
			p.rows *= p.share(source, reg)
			p.add(step{kind: check, premise: atom, reg: reg, sources: []probe{source}})
		}
	}
}

// alongIndex sorts columns as an index does that begins with those used.
func alongIndex(columns, used []int, orders [][]int) []int {
	for _, order := range orders {
		if slices.Equal(order[:len(used)], used) {
			slices.SortFunc(columns, func(a, b int) int { return slices.Index(order, a) - slices.Index(order, b) })
			break
		}
	}
	return columns
}

func (p *partial) evaluate(i int) {
	l := p.pl.premises[i]
	p.cost += p.rows
	if l.IsLookup() {
		open := p.open(i)
		if l.stored != nil {
			open = alongIndex(open, nil, l.stored.Orders())
		}
		for _, c := range open {
			p.use(i, c)
		}
		p.done[i] = true
		p.add(step{kind: absent, premise: l})
		return
	}
	p.done[i] = true
	s := step{kind: evaluate, premise: l}
	if l.Fallible() {
		s.residual = &residual{done: slices.Clone(p.done)}
		for reg := range p.boundAt {
			s.residual.bound = append(s.residual.bound, p.bound(reg))
		}
	}
	if s.outputs = p.outputs(l, naturalOrder(len(l.regs))); s.loops() {
		p.rows *= 4
	} else if !slices.Contains(s.outputs, true) && !l.Negated {
		p.rows /= 2
	}
	p.add(s)
}

// headOrder returns the order in which the sink takes the head's columns.
func (p *partial) headOrder() []int {
	if p.pl.order != nil {
		return p.pl.order
	}
	order := naturalOrder(len(p.pl.head))
	if !p.pl.reduces() {
		slices.SortStableFunc(order, func(a, b int) int { return p.boundAt[p.pl.head[a]] - p.boundAt[p.pl.head[b]] })
	}
	return order
}

// endsSetwise reports whether the last step finds the values of the sink's last
// column, and nothing else depends on them.
func (p *partial) endsSetwise() bool {
	if len(p.steps) == 0 || p.steps[len(p.steps)-1].kind != bind || len(p.pl.head) == 0 {
		return false
	}
	reg := p.steps[len(p.steps)-1].reg
	if p.pl.reduces() {
		name := rules.Term{Var: p.pl.names[reg]}
		return !slices.Contains(p.pl.clause.Keys, name) &&
			!slices.ContainsFunc(p.pl.clause.Reducers, func(l rules.Literal) bool { return len(l.Args) > 1 })
	}
	order := p.headOrder()
	return slices.IndexFunc(order, func(c int) bool { return p.pl.head[c] == reg }) == len(order)-1
}

func (p *partial) addEmission() {
	if p.endsSetwise() {
		p.cost -= p.rows * (1 - setCost)
	} else {
		p.cost += p.rows * emitCost
	}
	if p.pl.within != nil || p.pl.reduces() || len(p.pl.head) == 0 {
		return
	}
	// Rows that come in the order of the head need no sorting, now or for printing.
	order := p.headOrder()
	if first := slices.IndexFunc(p.steps, func(s *step) bool { return s.kind == bind }); first >= 0 && p.steps[first].reg != p.pl.head[order[0]] {
		p.cost += p.rows / 2
	}
	if !slices.IsSorted(order) {
		p.cost += p.rows / 2
	}
}
