package reference

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/lazy"
)

// gram evaluates Gram while it reads it, on explicit sets of hyperwalks.
//
// Where a query may keep any of several walks, or cut off between walks of one
// length, the result is not defined, and it gives up if the choice shows.
type gram struct {
	*evaluation
	*tokens
	imports          *model
	variables        map[string]hyperwalks
	names, deepNames []string // used in the condition being read, and in its quantifiers
}

// hyperwalks is a set that satisfies an expression.
type hyperwalks struct {
	expression
	// list is lazy so that a mode can limit an instance to the walks that obey it.
	list func(mode string) []hyperwalk
}

func setOf(r expression, all []hyperwalk) hyperwalks {
	all = distinctBy(all, hyperwalk.id)
	return hyperwalks{r, func(string) []hyperwalk { return all }}
}

func distinctBy[T any](items []T, id func(T) string) []T {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool {
		known := seen[id(item)]
		seen[id(item)] = true
		return known
	})
}

func runGram(e *evaluation) (answers [][][]string) {
	g := &gram{evaluation: e, tokens: tokenize(e.Text), imports: newModel(e), variables: map[string]hyperwalks{}}
	for g.peek(0) != "" {
		switch {
		case g.accept("import"):
			g.imports.addFile(strings.Trim(g.next(), `"'`))
		case g.accept("let"):
			name := g.next()
			g.expect("=")
			g.variables[name], _ = g.query(true)
		default:
			_, rows := g.query(false)
			answers = append(answers, rows)
		}
		if g.peek(0) != "" {
			g.expect(";")
		}
	}
	return answers
}

var renaming = lazy.Regexp(`(_\d+)?'*$`)

func (g *gram) typeOf(name string) string {
	for _, t := range []string{name, renaming().ReplaceAllString(name, "")} {
		if g.isNodeType(t) || g.isEdgeType(t) {
			return t
		}
	}
	return ""
}

func (g *gram) symbol() symbol {
	s := symbol{backward: g.accept("^"), name: g.next()}
	if s.typeName = g.typeOf(s.name); s.typeName == "" {
		fail("unknown type %s", s.name)
	}
	return s
}

func (g *gram) sum() (r expression) {
	for more := true; more; more = g.accept("+") {
		terms := expression{nil}
		for g.at("(", "^") || isWord(g.peek(0)) && !g.at("from", "where", "keep", "limit") && (!g.at("order") || g.peek(1) != "by") {
			var longer expression
			factors := g.factor()
			for _, term := range terms {
				for _, f := range factors {
					longer = append(longer, slices.Concat(term, f))
				}
			}
			terms = longer
		}
		r = append(r, terms...)
	}
	return r
}

func (g *gram) factor() expression {
	f := &factor{}
	if !g.accept("(") {
		return expression{{{symbols: []symbol{g.symbol()}}}}
	}
	if g.peek(1) == "|" || g.at("^") && g.peek(2) == "|" {
		for more := true; more; more = g.accept("|") {
			f.symbols = append(f.symbols, g.symbol())
		}
		g.expect(")")
		return expression{{f}}
	}
	inner := g.sum()
	switch g.expect(")"); {
	case g.accept("*"):
		f.max = -1
	case g.accept("{"):
		f.min = g.count()
		if f.max = f.min; g.accept(",", "}") {
			f.max = -1
		} else if !g.accept("}") {
			g.expect(",")
			f.max = g.count()
			g.expect("}")
		}
	default:
		return inner
	}
	if f.body = inner[0]; len(inner) > 1 {
		fail("a sum under a star")
	}
	return expression{{f}}
}

func (g *gram) source() hyperwalks {
	switch {
	case strings.HasPrefix(g.peek(0), "$"):
		return g.variables[g.next()]
	case g.at("(") && strings.EqualFold(g.peek(1), "select"):
		g.next()
		defer g.closeBracket()
		s, _ := g.query(true)
		return s
	case g.peek(1) == "(" && g.at("rename", "join", "concat", "union", "intersect", "except"):
		operator := strings.ToLower(g.next())
		g.next()
		left := g.source()
		g.expect(",")
		defer g.closeBracket()
		if operator == "rename" {
			return g.satisfying(g.sum(), left.list(""))
		}
		return g.binary(operator, left, g.source())
	}
	r := g.sum()
	g.checkConnected(r)
	return hyperwalks{r, func(mode string) []hyperwalk { return g.instance(r, mode) }}
}

