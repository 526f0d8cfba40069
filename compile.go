package gramlog

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/tuning"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

type language struct {
	name      Language
	ending    string
	translate func(*source.File, rules.Schema, translate.Options) (*translate.Translation, error) // nil for rules
}

var languages = []language{
	{Rules, ".mg", nil},
	{Gram, ".gram", translate.Gram},
	{GOAL, ".goal", translate.GOAL},
	{Context, ".ctx", translate.Context},
	{GraphLog, ".graphlog", translate.GraphLog},
}

// compiled is a program made ready to evaluate.
type compiled struct {
	language  Language
	program   *rules.Program
	answers   []*translate.Answer // nil for a rule program
	goals     []ast.PredicateSym  // that the answers are read from
	written   *rules.Schedule
	optimized *rules.Schedule
	graph     *rules.Graph
	data      index.Snapshot
	dict      *index.Dict
}

// A depth says how far a program is compiled.
type depth int

const (
	toRules    depth = iota // which are checked, but no more data is read than that takes
	toRun                   // with the data that the answers need
	everything              // with the data of all its rules
)

func (db *DB) session(ctx context.Context, options Options) (*load.Session, error) {
	return db.folder.Begin(ctx, options.Jobs, func(note string) { options.notify(note) })
}

func (db *DB) compile(ctx context.Context, p Program, options Options, bounds map[int]int, how depth) (c *compiled, err error) {
	lang, err := p.language()
	if err != nil {
		return nil, err
	}
	file, err := source.NewFile(p.Name, []byte(p.Text))
	if err != nil {
		return nil, err
	}
	schema, err := db.session(ctx, options)
	if err != nil {
		return nil, err
	}
	out := &compiled{language: lang.name, program: new(rules.Program), graph: schema.Graph()}
	defer func() { out.data, out.dict = schema.End() }()

	arities, err := options.arities()
	if err != nil {
		return nil, err
	}
	request := rules.Request{All: how != toRun && p.Query == "", Functions: arities}
	switch {
	case lang.translate != nil && p.Query != "":
		return nil, source.Errorf("--query is for rule programs; a %s program says itself what it asks", lang.name).WithKind(UsageError)
	case lang.translate != nil:
		t, err := lang.translate(file, schema, translate.Options{Folder: p.Folder, Params: options.Params, Functions: arities, Limit: options.Limit, Bounds: bounds,
			Literal: !tuning.From(ctx).Rewrite, Checks: how == everything})
		if err != nil {
			return nil, err
		}
		out.program, out.answers, out.goals = t.Program, t.Answers, []ast.PredicateSym{}
		for _, a := range t.Answers {
			out.goals = append(out.goals, a.Predicates()...)
		}
		if request.Predicates = out.goals; len(bounds) == 0 {
			options.notify(t.Notes...)
		}
	case len(options.Params) > 0:
		return nil, source.Errorf("rule programs have no parameters").WithKind(UsageError).Hintf("give the value in the query, as in --query 'r(1, Y)'")
	default:
		if err := out.program.Parse(file, p.Folder); err != nil {
			return nil, err
		}
		if strings.TrimSpace(p.Query) != "" {
			if request.Query, err = source.NewFile("--query", []byte(p.Query)); err != nil {
				return nil, err
			}
		}
	}
	if out.written, err = out.program.Resolve(schema, request); err != nil || how == toRules {
		return out, err
	}
	if out.optimized, err = out.written.Optimize(schema); err == nil && len(bounds) == 0 {
		options.notify(out.optimized.Notes...)
	}
	return out, err
}

// Check validates a program against the data without running its queries. Of a
// context it tests every edge and assertion, and returns all that fail, joined.
func (db *DB) Check(ctx context.Context, p Program, options Options) (err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	c, err := db.compile(ctx, p, options, nil, everything)
	if err != nil {
		return err
	}
	r := db.newRun(ctx, c, options)
	var faults []error
	for _, a := range c.answers {
		for i := 0; a.Table == nil && a.Walks == nil && i < len(a.Guards) && ctx.Err() == nil; i++ {
			faults = append(faults, r.check(a.Guards[i], a))
		}
	}
	return cmp.Or(context.Cause(ctx), errors.Join(faults...))
}

// CheckData reads all of the folder. It returns a line on each sound type and
// table, and an error for each other one, joined.
func (db *DB) CheckData(ctx context.Context, options Options) (summary []string, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	s, err := db.session(ctx, options)
	if err != nil {
		return nil, err
	}
	defer s.End()
	return s.Check()
}
