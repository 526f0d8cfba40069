// Package contexts translates the language of Spyratos, "The Context Model: A Graph
// Database Model".
//
// An expression is applied to symbols that stand for an element of its source
// (algebra.go). That gives its values as terms such as r(b(x)), and its restrictions
// as conditions on such terms. Equal terms are one, so this normal form is where the
// associative, distributive and grouping rules meet, and every restriction has
// arrived at the source. A term becomes a premise and a variable (rule.go); so a
// whole traversal is one rule, and no product is built on its way.
//
// An analytic query is an edge whose relation a rule with a reducer derives, from
// the data or from a finer query before it (analytic.go). That edges are total
// functions is tested by guards, unless the columns show it (guards.go).
package contexts

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

type translator struct {
	b *Builder
	*model
	views map[string]*expr

	terms    map[string]*term
	conds    map[string]*cond
	analytic map[string]*edge
	closed   map[*expr]*function
	totals   []total // of the analytic queries that have rules so far
	rewrites []string
	ids      int
	depth    int
}

// Translate adds a program's rules and answers to b.
func Translate(b *Builder, file *source.File) {
	p := &parser{b: b}
	p.file(file)
	t := &translator{b: b, model: newModel(b, p), views: map[string]*expr{}, terms: map[string]*term{}, conds: map[string]*cond{},
		analytic: map[string]*edge{}, closed: map[*expr]*function{}}
	if b.Checks {
		t.checkContext(source.Span{File: file})
	}
	for _, s := range p.statements {
		b.Origin = s.span
		switch {
		case s.view.IsName():
			t.define(s.view, s.left)
		case s.right != nil:
			t.assertion(s)
		default:
			t.query(s.left)
		}
	}
	if b.Answers == nil {
		b.Fail(source.Span{File: file}.Errorf("the program asks nothing").Hintf("add a query, such as `(b, q, sum);`, or test the edges with `gramlog check`"))
	}
}

// An Edge is an edge of a context, with the type of its values.
type Edge struct {
	Name   string
	Source []string
	Target string
	Type   rules.Type
}

// Edges returns those of a program's context.
func Edges(b *Builder, file *source.File) (edges []Edge) {
	p := &parser{b: b}
	p.file(file)
	b.Origin, b.Checks = source.Span{File: file}, true
	for _, e := range newModel(b, p).edges {
		listed := Edge{Name: e.name, Target: e.target.name, Type: e.values().Type}
		for _, n := range e.source {
			listed.Source = append(listed.Source, n.name)
		}
		edges = append(edges, listed)
	}
	return edges
}

func (t *translator) define(name source.Token, e *expr) {
	if t.views[name.Text] != nil || slices.ContainsFunc(t.named[name.Text], func(e *edge) bool { return e.declaration != nil }) {
		t.b.Fail(name.Span.Errorf("`%s` is defined already", name.Text))
	}
	t.resolveViews(e)
	// A view such as pi(Sup) has a source only in its place.
	if len(t.sources(e)) == 1 {
		t.alone(e)
	}
	t.views[name.Text] = e
}

// resolveViews fixes the names in an expression, so that no later view changes it.
func (t *translator) resolveViews(e *expr) {
	if e.operator == "name" {
		t.view(e)
	}
	for _, part := range e.parts {
		t.resolveViews(part)
	}
}

func (t *translator) finish(a *Answer) {
	a.Origin, a.Rewrites, t.rewrites = t.b.Origin, t.rewrites, nil
	t.b.Finish(a)
}

func (t *translator) query(e *expr) {
	f := t.alone(e)
	if t.b.Checks {
		return
	}
	t.guardApplications(f)
	r := t.newRule()
	cells := r.function(f, slices.Concat(f.inputs, f.outputs)...)
	head := ast.NewAtom(t.b.Fresh("answer"), cells...)
	body := r.body()
	t.b.Comment("The answer.")
	t.b.Rule(head, body...)
	if len(cells) == 0 {
		t.b.Fail(e.span.Errorf("this function has neither a key nor a value to print"))
	}
	t.finish(&Answer{Columns: t.headers(e, f), Table: &Table{Predicate: head.Predicate, Analytic: len(f.outputs) == 1 && f.outputs[0].node.computed}, Limit: t.b.Limited(-1)})
}

// headers names the columns by their nodes, and parallel ones by their paths too.
func (t *translator) headers(e *expr, f *function) (headers []string) {
	all := slices.Concat(f.inputs, f.outputs)
	for i, x := range all {
		header := x.node.name
		parallel := slices.ContainsFunc(slices.Concat(all[:i], all[i+1:]), func(y *term) bool { return y.node.name == header })
		if i >= len(f.inputs) && x.node.computed && len(f.outputs) == 1 && t.views[e.name.Text] != nil {
			header = e.name.Text
		} else if i >= len(f.inputs) && parallel {
			header = fmt.Sprintf("(%s).%s", x, header)
		}
		for n, plain := 2, header; slices.Contains(headers, header); n++ {
			header = plain + "_" + strconv.Itoa(n)
		}
		headers = append(headers, header)
	}
	return headers
}

func (t *translator) noteRewrite(format string, args ...any) {
	if line := source.Clip(fmt.Sprintf(format, args...), 300); !t.b.Literal && !slices.Contains(t.rewrites, line) {
		t.rewrites = append(t.rewrites, line)
	}
}
