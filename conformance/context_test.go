package conformance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

const salesContext = `edge b: Inv -> Branch from invoices(inv, branch);
edge p: Inv -> Prod from invoices(inv, prod);
edge q: Inv -> Qty from invoices(inv, qty);
edge r: Branch -> Region from branches(branch, region);
edge s: Prod -> Sup from products(prod, sup);
edge c: Prod -> Cat from products(prod, cat);
edge h: Sup -> Region from suppliers(sup, region);
edge u: Sup * Cat -> Price from prices(sup, cat, price);
`

// randomSales returns tables for salesContext. Some have gaps and repeated rows.
func randomSales(d dice) string {
	gaps, quantities := d.oneIn(3), pick(d, [][]string{{"1", "2", "5"}, {"1", "2", "5"}, {"-1", "2", "3"}, {"0.5", "2.0", "1.25"}})
	text := ""
	row := func(cells ...string) {
		if gaps && d.oneIn(12) {
			cells[len(cells)-1] = ""
		}
		if !gaps || !d.oneIn(12) {
			text += strings.Repeat(strings.Join(cells, ",")+"\n", 1+d.IntN(20)/19)
		}
	}
	text += "-- invoices.csv --\ninv,branch,prod,qty\n"
	for i := range 4 + d.IntN(6) {
		row(fmt.Sprint(i), d.of("b1", "b2", "b3"), d.of("p1", "p2", "p3"), d.of(quantities...))
	}
	text += "-- branches.csv --\nbranch,region\n"
	for _, b := range []string{"b1", "b2", "b3"} {
		row(b, d.of("N", "S"))
	}
	text += "-- products.csv --\nprod,sup,cat\n"
	for _, p := range []string{"p1", "p2", "p3"} {
		row(p, d.of("s1", "s2"), d.of("c1", "c2"))
	}
	text += "-- suppliers.csv --\nsup,region\ns1,N\n"
	row("s2", d.of("N", "S"))
	text += "-- prices.csv --\nsup,cat,price\n"
	for i := range 4 {
		row(fmt.Sprint("s", 1+i/2), fmt.Sprint("c", 1+i%2), d.of("1", "2", "3"))
	}
	return text
}

type contextGenerator struct{ dice }

// function returns an expression from one node to another, perhaps restricted.
func (g contextGenerator) function(from, to string, depth int) string {
	via := func(first, middle string) func() string {
		return func() string {
			return g.function(middle, to, depth-1) + " o " + g.restricted(first, from, depth-1)
		}
	}
	edge := func(text string) func() string { return func() string { return text } }
	ways := map[string][]func() string{
		"Inv Branch": {edge("b"), edge("pi(Branch) o (p & b)")}, "Inv Prod": {edge("p"), via("p", "Prod")},
		"Inv Region": {via("b", "Branch"), via("p", "Prod")}, "Inv Sup": {via("p", "Prod")}, "Inv Cat": {via("p", "Prod")},
		"Inv Number":    {edge("q"), edge("q"), edge("q"), edge("q"), via("p", "Prod"), via("b", "Branch")},
		"Branch Region": {edge("r")}, "Branch Number": {edge("(b, q, max)")},
		"Prod Sup": {edge("s")}, "Prod Cat": {edge("c")}, "Prod Region": {via("s", "Sup")}, "Sup Region": {edge("h")},
		"Prod Number":    {via("(c & s)", "Sup*Cat"), edge("(p, q, count)")},
		"Sup*Cat Number": {edge("u")}, "Sup*Cat Sup": {edge("pi(Sup)")}, "Sup*Cat Cat": {edge("pi(Cat)")},
	}[from+" "+to]
	if from == to {
		return g.restricted("id("+from+")", from, depth)
	}
	return g.restricted("("+pick(g.dice, ways)()+")", from, depth)
}

var reachedFrom = map[string][]string{
	"Inv": {"Branch", "Prod", "Region", "Sup", "Cat"}, "Branch": {"Branch", "Region"}, "Prod": {"Prod", "Sup", "Cat", "Region"},
	"Sup": {"Sup", "Region"}, "Sup*Cat": {"Sup", "Cat"},
}

func (g contextGenerator) restricted(text, from string, depth int) string {
	if depth < 0 || !g.oneIn(7) || strings.HasPrefix(text, "(pi(") && from != "Inv" {
		return text
	}
	return "(" + text + " / {" + g.condition(from, depth) + "})"
}

