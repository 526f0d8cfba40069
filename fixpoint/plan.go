package fixpoint

import (
	"slices"
	"strconv"
	"sync"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/internal/tuning"
	"github.com/gramlog/gramlog/rules"
)

// A task is a clause to plan, and how it will be run.
type task struct {
	clause  *rules.Clause
	written *rules.Clause // the same before a split took a column out
	pred    *rules.Predicate
	given   []rules.Term // matched against values that the caller supplies
	order   []int        // of the head's columns in the sink; nil leaves it to the planner
	within  *recursion   // whose predicates are still growing, or nil
	delta   int          // the atom that reads only the last round's rows, or -1
}

// A plan is nested loops over registers, one for each variable and constant.
type plan struct {
	task
	regs      []index.Value // the constants, and zeros
	names     []string
	vars      map[string]int
	inputs    []int // for task.given
	premises  []*premise
	head      []int // in the sink's order
	steps     []*step
	cost      float64
	indexCost float64

	cut      int  // the steps from here on need only one solution
	setwise  bool // whether the last step hands its whole set to the sink
	shared   int  // the step whose loop workers divide, or -1
	projects bool // whether solutions can have the same head
	outer    int  // how many of the head's first columns the outermost loops bind
}

// A premise is a literal with registers for its arguments.
type premise struct {
	rules.Literal
	regs []int // -1 where any value will do
	// An atom reads one of these.
	stored  *tries.Relation
	growing *member
	delta   bool

	columns  []int // in the order in which the plan uses them
	cursor   int   // where the machine keeps its nodes of the trie, by depth
	rows     float64
	distinct []float64
}

type stepKind int

const (
	scanDelta stepKind = iota // loop over the prefixes of the last round's rows
	bind                      // loop over the values of one variable
	check                     // an atom must have a value that is bound already
	absent                    // a negated atom must not match
	evaluate                  // any other literal, which may bind variables
)

type step struct {
	kind    stepKind
	premise *premise // of all but bind
	outputs []bool   // by argument: whether the step binds it

	reg     int
	sources []probe // the sets that the value must be in
	minus   []probe // and those that it must not
	except  []int   // registers that it must differ from
	memo    *memoKeys

	rows     float64 // the estimated bindings after the step
	residual *residual
}

// A probe is the set of values in an atom's last listed column, given the others.
type probe struct {
	*premise
	path []int
}

func (p probe) depth() int { return len(p.path) - 1 }

// final reports whether the plan goes no deeper into the atom.
func (p probe) final() bool { return len(p.path) == len(p.columns) }

// keys returns the registers of the given columns.
func (p probe) keys() []int {
	keys := make([]int, p.depth())
	for i := range keys {
		keys[i] = p.regs[p.path[i]]
	}
	return keys
}

type memoKeys struct {
	outer, keys []int
	// ofPiece tells that a later step reads the delta's piece. The registers do not determine that:
	// one prefix may have several pieces.
	ofPiece bool
}

// A residual is what remains of a clause when a literal fails to evaluate.
type residual struct {
	bound []bool
	done  []bool
	once  sync.Once
	plan  *plan
}

func (e *Evaluation) plan(t task) *plan {
	pl := &plan{task: t, vars: map[string]int{}, shared: -1, indexCost: indexCost}
	if e.options.Repeated {
		pl.indexCost /= 1000
	}
	body := slices.Clone(t.clause.Body)
	for i, term := range t.given {
		if _, seen := pl.vars[term.Var]; seen || term.Var == "" {
			input := rules.Term{Var: "_given" + strconv.Itoa(i)}
			body, term = append(body, rules.Literal{Op: rules.Equal, Args: []rules.Term{input, term}}), input
		}
		pl.inputs = append(pl.inputs, pl.register(e, term))
	}
	uses := t.clause.Uses()
	for i, l := range body {
		p := &premise{Literal: l, delta: i == t.delta}
		for _, term := range l.Args {
			_, isGiven := pl.vars[term.Var]
			if term.Var == "_" || l.IsLookup() && term.Var != "" && uses[term.Var] == 1 && !isGiven && len(t.clause.Reducers) == 0 {
				p.regs = append(p.regs, -1)
			} else {
				p.regs = append(p.regs, pl.register(e, term))
			}
		}
		if l.IsLookup() {
			if t.within != nil {
				p.growing = t.within.members[l.Pred]
			}
			p.stored = storageOf(e.relations[l.Pred])
		}
		pl.premises = append(pl.premises, p)
	}
	for _, term := range t.clause.Head {
		pl.head = append(pl.head, pl.register(e, term))
	}
	for _, l := range append([]rules.Literal{{Args: t.clause.Keys}}, t.clause.Reducers...) {
		for _, term := range l.Args {
			pl.register(e, term)
		}
	}
	pl.estimateSizes()
	pl.finish(pl.chooseOrder(), e.tuning)
	return pl
}

func (pl *plan) register(e *Evaluation, t rules.Term) int {
	if t.Var == "" {
		v := e.intern(t.Value)
		if e.numbering != nil {
			v = e.numbering.of(v)
		}
		if reg := slices.Index(pl.regs, v); reg >= 0 {
			return reg
		}
		pl.regs, pl.names = append(pl.regs, v), append(pl.names, t.String())
		return len(pl.regs) - 1
	}
	if _, ok := pl.vars[t.Var]; !ok {
		pl.vars[t.Var] = len(pl.regs)
		pl.regs, pl.names = append(pl.regs, 0), append(pl.names, t.Var)
	}
	return pl.vars[t.Var]
}

