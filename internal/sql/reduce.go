package sql

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// zeros returns the rule whose reducers have no rows to reduce.
func (w *Writer) zeros(c *rules.Clause) *rule {
	r := &rule{Writer: w, bound: map[string]value{}}
	for _, l := range c.Reducers {
		if r.bound[l.Args[0].Var] = w.constant(ast.Number(0)); l.Name == "fn:float:sum" {
			r.bound[l.Args[0].Var] = w.constant(ast.Float64(0))
		}
	}
	return r
}

// argument returns what a reducer takes from each binding, in the form that it needs.
func (r *rule) argument(l rules.Literal) value {
	v := r.tuple(r.terms(l.Args[1:]))
	taken := static.Sort{Kinds: static.Float | v.known.Kinds&static.Missing}
	switch l.Name {
	case "fn:sum":
		taken.Kinds ^= static.Number
		return newValue(r.when(r.guard(l, outcome{fault: v.is(^(static.Int | static.Missing))}), r.typed(v, Integer), Integer), taken)
	case "fn:float:sum", "fn:avg", "fn:float:min", "fn:float:max":
		return newValue(r.when(r.guard(l, outcome{fault: v.is(^(static.Number | static.Missing))}), r.asFloat(v), Double), taken)
	}
	whole := newValue(r.typed(v, FormOf(v.known)), v.known)
	whole.fields = v.fields
	return whole
}

// A grouping collects the columns of the bindings, for when they are a query of their own.
type grouping struct {
	*rule
	keys    []string
	inner   []string
	isInner bool
}

// pass returns an expression over the bindings as the groups see it.
func (g *grouping) pass(expression string) string {
	if !g.isInner {
		return expression
	}
	name := "v" + strconv.Itoa(len(g.inner)+1)
	g.inner = append(g.inner, expression+" AS "+name)
	return "bindings." + name
}

// isFirst returns the condition that a binding is the first of those that agree on the keys and on more.
func (g *grouping) isFirst(order []string, more ...string) string {
	window := "ORDER BY " + list(order)
	if parts := slices.Concat(g.keys, more); parts != nil {
		window = "PARTITION BY " + list(parts) + " " + window
	}
	return g.pass("ROW_NUMBER() OVER ("+window+")") + " = 1"
}

// reduce makes the rule's query group its bindings, and binds the keys and the results.
// Those are distinct already, as each table's rows are, and all variables are kept.
func (r *rule) reduce() {
	g, args := &grouping{rule: r}, make([]value, len(r.clause.Reducers))
	isColumn := regexp.MustCompile("^\\w+\\.[\"`]\\w+[\"`]$").MatchString
	for _, key := range r.terms(r.clause.Keys) {
		if key.constant == nil {
			g.keys, g.isInner = append(g.keys, key.sql), g.isInner || !isColumn(key.sql)
		}
	}
	for i, l := range r.clause.Reducers {
		if len(l.Args) > 1 {
			args[i] = r.argument(l)
			g.isInner = g.isInner || l.Name == "fn:collect_distinct" || l.Name == "fn:collect" || args[i].form() == Tagged && l.Name != "fn:count_distinct"
		}
	}
	var groupBy []string
	results := map[string]value{}
	for _, t := range r.clause.Keys {
		if key := r.term(t); key.constant == nil {
			key.sql, key.parts = g.pass(key.sql), nil
			groupBy, results[t.Var] = append(groupBy, key.sql), key
		}
	}
	for i, l := range r.clause.Reducers {
		results[l.Args[0].Var] = newValue(g.aggregate(l, args[i]), r.vars[l.Args[0].Var])
	}
	if r.bound = results; g.isInner {
		r.columns = g.inner
		r.query = query{from: []string{nested(r.String(), "bindings")}}
	}
	hasResult := slices.ContainsFunc(r.clause.Reducers, func(l rules.Literal) bool { return slices.Contains(r.clause.Head, l.Args[0]) })
	if r.groupBy = list(without(groupBy, "")); groupBy == nil && !static.HasRowForNone(r.clause) {
		r.having = "COUNT(*) > 0"
	}
	if groupBy == nil && !hasResult { // without an aggregate among its columns, a query would not group
		r.columns = []string{"COUNT(*) AS n"}
		r.query = query{from: []string{nested(r.String(), "counted")}}
	}
}

