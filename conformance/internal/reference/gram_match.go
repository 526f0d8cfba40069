package reference

import (
	"fmt"
	"slices"
	"strings"
)

// A factor of a walk expression is a choice of symbols or a repeated sequence.
type factor struct {
	symbols  []symbol
	body     []*factor
	min, max int
}

type symbol struct {
	name, typeName string
	backward       bool
}

type expression [][]*factor

func (f *factor) String() string { return fmt.Sprint(f.symbols, f.body, f.min, f.max) }

// occurrences counts a name outside all stars, and under them.
func occurrences(factors []*factor, name string) (simple, starred int) {
	for _, f := range factors {
		if slices.ContainsFunc(f.symbols, func(s symbol) bool { return s.name == name }) {
			simple++
		}
		a, b := occurrences(f.body, name)
		starred += a + b
	}
	return simple, starred
}

func (e *evaluation) nodeNames(factors []*factor) (names []string) {
	for _, f := range factors {
		if names = append(names, e.nodeNames(f.body)...); f.symbols != nil && e.isNodeType(f.symbols[0].typeName) {
			names = append(names, f.symbols[0].name)
		}
	}
	return names
}

func (e *evaluation) shared(a, b []*factor) []string {
	others := e.nodeNames(b)
	return slices.DeleteFunc(e.nodeNames(a), func(name string) bool { return !slices.Contains(others, name) })
}

// checkConnected is Definition 3.1.
func (e *evaluation) checkConnected(r expression) {
	reached := []int{0}
	for i := 0; i < len(reached); i++ {
		for j := range r {
			if !slices.Contains(reached, j) && len(e.shared(r[reached[i]], r[j])) > 0 {
				reached = append(reached, j)
			}
		}
	}
	if len(reached) < len(r) {
		fail("the expression is not connected")
	}
}

// A component is what one factor matched: an element, or rounds of components.
type component struct {
	*factor
	name    string
	element *element
	rounds  [][]component
	// start and end count the walk's nodes and edges together.
	start, end int
}

func (w walk) size() int { return len(w.nodes) + len(w.hops) }

// parses visits each way in which some factors match a walk from a position on. With
// open, a walk that ends too soon counts as matched, with the end beyond its size.
func (e *evaluation) parses(factors []*factor, w walk, at int, open bool, done []component, visit func([]component, int)) {
	e.step()
	if len(factors) == 0 || at > w.size() {
		visit(done, at)
		return
	}
	f := factors[0]
	next := func(c component) { e.parses(factors[1:], w, c.end, open, append(slices.Clip(done), c), visit) }
	for _, s := range f.symbols {
		switch c := (component{factor: f, name: s.name, start: at, end: at + 1}); {
		case at == w.size():
			if open {
				next(c)
			}
		case at%2 == 0 && e.isA(w.nodes[at/2].typeName, s.typeName):
			c.element = w.nodes[at/2]
			next(c)
		case at%2 == 1 && w.hops[at/2].edge.typeName == s.typeName && w.hops[at/2].backward == s.backward:
			c.element = w.hops[at/2].edge
			next(c)
		}
	}
	var repeat func(c component)
	repeat = func(c component) {
		if len(c.rounds) >= f.min || c.end > w.size() {
			next(c)
		}
		if len(c.rounds) == f.max || c.end > w.size() {
			return
		}
		e.parses(f.body, w, c.end, open, nil, func(round []component, end int) {
			if end > c.end || len(c.rounds) < f.min {
				repeat(component{factor: f, rounds: append(slices.Clip(c.rounds), round), start: at, end: end})
			}
		})
	}
	if f.symbols == nil {
		repeat(component{factor: f, start: at, end: at})
	}
}

// matchings returns each way in which a whole walk matches.
func (e *evaluation) matchings(factors []*factor, w walk) (all [][]component) {
	e.parses(factors, w, 0, false, nil, func(components []component, end int) {
		if end == w.size() {
			all = append(all, components)
		}
	})
	return all
}

// walks returns the walks that match an expression and obey a mode, as far as MaxLength.
func (e *evaluation) walks(factors []*factor, mode string) (all []walk) {
	var extend func(w walk)
	extend = func(w walk) {
		viable := false
		e.parses(factors, w, 0, true, nil, func(_ []component, end int) { viable = viable || end >= w.size() })
		if !viable || !w.obeys(mode) {
			return
		}
		if len(w.hops) > e.MaxLength && mode == "" {
			e.cut = true
			return
		}
		if e.matchings(factors, w) != nil {
			all = append(all, w)
		}
		for _, edge := range e.edges {
			for _, h := range []hop{{edge, false}, {edge, true}} {
				if h.arc().nodes[0] == w.last() {
					extend(w.then(h.arc()))
				}
			}
		}
	}
	for _, n := range e.nodes {
		extend(walk{nodes: []*element{n}})
	}
	return all
}

// instances returns the elements that some components matched by a name.
func instances(components []component, name string) (found []*element) {
	for _, c := range components {
		if c.name == name {
			found = append(found, c.element)
		}
		for _, round := range c.rounds {
			found = append(found, instances(round, name)...)
		}
	}
	return found
}

type hyperwalk []walk

func (h hyperwalk) id() string {
	var ids []string
	for _, w := range h {
		ids = append(ids, w.id())
	}
	return strings.Join(ids, "\n")
}

// satisfactions returns each way in which a hyperwalk satisfies an expression, with
// the components of each of its walks. This is Definition 3.2.
func (e *evaluation) satisfactions(r expression, h hyperwalk) [][][]component {
	ways := [][][]component{nil}
	for j, w := range h {
		var longer [][][]component
		for _, matching := range e.matchings(r[j], w) {
			for _, way := range ways {
				sharesAll := true
				for i := range way {
					for _, name := range e.shared(r[i], r[j]) {
						mine := instances(matching, name)
						sharesAll = sharesAll && slices.ContainsFunc(instances(way[i], name), func(n *element) bool { return slices.Contains(mine, n) })
					}
				}
				if e.step(); sharesAll {
					longer = append(longer, append(slices.Clip(way), matching))
				}
			}
		}
		ways = longer
	}
	return ways
}

// instance returns I(r).
func (e *evaluation) instance(r expression, mode string) []hyperwalk {
	all := []hyperwalk{nil}
	for _, factors := range r {
		var longer []hyperwalk
		for _, w := range e.walks(factors, mode) {
			for _, h := range all {
				if h = append(slices.Clip(h), w); e.satisfactions(r, h) != nil {
					longer = append(longer, h)
				}
			}
		}
		all = longer
	}
	return all
}
