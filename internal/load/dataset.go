package load

import (
	"context"
	"maps"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// A Dataset is a data folder as text, which can be changed and written.
type Dataset struct {
	Graph  *rules.Graph
	Tables []*Table
}

// A Table is a plain table, or one entry of a node or edge type.
type Table struct {
	Name    string
	File    string // that it was read from
	Node    *rules.NodeType
	Edge    *rules.EdgeType
	Query   *Derivation // in place of the rest
	Columns []string    // nil for a node type without a file
	Types   []rules.Type
	Rows    [][]string // an empty cell is missing
	// The places of some columns, or -1. An edge without a key column has its number.
	Key, Label, Source, Target int

	decimalComma bool
	missing      []string // for the missing texts of a plain table, where "" is a text
}

// Dataset reads the whole folder. It leaves out an edge list that is not one.
func (s *Session) Dataset() (*Dataset, error) {
	if err := s.takeTurn(); err != nil {
		return nil, err
	}
	d := &Dataset{Graph: &s.graph}
	add := func(t *Table, sh *sheet, ids []index.Value, err error) error {
		if d.Tables = append(d.Tables, t); err != nil || sh == nil {
			return err
		}
		return s.fill(t, sh, ids)
	}
	for i, n := range s.graph.Nodes {
		if t := s.nodes[n.Name]; !n.Derived {
			err := s.loadNodes(t)
			if err := add(&Table{Name: n.Name, Node: &s.graph.Nodes[i]}, t.sheet, t.ids, err); err != nil {
				return nil, err
			}
		}
	}
	for _, name := range s.graph.TypeNames() {
		for i := 0; s.edges[name] != nil && i < len(s.edges[name].parts); i++ {
			part, err := s.edges[name].parts[i], s.loadEdges(s.edges[name])
			if err := add(&Table{Name: name, Edge: &part.EdgeType}, part.sheet, part.sources, err); err != nil {
				return nil, err
			}
			if t := d.Tables[len(d.Tables)-1]; t.Key < 0 {
				s.number(t, part)
			}
		}
	}
	for i, entry := range s.derivations {
		t := &Table{Name: entry.Type, Edge: entry.Edge, Query: &s.derivations[i]}
		if d.Tables = append(d.Tables, t); t.Edge == nil {
			t.Node = &rules.NodeType{Name: t.Name}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.tables)) {
		_, err := s.Tables(name)
		if err = add(&Table{Name: name}, s.tables[name][0], nil, err); err != nil && s.tables[name][0].form != edgeList {
			return nil, err
		} else if err != nil {
			d.Tables = d.Tables[:len(d.Tables)-1]
		}
	}
	return d, context.Cause(s.ctx)
}

// fill copies the cells as they are spelt, but for the rows whose id is 0.
func (s *Session) fill(t *Table, sh *sheet, ids []index.Value) error {
	if sh.place != nil {
		return sh.needsBackend()
	} else if err := s.open(sh); err != nil {
		return err
	}
	isPlain, wants := t.Node == nil && t.Edge == nil, sh.wantAll()
	for c := range sh.names {
		wants[c].emptyText, wants = isPlain, append(wants, want{column: c, key: true})
	}
	columns, err := s.read(sh, wants...)
	if err != nil {
		return err
	}
	place := func(name setting, otherwise int) int {
		if c, err := sh.column(name); name.text != "" && err == nil {
			return c
		}
		return otherwise
	}
	t.File, t.Columns, t.decimalComma = sh.file, append([]string{}, sh.names...), sh.decimalComma
	if t.Key, t.Label, t.Source, t.Target = place(sh.key, -1), place(sh.label, -1), -1, -1; t.Edge != nil {
		t.Source, t.Target = place(sh.source, 0), place(sh.target, 1)
	} else if t.Node != nil {
		t.Key = max(t.Key, 0)
	}
	for c := range sh.names {
		t.Types = append(t.Types, columns[c].Type)
	}
	for row := 0; len(columns) > 0 && row < len(columns[0].values); row++ {
		cells := make([]string, len(sh.names))
		for c := range cells {
			if spelt := columns[len(cells)+c].values[row]; spelt != index.Missing {
				cells[c] = s.keyText(spelt)
			} else if isPlain && t.Types[c] == rules.Text && columns[c].values[row] == index.Missing {
				cells[c], t.missing = sh.missing[0], sh.missing[:1]
			}
		}
		if isPlain || ids[row] != 0 {
			t.Rows = append(t.Rows, cells)
		}
	}
	return nil
}

// number gives edges their numbers as a last cell. Files have that cell only where
// counting the rows would give other numbers.
func (s *Session) number(t *Table, part *edgePart) {
	for row, key := range slices.DeleteFunc(slices.Clone(part.keys), func(key index.Value) bool { return key == 0 }) {
		t.Rows[row] = append(t.Rows[row], s.keyText(key))
	}
}

// KeyOf returns the key of a row of nodes or edges.
func (t *Table) KeyOf(row []string) string {
	if t.Key >= 0 {
		return row[t.Key]
	}
	return row[len(row)-1]
}

// Filtered returns the rows that pass, without the edges that lose an end.
func (d *Dataset) Filtered(keep func(t *Table, row int) bool) *Dataset {
	out, nodes := &Dataset{Graph: d.Graph}, map[[2]string]bool{}
	for _, t := range d.Tables {
		kept := *t
		kept.Rows, out.Tables = nil, append(out.Tables, &kept)
		for i, row := range t.Rows {
			if keep(t, i) {
				kept.Rows, nodes[[2]string{t.Name, t.keyIfNode(row)}] = append(kept.Rows, row), t.Node != nil
			}
		}
	}
	for _, t := range out.Tables {
		if t.Edge == nil {
			continue
		}
		exists := func(typeName string) func(string) bool {
			stores := d.Graph.Stores(typeName)
			implied := slices.ContainsFunc(d.Tables, func(n *Table) bool {
				return n.Name == typeName && n.Columns == nil && slices.Contains(stores, typeName)
			})
			return func(key string) bool {
				return implied || slices.ContainsFunc(stores, func(store string) bool { return nodes[[2]string{store, key}] })
			}
		}
		isSource, isTarget := exists(t.Edge.From), exists(t.Edge.To)
		t.Rows = slices.DeleteFunc(t.Rows, func(row []string) bool { return !isSource(row[t.Source]) || !isTarget(row[t.Target]) })
	}
	return out
}

func (t *Table) keyIfNode(row []string) string {
	if t.Node == nil {
		return ""
	}
	return row[t.Key]
}

// Subgraph returns some nodes and edges, given by type and key, and the ends of these edges.
func (d *Dataset) Subgraph(wanted map[[2]string]bool) *Dataset {
	isWanted := func(t *Table, row []string) bool { return wanted[[2]string{t.Name, t.KeyOf(row)}] }
	want := func(typeName, key string) {
		for _, store := range d.Graph.Stores(typeName) {
			wanted[[2]string{store, key}] = true
		}
	}
	graph := &Dataset{Graph: d.Graph}
	for _, t := range d.Tables {
		for _, row := range t.Rows {
			if t.Edge != nil && isWanted(t, row) {
				want(t.Edge.From, row[t.Source])
				want(t.Edge.To, row[t.Target])
			}
		}
	}
	for _, t := range d.Tables {
		if t.Node != nil && t.Columns == nil && t.Node.Stored {
			// Without a file, the nodes that have no edge would be lost.
			t = &Table{Name: t.Name, Node: t.Node, Columns: []string{"key"}, Types: []rules.Type{rules.Text}, Label: -1, Source: -1, Target: -1}
			for element := range wanted {
				if element[0] == t.Name {
					t.Rows = append(t.Rows, []string{element[1]})
				}
			}
			slices.SortFunc(t.Rows, slices.Compare)
		}
		if t.Node != nil || t.Edge != nil {
			graph.Tables = append(graph.Tables, t)
		}
	}
	return graph.Filtered(func(t *Table, row int) bool { return isWanted(t, t.Rows[row]) })
}
