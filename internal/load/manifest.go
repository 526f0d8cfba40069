package load

import (
	"fmt"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

const manifestName = "graph.yaml"

// An entry says how to read one file.
type entry struct {
	file        string
	place       *Place      // in a backend, or nil; then file is only for messages
	origin      source.Span // nowhere, unless graph.yaml names the file
	columns     []string
	header      *bool
	types       []declaredType
	missing     []string
	delimiter   byte
	decimal     byte
	encoding    string
	skipInvalid bool

	key, label, source, target setting
}

// A setting is a word of graph.yaml. It is empty if the key is absent.
type setting struct {
	text   string
	origin source.Span
}

type declaredType struct {
	column setting
	as     rules.Type
}

var (
	fileKeys  = []string{"file", "table", "path", "columns", "header", "types", "missing", "delimiter", "decimal", "encoding"}
	nodeKeys  = append([]string{"query", "key", "label", "isa", "invalid"}, fileKeys...)
	edgeKeys  = append([]string{"query", "type", "from", "to", "source", "target", "key", "label", "functional", "invalid"}, fileKeys...)
	typeNames = map[string]rules.Type{"int": rules.Int, "float": rules.Float, "bool": rules.Bool, "text": rules.Text}
)

// A manifest reads graph.yaml into a Folder. After the first error it goes on
// with empty values.
type manifest struct {
	*Folder
	file      *source.File
	mentioned map[string]bool
	err       *source.Error
}

// readManifest returns the files that graph.yaml names.
func (f *Folder) readManifest(files []fs.DirEntry) (map[string]bool, error) {
	if !slices.ContainsFunc(files, func(e fs.DirEntry) bool { return e.Name() == manifestName }) {
		return nil, nil
	}
	file, err := source.ReadFile(f.fsys, manifestName)
	if err != nil {
		return nil, Unreadable(source.Span{}, manifestName, err)
	}
	// Text copied from a web page often has these in place of blanks.
	if strings.Contains(file.Text, "\u00a0") {
		file.Text = regexp.MustCompile(`(?m)(^ *|[:,-])\x{a0}[\x{a0} ]*`).ReplaceAllStringFunc(file.Text, strings.NewReplacer("\u00a0", " ").Replace)
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(file.Text), &document); err != nil {
		return nil, yamlError(file, err)
	}
	m := &manifest{Folder: f, file: file, mentioned: map[string]bool{}}
	root := &yaml.Node{Kind: yaml.MappingNode}
	if len(document.Content) > 0 {
		root = document.Content[0]
	}
	top := m.fields(root, []string{"version", "nodes", "edges", "tables", "constraints"})
	if version := m.word(top["version"]); version.text != "" && version.text != "1" {
		m.fail(version.origin.Errorf("this gramlog reads version 1 of graph.yaml, not %s", version.text))
	}
	m.readNodes(top["nodes"])
	for _, edge := range m.items(top["edges"], "`edges` is a list, each entry beginning with `- `") {
		m.readEdge(edge)
	}
	for _, table := range m.pairs(top["tables"]) {
		name := rules.PredicateName(table.key.text)
		f.tables[name] = append(f.tables[name], &sheet{entry: m.entry(m.fields(table.value, fileKeys), table.key.origin, true)})
	}
	for _, c := range m.items(top["constraints"], "`constraints` is a list, each entry beginning with `- `") {
		m.readConstraint(c)
	}
	for name, types := range f.types {
		f.types[name] = slices.DeleteFunc(types, f.graph.IsDerived)
	}
	if m.err != nil {
		return nil, m.err
	}
	return m.mentioned, nil
}

func yamlError(file *source.File, err error) error {
	line, message := 1, strings.TrimPrefix(err.Error(), "yaml: ")
	if found := regexp.MustCompile(`^line (\d+): (.*)`).FindStringSubmatch(message); found != nil {
		line, _ = strconv.Atoi(found[1])
		message = found[2]
	}
	return file.At(line, 1).Errorf("this is not valid YAML, here or in the next line: %s", message).
		Hintf("indent with blanks and not tabs, and quote values that have special characters")
}

func (m *manifest) fail(err *source.Error) {
	if m.err == nil {
		m.err = err
	}
}

func (m *manifest) at(n *yaml.Node) source.Span {
	span := m.file.At(n.Line, n.Column)
	if strings.HasPrefix(m.file.Text[span.Start:], n.Value) {
		span.End += len(n.Value)
	}
	return span
}

// resolved follows an alias, and gives nil for a value that is absent or null.
func resolved(n *yaml.Node) *yaml.Node {
	if n != nil && n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if n == nil || n.Tag == "!!null" && n.Value == "" {
		return nil
	}
	return n
}

type pair struct {
	key   setting
	value *yaml.Node
}

func (m *manifest) pairs(n *yaml.Node) []pair {
	if n = resolved(n); n == nil {
		return nil
	}
	if n.Kind != yaml.MappingNode {
		m.fail(m.at(n).Errorf("keys with values are expected here, as in `{file: cities.csv}`"))
		return nil
	}
	var pairs []pair
	seen := map[string]bool{}
	for kv := range slices.Chunk(n.Content, 2) {
		key := m.word(kv[0])
		if seen[key.text] {
			m.fail(key.origin.Errorf("`%s` stands here twice", key.text))
		}
		pairs, seen[key.text] = append(pairs, pair{key, kv[1]}), true
	}
	return pairs
}

func (m *manifest) fields(n *yaml.Node, known []string) map[string]*yaml.Node {
	fields := map[string]*yaml.Node{}
	for _, p := range m.pairs(n) {
		if !slices.Contains(known, p.key.text) {
			m.fail(p.key.origin.Errorf("unknown key `%s`", p.key.text).Suggest(p.key.text, known))
		}
		fields[p.key.text] = p.value
	}
	return fields
}

func (m *manifest) items(n *yaml.Node, otherwise string) []*yaml.Node {
	if n = resolved(n); n == nil {
		return nil
	}
	if n.Kind != yaml.SequenceNode {
		m.fail(m.at(n).Errorf("%s", otherwise))
		return nil
	}
	return n.Content
}

func (m *manifest) word(n *yaml.Node) setting {
	if n = resolved(n); n == nil {
		return setting{}
	}
	if n.Kind != yaml.ScalarNode {
		m.fail(m.at(n).Errorf("a single value is expected here"))
	}
	return setting{n.Value, m.at(n)}
}

// words reads a list, or one value that stands for a list of itself.
func (m *manifest) words(n *yaml.Node) (words []setting) {
	if n = resolved(n); n != nil && n.Kind == yaml.ScalarNode {
		return []setting{m.word(n)}
	}
	for _, item := range m.items(n, "a list is expected here, as in `[a, b]`") {
		w := m.word(item)
		w.origin = m.at(item)
		words = append(words, w)
	}
	return words
}

func (m *manifest) choice(n *yaml.Node, choices ...string) string {
	w := m.word(n)
	if w.text != "" && !slices.Contains(choices, strings.ToLower(w.text)) {
		m.fail(w.origin.Errorf("`%s` is not allowed here", w.text).Hintf("use one of: %s", strings.Join(choices, " ")))
	}
	return strings.ToLower(w.text)
}

// inside returns a path within the folder.
func (m *manifest) inside(file setting) string {
	clean := path.Clean(strings.ReplaceAll(file.text, `\`, "/"))
	if !fs.ValidPath(clean) {
		m.fail(file.origin.Errorf("the path `%s` leads outside the data folder", file.text).Hintf("paths are relative to the folder of graph.yaml, and may not leave it"))
	}
	return clean
}

func (m *manifest) entry(fields map[string]*yaml.Node, at source.Span, needsFile bool) *entry {
	file, place := m.word(fields["file"]), m.place(fields)
	if place != nil {
		file = setting{place.String(), place.Origin}
	} else if file.text == "" {
		if needsFile || slices.ContainsFunc(slices.Collect(maps.Keys(fields)), func(key string) bool { return key != "isa" }) {
			m.fail(at.Errorf("this entry needs a `file`, a `table` or a `query`"))
		}
		return nil
	}
	e := &entry{file: file.text, place: place, origin: file.origin,
		encoding: m.word(fields["encoding"]).text, skipInvalid: m.choice(fields["invalid"], "skip", "error") == "skip",
		key: m.word(fields["key"]), label: m.word(fields["label"]), source: m.word(fields["source"]), target: m.word(fields["target"])}
	if place != nil {
		defer e.completePlace()
	} else {
		e.file = m.inside(file)
		m.mentioned[e.file] = true
	}
	for _, w := range m.words(fields["columns"]) {
		e.columns = append(e.columns, w.text)
	}
	for _, w := range m.words(fields["missing"]) {
		e.missing = append(e.missing, w.text)
	}
	for _, p := range m.pairs(fields["types"]) {
		e.types = append(e.types, declaredType{p.key, typeNames[m.choice(p.value, "int", "float", "bool", "text")]})
	}
	if header := m.choice(fields["header"], "true", "false"); header != "" {
		e.header = new(header == "true")
	}
	if mark := m.choice(fields["decimal"], ".", ","); mark != "" {
		e.decimal = mark[0]
	}
	switch d := m.word(fields["delimiter"]); {
	case d.text == "tab" || d.text == `\t`:
		e.delimiter = '\t'
	case len(d.text) == 1 && !strings.Contains("\"\r\n", d.text):
		e.delimiter = d.text[0]
	case d.text != "":
		m.fail(d.origin.Errorf("a delimiter is one ASCII character other than a quote, or `tab`"))
	}
	return e
}

// newType records a type's name, which must give a predicate of its own.
func (m *manifest) newType(name setting, isEdge bool) {
	predicate := rules.PredicateName(name.text)
	for _, other := range m.types[predicate] {
		if other == name.text {
			m.fail(name.origin.Errorf("`%s` names a node type already", name.text))
		} else if (m.edges[other] != nil) == isEdge {
			m.fail(name.origin.Errorf("both `%s` and `%s` would be the predicate `%s`", other, name.text, predicate).Hintf("rename one of them"))
		}
	}
	m.types[predicate] = append(m.types[predicate], name.text)
}

func (m *manifest) nodeName(name setting) string {
	if m.nodes[name.text] == nil {
		m.fail(name.origin.Errorf("unknown node type `%s`", name.text).Suggest(name.text, slices.Collect(maps.Keys(m.nodes))))
	}
	return name.text
}

func (m *manifest) readNodes(n *yaml.Node) {
	entries := m.pairs(n)
	parents, hasSubtypes, derived := map[string][]setting{}, map[string]bool{}, map[string]bool{}
	for _, p := range entries {
		if p.key.text == "" {
			m.fail(m.at(n).Errorf("a node type needs a name"))
		}
		m.newType(p.key, false)
		fields, node := m.fields(p.value, nodeKeys), &nodeType{name: p.key.text}
		if derived[node.name] = m.derivation(node.name, nil, fields); derived[node.name] {
			fields = nil
		}
		if e := m.entry(fields, p.key.origin, false); e != nil {
			node.sheet = &sheet{entry: e}
		}
		m.nodes[node.name], parents[node.name] = node, m.words(fields["isa"])
		for _, parent := range parents[node.name] {
			hasSubtypes[parent.text] = true
		}
	}
	for _, p := range entries {
		name := p.key.text
		t := rules.NodeType{Name: name, Stored: m.nodes[name].sheet != nil || !hasSubtypes[name], Derived: derived[name]}
		if own := m.nodes[name].sheet; own != nil {
			t.Key = own.key.text
		}
		for _, parent := range parents[name] {
			t.Parents = append(t.Parents, m.nodeName(parent))
			if cycle := pathUp(parents, parent.text, name, map[string]bool{}); cycle != "" {
				m.fail(parent.origin.Errorf("`isa` goes in a cycle: %s → %s", name, cycle))
			}
		}
		m.graph.Nodes = append(m.graph.Nodes, t)
	}
	for _, p := range entries {
		for _, parent := range parents[p.key.text] {
			m.refuseDerived(parent)
		}
	}
}

func pathUp(parents map[string][]setting, from, to string, seen map[string]bool) string {
	if from == to {
		return to
	}
	for _, parent := range parents[from] {
		if !seen[parent.text] {
			seen[parent.text] = true
			if rest := pathUp(parents, parent.text, to, seen); rest != "" {
				return fmt.Sprintf("%s → %s", from, rest)
			}
		}
	}
	return ""
}

func (m *manifest) readEdge(n *yaml.Node) {
	fields := m.fields(n, edgeKeys)
	for _, key := range []string{"type", "from", "to"} {
		if m.word(fields[key]).text == "" {
			m.fail(m.at(n).Errorf("this edge entry needs `%s`", key).Hintf("as in: - {type: dist, from: CITY, to: CITY, file: dist.csv}"))
			return
		}
	}
	name := m.word(fields["type"])
	if m.edges[name.text] == nil {
		m.newType(name, true)
		m.edges[name.text] = &edgeType{name: name.text}
	}
	t := rules.EdgeType{Name: name.text, From: m.nodeName(m.word(fields["from"])), To: m.nodeName(m.word(fields["to"])),
		Functional: m.choice(fields["functional"], "true", "false") == "true"}
	t.Derived = m.word(fields["query"]).text != ""
	if m.graph.IsEdge(t.Name) && m.graph.IsDerived(t.Name) != t.Derived {
		m.fail(name.origin.Errorf("the entries of `%s` must all have files, or all have queries", t.Name))
	}
	if m.graph.Edges = append(m.graph.Edges, t); m.derivation(t.Name, &t, fields) {
		return
	}
	m.refuseDerived(m.word(fields["from"]))
	m.refuseDerived(m.word(fields["to"]))
	rows := &sheet{entry: &entry{}, known: true, text: []byte{}}
	if !m.empty || fields["file"] != nil {
		rows = &sheet{entry: m.entry(fields, m.at(n), true)}
	}
	m.edges[t.Name].parts = append(m.edges[t.Name].parts, &edgePart{EdgeType: t, sheet: rows})
}
