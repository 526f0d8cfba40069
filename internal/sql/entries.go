package sql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// Entries writes the queries that make the inputs of a layout. The nodes or edges of an entry
// are one table: its cells, then for a node its name, and for an edge those of its ends and its own.
type Entries struct {
	*Writer
	*load.Layout
	// From has the quoted name of each entry's rows. Those that were sent have the cells as columns.
	From map[*load.Entry]Table
	// Checked keeps the edges with unknown ends, for the [Integrity] to find.
	Checked bool

	tables map[*load.Entry]Table
}

// CellSorts returns those of an entry's cells.
func CellSorts(e *load.Entry) (sorts []static.Sort) {
	for _, c := range e.Cells {
		sorts = append(sorts, static.OfColumn(c.Column))
	}
	if e.Cells == nil {
		return []static.Sort{{Kinds: static.Text}}
	}
	return sorts
}

func (d *Dialect) namePrefix(typeName string) string {
	return d.Literal(rules.ElementName(typeName, ""))
}

// cells returns an entry's cells, as expressions over its rows.
func (n *Entries) cells(e *load.Entry) (row []string) {
	if e.Place == nil {
		row = slices.Clone(n.From[e].Columns)
	}
	for i := len(row); i < len(e.Cells); i++ {
		row = append(row, n.cell(e.Cells[i]))
	}
	return row
}

// number returns the key of an edge without a column for it. A table's rows have no order but that of their values.
func (n *Entries) number(e *load.Entry) string {
	var order []string
	for _, c := range e.Order {
		order = append(order, fmt.Sprintf(n.byBytes, n.cast(n.quote(c.Name), Text)))
	}
	number := "ROW_NUMBER() OVER (ORDER BY " + list(order) + ")"
	if e.Place == nil {
		number = n.From[e].Columns[load.KeyCell]
	}
	for _, earlier := range e.Earlier {
		number += " + (SELECT COUNT(*) FROM " + n.From[earlier].Name + ")"
	}
	return n.cast(number, Text)
}

func (n *Entries) name(e *load.Entry, key string, cell int) string {
	if !e.Numbered && (e.Cells == nil || e.Cells[cell].Type != rules.Int) {
		key = fmt.Sprintf(n.percentEncoded, key)
	}
	return n.namePrefix(e.Type) + " || " + key
}

// isNamed reports whether some input needs the names of an entry's edges.
func (n *Entries) isNamed(e *load.Entry) bool {
	for _, parts := range n.Inputs {
		if slices.ContainsFunc(parts, func(s load.Selection) bool { return s.Entry == e && slices.Contains(s.Cells, load.KeyCell) }) {
			return true
		}
	}
	return false
}

// Define returns the definition of an entry's nodes or edges, or nil if no table is needed.
func (n *Entries) Define(e *load.Entry) *Definition {
	defer locate(e.Origin)
	if e.Type == "" || e.Edge != nil && e.From == nil {
		return nil
	}
	words, sorts := []string{"key"}, CellSorts(e)
	if e.Edge != nil {
		words = []string{"source_key", "target_key", "key"}
	}
	for _, c := range e.Cells[min(len(words), len(e.Cells)):] {
		words = append(words, c.Name)
	}
	cells, isName := columnsOf("r", len(sorts)), static.Sort{Kinds: static.Name}
	var d Definition
	if e.Edge == nil {
		d.Table = n.NewTable(e.Type+"_nodes", append(words, "node"), append(sorts, isName))
		d.Query = query{columns: append(cells, n.name(e, cells[0], 0)), from: []string{nested(n.nodeRows(e), "r")},
			where: []string{map[bool]string{true: cells[0] + " IS NOT NULL"}[e.Skip]}}.String()
	} else {
		d.Table, d.Query = n.NewTable(e.Type+"_edges", append(words, "source", "target", "edge"), append(sorts, isName, isName, isName)), n.edges(e, cells)
	}
	if n.tables == nil {
		n.tables = map[*load.Entry]Table{}
	}
	n.tables[e] = d.Table
	return &d
}

