package contexts

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A node is a simple node. Two are the same if their names are.
type node struct {
	name       string
	inGraph    bool     // a node type of graph.yaml
	computed   bool     // the target of an analytic query or a ratio
	columns    []column // declared for it
	attributes []*edge  // of the graph, that have its name
	domain     func() string
	valueType  func() rules.Type
}

// A column is one of a plain table.
type column struct {
	table        string
	place, width int
}

// An edge is a function that a predicate holds: its arguments, then its value.
type edge struct {
	name        string
	source      []*node
	target      *node
	declaration *declaration
	columns     []column
	query       *query // of an analytic one, which leaves out the arguments that it has no value for

	values    func() rules.Column // Partial unless it is known to be total
	predicate func() string
}

// A model is a context. It reads no column before it is needed.
type model struct {
	b         *Builder
	graph     *rules.Graph
	nodes     map[string]*node
	edges     []*edge
	named     map[string][]*edge
	mentioned map[string][]int // the columns that the program is likely to need, by table
	guarded   map[string]bool  // an earlier query's guards need not be tested again
}

func newModel(b *Builder, p *parser) *model {
	m := &model{b: b, graph: b.Schema.Graph(), nodes: map[string]*node{}, named: map[string][]*edge{}, mentioned: map[string][]int{}, guarded: map[string]bool{}}
	for _, d := range p.declarations {
		m.declare(d)
	}
	for _, e := range m.graph.Edges {
		if e.Functional {
			m.addGraphEdge(e)
		}
	}
	for _, n := range m.graph.Nodes {
		m.addAttributes(n.Name)
	}
	for _, e := range m.edges {
		for _, n := range e.ends() {
			for _, c := range n.columns {
				if (b.Checks || slices.Contains(p.names, e.name)) && !slices.Contains(m.mentioned[c.table], c.place) {
					m.mentioned[c.table] = append(m.mentioned[c.table], c.place)
				}
			}
		}
	}
	return m
}

func (e *edge) ends() []*node { return append(slices.Clip(e.source), e.target) }

func (m *model) add(e *edge) {
	m.edges, m.named[e.name] = append(m.edges, e), append(m.named[e.name], e)
}

func (m *model) node(name string) *node {
	if m.nodes[name] == nil {
		n := &node{name: name, inGraph: m.graph.IsNode(name)}
		n.domain, n.valueType = sync.OnceValue(func() string { return m.domain(n) }), func() rules.Type { return m.valueType(n) }
		m.nodes[name] = n
	}
	return m.nodes[name]
}

func (m *model) knownNodes(names []source.Token) (nodes []*node) {
	for _, name := range names {
		if nodes = append(nodes, m.nodes[name.Text]); m.nodes[name.Text] == nil {
			m.b.Fail(name.Span.Errorf("unknown node `%s`", name.Text).Suggest(name.Text, slices.Collect(maps.Keys(m.nodes))))
		}
	}
	return nodes
}

