package sql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

const tagColumn = "predicate"

// Empty returns a query with no rows, for columns of some forms.
func (d *Dialect) Empty(forms []Form) string {
	return query{columns: numbered(d.nulls(forms)), where: []string{never}}.String()
}

func (d *Dialect) nulls(forms []Form) (row []string) {
	for _, f := range forms {
		row = append(row, d.null(f))
	}
	return row
}

func (w *Writer) forms(p *rules.Predicate) (forms []Form) {
	for _, sort := range w.Sorts[p] {
		forms = append(forms, FormOf(sort))
	}
	return forms
}

// Facts returns the query for those of a predicate.
func (w *Writer) Facts(p *rules.Predicate) string {
	var rows []string
	forms := w.forms(p)
	for _, fact := range p.Facts {
		var row []string
		for c, constant := range fact {
			if v := w.constant(constant); rows == nil {
				row = append(row, w.typed(v, forms[c])) // the others take its types
			} else {
				row = append(row, w.to(v, forms[c]))
			}
		}
		rows = append(rows, "("+list(row)+")")
	}
	if rows == nil {
		return w.Empty(forms)
	}
	return "SELECT DISTINCT * FROM " + nested("VALUES "+strings.Join(rows, ",\n  "), "facts")
}

// Rules returns the query for the rows that some of a predicate's clauses give.
func (w *Writer) Rules(p *rules.Predicate, clauses []*rules.Clause) string {
	if p.Merge != nil {
		return w.bestRows(p, w.offers(p, clauses, nil))
	}
	var queries []string
	var last *rules.Clause
	for _, c := range clauses {
		if q := w.Rule(p, c, nil, false); q != "" {
			queries, last = append(queries, q), c
		}
	}
	switch len(queries) {
	case 0:
		return w.Empty(w.forms(p))
	case 1:
		return w.Rule(p, last, nil, true)
	}
	return strings.Join(queries, "\nUNION\n")
}

// offers returns the numbered query for all rows that some clauses derive. With deltas, these
// are the rows that need a row of one of them.
func (w *Writer) offers(p *rules.Predicate, clauses []*rules.Clause, deltas map[*rules.Predicate]Table) string {
	var queries []string
	for _, c := range clauses {
		if deltas == nil {
			queries = append(queries, w.padded(p, c, nil, false, numbered))
		}
		for i, l := range c.Body {
			if delta, ok := deltas[l.Pred]; ok {
				queries = append(queries, w.padded(p, c, map[int]Table{i: delta}, false, numbered))
			}
		}
	}
	if queries = without(queries, ""); queries == nil {
		return w.Empty(w.forms(p))
	}
	return strings.Join(queries, "\nUNION ALL\n")
}

// Round returns the query for the rows that some deltas give a predicate, and that are new or better than those in its table.
func (w *Writer) Round(p *rules.Predicate, deltas map[*rules.Predicate]Table) string {
	rows, held := w.offers(p, p.Clauses, deltas), w.Tables[p]
	out := query{columns: columnsOf("found", p.Arity), distinct: p.Merge == nil}
	known := query{columns: []string{"1"}, from: []string{held.Name + " AS held"}, where: w.sameKey(p, out.columns, held.as("held"))}
	if p.Merge != nil {
		at := p.Merge.Column
		better := w.before(newValue(out.columns[at], w.Sorts[p][at]), newValue(held.as("held")[at], w.Sorts[p][at]), p.Merge.Max)
		rows, known.where = w.bestRows(p, rows), append(known.where, not(better))
	}
	out.from, out.where = []string{nested(rows, "found")}, []string{"NOT EXISTS (" + known.String() + ")"}
	return out.String()
}

func (t Table) as(alias string) (columns []string) {
	for _, c := range t.Columns {
		columns = append(columns, alias+"."+c)
	}
	return columns
}

// sameKey returns the conditions that two rows agree in all but a merged column.
func (w *Writer) sameKey(p *rules.Predicate, a, b []string) (conditions []string) {
	for c, sort := range w.Sorts[p] {
		if p.Merge == nil || c != p.Merge.Column {
			conditions = append(conditions, w.same(newValue(a[c], sort), newValue(b[c], sort)))
		}
	}
	return conditions
}

// Replaced returns the condition that a row of a merged predicate's table has a better one in a delta.
func (w *Writer) Replaced(p *rules.Predicate, delta Table) string {
	held := w.Tables[p]
	return "EXISTS (" + query{columns: []string{"1"}, from: []string{delta.Name + " AS better"}, where: w.sameKey(p, held.as(held.Name), delta.as("better"))}.String() + ")"
}

