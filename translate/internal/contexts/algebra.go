package contexts

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A term is a factor of an element of the source, an edge applied to terms, or the
// ratio of two terms.
type term struct {
	id   int
	node *node
	edge *edge
	args []*term
	span source.Span
}

func (x *term) isInput() bool { return x.edge == nil && x.args == nil }

func (x *term) valueType() rules.Type {
	if x.edge != nil {
		return x.edge.values().Type
	}
	return x.node.valueType()
}

// String returns the term as an expression.
func (x *term) String() string {
	switch {
	case x.isInput():
		return "id(" + x.node.name + ")"
	case x.edge == nil:
		return source.Clip(x.span.Summary(), 60)
	case !slices.ContainsFunc(x.args, func(arg *term) bool { return !arg.isInput() }):
		return x.edge.name
	case len(x.args) == 1:
		return source.Clip(x.edge.name+" o "+x.args[0].String(), 200)
	}
	return source.Clip(x.edge.name+" o ("+pairing(x.args)+")", 200)
}

func pairing(terms []*term) string {
	var parts []string
	for _, x := range terms {
		parts = append(parts, x.String())
	}
	return strings.Join(parts, " & ")
}

func ids(terms []*term) (all []int) {
	for _, x := range terms {
		all = append(all, x.id)
	}
	return all
}

func nodesOf(terms []*term) (nodes []*node) {
	for _, x := range terms {
		nodes = append(nodes, x.node)
	}
	return nodes
}

// intern returns the term that is like x, or else x.
func (t *translator) intern(key string, x *term) *term {
	if known := t.terms[key]; known != nil && (!t.b.Literal || x.isInput()) {
		return known
	}
	t.ids++
	x.id, t.terms[key] = t.ids, x
	return x
}

func (t *translator) inputs(nodes []*node) (terms []*term) {
	repeats := map[*node]int{}
	for _, n := range nodes {
		repeats[n]++
		terms = append(terms, t.intern(fmt.Sprintf("%p %d", n, repeats[n]), &term{node: n}))
	}
	return terms
}

// A function is an expression applied to some terms.
type function struct {
	inputs, outputs []*term
	applied         []*term // all that it evaluates, each after its arguments
	conds           []*cond // its restrictions
}

func (f *function) include(other *function) {
	f.applied, f.conds = union(f.applied, other.applied), union(f.conds, other.conds)
}

func union[T comparable](a, b []T) []T {
	for _, item := range b {
		if !slices.Contains(a, item) {
			a = append(slices.Clip(a), item)
		}
	}
	return a
}

// A mismatch is an error that another choice of source might avoid.
type mismatch struct{ *source.Error }

// choose returns the one result that some try gives without a mismatch.
func (t *translator) choose(e *expr, sources [][]*node, try func([]*node) *function) *function {
	var found []*function
	var names []string
	var first *source.Error
	for _, nodes := range sources {
		func() {
			noted, depth := len(t.rewrites), t.depth
			defer func() {
				r := recover()
				if m, ok := r.(mismatch); ok {
					if t.rewrites, t.depth = t.rewrites[:noted], depth; first == nil {
						first = m.Error
					}
				} else if r != nil {
					panic(r)
				}
			}()
			found, names = append(found, try(nodes)), append(names, product(nodes))
		}()
	}
	switch {
	case len(found) > 1:
		t.b.Fail(e.span.Errorf("this could begin at %s", strings.Join(names, " or ")).Hintf("put the node before an edge's name, as in `%s.name`", names[0]))
	case first == nil && found == nil:
		t.b.Fail(e.span.Errorf("nothing tells which product this projects").Hintf("give it a place, as in `pi(A) o id(A * B)`"))
	case found == nil:
		t.b.Fail(first)
	}
	return found[0]
}

// alone applies an expression that has no place to take its source from.
func (t *translator) alone(e *expr) *function {
	if t.closed[e] == nil {
		t.closed[e] = t.choose(e, t.sources(e), func(nodes []*node) *function { return t.apply(e, t.inputs(nodes), nil) })
	}
	return t.closed[e]
}

// sources returns the nodes that an expression might begin at.
func (t *translator) sources(e *expr) (all [][]*node) {
	defer t.nest(e)()
	add := func(sources ...[]*node) {
		for _, s := range sources {
			if !slices.ContainsFunc(all, func(known []*node) bool { return sameNodes(known, s) }) {
				all = append(all, s)
			}
		}
	}
	switch e.operator {
	case "name":
		if view := t.view(e); view != nil {
			return t.sources(view)
		}
		for _, edge := range t.candidates(e) {
			add(edge.source)
		}
	case "id", "tau":
		add(t.knownNodes(e.nodes))
	case "/", "ratio":
		return t.sources(e.parts[0])
	case "o":
		return t.sources(e.parts[len(e.parts)-1])
	case "&":
		for _, part := range e.parts {
			add(t.sources(part)...)
		}
	case "*":
		all = [][]*node{nil}
		for _, part := range e.parts {
			before := all
			all = nil
			for _, factor := range t.sources(part) {
				for _, s := range before {
					t.nest(e)()
					add(slices.Concat(s, factor))
				}
			}
		}
	case "analytic":
		add(t.analyticEdge(e).source)
	}
	return all
}

