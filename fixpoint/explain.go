package fixpoint

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// An effort is what one rule has cost, on all workers together.
type effort struct {
	rows, time atomic.Int64
	plans      sync.Map // by the atom that reads the delta
}

func (e *Evaluation) effortOf(pl *plan) *effort {
	if !e.options.Analyze {
		return nil
	}
	known, _ := e.effort.LoadOrStore(cmp.Or(pl.written, pl.clause), new(effort))
	known.(*effort).plans.Store(pl.delta, pl)
	return known.(*effort)
}

func (f *effort) spend(since time.Time) { f.time.Add(int64(time.Since(since))) }

type countingSink struct {
	sink
	*effort
}

func (c countingSink) add(prefix []index.Value, last span) {
	c.rows.Add(int64(last.size()))
	c.sink.add(prefix, last)
}

// Explain describes the strata and a plan for each rule, without evaluating anything.
// Sizes of derived relations are guessed, so a run may order a rule differently. After a
// run under Options.Analyze, it has the plans that ran, with their rows and time.
func (e *Evaluation) Explain() string {
	s, data := e.schedule, e.data
	ran := &e.effort
	e = New(s, data, e.dict, Options{Analyze: e.options.Analyze})
	var b strings.Builder
	number := 0
	for _, stratum := range s.Strata {
		switch p := stratum.Predicates[0]; {
		case p.Input != nil:
			e.relations[p] = data.Relation(p.Input.Key())
			fmt.Fprintf(&b, "input %s: %s, %d of %s\n", p.Input.Name, source.Plural(storageOf(e.relations[p]).MaxLen(), "row"),
				len(p.Input.Columns), source.Plural(p.Input.Arity, "column"))
		case p.Clauses == nil:
			e.relations[p] = e.facts(p)
			fmt.Fprintf(&b, "facts %s: %s\n", p.Name, source.Plural(len(p.Facts), "row"))
		}
	}
	for _, stratum := range s.Strata {
		if stratum.Predicates[0].Clauses != nil {
			number++
			fmt.Fprintf(&b, "\nstratum %d: ", number)
			e.explainStratum(&b, stratum, ran)
		}
	}
	return b.String()
}

func (e *Evaluation) explainStratum(b *strings.Builder, s *rules.Stratum, ran *sync.Map) {
	var names []string
	var listed []*rules.Predicate
	for _, p := range s.Predicates {
		if names = append(names, p.Name); p.Given == nil {
			listed = append(listed, p)
		}
	}
	b.WriteString(strings.Join(names, ", "))
	var r *recursion
	switch {
	case listed == nil:
		b.WriteString(" (solved for each call)")
	case s.Recursive:
		r = newRecursion(e, s, listed)
		r.prepare(r.passes)
		b.WriteString(" (recursive")
		if r.passes {
			fmt.Fprintf(b, "; split by column %d of %s if that has %d values or more", r.list[0].passed+1, r.list[0].Name, e.tuning.Partitions)
		}
		if r.merges {
			b.WriteString("; values are merged")
		}
		b.WriteString(")")
	}
	b.WriteString("\n")
	for _, p := range s.Predicates {
		for _, c := range p.Clauses {
			b.WriteString("  " + c.Format(p) + "\n")
			var plans []*plan
			switch {
			case p.Given != nil:
				plans = append(plans, e.planCall(p, c, r))
			case len(s.Recursions(c)) == 0:
				plans = append(plans, e.plan(task{clause: c, pred: p, delta: -1}))
			default:
				plans = slices.DeleteFunc(slices.Clone(r.plans), func(pl *plan) bool { return pl.written != c })
			}
			if known, ok := ran.Load(c); ok {
				f := known.(*effort)
				fmt.Fprintf(b, "    = %s found, repeats included, in %.1f ms\n", source.Plural(int(f.rows.Load()), "row"), float64(f.time.Load())/1e6)
				for i, pl := range plans {
					if used, ok := f.plans.Load(pl.delta); ok {
						plans[i] = used.(*plan)
					}
				}
			} else if e.options.Analyze {
				b.WriteString("    = not run: it is a copy, or has an empty premise\n")
			}
			for _, pl := range plans {
				pl.describe(b)
			}
		}
	}
}

func (pl *plan) describe(b *strings.Builder) {
	for i, s := range pl.steps {
		lead := "      "
		if i == 0 {
			lead = "    - "
		}
		if i == pl.cut {
			b.WriteString(lead + "until the first solution:\n")
			lead = "      "
		}
		if line := pl.describeStep(s, pl.setwise && i == len(pl.steps)-1); line != "" {
			b.WriteString(lead + line + "\n")
		}
	}
}

func (pl *plan) describeStep(s *step, setwise bool) string {
	atom := func(p *premise) string {
		if p.delta {
			return "new " + p.String()
		}
		return p.String()
	}
	switch {
	case s.kind == scanDelta:
		return "take " + atom(s.premise)
	case s.kind == check && s.sources != nil:
		return "look up " + pl.names[s.reg] + " in " + atom(s.premise)
	case s.kind != bind && slices.Contains(s.outputs, true):
		return "compute " + s.premise.String()
	case s.kind != bind:
		return "test " + s.premise.String()
	}
	var sets []string
	for _, p := range slices.Concat(s.sources, s.minus) {
		sets = append(sets, atom(p.premise))
	}
	line := "for each "
	if setwise {
		line = "the set of "
	}
	line += pl.names[s.reg] + " in " + strings.Join(sets, " and ")
	for _, reg := range s.except {
		line += ", except " + pl.names[reg]
	}
	if s.memo != nil {
		line += ", unless seen before"
	}
	return line
}
