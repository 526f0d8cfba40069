package load

import (
	"io/fs"
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A Word is a word of graph.yaml. Its text is empty if the key is absent.
type Word struct {
	Text   string
	Origin source.Span
}

// A Derivation is an entry of graph.yaml that has a query in place of a file.
type Derivation struct {
	Type                              string
	Edge                              *rules.EdgeType // nil for nodes
	Query, Key, Label, Source, Target Word
}

// A Constraint is a query whose answer must be empty, or says of a type that some
// attributes are required or determine others. Those of a key determine the element.
type Constraint struct {
	Origin                           source.Span
	Query, Type                      Word
	Required, Determinant, Dependent []Word
}

// Derivations returns the entries that have queries.
func (f *Folder) Derivations() []Derivation { return f.derivations }

// Constraints returns those of graph.yaml.
func (f *Folder) Constraints() []Constraint { return f.constraints }

// Types returns those of graph.yaml.
func (f *Folder) Types() *rules.Graph { return &f.graph }

// Files returns the folder's files.
func (f *Folder) Files() fs.FS { return f.fsys }

func (w setting) exported() Word { return Word{w.text, w.origin} }

// derivation records an entry with a query, and reports whether it has one.
func (m *manifest) derivation(typeName string, edge *rules.EdgeType, fields map[string]*yaml.Node) bool {
	query := m.word(fields["query"])
	if query.text == "" {
		return false
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if slices.Contains(fileKeys, key) || key == "isa" || key == "invalid" {
			m.fail(query.origin.Errorf("an entry with a `query` has no `%s`", key))
		}
	}
	word := func(key string) Word { return m.word(fields[key]).exported() }
	m.derivations = append(m.derivations, Derivation{typeName, edge, Word{m.inside(query), query.origin}, word("key"), word("label"), word("source"), word("target")})
	return true
}

// refuseDerived stops a stored type from depending on a derived one.
func (m *manifest) refuseDerived(name setting) {
	if m.graph.IsDerived(name.text) {
		m.fail(name.origin.Errorf("`%s` comes from a query, so only an edge entry with a query can use it", name.text))
	}
}

func (m *manifest) readConstraint(n *yaml.Node) {
	fields := m.fields(n, []string{"query", "type", "key", "required", "determinant", "dependent"})
	words := func(key string) (words []Word) {
		for _, w := range m.words(fields[key]) {
			words = append(words, w.exported())
		}
		return words
	}
	c := Constraint{m.at(n), Word{}, m.word(fields["type"]).exported(), words("required"), append(words("key"), words("determinant")...), words("dependent")}
	if query := m.word(fields["query"]); query.text != "" {
		c.Query = Word{m.inside(query), query.origin}
	}
	keys := slices.Sorted(maps.Keys(fields))
	shapes := [][]string{{"query"}, {"key", "type"}, {"required", "type"}, {"dependent", "determinant", "type"}}
	if !slices.ContainsFunc(shapes, func(shape []string) bool { return slices.Equal(shape, keys) }) || slices.ContainsFunc(keys, func(key string) bool { return words(key) == nil }) {
		m.fail(c.Origin.Errorf("this is no constraint").Hintf("write {type: T, key: [a, b]}, {type: T, required: [a]}, {type: T, determinant: [a], dependent: [b]} or {query: FILE}"))
	} else if c.Query.Text == "" && !slices.Contains(m.graph.TypeNames(), c.Type.Text) {
		m.fail(c.Type.Origin.Errorf("unknown type `%s`", c.Type.Text).Suggest(c.Type.Text, m.graph.TypeNames()))
	}
	m.constraints = append(m.constraints, c)
}
