package graphlog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A writer turns a schedule into GraphLog. A derived predicate p(A, B…, Z) is the
// edge (A) -[p(B…)]-> (Z), and one with a single column is a loop.
type writer struct {
	schema rules.Schema
	out    strings.Builder
	names  map[*rules.Predicate]string
	taken  map[string]bool
	lists  []string // the definitions of edges for constant lists, still to be written
	err    error
}

// FromRules returns a program with a query for each goal of a schedule. Its error
// names the first rule that GraphLog cannot express.
func FromRules(s *rules.Schedule, schema rules.Schema) (string, error) {
	if class := s.Class(); class.NonLinear.File != nil {
		return "", outside(class.NonLinear, "it has two premises in its own recursion, and a path can follow only one")
	}
	w := &writer{schema: schema, names: map[*rules.Predicate]string{}, taken: map[string]bool{}}
	for _, stratum := range s.Strata {
		for _, p := range stratum.Predicates {
			w.admit(p)
		}
		if stratum.Recursive {
			w.recursion(stratum)
		} else if p := stratum.Predicates[0]; p.Input == nil {
			w.definitions(p)
		}
	}
	for _, g := range s.Goals {
		w.query(g)
	}
	return w.out.String(), w.err
}

func outside(at source.Span, why string, args ...any) error {
	return at.Errorf("this rule is outside GraphLog: "+why, args...)
}

func (w *writer) refuse(at source.Span, why string, args ...any) {
	if w.err == nil {
		w.err = outside(at, why, args...)
	}
}

func (w *writer) admit(p *rules.Predicate) {
	var at source.Span
	if p.Clauses != nil {
		at = p.Clauses[0].Origin
	}
	switch {
	case p.Given != nil:
		w.refuse(at, "`%s` is computed for given arguments, and is no finite relation", p.Name)
	case p.Merge != nil:
		w.refuse(at, "`%s` keeps a best value for each key, which in GraphLog only a path summary does", p.Name)
	case p.Input != nil && slices.ContainsFunc(p.Input.Types, func(t rules.Type) bool { return t != 0 }):
		found, err := w.schema.Survey(&rules.Input{Name: p.Input.Name, Arity: p.Arity, Columns: p.Input.Columns, Types: make([]rules.Type, p.Arity)})
		for c := 0; err == nil && c < p.Arity; c++ {
			if declared := p.Input.Types[c]; declared != 0 && found[c].Type != 0 && found[c].Type != declared {
				w.refuse(at, "the declaration of `%s` changes the type of a column; do that with `types:` in graph.yaml", p.Input.Name)
			}
		}
	case p.Input == nil:
		w.names[p] = w.fresh(p.Name)
	}
}

func (w *writer) fresh(word string) string {
	word = rules.PredicateName(word)
	for n, name := 2, word; ; n, name = n+1, fmt.Sprintf("%s_%d", word, n) {
		if tables, _ := w.schema.Tables(name); tables == nil && !w.taken[name] {
			w.taken[name] = true
			return name
		}
	}
}

func tuple(terms ...string) string { return "(" + strings.Join(terms, ", ") + ")" }

func arrow(from, name string, args []string, to string) string {
	if len(args) > 0 {
		name += tuple(args...)
	}
	return from + " -[" + name + "]-> " + to
}

func edgeOf(name string, terms []string) string {
	return arrow(tuple(terms[0]), name, terms[1:max(1, len(terms)-1)], tuple(terms[len(terms)-1]))
}

func (w *writer) define(head string, body ...string) {
	if len(body) > 0 {
		head += " :- " + strings.Join(body, ", ")
	}
	if len(head) > 100 {
		head = strings.Replace(head, " :- ", " :-\n    ", 1)
	}
	w.out.WriteString(strings.Join(w.lists, "") + head + ".\n")
	w.lists = nil
}

// nothing defines an edge that has no instance.
func (w *writer) nothing(head string) { w.define(head, "(0) -[!=]-> (0)") }

