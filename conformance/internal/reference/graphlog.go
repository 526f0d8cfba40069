package reference

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A variable is a term that is no constant.
type variable string

type assignment map[variable]value

func (a assignment) of(term value) value {
	if v, ok := term.(variable); ok {
		return a[v]
	}
	return term
}

func rowKey(row []value) string {
	key := ""
	for _, v := range row {
		if x, ok := v.(*element); ok {
			key += x.typeName
		}
		key += fmt.Sprintf("%T%s\x00", v, cell(v))
	}
	return key
}

// unify extends an assignment so that some terms have some values, or returns nil.
func (a assignment) unify(terms, values []value) assignment {
	a = maps.Clone(a)
	for i, term := range terms {
		v, isVariable := term.(variable)
		if _, known := a[v]; isVariable && !known {
			a[v] = values[i]
		} else if isVariable && rowKey([]value{a[v]}) != rowKey(values[i:i+1]) || !isVariable && !compare(values[i], "=", term) {
			return nil
		}
	}
	return a
}

// A link is an instance of an edge.
type link struct {
	from, to, args []value
	attributes     func(string) value
}

// A constraint visits each extension of an assignment that satisfies it.
type constraint func(a assignment, visit func(assignment))

// graphLog evaluates each query graph by trying all matches. An edge must be defined
// before it is used.
type graphLog struct {
	*evaluation
	*tokens
	defined   map[string][]link
	overGraph map[string]bool // the defined edges that use the graph's
	defining  string
	named     []variable // of the query graph being read
	visible   []value
	anonymous int
}

func runGraphLog(e *evaluation) (answers [][][]string) {
	g := &graphLog{evaluation: e, tokens: tokenize(e.Text), defined: map[string][]link{}, overGraph: map[string]bool{}}
	for ; g.peek(0) != ""; g.accept(".") {
		if g.named, g.visible = nil, nil; !g.accept("?", "-") {
			g.definition()
			continue
		}
		rows := map[string][]string{}
		for _, a := range g.matches() {
			var row []value
			var cells []string
			for _, v := range g.named {
				row, cells = append(row, a[v]), append(cells, cell(a[v]))
			}
			if row == nil {
				cells = []string{"true"}
			}
			rows[rowKey(row)] = cells
		}
		answers = append(answers, slices.Collect(maps.Values(rows)))
	}
	return answers
}

func (g *graphLog) term() value {
	if v, ok := g.literal(g.Params); ok {
		return v
	}
	v := variable(g.next())
	if v == "_" {
		g.anonymous++
		return variable("_" + strconv.Itoa(g.anonymous))
	} else if !slices.Contains(g.named, v) {
		g.named = append(g.named, v)
	}
	return v
}

func (g *graphLog) termList() []value {
	terms := []value{g.term()}
	for g.accept(",") {
		terms = append(terms, g.term())
	}
	return terms
}

func (g *graphLog) definition() {
	from, _ := g.node()
	g.expect("-", "[")
	name := g.next()
	defer func() { g.defining = "" }()
	g.defining = name
	var args []value
	var functions []string
	for g.accept("(") || g.accept(",") {
		if functions = append(functions, ""); g.peek(1) == "(" {
			functions[len(args)] = g.next()
			g.next()
		}
		if args = append(args, g.term()); functions[len(args)-1] != "" {
			g.expect(")")
		}
	}
	g.accept(")")
	g.expect("]", "-", ">")
	to, _ := g.node()
	matches := []assignment{{}}
	if g.accept(":", "-") {
		matches = g.matches()
	}
	values := func(a assignment, terms []value) (row []value) {
		for _, term := range terms {
			row = append(row, a.of(term))
		}
		return row
	}
	groups, seen := map[string][]assignment{}, map[string]bool{}
	for _, a := range matches {
		key := values(a, slices.Concat(from, to))
		for i, arg := range args {
			if functions[i] == "" {
				key = append(key, a.of(arg))
			}
		}
		match := values(a, g.visible)
		for _, v := range g.named {
			match = append(match, a[v])
		}
		if !seen[rowKey(match)] {
			seen[rowKey(match)], groups[rowKey(key)] = true, append(groups[rowKey(key)], a)
		}
	}
	g.defined[name] = append([]link{}, g.defined[name]...)
	for _, group := range groups {
		l := link{from: values(group[0], from), to: values(group[0], to), args: values(group[0], args)}
		for i, function := range functions {
			var all []value
			for _, a := range group {
				all = append(all, a.of(args[i]))
			}
			if function != "" {
				l.args[i] = summarise(function, all)
			}
		}
		g.defined[name] = append(g.defined[name], l)
	}
}

