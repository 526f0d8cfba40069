// Package compose lets one program traverse what another derives.
//
// A derived type of graph.yaml has a query in place of a file. To a translator it
// looks like any other type. Afterwards, each relation of such a type that the rules
// read is defined by more rules: those of the query, under the type's name as a
// prefix, and a few that make nodes or edges of its rows (entry.go). So one program
// reaches the engine, which evaluates only what the answer needs.
package compose

import (
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/update"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

// A Reader turns a file of the data folder into rules. A rule program has no answers.
type Reader func(file load.Word, schema rules.Schema) (*translate.Translation, error)

// A Schema is that of a folder's stored and derived types.
type Schema struct {
	update.Schema
	read      Reader
	functions map[string]int
	entries   map[string][]*entry // by type
	pending   []string            // the types being read, each for the one before
}

// New returns the schema on top of the stored one. The functions are those that queries may call.
func New(stored update.Schema, read Reader, functions map[string]int) *Schema {
	return &Schema{Schema: stored, read: read, functions: functions, entries: map[string][]*entry{}}
}

// derive reads and checks the queries of a type.
func (s *Schema) derive(typeName string) (entries []*entry, err error) {
	if s.entries[typeName] != nil {
		return s.entries[typeName], nil
	}
	for _, d := range s.Derivations() {
		if d.Type == typeName {
			entries = append(entries, &entry{Derivation: d, graph: s.Graph()})
		}
	}
	if at := slices.Index(s.pending, typeName); at >= 0 {
		return nil, entries[0].Query.Origin.Errorf("derived types go in a cycle: %s → %s", strings.Join(s.pending[at:], " → "), typeName).
			Hintf("define one of them without the others; recursion belongs inside one query")
	}
	s.pending = append(s.pending, typeName)
	defer func() { s.pending = s.pending[:len(s.pending)-1] }()
	for i, e := range entries {
		if e.number = i + 1; len(entries) == 1 {
			e.number = 0
		}
		if err := s.readEntry(e); err != nil {
			return nil, err
		}
	}
	s.entries[typeName] = entries
	return entries, nil
}

func (s *Schema) readEntry(e *entry) (err error) {
	if e.query, err = s.read(e.Query, s); err != nil {
		return err
	}
	if err := e.findAnswer(); err != nil {
		return err
	}
	alone := new(rules.Program)
	alone.Include(e.query.Program, e.prefix(), s.isStored)
	if _, err := s.Expand(alone, nil, false); err != nil {
		return err
	}
	schedule, err := alone.Resolve(s.Schema, rules.Request{Predicates: []ast.PredicateSym{e.renamed(e.answer)}, Functions: s.functions})
	if err == nil {
		schedule, err = schedule.Optimize(s.Schema)
	}
	if err == nil {
		e.types = schedule.Goals[0].Types
	}
	return err
}

func (s *Schema) isStored(sym ast.PredicateSym) bool {
	tables, _ := s.Schema.Tables(sym.Symbol) // an unreadable file is reported where it is read
	return slices.ContainsFunc(tables, func(t rules.Table) bool { return len(t.Columns) == sym.Arity })
}

// owner returns the derived type that a relation would belong to, or "".
func (s *Schema) owner(relation string, arity int) string {
	prefix, _, isPart := strings.Cut(relation, ":")
	for _, d := range s.Derivations() {
		if rules.PredicateName(d.Type) == prefix && (isPart || arity < 0 || (arity == 1) == (d.Edge == nil)) {
			return d.Type
		}
	}
	return ""
}

// Expand defines the relations of derived types that a program reads, or that are
// named besides. It returns the guards that must pass before they are used; if
// thorough, also those that only a check is worth.
func (s *Schema) Expand(p *rules.Program, named []string, thorough bool) (guards []translate.Guard, err error) {
	done, included := map[ast.PredicateSym]bool{}, p.Defined()
	var todo []ast.PredicateSym
	for _, name := range named {
		todo = append(todo, ast.PredicateSym{Symbol: name, Arity: -1})
	}
	for grew := len(s.Derivations()) > 0; grew; todo = nil {
		grew = false
		for _, sym := range append(todo, p.Undefined()...) {
			typeName := s.owner(sym.Symbol, sym.Arity)
			if typeName == "" || done[sym] || sym.Arity < 0 && p.Defines(sym.Symbol) {
				continue
			}
			entries, err := s.derive(typeName)
			if err != nil {
				return nil, err
			}
			for _, e := range entries {
				if rows := e.rows().Predicate; !included[rows] {
					included[rows] = true
					p.Include(e.query.Program, e.prefix(), s.isStored)
					guards = append(guards, e.addRows(p, thorough)...)
				}
				e.addRelation(p, sym.Symbol)
			}
			done[sym], grew = true, true
		}
	}
	// Those of the types that were included last are needed by the others.
	slices.Reverse(guards)
	return guards, nil
}

// Attributes returns the names of a type's attributes.
func (s *Schema) Attributes(typeName string) (names []string, err error) {
	if !s.Graph().IsDerived(typeName) {
		return s.Schema.Attributes(typeName)
	}
	entries, err := s.derive(typeName)
	for _, e := range entries {
		names = append(names, slices.DeleteFunc(slices.Clone(e.columns), func(name string) bool { return slices.Contains(names, name) })...)
	}
	return names, err
}

// Attribute returns the type of an attribute. Of a derived one little else is known.
func (s *Schema) Attribute(typeName, attribute string) (rules.Column, error) {
	if !s.Graph().IsDerived(typeName) {
		return s.Schema.Attribute(typeName, attribute)
	}
	all := rules.Column{Partial: true}
	entries, err := s.derive(typeName)
	for _, e := range entries {
		if c := slices.Index(e.columns, attribute); c >= 0 {
			all.Type, all.Signed, all.Where = all.Type|e.types[c].Type, true, "column "+attribute+" of "+e.Query.Text
		}
	}
	return all, err
}

// Tables returns the relations of one name. It reads no query, so it takes each name
// that a derived type's attribute could have for one.
func (s *Schema) Tables(name string) ([]rules.Table, error) {
	tables, err := s.Schema.Tables(name)
	if typeName := s.owner(name, -1); typeName != "" {
		columns := []string{"Source", "Target"}
		if isEdge := s.Graph().IsEdge(typeName); isEdge && strings.HasSuffix(name, ":edge") {
			columns = []string{"Edge", "Source", "Target"}
		} else if !isEdge && !strings.Contains(name, ":") {
			columns = []string{"Node"}
		}
		tables = append(tables, rules.Table{Where: "the graph's " + typeName, Columns: columns, Derived: true})
	}
	return tables, err
}

// Survey describes the columns of a relation.
func (s *Schema) Survey(in *rules.Input) ([]rules.Column, error) {
	if s.owner(in.Name, in.Arity) != "" {
		return make([]rules.Column, len(in.Columns)), nil
	}
	return s.Schema.Survey(in)
}

// Label returns the attribute that shows the elements of a type, or "".
func (s *Schema) Label(typeName string) (string, error) {
	if !s.Graph().IsDerived(typeName) {
		_, label, err := s.KeyAndLabel(typeName)
		return label, err
	}
	entries, err := s.derive(typeName)
	for _, e := range entries {
		if e.label >= 0 {
			return e.columns[e.label], nil
		}
	}
	return "", err
}

// findColumn finds a name in any case.
func findColumn(name load.Word, columns []string, otherwise int) (int, *source.Error) {
	if name.Text == "" {
		return otherwise, nil
	}
	c := slices.IndexFunc(columns, func(column string) bool {
		return rules.PredicateName("t", column) == rules.PredicateName("t", name.Text)
	})
	if c < 0 {
		return 0, name.Origin.Errorf("there is no column `%s`", name.Text).Suggest(name.Text, columns)
	}
	return c, nil
}