func (w *writer) definitions(p *rules.Predicate) {
	written := false
	for _, row := range p.Facts {
		var terms []string
		for _, v := range row {
			terms = append(terms, w.constant(v, source.Span{}))
		}
		w.define(edgeOf(w.names[p], terms))
		written = true
	}
	for _, c := range p.Clauses {
		if r := w.newClause(c); r != nil && c.Reducers == nil {
			w.define(edgeOf(w.names[p], r.terms(c.Head)), r.body(-1)...)
			written = true
		} else if c.Reducers != nil {
			w.aggregation(p, c, r)
			written = true
		}
	}
	if !written {
		w.nothing(edgeOf(w.names[p], slices.Repeat([]string{"0"}, p.Arity)))
	}
}

var reducerNames = map[string]string{"fn:count": "count", "fn:count_distinct": "count_distinct", "fn:sum": "sum", "fn:min": "min", "fn:max": "max", "fn:avg": "avg"}

func (w *writer) aggregation(p *rules.Predicate, c *rules.Clause, r *clause) {
	if r == nil {
		w.refuse(c.Origin, "it reduces a body that equates different constants")
		return
	}
	name, keys := w.fresh(p.Name+"_groups"), tuple(append(r.terms(c.Keys), "0")[:max(1, len(c.Keys))]...)
	var calls, results []string
	for _, l := range c.Reducers {
		if reducerNames[l.Name] == "" || len(l.Args) > 2 {
			w.refuse(c.Origin, "GraphLog has no aggregate for `%s`", l.Name)
		}
		calls, results = append(calls, reducerNames[l.Name]+tuple(r.terms(l.Args[1:])...)), append(results, r.terms(l.Args[:1])...)
	}
	w.define(arrow(keys, name, calls, "(0)"), r.body(-1)...)
	w.define(edgeOf(w.names[p], r.terms(c.Head)), arrow(keys, name, results, "(0)"))
}

func (w *writer) query(g rules.Goal) {
	name, names := w.names[g.Pred], &clause{writer: w, variables: map[string]string{}}
	var terms []string
	for i, column := range g.Columns {
		terms = append(terms, names.variable(column+strings.Repeat(" ", i)))
	}
	if terms = append(terms, slices.Repeat([]string{"_"}, g.Pred.Arity-len(terms))...); name == "" {
		name = w.fresh(g.Pred.Name + "_rows")
		w.define(edgeOf(name, terms), w.atom(rules.Literal{Pred: g.Pred}, terms))
	}
	w.define("?- " + edgeOf(name, terms))
}

func (w *writer) atom(l rules.Literal, terms []string) string {
	not, in := map[bool]string{true: "!"}[l.Negated], l.Pred.Input
	if in == nil {
		if len(terms) == 1 && terms[0] == "_" || len(terms) > 1 {
			return edgeOf(not+w.names[l.Pred], terms)
		}
		return edgeOf(not+w.names[l.Pred], []string{terms[0], terms[0]})
	}
	name := in.Name
	if strings.Contains(name, ":") {
		name = "`" + name + "`"
	}
	switch {
	case len(terms) > 1:
		return arrow(tuple(terms[0]), not+name, terms[2:], tuple(terms[1]))
	case !l.Negated:
		return tuple(terms[0] + ":" + name)
	}
	loop := w.fresh("in_" + in.Name)
	w.lists = append(w.lists, edgeOf(loop, []string{"X"})+" :- (X:"+name+").\n")
	return edgeOf("!"+loop, terms)
}

func (w *writer) constant(v ast.Constant, at source.Span) string {
	switch v.Type {
	case ast.NumberType, ast.Float64Type:
		return rules.Term{Value: v}.String()
	case ast.StringType:
		return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`, "\t", `\t`).Replace(v.Symbol) + `"`
	case ast.NameType:
		if v.Equals(ast.TrueConstant) || v.Equals(ast.FalseConstant) {
			return v.Symbol[1:]
		}
		return "`" + v.Symbol + "`"
	}
	w.refuse(at, "it has the structured value %s", source.Clip(rules.Term{Value: v}.String(), 60))
	return ""
}
