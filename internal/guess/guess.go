// Package guess proposes a graph.yaml for a folder of plain tables.
//
// A column whose values are all there and all different may be a key. A column whose values
// are nearly all among another table's keys refers to it; since small integers do that by
// chance, those need a telling name too. A table that begins with two references, and that
// nothing refers to, is a type of edges. Any other with a key is a type of nodes, and each of
// its references a functional edge.
package guess

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/rules"
)

type table struct {
	*load.Table
	typeName   string
	key        int // or -1
	keys       map[string]bool
	references []reference
	isEdge     bool
}

type reference struct {
	column         int
	to             *table
	empty, unknown int
	rivals         []string // other tables that have these values as keys
}

// A Schema is a proposal.
type Schema struct {
	YAML string
	// Query is one in Gram that has an answer, or "" if there are no edges.
	Query string
	// Nodes, Edges and Doubts count the types, and the comments that begin with "unsure".
	Nodes, Edges, Doubts int
}

type writer struct {
	Schema
	nodes, edges, rest strings.Builder
	taken              map[string]bool
}

// From proposes a schema for plain tables.
func From(data *load.Dataset) Schema {
	var tables []*table
	w := &writer{taken: map[string]bool{}}
	for _, t := range data.Tables {
		tables = append(tables, newTable(t))
	}
	for _, t := range tables {
		t.findReferences(tables)
	}
	for _, t := range tables {
		t.isEdge = len(t.references) > 1 && (t.references[1].column == 1 || t.key < 0) || t.key < 0 && len(t.Columns) > 1 && t.references == nil && t.overlaps(0, 1)
	}
	// The keys of an edge table are no nodes to refer to.
	nodes := slices.DeleteFunc(slices.Clone(tables), func(t *table) bool { return t.isEdge || t.key < 0 })
	for _, t := range nodes {
		t.typeName = w.name("node", capitalised(singular(t.Name)))
	}
	for _, t := range tables {
		t.findReferences(nodes)
		w.write(t)
	}
	w.YAML = "# Guessed by `gramlog init` from the headers and the values. Mend it as you need.\nversion: 1\nnodes:\n" + w.nodes.String() + "edges:\n" + w.edges.String() + w.rest.String()
	return w.Schema
}

func newTable(t *load.Table) *table {
	out := &table{Table: t, key: -1}
	for c, name := range t.Columns {
		if out.key >= 0 && !strings.EqualFold(name, "id") || c > 0 && !keyLike().MatchString(name) || t.Types[c] == rules.Float {
			continue
		}
		if keys := out.values(c); len(keys) == len(t.Rows) && len(keys) > 0 {
			out.key, out.keys = c, keys
		}
	}
	return out
}

var (
	keyLike   = lazy.Regexp(`(?i)^(id|key|code|name)$`)
	endLike   = lazy.Regexp(`(?i)^(source|target|from|to|src|dst|parent|child|start_id|end_id|manager|boss|reports_?to)(_?id)?$`)
	labelLike = lazy.Regexp(`(?i)^(name|title|label|word)$`)
	plainWord = lazy.Regexp(`^[\pL_][\pL\d_]*$`)
)

func (t *table) values(column int) map[string]bool {
	values := map[string]bool{}
	for _, row := range t.Rows {
		values[row[column]] = true
	}
	delete(values, "")
	return values
}

func (t *table) overlaps(a, b int) bool {
	first := t.values(a)
	return t.Types[a] == t.Types[b] && slices.ContainsFunc(t.Rows, func(row []string) bool { return first[row[b]] })
}

func (t *table) findReferences(candidates []*table) {
	t.references = nil
	for c, name := range t.Columns {
		var best reference
		bestScore := 0
		for _, to := range candidates {
			if to.key < 0 || to == t && c == t.key || c == t.key && keyLike().MatchString(name) {
				continue
			}
			r := reference{column: c, to: to}
			for _, row := range t.Rows {
				if row[c] == "" {
					r.empty++
				} else if !to.keys[row[c]] {
					r.unknown++
				}
			}
			bare := strings.ReplaceAll(rules.PredicateName(name), "_", "")
			named := strings.Contains(bare, strings.ReplaceAll(singular(to.Name), "_", "")) || strings.EqualFold(name, to.Columns[to.key]) && !keyLike().MatchString(name)
			telling := named || t.Types[c] == rules.Text || endLike().MatchString(name) || c < 2 && t.key < 0
			if present := len(t.Rows) - r.empty; present == 0 || r.unknown*10 > present || !telling {
				continue
			}
			// A name goes before the values, and of the rest the smallest table that has them all.
			score := map[bool]int{true: 1 << 50}[named] + map[bool]int{true: 1 << 45}[r.unknown == 0] + 1<<40 - len(to.keys)
			if score > bestScore {
				r, best, bestScore = best, r, score
				best.rivals = r.rivals
			}
			if r.to != nil && bestScore < 1<<50 {
				best.rivals = append(best.rivals, r.to.File)
			}
		}
		if best.to != nil {
			t.references = append(t.references, best)
		}
	}
}

