package reference

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A point is an element of a node: a value for each of its factors.
type point []coordinate

type coordinate struct {
	node  string
	value value
}

// key is the same for equal points, as 2 and 2.0 are.
func (p point) key() (key string) {
	for _, f := range p {
		text := cell(f.value)
		if _, isFloat := f.value.(float64); isFloat {
			text = strings.TrimSuffix(text, ".0")
		}
		key += text + "\x00"
	}
	return key
}

func (p point) cells() (cells []string) {
	for _, f := range p {
		cells = append(cells, cell(f.value))
	}
	return cells
}

// take returns the factors of some nodes, and the others.
func (p point) take(nodes []string) (taken, rest point) {
	rest = slices.Clone(p)
	for _, n := range nodes {
		i := slices.IndexFunc(rest, func(f coordinate) bool { return f.node == n })
		if i < 0 {
			fail("%v has no factor %s", p, n)
		}
		taken = append(taken, rest[i])
		rest = slices.Delete(rest, i, i+1)
	}
	return taken, rest
}

// An image is a function's value at a point, or the reason why it has none.
type image struct {
	point
	leftOut   bool   // by a restriction
	undefined string // the edge that had no value
}

func (i image) exists() bool { return !i.leftOut && i.undefined == "" }

func (i image) and(j image) image {
	return image{slices.Concat(i.point, j.point), i.leftOut || j.leftOut, max(i.undefined, j.undefined)}
}

// A mapping is a function. Only a projection does not know its source.
type mapping struct {
	source []string
	at     func(point) image
}

// contextModel follows sections 2 to 4 of Spyratos, an element at a time.
type contextModel struct {
	*evaluation
	*tokens
	functions map[string]mapping
	values    map[string]map[string]value // by node and key
	answers   [][][]string
}

func runContext(e *evaluation) [][][]string {
	if e.Nodes != nil {
		unsupported("a context from graph.yaml")
	}
	c := &contextModel{evaluation: e, functions: map[string]mapping{}, values: map[string]map[string]value{}}
	c.statements(e.Text)
	return c.answers
}

func (c *contextModel) statements(text string) {
	outer := c.tokens
	for c.tokens = tokenize(strings.NewReplacer("∘", " o ", "×", "*", "∧", "&").Replace(text)); c.peek(0) != ""; c.accept(";") {
		switch {
		case c.accept("import"):
			c.statements(c.readImport(strings.Trim(c.next(), `"'`)))
		case c.accept("edge"):
			c.edge()
		case c.accept("let"):
			name := c.next()
			c.expect("=")
			c.functions[name] = c.pairing()
		case c.accept("assert"):
			c.assertion()
		default:
			var rows [][]string
			c.each(c.pairing(), func(x, y point) { rows = append(rows, slices.Concat(x, y).cells()) })
			c.answers = append(c.answers, rows)
		}
	}
	c.tokens = outer
}

func (c *contextModel) names(separator string) []string {
	names := []string{c.next()}
	for c.accept(separator) {
		names = append(names, c.next())
	}
	return names
}

func (c *contextModel) edge() {
	name := c.next()
	c.expect(":")
	source := c.names("*")
	c.expect("-", ">")
	nodes := append(slices.Clip(source), c.next())
	c.expect("from")
	t := c.plainTable(c.next())
	c.expect("(")
	columns, images := c.names(","), map[string][]point{}
	if c.expect(")"); t == nil {
		fail("no table")
	}
	for _, row := range t.rows {
		var p point
		for i, n := range nodes {
			if c.values[n] == nil {
				c.values[n] = map[string]value{}
			}
			if v := row[t.index(columns[i], 0)]; v != nil {
				p, c.values[n][point{{n, v}}.key()] = append(p, coordinate{n, v}), v
			}
		}
		if len(p) == len(nodes) {
			images[p[:len(source)].key()] = append(images[p[:len(source)].key()], p[len(source):])
		}
	}
	c.functions[name] = mapping{source, func(x point) image {
		x, rest := x.take(source)
		found := images[x.key()]
		if len(rest) > 0 || slices.ContainsFunc(found, func(y point) bool { return y.key() != found[0].key() }) {
			fail("%s is no function of %v", name, x)
		} else if found == nil {
			return image{undefined: name}
		}
		return image{point: found[0]}
	}}
}

// each visits a function's graph.
func (c *contextModel) each(f mapping, visit func(x, y point)) {
	points := []point{nil}
	for _, n := range f.source {
		if c.values[n] == nil {
			unsupported("the node " + n)
		}
		var longer []point
		for _, p := range points {
			for _, key := range slices.Sorted(maps.Keys(c.values[n])) {
				c.step()
				longer = append(longer, append(slices.Clip(p), coordinate{n, c.values[n][key]}))
			}
		}
		points = longer
	}
	for _, x := range points {
		if y := f.at(x); y.exists() {
			visit(x, y.point)
		} else if !y.leftOut {
			fail("%s has no value on the way from %v", y.undefined, x)
		}
	}
}

func paired(f, g mapping) mapping {
	if f.source == nil {
		f.source = g.source
	}
	return mapping{f.source, func(x point) image { return f.at(x).and(g.at(x)) }}
}

