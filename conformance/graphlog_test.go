package conformance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

// A graphLogGenerator makes safe programs over randomGraph, or over a plain table
// t(from, to, w) beside it.
type graphLogGenerator struct {
	dice
	edges []string // with ? for an argument or attribute
	plain bool
}

func (g *graphLogGenerator) path(depth int, argument func() string) string {
	switch n := g.IntN(10); {
	case depth == 0 || n < 2:
		return g.of("", "", "", "^") + strings.ReplaceAll(g.of(g.edges...), "?", argument())
	case n < 4:
		return "(" + g.path(depth-1, argument) + " / " + g.path(depth-1, argument) + ")"
	case n < 6:
		return "(" + g.path(depth-1, argument) + " | " + g.of(g.path(depth-1, argument), g.path(depth-1, argument), "=") + ")"
	}
	return g.of("", "", "", "^") + "(" + g.path(depth-1, argument) + ")" + g.of("+", "+", "*", "?", "{2}", "{0,2}", "{2,}")
}

func (g *graphLogGenerator) node(variable string) string {
	if g.plain {
		return "(" + variable + ")"
	}
	return "(" + variable + g.of("", "", "", "", ":N", ":S", ":N {x: 2}", " {x >= 2}") + ")"
}

// body binds X and Y, and returns another variable that it binds to numbers, or "".
func (g *graphLogGenerator) body() (text, number string) {
	loose := func() string { return g.of("_", "_", "_", "1", "2") }
	text = g.node("X") + " -[" + g.path(2, loose) + "]-> " + g.node("Y")
	switch g.IntN(8) {
	case 0, 1:
		number, text = "A", g.node("X")+" -["+g.of("", "^")+strings.ReplaceAll(g.edges[0], "?", "A")+g.of("+", "")+" / "+g.path(2, func() string { return g.of("A", "_") })+"]-> (Y)"
	case 2, 3:
		first := strings.ReplaceAll(g.edges[0], "?", "K")
		number, text = "D", fmt.Sprintf("%s -[(%s%s / %s) %s as D]-> %s", g.node("X"), first, g.of("+", "*", "{1,2}"), g.path(1, func() string { return g.of("K", "_") }),
			g.of("min sum(K)", "min sum(K)", "max sum(K)", "max min(K)", "min max(K)", "min min(K)"), g.node("Y"))
	case 4:
		number, text = "D", "(X) -["+g.path(2, loose)+" min count() as D]-> (Y)"
	}
	switch g.IntN(7) {
	case 0:
		text += ", (Y) -[" + g.path(2, loose) + "]-> " + g.of("(X)", "(_)", `("b")`)
	case 1:
		text += `, ("b") -[` + g.path(1, loose) + "]-> " + g.of("(X)", "(Y)")
	case 2:
		text += ", (X) -[!" + g.path(2, loose) + "]-> " + g.of("(Y)", "(_)", `("c")`)
	case 3:
		text += ", X != Y"
	}
	return text, number
}

func graphLogCase(d dice) string {
	g := &graphLogGenerator{dice: d, edges: []string{"e{w: ?}", "e", "e", "f", "e{w < 2}"}, plain: d.oneIn(3)}
	data := randomGraph(d, d.oneIn(3)) + "-- t.csv --\nfrom,to,w\n"
	for range 5 {
		data += fmt.Sprintf("%s,%s,%d\n", d.of("a", "b", "c"), d.of("b", "c", "d"), 1+d.IntN(2))
	}
	if g.plain {
		g.edges = []string{"t(?)", "t", "t{w > 1}"}
	}
	text := ""
	for i := range d.IntN(3) {
		body, number := g.body()
		name := fmt.Sprint("d", i)
		switch {
		case d.oneIn(5):
			text += fmt.Sprintf("(X, Y) -[pair%d]-> (Y, X) :- %s.\n(X) -[%s]-> (Y) :- (X, _) -[pair%[1]d%[4]s]-> (Y, _).\n", i, body, name, d.of("+", "*", "{2}"))
		case number != "" && d.oneIn(2):
			text += fmt.Sprintf("(X) -[all%d(count(Y), %s(%s))]-> (X) :- %s.\n(X) -[%s]-> (X) :- (X) -[all%[1]d(C, V)]-> (X), V <= C.\n", i, d.of("sum", "min", "avg"), number, body, name)
		default:
			text += fmt.Sprintf("(X) -[%s]-> (Y) :- %s.\n", name, body)
		}
		g.edges = append(g.edges, name, name)
	}
	body, _ := g.body()
	if d.oneIn(3) {
		body = strings.Replace(body, "(X)", `("b")`, 1) + ", (X) -[" + g.edges[1] + "]-> (_)"
	}
	return "-- query.graphlog --\n" + text + "?- " + body + ".\n" + data
}

