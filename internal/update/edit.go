package update

import (
	"maps"
	"slices"
	"strings"

	"github.com/google/mangle/ast"
	iradix "github.com/hashicorp/go-immutable-radix/v2"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// An Edit makes a new overlay from an old one. After its first error it does nothing.
type Edit struct {
	Schema
	// Log has the rows that were really added or removed, in order.
	Log []Step
	err error

	removedNodes, setEdges []ast.Constant
}

// A Step is one row's change.
type Step struct {
	Relation
	Row   Row
	Added bool
}

// Edit begins a change of the schema's overlay.
func (s Schema) Edit() *Edit {
	if s.rows == nil {
		s.rows, s.types, s.attributes = iradix.New[change](), map[Relation][]rules.Type{}, map[string][]string{}
	}
	s.types, s.attributes = maps.Clone(s.types), maps.Clone(s.attributes)
	return &Edit{Schema: s}
}

// Fail records an error.
func (e *Edit) Fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

func (e *Edit) failf(format string, args ...any) { e.Fail(source.Errorf(format, args...)) }

func isEdges(r Relation) bool { return strings.HasSuffix(r.Name, ":edge") }

func edgesOf(typeName string) Relation { return Relation{rules.PredicateName(typeName, "edge"), 3} }

func whole(r Relation) *rules.Input {
	in := &rules.Input{Name: r.Name, Arity: r.Arity, Types: make([]rules.Type, r.Arity)}
	for c := range r.Arity {
		in.Columns = append(in.Columns, c)
	}
	return in
}

// find returns the rows that have some values from one column on.
func (e *Edit) find(r Relation, first int, values ...ast.Constant) (rows []Row) {
	for c := range e.under(key(r, first, values...)) {
		if c.added {
			rows = append(rows, c.row)
		}
	}
	if e.err != nil || !e.isStored(r) {
		return rows
	}
	stored, dict, err := e.Relation(whole(r))
	if e.Fail(err); err != nil {
		return nil
	}
	var prefix []index.Value
	for _, v := range values {
		prefix = append(prefix, constants.Intern(dict, v))
	}
	for handles := range stored.Matching(rotated(whole(r).Columns, first), prefix) {
		row := constants.Row(dict, handles)
		if _, removed := e.rows.Get(key(r, 0, row...)); !removed {
			rows = append(rows, row)
		}
	}
	return rows
}

// set adds or removes a row, unless that changes nothing.
func (e *Edit) set(r Relation, added bool, row ...ast.Constant) {
	if present := e.find(r, 0, row...) != nil; present == added || e.err != nil {
		return
	}
	e.Log = append(e.Log, Step{r, row, added})
	for _, first := range rotations(r) {
		k := key(r, first, rotated(row, first)...)
		if without, _, undone := e.rows.Delete(k); undone {
			e.rows = without
		} else {
			e.rows, _, _ = e.rows.Insert(k, change{row, added})
		}
	}
	types := append(slices.Clone(e.types[r]), make([]rules.Type, r.Arity-len(e.types[r]))...)
	for c, v := range row {
		types[c] |= rules.TypeOf(v)
	}
	e.types[r] = types
}

// fitted returns a value in the type of its column.
func (e *Edit) fitted(v ast.Constant, in rules.Column, where string) ast.Constant {
	const exact = 1 << 53
	switch of := rules.TypeOf(v); {
	case of == rules.Int && in.Type == rules.Float && -exact <= v.NumValue && v.NumValue <= exact:
		return ast.Float64(float64(v.NumValue))
	case of != 0 && in.Type != 0 && of&in.Type == 0 && in.Where != "": // where there is no file, any mixture goes
		e.failf("%s is %s, but %s holds %s", source.Clip(rules.Term{Value: v}.String(), 80), of, where, in.Type)
	}
	return v
}

var tableName = lazy.Regexp(`^[a-z][\w.]*$`)

// SetRow adds a row to a plain table, which need not exist, or removes one.
func (e *Edit) SetRow(table string, added bool, row Row) {
	r := Relation{table, len(row)}
	tables, err := e.Tables(table)
	switch e.Fail(err); {
	case !tableName().MatchString(table) || len(row) == 0:
		e.failf("a table has a name such as `road_map`, and at least one column")
	case slices.ContainsFunc(e.Graph().TypeNames(), func(t string) bool { return rules.PredicateName(t) == table }):
		e.failf("`%s` is a type of the graph, so it is changed by nodes and edges", table)
	case tables != nil && tables[0].Columns != nil && len(tables[0].Columns) != len(row):
		e.failf("this row has %s, but `%s` has %s", source.Plural(len(row), "value"), table, source.Plural(len(tables[0].Columns), "column"))
	case tables == nil && !added:
		e.failf("there is no table `%s`", table)
	case e.err == nil:
		columns, err := e.Columns(whole(r))
		e.Fail(err)
		row = slices.Clone(row)
		for c, column := range columns {
			row[c] = e.fitted(row[c], column, "that column of "+table)
		}
		e.set(r, added, row...)
	}
}

// name returns the name of an element, if its type is one that can be changed.
func (e *Edit) name(typeName, key string, isEdge bool) ast.Constant {
	switch graph := e.Graph(); {
	case isEdge && !graph.IsEdge(typeName) || !isEdge && !graph.IsNode(typeName):
		e.Fail(source.Errorf("`%s` is no %s type", typeName, map[bool]string{true: "edge", false: "node"}[isEdge]).Suggest(typeName, graph.TypeNames()))
	case graph.IsDerived(typeName) || !isEdge && !slices.Contains(graph.Stores(typeName), typeName):
		e.failf("the elements of `%s` come from a query or from its subtypes", typeName)
	case key == "":
		e.failf("a key cannot be empty")
	}
	name, _ := ast.Name(rules.ElementName(typeName, key)) // its characters are escaped
	return name
}

// setAttributes replaces those of an element, as one of some type.
func (e *Edit) setAttributes(typeName string, element ast.Constant, values map[string]ast.Constant) {
	known, err := e.Attributes(typeName)
	e.Fail(err)
	for _, name := range known {
		r := Relation{rules.PredicateName(typeName, name), 2}
		for _, row := range e.find(r, 0, element) {
			e.set(r, false, row...)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		column, err := e.Attribute(typeName, name)
		if e.Fail(err); !slices.Contains(e.attributes[typeName], name) {
			e.attributes[typeName] = append(slices.Clip(e.attributes[typeName]), name)
		}
		if rules.TypeOf(values[name]) != 0 {
			e.set(Relation{rules.PredicateName(typeName, name), 2}, true, element, e.fitted(values[name], column, typeName+"."+name))
		}
	}
}

// SetNode adds a node or replaces its attributes. With nil it removes the node.
func (e *Edit) SetNode(typeName, key string, attributes map[string]ast.Constant) {
	node := e.name(typeName, key, false)
	if attributes == nil {
		e.removedNodes = append(e.removedNodes, node)
	} else if e.err == nil {
		attributes = e.withKey(typeName, key, attributes)
	}
	for _, t := range e.Graph().Nodes {
		if e.err == nil && slices.Contains(e.Graph().Stores(t.Name), typeName) {
			e.set(Relation{rules.PredicateName(t.Name), 1}, attributes != nil, node)
			e.setAttributes(t.Name, node, attributes)
		}
	}
}

// withKey adds the key as the attribute that it is in the type's file.
func (e *Edit) withKey(typeName, key string, attributes map[string]ast.Constant) map[string]ast.Constant {
	name, _, err := e.KeyAndLabel(typeName)
	if e.Fail(err); name == "" {
		return attributes
	}
	column, err := e.Attribute(typeName, name)
	e.Fail(err)
	attributes = maps.Clone(attributes)
	maps.DeleteFunc(attributes, func(given string, _ ast.Constant) bool { return strings.EqualFold(given, name) })
	attributes[name] = constants.FromCell(key, column.Type)
	return attributes
}

// SetEdge adds an edge or replaces it. With nil it removes the edge. An end is a type and a key.
func (e *Edit) SetEdge(typeName, key string, ends [2][2]string, attributes map[string]ast.Constant) {
	edge, edges, pairs := e.name(typeName, key, true), edgesOf(typeName), Relation{rules.PredicateName(typeName), 2}
	if e.err != nil {
		return
	}
	for _, row := range e.find(edges, 0, edge) {
		e.set(edges, false, row...)
		e.set(pairs, e.find(edges, 1, row[1:]...) != nil, row[1:]...)
	}
	if attributes != nil {
		from, to := e.name(ends[0][0], ends[0][1], false), e.name(ends[1][0], ends[1][1], false)
		e.set(edges, true, edge, from, to)
		e.set(pairs, true, from, to)
		e.setEdges = append(e.setEdges, edge)
	}
	e.setAttributes(typeName, edge, attributes)
}

func (e *Edit) exists(node ast.Constant) bool {
	typeName, _ := rules.SplitElementName(node.Symbol)
	return e.find(Relation{rules.PredicateName(typeName), 1}, 0, node) != nil
}

// Finish tests what the whole edit must leave true, and returns the new overlay.
func (e *Edit) Finish() (Overlay, error) {
	for _, edge := range e.setEdges {
		typeName, _ := rules.SplitElementName(edge.Symbol)
		for _, row := range e.find(edgesOf(typeName), 0, edge) {
			e.checkEdge(typeName, row)
		}
	}
	for _, node := range e.removedNodes {
		typeName, _ := rules.SplitElementName(node.Symbol)
		for _, t := range e.Graph().Edges {
			for i, end := range []string{t.From, t.To} {
				if t.Derived || !slices.Contains(e.Graph().Stores(end), typeName) || e.exists(node) {
					continue
				}
				if rows := e.find(edgesOf(t.Name), 1+i, node); rows != nil {
					e.Fail(source.Errorf("the node %s still has the edge %s", node.Symbol, rows[0][0].Symbol).Hintf("delete its edges in the same batch"))
				}
			}
		}
	}
	return e.Overlay, e.err
}

func (e *Edit) checkEdge(typeName string, row Row) {
	graph := e.Graph()
	from, _ := rules.SplitElementName(row[1].Symbol)
	to, _ := rules.SplitElementName(row[2].Symbol)
	entry := slices.IndexFunc(graph.Edges, func(t rules.EdgeType) bool {
		return t.Name == typeName && slices.Contains(graph.Stores(t.From), from) && slices.Contains(graph.Stores(t.To), to)
	})
	switch missing := slices.IndexFunc(row[1:], func(node ast.Constant) bool { return !e.exists(node) }); {
	case entry < 0:
		e.failf("no %s edge leads from %s to %s", typeName, from, to)
	case missing >= 0:
		e.failf("the edge %s has the end %s, which is no node", row[0].Symbol, row[1+missing].Symbol)
	case graph.Edges[entry].Functional && len(e.find(Relation{rules.PredicateName(typeName), 2}, 0, row[1])) > 1:
		e.failf("%s is functional, but %s would have several targets", typeName, row[1].Symbol)
	}
}
