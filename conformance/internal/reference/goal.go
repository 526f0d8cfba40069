package reference

import (
	"maps"
	"slices"
	"strings"
)

// An object is a member of one of GOAL's sets: a node, a path or a graph.
type object struct {
	kind  string
	path  walk // of a graph, the nodes are sorted and so are the hops, which go forward
	parts map[string][]value
}

func nodeObject(n *element) object { return object{kind: "nodes", path: walk{nodes: []*element{n}}} }

func graphObject(nodes []*element, hops []hop) object {
	var arcs []hop
	for _, h := range hops {
		arcs = append(arcs, hop{edge: h.edge})
	}
	byName := func(a, b *element) int { return order(a, b) }
	slices.SortFunc(arcs, func(a, b hop) int { return byName(a.edge, b.edge) })
	return object{kind: "graphs", path: walk{slices.Compact(slices.SortedFunc(slices.Values(nodes), byName)), slices.Compact(arcs)}}
}

func (o object) String() string {
	if o.kind != "graphs" {
		return o.path.String()
	}
	var nodes, arcs []string
	for _, n := range o.path.nodes {
		nodes = append(nodes, cell(n))
	}
	for _, h := range o.path.hops {
		arcs = append(arcs, cell(h.edge))
	}
	slices.Sort(nodes)
	return "{" + strings.Join(nodes, ", ") + "; " + strings.Join(arcs, ", ") + "}"
}

func (o object) id() string {
	if len(o.path.nodes) == 0 {
		return ""
	}
	return o.path.nodes[0].typeName + o.String()
}

// objects is a set, by the ids of its members.
type objects struct {
	kind    string
	members map[string]object
}

func newObjects(kind string) objects { return objects{kind, map[string]object{}} }

func (s objects) add(o object) { s.members[o.id()] = o }

func (s objects) has(o object) bool { return s.members[o.id()].kind != "" }

func (s objects) addPath(w walk) {
	if w.obeys("trail") {
		s.add(object{kind: "paths", path: w})
	}
}

func (s objects) must(kinds ...string) objects {
	if !slices.Contains(kinds, s.kind) {
		fail("%v are needed, not %s", kinds, s.kind)
	}
	return s
}

// goal follows section 3 of Betrabet, Fox and Chen, with every set listed.
type goal struct {
	*evaluation
	*tokens
	variables map[string]objects
	imports   *model
}

func runGOAL(e *evaluation) (answers [][][]string) {
	g := &goal{e, tokenize(e.Text), map[string]objects{}, newModel(e)}
	for g.peek(0) != "" {
		switch {
		case g.accept("import"):
			g.imports.addFile(strings.Trim(g.next(), `"'`))
		case g.at("nodes", "paths", "graphs") && isWord(g.peek(1)):
			kind := strings.ToLower(g.next())
			for more := true; more; more = g.accept(",") {
				g.variables[g.peek(0)] = objects{kind: kind}
				g.assignment()
			}
		case g.peek(1) == "=":
			g.assignment()
		default:
			answers = append(answers, g.retrieval())
		}
		if g.peek(0) != "" {
			g.expect(";")
		}
	}
	return answers
}

func (g *goal) assignment() {
	if name := g.next(); g.accept("=") {
		g.variables[name] = g.set().must(g.variables[name].kind)
	}
}

func (g *goal) retrieval() (rows [][]string) {
	s := g.set()
	var terms []goalTerm
	if g.accept(".", "print", "(") {
		terms = g.terms(")")
	} else if g.accept(".") {
		terms = append(terms, g.term())
	}
	for _, o := range s.members {
		row := []string{o.String()}
		if terms != nil {
			row = nil
		}
		for _, t := range terms {
			row = append(row, cell(t.first(o)))
		}
		rows = append(rows, row)
	}
	return rows
}

func (g *goal) set() objects {
	s := g.operand()
	for g.peek(0) == "." && slices.Contains([]string{"select", "aggregate", "source", "sink", "getNodes", "getArcs"}, g.peek(1)) {
		g.next()
		name := g.next()
		g.expect("(")
		s = g.method(s, name)
		g.expect(")")
	}
	return s
}

func (g *goal) operand() objects {
	if g.accept("(") {
		defer g.closeBracket()
		return g.set()
	}
	name := g.next()
	if name == "←" || name == "<" && g.accept("-") {
		name = "reverseArrow"
	}
	if !g.accept("(") {
		return g.named(name)
	}
	args := []objects{g.set()}
	for g.accept(",") {
		args = append(args, g.set())
	}
	g.expect(")")
	return g.operator(name, args)
}

func (g *goal) named(name string) objects {
	s := g.variables[name]
	switch {
	case s.members != nil:
	case g.isNodeType(name):
		s = newObjects("nodes")
		for _, n := range g.nodesOf(name) {
			s.add(nodeObject(n))
		}
	case g.isEdgeType(name):
		s = newObjects("paths")
		for _, x := range g.edges {
			if x.typeName == name {
				s.addPath(hop{edge: x}.arc())
			}
		}
	default:
		fail("%s has no value", name)
	}
	return s
}

