package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// A randomWalk is a walk expression as its outermost factors.
type randomWalk struct {
	factors []string
	simple  []string   // the names outside stars
	stars   [][]string // those directly under each star
}

type randomExpression []randomWalk

func (r randomExpression) String() string {
	var walks []string
	for _, w := range r {
		walks = append(walks, strings.Join(w.factors, " "))
	}
	return strings.Join(walks, " + ")
}

type gramGenerator struct {
	dice
	names int
}

// name returns a name of a type: mostly a new one, so that conditions can use it.
func (g *gramGenerator) name(typeName string) string {
	if g.oneIn(8) {
		return typeName
	}
	g.names++
	return fmt.Sprintf("%s_%d", typeName, g.names)
}

func (g *gramGenerator) node(names *[]string) string {
	*names = append(*names, g.name(g.of("N", "N", "N", "N", "N", "N", "N", "S")))
	return (*names)[len(*names)-1]
}

func (g *gramGenerator) edge(names *[]string) string {
	name := g.name(g.of("e", "e", "e", "f"))
	*names = append(*names, name)
	return g.of(name, name, name, name, name, "^"+name, "("+name+" | f)", "("+name+" | ^"+name+")")
}

// walk returns a walk expression that begins with the given node, if there is one.
func (g *gramGenerator) walk(first string) (w randomWalk) {
	star := func(body func(names *[]string) string) {
		var names []string
		w.factors = append(w.factors, "("+body(&names)+")"+g.of("*", "*", "*", "*", "{1,}", "{0,2}", "{2}", "{2,}"))
		w.stars = append(w.stars, names)
	}
	if first == "" && g.oneIn(4) {
		star(func(names *[]string) string { return g.node(names) + " " + g.edge(names) })
	}
	if first == "" {
		first = g.node(new([]string))
	}
	w.factors, w.simple = append(w.factors, first), append(w.simple, first)
	for range g.IntN(3) {
		switch g.IntN(7) {
		case 0, 1, 2:
			w.factors = append(w.factors, g.edge(&w.simple), g.node(&w.simple))
		case 3:
			star(func(names *[]string) string { return g.edge(names) + " " + g.node(names) })
		case 4:
			star(func(names *[]string) string {
				return g.edge(names) + " " + g.of(g.node(names), "N e N", "(N_99 e_99)* N_98")
			})
			w.stars[len(w.stars)-1] = w.stars[len(w.stars)-1][:1]
		default:
			w.factors = append(w.factors, g.edge(&w.simple))
			star(func(names *[]string) string { return g.node(names) + " " + g.edge(names) })
			w.factors = append(w.factors, g.node(&w.simple))
		}
	}
	return w
}

func isNodeName(name string) bool { return name[0] < 'a' }

// sharing returns a walk expression with a node name of another.
func (g *gramGenerator) sharing(other randomExpression) randomWalk {
	o := pick(g.dice, other)
	shared := g.of(slices.DeleteFunc(slices.Concat(o.simple, slices.Concat(o.stars...)), func(n string) bool { return !isNodeName(n) || n == "M" })...)
	switch edge, node := g.name("e"), g.name("N"); g.IntN(4) {
	case 0:
		return randomWalk{factors: []string{shared, "g", "M"}, simple: []string{shared, "M"}}
	case 1:
		return randomWalk{factors: []string{node, edge, shared}, simple: []string{node, edge, shared}}
	case 2:
		return randomWalk{factors: []string{node, "(" + edge + " " + shared + ")*"}, simple: []string{node}, stars: [][]string{{edge}}}
	}
	return g.walk(shared)
}

// usable returns the names that stand once in the expression.
func (r randomExpression) usable(names []string) []string {
	words := strings.FieldsFunc(r.String(), func(c rune) bool { return strings.ContainsRune(" ()^|+*", c) })
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return !strings.Contains(name, "_") || slices.Contains(words[slices.Index(words, name)+1:], name) && len(r) > 1
	})
}

func (r randomExpression) simple() (names []string) {
	for _, w := range r {
		names = append(names, r.usable(w.simple)...)
	}
	return names
}

func numeric(name string) string {
	if isNodeName(name) {
		return name + ".x"
	}
	return name + ".w"
}