func TestRandomGraphLogAgreesWithReference(t *testing.T) {
	eachSeed(t, 400, func(t *testing.T, d dice) bool {
		text := graphLogCase(d)
		// A summary is refused on a cycle even where the sums on it would settle.
		got, err := Gramlog().run(t.Context(), caseOf(t, text))
		require.NoError(t, err)
		return !strings.Contains(got.refusal, "needs acyclic data") && agreesWithReference(t, text, 100_000)
	})
}

func TestPrintedGraphLogTranslationsRun(t *testing.T) {
	eachSeed(t, 40, func(t *testing.T, d dice) bool { return requireTranslationRuns(t, graphLogCase(d)) })
}

// survivesGraphLog requires the same rows of a program as of its translation to
// GraphLog, if it has one.
func survivesGraphLog(t *testing.T, text string) (telling bool) {
	t.Helper()
	c := caseOf(t, text)
	want, err := Gramlog().run(t.Context(), c)
	require.NoError(t, err)
	in, err := c.invocation()
	require.NoError(t, err)
	db, program, err := c.open(in)
	require.NoError(t, err)
	explained, err := db.Explain(t.Context(), program, gramlog.Options{})
	if want.refusal != "" || err != nil || !strings.Contains(explained, "within GraphLog: yes") || strings.Contains(program.Text, "limit") {
		return false
	}
	printed, err := db.Translate(t.Context(), program, gramlog.ToGraphLog, gramlog.Options{})
	require.NoError(t, err, text)
	c.query.Name, c.query.Data, c.args = "printed.graphlog", []byte(printed), nil
	got, err := Gramlog().run(t.Context(), c)
	require.NoError(t, err)
	require.Empty(t, got.refusal, "%s\n%s", printed, text)
	require.NoError(t, compareRows(got.rows, want.rows, false), "%s\n%s", printed, text)
	return len(want.rows) > 0
}

// linearProgram returns rules in strata of up to three predicates, each rule with at
// most one premise in its own.
func linearProgram(d dice) string {
	arity := map[string]int{"e": 2, "f": 3, "n": 1}
	lower, text := []string{"e", "e", "f", "n"}, ""
	atom := func(name string, choices ...string) (atom string, used []string) {
		for range arity[name] {
			used = append(used, d.of(choices...))
		}
		return name + "(" + strings.Join(used, ", ") + ")", used
	}
	for stratum := range 1 + d.IntN(2) {
		var own []string
		for i := range 1 + d.IntN(3) {
			own = append(own, fmt.Sprintf("p%d%d", stratum, i))
			arity[own[i]] = 1 + d.IntN(3)
		}
		for i, name := range append(own, own[0], pick(d, own), pick(d, own)) {
			premises, bound := []string{}, []string{"1"}
			for j, name := range []string{pick(d, lower), pick(d, own), pick(d, lower)} {
				if j == 0 || j == 1 && i >= len(own) || j == 2 && d.oneIn(3) {
					a, used := atom(name, "X", "X", "Y", "Y", "Z", "Z", "W", "V", "2")
					premises, bound = append(premises, a), append(bound, used...)
				}
			}
			negated, _ := atom(pick(d, lower), append(bound, "_")...)
			premises = append(premises, d.of("!"+negated, d.of(bound...)+d.of(" != ", " < ", " = ", " >= ")+d.of(bound...), premises[0], premises[0]))
			head, _ := atom(name, bound...)
			text += head + " :- " + strings.Join(premises, ", ") + " .\n"
		}
		lower = append(lower, own...)
	}
	last := lower[len(lower)-1]
	if d.oneIn(5) && arity[last] == 2 {
		text, last = text+"total(X, N) :- "+last+"(X, Y) |> do fn:group_by(X), let N = "+d.of("fn:count()", "fn:sum(Y)", "fn:max(Y)")+".\n", "total"
	}
	text = "args: --query " + last + "\n-- query.mg --\n" + text
	for _, name := range []string{"e", "f", "n"} {
		text += "-- " + name + ".facts --\n"
		for range 3 * arity[name] {
			_, row := atom(name, "1", "2", "3", "4")
			text += strings.Join(row, "\t") + "\n"
		}
	}
	return text
}

func TestLinearProgramsSurviveGraphLog(t *testing.T) {
	eachSeed(t, 250, func(t *testing.T, d dice) bool { return survivesGraphLog(t, linearProgram(d)) })
}

func TestGraphLanguagesSurviveGraphLog(t *testing.T) {
	eachSeed(t, 90, func(t *testing.T, d dice) bool {
		text := pick(d, []func(dice) string{contextCase, gramTableCase, goalNodesCase})(d)
		return survivesGraphLog(t, text)
	})
}
