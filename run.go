package gramlog

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/fixpoint"
	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/progress"
	"github.com/gramlog/gramlog/internal/render"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/walk"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

// A Result is the answers of a program, one for each of its queries.
type Result struct {
	Answers []*Answer

	options Options
	loading time.Duration
	strata  []fixpoint.Stats
}

// Run evaluates a program. Walks are listed later, as the answers are read.
func (db *DB) Run(ctx context.Context, p Program, options Options) (result *Result, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	bounds := map[int]int{}
	for result = (&Result{options: options}); ; {
		start := time.Now()
		c, err := db.compile(ctx, p, options, bounds, toRun)
		if err != nil {
			return nil, err
		}
		result.loading += time.Since(start)
		r := db.newRun(ctx, c, options)
		if err := r.evaluate(func() (err error) {
			result.Answers, err = r.answers()
			return err
		}); err != nil {
			return nil, err
		}
		if result.strata = append(result.strata, r.evaluation.Stats()...); r.remote != nil {
			result.strata = append(result.strata, r.remote.Stats()...)
		}
		if r.tooShallow == 0 {
			return result, nil
		}
		// Slowly, since one more edge can multiply the walks.
		bounds[r.tooShallow] += 1 + bounds[r.tooShallow]/8
	}
}

type run struct {
	*compiled
	ctx        context.Context
	options    Options
	evaluation *fixpoint.Evaluation
	maintained *fixpoint.Maintained // in place of the evaluation, or nil
	remote     *drive.Evaluation    // likewise
	elements   *elements
	// tooShallow is the site whose first rows need another try with a larger bound, or 0.
	tooShallow int
}

func (db *DB) newRun(ctx context.Context, c *compiled, options Options) *run {
	r := &run{compiled: c, ctx: ctx, options: options, elements: &elements{db: db, options: options, dict: c.dict, graph: c.graph}}
	r.evaluation = fixpoint.New(c.optimized, c.data, c.dict, r.engineOptions())
	return r
}

func (r *run) engineOptions() fixpoint.Options {
	return fixpoint.Options{Jobs: r.options.Jobs, Functions: r.elements.natives(r.options.Functions), Substitute: r.substitute, Repeated: r.repeated, Analyze: r.analyze}
}

func (r *run) answers() (answers []*Answer, err error) {
	for _, g := range r.guards {
		if err := r.check(g, nil); err != nil {
			return nil, err
		}
	}
	if r.language == Rules {
		return r.relations()
	}
	for _, shape := range r.compiled.answers {
		for _, g := range shape.Guards {
			if err := r.check(g, shape); err != nil || r.tooShallow != 0 {
				return nil, err
			}
		}
		if shape.Table == nil && shape.Walks == nil {
			continue
		}
		a := &Answer{columns: shape.Columns, limit: shape.Limit, elements: r.elements, ofGraph: true, table: shape.Table}
		if shape.Table != nil {
			err = r.table(a, slices.Index(r.goals, shape.Table.Predicate))
		} else if a.walks, err = r.walks(shape.Walks); err == nil && a.limit < 0 && a.walks.Infinite() {
			cycle, _ := a.walks.Cycle()
			err = r.infinite(shape.Origin, "it has infinitely many walks", cycle).Hintf("%s", translate.Remedies)
		}
		if err != nil {
			return nil, err
		}
		answers = append(answers, a)
	}
	return answers, nil
}

// relations returns the answers of a rule program.
func (r *run) relations() (answers []*Answer, err error) {
	for i, goal := range r.optimized.Goals {
		if r.goals[i].Symbol != "" {
			break
		}
		a := &Answer{columns: goal.Columns, limit: r.options.limit(), elements: r.elements, table: &translate.Table{}}
		if err := r.table(a, i); err != nil {
			return nil, err
		} else if a.rows != nil {
			a = ruleAnswer(goal, a.rows, a.limit, r.elements)
		}
		answers = append(answers, a)
	}
	return answers, nil
}

func ruleAnswer(goal rules.Goal, rows *index.Relation, limit int, e *elements) *Answer {
	a := &Answer{columns: goal.Columns, limit: limit, elements: e, table: &translate.Table{}, rows: rows}
	if a.columns == nil {
		name, _, _ := strings.Cut(goal.Pred.Name, "/")
		a.columns, a.rows = []string{name}, index.FromColumns(slices.Repeat([]index.Value{index.True}, rows.Len()))
	}
	return a
}

// table gives an answer the rows of a goal.
func (r *run) table(a *Answer, goal int) (err error) {
	if r.remote != nil {
		return r.fetch(a, goal)
	}
	a.rows, err = r.goal(goal)
	return err
}

func (r *run) relation(p ast.PredicateSym) (*index.Relation, error) {
	return r.goal(slices.Index(r.goals, p))
}

func (r *run) goal(i int) (*index.Relation, error) {
	if r.maintained != nil {
		return r.maintained.Goal(i), nil
	} else if r.remote != nil {
		return r.fetched(r.remote.Goal(i, nil, -1))
	}
	return r.evaluation.Goal(r.ctx, i)
}