// BeyondOneStatement returns the reason why WITH RECURSIVE cannot compute a stratum, or nil.
func BeyondOneStatement(s *rules.Stratum) error {
	for _, p := range s.Predicates {
		for _, c := range p.Clauses {
			reason := ""
			if n := len(s.Recursions(c)); n > 1 {
				reason = "has " + strconv.Itoa(n) + " premises in its own recursion, and WITH RECURSIVE allows one"
			} else if n == 1 && p.Merge != nil {
				reason = "keeps a minimum or maximum within a recursion, which WITH RECURSIVE cannot do"
			}
			if reason != "" {
				return static.Refusal(c.Origin, "the rule `%s` %s", c.Format(p), reason).Hintf("`gramlog run --backend URL` runs it in rounds")
			}
		}
		if p.Merge != nil {
			return static.Refusal(p.Clauses[0].Origin, "`%s` keeps a minimum or maximum within a recursion, which WITH RECURSIVE cannot do", p.Name)
		}
	}
	return nil
}

// Recursion returns the definition of a linear stratum for WITH RECURSIVE, and for each
// predicate the query that selects its rows from that. Several share one table, with a tag column.
func (w *Writer) Recursion(s *rules.Stratum) (all Definition, members []string) {
	all.Table = w.TableFor(s.Predicates[0])
	places := []Table{all.Table}
	if len(s.Predicates) > 1 {
		all.Table, places = w.shared(s.Predicates)
	}
	previous := all.Name
	var recursive []*rules.Clause
	for _, p := range s.Predicates {
		recursive = append(recursive, slices.DeleteFunc(slices.Clone(p.Clauses), func(c *rules.Clause) bool { return s.Recursions(c) == nil })...)
	}
	if len(recursive) > 1 && w.recursion == oneReference {
		previous = w.quote(w.Names.Fresh("previous"))
	}
	var bases, steps []string
	for i, p := range s.Predicates {
		pad := func(row []string) []string { return w.spread(row, places[i], all.Table) }
		for _, c := range p.Clauses {
			if at := s.Recursions(c); at == nil {
				bases = append(bases, w.padded(p, c, nil, false, pad))
			} else {
				read := places[slices.Index(s.Predicates, c.Body[at[0]].Pred)]
				read.Name = previous
				steps = append(steps, w.padded(p, c, map[int]Table{at[0]: read}, false, pad))
			}
		}
		members = append(members, query{distinct: w.recursion == withRepeats, columns: places[i].Columns, from: []string{all.Name},
			where: []string{map[bool]string{true: fmt.Sprintf("%s = %d", w.quote(tagColumn), i+1)}[places[i].tag != 0]}}.String())
	}
	all.Query = w.union(all.Table, previous, without(bases, ""), without(steps, ""))
	return all, members
}

func (w *Writer) union(t Table, previous string, bases, steps []string) string {
	if bases == nil {
		return w.Empty(t.Forms)
	}
	base, step := strings.Join(bases, "\nUNION\n"), strings.Join(steps, "\nUNION ALL\n")
	switch {
	case steps == nil:
		return "SELECT DISTINCT * FROM " + nested(base, "base")
	case w.recursion == withRepeats:
		return "(" + indented(base) + ") UNION ALL\n" + map[bool]string{true: "SELECT", false: "SELECT DISTINCT"}[w.recursLater] + " * FROM " + nested(step, "step ("+list(t.Columns)+")")
	case previous != t.Name:
		step = "WITH " + previous + " AS (SELECT * FROM " + t.Name + ")\n" + step
	case len(steps) == 1 || w.recursion == flatTerms:
		return base + "\nUNION\n" + strings.Join(steps, "\nUNION\n")
	}
	return base + "\nUNION (" + indented(step) + ")"
}

// shared returns a table with a tag and enough columns of each form for any of some predicates,
// and for each of them the columns that it has there.
func (w *Writer) shared(predicates []*rules.Predicate) (all Table, places []Table) {
	all = Table{Name: w.quote(w.Names.Fresh(predicates[0].Name + "_etc")), Columns: []string{w.quote(tagColumn)}, Forms: []Form{Integer}}
	for i, p := range predicates {
		place, taken := Table{Name: all.Name, Forms: w.forms(p), tag: i + 1}, map[Form]int{}
		for _, f := range place.Forms {
			taken[f]++
			column := w.quote([]string{"value", "integer", "float", "text"}[f] + strconv.Itoa(taken[f]))
			if place.Columns = append(place.Columns, column); !slices.Contains(all.Columns, column) {
				all.Columns, all.Forms = append(all.Columns, column), append(all.Forms, f)
			}
		}
		places = append(places, place)
	}
	return all, places
}

// spread puts a predicate's row into the columns of a table that it may share.
func (w *Writer) spread(row []string, place, all Table) []string {
	if place.tag == 0 {
		return row
	}
	wide := []string{w.cast(strconv.Itoa(place.tag), Integer)}
	for c := 1; c < len(all.Columns); c++ {
		if wide = append(wide, w.null(all.Forms[c])); slices.Contains(place.Columns, all.Columns[c]) {
			wide[c] = row[slices.Index(place.Columns, all.Columns[c])]
		}
	}
	return wide
}