// matches reads a body. What can bind variables is tried first.
func (g *graphLog) matches() []assignment {
	var binding, testing []constraint
	for more := true; more; more = g.accept(",") {
		if !g.at("(") {
			left, relation, right := g.term(), g.next(), g.term()
			testing = append(testing, func(a assignment, visit func(assignment)) {
				if compare(a.of(left), relation, a.of(right)) {
					visit(a)
				}
			})
			continue
		}
		from, tests := g.node()
		for binding = append(binding, tests); g.accept("-", "["); {
			crossed := g.accept("!")
			edge := g.label()
			g.expect("]", "-", ">")
			to, tests := g.node()
			if c := edge(from, to); crossed {
				testing = append(testing, absent(c))
			} else {
				binding, g.visible = append(binding, c), slices.Concat(g.visible, from, to)
			}
			from, binding = to, append(binding, tests)
		}
	}
	all := []assignment{{}}
	for _, c := range append(binding, testing...) {
		var next []assignment
		for _, a := range all {
			c(a, func(a assignment) { g.step(); next = append(next, a) })
		}
		all = next
	}
	return all
}

func absent(c constraint) constraint {
	return func(a assignment, visit func(assignment)) {
		found := false
		if c(a, func(assignment) { found = true }); !found {
			visit(a)
		}
	}
}

func (g *graphLog) node() ([]value, constraint) {
	g.expect("(")
	defer g.closeBracket()
	terms, class := g.termList(), ""
	if g.accept(":") {
		class = g.next()
	}
	attributes := g.attributeTests()
	return terms, func(a assignment, visit func(assignment)) {
		if class == "" && attributes == nil {
			visit(a)
			return
		}
		for _, n := range g.nodes {
			if b := attributes.match(a.unify(terms, []value{n}), n.get); b != nil && (class == "" || g.isA(n.typeName, class)) {
				visit(b)
			}
		}
	}
}

type attributeTests []struct {
	name, relation string
	term           value
}

func (g *graphLog) attributeTests() (tests attributeTests) {
	for isWord(g.peek(1)) && (tests == nil && g.accept("{") || tests != nil && g.accept(",")) {
		if tests = append(tests, attributeTests{{g.next(), g.next(), g.term()}}...); g.accept("}") {
			break
		}
	}
	return tests
}

func (tests attributeTests) match(a assignment, get func(string) value) assignment {
	for _, t := range tests {
		switch v := get(t.name); {
		case a == nil || v == nil || t.relation != ":" && !compare(v, t.relation, t.term):
			return nil
		case t.relation == ":":
			a = a.unify([]value{t.term}, []value{v})
		}
	}
	return a
}

func (g *graphLog) links(name string) (links []link) {
	if g.defined[name] != nil {
		return g.defined[name]
	} else if g.isEdgeType(name) {
		for _, x := range g.edges {
			if x.typeName == name {
				links = append(links, link{from: []value{x.from}, to: []value{x.to}, attributes: x.get})
			}
		}
		return links
	}
	t := g.plainTable(strings.ToLower(name))
	if t == nil {
		unsupported("an edge that is not defined above its use")
	}
	for _, row := range t.rows {
		links = append(links, link{row[:1], row[1:2], row[2:], func(name string) value { return row[t.index(name, 0)] }})
	}
	return links
}