func (n *Entries) nodeRows(e *load.Entry) string {
	if e.Cells != nil {
		return query{columns: numbered(n.cells(e)), from: []string{n.From[e].Name}}.String()
	}
	var ends []string
	for _, edges := range e.EndsOf {
		cells := n.cells(edges)
		for side, typeName := range []string{edges.Edge.From, edges.Edge.To} {
			if typeName == e.Type {
				ends = append(ends, query{distinct: true, columns: numbered(cells[side : side+1]), from: []string{n.From[edges].Name},
					where: []string{cells[0] + " IS NOT NULL", cells[1] + " IS NOT NULL"}}.String())
			}
		}
	}
	if ends == nil {
		return n.Empty([]Form{Text})
	}
	return strings.Join(ends, "\nUNION\n")
}

// keyed returns a table of the keys and nodes of some entries, with an alias.
func (n *Entries) keyed(entries []*load.Entry, alias string) (from, key, node string) {
	var parts []string
	for _, e := range entries {
		t := n.tables[e]
		if from, key, node = t.Name+" AS "+alias, t.as(alias)[0], t.as(alias)[len(t.Columns)-1]; len(entries) == 1 {
			return from, key, node
		}
		parts = append(parts, query{columns: numbered([]string{key, node}), from: []string{from}}.String())
	}
	return nested(strings.Join(parts, "\nUNION ALL\n"), alias), alias + ".c1", alias + ".c2"
}

func (n *Entries) edges(e *load.Entry, cells []string) string {
	row, name, join := n.cells(e), n.null(Text), "\nJOIN "
	if e.Numbered {
		row[load.KeyCell] = "''"
	}
	if n.isNamed(e) {
		if name = n.name(e, cells[load.KeyCell], load.KeyCell); e.Numbered {
			row[load.KeyCell] = n.number(e)
		}
	}
	if n.Checked && !e.Skip {
		join = "\nLEFT JOIN "
	}
	q := query{columns: cells, from: []string{nested(query{columns: numbered(row), from: []string{n.From[e].Name}}.String(), "r")}}
	for side, entries := range [][]*load.Entry{e.From, e.To} {
		from, key, node := n.keyed(entries, []string{"s", "t"}[side])
		q.from[0], q.columns = q.from[0]+join+from+" ON "+key+" = "+cells[side], append(q.columns, node)
	}
	if q.columns = append(q.columns, name); e.Skip && !e.Numbered {
		q.where = []string{cells[load.KeyCell] + " IS NOT NULL"}
	}
	return q.String()
}

// Input returns the query for the rows of a predicate that is one of the layout's inputs.
func (n *Entries) Input(p *rules.Predicate) string {
	var parts []string
	selections := n.Inputs[p.Input.Key()]
	for _, s := range selections {
		parts = append(parts, n.selection(s, n.forms(p), len(selections) == 1))
	}
	if parts == nil {
		return n.Empty(n.forms(p))
	}
	return strings.Join(parts, "\nUNION\n")
}

func (n *Entries) selection(s load.Selection, forms []Form, alone bool) string {
	e := s.Entry
	defer locate(e.Origin)
	t, isElement := n.tables[e]
	var values []value
	for c, sort := range CellSorts(e) {
		if isElement {
			values = append(values, newValue(t.Columns[c], sort))
		} else {
			values = append(values, newValue(n.cells(e)[c], sort))
		}
	}
	keys := map[bool]int{true: 3, false: 1}[e.Edge != nil]
	for c := 0; isElement && c < keys; c++ {
		values[c] = newValue(t.Columns[len(values)+c], static.Sort{Kinds: static.Name})
	}
	q := query{from: []string{t.Name}, distinct: alone && !slices.Contains(s.Cells, keys-1)}
	if !isElement {
		q.from[0], q.where = n.From[e].Name, []string{n.isNoBlankRow(e)}
		q.distinct = !slices.ContainsFunc(e.Cells, func(c load.Cell) bool { return c.Column.Unique })
	} else if s.Attribute != 0 {
		q.where = []string{values[s.Attribute].test(^static.Missing)}
	}
	for i, c := range s.Cells {
		q.columns = append(q.columns, n.to(values[c], forms[i]))
	}
	return q.String()
}

