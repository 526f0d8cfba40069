package graphlog

import (
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// A clause is a rule whose equalities have been solved.
type clause struct {
	*writer
	*rules.Clause
	same      map[string]rules.Term
	variables map[string]string
	used      target.Names
}

// newClause returns nil for a rule that equates different constants.
func (w *writer) newClause(c *rules.Clause) *clause {
	r := &clause{writer: w, Clause: c, same: map[string]rules.Term{}, variables: map[string]string{}}
	for _, l := range c.Body {
		if l.Op != rules.Equal || l.Negated {
			continue
		}
		switch a, b := r.solved(l.Args[0]), r.solved(l.Args[1]); {
		case a.String() == b.String():
		case a.Var != "":
			r.same[a.Var] = b
		case b.Var != "":
			r.same[b.Var] = a
		default:
			return nil
		}
	}
	return r
}

func (r *clause) solved(x rules.Term) rules.Term {
	for next, ok := r.same[x.Var]; ok; next, ok = r.same[x.Var] {
		x = next
	}
	return x
}

func (r *clause) variable(name string) string {
	if r.used == nil {
		r.used = target.NamesIn(target.Var("True"), target.Var("False"), target.Var("Not"))
	}
	if r.variables[name] == "" {
		r.variables[name] = r.used.Fresh(name).Symbol
	}
	return r.variables[name]
}

func (r *clause) terms(terms []rules.Term) (written []string) {
	for _, x := range terms {
		switch x = r.solved(x); x.Var {
		case "":
			written = append(written, r.constant(x.Value, r.Origin))
		case "_":
			written = append(written, "_")
		default:
			written = append(written, r.variable(x.Var))
		}
	}
	return written
}

var (
	orderings = map[string]string{":lt": " < ", ":le": " <= ", ":gt": " > ", ":ge": " >= "}
	patterns  = map[string]string{":string:like": "?", ":string:contains": "%?%", ":string:starts_with": "?%", ":string:ends_with": "%?"}
)

// body returns the query graph of the premises but one.
func (r *clause) body(without int) (items []string) {
	for i, l := range r.Body {
		not := map[bool]string{true: "not "}[l.Negated]
		switch last := r.solved(l.Args[len(l.Args)-1]); {
		case i == without || l.Op == rules.Equal && !l.Negated:
		case l.Op == rules.Atom:
			items = append(items, r.atom(l, r.terms(l.Args)))
		case l.Op == rules.Equal:
			items = append(items, edgeOf("!=", r.terms(l.Args)))
		case orderings[l.Name] != "":
			items = append(items, not+strings.Join(r.terms(l.Args), orderings[l.Name]))
		case patterns[l.Name] != "" && last.Var == "":
			pattern := last.Value.Symbol
			if l.Name != ":string:like" {
				pattern = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`).Replace(pattern)
			}
			items = append(items, not+r.terms(l.Args[:1])[0]+" like "+r.constant(ast.String(strings.Replace(patterns[l.Name], "?", pattern, 1)), r.Origin))
		case l.Name == ":list:member" && last.Var == "" && last.Value.Type == ast.ListShape:
			items = append(items, edgeOf(map[bool]string{true: "!"}[l.Negated]+r.list(last.Value), r.terms(l.Args[:1])))
		default:
			r.refuse(r.Origin, "it uses `%s`, and GraphLog has no functions", l.Name)
		}
	}
	return items
}

// list returns an edge that loops at the elements of a list.
func (r *clause) list(list ast.Constant) string {
	name := r.fresh("listed")
	elements, _ := list.ListSeq()
	for v := range elements {
		r.lists = append(r.lists, edgeOf(name, []string{r.constant(v, r.Origin)})+".\n")
	}
	if list.IsListNil() {
		r.lists = append(r.lists, edgeOf(name, []string{"0"})+" :- (0) -[!=]-> (0).\n")
	}
	return name
}

// mentions reports whether a variable stands in a premise other than one.
func (r *clause) mentions(x rules.Term, without int, counts func(rules.Literal) bool) bool {
	for i, l := range r.Body {
		if i != without && counts(l) && slices.ContainsFunc(l.Args, func(y rules.Term) bool { return r.solved(y).Var == x.Var }) {
			return true
		}
	}
	return false
}
