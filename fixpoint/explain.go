package fixpoint

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// Explain describes the strata of a schedule and a plan for each rule, without
// evaluating anything. Sizes of derived relations are guessed, so a run, which
// knows them, may order a rule differently.
func Explain(s *rules.Schedule, data index.Snapshot, dict *index.Dict) string {
	e := New(s, data, dict, Options{})
	var b strings.Builder
	number := 0
	for _, stratum := range s.Strata {
		switch p := stratum.Predicates[0]; {
		case p.Input != nil:
			e.relations[p] = data.Relation(p.Input.Key())
			fmt.Fprintf(&b, "input %s: %s, %d of %s\n", p.Input.Name, source.Plural(e.relations[p].MaxLen(), "row"),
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
			e.explainStratum(&b, stratum)
		}
	}
	return b.String()
}

func (e *Evaluation) explainStratum(b *strings.Builder, s *rules.Stratum) {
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