func (m *model) declare(d *declaration) {
	name := rules.PredicateName(d.table.Text)
	tables, err := m.b.Schema.Tables(name)
	m.b.Check(err)
	isType := slices.ContainsFunc(m.graph.TypeNames(), func(t string) bool { return rules.PredicateName(t) == name })
	if tables == nil || isType {
		err := d.table.Span.Errorf("there is no plain table `%s`", d.table.Text).Suggest(name, m.b.Schema.Names())
		if m.graph.Nodes != nil {
			err = err.Hintf("the columns of graph.yaml's types are edges already; to use such a file as a table too, list it under `tables:`")
		}
		m.b.Fail(err)
	}
	if len(d.columns) != len(d.nodes) {
		m.b.Fail(d.span.Errorf("this edge has %s, and needs a column for each", source.Plural(len(d.nodes), "node")))
	}
	e, known := &edge{name: d.name.Text, declaration: d}, tables[0].Columns
	for i, written := range d.columns {
		matches := func(name string) bool { return strings.EqualFold(name, written.Text) }
		c, n := column{name, slices.IndexFunc(known, matches), len(known)}, m.node(d.nodes[i].Text)
		if c.place < 0 {
			m.b.Fail(written.Span.Errorf("%s has no column `%s`", tables[0].Where, written.Text).Suggest(written.Text, known))
		} else if slices.ContainsFunc(known[c.place+1:], matches) {
			m.b.Fail(written.Span.Errorf("%s has several columns `%s`", tables[0].Where, written.Text).Hintf("name them with `columns:` in graph.yaml"))
		}
		if e.columns, e.source = append(e.columns, c), append(e.source, n); !slices.Contains(n.columns, c) {
			n.columns = append(n.columns, c)
		}
	}
	e.source, e.target = e.source[:len(d.nodes)-1], e.source[len(d.nodes)-1]
	for _, other := range m.named[e.name] {
		if sameNodes(other.source, e.source) {
			m.b.Fail(d.name.Span.Errorf("%s has an edge `%s` already", product(e.source), e.name))
		}
	}
	e.values = func() rules.Column {
		values := m.survey(e.columns[len(e.source)])
		key := e.source[0]
		values.Type = e.target.valueType()
		values.Partial = values.Partial || values.Blank || len(e.source) > 1 || len(key.columns) > 1 || key.attributes != nil || key.inGraph
		return values
	}
	e.predicate = sync.OnceValue(func() string { return m.readEdge(e) })
	m.add(e)
}

func (m *model) isHidden(name, from string) bool {
	return slices.ContainsFunc(m.named[name], func(e *edge) bool { return len(e.source) == 1 && m.takes(e.source[0], m.node(from)) })
}

// takes reports whether an edge from one node applies to the values of another.
func (m *model) takes(wanted, given *node) bool {
	return wanted.name == given.name || wanted.inGraph && given.inGraph && m.graph.Within(given.name, wanted.name)
}

func (m *model) addGraphEdge(of rules.EdgeType) {
	if m.isHidden(of.Name, of.From) {
		return
	}
	x, y := Var("X"), Var("Y")
	e := &edge{name: of.Name, source: []*node{m.node(of.From)}, target: m.node(of.To)}
	e.values = func() rules.Column { return rules.Column{Type: rules.Name, Partial: true} }
	e.predicate = func() string {
		all := ast.NewAtom(rules.PredicateName(of.Name), x, y)
		if !slices.ContainsFunc(m.graph.Edges, func(other rules.EdgeType) bool { return other.Name == of.Name && other != of }) {
			return all.Predicate.Symbol
		}
		return m.b.Helper("entry", "The "+of.Name+" edges from "+of.From+".", all.Args, Body(all, ast.NewAtom(e.source[0].domain(), x), ast.NewAtom(e.target.domain(), y)))
	}
	m.add(e)
}

func (m *model) addAttributes(typeName string) {
	names, err := m.b.Schema.Attributes(typeName)
	from := m.node(typeName)
	if m.graph.IsDerived(typeName) && err != nil {
		return // it may be derived from this very program; using it reports the cycle
	}
	m.b.Check(err)
	for _, name := range names {
		if slices.ContainsFunc(m.named[name], func(e *edge) bool { return m.takes(e.source[0], from) && !slices.Contains(e.target.attributes, e) }) {
			continue
		}
		// Attributes of one name have one target, so that they can be compared.
		e := &edge{name: name, source: []*node{from}, target: m.node(name)}
		if e.target.inGraph {
			e.target = m.node(typeName + "." + name)
		}
		e.values = func() rules.Column { return m.b.Attribute(typeName, source.Token{Text: name}).Column }
		e.predicate = func() string { return rules.PredicateName(typeName, name) }
		e.target.attributes = append(e.target.attributes, e)
		m.add(e)
	}
}

func sameNodes(a, b []*node) bool {
	names := func(nodes []*node) (sorted []string) {
		for _, n := range nodes {
			sorted = append(sorted, n.name)
		}
		slices.Sort(sorted)
		return sorted
	}
	return slices.Equal(names(a), names(b))
}

// product names a node for messages.
func product(factors []*node) string {
	var names []string
	for _, n := range factors {
		names = append(names, n.name)
	}
	return cmp.Or(strings.Join(names, " * "), "the terminal node")
}
