package gramlog

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// derivedValues are the attributes of a derived type's elements.
type derivedValues struct {
	dict   *index.Dict
	names  []string
	label  string
	values map[string][]index.Value // by the element's name; 0 where one is missing
	ends   map[string][2]string     // of edges
}

// derivedValues evaluates a type's label or, if all, its elements with their attributes. If
// some names are given, it leaves out the other elements.
func (db *DB) derivedValues(ctx context.Context, typeName string, all bool, names []string, options Options) (d derivedValues, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	s, err := db.session(ctx, options)
	if err != nil {
		return d, err
	}
	if d.label, err = s.Label(typeName); all && err == nil {
		d.names, err = s.Attributes(typeName)
	} else if d.label != "" {
		d.names = []string{d.label}
	}
	isEdge, text := s.Graph().IsEdge(typeName), ""
	if s.End(); err != nil || d.names == nil && !all {
		return d, err
	}
	end := ".\n"
	if names != nil {
		text, end = "wanted_("+strings.Join(names, "). wanted_(")+").\n", ", wanted_(E).\n"
	}
	for c, name := range d.names {
		text += fmt.Sprintf("attribute_%d_(E, V) :- %s(E, V)%s", c, rules.PredicateName(typeName, name), end)
	}
	if isEdge {
		text += "elements_(E, X, Y) :- " + rules.PredicateName(typeName, "edge") + "(E, X, Y)" + end
	} else {
		text += "elements_(E) :- " + rules.PredicateName(typeName) + "(E)" + end
	}
	options.Params, options.Limit, options.Notify, options.CountOnly = nil, 0, nil, false
	result, err := db.Run(ctx, Program{Language: Rules, Text: text}, options)
	if err != nil {
		return d, err
	}
	d.dict, d.values, d.ends = result.Answers[0].elements.dict, map[string][]index.Value{}, map[string][2]string{}
	for row := range result.Answers[len(d.names)].rows.Rows() {
		if d.values[d.dict.TextOf(row[0])] = make([]index.Value, len(d.names)); isEdge {
			d.ends[d.dict.TextOf(row[0])] = [2]string{d.dict.TextOf(row[1]), d.dict.TextOf(row[2])}
		}
	}
	for c := range d.names {
		for row := range result.Answers[c].rows.Rows() {
			d.values[d.dict.TextOf(row[0])][c] = row[1]
		}
	}
	return d, nil
}

// Export writes a new data folder, in which the derived types have files. If only is
// not nil, it has just the nodes and edges in that result, and the ends of these edges.
// The folder appears whole or not at all, and must not exist before.
func (db *DB) Export(ctx context.Context, dir string, only *Result, options Options) (err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	if _, err := os.Lstat(dir); err == nil {
		return source.Errorf("%s exists already", dir).Hintf("export never overwrites; name a new folder")
	}
	data, err := db.dataset(ctx, options)
	if err == nil && only != nil {
		data, err = touched(ctx, data, only)
	}
	if err != nil {
		return err
	}
	return load.WriteFolder(ctx, filepath.Clean(dir), data.Files(false))
}

// dataset returns the whole folder, with the derived types evaluated.
func (db *DB) dataset(ctx context.Context, options Options) (*load.Dataset, error) {
	s, err := db.session(ctx, options)
	if err != nil {
		return nil, err
	}
	data, err := s.Dataset()
	for _, name := range s.Names() {
		isKnown := func(t *load.Table) bool { return strings.HasPrefix(name+":", rules.PredicateName(t.Name)+":") }
		if tables, _ := s.Tables(name); err == nil && tables != nil && db.overlay.Touches(name) && !slices.ContainsFunc(data.Tables, isKnown) {
			data.Tables = append(data.Tables, &load.Table{Name: name, Columns: tables[0].Columns, Key: -1, Label: -1, Source: -1, Target: -1})
		}
	}
	s.End()
	written := map[string]bool{}
	for i := 0; err == nil && i < len(data.Tables); i++ {
		switch t := data.Tables[i]; {
		case t.Query == nil && !db.overlay.Touches(t.Name), t.Node != nil && t.Query == nil && !t.Node.Stored:
		case t.Node == nil && t.Edge == nil:
			err = db.refill(ctx, t, options)
		default:
			var d derivedValues
			if d, err = db.derivedValues(ctx, t.Name, true, nil, options); err == nil {
				d.fill(t, data.Graph, written)
			}
		}
	}
	return data, err
}

// refill gives a plain table the rows that it has now.
func (db *DB) refill(ctx context.Context, t *load.Table, options Options) error {
	result, err := db.Run(ctx, Program{Language: Rules, Query: t.Name}, Options{Jobs: options.Jobs})
	if err != nil {
		return err
	}
	a := result.Answers[0]
	t.Rows, t.Columns, t.Types = nil, a.columns, make([]rules.Type, len(a.columns))
	for values := range a.sortedRows(ctx) {
		t.Rows = append(t.Rows, cellsOf(a.elements.dict, values, t.Types))
	}
	widen(t.Types)
	return context.Cause(ctx)
}