func (g *gramGenerator) measure(r randomExpression) string {
	names := r.usable(slices.Concat(r[0].simple, slices.Concat(r[0].stars...)))
	if len(names) > 0 && (len(r) > 1 || g.oneIn(2)) {
		return g.of("sum", "sum", "min", "max") + "(" + numeric(g.of(names...)) + ")"
	} else if len(r) > 1 {
		return ""
	}
	return "length()"
}

// condition returns a condition whose tests each begin with one of some names, and
// may compare it with others.
func (g *gramGenerator) condition(r randomExpression, names, others []string, depth int, inRound bool) string {
	relation := g.of(" = ", " != ", " < ", " <= ", " > ", " >= ")
	stars := slices.DeleteFunc(slices.Clone(pick(g.dice, r).stars), func(s []string) bool { return len(r.usable(s)) == 0 })
	switch choice := g.IntN(12); {
	case choice < 3 && depth > 0:
		return "(" + g.condition(r, names, others, depth-1, inRound) + g.of(" and ", " or ") + g.condition(r, names, others, depth-1, inRound) + ")"
	case choice == 3 && depth > 0:
		return "not " + g.condition(r, names, others, depth-1, inRound)
	case choice < 7 && !inRound && len(stars) > 0:
		own := r.usable(pick(g.dice, stars))
		inner := g.condition(r, own, slices.Concat(own, names), 1, true)
		if len(names) > 0 && g.oneIn(4) {
			inner += g.of(" and ", " or ") + numeric(g.of(names...)) + " = 2"
		}
		return g.of("exists(", "forall(") + inner + ")"
	case choice == 7 && !inRound && strings.Contains(r.String(), "e_99") && strings.Count(r.String(), "e_99") == 1:
		return g.of("exists(", "forall(") + g.of("e_99.w > 1", "N_99.x <= N_98.x", "forall(e_99.w < 3)", "N_98.x = 2 and exists(N_99 = N_98)") + ")"
	case (choice == 8 || len(names) == 0) && !inRound:
		if m := g.measure(r); m != "" && len(names) > 0 && g.oneIn(4) {
			return m + relation + numeric(g.of(names...))
		} else if m != "" {
			return m + g.of(relation+g.of("1", "2", "3", "2.5"), " in (1, 3)")
		}
	}
	if len(names) == 0 {
		return "1 < 2"
	}
	name, other := g.of(names...), g.of(others...)
	switch {
	case isNodeName(name) && isNodeName(other) && name[0] != 'M' && other[0] != 'M' && g.oneIn(2):
		return name + g.of(" = ", " != ") + other
	case g.oneIn(3):
		return numeric(name) + relation + numeric(other)
	case isNodeName(name) && g.oneIn(3):
		return g.of(name+`.t like "`+g.of("a%", "%b", "_b%", "%a%")+`"`, name+`.id in ("a", "b")`, name+` != "b"`, "big("+name+")")
	}
	return numeric(name) + relation + g.of("1", "2", "2", "1.5")
}

// clauses returns `where` and `keep`.
func (g *gramGenerator) clauses(r randomExpression) (text string) {
	if !g.oneIn(3) {
		text = " where " + g.condition(r, r.simple(), r.simple(), 2, false)
	}
	if len(r) == 1 && g.oneIn(2) {
		text += map[bool]string{true: " where", false: " and"}[text == ""] + " length() <= 3"
	}
	choice, restriction := "", g.of("", "", "", "", " trail", " acyclic", " simple")
	edges := slices.DeleteFunc(slices.Concat(r[0].simple, slices.Concat(r[0].stars...)), isNodeName)
	if len(r) == 1 && g.oneIn(3) {
		if choice = g.of(" any shortest", " all shortest", " all shortest"); len(edges) > 0 && g.oneIn(3) {
			choice = " any cheapest by " + g.of(edges...) + ".w"
		}
	}
	if choice+restriction != "" {
		text += " keep" + choice + restriction
	}
	return text
}