func (c *contextModel) assertion() {
	left, refines := c.pairing(), c.next() == "<="
	right, seen := c.pairing(), map[string]string{}
	c.each(paired(left, right), func(x, _ point) {
		a, b := left.at(x).key(), right.at(x).key()
		if known, ok := seen[a]; refines && ok && known != b || !refines && a != b {
			fail("the assertion fails at %v", x)
		}
		seen[a] = b
	})
}

func (c *contextModel) pairing() mapping {
	f := c.product()
	for c.accept("&") {
		f = paired(f, c.product())
	}
	return f
}

func (c *contextModel) product() mapping {
	f := c.composition()
	if !c.accept("*") {
		return f
	}
	g := c.product()
	return mapping{slices.Concat(f.source, g.source), func(x point) image {
		own, rest := x.take(f.source)
		return f.at(own).and(g.at(rest))
	}}
}

func (c *contextModel) composition() mapping {
	g := c.operand()
	for c.accept("/", "{") {
		whole, passes := g, c.alternatives(g)
		c.expect("}")
		g.at = func(x point) image {
			if !passes(x) {
				return image{leftOut: true}
			}
			return whole.at(x)
		}
	}
	if !c.accept("o") {
		return g
	}
	f := c.composition()
	return mapping{f.source, func(x point) image {
		y := f.at(x)
		if y.exists() {
			return g.at(y.point)
		}
		return y
	}}
}

func (c *contextModel) operand() mapping {
	name := c.next()
	if f, ok := c.functions[name]; ok {
		return f
	}
	if name != "(" {
		c.expect("(")
	}
	defer c.closeBracket()
	switch name {
	case "(":
		f := c.pairing()
		if !c.accept(",") {
			return f
		}
		measure := c.pairing()
		c.expect(",")
		return c.analytic(f, measure, c.next())
	case "ratio":
		f := c.pairing()
		c.expect(",")
		return ratio(f, c.pairing())
	}
	nodes := c.names("*")
	f := mapping{nodes, func(x point) image {
		if x, _ = x.take(nodes); name == "tau" {
			x = nil
		}
		return image{point: x}
	}}
	if name == "pi" {
		f.source = nil
	}
	return f
}

func ratio(f, g mapping) mapping {
	return mapping{f.source, func(x point) image {
		own, _ := x.take(g.source)
		y := f.at(x).and(g.at(own))
		if y.exists() {
			a, _ := number(y.point[0].value)
			b, _ := number(y.point[1].value)
			if y.point = (point{{"ratio", a / b}}); b == 0 {
				fail("division by zero")
			}
		}
		return y
	}}
}

// analytic is Definition 10.
func (c *contextModel) analytic(grouping, measure mapping, operation string) mapping {
	groups := map[string][]value{}
	var source []string
	c.each(paired(grouping, measure), func(x, _ point) {
		key, measured := grouping.at(x).point, measure.at(x).point
		var v value = measured.key()
		if len(measured) == 1 {
			v = measured[0].value
		}
		groups[key.key()], source = append(groups[key.key()], v), nil
		for _, f := range key {
			source = append(source, f.node)
			if strings.HasPrefix(f.node, "(") || f.node == "ratio" {
				unsupported("grouping by an answer")
			}
		}
	})
	if len(groups) == 0 {
		return mapping{nil, func(point) image { return image{leftOut: true} }}
	}
	return mapping{source, func(x point) image {
		if x, _ = x.take(source); groups[x.key()] == nil {
			return image{leftOut: true}
		}
		return image{point: point{{fmt.Sprint("(", operation, ")"), summarise(operation, groups[x.key()])}}}
	}}
}

func (c *contextModel) alternatives(of mapping) func(point) bool {
	return connected(c.tokens, func() func(point) bool { return c.test(of) })
}

// enclosesTest tells the bracket around a condition from that around an expression.
func (c *contextModel) enclosesTest() bool {
	brackets, braces := 1, 0
	for n := 1; brackets > 0 && c.peek(n) != ""; n++ {
		token := c.peek(n)
		brackets, braces = brackets+map[string]int{"(": 1, ")": -1}[token], braces+map[string]int{"{": 1, "}": -1}[token]
		if braces == 0 && (token == "defined" || strings.ContainsAny(token[:1], "=!<>")) {
			return true
		}
	}
	return false
}

func (c *contextModel) test(of mapping) func(point) bool {
	switch {
	case c.accept("not"):
		inner := c.test(of)
		return func(x point) bool { return !inner(x) }
	case c.accept("defined", "("):
		defer c.closeBracket()
		f := c.pairing()
		return func(x point) bool { return f.at(x).exists() }
	case c.peek(0) == "(" && c.enclosesTest() && c.accept("("):
		defer c.closeBracket()
		return c.alternatives(of)
	}
	left, relation, right := c.side(of), c.next(), c.side(of)
	return func(x point) bool {
		a, b := left(x), right(x)
		if len(a.point) > 1 {
			unsupported("a comparison of products")
		}
		return a.exists() && b.exists() && compare(a.point[0].value, relation, b.point[0].value)
	}
}

func (c *contextModel) side(of mapping) func(point) image {
	if v, ok := c.literal(c.Params); ok {
		return func(point) image { return image{point: point{{value: v}}} }
	} else if c.accept("value") {
		return of.at
	} else if operation := c.peek(0); c.accept(operation, "(", "value", ")") {
		return c.analytic(mapping{at: func(point) image { return image{} }}, of, operation).at
	}
	return c.pairing().at
}
