package reference

import (
	"regexp"
	"slices"
	"strings"
)

// A view is a hyperwalk as one way of satisfying an expression shows it.
type view struct {
	walk   walk          // the first
	frames [][]component // those of all walks, then those of each round entered
}

// A term gives a value for a view, and a condition a truth. Both are built from
// text when the expression is known, and note the names that they use.
type (
	term      func(view) value
	condition func(view) bool
)

func (g *gram) item(r expression, inRound bool) term {
	if g.accept("length", "(", ")") {
		if len(r) > 1 {
			fail("length() of several walks")
		}
		return func(v view) value { return int64(len(v.walk.hops)) }
	}
	if g.peek(1) == "(" {
		return g.aggregate(r)
	}
	name, attribute := g.next(), ""
	if g.accept(".") {
		attribute = g.next()
	}
	g.names = append(g.names, name)
	if !inRound {
		checkUnambiguous(r, name, g.isNodeType(g.typeOf(name)))
	}
	return func(v view) value {
		for _, frame := range slices.Backward(v.frames) {
			for _, c := range frame {
				if !slices.ContainsFunc(c.symbols, func(s symbol) bool { return s.name == name }) {
					continue
				} else if c.name != name {
					return nil
				} else if attribute == "" {
					return c.element
				}
				return c.element.get(attribute)
			}
		}
		fail("%s is not in this round", name)
		return nil
	}
}

func checkUnambiguous(r expression, name string, isNode bool) {
	all, forced := 0, isNode
	for _, factors := range r {
		simple, starred := occurrences(factors, name)
		all, forced = all+simple, forced && (simple == 0 || simple+starred == 1)
	}
	if all == 0 || all > 1 && !forced {
		fail("%s is not one occurrence; rename it", name)
	}
}

func (g *gram) aggregate(r expression) term {
	function := strings.ToLower(g.next())
	g.expect("(")
	name := g.next()
	g.expect(".")
	attribute := g.next()
	g.expect(")")
	if len(slices.DeleteFunc(slices.Clone(r), func(w []*factor) bool { a, b := occurrences(w, name); return a+b == 0 })) != 1 {
		fail("%s is not in a single walk", name)
	}
	return func(v view) value { return g.fold(function, v, name, attribute) }
}

func (g *gram) fold(function string, v view, name, attribute string) value {
	var values []value
	for _, x := range instances(v.frames[0], name) {
		if x.get(attribute) != nil {
			values = append(values, x.get(attribute))
		}
	}
	switch {
	case function == "sum":
		// The sum of no floats is a float.
		if slices.ContainsFunc(slices.Concat(g.nodes, g.edges), func(x *element) bool {
			_, isFloat := x.get(attribute).(float64)
			return isFloat && g.isA(x.typeName, g.typeOf(name))
		}) {
			values = append(values, 0.0)
		}
		return total(values)
	case values == nil:
		return nil
	case function == "min":
		return slices.MinFunc(values, order)
	}
	return slices.MaxFunc(values, order)
}

func (g *gram) operand(r expression, inRound bool) term {
	if constant, ok := g.literal(g.Params); ok {
		return func(view) value { return constant }
	}
	return g.item(r, inRound)
}

// condition is Definitions 4.2 and 4.3.
func (g *gram) condition(r expression, inRound bool) condition {
	left := g.conjunction(r, inRound)
	if !g.accept("or") {
		return left
	}
	right := g.condition(r, inRound)
	return func(v view) bool { return left(v) || right(v) }
}

func (g *gram) conjunction(r expression, inRound bool) condition {
	left := g.unary(r, inRound)
	if !g.accept("and") {
		return left
	}
	right := g.conjunction(r, inRound)
	return func(v view) bool { return left(v) && right(v) }
}

func (g *gram) unary(r expression, inRound bool) condition {
	switch {
	case g.accept("not"):
		inner := g.unary(r, inRound)
		return func(v view) bool { return !inner(v) }
	case g.accept("("):
		defer g.closeBracket()
		return g.condition(r, inRound)
	case g.at("exists", "forall"):
		return g.quantifier(r)
	case g.peek(1) == "(" && !g.at("length", "sum", "min", "max"):
		function := g.next()
		g.expect("(")
		defer g.closeBracket()
		argument := g.item(r, inRound)
		return func(v view) bool { return g.imports.ask(function, 1, argument(v)) != nil }
	}
	left := g.operand(r, inRound)
	switch {
	case g.accept("like"):
		pattern, _ := g.literal(g.Params)
		matches := regexp.MustCompile("(?s)^" + strings.NewReplacer("%", ".*", "_", ".").Replace(regexp.QuoteMeta(cell(pattern))) + "$")
		return func(v view) bool { return left(v) != nil && matches.MatchString(cell(left(v))) }
	case g.accept("in", "("):
		var choices []term
		for more := true; more; more = g.accept(",") {
			choices = append(choices, g.operand(r, inRound))
		}
		g.expect(")")
		return func(v view) bool {
			return slices.ContainsFunc(choices, func(t term) bool { return compare(left(v), "=", t(v)) })
		}
	}
	relation, right := g.next(), g.operand(r, inRound)
	return func(v view) bool { return compare(left(v), relation, right(v)) }
}

func (g *gram) quantifier(r expression) condition {
	exists := strings.EqualFold(g.next(), "exists")
	g.expect("(")
	outer, outerDeep := g.names, g.deepNames
	g.names, g.deepNames = nil, nil
	inner := g.condition(r, true)
	g.expect(")")
	names, deep := g.names, g.deepNames
	g.names, g.deepNames = outer, slices.Concat(outerDeep, names, deep)

	return func(v view) bool {
		frame := v.frames[len(v.frames)-1]
		underStars := func(names []string) []string {
			return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
				return !slices.ContainsFunc(frame, func(c component) bool { a, b := occurrences(c.body, name); return a+b > 0 })
			})
		}
		own := underStars(names)
		// A round counts if it, with the rounds around it, has all the starred names.
		var decides func(v view, missing []string) bool
		decides = func(v view, missing []string) bool {
			for _, c := range v.frames[len(v.frames)-1] {
				here := func(name string) bool { a, _ := occurrences(c.body, name); return a > 0 }
				below := func(name string) bool { a, b := occurrences(c.body, name); return a+b > 0 }
				left := slices.DeleteFunc(slices.Clone(missing), here)
				counts := len(left) == 0 && slices.ContainsFunc(own, here) || len(own) == 0 && slices.ContainsFunc(deep, below)
				for _, round := range c.rounds {
					in := view{v.walk, append(slices.Clip(v.frames), round)}
					if counts && inner(in) == exists || len(own) > 0 && decides(in, left) {
						return true
					}
				}
			}
			return false
		}
		return decides(v, own) == exists
	}
}
