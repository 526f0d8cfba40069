package gramlog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/render"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/translate"
)

// A Target is what a program can be translated to.
type Target string

// The targets.
const (
	// ToRules gives the rules that a program runs as, in Mangle's syntax. A table of
	// the program's is the predicate `answer` in them, before it is sorted and cut.
	ToRules Target = "datalog"
	// ToGraphLog takes any program whose rules are linear and free of functions.
	ToGraphLog Target = "graphlog"
	// ToDrawing draws those query graphs, in Graphviz's language.
	ToDrawing Target = "dot"
	// ToStrata draws the strata of the rules, and what each predicate reads.
	ToStrata Target = "strata"

	// These give a statement for each answer, which reads each file as a table of its name.
	// For walks, its rows are the steps that they run along.
	ToPostgres Target = "postgres"
	ToSQLite   Target = "sqlite"
	ToDuckDB   Target = "duckdb"
	ToSpark    Target = "spark"
	// ToSPARQL gives a query for each answer, over the triples of [DB.WriteTriples].
	ToSPARQL Target = "sparql"
)

// Translate returns a program in another language.
func (db *DB) Translate(ctx context.Context, p Program, to Target, options Options) (text string, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	if dialect := sql.Dialects[string(to)]; dialect != nil {
		return db.inSQL(ctx, p, dialect, options)
	} else if to == ToSPARQL {
		return db.inSPARQL(ctx, p, options)
	}
	c, err := db.compile(ctx, p, options, nil, toRules)
	if err != nil {
		return "", err
	}
	switch to {
	case ToRules:
		return c.describeAnswers() + c.program.String(), nil
	case ToStrata:
		return render.Strata(c.written), nil
	case ToGraphLog:
		return db.inGraphLog(ctx, p, c, options)
	case ToDrawing:
		if text, err = db.inGraphLog(ctx, p, c, options); err != nil {
			return "", err
		}
		file, err := source.NewFile(p.Name, []byte(text))
		if err != nil {
			return "", err
		}
		return translate.DrawGraphLog(file, nil, translate.Options{Folder: p.Folder, Params: map[bool]map[string]any{true: options.Params}[c.language == GraphLog]})
	}
	return "", source.Errorf("cannot translate to `%s`", to).WithKind(UsageError)
}

func (db *DB) inGraphLog(ctx context.Context, p Program, c *compiled, options Options) (string, error) {
	if c.language == GraphLog {
		return p.Text, nil
	}
	schema, err := db.session(ctx, options)
	if err != nil {
		return "", err
	}
	defer schema.End()
	// Guards are no answers, and nor are the columns that only serve to sort.
	asked := *c.written
	asked.Goals = slices.Clone(asked.Goals[:len(slices.DeleteFunc(slices.Clone(c.goals), func(p ast.PredicateSym) bool { return p.Symbol != "" }))])
	for _, a := range c.answers {
		for _, p := range (&translate.Answer{Table: a.Table, Walks: a.Walks}).Predicates() {
			goal := c.written.Goals[slices.Index(c.goals, p)]
			if a.Table != nil {
				goal.Columns = a.Columns
			}
			asked.Goals = append(asked.Goals, goal)
		}
	}
	text, err := translate.ToGraphLog(asked.Needed(), schema)
	return c.describeAnswers() + text, err
}

// describeAnswers returns comments on what is done with the derived relations.
func (c *compiled) describeAnswers() string {
	var b strings.Builder
	comment := func(format string, args ...any) {
		b.WriteString("# " + source.Printable(fmt.Sprintf(format, args...)) + "\n")
	}
	for _, a := range c.answers {
		for line := range strings.Lines(a.Origin.Text()) {
			comment("%s", source.Clip(strings.TrimSpace(line), 200))
		}
		for _, rewrite := range a.Rewrites {
			comment("Rewritten by the %s.", rewrite)
		}
		for _, g := range a.Guards {
			if g.Finite != nil {
				comment("First, the steps in %s must have no cycle that counts, or the rest would never end.", stepNames(g.Finite))
			} else if g.Acyclic != nil {
				comment("First, %s must have no cycle.", g.Acyclic.Symbol)
			} else if g.Empty != nil && !g.Warns {
				comment("First, %s must be empty.", g.Empty.Symbol)
			}
		}
		if a.Table != nil {
			comment("The answer is the rows of %s.", a.Table.Predicate.Symbol)
		} else if a.Walks != nil {
			comment("The answer is the %s along the steps in %s%s.", walkKinds[a.Walks.Restriction], stepNames(a.Walks), map[bool]string{true: ", read backwards"}[a.Walks.Mirrored])
		}
		b.WriteString("\n")
	}
	return b.String()
}

var walkKinds = []string{"walks", "trails", "acyclic walks", "simple walks"} // by restriction

func stepNames(w *translate.Walks) string {
	var names []string
	for _, s := range w.Steps {
		names = append(names, s.Predicate.Symbol)
	}
	if len(names) > 8 {
		names = slices.Replace(names, 4, len(names)-2, "…")
	} else if names == nil {
		return "no predicate, since nothing can match"
	}
	return strings.Join(names, ", ")
}

// Explain describes how a program would run. The first line is its class:
// "class: non-recursive", "class: stratified linear" or "class: stratified non-linear".
func (db *DB) Explain(ctx context.Context, p Program, options Options) (string, error) {
	return db.explain(ctx, p, options, false)
}

// Analyze is Explain after a run, with the rows and the time of each rule.
func (db *DB) Analyze(ctx context.Context, p Program, options Options) (string, error) {
	return db.explain(ctx, p, options, true)
}

func (db *DB) explain(ctx context.Context, p Program, options Options, analyze bool) (text string, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	if err := options.refuseBackend("`explain`"); err != nil {
		return "", err
	}
	c, err := db.compile(ctx, p, options, nil, toRun)
	if err != nil {
		return "", err
	}
	class := c.written.Class()
	text = "class: " + class.Name + "\n"
	if class.NonLinear.File != nil {
		text += source.Printable(fmt.Sprintf("non-linear rule: %s: %s", class.NonLinear, class.NonLinear.Summary())) + "\n"
	}
	// The only structures that these two languages make are walks and graphs.
	if i := slices.Index(class.Uses, "structured values"); i >= 0 && (c.language == Gram || c.language == GOAL) {
		class.Uses = append(slices.Delete(class.Uses, i, i+1), "whole walks as values")
	} else if class.Uses == nil {
		class.Uses = []string{"only joins"}
	}
	within := "yes"
	if _, err := db.inGraphLog(ctx, p, c, options); err != nil {
		fault, ok := errors.AsType[*Error](err)
		if !ok {
			return "", err
		}
		within = source.Printable(fmt.Sprintf("no: %s:%d: %s", fault.File, fault.Line, fault.Message))
	} else if slices.ContainsFunc(c.answers, func(a *translate.Answer) bool { return a.Walks != nil }) {
		within = "no: its rules are, but its answer is whole walks, and GraphLog gives only their ends"
	}
	text += "uses: " + strings.Join(class.Uses, ", ") + "\nwithin GraphLog: " + within + "\n\n"
	c.analyze = analyze
	r := db.newRun(ctx, c, options)
	if analyze {
		_, err = r.answers()
	}
	return text + c.describeAnswers() + r.evaluation.Explain(), err
}
