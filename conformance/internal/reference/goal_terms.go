package reference

import (
	"maps"
	"slices"
	"strings"

	"github.com/google/mangle/ast"
)

// A goalTerm gives its values for an object, in their order along it.
type goalTerm func(object) []value

func (t goalTerm) first(o object) value { return append(t(o), nil)[0] }

func (g *goal) terms(until string) (terms []goalTerm) {
	for !g.accept(until) {
		terms = append(terms, g.term())
		g.accept(",")
	}
	return terms
}

func (g *goal) term() goalTerm {
	if v, ok := g.literal(g.Params); ok {
		if text, quoted := v.(string); quoted {
			v = loose(text)
		}
		return func(object) []value { return []value{v} }
	}
	var members []func(value) []value
	for more := true; more; more = g.accept(".") {
		members = append(members, g.member())
	}
	return func(o object) []value {
		values := []value{o}
		for _, member := range members {
			var next []value
			for _, v := range values {
				g.step()
				next = append(next, member(v)...)
			}
			values = slices.DeleteFunc(next, func(v value) bool { return v == nil })
		}
		for i, v := range values {
			values[i] = asNode(v)
		}
		return values
	}
}

// asNode turns the object of a node into the node.
func asNode(v value) value {
	if o, ok := v.(object); ok && o.kind == "nodes" {
		return o.path.nodes[0]
	}
	return v
}

func (g *goal) member() func(value) []value {
	name := g.next()
	if g.accept("(", ")") {
		return g.memberFunction(name)
	}
	var class objects
	if g.variables[name].members != nil || g.isNodeType(name) {
		class = g.named(name)
	}
	return func(v value) (values []value) {
		o, isObject := v.(object)
		switch x, isElement := asNode(v).(*element); {
		case o.parts[name] != nil:
			return o.parts[name]
		case isObject && class.kind == o.kind:
			if class.has(o) {
				values = append(values, o.withPartsOf(class.members[o.id()]))
			}
		case isElement:
			values = append(values, x.get(name))
		case name == "Source":
			values = append(values, nodeObject(o.path.nodes[0]))
		case name == "Sink":
			values = append(values, nodeObject(o.path.last()))
		case class.kind == "nodes":
			for _, n := range o.path.nodes {
				if class.has(nodeObject(n)) {
					values = append(values, class.members[nodeObject(n).id()])
				}
			}
		default:
			for _, h := range o.path.hops {
				if h.edge.typeName == name {
					values = append(values, h.edge)
				} else if !g.isEdgeType(name) {
					values = append(values, h.edge.get(name))
				}
			}
		}
		return values
	}
}

func (g *goal) memberFunction(name string) func(value) []value {
	return func(v value) (values []value) {
		if o, ok := asNode(v).(object); ok && name == "Length" {
			return []value{int64(len(o.path.hops))}
		} else if ok {
			unsupported("a function of a whole path")
		}
		if g.imports.rules[ast.PredicateSym{Symbol: strings.ToLower(name[:1]) + name[1:], Arity: 1}] != nil {
			return slices.Repeat([]value{true}, len(g.imports.ask(name, 1, asNode(v))))
		}
		for _, row := range g.imports.ask(name, 2, asNode(v)) {
			values = append(values, typed([]string{strings.Trim(row[0].String(), `"`)})[0])
		}
		return values
	}
}

func (g *goal) disjunction() func(object) bool { return connected(g.tokens, g.conditionTerm) }

func (g *goal) conditionTerm() func(object) bool {
	switch {
	case g.accept("!") || g.accept("not"):
		inner := g.conditionTerm()
		return func(o object) bool { return !inner(o) }
	case g.accept("("):
		defer g.closeBracket()
		return g.disjunction()
	}
	left := g.term()
	if !g.at("==", "!=", "<", "<=", ">", ">=") {
		return func(o object) bool { return left.first(o) != nil }
	}
	relation := g.next()
	others := g.variables[g.peek(0)]
	right := g.term()
	return func(o object) bool {
		values := right(o)
		if o.kind == "nodes" {
			for _, other := range others.members { // the paper's "set of objects" as a value
				values = append(values, right(other)...)
			}
		}
		return slices.ContainsFunc(left(o), func(a value) bool {
			return slices.ContainsFunc(values, func(b value) bool { return compare(a, relation, b) })
		})
	}
}

