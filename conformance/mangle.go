package conformance

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/analysis"
	"github.com/google/mangle/ast"
	mangle "github.com/google/mangle/engine"
	"github.com/google/mangle/factstore"
	syntax "github.com/google/mangle/parse"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/manglestore"
	"github.com/gramlog/gramlog/rules"
)

const mostMangleFacts = 5000

var (
	beyondMangle  = lazy.Regexp(`"min"\)|"max"\)|:string:like|fn:count_distinct\(\w|fn:name:of`)
	answerLine    = lazy.Regexp(`(?m)^# The answer is (?:the rows of (\S+)\.)?`)
	predicateName = lazy.Regexp(`^[\w.:]+$`)
)

// Mangle returns Mangle's own evaluator, run on the rules that gramlog prints. It skips
// expected errors, large data, answers that are walks, and gramlog's additions to the
// language. Its wrong answers fail.
func Mangle() Engine {
	return Engine{func(ctx context.Context, c *Case) (got outcome, err error) {
		in, err := c.invocation()
		if err != nil {
			return got, err
		}
		skip := func(why string) (outcome, error) { return got, fmt.Errorf("%w: %s", ErrSkipped, why) }
		if c.want.Name == "want.error" {
			return skip("Mangle has other errors")
		}
		db, program, err := c.open(in)
		var text string
		if err == nil {
			text, err = db.Translate(ctx, program, gramlog.ToRules, in.options)
		}
		asked, answers := program.Query, answerLine().FindAllStringSubmatch(text, -1)
		if len(answers) == 1 {
			asked = answers[0][1]
		}
		switch {
		case err != nil:
			return got, err
		case !predicateName().MatchString(asked) || strings.Contains(asked, "_of_each"):
			return skip("the answer is no single predicate")
		case c.ordered || in.options.Limit > 0 || in.style.Spreadsheet || answers != nil && regexp.MustCompile(`(?i)\b(limit|order by|getGraphs)\b`).MatchString(program.Text):
			return skip("the answer is sorted, cut or rebuilt after the rules")
		case beyondMangle().MatchString(text):
			return skip("the rules use an addition of gramlog's")
		}
		return runMangle(ctx, db, text, asked, answers != nil)
	}}
}

func runMangle(ctx context.Context, db *gramlog.DB, text, asked string, asKeys bool) (got outcome, err error) {
	defer func() {
		if r := recover(); r != nil {
			got, err = outcome{refusal: fmt.Sprint("Mangle panicked: ", r)}, nil
		}
	}()
	unit, err := syntax.Unit(strings.NewReader(text))
	if err != nil {
		return outcome{refusal: err.Error()}, nil //nolint:nilerr // it is the engine's answer
	}
	store, stored := factstore.NewMultiIndexedInMemoryStore(), map[ast.PredicateSym]ast.Decl{}
	for _, p := range readPredicates(unit) {
		result, err := db.Run(ctx, gramlog.Program{Language: gramlog.Rules, Query: ast.NewQuery(p).String()}, gramlog.Options{Limit: mostMangleFacts})
		if err != nil {
			continue // the folder does not have it
		}
		if slices.ContainsFunc(unit.Decls, func(d ast.Decl) bool { return d.DeclaredAtom.Predicate == p && d.Bounds != nil }) {
			return got, fmt.Errorf("%w: a declaration types the columns of a file", ErrSkipped)
		}
		if err := manglestore.Add(ctx, store, p.Symbol, result.Answers[0]); err != nil || store.EstimateFactCount() >= mostMangleFacts {
			return got, fmt.Errorf("%w: too much data for Mangle", ErrSkipped)
		}
		if !slices.ContainsFunc(unit.Decls, func(d ast.Decl) bool { return d.DeclaredAtom.Predicate == p }) && !slices.ContainsFunc(unit.Clauses, func(c ast.Clause) bool { return c.Head.Predicate == p }) {
			stored[p] = ast.NewSyntheticDeclFromSym(p)
		}
	}
	program, err := analysis.AnalyzeOneUnit(unit, stored)
	if err == nil {
		err = mangle.EvalProgram(program, store, mangle.WithCreatedFactLimit(20*mostMangleFacts))
	}
	if err != nil {
		return outcome{refusal: err.Error()}, nil //nolint:nilerr // as above
	}
	if !slices.ContainsFunc(unit.Clauses, func(c ast.Clause) bool { return c.Head.Predicate.Symbol == asked }) {
		return got, fmt.Errorf("%w: the case has no rules for its answer", ErrSkipped)
	}
	for _, p := range store.ListPredicates() {
		_ = store.GetFacts(ast.NewQuery(p), func(fact ast.Atom) error { // it fails only if this does
			if p.Symbol == asked {
				got.rows = append(got.rows, mangleCells(fact, asKeys))
			}
			return nil
		})
	}
	got.count = strconv.Itoa(len(got.rows))
	return got, nil
}

func readPredicates(unit syntax.SourceUnit) []ast.PredicateSym {
	read := map[ast.PredicateSym]bool{}
	for _, c := range unit.Clauses {
		for _, premise := range c.Premises {
			if negated, ok := premise.(ast.NegAtom); ok {
				premise = negated.Atom
			}
			if atom, ok := premise.(ast.Atom); ok && !atom.Predicate.IsBuiltin() {
				read[atom.Predicate] = true
			}
		}
	}
	return slices.Collect(maps.Keys(read))
}

func mangleCells(fact ast.Atom, asKeys bool) (cells []string) {
	for _, arg := range fact.Args {
		v := arg.(ast.Constant)
		cell := rules.Term{Value: v}.String()
		if v.Type == ast.StringType {
			cell = v.Symbol
		} else if v.Type == ast.NameType && asKeys {
			if first, key := rules.SplitElementName(v.Symbol); key == "" {
				cell = strings.TrimSuffix(first, "missing")
			} else {
				cell = key
			}
		}
		cells = append(cells, cell)
	}
	return cells
}
