// Package reference evaluates programs slowly, straight from the definitions, so
// that the engine has something independent to be compared with. It shares no code
// with the rest of gramlog, reads only tidy files, and words its errors briefly.
package reference

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"math/big"
	"path"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gramlog/gramlog/internal/lazy"
)

// ErrUnsupported is wrapped by the errors for what this package does not attempt.
var ErrUnsupported = errors.New("beyond the reference evaluator")

// A Job is a program with all that it refers to.
type Job struct {
	Name, Text string
	Folder     fs.FS // of imports
	Data       fs.FS
	Query      string
	Params     map[string]string
	// MaxLength is the length up to which the walks of an infinite set are listed.
	MaxLength int
	// Steps is the work after which it gives up.
	Steps int
}

// A Result is the rows of a program's answers, as CSV cells.
type Result struct {
	Answers [][][]string
	// Cut tells that some longer walks were left out, so the rows may be wrong.
	Cut bool
}

var languages = map[string]func(*evaluation) [][][]string{".mg": runRules, ".gram": runGram, ".goal": runGOAL, ".ctx": runContext, ".graphlog": runGraphLog}

// Run evaluates a job.
func Run(job Job) (result Result, err error) {
	defer func() {
		r := recover()
		if f, ok := r.(failure); ok {
			err = f.error
		} else if r != nil {
			panic(r)
		}
	}()
	e := &evaluation{Job: job, fuel: job.Steps}
	run := languages[path.Ext(job.Name)]
	if run == nil {
		unsupported("the language of " + job.Name)
	}
	e.graph = e.readGraph()
	return Result{run(e), e.cut}, nil
}

type evaluation struct {
	Job
	*graph
	cut  bool
	fuel int
}

// step counts work, since these methods take for ever on real data.
func (e *evaluation) step() {
	if e.fuel--; e.fuel < 0 {
		unsupported("so much data")
	}
}

type failure struct{ error }

