// Package target is what every translator writes to: a rule program with fresh,
// readable names, and the shape of its answers.
//
// A translator stops at its first error, through [Builder.Fail]. That unwinds to
// [Builder.Catch], which spares every construction an error result.
package target

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A Builder collects a translation.
type Builder struct {
	Program *rules.Program
	Schema  rules.Schema
	Folder  fs.FS // of imports, or nil
	Params  map[string]any
	Natives map[string]int // the functions registered from Go, with their numbers of arguments
	Limit   int            // on the rows of each answer, or 0
	Bounds  map[int]int    // on the length of walks, by Guard.Site
	Literal bool           // no rewriting rules are applied
	Checks  bool           // the answers are to be the checks of the definitions, and not the queries

	Notes   []string
	Answers []*Answer
	Guards  []Guard     // of the answer being built
	Origin  source.Span // the part of the query that rules are being written for

	keep       []string
	functions  []ast.PredicateSym // the imported predicates
	taken      map[string]bool
	counters   map[string]int
	usedParams map[string]bool
	imported   map[string]bool
	helpers    map[string]string
	comment    string
	size       int
	sites      int
}

type failure struct{ err error }

// Fail ends the translation.
func (b *Builder) Fail(err error) { panic(failure{err}) }

// Check ends the translation if err is not nil.
func (b *Builder) Check(err error) {
	if err != nil {
		b.Fail(err)
	}
}

// Catch runs a translation, and removes the rules that no answer needs.
func (b *Builder) Catch(translate func()) (err error) {
	defer func() {
		r := recover()
		if f, ok := r.(failure); ok {
			err = f.err
		} else if r != nil {
			panic(r)
		}
	}()
	b.taken, b.counters, b.usedParams = map[string]bool{}, map[string]int{}, map[string]bool{}
	b.imported, b.helpers = map[string]bool{}, map[string]string{}
	translate()
	for _, a := range b.Answers {
		for _, p := range a.Predicates() {
			b.Keep(p.Symbol)
		}
	}
	b.Program.Trim(b.keep...)
	return b.checkParamsUsed()
}

// Keep keeps a predicate in the program though no answer is read from it.
func (b *Builder) Keep(predicate string) { b.keep = append(b.keep, predicate) }

// Finish completes an answer with the guards collected for it.
func (b *Builder) Finish(a *Answer) {
	a.Guards, b.Guards, b.Answers = b.Guards, nil, append(b.Answers, a)
}

// Limited returns the lower of a query's own limit, which is -1 for none, and the caller's.
func (b *Builder) Limited(own int) int {
	if b.Limit > 0 && (own < 0 || b.Limit < own) {
		return b.Limit
	}
	return own
}

// NewSite returns a site for a guard that is no query's number. Each translation of
// a program hands them out in the same order.
func (b *Builder) NewSite() int {
	b.sites--
	return b.sites
}

// MaxSize bounds the states and moves of all automata of a program together.
const MaxSize = 200_000

// Spend counts work towards MaxSize.
func (b *Builder) Spend(n int) {
	if b.size += n; b.size > MaxSize {
		b.TooLarge()
	}
}

// TooLarge refuses the query for the size of its automaton.
func (b *Builder) TooLarge() {
	b.Fail(b.Origin.Errorf("the automaton of this query would pass the limit on automaton size").WithKind(source.Limit).
		Hintf("use fewer quantifiers and alternatives, and `length() <= n` in place of large bounds {m,n}"))
}

