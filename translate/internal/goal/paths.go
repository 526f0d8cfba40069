package goal

import (
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A reading says which automaton of a set of paths is wanted.
type reading struct {
	reversed bool // of the paths in the opposite direction
	plain    bool // without registers if possible, since it is to be complemented
}

var length = &path.Measure{Function: "length"}

// withWalks completes a set of paths. Its automata are built when they are needed.
func (t *translator) withWalks(s *set, longest int, build func(reading) *path.Automaton) *set {
	origin, built := t.b.Origin, map[reading]*path.Automaton{}
	at := func() (restore func()) {
		now := t.b.Origin
		t.b.Origin = origin
		return func() { t.b.Origin = now }
	}
	s.kind, s.longest = paths, longest
	s.walks = func(r reading) *path.Automaton {
		if built[r] == nil {
			defer at()()
			built[r] = build(r)
		}
		return built[r]
	}
	s.objects = sync.OnceValue(func() string {
		defer at()()
		a, keys := t.automaton(s, reading{}).Restrict(Trail).Listed(nil, 0, "")
		return a.Rows(t.b.Fresh("paths"), keys...).Symbol
	})
	return s
}

// automaton returns the automaton of a set of paths, or of nodes as walks of length 0.
func (t *translator) automaton(s *set, r reading) *path.Automaton {
	switch {
	case s.kind == nodes:
		return path.Nodes(t.b, s.objects())
	case s.longest >= 0:
		return s.walks(r).AtMost(s.longest, r.plain)
	}
	return s.walks(r)
}

func (t *translator) nodeClass(name string) *set {
	return &set{kind: nodes, types: t.graph.Stores(name), objects: func() string { return rules.PredicateName(name) }}
}

func (t *translator) arcClass(name string) *set {
	s := &set{arcs: []path.Arc{{Type: name}}}
	for _, e := range t.graph.Edges {
		if e.Name == name {
			s.sources, s.sinks = merged(s.sources, t.graph.Stores(e.From)), merged(s.sinks, t.graph.Stores(e.To))
		}
	}
	s.types = merged(s.sources, s.sinks)
	return t.withWalks(s, -1, func(r reading) *path.Automaton { return path.Edges(t.b, path.Arc{Type: name, Backward: r.reversed}) })
}

func opposite(arcs []path.Arc) []path.Arc {
	arcs = slices.Clone(arcs)
	for i := range arcs {
		arcs[i].Backward = !arcs[i].Backward
	}
	return arcs
}

func (t *translator) reverse(s *set) *set {
	return t.withWalks(&set{types: s.types, sources: s.sinks, sinks: s.sources, arcs: opposite(s.arcs)}, s.longest,
		func(r reading) *path.Automaton { return s.walks(reading{!r.reversed, r.plain}) })
}

func (t *translator) closure(steps *set) *set {
	return t.withWalks(&set{span: steps.span, types: steps.types, sources: steps.sources, sinks: steps.sinks, arcs: steps.arcs}, -1,
		func(r reading) *path.Automaton { return t.automaton(steps, r).Closure() })
}

// compose joins sets of paths, and of nodes that the paths must pass between them.
func (t *translator) compose(parts []*set) *set {
	out, started := &set{}, false
	for i, s := range parts {
		sources, sinks := s.sources, s.sinks
		if s.kind == nodes {
			sources, sinks = s.types, s.types
		}
		if i > 0 {
			meeting := common(out.sinks, sources)
			if len(meeting) == 0 && len(out.sinks) > 0 && len(sources) > 0 {
				t.b.Fail(s.span.Errorf("the schema has no such step: this begins at %s, but what comes before it ends at %s", strings.Join(sources, " or "), strings.Join(out.sinks, " or ")).
					Hintf("←(Class) follows arcs against their direction"))
			}
			if sources = meeting; s.kind == nodes {
				sinks = meeting
			}
		}
		if !started {
			out.sources = sources
		}
		if out.sinks = sinks; s.kind == paths {
			out.types, out.arcs, started = merged(out.types, s.types), merged(out.arcs, s.arcs), true
		}
	}
	return t.withWalks(out, -1, func(r reading) (a *path.Automaton) {
		for i := range parts {
			if r.reversed {
				i = len(parts) - 1 - i
			}
			if next := t.automaton(parts[i], r); a == nil {
				a = next
			} else {
				a = a.Concat(next)
			}
		}
		return a
	})
}

func (t *translator) combine(operator string, out, a, b *set) *set {
	if operator == "union" {
		return t.withWalks(out, -1, func(r reading) *path.Automaton { return t.automaton(a, r).Union(t.automaton(b, r)) })
	}
	return t.withWalks(out, a.longest, func(r reading) *path.Automaton {
		if operator == "intersect" {
			return a.walks(r).Outputs().Intersect(t.automaton(b, r))
		}
		return t.automaton(a, r).Except(t.automaton(b, reading{r.reversed, true}), Trail)
	})
}

// ends returns the last nodes of some paths. The first nodes are the last of the
// reversed paths, so neither has to be carried along.
func (t *translator) ends(s *set, first bool) *set {
	r := reading{reversed: first}
	a, key := t.automaton(s, r).Outputs().WithLast()
	// A bound on the length does not stand against cutting a cycle out.
	if !s.walks(r).Outputs().CutsCycles() {
		a = a.RestrictNearLeast(Trail, length, []string{key})
	}
	name := a.Rows(t.b.Fresh("ends"), key).Symbol
	out := &set{kind: nodes, types: s.sinks, objects: func() string { return name }}
	if first {
		out.types = s.sources
	}
	return out
}

// fromList returns the set of the paths in a predicate, which are among those of s.
func (t *translator) fromList(s *set, objects func() string) *set {
	out := *s
	t.withWalks(&out, -1, func(r reading) *path.Automaton {
		if r.reversed {
			return path.Spell(t.b, ast.PredicateSym{Symbol: t.reversedLists(objects()), Arity: 1}, opposite(s.arcs))
		}
		return path.Spell(t.b, ast.PredicateSym{Symbol: objects(), Arity: 1}, s.arcs)
	})
	out.objects = objects
	return &out
}

func (t *translator) reversedLists(lists string) string {
	turning, turned := t.b.Fresh("turning"), t.b.Fresh("turned")
	rest, done, node, arc, tail, edge := Var("Rest"), Var("Done"), Var("Node"), Var("Arc"), Var("Tail"), Var("E")
	t.b.Comment("The same paths in the opposite direction.")
	t.b.Rule(ast.NewAtom(turning, rest, Fn("fn:list", node)), ast.NewAtom(lists, object), split(object, node, rest))
	step := Body(ast.NewAtom(turning, object, done), split(object, arc, tail), split(tail, node, rest))
	head := func(arc ast.BaseTerm) ast.Atom {
		return ast.NewAtom(turning, rest, Fn("fn:list:cons", node, Fn("fn:list:cons", arc, done)))
	}
	t.b.Rule(head(edge), append(step[:3:3], split(arc, edge, Any))...)
	t.b.Rule(head(Fn("fn:list", arc)), append(step[:3:3], Not(split(arc, Any, Any)))...)
	t.b.Rule(ast.NewAtom(turned, done), ast.NewAtom(turning, ast.ListNil, done))
	return turned
}

func split(list, head, tail ast.BaseTerm) ast.Atom {
	return ast.NewAtom(":match_cons", list, head, tail)
}

// pathParts names the relations that take paths or graphs apart.
type pathParts struct {
	node string // (Object, Position, Node)
	arc  string // (Object, Position, Edge, Source, Target, Backward)
}

func (t *translator) partsOf(s *set) pathParts {
	list := s.objects()
	if known, ok := t.spelled[list]; ok {
		return known
	}
	p := pathParts{t.b.Fresh("node_at"), t.b.Fresh("arc_at")}
	t.spelled[list] = p
	i, rest, tail, after, arc := Var("I"), Var("Rest"), Var("Tail"), Var("After"), Var("Arc")
	x, e, y := path.X, path.E, path.Y
	if t.b.Comment("The nodes and arcs of each of %s.", list); s.kind == graphs {
		// With no positions, a graph's members stand in the order of their names.
		t.b.Rule(ast.NewAtom(p.node, object, x, x), has(s, object), ast.NewAtom(":match_pair", object, rest, Any), ast.NewAtom(":list:member", x, rest))
		t.b.Rule(ast.NewAtom(p.arc, object, e, e, x, y, ast.FalseConstant), has(s, object), ast.NewAtom(":match_pair", object, Any, rest),
			ast.NewAtom(":list:member", arc, rest), split(arc, e, tail), split(tail, x, after), split(after, y, Any))
		return p
	}
	from := t.b.Fresh("rest_at")
	here := ast.NewAtom(from, object, i, rest)
	step := Body(here, split(rest, x, tail), split(tail, arc, after), split(after, y, Any))
	t.b.Rule(ast.NewAtom(from, object, ast.Number(1), object), has(s, object))
	t.b.Rule(ast.NewAtom(from, object, Fn("fn:plus", i, ast.Number(1)), after), step[:3]...)
	t.b.Rule(ast.NewAtom(p.node, object, i, x), step[:2]...)
	t.b.Rule(ast.NewAtom(p.arc, object, i, arc, x, y, ast.FalseConstant), append(step[:4:4], Not(split(arc, Any, Any)))...)
	t.b.Rule(ast.NewAtom(p.arc, object, i, e, y, x, ast.TrueConstant), append(step[:4:4], split(arc, e, Any))...)
	return p
}

// within returns a body for each range of positions.
func within(position ast.BaseTerm, ranges [][2]int64, body ...ast.Term) (bodies [][]ast.Term) {
	for _, r := range ranges {
		bounded := slices.Clip(body)
		if r[0] > 1 {
			bounded = append(bounded, ast.NewAtom(":ge", position, ast.Number(r[0])))
		}
		if r[1] < math.MaxInt64 {
			bounded = append(bounded, ast.NewAtom(":le", position, ast.Number(r[1])))
		}
		bodies = append(bodies, bounded)
	}
	return bodies
}

func (t *translator) nodesIn(s *set, class string, at [][2]int64) *set {
	i := Var("I")
	bodies := within(i, at, ast.NewAtom(t.partsOf(s).node, Any, i, object), path.IsA(object, class))
	return &set{kind: nodes, types: t.graph.Stores(class), objects: t.derive("nodes", bodies...)}
}

// arcsIn gives each arc in the direction in which a path takes it.
func (t *translator) arcsIn(s *set, class string, at [][2]int64) *set {
	i, backward := Var("I"), Var("Backward")
	taken := t.b.Helper("arcs", t.b.Origin.Summary(), Terms(path.E, backward), within(i, at, ast.NewAtom(t.partsOf(s).arc, Any, i, path.E, Any, Any, backward))...)
	out := t.arcClass(class)
	if slices.Contains(s.arcs, path.Arc{Type: class, Backward: true}) {
		out.sources, out.sinks, out.arcs = out.types, out.types, append(out.arcs, path.Arc{Type: class, Backward: true})
	}
	return t.withWalks(out, -1, func(r reading) (a *path.Automaton) {
		for _, arc := range out.arcs {
			flag := map[bool]ast.Constant{true: ast.TrueConstant, false: ast.FalseConstant}[arc.Backward]
			edges := path.Edges(t.b, path.Arc{Type: class, Backward: arc.Backward != r.reversed}, ast.NewAtom(taken, path.E, flag))
			if a == nil {
				a = edges
			} else {
				a = a.Union(edges)
			}
		}
		return a
	})
}
