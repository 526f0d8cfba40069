package sql

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// A statement collects the definitions of one WITH.
type statement struct {
	*Entries
	parts     []string
	recursive bool
	copied    map[string]float64 // by table: the size of its query with all those that it reads written out
	defined   map[*load.Entry]bool
	columns   map[string][]string // by table: what it must have
}

// Statements returns a statement for each answer, over the tables of a layout with all the inputs.
func Statements(d *Dialect, p *static.Program, layout *load.Layout, answers []static.Answer) (text string, err error) {
	defer Catch(&err)
	var views string
	var all []string
	from, names, columns := map[*load.Entry]Table{}, &Names{}, map[string][]string{}
	for _, e := range layout.Entries {
		if e.Place != nil && e.Place.Path == "" {
			from[e] = Table{Name: d.Path(e.Place.Table)}
			names.reserve(e.Place.Table[len(e.Place.Table)-1])
		}
	}
	for _, e := range layout.Entries {
		if e.Place != nil && e.Place.Path != "" {
			if from[e] = (Table{Name: d.quote(names.Fresh("files"))}); d != Spark {
				return "", static.Refusal(e.Origin, "only Spark reads a path")
			}
			views += d.View(from[e].Name, e.Place) + ";\n"
		}
	}
	for _, a := range answers {
		w := &Writer{Dialect: d, Program: p, Tables: map[*rules.Predicate]Table{}, Names: &Names{taken: maps.Clone(names.taken)}}
		s := &statement{Entries: &Entries{Writer: w, Layout: layout, From: from}, defined: map[*load.Entry]bool{}, copied: map[string]float64{}, columns: columns}
		all = append(all, s.write(a))
	}
	for _, table := range slices.Sorted(maps.Keys(columns)) {
		text += comment("Reads %s (%s).", table, list(columns[table]))
	}
	return strings.TrimLeft(text+views+"\n", "\n") + strings.Join(all, "\n"), nil
}

func (s *statement) define(d Definition, remarks string) {
	s.parts = append(s.parts, remarks+d.Header()+" AS ("+indented(d.Query)+")")
	if s.Dialect == SQLite {
		s.copied[d.Name] = s.sizeWithCopies(d.Query)
	}
}

func (s *statement) sizeWithCopies(query string) float64 {
	size := float64(len(query))
	for name, own := range s.copied {
		size += own * float64(strings.Count(query, "FROM "+name)+strings.Count(query, "JOIN "+name)+strings.Count(query, ", "+name+" AS "))
	}
	return size
}

func (s *statement) write(a static.Answer) (text string) {
	needed := &rules.Schedule{Checks: s.Checks}
	for _, c := range s.Checks {
		a.Guards = append(a.Guards, static.Guard{Rows: c.Violations, Message: fmt.Sprintf("%s: a fact of %s breaks this declaration: %s does not hold", c.Origin, c.Of, c.Required)})
	}
	for _, step := range append(slices.Clip(a.Steps), static.Step{Rows: a.Goal}) {
		if step.Rows != nil {
			needed.Goals = append(needed.Goals, rules.Goal{Pred: step.Rows})
		}
	}
	for _, g := range a.Guards {
		needed.Goals = append(needed.Goals, rules.Goal{Pred: g.Rows})
	}
	strata := needed.Needed().Strata
	for i, stratum := range strata {
		s.recursLater = slices.ContainsFunc(strata[i+1:], func(later *rules.Stratum) bool { return later.Recursive })
		s.stratum(stratum)
	}
	last := s.last(a)
	if s.sizeWithCopies(last) > 16<<20 {
		panic(refusal{err: static.Refusal(a.Origin, "SQLite copies a table of WITH wherever it is read, and this statement would grow until it runs out of memory").
			Hintf("use another dialect, or `gramlog run`")})
	}
	for _, line := range append(a.Lines(), without([]string{a.Runs}, "")...) {
		text += comment("%s", line)
	}
	if s.recursive && s.recursion == withRepeats {
		text += comment("Spark's recursion keeps repeated rows, so on data with a cycle this ends in an error. `gramlog run --backend` has no such limit.")
	}
	if s.parts != nil {
		text += "WITH" + map[bool]string{true: " RECURSIVE"}[s.recursive] + "\n" + strings.Join(s.parts, ",\n") + "\n"
	}
	return text + last + ";\n"
}

func (s *statement) stratum(stratum *rules.Stratum) {
	p := stratum.Predicates[0]
	if stratum.Recursive {
		if err := BeyondOneStatement(stratum); err != nil {
			panic(refusal{err: err})
		}
		all, members := s.Recursion(stratum)
		s.define(all, "")
		s.Tables[p], s.recursive = all.Table, true
		for i := 0; i < len(members) && (len(members) > 1 || s.recursion == withRepeats); i++ {
			s.Tables[stratum.Predicates[i]] = s.TableFor(stratum.Predicates[i])
			s.define(Definition{s.Tables[stratum.Predicates[i]], members[i]}, "")
		}
		return
	}
	var d Definition
	switch {
	case p.Input != nil:
		var columns []string
		for _, part := range s.Inputs[p.Input.Key()] {
			s.entry(part.Entry)
			columns = columnWords(part)
		}
		d = Definition{s.NewTable(p.Name+"_rows", columns, s.Sorts[p]), s.Input(p)}
	case p.Clauses == nil:
		d = Definition{s.TableFor(p), s.Facts(p)}
	default:
		d = Definition{s.TableFor(p), s.Rules(p, p.Clauses)}
	}
	s.Tables[p] = d.Table
	s.define(d, "")
}