func (pl *plan) reduces() bool { return len(pl.clause.Reducers) > 0 }

func (s *step) loops() bool {
	return s.kind == bind || s.kind == scanDelta ||
		s.kind == evaluate && slices.Contains(s.outputs, true) && (s.premise.Op == rules.Atom || s.premise.Name == ":list:member")
}

// binds returns the registers that the step gives a value.
func (s *step) binds() []int {
	if s.kind == bind {
		return []int{s.reg}
	}
	var regs []int
	for i, output := range s.outputs {
		if output {
			regs = append(regs, s.premise.regs[i])
		}
	}
	return regs
}

// reads returns the premises that the step works on.
func (s *step) reads() []*premise {
	if s.premise != nil {
		return []*premise{s.premise}
	}
	var premises []*premise
	for _, p := range slices.Concat(s.sources, s.minus) {
		premises = append(premises, p.premise)
	}
	return premises
}

func (s *step) readsDelta() bool {
	return slices.ContainsFunc(s.reads(), func(p *premise) bool { return p.delta })
}

// finish adopts the best order, and marks the short cuts that it allows.
func (pl *plan) finish(best *partial, settings tuning.Settings) {
	pl.steps, pl.cost, pl.cut = best.steps, best.cost, len(best.steps)
	cursors := 0
	for i, p := range pl.premises {
		p.columns, p.cursor = best.columns[i], cursors
		cursors += len(p.regs) + 1
	}
	pl.order, pl.setwise = best.headOrder(), settings.Setwise && best.endsSetwise()
	head := slices.Clone(pl.head)
	for i, c := range pl.order {
		pl.head[i] = head[c]
	}
	if tail := pl.steps[best.headAt:]; !pl.reduces() && slices.ContainsFunc(tail, (*step).loops) &&
		!slices.ContainsFunc(tail, func(s *step) bool { return s.residual != nil }) {
		pl.cut = best.headAt
	}

	var loopVars []int // outermost first
	for i := range pl.steps[:pl.cut] {
		s := pl.steps[i]
		if s.kind == evaluate && s.premise.Op == rules.Atom && pl.shared < 0 {
			pl.shared = -2 // a call's answers come in an order that differs between workers
		}
		if s.kind == scanDelta || s.kind == bind && pl.shared == -1 && s.rows >= min(32, settings.ParallelWork) && (!pl.setwise || i < len(pl.steps)-1) {
			pl.shared = i
		}
		if s.loops() {
			loopVars = append(loopVars, s.binds()...)
		}
	}
	for _, reg := range loopVars {
		pl.projects = pl.projects || !slices.Contains(pl.head, reg)
	}
	for next := 0; pl.outer < len(pl.head)-1; pl.outer++ {
		if reg := pl.head[pl.outer]; next < len(loopVars) && reg == loopVars[next] {
			next++
		} else if pl.regs[reg] == 0 {
			break
		}
	}
	if settings.Memos && !pl.reduces() {
		pl.placeMemos()
	}
}

// placeMemos puts a memo wherever a loop's variable dies before a later loop.
func (pl *plan) placeMemos() {
	var bound, loopVars []int
	dead := 0
	for i := range pl.steps {
		s := pl.steps[i]
		if s.kind == bind && slices.ContainsFunc(pl.steps[i+1:], (*step).loops) {
			live := pl.liveAfter(i)
			isDead := func(reg int) bool { return !live[reg] }
			if n := len(loopVars) - len(slices.DeleteFunc(slices.Clone(loopVars), isDead)); n > dead && live[s.reg] {
				outer := loopVars[:slices.IndexFunc(loopVars, isDead)]
				keys := slices.DeleteFunc(slices.Clone(bound), func(reg int) bool { return !live[reg] || slices.Contains(outer, reg) })
				s.memo, dead = &memoKeys{slices.Clone(outer), keys, slices.ContainsFunc(pl.steps[i+1:], (*step).readsDelta)}, n
			}
		}
		if bound = append(bound, s.binds()...); s.loops() {
			loopVars = append(loopVars, s.binds()...)
		}
	}
}

func (pl *plan) liveAfter(i int) map[int]bool {
	regs := slices.Clone(pl.head)
	for _, s := range pl.steps[i+1:] {
		regs = append(regs, s.except...)
		for _, p := range s.reads() {
			regs = append(regs, p.regs...)
		}
	}
	live := map[int]bool{}
	for _, reg := range regs {
		live[reg] = true
	}
	return live
}

// residualPlan plans the question whether a binding on which a step failed passes
// all the premises that do not need that step's result.
func (e *Evaluation) residualPlan(pl *plan, s *step) *plan {
	r := s.residual
	r.once.Do(func() {
		t := task{pred: pl.pred, within: pl.within, delta: -1}
		bound := map[string]bool{}
		for reg, name := range pl.names {
			if r.bound[reg] && pl.regs[reg] == 0 {
				bound[name], t.given = true, append(t.given, rules.Term{Var: name})
			}
		}
		var rest []rules.Literal
		for i, p := range pl.premises {
			if !r.done[i] {
				rest = append(rest, p.Literal)
			}
		}
		t.clause = &rules.Clause{Body: rules.Evaluable(rest, bound), Origin: pl.clause.Origin}
		r.plan = e.plan(t)
	})
	return r.plan
}
