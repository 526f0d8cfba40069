package fixpoint

import (
	"slices"
	"sync/atomic"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/rules"
)

// A recursion is the plans of a stratum that needs rounds.
type recursion struct {
	*Evaluation
	of      *rules.Stratum
	list    []*member
	members map[*rules.Predicate]*member
	plans   []*plan
	// passes tells that every recursive rule passes a column through unchanged,
	// and split that each of its values is computed by itself.
	passes, split bool
	merges        bool
	// volatile tells that some rule depends on the recursion through a deferred
	// predicate, and so has to be run whole in every round.
	volatile bool
}

// A member is a predicate of a recursion.
type member struct {
	*rules.Predicate
	number int
	passed int   // the column that recursion passes through, or -1
	layout []int // the order of its columns in the result
	order  []int // that in its store; in a split recursion, without the passed one
	seeds  *tries.Trie
}

func newRecursion(e *Evaluation, s *rules.Stratum, listed []*rules.Predicate) *recursion {
	r := &recursion{Evaluation: e, of: s, members: map[*rules.Predicate]*member{}, volatile: len(listed) < len(s.Predicates)}
	for i, p := range listed {
		r.members[p] = &member{Predicate: p, number: i, passed: -1}
		r.list, r.merges = append(r.list, r.members[p]), r.merges || p.Merge != nil
	}
	for c := 0; c < listed[0].Arity && !r.passes && !r.volatile; c++ {
		r.passes = r.pass(r.list[0], c)
		for _, m := range r.list {
			if !r.passes {
				m.passed = -1
			}
		}
	}
	for _, m := range r.list {
		m.arrange()
	}
	return r
}

// pass reports whether recursion can pass a column of m through, and notes the
// columns that this takes in the other members.
func (r *recursion) pass(m *member, column int) bool {
	if m.passed >= 0 || m.Arity == 1 || m.Merge != nil && m.Merge.Column == column {
		return m.passed == column
	}
	m.passed = column
	for _, c := range m.Clauses {
		for _, i := range r.of.Recursions(c) {
			next, args, term := r.members[c.Body[i].Pred], c.Body[i].Args, c.Head[column]
			at := slices.Index(args, term)
			if next.passed >= 0 && args[next.passed] == term {
				at = next.passed
			}
			if at < 0 || term.Var == "" || !r.pass(next, at) {
				return false
			}
		}
	}
	return true
}

// arrange puts the passed column first. A merged value goes before the last key,
// so that the keys that get one value form a set.
func (m *member) arrange() {
	for c := range m.Arity {
		if c != m.passed && (m.Merge == nil || c != m.Merge.Column) {
			m.layout = append(m.layout, c)
		}
	}
	if m.Merge != nil {
		at := max(0, len(m.layout)-1)
		m.layout = slices.Insert(m.layout, at, m.Merge.Column)
	}
	if m.passed >= 0 {
		m.layout = slices.Insert(m.layout, 0, m.passed)
	}
}

func (r *recursion) exits(m *member) []*rules.Clause {
	return slices.DeleteFunc(slices.Clone(m.Clauses), func(c *rules.Clause) bool { return len(r.of.Recursions(c)) > 0 })
}

func (r *recursion) run(stats *Stats) {
	var parts []index.Value
	for _, m := range r.list {
		seeds := r.derive(m.Predicate, r.exits(m), m.layout)
		if r.stop.Load() {
			return
		}
		if m.seeds = r.trie(storageOf(seeds), m.layout); r.passes {
			values, _, _ := m.seeds.Children(0, 0)
			parts = append(parts, values...)
		}
	}
	slices.Sort(parts)
	parts = slices.Compact(parts)
	// Where the passed column is a merged predicate's only key, it stands first in the
	// layout, and not last as a store would need it.
	onlyKey := slices.ContainsFunc(r.list, func(m *member) bool { return m.Merge != nil && m.Arity == 2 })
	r.prepare(r.passes && (len(parts) >= r.tuning.Partitions || onlyKey))

	results := make([][]*tries.Builder, len(r.list))
	for i, m := range r.list {
		for range r.jobs {
			results[i] = append(results[i], tries.NewBuilder(m.Arity))
		}
	}
	newRunner := func() runner { return r.newRounds() }
	if s := r.asTraversal(); s != nil {
		newRunner = func() runner { return s.twin() }
	}
	if r.split {
		stats.Partitions, stats.Rounds = len(parts), r.runParts(newRunner, parts, results)
	} else {
		whole := newRunner()
		stats.Rounds = whole.run(nil)
		whole.finish(results, 0, nil)
	}
	for i, m := range r.list {
		r.relations[m.Predicate] = r.build(m.layout, results[i])
	}
}

// A runner computes a recursion, or one part of it after the other. In a split recursion, part is one value.
type runner interface {
	// run returns the number of rounds.
	run(part []index.Value) int
	// finish moves the rows to worker n's builders, each behind the part's value.
	finish(results [][]*tries.Builder, n int, part []index.Value)
}

// seedsOf returns the node of the seeds that a part begins with, or a negative number.
func (m *member) seedsOf(part []index.Value) int {
	if len(part) == 0 {
		return 0
	}
	return m.seeds.Find(0, 0, part[0])
}

func (r *recursion) runParts(newRunner func() runner, parts []index.Value, results [][]*tries.Builder) (mostRounds int) {
	var next atomic.Int64
	size := partSize(len(parts) / 8)
	most := make([]int, r.jobs)
	r.together(min(r.jobs, len(parts)), func(n int) {
		part := newRunner()
		for !r.stop.Load() {
			end := int(next.Add(int64(size)))
			if end-size >= len(parts) {
				return
			}
			for i := end - size; i < min(end, len(parts)); i++ {
				if rounds := part.run(parts[i : i+1]); rounds > most[n] {
					most[n] = rounds
				}
				part.finish(results, n, parts[i:i+1])
			}
		}
	})
	return slices.Max(most)
}

// prepare plans each recursive rule once for each of its recursive atoms.
func (r *recursion) prepare(split bool) {
	r.split = split
	for _, m := range r.list {
		if m.order = m.layout; split {
			m.order = nil
			for _, c := range m.layout[1:] {
				if c > m.passed {
					c--
				}
				m.order = append(m.order, c)
			}
		}
	}
	for _, m := range r.list {
		for _, c := range m.Clauses {
			recursions := r.of.Recursions(c)
			if len(recursions) == 0 || r.hasEmptyAtom(c) {
				continue
			}
			t := task{clause: c, written: c, pred: m.Predicate, order: m.order, within: r}
			if split {
				t.clause, t.given = r.withoutPassed(m, c), c.Head[m.passed:m.passed+1]
			}
			if slices.ContainsFunc(recursions, func(i int) bool { return !c.Body[i].IsLookup() }) {
				recursions = []int{-1}
			}
			for _, t.delta = range recursions {
				r.plans = append(r.plans, r.plan(t))
			}
		}
	}
}

func (r *recursion) withoutPassed(head *member, c *rules.Clause) *rules.Clause {
	without := func(args []rules.Term, m *member) []rules.Term {
		return slices.Delete(slices.Clone(args), m.passed, m.passed+1)
	}
	narrow := *c
	narrow.Head, narrow.Body = without(c.Head, head), slices.Clone(c.Body)
	for _, i := range r.of.Recursions(c) {
		narrow.Body[i].Args = without(c.Body[i].Args, r.members[c.Body[i].Pred])
	}
	return &narrow
}
