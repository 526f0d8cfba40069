// Package goal translates the language of Betrabet, Fox and Chen, "A Query Language
// for Information Graphs".
//
// Each operator writes its rules as it is read, and gives a value that names them.
// A set of nodes or graphs is a predicate of one column. A set of paths is an
// automaton of package path, for walks; it stands for those of them that repeat no
// arc. Every operator from paths to paths gives the same whether that restriction
// comes before it or after, so it is applied last: while paths are printed, or where
// nodes, graphs or values are taken from them. Only there are paths listed in rules.
package goal

import (
	"maps"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	"github.com/gramlog/gramlog/translate/internal/target"
)

type kind string

const (
	nodes  kind = "nodes"
	paths  kind = "paths"
	graphs kind = "graphs"
)

// A set is the value of an expression.
type set struct {
	kind kind
	span source.Span
	// objects returns the predicate of the set's members. A path is the list of its
	// nodes and arcs by turns, and a graph a pair of lists.
	objects func() string
	parts   map[string]*target.Attribute // added by aggregate, as relations on objects
	guards  []target.Guard               // that a variable's rules need

	// What the members can hold. Node types are those that have nodes of their own.
	types          []string
	sources, sinks []string
	arcs           []path.Arc

	// walks returns the automaton of a set of paths, but for the bound on their length.
	walks   func(reading) *path.Automaton
	longest int // -1 for no bound
}

type variable struct {
	kind  kind
	value *set // nil until it is assigned
}

type translator struct {
	*source.Scanner
	b         *target.Builder
	graph     *rules.Graph
	variables map[string]*variable
	spelled   map[string]pathParts // by the predicate of listed paths
}

// Translate adds a program's rules and answers to b.
func Translate(b *target.Builder, file *source.File) {
	t := &translator{Scanner: source.NewScanner(file), b: b, graph: b.Schema.Graph(), variables: map[string]*variable{}, spelled: map[string]pathParts{}}
	// Imports come first wherever they stand, so that no generated name is one of theirs.
	for s := source.NewScanner(file); s.Peek(0).Class != source.End; {
		if s.Next().Is("import") && s.Peek(0).Class == source.String {
			b.ImportRules(s.Next())
		}
	}
	for t.Peek(0).Class != source.End {
		if t.statement(); t.Peek(0).Class != source.End {
			t.expect(";")
		}
	}
	if b.Answers == nil && !b.Checks {
		t.Expected("a retrieval, such as `Document.print();`")
	}
	b.Check(t.Err())
}

func (t *translator) expect(text string) {
	t.Expect(text)
	t.b.Check(t.Err())
}

func (t *translator) name(what string) source.Token {
	name := t.Name(what)
	t.b.Check(t.Err())
	return name
}

func (t *translator) statement() {
	first := t.Peek(0)
	t.b.Guards = nil
	switch declared := kind(strings.ToLower(first.Text)); {
	case first.Is("import") && t.Peek(1).Class == source.String:
		t.Next()
		t.Next()
	case first.Class == source.Word && slices.Contains([]kind{nodes, paths, graphs}, declared) && t.Peek(1).IsName():
		t.Next()
		for more := true; more; more = t.Accept(",") {
			name := t.name("a variable's name")
			if t.variables[name.Text] != nil {
				t.b.Fail(name.Span.Errorf("`%s` is declared already", name.Text))
			} else if t.isClass(name.Text) {
				t.b.Fail(name.Span.Errorf("`%s` is a class, and cannot name a variable", name.Text))
			}
			if t.variables[name.Text] = (&variable{kind: declared}); t.Accept("=") {
				t.assign(name)
			}
		}
	case first.IsName() && t.Peek(1).Is("="):
		if t.variables[first.Text] == nil {
			t.b.Fail(first.Span.Errorf("the variable `%s` is not declared", first.Text).Hintf("begin with its kind: nodes, paths or graphs"))
		}
		t.Next()
		t.Next()
		t.assign(first)
	default:
		t.retrieval()
	}
}

func (t *translator) assign(name source.Token) {
	v, value := t.variables[name.Text], *t.expression()
	if value.kind != v.kind {
		t.b.Fail(value.span.Errorf("`%s` holds %s, but this is a set of %s", name.Text, v.kind, value.kind))
	}
	value.guards = slices.Clone(t.b.Guards)
	v.value = &value
}

func (t *translator) isClass(name string) bool { return t.graph.IsNode(name) || t.graph.IsEdge(name) }

// variable returns the value of a variable, or nil if there is none of that name.
func (t *translator) variable(name source.Token) *set {
	v := t.variables[name.Text]
	if v == nil {
		return nil
	} else if v.value == nil {
		t.b.Fail(name.Span.Errorf("the variable `%s` has no value yet", name.Text))
	}
	for _, g := range v.value.guards {
		if !slices.Contains(t.b.Guards, g) {
			t.b.Guards = append(t.b.Guards, g)
		}
	}
	value := *v.value
	value.span = name.Span
	return &value
}

func (t *translator) knownNames() []string {
	return slices.AppendSeq(t.graph.TypeNames(), maps.Keys(t.variables))
}

// merged returns the items of several lists, each once.
func merged[T comparable](lists ...[]T) (all []T) {
	for _, item := range slices.Concat(lists...) {
		if !slices.Contains(all, item) {
			all = append(all, item)
		}
	}
	return all
}

func common[T comparable](a, b []T) []T {
	return slices.DeleteFunc(slices.Clone(a), func(item T) bool { return !slices.Contains(b, item) })
}