func fail(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func unsupported(what string) { fail("%s is %w", what, ErrUnsupported) }

func check(err error) {
	if err != nil {
		fail("%w", err)
	}
}

// A value is nil if missing, or an int64, float64, string, bool or *element.
type value any

func cell(v value) string {
	switch v := v.(type) {
	case nil:
		return ""
	case float64:
		text := strconv.FormatFloat(v, 'f', -1, 64)
		if !strings.Contains(text, ".") {
			text += ".0"
		}
		return text
	case *element:
		if v.isEdge() {
			return v.typeName + "/" + v.key
		}
		return v.key
	}
	return fmt.Sprint(v)
}

func number(v value) (float64, bool) {
	if n, ok := v.(int64); ok {
		return float64(n), true
	}
	f, ok := v.(float64)
	return f, ok
}

// order compares two values that are not missing: numbers by value, else as text.
func order(a, b value) int {
	x, xIsNumber := number(a)
	y, yIsNumber := number(b)
	m, mIsInt := a.(int64)
	n, nIsInt := b.(int64)
	switch {
	case mIsInt && nIsInt:
		return cmp.Compare(m, n)
	case xIsNumber && yIsNumber:
		return cmp.Compare(x, y)
	case xIsNumber != yIsNumber:
		fail("a text is compared with a number")
	}
	if p, ok := a.(*element); ok {
		if q, ok := b.(*element); ok && p.typeName != q.typeName {
			return strings.Compare(p.typeName, q.typeName)
		}
	}
	return strings.Compare(cell(a), cell(b))
}

// holds evaluates a comparison, which is false of a missing value.
func holds(a value, relation string, b value) bool {
	if a == nil || b == nil {
		return false
	}
	c := order(a, b)
	return map[string]bool{"=": c == 0, "==": c == 0, "!=": c != 0, "<": c < 0, "<=": c <= 0, ">": c > 0, ">=": c >= 0}[relation]
}

// like returns a text in the type of another value, if it can be read as one.
func like(text string, other value) value {
	if _, isText := other.(string); isText {
		return text
	}
	return typed([]string{text})[0]
}

func total(values []value) value {
	var integers int64
	floats, anyFloat := new(big.Float).SetPrec(4000), false
	for _, v := range values {
		if n, ok := v.(int64); ok {
			if n > 0 && integers > math.MaxInt64-n || n < 0 && integers < math.MinInt64-n {
				fail("overflow")
			}
			integers += n
		} else if f, ok := v.(float64); ok {
			floats, anyFloat = floats.Add(floats, big.NewFloat(f)), true
		} else {
			fail("%v cannot be added", v)
		}
	}
	if anyFloat {
		sum, _ := floats.Add(floats, new(big.Float).SetInt64(integers)).Float64()
		return sum
	}
	return integers
}

type table struct {
	names []string
	cells [][]string // by row
	rows  [][]value
}

var (
	integerCell = lazy.Regexp(`^(0|-?[1-9]\d{0,17})$`)
	// Long decimals, capital booleans, other delimiters, padding, and bytes that are not plain UTF-8.
	untidy    = lazy.Regexp(`\.\d{16}|TRUE|FALSE|\A[^,\n]*;|\A\d+,|(?m:^ | $|^,+$)|[\x00\x{FEFF}\x{FFFD}\x{300}-\x{36F}]`)
	floatCell = lazy.Regexp(`^-?(0|[1-9]\d{0,14})(\.\d+)?$`)
)

// typed reads a column in the narrowest type that all its cells have.
func typed(column []string) []value {
	all := func(fits func(string) bool) bool {
		return !slices.ContainsFunc(column, func(c string) bool { return c != "" && !fits(c) })
	}
	read := func(c string) value { return c }
	switch {
	case all(integerCell().MatchString):
		read = func(c string) value { n, _ := strconv.ParseInt(c, 10, 64); return n }
	case all(floatCell().MatchString):
		read = func(c string) value { f, _ := strconv.ParseFloat(c, 64); return f }
	case all(func(c string) bool { return c == "true" || c == "false" }):
		read = func(c string) value { return c == "true" }
	}
	values := make([]value, len(column))
	for i, c := range column {
		if c != "" {
			values[i] = read(c)
		}
	}
	return values
}

func (e *evaluation) readImport(file string) string {
	text, err := fs.ReadFile(e.Folder, file)
	check(err)
	return string(text)
}

func (e *evaluation) readTable(file string) *table {
	text, err := fs.ReadFile(e.Data, file)
	check(err)
	if len(text) > 200_000 {
		unsupported("so much data")
	}
	r := csv.NewReader(strings.NewReader(string(text)))
	if path.Ext(file) != ".csv" {
		r.Comma, r.Comment = '\t', '#'
	}
	t := &table{}
	if t.cells, err = r.ReadAll(); err != nil || len(t.cells) == 0 || untidy().Match(text) {
		unsupported("an untidy file")
	}
	if slices.ContainsFunc(t.cells[0], func(name string) bool { return strings.Contains(name, ":") }) {
		unsupported("a header in Neo4j's form")
	}
	if t.names = t.cells[0]; strings.HasSuffix(file, "sv") {
		t.cells = t.cells[1:]
	}
	t.rows = make([][]value, len(t.cells))
	for c := range t.names {
		for row, v := range typed(t.column(c)) {
			t.rows[row] = append(t.rows[row], v)
		}
	}
	return t
}

func (t *table) column(c int) (cells []string) {
	for _, row := range t.cells {
		cells = append(cells, row[c])
	}
	return cells
}

// index returns a column's place, or otherwise if it has no name.
func (t *table) index(name string, otherwise int) int {
	if name == "" {
		return otherwise
	}
	c := slices.IndexFunc(t.names, func(n string) bool { return strings.EqualFold(n, name) })
	if c < 0 {
		fail("no column %s", name)
	}
	return c
}

// plainTable returns the table that a file of that name holds, or nil.
func (e *evaluation) plainTable(name string) *table {
	files, _ := fs.Glob(e.Data, "*.*")
	for _, file := range files {
		stem, ending, _ := strings.Cut(strings.ToLower(file), ".")
		if strings.ReplaceAll(stem, "-", "_") != name || slices.Contains(e.files, file) || path.Ext(file) == path.Ext(e.Name) {
			continue
		}
		if !slices.Contains([]string{"csv", "tsv", "facts", "txt"}, ending) {
			unsupported("the form of " + file)
		}
		return e.readTable(file)
	}
	return nil
}

// An element is a node or an edge.
type element struct {
	typeName, key string
	attributes    map[string]value // by name in lower case
	from, to      *element
}

func (x *element) isEdge() bool { return x.from != nil }

func (x *element) get(attribute string) value {
	if x == nil {
		return nil
	}
	return x.attributes[strings.ToLower(attribute)]
}

type entry struct {
	File, Key, Label, Type, From, To, Source, Target string
	Query                                            string
	Isa                                              []string
	Functional                                       bool
}

type graph struct {
	Version     int
	Nodes       map[string]entry
	Edges       []entry
	Constraints any

	files        []string
	nodes, edges []*element
	attributes   map[string][]string // by type, in lower case
}

func (e *evaluation) readGraph() *graph {
	g := &graph{attributes: map[string][]string{}}
	text, err := fs.ReadFile(e.Data, "graph.yaml")
	if err != nil {
		return g
	}
	decoder := yaml.NewDecoder(strings.NewReader(string(text)))
	if decoder.KnownFields(true); decoder.Decode(g) != nil {
		unsupported("this graph.yaml")
	}
	// Derived types are left out, so a program that uses one fails.
	maps.DeleteFunc(g.Nodes, func(_ string, from entry) bool { return from.Query != "" })
	g.Edges = slices.DeleteFunc(g.Edges, func(from entry) bool { return from.Query != "" })
	elements := func(typeName string, from entry) (*table, []*element) {
		t := e.readTable(from.File)
		var made []*element
		for _, name := range t.names {
			g.attributes[typeName] = append(g.attributes[typeName], strings.ToLower(name))
		}
		for _, row := range t.rows {
			x := &element{typeName: typeName, attributes: map[string]value{}}
			for c, name := range t.names {
				x.attributes[strings.ToLower(name)] = row[c]
			}
			made = append(made, x)
		}
		g.files = append(g.files, from.File)
		return t, made
	}
	for name, from := range g.Nodes {
		if from.File != "" {
			t, nodes := elements(name, from)
			for row, n := range nodes {
				n.key = t.cells[row][t.index(from.Key, 0)]
			}
			g.nodes = append(g.nodes, nodes...)
		}
	}
	rows := map[string]int{}
	for _, from := range g.Edges {
		t, edges := elements(from.Type, from)
		for row, x := range edges {
			e.step()
			rows[from.Type]++
			if x.key = strconv.Itoa(rows[from.Type]); from.Key != "" {
				x.key = t.cells[row][t.index(from.Key, 0)]
			}
			x.from, x.to = g.node(from.From, t.cells[row][t.index(from.Source, 0)]), g.node(from.To, t.cells[row][t.index(from.Target, 1)])
		}
		g.edges = append(g.edges, edges...)
	}
	return g
}

func (g *graph) node(typeName, key string) *element {
	for _, n := range g.nodes {
		if n.key == key && g.isA(n.typeName, typeName) {
			return n
		}
	}
	for name := range g.Nodes {
		if g.isA(name, typeName) && (name != typeName || g.Nodes[name].File != "") {
			fail("no %s node %s", typeName, key)
		}
	}
	g.nodes = append(g.nodes, &element{typeName: typeName, key: key})
	return g.nodes[len(g.nodes)-1]
}

func (g *graph) isA(typeName, wanted string) bool {
	return typeName == wanted || slices.ContainsFunc(g.Nodes[typeName].Isa, func(parent string) bool { return g.isA(parent, wanted) })
}

func (g *graph) isNodeType(name string) bool {
	_, ok := g.Nodes[name]
	return ok
}

func (g *graph) isEdgeType(name string) bool {
	return slices.ContainsFunc(g.Edges, func(e entry) bool { return e.Type == name })
}

func (g *graph) nodesOf(typeName string) []*element {
	return slices.DeleteFunc(slices.Clone(g.nodes), func(n *element) bool { return !g.isA(n.typeName, typeName) })
}