// ReadImport returns a file of the program's folder, or nil if it was read before.
func (b *Builder) ReadImport(name source.Token) *source.File {
	file := path.Join(path.Dir(b.importer(name)), strings.ReplaceAll(name.Text, `\`, "/"))
	if !fs.ValidPath(file) || path.IsAbs(name.Text) {
		b.Fail(name.Span.Errorf("the path `%s` leads outside the program's folder", name.Text))
	}
	if b.Folder == nil {
		b.Fail(name.Span.Errorf("this program has no folder to import from"))
	}
	if b.imported[file] {
		return nil
	}
	b.imported[file] = true
	read, err := source.ReadFile(b.Folder, file)
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = name.Span.Errorf("cannot read %s: %v", file, inner.Err)
	}
	b.Check(err)
	return read
}

// importer returns the path of the file that a token is in, within the folder.
func (b *Builder) importer(t source.Token) string {
	if b.imported[t.Span.File.Name] {
		return t.Span.File.Name
	}
	return ""
}

// ImportRules adds a rule file. It must come before any rule is generated.
func (b *Builder) ImportRules(name source.Token) {
	if file := b.ReadImport(name); file != nil {
		b.Check(b.Program.Parse(file, b.Folder))
		for p := range b.Program.Defined() {
			if !b.taken[p.Symbol] {
				b.taken[p.Symbol], b.functions = true, append(b.functions, p)
			}
		}
		slices.SortFunc(b.functions, func(p, q ast.PredicateSym) int { return strings.Compare(p.Symbol, q.Symbol) })
	}
}

// Fresh returns a new predicate name: the word, or the word with a number.
func (b *Builder) Fresh(word string) string {
	for {
		name := word
		if b.counters[word]++; b.counters[word] > 1 {
			name += strconv.Itoa(b.counters[word])
		}
		if tables, err := b.Schema.Tables(name); !b.taken[name] && tables == nil && err == nil {
			b.taken[name] = true
			return name
		}
	}
}

// Comment sets the comment above the next rule.
func (b *Builder) Comment(format string, args ...any) { b.comment = fmt.Sprintf(format, args...) }

// Rule adds a rule.
func (b *Builder) Rule(head ast.Atom, body ...ast.Term) {
	b.add(tidy(ast.Clause{Head: head, Premises: body}))
}

// A Let is the application of a reducer.
type Let struct {
	Result ast.Variable
	Call   ast.ApplyFn
}

// Reduce adds a rule that groups the body's bindings by some variables.
func (b *Builder) Reduce(head ast.Atom, body []ast.Term, keys []ast.BaseTerm, lets ...Let) {
	var distinct []ast.BaseTerm
	for _, key := range keys {
		if _, ok := key.(ast.Variable); ok && !slices.ContainsFunc(distinct, func(t ast.BaseTerm) bool { return t.Equals(key) }) {
			distinct = append(distinct, key)
		}
	}
	t := &ast.Transform{Statements: []ast.TransformStmt{{Fn: Fn("fn:group_by", distinct...)}}}
	for _, let := range lets {
		t.Statements = append(t.Statements, ast.TransformStmt{Var: &let.Result, Fn: let.Call})
	}
	b.add(ast.Clause{Head: head, Premises: body, Transform: t})
}

func (b *Builder) add(c ast.Clause) {
	b.Program.Add(c, b.Origin, b.comment)
	b.comment = ""
}

// Helper returns a predicate with a rule for each of the bodies, and the same
// one whenever it is asked for the same rules.
func (b *Builder) Helper(word, comment string, args []ast.BaseTerm, bodies ...[]ast.Term) string {
	key := fmt.Sprintf("%q%q", args, bodies)
	if b.helpers[key] == "" {
		pending := b.comment
		b.helpers[key], b.comment = b.Fresh(word), comment
		head := ast.NewAtom(b.helpers[key], args...)
		for _, body := range bodies {
			b.Rule(head, body...)
		}
		if len(bodies) == 0 {
			b.DeclareEmpty(head.Predicate)
		}
		b.comment = pending
	}
	return b.helpers[key]
}

// DeclareEmpty declares a predicate that has no rules.
func (b *Builder) DeclareEmpty(p ast.PredicateSym) {
	b.Program.Declare(ast.Decl{DeclaredAtom: ast.NewQuery(p)}, b.Origin)
}

// DeclareBest makes a predicate keep the "min" or "max" of one of its columns,
// which are given as distinct variables.
func (b *Builder) DeclareBest(head ast.Atom, column int, best string) {
	keys, value := Fn("fn:list", slices.Delete(slices.Clone(head.Args), column, column+1)...), Fn("fn:list", head.Args[column])
	descr := []ast.Atom{ast.NewAtom("fundep", keys, value), ast.NewAtom("merge", value, ast.String(best))}
	b.Program.Declare(ast.Decl{DeclaredAtom: head, Descr: descr}, b.Origin)
}
