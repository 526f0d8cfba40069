package gramlog

import (
	"context"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/compose"
	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/progress"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/internal/tuning"
	"github.com/gramlog/gramlog/internal/update"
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

	static *static.Program // for a backend, SQL and SPARQL
	layout *load.Layout

	inputTypes        map[update.Relation][]rules.Column // of whole inputs
	substitute        func(ast.Constant) ast.Constant
	repeated, analyze bool
}

// A depth says how far a program is compiled.
type depth int

const (
	toRules    depth = iota // which are checked, but no more data is read than that takes
	toRun                   // with the data that the answers need
	toSQL                   // and with the layout of all that data
	everything              // with the data of all its rules
	asWritten               // with whole inputs, and the rules unchanged
	toMaintain              // with whole inputs, and rules that assume nothing of the data
)

// session opens the folder's files. Its End must be called.
func (db *DB) session(ctx context.Context, options Options) (*compose.Schema, error) {
	arities, err := options.arities()
	if err != nil {
		return nil, err
	}
	folder, err := drive.From(ctx).Folder(db.folder)
	if err != nil {
		return nil, err
	}
	session := folder.Begin(ctx, options.Jobs, func(note string) { options.notify(note) })
	return compose.New(update.Schema{Session: session, Overlay: db.overlay}, func(file load.Word, schema rules.Schema) (*translate.Translation, error) {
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
	changes := map[*rules.Input]*rules.Changes{}
	defer func() {
		out.data, out.dict = schema.End()
		for in, rows := range changes {
			out.data = update.Merged(out.data, out.dict, in, rows)
		}
	}()
	progress.From(ctx).Begin("reading")
	if schema.Wary = how == toMaintain; lang.translate == nil {
		if p.Query, err = withParameters(p.Query, options.Params); err != nil {
			return nil, err
		}
	}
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
	request := rules.Request{All: (how == toRules || how == everything) && p.Query == "", Functions: arities, Besides: (&translate.Answer{Guards: out.guards}).Predicates()}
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
	if out.written, err = out.program.Resolve(schema.Schema, request); err != nil {
		return nil, err
	}
	out.goals = append(request.Predicates, make([]ast.PredicateSym, len(out.written.Goals)-len(request.Predicates)-len(request.Besides))...)
	if out.goals = append(out.goals, request.Besides...); how == toRules {
		return out, nil
	}
	if how < asWritten {
		out.optimized, err = out.written.Optimize(schema.Schema)
	} else {
		out.optimized, err = out.written.Whole(schema.Schema, how == toMaintain)
	}
	if err == nil && (how == toSQL || options.Backend != nil) {
		err = out.prepareForSQL(schema, how == toSQL)
	}
	if err != nil {
		return nil, err
	}
	out.inputTypes = map[update.Relation][]rules.Column{}
	for p := range out.optimized.Predicates() {
		if in := p.Input; in != nil && how >= asWritten {
			out.inputTypes[update.Relation{Name: in.Name, Arity: in.Arity}], _ = schema.Columns(in) // they are loaded
			if rows := schema.Changes(in.Name, in.Arity); rows != nil {
				changes[in] = rows
			}
		}
	}
	if len(bounds) == 0 {
		options.notify(append(t.Notes, out.optimized.Notes...)...)
	}
	return out, nil
}

var parameterOrText = regexp.MustCompile(`@\w+|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`)

// withParameters writes values into the query of a rule program.
func withParameters(query string, params map[string]any) (_ string, err error) {
	unused := maps.Clone(params)
	query = parameterOrText.ReplaceAllStringFunc(query, func(found string) string {
		value, given := params[found[1:]]
		if found[0] != '@' || err != nil {
			return found
		} else if delete(unused, found[1:]); !given {
			err = source.Errorf("the parameter %s has no value", found).WithKind(UsageError)
			return found
		}
		found, err = literalOf(value)
		return found
	})
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		return "", source.Errorf("a rule program has parameters only in its query, and that has no @%s", name).WithKind(UsageError).Hintf("write it as in --query 'r(@%s, Y)'", name)
	}
	return query, err
}