// nest bounds the work, since views within views can double it each time.
func (t *translator) nest(e *expr) (leave func()) {
	const mostParts = 100_000
	t.ids++
	if t.depth++; t.depth > 4*source.MaxNesting || t.ids > mostParts {
		t.b.Fail(e.span.Errorf("with its views written out, the program passes the limit of %d parts, or of nesting", mostParts).WithKind(source.Limit))
	}
	return func() { t.depth-- }
}

func (t *translator) view(e *expr) *expr {
	if e.nodes != nil {
		return nil
	}
	if !e.resolved {
		e.resolved, e.view = true, t.views[e.name.Text]
	}
	return e.view
}

// candidates returns the edges that a name may mean.
func (t *translator) candidates(e *expr) []*edge {
	edges := t.named[e.name.Text]
	for _, other := range t.edges {
		if t.named[e.name.Text] == nil && slices.Contains(other.target.attributes, other) && strings.EqualFold(other.name, e.name.Text) {
			edges = append(edges, other)
		}
	}
	if edges == nil && t.graph.IsEdge(e.name.Text) {
		t.b.Fail(e.name.Span.Errorf("`%s` is no function", e.name.Text).Hintf("if each node has one target, say `functional: true` in graph.yaml"))
	} else if edges == nil {
		t.b.Fail(e.name.Span.Errorf("unknown edge `%s`", e.name.Text).Hintf("declare it: edge f: A -> B from table(a, b);").
			Suggest(e.name.Text, slices.AppendSeq(slices.Collect(maps.Keys(t.named)), maps.Keys(t.views))))
	}
	for _, from := range t.knownNodes(e.nodes) {
		if edges = t.best(edges, []*node{from}); edges == nil {
			t.b.Fail(e.span.Errorf("%s has no edge `%s`", from.name, e.name.Text))
		}
	}
	return edges
}

// best returns the edges from some nodes, or else those that they inherit.
func (t *translator) best(edges []*edge, from []*node) (found []*edge) {
	for _, e := range edges {
		if sameNodes(e.source, from) {
			return []*edge{e}
		} else if _, rest, ok := t.match(e.source, t.inputs(from)); ok && len(rest) == 0 {
			found = append(found, e)
		}
	}
	return found
}

// match finds a term for each of some nodes by name, and returns the others too.
func (t *translator) match(nodes []*node, terms []*term) (matched, rest []*term, ok bool) {
	rest = slices.Clone(terms)
	for _, n := range nodes {
		i := slices.IndexFunc(rest, func(x *term) bool { return x.node.name == n.name })
		if i < 0 {
			i = slices.IndexFunc(rest, func(x *term) bool { return t.takes(n, x.node) })
		}
		if i < 0 {
			return nil, nil, false
		}
		matched = append(matched, rest[i])
		rest = slices.Delete(rest, i, i+1)
	}
	return matched, rest, true
}

func (t *translator) arguments(e *expr, nodes []*node, terms []*term) []*term {
	matched, rest, ok := t.match(nodes, terms)
	if !ok || len(rest) > 0 {
		panic(mismatch{e.span.Errorf("`%s` begins at %s, but here it is given %s", e.span.Summary(), product(nodes), product(nodesOf(terms)))})
	}
	return matched
}

// apply evaluates an expression on terms. In a condition, value is the restricted function.
func (t *translator) apply(e *expr, inputs []*term, value *function) *function {
	defer t.nest(e)()
	f := &function{inputs: inputs}
	switch e.operator {
	case "name":
		if value != nil && e.nodes == nil && e.name.Is("value") && (t.named[e.name.Text] == nil || len(value.outputs) == 1 && value.outputs[0].node.computed) {
			return t.onInputs(e, value, inputs)
		} else if view := t.view(e); view != nil {
			return t.apply(view, inputs, nil)
		}
		edges := t.candidates(e)
		if found := t.best(edges, nodesOf(inputs)); found != nil {
			edges = found
		}
		t.applyEdge(f, e, edges[0])
	case "analytic":
		t.applyEdge(f, e, t.analyticEdge(e))
	case "id":
		f.outputs = t.arguments(e, t.knownNodes(e.nodes), inputs)
	case "tau":
		t.arguments(e, t.knownNodes(e.nodes), inputs)
	case "pi":
		f.outputs = t.projection(e, inputs)
	case "/":
		*f = *t.apply(e.parts[0], inputs, value)
		t.restrict(f, e)
	case "o":
		t.compose(f, e, value)
	case "&":
		for _, part := range e.parts {
			next := t.apply(part, inputs, value)
			if shared := slices.IndexFunc(next.applied, func(x *term) bool { return slices.Contains(f.applied, x) }); shared >= 0 {
				t.noteRewrite("grouping rule: `%s` is evaluated once in `%s`", next.applied[shared], e.span.Summary())
			}
			f.include(next)
			f.outputs = append(f.outputs, next.outputs...)
		}
	case "*":
		return t.factors(e, e.parts, inputs, value)
	case "ratio":
		t.ratio(f, e, value)
	}
	return f
}

