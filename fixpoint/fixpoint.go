// Package fixpoint evaluates a schedule of rules, one stratum after the other.
//
// Each rule becomes a plan that binds one variable at a time, in an order chosen
// from the sizes of the relations (order.go, plan.go). The candidates for a
// variable are the intersection of what its atoms allow, less what negated atoms
// forbid. For the last variable that set goes to the head as a whole, word by
// word where it is dense. A machine (machine.go) is a plan made into closures
// for one goroutine.
//
// A recursive stratum runs semi-naively (rounds.go): each round joins only the
// rows that the round before added, and costs no more than those. If every
// recursive rule passes a column through unchanged, each value of that column is
// a small fixpoint of its own, and the cores share these out (recursion.go).
// Often it is then a plain search (traversal.go). Otherwise they share each large
// round (share.go, gather.go). A predicate with a min or max releases
// its best values first, as Dijkstra's algorithm does (best.go). Where values lie
// too far apart for bitmaps, a recursion runs on their ranks (renumber.go).
//
// Deferred predicates are solved for each call, with tabling (deferred.go).
//
// Answers never depend on the number of jobs: rounds are the same, float sums are
// exact, and whatever picks among values goes by their order and not by handle.
package fixpoint

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/progress"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/internal/tuning"
	"github.com/gramlog/gramlog/rules"
)

// Options adjust an evaluation. The zero Options use all cores.
type Options struct {
	Jobs int
	// Functions are those besides the built-in ones, by their names without fn:. Several
	// goroutines may call one at once, and may call it more than once for a binding.
	Functions map[string]func(args []index.Value) (index.Value, error)
	// Substitute, unless it is nil, replaces each constant of the rules.
	Substitute func(ast.Constant) ast.Constant
	// Repeated tells that the inputs will be used many times, so that any index pays.
	Repeated bool
	// Analyze counts the rows and the time of each rule, for [Evaluation.Explain].
	Analyze bool
}

// An Evaluation computes the goals of a schedule as they are asked for. It
// serves one goroutine.
type Evaluation struct {
	ctx      context.Context // of the running call
	tuning   tuning.Settings
	schedule *rules.Schedule
	data     index.Snapshot
	dict     *index.Dict
	jobs     int
	options  Options
	progress *progress.State
	effort   sync.Map // by clause, under Options.Analyze

	stratum   map[*rules.Predicate]*rules.Stratum
	relations map[*rules.Predicate]*index.Relation
	readers   map[*rules.Predicate]int // the uses still to come
	done      map[*rules.Stratum]bool
	stats     []Stats
	numbering *numbering // of the running stratum, or nil
	stop      atomic.Bool

	mu  sync.Mutex
	err error
}

// Stats describe the evaluation of one stratum.
type Stats struct {
	Predicates []string
	Rows       int
	Rounds     int // 0 without recursion; for a split one, the most in any part
	Partitions int // 0 unless the recursion was split
	Time       time.Duration
}

// New prepares to evaluate a schedule. The snapshot has each of its inputs under
// the input's key, with values of dict, to which the evaluation adds its own.
func New(s *rules.Schedule, data index.Snapshot, dict *index.Dict, options Options) *Evaluation {
	e := &Evaluation{tuning: tuning.Usual, schedule: s, data: data, dict: dict, jobs: options.Jobs, options: options,
		stratum: map[*rules.Predicate]*rules.Stratum{}, relations: map[*rules.Predicate]*index.Relation{},
		readers: map[*rules.Predicate]int{}, done: map[*rules.Stratum]bool{}}
	if e.jobs <= 0 {
		e.jobs = runtime.GOMAXPROCS(0)
	}
	for _, stratum := range s.Strata {
		for _, p := range stratum.Predicates {
			e.stratum[p] = stratum
			for _, dep := range p.Dependencies() {
				e.readers[dep]++
			}
		}
	}
	for _, g := range s.Goals {
		e.readers[g.Pred]++
	}
	for _, c := range s.Checks {
		e.readers[c.Violations]++
	}
	return e
}

