package contexts

import (
	"fmt"
	"slices"
	"sync"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A query groups the source of a function by some terms, and measures it by others.
type query struct {
	*function
	keys, measures []*term
	span           source.Span
}

// A total is a column of a predicate that holds a reducer's result for each group.
type total struct {
	*query
	reducer string
	atom    ast.PredicateSym // of the keys, then one or more results
	column  int
}

func (t *translator) analyticEdge(e *expr) *edge {
	if e.edge == nil {
		both := &expr{operator: "&", parts: e.parts, span: e.span}
		var keys int
		f := t.choose(e, t.sources(both), func(nodes []*node) *function {
			grouping, f := t.apply(e.parts[0], t.inputs(nodes), nil), t.apply(both, t.inputs(nodes), nil)
			t.checkOperation(e.parts[1].span, e.name.Text, f.outputs[len(grouping.outputs):])
			keys = len(grouping.outputs)
			return f
		})
		e.edge = t.newAnalytic(&query{f, f.outputs[:keys], f.outputs[keys:], e.span}, e.name.Text)
	}
	return e.edge
}

// summary returns the edge from the terminal node to an aggregate of all of f.
func (t *translator) summary(e, of *expr, f *function) *edge {
	// It is the whole function's, wherever that is applied.
	sources := slices.DeleteFunc(t.sources(of), func(nodes []*node) bool { _, rest, ok := t.match(nodes, f.inputs); return !ok || len(rest) > 0 })
	whole := t.choose(of, sources[:min(1, len(sources))], func(nodes []*node) *function { return t.apply(of, t.inputs(nodes), nil) })
	t.checkOperation(e.span, e.name.Text, whole.outputs)
	return t.newAnalytic(&query{whole, nil, whole.outputs, e.span}, e.name.Text)
}

func (t *translator) checkOperation(at source.Span, operation string, measures []*term) {
	switch operation {
	case "min", "max":
		t.requireNumber(at, operation, measures, rules.Text)
	case "sum", "avg", "median":
		t.requireNumber(at, operation, measures, 0)
	}
}

func (t *translator) newAnalytic(q *query, operation string) *edge {
	key := fmt.Sprint(operation, ids(q.inputs), ids(q.keys), ids(q.measures), slices.Sorted(slices.Values(ids(q.applied))))
	for _, c := range q.conds {
		key += fmt.Sprint(" ", c.id)
	}
	if known := t.analytic[key]; known != nil {
		t.noteRewrite("sharing of equal queries: `%s` is evaluated once", q.span.Summary())
		return known
	}
	result := rules.Float
	switch operation {
	case "count", "count_distinct":
		result = rules.Int
	case "sum", "min", "max":
		if result = q.measures[0].valueType(); result == rules.Number {
			result = rules.Float
		}
	}
	e := &edge{name: q.span.Summary(), query: q, values: func() rules.Column { return rules.Column{Type: result, Signed: true} },
		target: &node{name: operation + "(" + product(nodesOf(q.measures)) + ")", computed: true, valueType: func() rules.Type { return result }}}
	e.predicate = sync.OnceValue(func() string {
		outer := t.b.Origin
		defer func() { t.b.Origin = outer }()
		t.b.Origin = q.span
		t.guardApplications(q.function)
		return t.aggregate(q, operation, result)
	})
	for i, x := range q.keys {
		n := *x.node
		if e.source = append(e.source, x.node); n.computed {
			// No column has this node's values, but the function is only defined on these.
			n.domain = func() string {
				row := slices.Repeat(Terms(Any), len(q.keys)+1)
				row[i] = Var("V")
				return t.b.Helper("groups", "", row[i:i+1], Body(ast.NewAtom(e.predicate(), row...)))
			}
			e.source[i] = &n
		}
	}
	t.analytic[key] = e
	return e
}

// aggregate writes the rules of an analytic query, and returns their predicate.
func (t *translator) aggregate(q *query, operation string, result rules.Type) string {
	names := Names{}
	var keys []ast.BaseTerm
	for _, x := range q.keys {
		keys = append(keys, names.Fresh(x.node.name))
	}
	v, n, value := names.Fresh("V"), names.Fresh("N"), names.Fresh("value")
	var body []ast.Term
	switch operation {
	case "avg":
		sums := t.reduce(q, "fn:float:sum", "fn:count")
		body = Body(sums[0].of(keys, v), sums[1].of(keys, n), Eq(value, Fn("fn:float:div", v, n)))
	case "median":
		middle := func(of ast.BaseTerm) ast.BaseTerm {
			return Fn("fn:float:div", Fn("fn:list:get", v, Fn("fn:div", of, ast.Number(2))), ast.Number(2))
		}
		lists := t.direct(q, "fn:collect", "fn:count") // collected values are in order
		body = Body(lists[0].of(keys, v), lists[1].of(keys, n), Eq(value, Fn("fn:float:plus", middle(n), middle(Fn("fn:minus", n, ast.Number(1))))))
	case "count_distinct":
		r := t.newRule()
		pairs := r.function(q.function, slices.Concat(q.keys, q.measures)...)
		distinct := ast.NewAtom(t.b.Helper("distinct", "The values in each group of "+q.span.Summary()+".", pairs, r.body()), pairs...)
		return t.group(q, r.names, Body(distinct), pairs[:len(keys)], []string{"fn:count"}, nil)[0].atom.Symbol
	default:
		if operation == "sum" && result == rules.Float {
			operation = "float:sum"
		}
		found := t.reduce(q, "fn:"+operation)[0]
		if found.atom.Arity == len(keys)+1 {
			return found.atom.Symbol
		}
		body = Body(found.of(keys, value))
	}
	return t.b.Helper(rules.PredicateName(operation), q.span.Summary(), append(keys, value), body)
}

func (s total) of(keys []ast.BaseTerm, result ast.BaseTerm) ast.Atom {
	results := slices.Repeat(Terms(Any), s.atom.Arity-len(keys))
	results[s.column-len(keys)] = result
	return ast.NewAtom(s.atom.Symbol, slices.Concat(keys, results)...)
}

// reduce applies associative reducers, to the results of finer queries if it can.
func (t *translator) reduce(q *query, reducers ...string) (totals []total) {
	lacks := func(reducer string) bool { return t.finer(q, reducer) == nil }
	if inner := t.innerQuery(q, reducers[0]); inner != nil && slices.ContainsFunc(reducers, lacks) {
		t.totals = append(t.totals, t.direct(inner, reducers...)...)
	}
	if slices.ContainsFunc(reducers, lacks) {
		totals = t.direct(q, reducers...)
	}
	for _, reducer := range reducers[len(totals):] {
		totals = append(totals, t.rollUp(q, reducer, *t.finer(q, reducer)))
	}
	t.totals = append(t.totals, totals...)
	return totals
}

func (t *translator) direct(q *query, reducers ...string) []total {
	r := t.newRule()
	keys := r.function(q.function, q.keys...)
	measures := r.bind(q.measures...)
	return t.group(q, r.names, r.body(), keys, reducers, measures)
}

// group writes a rule with reducers. Those but a count take the first of the measures.
func (t *translator) group(q *query, names Names, body []ast.Term, keys []ast.BaseTerm, reducers []string, measures []ast.BaseTerm) (totals []total) {
	head, by := slices.Clone(keys), keys
	if len(keys) == 0 {
		// With a key, no rows make no group.
		by = Terms(names.Fresh("terminal"))
		body = append(body, Eq(by[0], ast.Number(0)))
	}
	var lets []Let
	for _, reducer := range reducers {
		let := Let{Result: names.Fresh(reducer[len("fn:"):]), Call: Fn(reducer)}
		if reducer != "fn:count" {
			let.Call = Fn(reducer, measures[0])
		}
		head, lets = append(head, let.Result), append(lets, let)
	}
	atom := ast.NewAtom(t.b.Fresh("grouped"), head...)
	t.b.Comment("The groups of %s.", q.span.Summary())
	t.b.Reduce(atom, body, by, lets...)
	for i, reducer := range reducers {
		totals = append(totals, total{q, reducer, atom.Predicate, len(keys) + i})
	}
	return totals
}
