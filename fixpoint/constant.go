package fixpoint

import (
	"errors"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// intern returns the handle of a constant of the rules.
func (e *Evaluation) intern(c ast.Constant) index.Value {
	if e.options.Substitute != nil {
		c = e.options.Substitute(c)
	}
	return constants.Intern(e.dict, c)
}

// checkBounds enforces a predicate's declared types.
func (e *Evaluation) checkBounds(p *rules.Predicate) {
	if p.Bounds == nil || p.Facts != nil {
		return // written facts were checked with the program
	}
	// No type tells two numbers or texts of one kind apart, so one row stands for many.
	checked, sample := keySet{width: p.Arity}, make([]index.Value, p.Arity)
	values := make([]ast.Constant, p.Arity)
	for row := range e.relations[p].Rows() {
		for c, v := range row {
			if sample[c] = v; e.dict.Kind(v) < index.Name {
				sample[c], _ = index.Small(int64(e.dict.Kind(v)))
			}
		}
		if known := checked.n; checked.intern(sample) < known {
			continue
		}
		for c, v := range row {
			values[c] = constants.Of(e.dict, v)
		}
		if err := p.Bounds.Check(values); err != nil {
			e.fail(err)
		}
		if e.stop.Load() {
			return
		}
	}
}

func (e *Evaluation) format(name string, args []index.Value) string {
	parts := make([]string, len(args))
	for i, v := range args {
		parts[i] = source.Clip(e.dict.Format(v), 80)
	}
	return name + "(" + strings.Join(parts, ", ") + ")"
}

// describe turns the failure of a function or reducer into an error at its rule.
func (e *Evaluation) describe(pl *plan, l rules.Literal, args []index.Value, err error) error {
	if l.Op == rules.Atom {
		return err // of a deferred predicate, and at its own rule
	}
	what := e.format(l.Name, args)
	if op, ok := comparisons[l.Name]; ok {
		what = source.Clip(e.dict.Format(args[0]), 80) + " " + op.symbol + " " + source.Clip(e.dict.Format(args[1]), 80)
	}
	head, _, _ := strings.Cut(pl.pred.Name, "/")
	described := pl.clause.Origin.Errorf("%v: %s, in a rule for `%s`", err, what, head)
	switch described.Cause = err; {
	case slices.Contains(args, index.Missing):
		described.Hint = "an empty cell is /missing: leave it out with a premise such as `X != /missing`"
	case errors.Is(err, errNotInteger) && slices.ContainsFunc(args, func(v index.Value) bool { return e.dict.Kind(v) == index.Float }):
		described.Hint = "for floats there are fn:float:plus, fn:float:mult, fn:float:div and fn:float:sum"
	}
	return described
}
