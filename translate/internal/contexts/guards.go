package contexts

import (
	"maps"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

func dependsOn(terms []*term, x *term) bool {
	return slices.ContainsFunc(terms, func(y *term) bool { return y == x || dependsOn(y.args, x) })
}

// guardApplications asks that each edge have a value wherever f applies it: on the
// way from an element that no restriction leaves out.
func (t *translator) guardApplications(f *function) {
	for _, x := range f.applied {
		if x.edge == nil || x.edge.query != nil {
			continue
		}
		predicate := x.edge.predicate()
		if !x.edge.values().Partial {
			continue
		}
		r := t.newRule()
		r.bind(f.inputs...)
		args := r.bind(x.args...)
		for _, c := range f.conds {
			switch {
			case dependsOn(c.at, x):
			case !slices.ContainsFunc(c.at, func(y *term) bool { return !y.isInput() && !dependsOn(x.args, y) }):
				r.require(c)
			default:
				// The way to that restriction may lack a value too, which must not hide this one.
				left := t.newRule()
				element := left.bind(f.inputs...)
				left.add(Not(left.passing(c.at, []*cond{c}, nil)))
				r.add(Not(ast.NewAtom(t.b.Helper("left_out", "What a restriction leaves out.", element, left.body()), r.bind(f.inputs...)...)))
			}
		}
		r.add(Not(ast.NewAtom(predicate, append(slices.Clip(args), Any)...)))
		body, outer := r.body(), t.b.Origin
		t.b.Origin = x.span
		t.guard("no_value", args, body, t.undefined(x.edge, "mend the data, or leave these out with `/ {defined("+x.String()+")}`"))
		t.b.Origin = outer
	}
}

func (t *translator) undefined(e *edge, hint string) Guard {
	return Guard{Message: "the edge `" + e.name + "` has no value for these of " + product(e.source), Hint: hint}
}

func (t *translator) assertion(s statement) {
	both := &expr{operator: "&", parts: []*expr{s.left, s.right}, span: s.span}
	f := t.alone(both)
	n := len(t.apply(s.left, f.inputs, nil).outputs)
	left, right := f.outputs[:n], f.outputs[n:]
	t.guardApplications(f)
	if s.refines {
		for _, x := range right {
			r := t.newRule()
			values := r.function(f, append(slices.Clip(left), x)...)
			t.guardSingleValue(r.body(), values[:n], values[n], Guard{Hint: "each witness is a value of the left side, and two that it has on the right",
				Message: "`" + s.left.span.Summary() + "` does not determine `" + s.right.span.Summary() + "`"})
		}
		t.finish(&Answer{})
		return
	}
	computed := slices.ContainsFunc(f.outputs, func(x *term) bool { return x.node.computed })
	if _, rest, ok := t.match(nodesOf(left), right); (!ok || len(rest) > 0) && !computed {
		t.b.Fail(s.span.Errorf("these are not parallel: one ends at %s, and the other at %s", product(nodesOf(left)), product(nodesOf(right))))
	}
	differs := t.choose(both, [][]*node{nil}, func([]*node) *function {
		return &function{conds: []*cond{t.comparison(&expr{operator: "!=", parts: both.parts, span: s.span}, left, right, f.inputs)}}
	})
	if n > 0 {
		r := t.newRule()
		witness := r.function(f, slices.Concat(f.inputs, f.outputs)...)
		r.require(differs.conds[0])
		t.guard("unequal", witness, r.body(), Guard{Hint: "each witness is a key, its value on the left, and its value on the right",
			Message: "`" + s.left.span.Summary() + "` differs from `" + s.right.span.Summary() + "`"})
	}
	t.finish(&Answer{})
}

// checkContext tests every edge everywhere. An attribute or an edge of the graph
// may lack values, so that calls only for a note.
func (t *translator) checkContext(at source.Span) {
	for _, e := range t.edges {
		if t.b.Origin = at; e.declaration != nil {
			t.b.Origin = e.declaration.span
		}
		if predicate := e.predicate(); e.values().Partial {
			r := t.newRule()
			args := r.bind(t.inputs(e.source)...)
			g := t.undefined(e, "an edge of a context is total; mend the data")
			g.Warns = e.declaration == nil
			t.guard("no_value", args, append(r.body(), Not(ast.NewAtom(predicate, append(slices.Clip(args), Any)...))), g)
		}
	}
	t.finish(&Answer{})
	t.noteShape()
}

// noteShape tells of cycles and of several roots.
func (m *model) noteShape() {
	reach := map[string]map[string]bool{}
	names := slices.Sorted(maps.Keys(m.nodes))
	for _, name := range names {
		reach[name] = m.reachable(m.nodes[name])
	}
	var roots []string
	for _, name := range names {
		above := slices.DeleteFunc(slices.Clone(names), func(other string) bool { return !reach[other][name] })
		equivalent := slices.DeleteFunc(slices.Clone(above), func(other string) bool { return !reach[name][other] })
		if equivalent[0] != name {
			continue
		}
		if len(equivalent) > 1 {
			m.b.Notes = append(m.b.Notes, "the nodes "+strings.Join(equivalent, ", ")+" lie on a cycle, and count as one")
		}
		if len(above) == len(equivalent) {
			roots = append(roots, name)
		}
	}
	if len(roots) > 1 {
		m.b.Notes = append(m.b.Notes, "the context has several roots: "+strings.Join(roots, ", ")+"; as one context, its root is their product")
	}
}

// reachable returns the nodes that a node leads to. Each factor of a product counts
// as leading to the product's targets, which are thus no roots.
func (m *model) reachable(from *node) map[string]bool {
	found := map[string]bool{from.name: true}
	for queue := []*node{from}; len(queue) > 0; queue = queue[1:] {
		var next []*node
		for _, e := range m.edges {
			if slices.Contains(e.source, queue[0]) {
				next = append(next, e.target)
			}
		}
		for _, t := range m.graph.Nodes {
			if slices.Contains(t.Parents, queue[0].name) {
				next = append(next, m.nodes[t.Name])
			}
		}
		for _, n := range next {
			if !found[n.name] {
				found[n.name], queue = true, append(queue, n)
			}
		}
	}
	return found
}