func singular(name string) string {
	for _, ending := range [][2]string{{"ies", "y"}, {"sses", "ss"}, {"ches", "ch"}, {"xes", "x"}, {"ss", "ss"}, {"us", "us"}, {"people", "person"}, {"s", ""}} {
		if stem, ok := strings.CutSuffix(name, ending[0]); ok && stem+ending[1] != "" {
			return stem + ending[1]
		}
	}
	return name
}

// The files of edges are named by a plural (routes) or by a verb (knows), which keeps its ending.
var verb = lazy.Regexp(`^(knows|likes|loves|follows|owns|has|is|cites|uses|contains|manages|includes|requires|needs|supplies|sells|buys|writes|teaches|wants)$`)

func edgeName(file string) string {
	if verb().MatchString(file) {
		return file
	}
	return singular(file)
}

func capitalised(name string) string { return string(unicode.ToUpper(rune(name[0]))) + name[1:] }

// name returns a type name that no other of its kind has.
func (w *writer) name(kind, wanted string) string {
	name := wanted
	for n := 2; w.taken[kind+" "+rules.PredicateName(name)]; n++ {
		name = wanted + strconv.Itoa(n)
	}
	w.taken[kind+" "+rules.PredicateName(name)] = true
	return name
}

func quoted(word string) string {
	if plainWord().MatchString(strings.ReplaceAll(word, ".", "_")) && !strings.EqualFold(word, "null") {
		return word
	}
	return strconv.Quote(word)
}

func (w *writer) doubt(to *strings.Builder, format string, args ...any) {
	w.Doubts++
	to.WriteString("  # unsure: " + strings.Join(strings.Fields(fmt.Sprintf(format, args...)), " ") + "\n")
}

func (w *writer) write(t *table) {
	switch {
	case t.isEdge && len(t.references) > 1:
		w.edge(t, edgeName(t.Name), t.references[0], t.references[1], "")
	case t.typeName != "":
		label := ""
		if c := slices.IndexFunc(t.Columns, labelLike().MatchString); c >= 0 && c != t.key {
			label = ", label: " + quoted(t.Columns[c])
		}
		if name := t.Columns[t.key]; !keyLike().MatchString(name) && !strings.HasSuffix(strings.ToLower(name), "id") && !strings.Contains(strings.ToLower(name), singular(t.Name)) {
			w.doubt(&w.nodes, "%s was taken as the key only because its values differ", name)
		}
		w.Nodes++
		fmt.Fprintf(&w.nodes, "  %s: {file: %s, key: %s%s}\n", t.typeName, quoted(t.File), quoted(t.Columns[t.key]), label)
		for _, r := range t.references {
			name := rules.PredicateName(regexp.MustCompile(`(?i)(.)_?id$`).ReplaceAllString(t.Columns[r.column], "$1"))
			w.edge(t, name, reference{column: t.key, to: t}, r, ", functional: true")
		}
	case t.isEdge:
		ends := &table{typeName: "Node"}
		if !w.taken["node node "] {
			w.taken["node node "], w.Nodes = true, w.Nodes+1
			w.doubt(&w.nodes, "no file lists the ends of the edges in %s, so they are nodes of this type", t.File)
			w.nodes.WriteString("  Node: {}\n")
		}
		w.edge(t, edgeName(t.Name), reference{column: 0, to: ends}, reference{column: 1, to: ends}, "")
	default:
		w.rest.WriteString("# unsure: " + strconv.Quote(t.File) + " has no key and no two references, so it stays a plain table.\n")
		w.Doubts++
	}
}

func (w *writer) edge(t *table, name string, from, to reference, more string) {
	name = w.name("edge", name)
	for _, r := range []reference{from, to} {
		if r.rivals != nil {
			w.doubt(&w.edges, "the values of %s are keys in %s too", t.Columns[r.column], strings.Join(r.rivals, " and "))
		}
		if r.unknown+r.empty > 0 {
			w.doubt(&w.edges, "%s is empty in %d rows and no %s in %d; those rows are skipped", t.Columns[r.column], r.empty, r.to.typeName, r.unknown)
			more = strings.TrimSuffix(more, ", invalid: skip") + ", invalid: skip"
		}
	}
	fmt.Fprintf(&w.edges, "  - {type: %s, from: %s, to: %s, file: %s, source: %s, target: %s%s}\n",
		name, from.to.typeName, to.to.typeName, quoted(t.File), quoted(t.Columns[from.column]), quoted(t.Columns[to.column]), more)
	if w.Edges++; w.Query == "" {
		w.Query = fmt.Sprintf("select * from %s %s %s limit 10", from.to.typeName, name, to.to.typeName)
	}
}
