package contexts

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// survey describes a column. It asks for the table's other columns too, so that the
// file is parsed once.
func (m *model) survey(c column) rules.Column {
	places := union([]int{c.place}, m.mentioned[c.table])
	found, err := m.b.Schema.Survey(&rules.Input{Name: c.table, Arity: c.width, Columns: places, Types: make([]rules.Type, len(places))})
	m.b.Check(err)
	return found[0]
}

func (m *model) valueType(n *node) rules.Type {
	if n.inGraph {
		return rules.Name
	}
	var all rules.Column
	add := func(c rules.Column) {
		if !all.Type.Comparable(c.Type) {
			m.b.Fail(m.b.Origin.Errorf("the values of %s are %s in %s, but %s in %s", n.name, all.Type, all.Where, c.Type, c.Where).
				Hintf("give them one type, with `types:` in graph.yaml"))
		}
		if c.Type != 0 {
			all.Type, all.Where = all.Type|c.Type, c.Where
		}
	}
	for _, c := range n.columns {
		add(m.survey(c))
	}
	for _, e := range n.attributes {
		add(e.values())
	}
	if all.Type == rules.Number {
		return rules.Float
	}
	return all.Type
}

// rows returns the premises that read the values of some nodes from a table's row.
// An empty cell is no value.
func (m *model) rows(columns []column, nodes []*node) (values []ast.BaseTerm, body []ast.Term) {
	names, cells := Names{}, slices.Repeat(Terms(Any), columns[0].width)
	for i, c := range columns {
		if cells[c.place] == Any {
			cells[c.place] = names.Fresh(nodes[i].name)
		}
		value, found := cells[c.place], m.survey(c)
		if found.Blank {
			body = append(body, Ne(value, ast.String("")))
		}
		if found.Partial {
			body = append(body, Ne(value, Missing))
		}
		if nodes[i].inGraph {
			value = names.Fresh(nodes[i].name, "node")
			body = append(body, ast.NewAtom(m.keyOf(nodes[i], found).Predicate, value, cells[c.place]))
		} else if found.Type != 0 && found.Type != nodes[i].valueType() {
			value = names.Fresh(nodes[i].name, "float")
			body = append(body, Eq(value, Fn("fn:float:plus", cells[c.place], ast.Float64(0))))
		}
		values = append(values, value)
	}
	return values, append(Body(ast.NewAtom(columns[0].table, cells...)), body...)
}

// keyOf returns the attribute by which a table's column names the nodes of a graph.
func (m *model) keyOf(n *node, in rules.Column) *Attribute {
	name := m.graph.Nodes[slices.IndexFunc(m.graph.Nodes, func(t rules.NodeType) bool { return t.Name == n.name })].Key
	if all, _ := m.b.Schema.Attributes(n.name); name == "" && all != nil {
		name = all[0]
	}
	key, ok := m.b.FindAttribute(n.name, name)
	if !ok || key.Partial && !key.Assumed || key.Type != 0 && in.Type != 0 && key.Type != in.Type {
		m.b.Fail(m.b.Origin.Errorf("%s cannot name %s nodes, which have no key column of its type", in.Where, n.name).
			Hintf("add the table to graph.yaml as a functional edge, or call the node something else"))
	}
	return key
}

func (m *model) domain(n *node) string {
	if n.inGraph {
		return rules.PredicateName(n.name)
	}
	n.valueType()
	var bodies [][]ast.Term
	v := Var("V")
	for _, c := range n.columns {
		values, body := m.rows([]column{c}, []*node{n})
		bodies = append(bodies, append(body, Eq(v, values[0])))
	}
	for _, e := range n.attributes {
		bodies = append(bodies, Body(ast.NewAtom(e.predicate(), Any, v)))
	}
	return m.b.Helper(rules.PredicateName(n.name)+"_values", "The node "+n.name+".", Terms(v), bodies...)
}

// readEdge writes the rule of a declared edge, and the guards that it is a function.
func (m *model) readEdge(e *edge) string {
	outer := m.b.Origin
	defer func() { m.b.Origin = outer }()
	m.b.Origin = e.declaration.span
	values, body := m.rows(e.columns, e.ends())
	head := ast.NewAtom(m.b.Helper(rules.PredicateName(e.name), e.declaration.span.Summary(), values, body), values...)
	unique := false
	for i, n := range e.ends() {
		found := m.survey(e.columns[i])
		if unique = unique || i < len(e.source) && found.Unique; n.inGraph {
			cells, present := m.rows(e.columns[i:i+1], []*node{{name: n.name, valueType: func() rules.Type { return found.Type }}})
			m.guard("no_node", cells, append(present, Not(ast.NewAtom(m.keyOf(n, found).Predicate, Any, cells[0]))),
				Guard{Message: found.Where + " has values that are no " + n.name + " node", Hint: "mend the table"})
		} else if i < len(e.source) && (found.Blank || found.Partial) && !found.Assumed {
			m.b.Notes = append(m.b.Notes, found.Where+" has empty cells; those rows are no part of the edge "+e.name)
		}
	}
	if !unique {
		m.guardSingleValue(Body(head), values[:len(e.source)], values[len(e.source)], Guard{
			Message: "the edge `" + e.name + "` is no function; these arguments have two values",
			Hint:    "mend the table, or make the source a product of more nodes"})
	}
	return head.Predicate.Symbol
}

// isStraight reports whether an edge is two whole columns, the first a key. Such
// edges of one table can be read together, without a join.
func (m *model) isStraight(e *edge) bool {
	if len(e.columns) != 2 || e.columns[0] == e.columns[1] || !m.survey(e.columns[0]).Unique {
		return false
	}
	_, body := m.rows(e.columns, e.ends())
	return len(body) == 1
}

// guard asks that a body have no solution.
func (m *model) guard(word string, witness []ast.BaseTerm, body []ast.Term, g Guard) {
	g.Empty = &ast.PredicateSym{Symbol: m.b.Helper(word, source.Clip(g.Message, 200)+".", witness, body), Arity: len(witness)}
	if g.Origin = m.b.Origin; !m.guarded[g.Empty.Symbol] {
		m.guarded[g.Empty.Symbol], m.b.Guards = true, append(m.b.Guards, g)
	}
}

// guardSingleValue asks that a body's solutions have one value for each key. It
// compares the least with the greatest, since all pairs could be very many.
func (m *model) guardSingleValue(body []ast.Term, key []ast.BaseTerm, value ast.BaseTerm, g Guard) {
	names := NamesIn(body...)
	least, greatest := names.Fresh("least"), names.Fresh("greatest")
	extremes := ast.NewAtom(m.b.Fresh("extremes"), append(slices.Clip(key), least, greatest)...)
	m.b.Comment("The least and the greatest value for each argument.")
	m.b.Reduce(extremes, body, key, Let{Result: least, Call: Fn("fn:min", value)}, Let{Result: greatest, Call: Fn("fn:max", value)})
	m.guard("two_values", extremes.Args, Body(extremes, Ne(least, greatest)), g)
}
