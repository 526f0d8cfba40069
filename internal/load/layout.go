package load

import (
	"slices"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A Layout says how inputs are made of entries, so that a backend can make them itself.
type Layout struct {
	Entries []*Entry               // nodes before the edges that end at them
	Inputs  map[string][]Selection // by key: the parts of each
}

// An Entry is a plain table, the own nodes of a type, or some of a type's edges.
type Entry struct {
	Type   string // "" for a plain table
	Name   string // of its file or place
	Origin source.Span
	// Place is nil for a file, whose cells are then in Values. Nodes that are the ends of
	// edges have no cells, and these edges in EndsOf.
	Place  *Place
	Values [][]index.Value
	EndsOf []*Entry
	// Cells begin with the key of a node, or with the source, the target and the key of an edge.
	Cells []Cell
	// Order has all the columns of a Place, unless the entry is of nodes.
	Order []Stored
	Skip  bool

	Edge     *rules.EdgeType
	Numbered bool // the key counts the rows, on from those of Earlier
	From, To []*Entry
	Earlier  []*Entry

	sheet *sheet
	wants []want
}

// The cells that every entry of edges has.
const (
	SourceCell = iota
	TargetCell
	KeyCell
)

// A Selection is some cells of an entry. A key stands for its element.
type Selection struct {
	Entry *Entry
	Cells []int
	// Attribute, unless it is 0, is a cell that must have a value.
	Attribute int
}

type layouter struct {
	*Session
	Layout
	all   bool
	known map[any]*Entry
}

// Layout describes those of some inputs that depend on a backend. If all, it describes every
// one, as if each file were a table of its name.
func (s *Session) Layout(inputs []*rules.Input, all bool) (*Layout, error) {
	if err := s.takeTurn(); err != nil {
		return nil, err
	}
	l := &layouter{Session: s, Layout: Layout{Inputs: map[string][]Selection{}}, all: all, known: map[any]*Entry{}}
	for _, in := range inputs {
		if _, done := l.Inputs[in.Key()]; !done && (all || s.isRemoteInput(in)) {
			parts, err := l.selections(in)
			if l.Inputs[in.Key()] = parts; err != nil {
				return nil, err
			}
		}
	}
	for _, e := range l.Entries {
		if err := l.fill(e); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(l.Entries, func(a, b *Entry) int { return len(a.From) - len(b.From) })
	return &l.Layout, nil
}

func (l *layouter) selections(in *rules.Input) (parts []Selection, err error) {
	if sheets := l.tables[in.Name]; sheets != nil {
		part := Selection{Entry: l.entry(in.Key(), "", sheets[0])}
		for _, w := range tableWants(in.Columns, in.Types) {
			part.Cells = append(part.Cells, part.Entry.cell(w))
		}
		return []Selection{part}, l.readHeader(sheets[0])
	}
	prefix, _, isAttribute := strings.Cut(in.Name, ":")
	isAttribute = isAttribute && in.Arity == 2
	for _, t := range l.types[prefix] {
		if !isAttribute && (l.edges[t] == nil) != (in.Arity == 1) {
			continue
		}
		entries, err := l.elements(t)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			part, cells := Selection{Entry: e}, []int{0}
			if e.Edge != nil {
				cells = []int{KeyCell, SourceCell, TargetCell}
			}
			if isAttribute {
				if part.Attribute = e.attribute(t, in); part.Attribute == 0 {
					continue
				}
				cells = []int{cells[0], part.Attribute}
			}
			for _, c := range in.Columns {
				part.Cells = append(part.Cells, cells[len(cells)-in.Arity+c])
			}
			parts = append(parts, part)
		}
	}
	return parts, nil
}

// attribute returns the cell that an input reads, or 0 if the entry lacks it.
func (e *Entry) attribute(typeName string, in *rules.Input) int {
	if e.sheet == nil {
		return 0
	}
	w := want{column: slices.IndexFunc(e.sheet.names, func(name string) bool { return rules.PredicateName(typeName, name) == in.Name })}
	if i := slices.Index(in.Columns, 1); i >= 0 {
		w.as = in.Types[i]
	}
	if w.column < 0 {
		return 0
	}
	return e.cell(w)
}

func (e *Entry) cell(w want) int {
	if !slices.Contains(e.wants, w) {
		e.wants = append(e.wants, w)
	}
	return slices.Index(e.wants, w)
}

func (l *layouter) entry(key any, typeName string, sh *sheet) *Entry {
	e := &Entry{Type: typeName, Name: typeName, sheet: sh}
	if sh != nil {
		e.Name, e.Origin, e.Place, e.Skip = sh.file, sh.origin, sh.place, sh.skipInvalid
	}
	l.known[key], l.Entries = e, append(l.Entries, e)
	return e
}

// elements returns the entries that hold the nodes or edges of a type.
func (l *layouter) elements(typeName string) (entries []*Entry, err error) {
	for _, name := range l.graph.Stores(typeName) {
		e, err := l.nodeEntry(l.nodes[name])
		if entries = append(entries, e); err != nil {
			return nil, err
		}
	}
	for i := 0; l.edges[typeName] != nil && i < len(l.edges[typeName].parts); i++ {
		e, err := l.edgeEntry(l.edges[typeName].parts[i])
		if err == nil {
			e.From, err = l.elements(e.Edge.From)
		}
		if err == nil {
			e.To, err = l.elements(e.Edge.To)
		}
		if e.Earlier, entries = slices.Clip(entries), append(entries, e); err != nil {
			return nil, err
		}
	}
	return entries, nil
}

func (l *layouter) nodeEntry(t *nodeType) (e *Entry, err error) {
	if l.known[t] != nil {
		return l.known[t], nil
	}
	if e = l.entry(t, t.name, t.sheet); t.sheet != nil {
		e.wants, err = l.keyWants(t.sheet, &t.sheet.key)
		return e, err
	}
	for _, part := range l.partsAt(t.name) {
		edges, err := l.edgeEntry(part)
		if e.EndsOf = append(e.EndsOf, edges); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// edgeEntry leaves From and To empty, as they stay if only the ends are needed.
func (l *layouter) edgeEntry(part *edgePart) (e *Entry, err error) {
	if l.known[part] != nil {
		return l.known[part], nil
	}
	sh := part.sheet
	e = l.entry(part, part.Name, sh)
	if err := l.readHeader(sh); err != nil { // it may name the key
		return e, err
	}
	names := []*setting{&sh.source, &sh.target, &sh.key}
	if e.Edge, e.Numbered = &part.EdgeType, sh.key.text == ""; e.Numbered {
		names = names[:2]
	}
	if e.wants, err = l.keyWants(sh, names...); e.Numbered && e.wants != nil {
		e.wants = append(e.wants, e.wants[0]) // in place of the number
	}
	return e, err
}

// fill finds an entry's cells, and for a file that is to be sent their values.
func (l *layouter) fill(e *Entry) (err error) {
	sh := e.sheet
	switch {
	case sh == nil:
		return nil
	case sh.place != nil:
		e.Order = sh.stored
		e.Cells, err = l.survey(sh, false, e.wants...)
		return err
	case sh.names == nil:
		return e.Origin.Errorf("%s has no columns to make a table of", sh.file).Hintf("give it a header")
	}
	columns, err := l.cached(sh, e.wants...)
	if err == nil && l.all {
		return l.assumeTable(e, columns)
	}
	var valid []index.Value
	if t := l.nodes[e.Type]; err == nil && t != nil {
		err = l.loadNodes(t)
		valid = t.ids
	}
	if err != nil {
		return err
	}
	for i, c := range columns {
		cell := Cell{Stored: Stored{Name: sh.names[e.wants[i].column]}, Column: c.Column, Key: e.wants[i].key}
		var values []index.Value
		for row, v := range c.values {
			if e.Numbered && i == KeyCell {
				v = l.dict.Int(int64(row + 1))
			} else if _, isNumber := v.Small(); cell.Key && isNumber {
				v = l.dict.Text(l.keyText(v))
			}
			if valid == nil || valid[row] != 0 {
				values = append(values, v)
			}
		}
		if cell.Key {
			cell.Column = rules.Column{Type: map[bool]rules.Type{true: rules.Int, false: rules.Text}[e.Numbered && i == KeyCell], Partial: true}
		}
		e.Cells, e.Values = append(e.Cells, cell), append(e.Values, values)
	}
	return nil
}

// assumeTable describes a file as a table with its name, and with the types of its columns.
func (l *layouter) assumeTable(e *Entry, columns []column) error {
	sh := e.sheet
	stem, _ := splitName(sh.file)
	e.Place = &Place{Table: []string{stem}, Origin: sh.origin}
	for _, name := range sh.names {
		e.Order = append(e.Order, Stored{Name: name})
	}
	for i, w := range e.wants {
		if name := sh.names[w.column]; slices.ContainsFunc(slices.Delete(slices.Clone(sh.names), w.column, w.column+1), func(other string) bool { return strings.EqualFold(other, name) }) {
			return sh.repeatedName(name)
		}
		cell := Cell{Stored: Stored{Name: sh.names[w.column], Type: columns[i].Type}, Column: columns[i].Column, Key: w.key, EmptyText: w.emptyText}
		if w.key {
			typed, err := l.cached(sh, want{column: w.column})
			if err != nil {
				return err
			}
			cell.Type, cell.Column.Type = typed[0].Type, rules.Text
		}
		e.Cells = append(e.Cells, cell)
	}
	return nil
}
