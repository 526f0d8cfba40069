package load

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A Place is where a backend finds the rows of an entry: in a table, or at a path.
type Place struct {
	Table []string // the parts of its name
	Path  string
	// The rest is for a path to delimited text. Without a delimiter, the path leads to Parquet.
	Delimiter byte
	Header    bool
	Encoding  string
	Origin    source.Span
}

func (p *Place) String() string { return cmp.Or(p.Path, strings.Join(p.Table, ".")) }

// A Stored column is one of a Place.
type Stored struct {
	Name string
	Type rules.Type // 0 if the cells are texts that decide it, as in CSV
	// Spelt tells that values must be converted by way of their text.
	Spelt bool
	// Collated tells that it may have a collation of its own, under which other texts are equal.
	Collated bool
}

// A Cell is a stored column and how it is read. Its Column is known once it is surveyed.
type Cell struct {
	Stored
	Column    rules.Column
	Key       bool // it is read as text, as it is spelt
	EmptyText bool // an empty text is "", and not missing
	Missing   []string
}

// A Catalog tells about the places of a backend.
type Catalog interface {
	Header(ctx context.Context, at *Place) ([]Stored, error)
	// Survey completes the Column of each cell, which has its declared type or 0. If asked, it finds out Unique too.
	Survey(ctx context.Context, at *Place, cells []Cell, unique bool) error
}

// HasRemote reports whether some entry is in a backend.
func (f *Folder) HasRemote() bool { return f.hasRemote }

// On returns a new Folder that has the catalog tell it about the entries in a backend. Their
// relations are empty in its snapshots, and [Session.Layout] says how to get them.
func (f *Folder) On(catalog Catalog) (*Folder, error) {
	again, err := open(f.fsys, f.empty)
	if err == nil {
		again.catalog = catalog
	}
	return again, err
}

// place reads the keys that put an entry in a backend. It returns nil if there are none.
func (m *manifest) place(fields map[string]*yaml.Node) *Place {
	table, path := m.words(fields["table"]), m.word(fields["path"])
	at, foreign := &Place{Path: path.text, Origin: path.origin}, []string{"file", "table", "decimal"}
	if table != nil {
		at.Origin, foreign = table[0].origin, []string{"file", "path", "decimal", "columns", "header", "delimiter", "encoding"}
		for _, part := range table {
			at.Table = append(at.Table, part.text)
		}
		if resolved(fields["table"]).Kind == yaml.ScalarNode {
			at.Table = strings.Split(at.Table[0], ".")
		}
	} else if path.text == "" {
		return nil
	}
	if slices.Contains(at.Table, "") {
		m.fail(at.Origin.Errorf("a part of this table's name is empty").Hintf("write `table: orders`, `table: sales.orders`, or for a name with a dot `table: [sales, \"orders.v2\"]`"))
	}
	for _, key := range foreign {
		if fields[key] != nil {
			m.fail(at.Origin.Errorf("an entry with a `%s` has no `%s`", map[bool]string{true: "table", false: "path"}[table != nil], key))
		}
	}
	m.hasRemote = true
	return at
}

// completePlace gives a path the entry's settings for text.
func (e *entry) completePlace() {
	_, ending := splitName(e.place.Path)
	e.place.Delimiter = cmp.Or(e.delimiter, map[string]byte{".csv": ',', ".tsv": '\t'}[ending])
	e.place.Header, e.place.Encoding = e.header == nil && e.columns == nil || e.header != nil && *e.header, e.encoding
}

func (sh *sheet) needsBackend() error {
	return sh.origin.Errorf("%s is in a backend, and this needs its rows here", sh.file).
		Hintf("`run`, `check`, `translate` and `repl` reach it with --backend URL")
}

// openRemote finds a sheet's columns. Its text stays empty.
func (s *Session) openRemote(sh *sheet) (err error) {
	if s.catalog == nil {
		return sh.needsBackend()
	} else if sh.known {
		return nil
	}
	if sh.stored, err = s.catalog.Header(s.ctx, sh.place); err != nil {
		return err
	}
	typed := &Converted{Types: make([]rules.Type, len(sh.stored))}
	for _, c := range sh.stored {
		typed.Names = append(typed.Names, c.Name)
	}
	if sh.columns != nil && sh.place.Delimiter != 0 {
		if len(sh.columns) != len(typed.Names) {
			return sh.origin.Errorf("%s has %s, but `columns` names %d", sh.file, source.Plural(len(typed.Names), "column"), len(sh.columns))
		}
		typed.Names, sh.columns = sh.columns, nil
	}
	err = s.findLayout(sh, typed)
	sh.known, sh.surveyed = err == nil, map[want]Cell{}
	return err
}

// survey describes columns of a sheet in a backend.
func (s *Session) survey(sh *sheet, unique bool, wants ...want) (cells []Cell, err error) {
	var lacking []want
	for _, w := range wants {
		if _, known := sh.surveyed[w]; known && (!unique || sh.counted[w]) {
			continue
		}
		c := Cell{Stored: sh.stored[w.column], Key: w.key, EmptyText: w.emptyText, Missing: sh.missing}
		c.Column = rules.Column{Type: cmp.Or(w.as, sh.declared[w.column], c.Type), Where: "column " + sh.names[w.column] + " of " + sh.file}
		if c.Column.Type == rules.Name {
			return nil, sh.origin.Errorf("%s is in a backend, where it cannot be read as names", c.Column.Where).WithKind(source.Unsupported).Hintf("declare it as /string")
		} else if w.key {
			c.Column.Type, c.Column.Partial = rules.Text, true
			sh.surveyed[w] = c
			continue
		}
		lacking, cells = append(lacking, w), append(cells, c)
	}
	if lacking != nil {
		if err := s.catalog.Survey(s.ctx, sh.place, cells, unique); err != nil {
			return nil, err
		}
	}
	sh.counted = maps.Collect(maps.All(sh.counted))
	for i, w := range lacking {
		sh.surveyed[w], sh.counted[w] = cells[i], unique
	}
	cells = nil
	for _, w := range wants {
		cells = append(cells, sh.surveyed[w])
	}
	return cells, nil
}

// IsRemote reports whether the elements of a type depend on an entry in a backend.
func (f *Folder) IsRemote(typeName string) bool {
	if !f.hasRemote {
		return false
	}
	if t := f.edges[typeName]; t != nil {
		return slices.ContainsFunc(t.parts, func(p *edgePart) bool { return p.sheet.place != nil || f.IsRemote(p.From) || f.IsRemote(p.To) })
	}
	return slices.ContainsFunc(f.graph.Stores(typeName), func(store string) bool {
		if own := f.nodes[store].sheet; own != nil {
			return own.place != nil
		}
		return slices.ContainsFunc(f.partsAt(store), func(p *edgePart) bool { return p.sheet.place != nil })
	})
}

// partsAt returns the entries of edges that have an end of a type.
func (f *Folder) partsAt(typeName string) (parts []*edgePart) {
	for _, name := range f.graph.TypeNames() {
		for i := 0; f.edges[name] != nil && i < len(f.edges[name].parts); i++ {
			if part := f.edges[name].parts[i]; part.From == typeName || part.To == typeName {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

func (f *Folder) isRemoteInput(in *rules.Input) bool {
	if sheets := f.tables[in.Name]; sheets != nil {
		return sheets[0].place != nil
	}
	prefix, _, _ := strings.Cut(in.Name, ":")
	return slices.ContainsFunc(f.types[prefix], f.IsRemote)
}
