package contexts

import (
	"slices"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A rule is a body in the making, with a variable for each of its terms.
type rule struct {
	*translator
	names     Names
	variables map[*term]ast.BaseTerm
	premises  []ast.Term
	lookups   []*term // the applications of edges
	free      []*term // that range over their nodes, unless a lookup makes them
}

func (t *translator) newRule() *rule {
	return &rule{translator: t, names: Names{}, variables: map[*term]ast.BaseTerm{}}
}

func (r *rule) add(premises ...ast.Term) { r.premises = append(r.premises, premises...) }

func (r *rule) variable(x *term) ast.BaseTerm {
	r.variables[x] = r.names.Fresh(x.node.name)
	return r.variables[x]
}

// bind returns the variables of some terms, and adds what gives them their values.
func (r *rule) bind(terms ...*term) (variables []ast.BaseTerm) {
	for _, x := range terms {
		if r.variables[x] == nil {
			args := r.bind(x.args...)
			switch v := r.variable(x); {
			case x.isInput():
				r.free = append(r.free, x)
			case x.edge == nil:
				r.add(Eq(v, Fn("fn:float:div", args...)))
			default:
				r.lookups = append(r.lookups, x)
			}
		}
		variables = append(variables, r.variables[x])
	}
	return variables
}

// function adds all that a function evaluates and demands, and binds some terms.
func (r *rule) function(f *function, terms ...*term) []ast.BaseTerm {
	r.bind(f.inputs...)
	r.bind(f.applied...)
	for _, c := range f.conds {
		r.require(c)
	}
	return r.bind(terms...)
}

func (r *rule) body() (body []ast.Term) {
	for _, x := range r.free {
		if !slices.ContainsFunc(r.lookups, func(l *term) bool {
			i := slices.Index(l.args, x)
			return i >= 0 && l.edge.source[i].name == x.node.name
		}) {
			body = append(body, ast.NewAtom(x.node.domain(), r.variables[x]))
		}
	}
	for rest := slices.Clone(r.lookups); len(rest) > 0; {
		x := rest[0]
		predicate, together := x.edge.predicate(), []*term{x}
		rest = slices.DeleteFunc(rest[1:], func(y *term) bool {
			if r.b.Literal || !r.isStraight(x.edge) || !r.isStraight(y.edge) || y.args[0] != x.args[0] || y.edge.columns[0] != x.edge.columns[0] {
				return false
			}
			together = append(together, y)
			return true
		})
		if len(together) > 1 {
			columns, nodes := x.edge.columns[:1:1], x.edge.source[:1:1]
			for _, y := range together {
				columns, nodes = append(columns, y.edge.columns[1]), append(nodes, y.edge.target)
			}
			values, row := r.rows(columns, nodes)
			predicate = r.b.Helper(columns[0].table+"_row", "Edges with one key column, read without a join.", values, row)
		}
		body = append(body, ast.NewAtom(predicate, r.bind(slices.Concat(x.args, together)...)...))
	}
	return append(body, r.premises...)
}
