package goal

import (
	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A graph is a pair of sorted lists, so equal graphs are one value.

var (
	key     = Var("K")
	arcTerm = Fn("fn:list", path.E, path.X, path.Y)
)

// forward returns some arcs as a graph has them.
func forward(arcs []path.Arc) (natural []path.Arc) {
	for _, arc := range arcs {
		natural = merged(natural, []path.Arc{{Type: arc.Type}})
	}
	return natural
}

// assemble makes a graph for each key, of its nodes X and its arcs E from X to Y.
func (t *translator) assemble(keys ast.Atom, nodeBodies, arcBodies [][]ast.Term) func() string {
	body := Body(keys)
	var lists []ast.BaseTerm
	for _, part := range []struct {
		word   string
		member ast.BaseTerm
		bodies [][]ast.Term
	}{{"node", path.X, nodeBodies}, {"arc", arcTerm, arcBodies}} {
		members := t.b.Helper("graph_"+part.word, "The "+part.word+"s of each graph in "+t.b.Origin.Summary(), Terms(key, part.member), part.bodies...)
		list, name := Names{}.Fresh(part.word+"s"), t.b.Fresh(part.word+"_list")
		t.b.Reduce(ast.NewAtom(name, key, list), Body(ast.NewAtom(members, key, value)), Terms(key), Let{Result: list, Call: Fn("fn:collect", value)})
		t.b.Rule(ast.NewAtom(name, key, ast.ListNil), keys, Not(ast.NewAtom(members, key, Any)))
		lists, body = append(lists, list), append(body, ast.NewAtom(name, key, list))
	}
	return t.derive("graphs", append(body, Eq(object, Fn("fn:pair", lists...))))
}

func (t *translator) graphsOf(s *set) *set {
	out := &set{kind: graphs, types: s.types, arcs: forward(s.arcs)}
	if s.kind == nodes {
		out.objects = t.derive("graphs", Body(has(s, path.X), Eq(object, Fn("fn:pair", Fn("fn:list", path.X), ast.ListNil))))
		return out
	}
	p := t.partsOf(s)
	out.objects = t.assemble(has(s, key), [][]ast.Term{{p.hasNode(key, path.X)}}, [][]ast.Term{{p.hasArc(key)}})
	return out
}

func (p pathParts) hasNode(of, node ast.BaseTerm) ast.Atom { return ast.NewAtom(p.node, of, Any, node) }

func (p pathParts) hasArc(of ast.BaseTerm) ast.Atom {
	return ast.NewAtom(p.arc, of, Any, path.E, path.X, path.Y, Any)
}

// pairwise combines each graph of one set with each of another.
func (t *translator) pairwise(operator string, a, b *set) *set {
	first, second := Var("First"), Var("Second")
	pairs := t.b.Helper("graph_pair", "Every pair of graphs for "+t.b.Origin.Summary(), Terms(key, first, second),
		Body(has(a, first), has(b, second), Eq(key, Fn("fn:pair", first, second))))
	pair, p, q := ast.NewAtom(pairs, key, first, second), t.partsOf(a), t.partsOf(b)
	out := &set{kind: graphs, types: a.types, arcs: a.arcs}
	var nodeBodies, arcBodies [][]ast.Term
	switch operator {
	case "gUnion":
		out.types, out.arcs = merged(a.types, b.types), merged(a.arcs, b.arcs)
		nodeBodies = [][]ast.Term{{pair, p.hasNode(first, path.X)}, {pair, q.hasNode(second, path.X)}}
		arcBodies = [][]ast.Term{{pair, p.hasArc(first)}, {pair, q.hasArc(second)}}
	case "gIntersect":
		nodeBodies = [][]ast.Term{{pair, p.hasNode(first, path.X), q.hasNode(second, path.X)}}
		arcBodies = [][]ast.Term{{pair, p.hasArc(first), q.hasArc(second)}}
	default:
		// An arc of the second graph has its ends there, so it goes with them.
		nodeBodies = [][]ast.Term{{pair, p.hasNode(first, path.X), Not(q.hasNode(second, path.X))}}
		arcBodies = [][]ast.Term{{pair, p.hasArc(first), Not(q.hasNode(second, path.X)), Not(q.hasNode(second, path.Y))}}
	}
	out.objects = t.assemble(ast.NewAtom(pairs, key, Any, Any), nodeBodies, arcBodies)
	return out
}
