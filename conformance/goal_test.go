package conformance

import (
	"fmt"
	"strings"
	"testing"
)

// A goalGenerator makes well-typed programs over randomGraph. Paths stay among the
// N nodes, so that any two can be joined.
type goalGenerator struct {
	dice
	statements []string
	variables  map[string][]string // by kind
}

// set returns an expression of a kind, now and then by way of a variable.
func (g *goalGenerator) set(kind string, depth int) string {
	if known := g.variables[kind]; known != nil && g.oneIn(5) {
		return g.of(known...)
	}
	text := map[string]func(int) string{"nodes": g.nodes, "paths": g.paths, "graphs": g.graphs}[kind](depth - 1)
	if depth > 0 && g.oneIn(5) {
		text = fmt.Sprintf("%s(%s, %s)", g.of("union", "union", "intersect", "diff"), text, g.set(kind, depth-1))
	}
	if g.oneIn(4) {
		text += ".select(" + g.condition(kind, 2) + ")"
	}
	if g.oneIn(4) {
		name := fmt.Sprint("V", len(g.statements))
		g.statements, g.variables[kind] = append(g.statements, kind+" "+name+" = "+text), append(g.variables[kind], name)
		return name
	}
	return text
}

func (g *goalGenerator) positions() string {
	return g.of("", ", 1", ", 2", ", 2-3", ", 1,3", ", [3-9]")
}

func (g *goalGenerator) nodes(depth int) string {
	switch n := g.IntN(7); {
	case depth < 0 || n < 2:
		return g.of("N", "N", "N", "N", "S", `N.select(id == "b")`)
	case n < 5:
		return g.set("paths", depth) + g.of(".source()", ".sink()")
	case n < 6:
		return g.set("paths", depth) + ".getNodes(" + g.of("N", "N", "S") + g.positions() + ")"
	}
	return g.set("graphs", depth) + ".getNodes(N)"
}

func (g *goalGenerator) paths(depth int) string {
	switch n := g.IntN(11); {
	case depth < 0:
		return g.of("e", "e", "e", "f", "←(e)", "union(e, f)", "union(e, <-(e))")
	case n < 4:
		return fmt.Sprintf("allPaths(%s, %s, %s)", g.set("nodes", depth-1), g.set("paths", depth), g.set("nodes", depth-1)) +
			g.of("", "", "", `.select(Length() <= "2")`, ".select(Length() < 4)", ".select(Length() >= 3)", ".select(Length() == 2)")
	case n < 6:
		return fmt.Sprintf("getPaths(%s, %s, N%s)", g.set("nodes", depth), g.set("paths", depth), g.of("", ", "+g.paths(-1)+", N"))
	case n < 8:
		return fmt.Sprintf("pCompose(%s, %s)", g.set("paths", depth), g.set("paths", depth))
	case n < 9:
		return "reverseArrow(" + g.set("paths", depth) + ")"
	case n < 10:
		return g.set("paths", depth) + ".getArcs(e" + g.positions() + ")"
	}
	return g.set("graphs", depth) + ".getArcs(e)"
}

func (g *goalGenerator) graphs(depth int) string {
	if depth < 0 || g.oneIn(2) {
		return "getGraphs(" + g.set(g.of("paths", "paths", "nodes"), depth) + ")"
	}
	return fmt.Sprintf("%s(%s, %s)", g.of("gUnion", "gIntersect", "gDiff"), g.set("graphs", depth), g.set("graphs", depth-1))
}

// number returns a term whose values are numbers.
func (g *goalGenerator) number(kind string) string {
	if known := g.variables["nodes"]; known != nil && g.oneIn(5) {
		return g.of(known...) + ".x"
	}
	return g.of(map[string][]string{
		"nodes": {"x"}, "graphs": {"N.x", "S.x", "e.w"}, "paths": {"Source.x", "Sink.x", "N.x", "S.x", "e.w", "f.w", "Length()"},
	}[kind]...)
}

func (g *goalGenerator) condition(kind string, depth int) string {
	switch n := g.IntN(10); {
	case depth > 0 && n < 2:
		return "(" + g.condition(kind, depth-1) + g.of(" && ", " or ", " || ") + g.condition(kind, depth-1) + ")"
	case depth > 0 && n < 3:
		return "!(" + g.condition(kind, depth-1) + ")"
	case n < 4:
		return g.of(map[string][]string{
			"nodes": {"Big()", `t >= "b"`}, "graphs": {"N.Big()", `N != "b"`}, "paths": {"Sink.Big()", "N.Big()", "Source == Sink", "Source != Sink", `N == "c"`},
		}[kind]...)
	}
	return g.number(kind) + g.of(" == ", " != ", " <= ", " > ", " >= ") + g.of("1", `"2"`, "2", "1.5", g.number(kind))
}

func goalCase(d dice) string {
	g := &goalGenerator{dice: d, variables: map[string][]string{}}
	kind := g.of("nodes", "nodes", "paths", "paths", "paths", "graphs")
	last := g.set(kind, 2+g.IntN(2))
	switch n := g.IntN(6); {
	case n == 0 && kind != "graphs":
		last += ".print(" + g.number(kind) + ", " + g.number(kind) + ")"
	case n == 1 && kind == "paths":
		key := g.of("Source", "Sink", "Length()", "Source.x, Sink")
		function := g.of("Count()", "Count(e.w)", "Min(e.w, f.w)", "Max(N.x)", "Avg(Length())", "Sum(N.x)", "Sum(Product(Sink.x, Length(), 2), 1)", "Product(Length())")
		last += fmt.Sprintf(".aggregate([%s], Part, %s).print(%s, Part)", key, function, key)
	}
	return g.caseFor(last)
}

func (g *goalGenerator) caseFor(retrieval string) string {
	return "-- query.goal --\nimport \"big.mg\";\n" + strings.Join(append(g.statements, retrieval), ";\n") +
		";\n-- big.mg --\nbig(N) :- n:x(N, X), X > 1.\n" + randomGraph(g.dice, g.oneIn(6))
}

func goalNodesCase(d dice) string {
	g := &goalGenerator{dice: d, variables: map[string][]string{}}
	return g.caseFor(g.set("nodes", 2))
}

func TestRandomGOALAgreesWithReference(t *testing.T) {
	eachSeed(t, 150, func(t *testing.T, d dice) bool { return agreesWithReference(t, goalCase(d), 500_000) })
}

func TestPrintedGOALTranslationsRun(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, d dice) bool { return requireTranslationRuns(t, goalNodesCase(d)) })
}
