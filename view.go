package gramlog

import (
	"context"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/fixpoint"
	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/update"
	"github.com/gramlog/gramlog/translate"
)

// A View keeps the answer of a program right while its database is updated. It serves one
// goroutine, but the answers that it gives are like any other.
type View struct {
	db      *DB
	program Program
	options Options

	*compiled
	state *fixpoint.Maintained // nil where each update evaluates the program again
	rows  *index.Relation      // without a state, the answer
	steps int                  // the changed rows since the state was made
}

// Maintain evaluates a program that has one answer, a table without a limit.
func (db *DB) Maintain(ctx context.Context, p Program, options Options) (v *View, err error) {
	if err := options.refuseBackend("a maintained answer"); err != nil {
		return nil, err
	}
	ctx, done := guard(ctx, options)
	defer done(&err)
	v = &View{db: db, program: p, options: options}
	if v.compiled, err = db.compile(ctx, p, options, nil, toMaintain); err != nil {
		return nil, err
	}
	shapes := slices.DeleteFunc(slices.Clone(v.answers), func(a *translate.Answer) bool { return a.Table == nil && a.Walks == nil })
	if v.language == Rules && slices.IndexFunc(v.goals[1:], func(p ast.PredicateSym) bool { return p.Symbol == "" }) >= 0 || options.Limit > 0 ||
		v.language != Rules && (len(shapes) != 1 || shapes[0].Table == nil || shapes[0].Limit >= 0 || shapes[0].Table.Order != nil) {
		return nil, source.Errorf("a view needs a program with one answer: a table, without order or limit").WithKind(UsageError)
	}
	r := db.newRun(ctx, v.compiled, options)
	if v.isPlain() {
		if v.state, err = fixpoint.Maintain(ctx, v.optimized, v.data, v.dict, r.engineOptions()); err == nil {
			err = v.checkGuards(r)
		}
	} else if answers, failed := r.answers(); failed == nil {
		v.rows = answers[0].rows
	} else {
		err = failed
	}
	if err != nil {
		return nil, err
	}
	return v, nil
}

func (v *View) allGuards() []translate.Guard {
	guards := slices.Clone(v.guards)
	for _, a := range v.answers {
		guards = append(guards, a.Guards...)
	}
	return guards
}

// isPlain reports whether the rules end, and keep their declarations, whatever the data is.
func (v *View) isPlain() bool {
	for p := range v.optimized.Predicates() {
		if p.Bounds != nil {
			return false
		}
	}
	return v.optimized.Checks == nil && !slices.ContainsFunc(v.allGuards(), func(g translate.Guard) bool { return g.Empty == nil || v.language != Context })
}

func (v *View) checkGuards(r *run) error {
	r.maintained = v.state
	for _, g := range v.allGuards() {
		if err := r.check(g, nil); err != nil {
			return err
		}
	}
	return nil
}

// goal returns the answer's place among the goals, and its shape.
func (v *View) goal() (int, *translate.Answer) {
	for _, a := range v.answers {
		if a.Table != nil {
			return slices.Index(v.goals, a.Table.Predicate), a
		}
	}
	return 0, nil
}

func (v *View) answerOf(rows *index.Relation) *Answer {
	e := &elements{db: v.db, options: v.options, dict: v.dict, graph: v.graph}
	if _, shape := v.goal(); shape != nil {
		return &Answer{columns: shape.Columns, limit: -1, elements: e, ofGraph: true, table: shape.Table, rows: rows}
	}
	return ruleAnswer(v.optimized.Goals[0], rows, -1, e)
}

func (v *View) current() *index.Relation {
	if goal, _ := v.goal(); v.state != nil {
		return v.state.Goal(goal)
	}
	return v.rows
}

// DB returns the database with all updates so far.
func (v *View) DB() *DB { return v.db }

// Answer returns the whole answer as it is now.
func (v *View) Answer() *Answer { return v.answerOf(v.current()) }

// Update applies a batch, and returns the rows that the answer gains and loses. After an
// error the view is as it was before.
func (v *View) Update(ctx context.Context, b *Batch) (added, removed *Answer, err error) {
	next, log, err := v.db.update(ctx, b)
	if err != nil {
		return nil, nil, err
	}
	ctx, done := guard(ctx, v.options)
	defer done(&err)
	// Starting again now and then frees the values of the rows that have gone.
	const mostSteps = 1 << 20
	if v.steps += len(log); v.state == nil || v.steps > mostSteps || !next.overlay.TypedLike(v.db.overlay, v.inputTypes) {
		return v.restart(ctx, next)
	}
	differences, err := v.state.Update(ctx, v.differences(log))
	if err == nil {
		err = v.checkGuards(next.newRun(ctx, v.compiled, v.options))
	}
	if err != nil {
		v.state, v.rows = nil, nil
		if before, failed := v.db.Maintain(context.WithoutCancel(ctx), v.program, v.options); failed == nil {
			*v = *before
		}
		return nil, nil, err
	}
	goal, _ := v.goal()
	removed, v.db = v.answerOf(differences[goal].Removed), next
	return v.answerOf(differences[goal].Added), removed, nil
}

// differences returns what a log does to each input, all in all.
func (v *View) differences(log []update.Step) map[string]fixpoint.Difference {
	inputs := map[string]fixpoint.Difference{}
	for p := range v.optimized.Predicates() {
		if p.Input == nil {
			continue
		}
		var rows [2][][]index.Value
		for _, step := range update.Net(log, update.Relation{Name: p.Input.Name, Arity: p.Arity}) {
			side := map[bool]int{true: 0, false: 1}[step.Added]
			rows[side] = append(rows[side], constants.InternRow(v.dict, step.Row))
		}
		inputs[p.Input.Key()] = fixpoint.Difference{Added: index.FromRows(p.Arity, rows[0]), Removed: index.FromRows(p.Arity, rows[1])}
	}
	return inputs
}

func (v *View) restart(ctx context.Context, db *DB) (added, removed *Answer, err error) {
	fresh, err := db.Maintain(ctx, v.program, v.options)
	if err != nil {
		return nil, nil, err
	}
	// moved returns the rows of one view in the values of another.
	moved := func(from, to *View) *index.Relation {
		var rows [][]index.Value
		for row := range from.current().Rows() {
			rows = append(rows, constants.InternRow(to.dict, constants.Row(from.dict, row)))
		}
		return index.FromRows(from.current().Arity(), rows)
	}
	added, removed = fresh.answerOf(fresh.current().Without(moved(v, fresh))), v.answerOf(v.current().Without(moved(fresh, v)))
	*v = *fresh
	return added, removed, nil
}