func (g *gram) satisfying(r expression, all []hyperwalk) hyperwalks {
	g.checkConnected(r)
	return setOf(r, slices.DeleteFunc(slices.Clone(all), func(h hyperwalk) bool { return g.satisfactions(r, h) == nil }))
}

// binary is Definitions 4.7 and 4.8, and the operations on sets.
func (g *gram) binary(operator string, left, right hyperwalks) hyperwalks {
	a, b := left.list(""), right.list("")
	inRight := map[string]bool{}
	for _, h := range b {
		inRight[h.id()] = true
	}
	switch operator {
	case "union":
		if slices.ContainsFunc(b, func(h hyperwalk) bool { return g.satisfactions(left.expression, h) == nil }) {
			unsupported("a union of different expressions")
		}
		return setOf(left.expression, slices.Concat(a, b))
	case "intersect", "except":
		return setOf(left.expression, slices.DeleteFunc(slices.Clone(a), func(h hyperwalk) bool { return inRight[h.id()] == (operator == "except") }))
	}
	r := slices.Concat(left.expression, right.expression)
	var pairs [][2]int
	if operator == "concat" {
		r = nil
		for i, u := range left.expression {
			for j, v := range right.expression {
				if end := u[len(u)-1]; end.symbols != nil && end.String() == v[0].String() {
					r, pairs = append(r, slices.Concat(u, v[1:])), append(pairs, [2]int{i, j})
				}
			}
		}
		if r == nil {
			fail("cannot concatenate")
		}
	}
	var all []hyperwalk
	for _, h := range a {
		for _, k := range b {
			var both hyperwalk
			if g.step(); operator == "join" {
				both = slices.Concat(h, k)
			}
			for _, p := range pairs {
				if h[p[0]].last() == k[p[1]].nodes[0] {
					both = append(both, h[p[0]].then(k[p[1]]))
				}
			}
			if len(both) == len(r) {
				all = append(all, both)
			}
		}
	}
	return g.satisfying(r, all)
}

// A match is one way in which a hyperwalk satisfies a query's source, and what the
// query makes of it.
type match struct {
	view
	components [][]component
	whole      hyperwalk
	projected  hyperwalk
	cells      []string
}

func (m match) length() (n int) {
	for _, w := range m.projected {
		n += len(w.hops)
	}
	return n
}

func (g *gram) query(nested bool) (hyperwalks, [][]string) {
	g.expect("select")
	head := new(slices.Clone(*g.tokens))
	for !g.accept("from") {
		g.next()
	}
	source := g.source()
	r := source.expression
	passes := func(view) bool { return true }
	if g.accept("where") {
		passes = g.condition(r, false)
	}
	choose, mode := g.keep()

	body := g.tokens
	g.tokens = head
	result, project := g.selectList(r, nested)
	g.tokens = body

	var matches []match
	for _, h := range source.list(mode) {
		for _, way := range g.satisfactions(r, h) {
			m := match{view: view{h[0], [][]component{slices.Concat(way...)}}, components: way, whole: h}
			if passes(m.view) && !slices.ContainsFunc(h, func(w walk) bool { return !w.obeys(mode) }) {
				matches = append(matches, project(m))
			}
		}
	}
	var all []hyperwalk
	var rows [][]string
	for _, m := range g.orderAndLimit(r, choose(matches)) {
		all, rows = append(all, m.projected), append(rows, m.cells)
	}
	return setOf(result, all), rows
}

func (m match) id() string { return fmt.Sprintf("%q %s", m.cells, m.projected.id()) }

func (g *gram) keep() (choose func([]match) []match, mode string) {
	choose = func(all []match) []match { return all }
	if !g.accept("keep") {
		return choose, ""
	}
	if g.at("any", "all") {
		one := strings.EqualFold(g.next(), "any")
		cost := func(m match) value { return int64(len(m.walk.hops)) }
		if !g.accept("shortest") {
			g.expect("cheapest", "by")
			name, _, attribute := g.next(), g.next(), g.next()
			cost = func(m match) value {
				for _, x := range instances(m.frames[0], name) {
					if !holds(x.get(attribute), ">=", int64(0)) {
						fail("a cost is negative or missing")
					}
				}
				return g.fold("sum", m.view, name, attribute)
			}
		}
		choose = func(all []match) []match { return least(all, cost, one) }
	}
	if g.at("trail", "acyclic", "simple") {
		mode = strings.ToLower(g.next())
	}
	return choose, mode
}