func (t *translator) onInputs(e *expr, value *function, inputs []*term) *function {
	if !slices.Equal(inputs, value.inputs) {
		panic(mismatch{e.span.Errorf("`value` begins at %s, but here it is given %s", product(nodesOf(value.inputs)), product(nodesOf(inputs)))})
	}
	return value
}

func (t *translator) applyEdge(f *function, e *expr, edge *edge) {
	args := t.arguments(e, edge.source, f.inputs)
	x := t.intern(fmt.Sprintf("%p %v", edge, ids(args)), &term{node: edge.target, edge: edge, args: args, span: e.span})
	if f.outputs, f.applied = []*term{x}, []*term{x}; edge.query != nil {
		f.conds = []*cond{t.newCond(&cond{operator: "defined", terms: f.outputs, at: args, span: e.span})}
	}
}

func (t *translator) projection(e *expr, inputs []*term) []*term {
	matched, rest, ok := t.match(t.knownNodes(e.nodes), inputs)
	if !ok {
		panic(mismatch{e.span.Errorf("%s is no factor of %s", product(t.knownNodes(e.nodes)), product(nodesOf(inputs)))})
	}
	for _, x := range matched {
		if slices.ContainsFunc(rest, func(other *term) bool { return other.node.name == x.node.name }) {
			panic(mismatch{e.span.Errorf("%s has several factors %s", product(nodesOf(inputs)), x.node.name).Hintf("write the path to the one that you mean")})
		}
	}
	return matched
}

func (t *translator) compose(f *function, e *expr, value *function) {
	f.outputs = f.inputs
	for _, part := range slices.Backward(e.parts) {
		if part.operator == "o" {
			t.noteRewrite("associative rule: `%s` is one path, however it is bracketed", e.span.Summary())
		}
		next := t.apply(part, f.outputs, value)
		if part.operator == "&" && f.applied != nil {
			t.noteRewrite("distributive rule: `%s` becomes `%s`", e.span.Summary(), pairing(next.outputs))
		}
		f.include(next)
		f.outputs = next.outputs
	}
}

// factors gives each function of a product its share of the inputs.
func (t *translator) factors(e *expr, parts []*expr, inputs []*term, value *function) *function {
	if len(parts) == 1 {
		return t.apply(parts[0], inputs, value)
	}
	fitting := slices.DeleteFunc(t.sources(parts[0]), func(nodes []*node) bool { _, _, ok := t.match(nodes, inputs); return !ok })
	if len(fitting) == 0 {
		panic(mismatch{parts[0].span.Errorf("`%s` begins at %s, but here it is given %s", parts[0].span.Summary(), product(t.alone(parts[0]).source()), product(nodesOf(inputs)))})
	}
	try := func(nodes []*node) *function {
		own, rest, _ := t.match(nodes, inputs)
		f, others := *t.apply(parts[0], own, value), t.factors(e, parts[1:], rest, value)
		f.include(others)
		f.inputs, f.outputs = inputs, slices.Concat(f.outputs, others.outputs)
		return &f
	}
	if len(fitting) == 1 {
		return try(fitting[0])
	}
	return t.choose(e, fitting, try)
}

func (f *function) source() []*node { return nodesOf(f.inputs) }

func (t *translator) ratio(f *function, e *expr, value *function) {
	// The divisor may be a single value, or depend on only some factors of the key.
	at := f.inputs
	if sources := t.sources(e.parts[1]); len(sources) == 1 {
		if matched, _, ok := t.match(sources[0], at); ok {
			at = matched
		}
	}
	x := &term{node: &node{name: "ratio", computed: true, valueType: func() rules.Type { return rules.Float }}, span: e.span}
	for i, part := range []*function{t.apply(e.parts[0], f.inputs, value), t.apply(e.parts[1], at, value)} {
		t.requireNumber(e.parts[i].span, "ratio", part.outputs, 0)
		f.include(part)
		x.args = append(x.args, part.outputs[0])
	}
	f.outputs = []*term{t.intern(fmt.Sprint("ratio", ids(x.args)), x)}
	f.applied = union(f.applied, f.outputs)
}

func (t *translator) requireNumber(at source.Span, operation string, terms []*term, orElse rules.Type) {
	if len(terms) != 1 {
		t.b.Fail(at.Errorf("%s needs one value, but this gives %s", operation, product(nodesOf(terms))))
	}
	if found := terms[0].valueType(); found&^(rules.Number|orElse) != 0 {
		kind := found.String()
		if terms[0].node.inGraph {
			kind = "nodes"
		} else if terms[0].edge != nil && terms[0].edge.query == nil {
			kind += " (" + terms[0].edge.values().Where + ")"
		}
		panic(mismatch{at.Errorf("%s needs numbers, but the values of %s are %s", operation, terms[0].node.name, kind).Hintf("count and count_distinct take any values")})
	}
}