// aggregate keeps the least object of each group. The paper leaves the choice open,
// so only what all objects of a group have alike can be compared.
func (g *goal) aggregate(s objects) objects {
	g.expect("[")
	keys, groups := g.terms("]"), map[string][]object{}
	g.expect(",")
	part := g.next()
	g.expect(",")
	function := g.groupValues()
	for _, id := range slices.Sorted(maps.Keys(s.members)) {
		key := ""
		for _, t := range keys {
			key += cell(t.first(s.members[id])) + "\x00"
		}
		groups[key] = append(groups[key], s.members[id])
	}
	out := newObjects(s.kind)
	for _, group := range groups {
		values := []value{}
		for _, v := range function(group) {
			values = append(values, v.value)
		}
		out.add(group[0].withPartsOf(object{parts: map[string][]value{part: values}}))
	}
	return out
}

// An owned value is of one member of a group, or of the whole if that is -1.
type owned struct {
	member int
	value  value
}

func (g *goal) groupValues() func([]object) []owned {
	if !g.at("Sum", "Product", "Count", "Min", "Max", "Avg") || g.peek(1) != "(" {
		if v, ok := g.literal(g.Params); ok {
			return func([]object) []owned { return []owned{{-1, like(cell(v), nil)}} }
		}
		t := g.term()
		return func(group []object) (values []owned) {
			for i, o := range group {
				for _, v := range t(o) {
					values = append(values, owned{i, v})
				}
			}
			return values
		}
	}
	name := strings.ToLower(g.next())
	var args []func([]object) []owned
	for g.expect("("); !g.accept(")"); g.accept(",") {
		args = append(args, g.groupValues())
	}
	return func(group []object) []owned {
		if args == nil {
			return []owned{{-1, int64(len(group))}}
		}
		if name == "product" && len(args) > 1 {
			products := []owned{{-1, int64(1)}}
			for _, arg := range args {
				products = multiplied(products, arg(group))
			}
			return products
		}
		var values []value
		for _, arg := range args {
			for _, v := range arg(group) {
				values = append(values, v.value)
			}
		}
		if result := summarise(name, values); result != nil {
			return []owned{{-1, result}}
		}
		return nil
	}
}

func multiplied(left, right []owned) (products []owned) {
	for _, a := range left {
		for _, b := range right {
			if a.member < 0 || b.member < 0 || a.member == b.member {
				products = append(products, owned{max(a.member, b.member), times(a.value, b.value)})
			}
		}
	}
	return products
}

func times(a, b value) value {
	x, _ := number(a)
	y, _ := number(b)
	if _, ok := total([]value{a, b}).(int64); !ok {
		return x * y
	} else if x*y > 1<<53 || x*y < -1<<53 {
		unsupported("so large a product")
	}
	return int64(x * y)
}

// summarise applies an operation to a bag of values. It gives nil if there is no result.
func summarise(operation string, values []value) value {
	switch {
	case operation == "count":
		return int64(len(values))
	case operation == "sum":
		return total(values)
	case len(values) == 0:
		return nil
	}
	sorted := slices.SortedFunc(slices.Values(values), order)
	switch n := len(values); operation {
	case "min":
		return sorted[0]
	case "max":
		return sorted[n-1]
	case "avg":
		sum, _ := number(total(values))
		return sum / float64(n)
	case "median":
		return summarise("avg", sorted[(n-1)/2:n/2+1])
	case "count_distinct":
		return int64(len(slices.Compact(sorted)))
	case "product":
		product := values[0]
		for _, v := range values[1:] {
			product = times(product, v)
		}
		return product
	}
	fail("no operation %s", operation)
	return nil
}