// Goal returns the rows of one of the schedule's goals. After an error, every
// call returns that error.
func (e *Evaluation) Goal(ctx context.Context, goal int) (*index.Relation, error) {
	defer context.AfterFunc(ctx, func() { e.fail(context.Cause(ctx)) })()
	if e.ctx, e.tuning, e.progress = ctx, tuning.From(ctx), progress.From(ctx); ctx.Err() != nil {
		e.fail(context.Cause(ctx))
	}
	for _, c := range e.schedule.Checks {
		if e.evaluate(e.stratum[c.Violations]); e.stop.Load() {
			break
		}
		for row := range e.relations[c.Violations].Sorted(ctx, e.dict, e.jobs) {
			e.fail(c.Origin.Errorf("the fact %s breaks this declaration: %s does not hold", e.format(c.Of, row), c.Required))
			break
		}
	}
	p := e.schedule.Goals[goal].Pred
	if e.evaluate(e.stratum[p]); !e.stop.Load() {
		e.trie(storageOf(e.relations[p]), nil) // later, building it could not be cancelled
	}
	if ctx.Err() != nil {
		e.fail(context.Cause(ctx))
	} else if err := e.dict.Err(); err != nil {
		e.fail(source.Errorf("%v", err).WithKind(source.Limit))
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.relations[p], e.err
}

// Stats returns the figures of the strata evaluated so far.
func (e *Evaluation) Stats() []Stats { return slices.Clone(e.stats) }

func (e *Evaluation) fail(err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.err == nil {
		e.err = err
	}
	e.stop.Store(true)
}

func (e *Evaluation) evaluate(s *rules.Stratum) {
	if e.done[s] {
		return
	}
	e.done[s] = true
	for _, p := range s.Predicates {
		for _, dep := range p.Dependencies() {
			e.evaluate(e.stratum[dep])
		}
	}
	listed := slices.DeleteFunc(slices.Clone(s.Predicates), func(p *rules.Predicate) bool { return p.Given != nil })
	if e.stop.Load() || len(listed) == 0 {
		return
	}
	start, stats, p := time.Now(), Stats{}, listed[0]
	switch e.progress.Begin(p.Name); {
	case p.Input != nil:
		if e.relations[p] = e.data.Relation(p.Input.Key()); e.relations[p] == nil {
			e.fail(fmt.Errorf("fixpoint: the snapshot lacks %s", p.Input.Key()))
		}
	case p.Clauses == nil:
		e.relations[p] = e.facts(p)
	case s.Recursive && e.gainsByNumbering(s):
		e.renumbered(s, func() { newRecursion(e, s, listed).run(&stats) })
	case s.Recursive || p.Merge != nil:
		newRecursion(e, s, listed).run(&stats)
	default:
		if e.relations[p] = e.derive(p, p.Clauses, nil); e.relations[p] != nil {
			e.progress.Advance(0, storageOf(e.relations[p]).MaxLen())
		}
	}
	for _, p := range listed {
		if e.stop.Load() {
			return
		}
		e.checkBounds(p)
		if p.Clauses != nil {
			stats.Predicates, stats.Rows = append(stats.Predicates, p.Name), stats.Rows+storageOf(e.relations[p]).MaxLen()
		}
	}
	if stats.Time = time.Since(start); stats.Predicates != nil {
		e.stats = append(e.stats, stats)
	}
	for _, p := range listed {
		for _, dep := range p.Dependencies() {
			if e.readers[dep]--; e.readers[dep] == 0 {
				delete(e.relations, dep)
			}
		}
	}
}

func storageOf(r *index.Relation) *tries.Relation { return (*tries.Relation)(r) }

// trie returns an index of a relation. If the evaluation has to end, that has no rows.
func (e *Evaluation) trie(r *tries.Relation, leading []int) *tries.Trie {
	t, err := r.Trie(e.ctx, leading, e.jobs)
	if err != nil {
		e.fail(err)
		t, _ = storageOf(index.FromRows(r.Arity(), nil)).Trie(context.WithoutCancel(e.ctx), leading, 1)
	}
	return t
}

// build returns the relation of some builders' rows, or nil if the evaluation has to end.
func (e *Evaluation) build(order []int, builders []*tries.Builder) *index.Relation {
	if e.stop.Load() {
		return nil
	}
	r, err := tries.Build(e.ctx, order, e.jobs, builders...)
	if err != nil {
		e.fail(err)
	}
	return (*index.Relation)(r)
}

func (e *Evaluation) facts(p *rules.Predicate) *index.Relation {
	columns := make([][]index.Value, p.Arity)
	for c := range columns {
		columns[c] = make([]index.Value, len(p.Facts))
		for i, row := range p.Facts {
			columns[c][i] = e.intern(row[c])
		}
	}
	return index.FromColumns(columns...)
}

// together runs a task on n workers at once.
func (e *Evaluation) together(n int, task func(worker int)) {
	guarded := func(worker int) {
		defer func() {
			if r := recover(); r != nil {
				e.fail(fmt.Errorf("internal error: %v\n%s", r, debug.Stack()))
			}
		}()
		task(worker)
	}
	var others sync.WaitGroup
	for worker := 1; worker < n; worker++ {
		others.Go(func() { guarded(worker) })
	}
	guarded(0)
	others.Wait()
}

// forEach shares the tasks from 0 to n-1 among the workers, until the evaluation has to end.
func (e *Evaluation) forEach(n int, task func(i int)) {
	var next atomic.Int64
	e.together(min(n, e.jobs), func(int) {
		for i := int(next.Add(1)) - 1; i < n && !e.stop.Load(); i = int(next.Add(1)) - 1 {
			task(i)
		}
	})
}
