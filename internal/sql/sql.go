// Package sql writes rules as SQL.
//
// A predicate is a table without repeated rows. A column that holds only integers, only floats
// or only texts has that type, with NULL for /missing. Any other is text, in which each value
// begins with a tag (value.go); a name is its own text.
//
// A rule is a SELECT: its atoms are joined, a negated one is NOT EXISTS, and functions are
// expressions (rule.go, functions.go, lists.go). Reducers are GROUP BY (reduce.go). A linear
// recursion is WITH RECURSIVE, and any recursion can be had as the statements of its rounds
// (recursion.go). The graph's relations are selected from the tables of its entries (entries.go).
//
// An engine evaluates conditions in any order, so it may meet a division by zero that a
// premise would have kept out. Therefore each function also knows the condition under which it
// fails. A careful [Writer] uses that to leave such bindings out, and to look for them afterwards.
package sql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// A Table is a relation as SQL names it. All its names are quoted.
type Table struct {
	Name    string
	Columns []string
	Forms   []Form

	// tag, unless it is 0, picks a predicate's rows among those of a mutual recursion.
	tag int
}

// A Definition is a table and the query that fills it.
type Definition struct {
	Table
	Query string
}

// A Writer writes the queries of one program.
type Writer struct {
	*Dialect
	*static.Program
	// Tables has those of the predicates that rules read.
	Tables map[*rules.Predicate]Table
	// Careful asks for queries that leave out the bindings for which a function fails.
	Careful bool
	// Raises counts the tests that have been written to raise an error.
	Raises int
	// Names makes the names of new tables.
	Names *Names

	// recursLater tells that another recursion may read this one. Spark then allows no DISTINCT in its step.
	recursLater bool
}

// Names hands out names that differ in more than case, and are short enough for any engine.
type Names struct {
	Prefix string
	taken  map[string]bool
}

// Fresh returns a name like a word, not quoted.
func (n *Names) Fresh(word string) string {
	const longest = 50 // PostgreSQL cuts a name after 63 bytes
	base := n.Prefix + rules.PredicateName(word)
	base = base[:min(len(base), longest)]
	name := base
	for i := 2; n.taken[name]; i++ {
		name = base + "_" + strconv.Itoa(i)
	}
	n.reserve(name)
	return name
}

func (n *Names) reserve(name string) {
	if n.taken == nil {
		n.taken = map[string]bool{}
	}
	n.taken[strings.ToLower(name)] = true
}

// NewTable names a table with columns of some sorts. The names of columns may be empty or too few.
func (w *Writer) NewTable(name string, columns []string, sorts []static.Sort) Table {
	t, names := Table{Name: w.quote(w.Names.Fresh(name))}, &Names{}
	for c, sort := range sorts {
		word := "c" + strconv.Itoa(c+1)
		if c < len(columns) && columns[c] != "" {
			word = columns[c]
		}
		t.Columns, t.Forms = append(t.Columns, w.quote(names.Fresh(word))), append(t.Forms, FormOf(sort))
	}
	return t
}

// TableFor names a table for a predicate's rows.
func (w *Writer) TableFor(p *rules.Predicate) Table {
	return w.NewTable(p.Name, static.ColumnNames(p), w.Sorts[p])
}

// Select returns the query for all rows of a table.
func (t Table) Select() string { return "SELECT " + list(t.Columns) + " FROM " + t.Name }

// Samples returns the query for some of a table's rows: one for those that differ only in their numbers and texts.
func (t Table) Samples() string {
	var row, groups []string
	for c, column := range t.Columns {
		if row, groups = append(row, call("MIN", column)), append(groups, column); t.Forms[c] != Tagged {
			groups[c] += " IS NULL"
		}
	}
	return query{columns: row, from: []string{t.Name}, groupBy: list(groups)}.String()
}

// Header returns the table's name with those of its columns.
func (t Table) Header() string { return t.Name + " (" + list(t.Columns) + ")" }

// A refusal unwinds to [Catch], which spares each expression an error result.
type refusal struct {
	reason string
	err    error
}

func refuse(reason string) { panic(refusal{reason: reason}) }

// Catch must be deferred around the use of a Writer or a Dialect.
func Catch(err *error) {
	r := recover()
	if refused, ok := r.(refusal); ok && refused.err != nil {
		*err = refused.err
	} else if ok {
		*err = static.Refusal(source.Span{}, "%s", refused.reason)
	} else if r != nil {
		panic(r)
	}
}

// locate must be deferred. It gives a refusal the place that it is about.
func locate(at source.Span) {
	r := recover()
	if refused, ok := r.(refusal); ok && refused.err == nil {
		r = refusal{err: static.Refusal(at, "%s", refused.reason).Hintf("the embedded engine can run this: use `gramlog run` without --backend")}
	}
	if r != nil {
		panic(r)
	}
}

const always, never = "TRUE", "FALSE"

func and(conditions ...string) string { return connect(conditions, " AND ", always, never) }

func or(conditions ...string) string { return connect(conditions, " OR ", never, always) }

func connect(conditions []string, word, neutral, decisive string) string {
	switch conditions = without(conditions, neutral); {
	case slices.Contains(conditions, decisive):
		return decisive
	case len(conditions) == 0:
		return neutral
	case len(conditions) == 1:
		return conditions[0]
	}
	return "(" + strings.Join(conditions, word) + ")"
}

// without returns the distinct conditions but one, and but the empty one.
func without(conditions []string, neutral string) (kept []string) {
	for _, c := range conditions {
		if c != neutral && c != "" && !slices.Contains(kept, c) {
			kept = append(kept, c)
		}
	}
	return kept
}

// not negates a condition that is never NULL.
func not(condition string) string {
	switch condition {
	case always:
		return never
	case never, "":
		return always
	}
	return "NOT (" + condition + ")"
}

func list(items []string) string { return strings.Join(items, ", ") }

func call(function string, args ...string) string { return function + "(" + list(args) + ")" }

func concat(parts ...string) string {
	if len(parts) == 1 {
		return parts[0]
	}
	return "(" + strings.Join(parts, " || ") + ")"
}

func coalesce(choices ...string) string {
	if len(choices) == 1 {
		return choices[0]
	}
	return call("COALESCE", choices...)
}

// indented may change the blanks between tokens, since no literal has a line break.
func indented(query string) string { return "\n  " + strings.ReplaceAll(query, "\n", "\n  ") + "\n" }

func nested(query, alias string) string { return "(" + indented(query) + ") AS " + alias }

// A query is a SELECT.
type query struct {
	distinct             bool
	columns, from, where []string
	groupBy, having      string
}

func (q query) String() string {
	text := "SELECT " + map[bool]string{true: "DISTINCT "}[q.distinct] + list(q.columns)
	if len(text) > 100 {
		text = strings.TrimSuffix(text, " "+list(q.columns)) + "\n  " + strings.Join(q.columns, ",\n  ")
	}
	for _, part := range [][2]string{{"FROM", list(q.from)}, {"WHERE", strings.Join(without(q.where, always), "\n  AND ")}, {"GROUP BY", q.groupBy}, {"HAVING", q.having}} {
		if part[1] != "" {
			text += "\n" + part[0] + " " + part[1]
		}
	}
	if line := strings.ReplaceAll(strings.ReplaceAll(text, "\n  AND", " AND"), "\n", " "); len(line) <= 100 {
		return line
	}
	return text
}
