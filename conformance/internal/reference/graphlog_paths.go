package reference

import (
	"maps"
	"slices"
)

// A route is the two ends of a path, and its measure, if it has one.
type route struct {
	from, to []value
	measure  value
}

// routes has the best route between two ends, and one without a measure.
type routes map[string]route

// A search is the evaluation of one edge of a query graph.
type search struct {
	*graphLog
	best, function string // of a summary
	varying, zero  value
	carried        []value
	links          []link // of all edges in the expression
	ofGraph        bool
}

// A pathSet gives the routes of an expression, for values of its named variables.
type pathSet func(assignment) routes

func (s *search) add(to routes, r route) (changed bool) {
	s.step()
	key := rowKey(r.from) + ">" + rowKey(r.to) + map[bool]string{true: "-"}[r.measure == nil]
	if old, ok := to[key]; ok && !holds(r.measure, map[string]string{"min": "<", "max": ">"}[s.best], old.measure) {
		return false
	}
	to[key] = r
	return true
}

func (s *search) joined(a, b routes) routes {
	out := routes{}
	for _, p := range a {
		for _, q := range b {
			if rowKey(p.to) != rowKey(q.from) {
				continue
			}
			r := route{from: p.from, to: q.to}
			if measures := slices.DeleteFunc([]value{p.measure, q.measure}, func(v value) bool { return v == nil }); len(measures) > 0 {
				r.measure = summarise(map[string]string{"count": "sum", "sum": "sum", "min": "min", "max": "max"}[s.function], measures)
			}
			s.add(out, r)
		}
	}
	return out
}

func (s *search) include(into, more routes) (changed bool) {
	for _, r := range more {
		changed = s.add(into, r) || changed
	}
	return changed
}

func (s *search) stay(assignment) routes {
	out := routes{}
	for _, l := range s.links {
		for _, end := range [][]value{l.from, l.to} {
			s.add(out, route{from: end, to: end})
		}
	}
	for i := 0; s.ofGraph && i < len(s.nodes); i++ {
		s.add(out, route{from: []value{s.nodes[i]}, to: []value{s.nodes[i]}})
	}
	return out
}

func (g *graphLog) label() func(from, to []value) constraint {
	s := &search{graphLog: g, zero: int64(0)}
	paths := s.alternatives()
	var result []value
	if g.at("min", "max") {
		s.best, s.function = g.next(), g.next()
		if g.expect("("); s.function != "count" {
			s.varying = g.term()
			g.named = slices.DeleteFunc(g.named, func(v variable) bool { return v == s.varying })
			s.carried = slices.DeleteFunc(s.carried, func(v value) bool { return v == s.varying })
		}
		g.expect(")", "as")
		result = []value{g.term()}
	}
	return func(from, to []value) constraint {
		return func(a assignment, visit func(assignment)) {
			s.assign(a, s.carried, func(a assignment) {
				found := routes{}
				for _, r := range paths(a) {
					if r.measure == nil && (s.function == "sum" || s.function == "count") {
						r.measure = s.zero
					}
					if r.measure != nil || result == nil {
						s.add(found, r)
					}
				}
				for _, r := range found {
					if len(r.from) != len(from) || len(r.to) != len(to) {
						continue
					}
					if b := a.unify(slices.Concat(from, to, result), slices.Concat(r.from, r.to, []value{r.measure})); b != nil {
						visit(b)
					}
				}
			})
		}
	}
}

// assign tries for each variable every value that an argument or attribute has.
func (s *search) assign(a assignment, variables []value, visit func(assignment)) {
	if len(variables) == 0 {
		visit(a)
		return
	}
	v, values := variables[0].(variable), map[string]value{}
	for _, x := range s.edges {
		for _, attribute := range x.attributes {
			values[rowKey([]value{attribute})] = attribute
		}
	}
	for _, l := range s.links {
		for _, arg := range l.args {
			values[rowKey([]value{arg})] = arg
		}
	}
	if known, ok := a[v]; ok {
		values = map[string]value{"": known}
	}
	for _, one := range values {
		s.assign(a.unify(variables[:1], []value{one}), variables[1:], visit)
	}
}

func (s *search) alternatives() pathSet {
	first := s.sequence()
	if !s.accept("|") {
		return first
	}
	rest := s.alternatives()
	return func(a assignment) routes {
		out := first(a)
		s.include(out, rest(a))
		return out
	}
}

func (s *search) sequence() pathSet {
	first := s.repetition()
	if !s.accept("/") {
		return first
	}
	rest := s.sequence()
	return func(a assignment) routes { return s.joined(first(a), rest(a)) }
}

func (s *search) repetition() pathSet {
	if s.accept("^") {
		inner := s.repetition()
		return func(a assignment) routes {
			out := routes{}
			for _, r := range inner(a) {
				s.add(out, route{r.to, r.from, r.measure})
			}
			return out
		}
	}
	paths := s.primary()
	for s.at("+", "*", "?", "{") {
		bounds, known := map[string][2]int{"+": {1, -1}, "*": {0, -1}, "?": {0, 1}}[s.next()]
		if !known {
			if bounds[0] = s.count(); !s.accept(",") {
				bounds[1] = bounds[0]
			} else if bounds[1] = -1; !s.at("}") {
				bounds[1] = s.count()
			}
			s.expect("}")
		}
		paths = s.repeated(paths, bounds[0], bounds[1])
	}
	return paths
}

func (s *search) repeated(paths pathSet, least, most int) pathSet {
	return func(a assignment) routes {
		step, out := paths(a), s.stay(a)
		for range least {
			out = s.joined(out, step)
		}
		for rounds := least; rounds != most && s.include(out, s.joined(maps.Clone(out), step)); rounds++ {
		}
		return out
	}
}

func (s *search) primary() pathSet {
	if s.accept("(") {
		defer s.closeBracket()
		return s.alternatives()
	} else if s.accept("=") {
		return s.stay
	}
	s.ofGraph = s.ofGraph || s.isEdgeType(s.peek(0)) || s.overGraph[s.peek(0)]
	s.overGraph[s.defining] = s.overGraph[s.defining] || s.ofGraph
	links := s.graphLog.links(s.next())
	var args []value
	if s.links = append(s.links, links...); s.accept("(") {
		args = s.termList()
		s.expect(")")
	}
	tests, terms := s.attributeTests(), slices.Clone(args)
	for _, t := range tests {
		terms = append(terms, t.term)
	}
	for _, term := range terms {
		if v, ok := term.(variable); ok && v[0] != '_' {
			s.carried = append(s.carried, v)
		}
	}
	return func(a assignment) routes {
		out := routes{}
		for _, l := range links {
			s.noteFloats(l, args, tests)
			if b := tests.match(a.unify(args, l.args), l.attributes); b != nil && s.function == "count" {
				s.add(out, route{l.from, l.to, int64(1)})
			} else if b != nil {
				s.add(out, route{l.from, l.to, b.of(s.varying)})
			}
		}
		return out
	}
}

// noteFloats gives a sum of no values the type of the values that it could have.
func (s *search) noteFloats(l link, args []value, tests attributeTests) {
	values := []value{}
	if i := slices.Index(args, s.varying); i >= 0 {
		values = append(values, l.args[i])
	}
	for _, t := range tests {
		if t.term == s.varying {
			values = append(values, l.attributes(t.name))
		}
	}
	if slices.ContainsFunc(values, func(v value) bool { _, isFloat := v.(float64); return isFloat }) {
		s.zero = 0.0
	}
}
