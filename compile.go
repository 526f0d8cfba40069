package gramlog

import (
	"context"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/compose"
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
	guards    []translate.Guard   // of the derived types, before all else
	goals     []ast.PredicateSym  // of the schedules; blank for the answers of a rule program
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

// session waits for the folder's files. Its End must be called.
func (db *DB) session(ctx context.Context, options Options) (*compose.Schema, error) {
	arities, err := options.arities()
	if err != nil {
		return nil, err
	}
	session, err := db.folder.Begin(ctx, options.Jobs, func(note string) { options.notify(note) })
	if err != nil {
		return nil, err
	}
	return compose.New(session, func(file load.Word, schema rules.Schema) (*translate.Translation, error) {
		p, err := db.program(file)
		if err != nil {
			return nil, err
		}
		return p.read(schema, translate.Options{Functions: arities})
	}, arities), nil
}

// program reads a program that graph.yaml names.
func (db *DB) program(file load.Word) (Program, error) {
	text, err := source.ReadFile(db.folder.Files(), file.Text)
	if err != nil {
		return Program{}, load.Unreadable(file.Origin, file.Text, err)
	}
	p := Program{Name: file.Text, Text: text.Text}
	if _, err := p.language(); err != nil {
		return p, file.Origin.Errorf("the ending of %s is that of no language", file.Text).Hintf("use .mg, .gram, .goal, .ctx or .graphlog")
	}
	p.Folder, err = fs.Sub(db.folder.Files(), path.Dir(file.Text))
	return p, err
}

// read turns a program into rules. A rule program has no answers of its own.
func (p Program) read(schema rules.Schema, options translate.Options) (*translate.Translation, error) {
	lang, err := p.language()
	if err != nil {
		return nil, err
	}
	file, err := source.NewFile(p.Name, []byte(p.Text))
	switch options.Folder = p.Folder; {
	case err != nil:
		return nil, err
	case lang.translate != nil && p.Query != "":
		return nil, source.Errorf("--query is for rule programs; a %s program says itself what it asks", lang.name).WithKind(UsageError)
	case lang.translate != nil:
		return lang.translate(file, schema, options)
	case len(options.Params) > 0:
		return nil, source.Errorf("rule programs have no parameters").WithKind(UsageError).Hintf("give the value in the query, as in --query 'r(1, Y)'")
	}
	t := &translate.Translation{Program: new(rules.Program)}
	return t, t.Program.Parse(file, p.Folder)
}

var askedPredicate = regexp.MustCompile(`[\w:.]+`)

func (db *DB) compile(ctx context.Context, p Program, options Options, bounds map[int]int, how depth) (c *compiled, err error) {
	lang, err := p.language()
	if err != nil {
		return nil, err
	}
	schema, err := db.session(ctx, options)
	if err != nil {
		return nil, err
	}
	out := &compiled{language: lang.name, graph: schema.Graph()}
	defer func() { out.data, out.dict = schema.End() }()

	arities, _ := options.arities() // the session has checked them
	t, err := p.read(schema, translate.Options{Params: options.Params, Functions: arities, Limit: options.Limit, Bounds: bounds,
		Literal: !tuning.From(ctx).Rewrite, Checks: how == everything})
	if err != nil {
		return nil, err
	}
	out.program, out.answers = t.Program, t.Answers
	if out.guards, err = schema.Expand(t.Program, askedPredicate.FindAllString(p.Query, 1), how == everything); err != nil {
		return nil, err
	}
	request := rules.Request{All: how != toRun && p.Query == "", Functions: arities, Besides: (&translate.Answer{Guards: out.guards}).Predicates()}
	if lang.translate != nil {
		request.Predicates = []ast.PredicateSym{}
	} else if strings.TrimSpace(p.Query) != "" {
		if request.Query, err = source.NewFile("--query", []byte(p.Query)); err != nil {
			return nil, err
		}
	}
	for _, a := range t.Answers {
		request.Predicates = append(request.Predicates, a.Predicates()...)
	}
	if out.written, err = out.program.Resolve(schema.Session, request); err != nil {
		return nil, err
	}
	out.goals = append(request.Predicates, make([]ast.PredicateSym, len(out.written.Goals)-len(request.Predicates)-len(request.Besides))...)
	if out.goals = append(out.goals, request.Besides...); how == toRules {
		return out, nil
	}
	if out.optimized, err = out.written.Optimize(schema.Session); err == nil && len(bounds) == 0 {
		options.notify(append(t.Notes, out.optimized.Notes...)...)
	}
	return out, err
}