// source returns an operand, and the expression that it satisfies.
func (g *gramGenerator) source(depth int) (string, randomExpression) {
	if depth == 0 {
		r := randomExpression{g.walk("")}
		for len(r) < 3 && g.oneIn(4) {
			r = append(r, g.sharing(r))
		}
		return r.String(), r
	}
	text, r := g.source(depth - 1)
	selection := func(text string, r randomExpression) string { return "(select * from " + text + g.clauses(r) + ")" }
	switch g.IntN(9) {
	case 0, 1, 2:
		return fmt.Sprintf("%s(%s, %s)", g.of("union", "intersect", "except", "except"), g.of(text, selection(text, r)), selection(r.String(), r)), r
	case 3:
		other := randomExpression{g.sharing(r)}
		return fmt.Sprintf("join(%s, %s)", text, selection(other.String(), other)), append(slices.Clip(r), other...)
	case 4:
		if last := r[0].factors[len(r[0].factors)-1]; len(r) == 1 && last[0] != '(' && last != "M" {
			other := randomExpression{g.walk(last)}
			if g.oneIn(3) {
				other = append(other, g.walk(last))
			}
			var both randomExpression
			for _, o := range other {
				both = append(both, randomWalk{slices.Concat(r[0].factors, o.factors[1:]), slices.Concat(r[0].simple, o.simple[1:]), slices.Concat(r[0].stars, o.stars)})
			}
			return fmt.Sprintf("concat(%s, %s)", text, selection(other.String(), other)), both
		}
	case 5, 6:
		part := g.projection(r)
		return "(select " + part.String() + " from " + text + g.clauses(r) + ")", part
	case 7:
		return "(select * from " + text + g.clauses(r) + g.orderAndLimit(r) + ")", r
	}
	return selection(text, r), r
}

func (g *gramGenerator) projection(r randomExpression) (part randomExpression) {
	for _, w := range shuffled(g.dice, r)[:1+g.IntN(len(r))] {
		var nodes []int
		for i, f := range w.factors {
			if f[0] == 'N' || f[0] == 'S' || f[0] == 'M' {
				nodes = append(nodes, i)
			}
		}
		first, last := pick(g.dice, append(nodes, 0)), pick(g.dice, append(nodes, len(w.factors)-1))
		if first < last && !g.oneIn(4) || first == last && slices.Contains(nodes, first) {
			w.factors = w.factors[first : last+1]
		}
		absent := func(name string) bool {
			return !slices.Contains(strings.FieldsFunc(strings.Join(w.factors, " "), func(c rune) bool { return strings.ContainsRune(" ()^|", c) }), name)
		}
		w.simple = slices.DeleteFunc(slices.Clone(w.simple), func(name string) bool { return absent(name) || !strings.Contains(name, "_") && name != w.factors[0] })
		w.stars = slices.DeleteFunc(slices.Clone(w.stars), func(names []string) bool { return slices.ContainsFunc(names, absent) })
		if !slices.ContainsFunc(w.simple, func(name string) bool { return isNodeName(name) && name != "M" }) {
			w.simple = append(w.simple, "N")
		}
		part = append(part, w)
	}
	return part
}

func (g *gramGenerator) orderAndLimit(r randomExpression) (text string) {
	if names := r.simple(); len(names) > 0 && g.oneIn(2) {
		text = " order by " + numeric(g.of(names...)) + g.of("", " desc")
	}
	return text + fmt.Sprint(" limit ", 1+g.IntN(6))
}

func (g *gramGenerator) query() string {
	text, r := g.source(pick(g.dice, []int{0, 0, 0, 1, 1, 2}))
	list := "*"
	var items []string
	for _, name := range shuffled(g.dice, r.simple()) {
		items = append(items, g.of(name, name, numeric(name)))
	}
	if items = items[:min(2, len(items))]; g.measure(r) != "" && g.oneIn(2) {
		items = append(items, g.measure(r))
	}
	items = slices.DeleteFunc(items, func(item string) bool { return item == "" })
	switch choice := g.IntN(6); {
	case choice < 2 && len(items) > 0:
		list = strings.Join(items, ", ")
	case choice == 2:
		list = g.projection(r).String()
	}
	if text = "select " + list + " from " + text + g.clauses(r); list == "*" && g.oneIn(5) {
		text += g.orderAndLimit(r)
	}
	return text
}

func gramCase(d dice) string {
	return "-- query.gram --\nimport \"big.mg\";\n" + (&gramGenerator{dice: d}).query() + "\n-- big.mg --\nbig(N) :- n:x(N, X), X > 1.\n" + randomGraph(d, d.oneIn(3))
}

func TestRandomGramAgreesWithReference(t *testing.T) {
	eachSeed(t, 500, func(t *testing.T, d dice) bool { return agreesWithReference(t, gramCase(d), 200_000) })
}