// joined returns each path of a followed by each of b that begins where it ends.
// Either may be a set of nodes.
func (g *goal) joined(a, b objects) objects {
	out := newObjects("paths")
	for _, p := range a.members {
		for _, q := range b.members {
			if g.step(); p.path.last() == q.path.nodes[0] {
				out.addPath(p.path.then(q.path))
			}
		}
	}
	return out
}

func (g *goal) operator(name string, args []objects) objects {
	first := args[0]
	out := newObjects(first.kind)
	switch name {
	case "union", "intersect", "diff":
		maps.Copy(out.members, first.members)
		for _, other := range args[1:] {
			other.must(first.kind)
			maps.DeleteFunc(out.members, func(_ string, o object) bool { return name != "union" && other.has(o) == (name == "diff") })
			for _, o := range other.members {
				if name == "union" || out.has(o) {
					out.add(o.withPartsOf(out.members[o.id()]))
				}
			}
		}
	case "getPaths", "pCompose":
		for i, arg := range args {
			if arg.must(map[bool]string{true: "nodes", false: "paths"}[name == "getPaths" && i%2 == 0]); i == 0 {
				out = arg
			} else {
				out = g.joined(out, arg)
			}
		}
	case "allPaths":
		out = newObjects("paths")
		for longest := g.joined(first.must("nodes"), args[1].must("paths")); len(longest.members) > 0; longest = g.joined(longest, args[1]) {
			maps.Copy(out.members, longest.members)
		}
		out = g.joined(out, args[2].must("nodes"))
	case "reverseArrow":
		for _, o := range first.must("paths").members {
			w := walk{nodes: []*element{o.path.last()}}
			for _, h := range slices.Backward(o.path.hops) {
				w = w.then(hop{h.edge, !h.backward}.arc())
			}
			out.addPath(w)
		}
	case "getGraphs":
		out = newObjects("graphs")
		for _, o := range first.must("nodes", "paths").members {
			out.add(graphObject(o.path.nodes, o.path.hops))
		}
	default:
		for _, a := range first.must("graphs").members {
			for _, b := range args[1].must("graphs").members {
				g.step()
				out.add(combineGraphs(name, a.path, b.path))
			}
		}
	}
	return out
}

func (o object) withPartsOf(other object) object {
	parts := map[string][]value{}
	maps.Copy(parts, other.parts)
	for name, values := range o.parts {
		parts[name] = slices.Concat(parts[name], values)
	}
	o.parts = parts
	return o
}

func combineGraphs(operator string, a, b walk) object {
	if operator == "gUnion" {
		return graphObject(slices.Concat(a.nodes, b.nodes), slices.Concat(a.hops, b.hops))
	} else if operator != "gIntersect" && operator != "gDiff" {
		fail("no operator %s", operator)
	}
	nodes := slices.DeleteFunc(slices.Clone(a.nodes), func(n *element) bool { return slices.Contains(b.nodes, n) == (operator == "gDiff") })
	return graphObject(nodes, slices.DeleteFunc(slices.Clone(a.hops), func(h hop) bool {
		return slices.Contains(b.hops, h) == (operator == "gDiff") || !slices.Contains(nodes, h.edge.from) || !slices.Contains(nodes, h.edge.to)
	}))
}

func (g *goal) method(s objects, name string) objects {
	out := newObjects("nodes")
	switch name {
	case "select":
		out = objects{s.kind, maps.Clone(s.members)}
		passes := g.disjunction()
		maps.DeleteFunc(out.members, func(_ string, o object) bool { return !passes(o) })
	case "aggregate":
		return g.aggregate(s)
	case "source", "sink":
		for _, o := range s.must("paths").members {
			out.add(nodeObject(map[string]*element{"source": o.path.nodes[0], "sink": o.path.last()}[name]))
		}
	default:
		class, wanted := g.named(g.next()), g.positions()
		out = newObjects(class.must(map[string]string{"getNodes": "nodes", "getArcs": "paths"}[name]).kind)
		for _, o := range s.must("paths", "graphs").members {
			for i, n := range o.path.nodes {
				if out.kind == "nodes" && wanted(i+1) && class.has(nodeObject(n)) {
					out.add(nodeObject(n))
				}
			}
			for i, h := range o.path.hops {
				if out.kind == "paths" && wanted(i+1) && class.has(object{kind: "paths", path: hop{edge: h.edge}.arc()}) {
					out.addPath(h.arc())
				}
			}
		}
	}
	return out
}

func (g *goal) positions() func(int) bool {
	var ranges [][2]int
	for g.accept(",") {
		g.accept("[")
		from := g.count()
		to := from
		if g.accept("-") {
			to = g.count()
		}
		ranges = append(ranges, [2]int{from, to})
		g.accept("]")
	}
	return func(i int) bool {
		return ranges == nil || slices.ContainsFunc(ranges, func(r [2]int) bool { return r[0] <= i && i <= r[1] })
	}
}