func (g contextGenerator) condition(from string, depth int) string {
	to := g.of(reachedFrom[from]...)
	switch n := g.IntN(9); {
	case n < 2 && depth > 0:
		return "(" + g.condition(from, depth-1) + g.of(" and ", " or ") + g.condition(from, depth-1) + ")"
	case n < 3 && depth > 0:
		return "not " + g.condition(from, depth-1)
	case n < 4:
		return "defined(" + g.function(from, to, depth-1) + ")"
	case n < 5:
		return g.function(from, to, depth-1) + g.of(" = ", " != ") + g.function(from, to, depth-1)
	case n < 7 && from != "Sup":
		return g.function(from, "Number", depth-1) + g.of(" > 1", " <= 2.0", " != 2", " = 2")
	}
	constant := map[string]string{"Branch": "b2", "Prod": "p2", "Region": "N", "Sup": "s1", "Cat": "c1"}[to]
	return g.function(from, to, depth-1) + g.of(" = ", " != ", " <= ") + `"` + constant + `"`
}

// grouping pairs functions to distinct nodes.
func (g contextGenerator) grouping(from string) string {
	var parts []string
	for _, to := range shuffled(g.dice, reachedFrom[from])[:1+g.IntN(2)] {
		parts = append(parts, g.function(from, to, 2))
	}
	return strings.Join(parts, " & ")
}

// program has queries that the last one may be answered from, as views that only
// an assertion uses.
func (g contextGenerator) program() string {
	from := g.of("Inv", "Inv", "Inv", "Inv", "Prod")
	measure, operation := g.function(from, "Number", 2), g.of("sum", "sum", "count", "count_distinct", "min", "max", "avg", "avg", "median")
	text := ""
	if g.oneIn(2) {
		finer := fmt.Sprintf("(%s, %s, %s)", g.of(map[string]string{"Inv": "b & p", "Prod": "s & c"}[from], g.grouping(from)), measure, g.of(operation, operation, "avg"))
		text = "assert " + finer + " = " + finer + ";\n"
	}
	query := fmt.Sprintf("(%s, %s, %s)", g.grouping(from), measure, operation)
	switch g.IntN(12) {
	case 0:
		query = g.grouping(from) + " & " + measure
	case 1:
		query = g.grouping("Branch") + " * " + g.function("Sup", "Region", 2)
		query = "(" + strings.Replace(query, " * ", ") * ", 1)
	case 2:
		query = g.function("Sup*Cat", "Number", 2)
	case 3:
		query += " / {value " + g.of("> 2", ">= median(value)", "< max(value)") + "}"
	case 4:
		query = fmt.Sprintf("ratio(%s, (tau(%s), id(%[2]s), count))", query, from)
	case 5:
		query = fmt.Sprintf("(%s, (p, q, %s), %s)", g.grouping("Prod"), g.of("sum", "count", "max"), operation)
	case 6:
		query = fmt.Sprintf("(tau(%s), %s, %s)", from, measure, operation)
	case 7:
		text += "assert " + g.grouping(from) + " <= " + g.grouping(from) + ";\n"
	}
	return text + query + ";\n"
}

func contextCase(d dice) string {
	return "-- query.ctx --\n" + salesContext + contextGenerator{d}.program() + randomSales(d)
}

// The settings that runEveryWay tries have the rewriting rules on and off.
func TestRandomContextAgreesWithReference(t *testing.T) {
	eachSeed(t, 400, func(t *testing.T, d dice) bool { return agreesWithReference(t, contextCase(d), 200_000) })
}

func TestPrintedContextTranslationsRun(t *testing.T) {
	eachSeed(t, 40, func(t *testing.T, d dice) bool { return requireTranslationRuns(t, contextCase(d)) })
}

func TestRewritingRulesAreUsed(t *testing.T) {
	for program, rewrite := range map[string]string{
		"(h o s) o p":          "associative rule",
		"(s & c) o p":          "distributive rule: `(s & c) o p` becomes `s o p & c o p`",
		"(s o p) & (c o p)":    "grouping rule: `p` is evaluated once",
		`(c / {s = "s1"}) o p`: "restriction propagation rule",
		"(r o b, q, sum)":      "composition rule: `(r o b, q, sum)` is answered from the fn:sum by `b`",
		"(b & p, q, avg); ((r o b) & (c o p), q, avg)":       "is answered from the fn:count by `b & p`",
		"(b & p, q, count); (p, q, count)":                   "pairing rule",
		"(b & p, q, median); (p, q, median)":                 "",
		"(b, q, count_distinct); (r o b, q, count_distinct)": "",
	} {
		c := caseOf(t, "-- query.ctx --\n"+salesContext+program+"\n-- invoices.csv --\ninv,branch,prod,qty\n1,b1,p1,2\n-- branches.csv --\nbranch,region\nb1,N\n"+
			"-- products.csv --\nprod,sup,cat\np1,s1,c1\n-- suppliers.csv --\nsup,region\ns1,N\n-- prices.csv --\nsup,cat,price\ns1,c1,1\n")
		db, p, err := c.open(&invocation{})
		require.NoError(t, err)
		text, err := db.Explain(t.Context(), p, gramlog.Options{})
		require.NoError(t, err)
		require.Contains(t, text, rewrite)
		require.Equal(t, rewrite != "", strings.Contains(text, "Rewritten"), text)
	}
}