func (g *grouping) aggregate(l rules.Literal, v value) string {
	if len(l.Args) == 1 {
		return "COUNT(*)"
	}
	passed := newValue(g.pass(v.sql), v.sort)
	switch x := passed.sql; l.Name {
	case "fn:count_distinct":
		if v.form() == Tagged && v.may(static.Missing) {
			x = call("NULLIF", x, missing)
		}
		return "COUNT(DISTINCT " + x + ")"
	case "fn:sum":
		if g.Careful { // whether a total overflows must not depend on the order of its terms
			x = "CAST(" + x + " AS DECIMAL(38, 0))"
		}
		return g.cast(coalesce(call("SUM", x), "0"), Integer)
	case "fn:float:sum":
		return g.finite(l, coalesce(fmt.Sprintf(g.floatSum, x), g.float(0)))
	case "fn:avg":
		return g.finite(l, "("+fmt.Sprintf(g.floatSum, x)+" / NULLIF(COUNT("+x+"), 0))")
	case "fn:collect", "fn:collect_distinct":
		g.requireOrder(v)
		var order []string
		for _, key := range g.sortKeys(v) {
			order = append(order, g.pass(key))
		}
		wanted := passed.is(^static.Missing)
		if l.Name == "fn:collect_distinct" {
			wanted = and(wanted, g.isFirst([]string{v.sql}, v.sql))
		}
		joined := g.use(g.gather, "collect list-valued results", g.when(wanted, concat(g.part(passed), "','"), Tagged), list(order))
		return concat("'['", coalesce(joined, "''"))
	}
	if l.Name != "fn:pick_any" {
		g.requireOrder(v)
	}
	return g.best(v, passed.sql, l.Name == "fn:max" || l.Name == "fn:float:max")
}

// best returns the aggregate for the least or greatest of some values, which have been passed.
func (g *grouping) best(v value, passed string, greatest bool) string {
	switch function := map[bool]string{true: "MAX", false: "MIN"}[greatest]; v.form() {
	case Tagged:
		return "MAX(CASE WHEN " + g.isFirst(g.orderBy(v, greatest)) + " THEN " + passed + " END)"
	case Text:
		return fmt.Sprintf(g.usualOrder, call(function, fmt.Sprintf(g.byBytes, passed)))
	default:
		return call(function, passed)
	}
}

func (g *grouping) finite(l rules.Literal, total string) string {
	if g.raisesInfinity {
		return total
	}
	message := g.Literal(fmt.Sprintf("%s: overflow in %s", g.clause.Origin, l.Name))
	return g.when(fmt.Sprintf(g.check, g.isInfinite(total), message), total, Double)
}

// bestRows returns the query that keeps the best value of each key among some rows of a merged predicate.
func (w *Writer) bestRows(p *rules.Predicate, rows string) string {
	defer locate(p.Clauses[0].Origin)
	offers, at := columnsOf("offers", p.Arity), p.Merge.Column
	v := newValue(offers[at], w.Sorts[p][at])
	w.requireOrder(v)
	g := &grouping{rule: &rule{Writer: w}, keys: slices.Delete(slices.Clone(offers), at, at+1), isInner: v.form() == Tagged}
	out := query{from: []string{nested(rows, "offers")}}
	for _, column := range offers {
		out.columns = append(out.columns, g.pass(column))
	}
	if out.groupBy = list(slices.Delete(slices.Clone(out.columns), at, at+1)); out.groupBy == "" {
		out.having = "COUNT(*) > 0"
	}
	if out.columns[at] = g.best(v, out.columns[at], p.Merge.Max); g.isInner {
		out.from = []string{nested(query{columns: g.inner, from: out.from}.String(), "bindings")}
	}
	out.columns = numbered(out.columns)
	return out.String()
}

// numbered names the columns of a query c1, c2 and so on.
func numbered(row []string) (named []string) {
	for i, expression := range row {
		named = append(named, expression+" AS c"+strconv.Itoa(i+1))
	}
	return named
}

// columnsOf returns those of a numbered query with an alias.
func columnsOf(alias string, n int) (columns []string) {
	for i := range n {
		columns = append(columns, alias+".c"+strconv.Itoa(i+1))
	}
	return columns
}