func columnWords(part load.Selection) (words []string) {
	roles := map[bool][]string{true: {"source", "target", "edge"}, false: {"node"}}[part.Entry.Edge != nil]
	for _, c := range part.Cells {
		if part.Entry.Type != "" && c < len(roles) {
			words = append(words, roles[c])
		} else {
			words = append(words, part.Entry.Cells[c].Name)
		}
	}
	return words
}

func (s *statement) entry(e *load.Entry) {
	if s.defined[e] {
		return
	}
	s.defined[e] = true
	for _, end := range slices.Concat(e.From, e.To) {
		s.entry(end)
	}
	for _, read := range append(slices.Clip(e.EndsOf), e) {
		for _, c := range read.Cells {
			table := s.From[read].Name
			kind := map[rules.Type]string{rules.Int: s.types[Integer], rules.Float: s.types[Double], rules.Bool: "BOOLEAN"}[c.Type]
			if kind == "" {
				kind = s.types[Text]
			}
			if !c.Column.Partial && !c.Column.Blank {
				kind += " NOT NULL"
			}
			if !slices.ContainsFunc(s.columns[table], func(known string) bool { return strings.HasPrefix(known, s.quote(c.Name)+" ") }) {
				s.columns[table] = append(s.columns[table], s.quote(c.Name)+" "+kind)
			}
		}
	}
	if d := s.Define(e); d != nil {
		s.define(*d, "")
	}
}

// last returns the query that ends the statement.
func (s *statement) last(a static.Answer) string {
	defer locate(a.Origin)
	t, sorts := s.Tables[a.Goal], s.Sorts[a.Goal]
	if a.Goal == nil {
		t, sorts, a.Columns = s.steps(a.Steps)
		a.Limit = -1
	}
	if len(a.Guards) > 0 {
		rows, checked := t.Select(), s.NewTable("checked", a.Columns, sorts)
		for _, g := range a.Guards {
			fails := fmt.Sprintf(s.check, "EXISTS (SELECT 1 FROM "+s.Tables[g.Rows].Name+")", s.Literal(g.Message))
			rows += "\nUNION ALL\n" + query{columns: s.nulls(t.Forms), where: []string{not(fails)}}.String()
		}
		s.define(Definition{checked, rows}, comment("The rows, unless a condition on the data fails."))
		t = checked
	}
	q, order := query{from: []string{t.Name}}, ""
	if len(a.Columns) < len(sorts) && a.Order != nil && !a.Bag {
		// Of the rows that differ only in what they are sorted by, the first counts.
		first, over := s.NewTable("first", a.Columns, append(slices.Clip(sorts), static.Sort{Kinds: static.Int})), s.sorted(t, sorts, a.Order)
		s.define(Definition{first, "SELECT *, ROW_NUMBER() OVER (PARTITION BY " + list(t.Columns[:len(a.Columns)]) + over + ") FROM " + t.Name}, "")
		t, q.from, q.where = first, []string{first.Name}, []string{first.Columns[len(sorts)] + " = 1"}
	}
	for c, name := range a.Columns {
		q.columns = append(q.columns, s.shown(newValue(t.Name+"."+t.Columns[c], sorts[c]))+" AS "+s.quote(source.Printable(name)))
	}
	if a.Columns == nil {
		q.columns = []string{"'/true'"}
	}
	if a.Order != nil || a.Limit >= 0 {
		order = s.sorted(t, sorts, a.Order)
	}
	if a.Limit >= 0 {
		order += "\nLIMIT " + strconv.Itoa(a.Limit)
	}
	return q.String() + order
}

func (s *statement) sorted(t Table, sorts []static.Sort, keys []static.SortKey) string {
	for _, sort := range sorts {
		s.requireOrder(newValue("", sort))
	}
	return s.Sorted(t, sorts, keys)
}

// shown returns a value without its tag, unless it is a name or has parts.
func (s *statement) shown(v value) string {
	text := v.sql
	if v.form() == Tagged && v.may(static.Missing) {
		text = call("NULLIF", text, missing)
	}
	if plain := v.is(static.Number | static.Text); v.form() == Tagged && plain != never {
		text = "CASE WHEN " + plain + " THEN substr(" + v.sql + ", 2) ELSE " + text + " END"
	}
	return text
}

// steps defines one table of all the steps of a product graph.
func (s *statement) steps(steps []static.Step) (Table, []static.Sort, []string) {
	columns := []string{"state", "registers", "node", "edge", "backward", "next_node", "next_state", "next_registers"}
	integer, name, registers := static.Sort{Kinds: static.Int}, static.Sort{Kinds: static.Name | static.Missing}, static.Sort{Kinds: static.List}
	sorts := []static.Sort{integer, registers, name, name, integer, name, integer, registers}
	d, parts := Definition{Table: s.NewTable("steps", columns, sorts)}, []string(nil)
	for _, step := range steps {
		var row []value
		for c, column := range s.Tables[step.Rows].Columns {
			row = append(row, newValue(column, s.Sorts[step.Rows][c]))
		}
		edge, next, after := missing, missing, row[step.In+1:]
		if !step.Ends {
			edge, next, after = after[0].sql, after[1].sql, after[2:]
		}
		parts = append(parts, query{from: []string{s.Tables[step.Rows].Name}, columns: []string{strconv.Itoa(step.From), s.listOf(row[:step.In]), row[step.In].sql,
			edge, map[bool]string{true: "1", false: "0"}[step.Backward], next, strconv.Itoa(step.To), s.listOf(after[:step.Out])}}.String())
	}
	if d.Query = strings.Join(parts, "\nUNION ALL\n"); parts == nil {
		d.Query = s.Empty(d.Forms)
	}
	s.define(d, "")
	return d.Table, sorts, columns
}