func (r *run) walks(shape *translate.Walks) (*walk.Graph, error) {
	relations := make([]*index.Relation, len(shape.Steps))
	for i, step := range shape.Steps {
		var err error
		if relations[i], err = r.relation(step.Predicate); err != nil {
			return nil, err
		}
	}
	return walk.New(r.ctx, shape, relations, r.dict)
}

func (r *run) check(g translate.Guard, of *translate.Answer) error {
	switch {
	case g.Finite != nil:
		graph, err := r.walks(g.Finite)
		if err != nil {
			return err
		}
		if cycle, found := graph.Cycle(); found && g.Site == 0 {
			return r.infinite(g.Origin, g.Message, cycle).Hintf("%s", g.Hint)
		} else if found {
			r.tooShallow = g.Site
		}
	case g.Acyclic != nil:
		rows, err := r.relation(*g.Acyclic)
		if err != nil {
			return err
		}
		var nodes []string
		for _, node := range walk.CycleIn(r.ctx, rows, r.dict) {
			nodes = append(nodes, r.elements.witness(slices.DeleteFunc(node[:g.Rows], func(v index.Value) bool { return v == index.Missing })))
		}
		if nodes != nil {
			return g.Origin.Errorf("%s: %s", g.Message, source.Clip(strings.Join(nodes, " → "), 400)).Hintf("%s", g.Hint).WithKind(InfiniteError)
		}
	case g.Enough != nil:
		rows, err := r.relation(*g.Enough)
		if err == nil && rows.Len() < g.Rows {
			r.tooShallow = g.Site
		}
		return err
	case g.Empty == nil:
		graph, err := r.walks(of.Walks)
		if err != nil {
			return err
		}
		n, err := graph.Count(r.ctx, g.Rows)
		if n.Int64() < int64(g.Rows) {
			r.tooShallow = g.Site
		}
		return err
	default:
		rows, err := r.relation(*g.Empty)
		if err != nil {
			return err
		}
		if g.Site != 0 && rows.Len() > 0 {
			r.tooShallow = g.Site
			return nil
		}
		if rows.Len() > 0 && g.Warns {
			r.options.notify(g.Message + ": " + r.elements.witnesses(r.ctx, rows))
		} else if rows.Len() > 0 {
			return g.Origin.Errorf("%s: %s", g.Message, r.elements.witnesses(r.ctx, rows)).Hintf("%s", g.Hint)
		}
	}
	return context.Cause(r.ctx)
}

func (r *run) infinite(at source.Span, why string, cycle walk.Walk) *Error {
	return at.Errorf("the answer is infinite: %s, because of the cycle %s", why, source.Clip(render.WalkText(r.elements, cycle), 400)).WithKind(InfiniteError)
}

// A Style says how to write answers. The zero Style is a table.
type Style struct {
	// Format is "table", "csv", "tsv", "json", "jsonl", or for nodes and walks
	// "dot", "mermaid" or "svg". The last needs Graphviz.
	Format string
	// Spreadsheet guards the CSV and TSV cells that a spreadsheet would run as formulas.
	Spreadsheet bool
	// Terminal escapes control characters in CSV and TSV too, as the others always do.
	Terminal bool
	// Width and Rows, unless they are 0, cut a table to so many characters in a line, and so many rows.
	Width, Rows int
	// Chart is "bar", "line", "pie" or "scatter", for the SVG of a table that ends with numbers. An analytic query has bars without it.
	Chart string
	// Colour makes a table's header bold.
	Colour bool
}

// Write writes the answers one after the other, with an empty line between.
func (r *Result) Write(ctx context.Context, w io.Writer, style Style) (err error) {
	ctx, done := guard(ctx, r.options)
	defer done(&err)
	progress.From(ctx).Begin("writing")
	var answers []render.Answer
	for _, a := range r.Answers {
		answers = append(answers, a.renderable())
	}
	if style.Format == "" {
		style.Format = "table"
	}
	return render.Write(ctx, w, render.Options(style), answers...)
}

// Stats describes, for people to read, where the time of the evaluation went.
func (r *Result) Stats() string {
	var b strings.Builder
	line := func(d time.Duration, what string) { fmt.Fprintf(&b, "%9.1f ms  %s\n", d.Seconds()*1000, what) }
	line(r.loading, "reading the program and the data")
	for _, s := range r.strata {
		what := source.Clip(strings.Join(s.Predicates, ", "), 60) + ": " + source.Plural(s.Rows, "row")
		if s.Partitions > 0 {
			what += fmt.Sprintf(" in %s of up to %s", source.Plural(s.Partitions, "part"), source.Plural(s.Rounds, "round"))
		} else if s.Rounds > 0 {
			what += " in " + source.Plural(s.Rounds, "round")
		}
		line(s.Time, what)
	}
	return b.String()
}