// isNoBlankRow leaves out the rows with only empty cells, as is done for a file.
func (n *Entries) isNoBlankRow(e *load.Entry) string {
	if slices.ContainsFunc(e.Cells, func(c load.Cell) bool { return !c.Column.Partial && !c.Column.Blank }) {
		return always
	}
	var filled []string
	for _, c := range e.Order {
		filled = append(filled, n.cast(n.quote(c.Name), Text)+" <> ''")
	}
	return or(filled...)
}

// An Integrity is a query for a key that breaks a rule of graphs. Its message has a %s for that.
type Integrity struct {
	Query, Message string
	// Skippable tells that `invalid: skip` can leave such a row out.
	Skippable bool
}

// Integrity returns what must be tested of an entry that has been defined, with those before it.
func (n *Entries) Integrity(e *load.Entry) (tests []Integrity) {
	t, typeName := n.tables[e], strings.ReplaceAll(e.Type, "%", "%%")
	add := func(q query, skippable bool, message string) {
		if !skippable || !e.Skip {
			tests = append(tests, Integrity{q.String() + "\nLIMIT 1", message, skippable})
		}
	}
	lacking := func(key, column int, message string) {
		add(query{columns: []string{coalesce(t.Columns[key], "''")}, from: []string{t.Name}, where: []string{t.Columns[column] + " IS NULL"}}, true, message)
	}
	// several finds a key with several rows, or with several values, among the entries of the type so far.
	several := func(key, value int, message string) {
		var parts []string
		for _, part := range append(slices.Clip(e.Earlier), e) {
			if own := n.tables[part]; value < 0 && !part.Numbered {
				parts = append(parts, query{columns: numbered(own.Columns[key : key+1]), from: []string{own.Name}}.String())
			} else if value >= 0 && part.Edge.Functional {
				parts = append(parts, query{columns: numbered([]string{own.Columns[key], own.Columns[len(part.Cells)], own.Columns[len(part.Cells)+value]}), from: []string{own.Name}}.String())
			}
		}
		q := query{columns: []string{"MIN(c1)"}, from: []string{nested(strings.Join(parts, "\nUNION ALL\n"), "r")}, groupBy: "c1", having: "COUNT(*) > 1"}
		if value >= 0 {
			q.groupBy, q.having = "c2", "COUNT(DISTINCT c3) > 1"
		}
		add(q, false, message)
	}
	if e.Edge == nil && e.Place != nil {
		lacking(0, 0, "the key of a "+typeName+" node is missing%.0s")
		several(0, -1, "the "+typeName+" key `%s` is repeated")
	}
	for side := 0; e.Edge != nil && side < 2; side++ {
		role, ends := []string{"source", "target"}[side], [][]*load.Entry{e.From, e.To}[side]
		lacking(side, side, "the "+role+" of an edge is missing%.0s")
		lacking(side, len(e.Cells)+side, "the "+role+" `%s` is no "+strings.ReplaceAll([]string{e.Edge.From, e.Edge.To}[side], "%", "%%")+" node")
		if len(ends) > 1 {
			add(query{columns: t.Columns[side : side+1], from: []string{t.Name}, groupBy: t.Columns[side], having: "COUNT(DISTINCT " + t.Columns[len(e.Cells)+side] + ") > 1"},
				false, "the "+role+" `%s` is the key of nodes of two types")
		}
	}
	if e.Edge != nil && !e.Numbered {
		lacking(load.KeyCell, load.KeyCell, "the key of a "+typeName+" edge is missing%.0s")
		several(load.KeyCell, -1, "the "+typeName+" key `%s` is repeated")
	}
	if e.Edge != nil && e.Edge.Functional {
		several(load.SourceCell, load.TargetCell, typeName+" is functional, but `%s` has several targets")
	}
	return tests
}