func least(all []match, cost func(match) value, one bool) (kept []match) {
	best := map[[2]*element][]match{}
	for _, m := range all {
		ends, own := [2]*element{m.walk.nodes[0], m.walk.last()}, cost(m)
		if best[ends] == nil || order(own, cost(best[ends][0])) < 0 {
			best[ends] = []match{m}
		} else if order(own, cost(best[ends][0])) == 0 {
			best[ends] = append(best[ends], m)
		}
	}
	for _, ties := range best {
		if kept = append(kept, ties...); one && len(distinctBy(ties, match.id)) > 1 {
			unsupported("the choice among equally good walks")
		}
	}
	return kept
}

func (g *gram) orderAndLimit(r expression, all []match) []match {
	var keys []func(a, b match) int
	for more := g.accept("order", "by"); more; more = g.accept(",") {
		item, sign := g.item(r, false), 1
		if g.accept("desc") {
			sign = -1
		}
		keys = append(keys, func(a, b match) int {
			if x, y := item(a.view), item(b.view); x != nil && y != nil {
				return sign * order(x, y)
			} else if x == y {
				return 0
			} else if x == nil {
				return 1
			}
			return -1
		})
	}
	compare := func(a, b match) int {
		for _, key := range keys {
			if c := key(a, b); c != 0 {
				return c
			}
		}
		return cmp.Compare(a.length(), b.length())
	}
	slices.SortStableFunc(all, compare)
	if all = distinctBy(all, match.id); !g.accept("limit") {
		return all
	}
	n := min(g.count(), len(all))
	if n > 0 && n < len(all) && compare(all[n-1], all[n]) == 0 {
		unsupported("a limit between rows that tie")
	}
	return all[:n]
}

// selectList reads what stands between select and from.
func (g *gram) selectList(r expression, nested bool) (expression, func(match) match) {
	if g.peek(1) == "." || g.peek(1) == "," || g.peek(1) == "from" && !g.at("*") || g.peek(1) == "(" && g.at("length", "sum", "min", "max") {
		var items []term
		node := expression{{{symbols: []symbol{{name: g.peek(0), typeName: g.typeOf(g.peek(0))}}}}}
		for more := true; more; more = g.accept(",") {
			items = append(items, g.item(r, false))
		}
		return node, func(m match) match {
			for _, item := range items {
				m.cells = append(m.cells, cell(item(m.view)))
				if x, ok := item(m.view).(*element); ok {
					m.projected = append(m.projected, walk{nodes: []*element{x}})
				} else if nested {
					fail("a table is no operand")
				}
			}
			return m
		}
	}
	result := r
	if !g.accept("*") {
		result = g.sum()
		g.checkConnected(result)
	}
	places := g.places(result, r)
	return result, func(m match) match {
		for j, p := range places {
			w, first, last := m.whole[p[0]], m.components[p[0]][p[1]].start/2, m.components[p[0]][p[1]+len(result[j])-1].end/2
			part := walk{w.nodes[first : last+1], w.hops[first:last]}
			m.projected, m.cells = append(m.projected, part), append(m.cells, part.String())
		}
		return m
	}
}

// places returns for each walk of a projection the walk that it is part of, and its
// first factor there. This is Definitions 4.4 and 4.5.
func (g *gram) places(projection, r expression) [][2]int {
	ways := [][][2]int{nil}
	for j, part := range projection {
		var longer [][][2]int
		for i, whole := range r {
			for first := 0; first+len(part) <= len(whole); first++ {
				for _, way := range ways {
					legal := fmt.Sprint(whole[first:first+len(part)]) == fmt.Sprint(part) && (i == j || fmt.Sprint(projection) != fmt.Sprint(r))
					for k, other := range way {
						for _, name := range g.shared(projection[k], part) {
							legal = legal && fmt.Sprint(occurrences(part, name)) == fmt.Sprint(occurrences(whole, name)) &&
								fmt.Sprint(occurrences(projection[k], name)) == fmt.Sprint(occurrences(r[other[0]], name))
						}
						legal = legal && other[0] != i
					}
					if legal {
						longer = append(longer, append(slices.Clip(way), [2]int{i, first}))
					}
				}
			}
		}
		ways = longer
	}
	if len(ways) != 1 {
		fail("the projection is ambiguous, or does not keep every occurrence")
	}
	return ways[0]
}
