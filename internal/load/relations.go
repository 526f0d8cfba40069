package load

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// A holder is a file of nodes or edges, or the nodes of a type without one.
type holder struct {
	sheet *sheet
	ids   func() ([]index.Value, error) // by row; 0 where the row was skipped
}

// holders returns where the elements of a type are, without reading anything.
func (s *Session) holders(typeName string, subtypes bool) []holder {
	var holders []holder
	if t := s.edges[typeName]; t != nil {
		for _, part := range t.parts {
			holders = append(holders, holder{part.sheet, func() ([]index.Value, error) {
				if err := s.loadEdges(t); err != nil {
					return nil, err
				}
				return s.edgeIDs(part)
			}})
		}
	}
	for _, name := range s.graph.Stores(typeName) {
		if t := s.nodes[name]; subtypes || name == typeName {
			holders = append(holders, holder{t.sheet, func() ([]index.Value, error) {
				err := s.loadNodes(t)
				return t.ids, err
			}})
		}
	}
	return holders
}

func (s *Session) columnNames(h holder) ([]string, error) {
	if h.sheet == nil {
		return nil, nil
	}
	err := s.readHeader(h.sheet)
	return h.sheet.names, err
}

// Attributes returns the names of a type's attributes, those of subtypes included.
func (s *Session) Attributes(typeName string) ([]string, error) {
	names, err := recall(s, question{"Attributes", typeName}, func() ([]string, error) { return s.attributes(typeName) })
	return slices.Clone(names), err
}

func (s *Session) attributes(typeName string) ([]string, error) {
	var all []string
	for _, h := range s.holders(typeName, true) {
		names, err := s.columnNames(h)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if !slices.Contains(all, name) {
				all = append(all, name)
			}
		}
	}
	return all, nil
}

// Attribute returns the type of an attribute.
func (s *Session) Attribute(typeName, attribute string) (rules.Column, error) {
	relation := rules.PredicateName(typeName, attribute)
	names, err := s.Attributes(typeName)
	if !slices.ContainsFunc(names, func(name string) bool { return rules.PredicateName(typeName, name) == relation }) {
		return rules.Column{Partial: len(s.holders(typeName, true)) > 0}, err // there is no end to such names, so they are not kept
	}
	return recall(s, question{"Attribute of " + typeName, relation}, func() (all rules.Column, err error) {
		err = s.eachAttribute(typeName, relation, 0, &all, func(holder, []index.Value) error { return nil })
		return all, err
	})
}