// cellsOf spells a row, and adds its types to those of its columns.
func cellsOf(d *index.Dict, values []index.Value, types []rules.Type) []string {
	row := make([]string, len(values))
	for c, v := range values {
		if v != 0 && v != index.Missing {
			var of rules.Type
			row[c], of = cellOf(d, v)
			types[c] |= of
		}
	}
	return row
}

// widen gives each column one type that holds all its values.
func widen(types []rules.Type) {
	for c, of := range types {
		if of == rules.Number {
			types[c] = rules.Float
		} else if of&(of-1) != 0 {
			types[c] = rules.Text
		}
	}
}

// fill gives a table the elements that fit its ends and that no other has taken.
func (d derivedValues) fill(t *load.Table, graph *rules.Graph, taken map[string]bool) {
	t.Query, t.Rows, t.Columns, t.Types = nil, nil, slices.Clone(d.names), make([]rules.Type, len(d.names))
	t.Label = slices.Index(d.names, d.label)
	for _, name := range slices.Sorted(maps.Keys(d.values)) {
		from, start := rules.SplitElementName("/" + strings.TrimPrefix(d.ends[name][0], "/"))
		to, end := rules.SplitElementName("/" + strings.TrimPrefix(d.ends[name][1], "/"))
		typeName, key := rules.SplitElementName(name)
		if taken[name] || typeName != t.Name || t.Edge != nil && (!graph.Within(from, t.Edge.From) || !graph.Within(to, t.Edge.To)) {
			continue
		}
		t.Rows, taken[name] = append(t.Rows, append(cellsOf(d.dict, d.values[name], t.Types), key, start, end)), true
	}
	widen(t.Types)
	// The key and the ends get columns of their own, unless an attribute has them.
	places, rows := []*int{&t.Key, &t.Source, &t.Target}, t.Rows
	t.Source, t.Target, t.Rows = -1, -1, nil
	for _, row := range rows {
		t.Rows = append(t.Rows, slices.Clone(row[:len(d.names)]))
	}
	for i, name := range []string{"key", "source", "target"}[:map[bool]int{true: 3, false: 1}[t.Edge != nil]] {
		for *places[i] = 0; *places[i] < len(d.names) && slices.ContainsFunc(rows, func(row []string) bool { return row[*places[i]] != row[len(d.names)+i] }); {
			*places[i]++
		}
		if *places[i] < len(d.names) {
			continue
		}
		for slices.ContainsFunc(t.Columns, func(c string) bool { return strings.EqualFold(c, name) }) {
			name += "_"
		}
		*places[i], t.Columns, t.Types = len(t.Columns), append(t.Columns, name), append(t.Types, rules.Text)
		for r, row := range rows {
			t.Rows[r] = append(t.Rows[r], row[len(d.names)+i])
		}
	}
}

// cellOf spells a value for a file, which holds a node as its key and a structure as text.
func cellOf(d *index.Dict, v index.Value) (string, rules.Type) {
	switch kind := d.Kind(v); {
	case v == index.True || v == index.False:
		return d.TextOf(v)[1:], rules.Bool
	case kind == index.Int:
		return d.Format(v), rules.Int
	case kind == index.Float:
		return d.Format(v), rules.Float
	case kind == index.Text:
		return d.TextOf(v), rules.Text
	case kind == index.Name:
		if _, key := rules.SplitElementName(d.TextOf(v)); key != "" {
			return key, rules.Text
		}
	}
	return d.Format(v), rules.Text
}

// touched returns the part of the graph that some answers have.
func touched(ctx context.Context, data *load.Dataset, result *Result) (*load.Dataset, error) {
	wanted := map[[2]string]bool{}
	var visit func(value any)
	visit = func(value any) {
		var parts []any
		switch v := value.(type) {
		case Node:
			wanted[[2]string{v.Type, v.Key}] = true
		case Edge:
			wanted[[2]string{v.Type, v.Key}] = true
		case Name:
			typeName, key := rules.SplitElementName(string(v))
			wanted[[2]string{typeName, key}] = true
		case Walk:
			parts = []any{Graph{[]Node{v.Start}, v.Steps}}
		case Graph:
			for _, n := range v.Nodes {
				visit(n)
			}
			for _, step := range v.Steps {
				parts = append(parts, step.Edge, step.From, step.To)
			}
		case Pair:
			parts = []any{v.First, v.Second}
		case []any:
			parts = v
		}
		for _, part := range parts {
			visit(part)
		}
	}
	rows := 0
	for _, a := range result.Answers {
		for row, err := range a.Rows(ctx) {
			if err != nil {
				return nil, err
			}
			rows++
			visit(row.Values())
		}
	}
	if rows > 0 && len(wanted) == 0 {
		return nil, source.Errorf("the answer has no nodes and no edges, so there is no subgraph to export").Hintf("select the nodes themselves, and not their attributes")
	}
	return data.Subgraph(wanted), nil
}
