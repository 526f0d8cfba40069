package sql

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// A Packing holds a recursion whose rules all pass one column on unchanged, as a closure does its
// source. The values of that column are numbered, and a row stands for up to 63 of them as the
// bits of a word. So one join carries them all a step further.
type Packing struct {
	// Numbers has each value with the number of its word, and its bit.
	Numbers Definition
	// Words is the predicate with the number of a word in place of that column, and the word at its end.
	Words *rules.Predicate

	w      *Writer
	of     *rules.Predicate
	column int
}

// PassedColumn returns a column that a stratum can be packed by, or -1.
func PassedColumn(s *rules.Stratum) int {
	p := s.Predicates[0]
	for column := 0; len(s.Predicates) == 1 && p.Merge == nil && p.Arity > 1 && column < p.Arity; column++ {
		if !slices.ContainsFunc(p.Clauses, func(c *rules.Clause) bool {
			at, t := s.Recursions(c), c.Head[column]
			return c.Reducers != nil || len(at) > 1 || at != nil && (t.Var == "" || c.Body[at[0]].Args[column] != t || c.Uses()[t.Var] != 2)
		}) {
			return column
		}
	}
	return -1
}

// Pack returns the packing of a predicate, whose rows without recursion are in a table.
func (w *Writer) Pack(p *rules.Predicate, column int, base Table) *Packing {
	integer := static.Sort{Kinds: static.Int}
	k := &Packing{w: w, of: p, column: column, Words: &rules.Predicate{Name: p.Name + "/words", Arity: p.Arity + 1, Merge: &rules.Merge{Column: p.Arity}}}
	k.Numbers.Table = w.NewTable(p.Name+"/numbers", []string{"value", "word", "bit"}, []static.Sort{w.Sorts[p][column], integer, integer})
	values := "SELECT v, ROW_NUMBER() OVER (ORDER BY v) - 1 AS n FROM " + nested("SELECT DISTINCT "+base.Columns[column]+" AS v FROM "+base.Name, "v")
	k.Numbers.Query = fmt.Sprintf("SELECT v, %s, %s << CAST(n %% 63 AS INTEGER) FROM %s", w.cast("n "+w.quotient+" 63", Integer), w.cast("1", Integer), nested(values, "n"))

	w.Program = &static.Program{Schedule: w.Schedule, Sorts: maps.Clone(w.Sorts)}
	w.Sorts[k.Words] = append(slices.Replace(slices.Clone(w.Sorts[p]), column, column+1, integer), integer)
	word := rules.Term{Var: "_word"}
	for _, c := range p.Clauses {
		if at := slices.IndexFunc(c.Body, func(l rules.Literal) bool { return l.Pred == p }); at >= 0 {
			body := slices.Clone(c.Body)
			body[at].Pred, body[at].Args = k.Words, append(slices.Clip(body[at].Args), word)
			k.Words.Clauses = append(k.Words.Clauses, &rules.Clause{Head: append(slices.Clip(c.Head), word), Body: body, Origin: c.Origin})
		}
	}
	return k
}

func (k *Packing) number(column int) string { return k.Numbers.as("numbers")[column] }

// Packed returns the query for the words of a table of the predicate's rows.
func (k *Packing) Packed(rows Table) string {
	keys, sort := rows.as("unpacked"), k.w.Sorts[k.of][k.column]
	same := k.w.same(newValue(keys[k.column], sort), newValue(k.number(0), sort))
	keys[k.column] = k.number(1)
	return query{columns: append(slices.Clip(keys), call("bit_or", k.number(2))), from: []string{rows.Name + " AS unpacked", k.Numbers.Name + " AS numbers"},
		where: []string{same}, groupBy: list(keys)}.String()
}

// Round returns the query for the words that gain a bit through a delta.
func (k *Packing) Round(deltas map[*rules.Predicate]Table) string {
	w, at := k.w, k.of.Arity
	offers, found, held := columnsOf("offers", at+1), columnsOf("found", at+1), w.Tables[k.Words]
	merged := query{columns: numbered(append(slices.Clip(offers[:at]), call("bit_or", offers[at]))),
		from: []string{nested(w.offers(k.Words, k.Words.Clauses, deltas), "offers")}, groupBy: list(offers[:at])}
	old := coalesce(held.as("held")[at], "0")
	both := "(" + found[at] + " | " + old + ")"
	return query{columns: append(slices.Clip(found[:at]), both), where: []string{both + " <> " + old},
		from: []string{nested(merged.String(), "found") + " LEFT JOIN " + held.Name + " AS held ON " + and(w.sameKey(k.Words, found, held.as("held"))...)}}.String()
}

// Rows returns the query for the predicate's rows.
func (k *Packing) Rows() string {
	words := k.w.Tables[k.Words]
	row := words.as("words")
	where := []string{row[k.column] + " = " + k.number(1), "(" + row[k.of.Arity] + " & " + k.number(2) + ") <> 0"}
	row[k.column] = k.number(0)
	return query{columns: row[:k.of.Arity], from: []string{words.Name + " AS words", k.Numbers.Name + " AS numbers"}, where: where}.String()
}

// Count returns the query for the number of those rows.
func (k *Packing) Count() string {
	words := k.w.Tables[k.Words]
	word := words.Columns[k.of.Arity]
	if k.w.Dialect == Postgres {
		word = "CAST(" + word + " AS BIT(64))"
	}
	return "SELECT " + k.w.cast(coalesce("SUM(bit_count("+word+"))", "0"), Integer) + " FROM " + words.Name
}