// eachAttribute visits the columns of a type's files that make up an attribute's
// relation, and adds their types to all.
func (s *Session) eachAttribute(typeName, relation string, as rules.Type, all *rules.Column, visit func(holder, []index.Value) error) error {
	var own rules.Column
	for _, h := range s.holders(typeName, true) {
		names, err := s.columnNames(h)
		if err != nil {
			return err
		}
		matches := func(name string) bool { return rules.PredicateName(typeName, name) == relation }
		c := slices.IndexFunc(names, matches)
		if c < 0 {
			all.Partial = true
			continue
		} else if slices.ContainsFunc(names[c+1:], matches) {
			return h.sheet.repeatedName(names[c])
		}
		columns, err := s.cached(h.sheet, want{column: c, as: as})
		if err != nil {
			return err
		}
		found := columns[0]
		if !own.Type.Comparable(found.Type) {
			return h.sheet.origin.Errorf("the attribute %s.%s is %s in %s, but %s in %s", typeName, names[c], own.Type, own.Where, found.Type, found.Where).
				Hintf("give them one type, as with `types: {%s: text}`", names[c])
		}
		if own.Type |= found.Type; found.Type != 0 {
			own.Where = cmp.Or(own.Where, found.Where)
		}
		*all = rules.Column{Type: all.Type | found.Type, Where: cmp.Or(all.Where, own.Where), Partial: all.Partial || found.Partial, Signed: all.Signed || found.Signed}
		if err := visit(h, found.values); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) graphTables(name string) ([]rules.Table, error) {
	var tables []rules.Table
	add := func(typeName string, columns ...string) {
		if !slices.ContainsFunc(tables, func(t rules.Table) bool { return len(t.Columns) == len(columns) }) {
			tables = append(tables, rules.Table{Where: "the graph's " + typeName, Columns: columns})
		}
	}
	prefix, attribute, isAttribute := strings.Cut(name, ":")
	for _, t := range s.types[prefix] {
		isEdge := s.edges[t] != nil
		switch {
		case !isAttribute && isEdge:
			add(t, "Source", "Target")
			continue
		case !isAttribute:
			add(t, "Node")
			continue
		case isEdge && attribute == "edge":
			add(t, "Edge", "Source", "Target")
		}
		attributes, err := s.Attributes(t)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(attributes, func(a string) bool { return rules.PredicateName(t, a) == name }) {
			add(t, t, attribute)
		}
	}
	return tables, nil
}

func (s *Session) graphColumns(in *rules.Input) ([]column, error) {
	all := make([]column, in.Arity)
	for c := range all {
		all[c].Type, all[c].Where = rules.Name, "a node or edge in "+in.Name
	}
	// add takes the rows that were not skipped and have all their values.
	add := func(columns ...[]index.Value) {
		if s.isRemoteInput(in) {
			return
		}
		for _, c := range in.Columns {
			out := slices.Grow(all[c].values, len(columns[c]))
			for row, v := range columns[c] {
				if columns[0][row] != 0 && columns[len(columns)-1][row] != index.Missing {
					out = append(out, v)
				}
			}
			all[c].values = out
		}
	}
	prefix, _, isAttribute := strings.Cut(in.Name, ":")
	if isAttribute && in.Arity == 2 {
		all[1].Column = rules.Column{}
	}
	for _, t := range s.types[prefix] {
		var err error
		switch edges := s.edges[t]; {
		case isAttribute && in.Arity == 2:
			var as rules.Type
			if i := slices.Index(in.Columns, 1); i >= 0 {
				as = in.Types[i]
			}
			err = s.eachAttribute(t, in.Name, as, &all[1].Column, func(h holder, values []index.Value) error {
				ids, err := h.ids()
				if err == nil {
					add(ids, values)
				}
				return err
			})
		case edges == nil && in.Arity == 1:
			var stores []*nodeType
			stores, err = s.stores(t)
			for _, store := range stores {
				add(store.ids)
			}
		case edges != nil && in.Arity > 1:
			if err = s.loadEdges(edges); err != nil {
				break
			}
			for _, part := range edges.parts {
				switch {
				case in.Arity == 2:
					add(part.sources, part.targets)
				case in.Columns[0] == 0:
					ids, err := s.edgeIDs(part)
					if err != nil {
						return nil, err
					}
					add(ids, part.sources, part.targets)
				default:
					add(part.keys, part.sources, part.targets) // the keys only mark the skipped rows
				}
			}
		}
		if err != nil {
			return nil, err
		}
	}
	var picked []column
	for _, c := range in.Columns {
		picked = append(picked, all[c])
	}
	return picked, nil
}

// A Description has the labels, and perhaps the attributes, of a type's own
// nodes or edges.
type Description struct {
	files  []describedFile
	places map[index.Value][2]int32 // a file and a row
}

type describedFile struct {
	names   []string
	columns []column
	label   int // in columns, or -1
}

// Describe reads the labels of a type and, if asked, all its attributes.
func (s *Session) Describe(typeName string, attributes bool) (Description, error) {
	d := Description{places: map[index.Value][2]int32{}}
	if err := s.takeTurn(); err != nil {
		return d, err
	}
	for _, h := range s.holders(typeName, false) {
		ids, err := h.ids()
		file := describedFile{label: -1}
		if err == nil && h.sheet != nil && h.sheet.names != nil {
			file, err = s.describeFile(h.sheet, attributes)
		}
		if err != nil {
			return d, err
		}
		for row, id := range ids {
			if row%4096 == 0 && s.ctx.Err() != nil {
				return d, context.Cause(s.ctx)
			} else if id != 0 && (attributes || file.label >= 0) {
				d.places[id] = [2]int32{int32(len(d.files)), int32(row)}
			}
		}
		d.files = append(d.files, file)
	}
	return d, nil
}

func (s *Session) describeFile(sh *sheet, attributes bool) (file describedFile, err error) {
	var wants []want
	if file.label = -1; sh.label.text != "" {
		if file.label, err = sh.column(sh.label); err != nil {
			return file, err
		}
	}
	if attributes {
		wants, file.names = sh.wantAll(), sh.names
		for c, name := range sh.names {
			if slices.Contains(sh.names[:c], name) {
				return file, sh.repeatedName(name)
			}
		}
	} else if file.label >= 0 {
		wants, file.label = []want{{column: file.label}}, 0
	}
	file.columns, err = s.cached(sh, wants...)
	return file, err
}

// Label returns an element's label, which may be /missing.
func (d Description) Label(element index.Value) index.Value {
	if at, ok := d.places[element]; ok && d.files[at[0]].label >= 0 {
		return d.files[at[0]].columns[d.files[at[0]].label].values[at[1]]
	}
	return index.Missing
}

// Attributes yields the attributes that an element has a value for, in the order
// of its file.
func (d Description) Attributes(element index.Value) iter.Seq2[string, index.Value] {
	return func(yield func(string, index.Value) bool) {
		at, ok := d.places[element]
		for c := 0; ok && c < len(d.files[at[0]].names); c++ {
			file := d.files[at[0]]
			if v := file.columns[c].values[at[1]]; v != index.Missing && !yield(file.names[c], v) {
				return
			}
		}
	}
}
