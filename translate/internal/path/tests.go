package path

import (
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// Alternatives are bodies of which one must hold. There are none for false.
type Alternatives [][]ast.Term

// Always is the one body that always holds.
var Always = Alternatives{nil}

// Both returns the alternatives for a conjunction.
func Both(b *Builder, left, right Alternatives) Alternatives {
	b.Spend(len(left) * len(right) / 2)
	var both Alternatives
	for _, l := range left {
		for _, r := range right {
			both = append(both, slices.Concat(l, r))
		}
	}
	return both
}

// A Value is a term, and the premises that give it its value.
type Value struct {
	Term    ast.BaseTerm
	Body    []ast.Term
	Type    rules.Type
	Partial bool // whether it can turn out to be /missing
}

// AttributeOf returns the ways in which an element can have an attribute, or lack it.
func AttributeOf(element ast.BaseTerm, a *Attribute, v ast.Variable) []Value {
	ways := []Value{{Term: v, Body: Body(ast.NewAtom(a.Predicate, element, v)), Type: a.Type}}
	if a.Partial {
		ways = append(ways, Value{Term: Missing, Body: Body(Not(ast.NewAtom(a.Predicate, element, Any)))})
	}
	return ways
}

var (
	orderings = map[string]string{"<": ":lt", "<=": ":le", ">": ":gt", ">=": ":ge"}
	opposites = map[string]string{"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
)

// Mirrored returns the comparison that says the same with its sides swapped.
func Mirrored(relation string) string {
	return strings.NewReplacer("<", ">", ">", "<").Replace(relation)
}

// Compare returns the premises for a relation between two values, or for its
// negation. No relation holds of a missing value, and numbers compare by value.
func Compare(a Value, relation string, b Value, negated bool) Alternatives {
	fetch := slices.Concat(a.Body, b.Body)
	with := func(premises ...ast.Term) []ast.Term { return slices.Concat(fetch, premises) }
	if a.Term.Equals(Missing) || b.Term.Equals(Missing) {
		if negated {
			return Alternatives{fetch}
		}
		return nil
	}
	if relation == "like" || relation == "in" {
		return Alternatives{with(matching(a.Term, relation, b.Term.(ast.Constant), negated))}
	}
	var ways Alternatives
	var present []ast.Term
	for _, v := range []Value{a, b} {
		if v.Partial && negated {
			ways = append(ways, with(Eq(v.Term, Missing)))
		}
		if v.Partial {
			present = append(present, Ne(v.Term, Missing))
		}
	}
	if negated {
		relation = opposites[relation]
	}
	order := func(relation string) ast.Term { return ast.NewAtom(orderings[relation], a.Term, b.Term) }
	switch mixed := (a.Type|b.Type)&rules.Number == rules.Number; {
	case orderings[relation] != "":
		return append(ways, with(order(relation)))
	case mixed && relation == "=":
		return append(ways, with(order("<="), order(">=")))
	case mixed:
		return append(ways, with(order("<")), with(order(">")))
	case relation == "=":
		return append(ways, with(append(present, Eq(a.Term, b.Term))...))
	}
	return append(ways, with(append(present, Ne(a.Term, b.Term))...))
}

// matching uses Mangle's own predicates for the patterns that they can match.
func matching(text ast.BaseTerm, relation string, pattern ast.Constant, negated bool) ast.Term {
	atom := ast.NewAtom(":list:member", text, pattern)
	if relation == "like" {
		core, openStart := strings.CutPrefix(pattern.Symbol, "%")
		core, openEnd := strings.CutSuffix(core, "%")
		name := map[[2]bool]string{{true, true}: "contains", {true, false}: "ends_with", {false, true}: "starts_with"}[[2]bool{openStart, openEnd}]
		if name == "" || strings.ContainsAny(core, `%_\`) {
			name, core = "like", pattern.Symbol
		}
		atom = ast.NewAtom(":string:"+name, text, ast.String(core))
	}
	if negated {
		return Not(atom)
	}
	return atom
}

// A scope turns conditions into premises, where one element is being read and
// other operands are in registers.
type scope struct {
	b       *Builder
	names   Names
	element *Element // or nil
	term    ast.BaseTerm
	held    map[string]ast.BaseTerm // by key
}

func (s *scope) reads(o Operand) bool {
	return s.element != nil && o.shared == "" && o.Element != nil && o.Element.Item == s.element.Item
}

func (s *scope) knows(o Operand) bool {
	return o.Element == nil && o.Measure == nil || s.reads(o) || s.held[o.Key()] != nil
}

// values returns the ways in which an operand gets its value.
func (s *scope) values(o Operand, variable string) []Value {
	switch {
	case o.Element == nil && o.Measure == nil:
		return []Value{{Term: o.Constant, Type: o.Type}}
	case !s.reads(o):
		return []Value{{Term: s.held[o.Key()], Type: o.Type, Partial: o.mayBeMissing()}}
	case o.Element.Name != s.element.Name:
		return []Value{{Term: Missing}}
	case o.Attribute == nil:
		return []Value{{Term: s.term, Type: rules.Name}}
	}
	return AttributeOf(s.term, o.Attribute, s.names.Fresh(variable))
}

// premises translates a condition all of whose operands are known.
func (s *scope) premises(c *Cond) Alternatives {
	if c.kind == allOf {
		all := Always
		for _, p := range c.parts {
			all = Both(s.b, all, s.premises(p))
		}
		return all
	}
	ways := s.alternatives(c)
	if len(ways) < 2 || s.element == nil || !c.isAbout(s.element.Item) {
		return ways
	}
	// A predicate for the alternatives spares the automaton a move for each.
	alone := &scope{b: s.b, names: NamesIn(Var("N")), element: s.element, term: Var("N")}
	ways = alone.alternatives(c)
	for i, body := range ways {
		if !slices.ContainsFunc(body, func(p ast.Term) bool { return binds(p, alone.term) }) {
			ways[i] = append(Body(s.element.domain(s.b, alone.term)), body...)
		}
	}
	name := s.b.Helper("passes", "What passes a condition on "+s.element.Name+".", Terms(alone.term), ways...)
	return Alternatives{Body(ast.NewAtom(name, s.term))}
}

// binds reports whether a premise is an attribute of a term.
func binds(premise ast.Term, t ast.BaseTerm) bool {
	atom, ok := premise.(ast.Atom)
	return ok && !atom.Predicate.IsBuiltin() && strings.Contains(atom.Predicate.Symbol, ":") && atom.Args[0].Equals(t)
}

func (e *Element) domain(b *Builder, t ast.BaseTerm) ast.Term {
	if e.Edge {
		return ast.NewAtom(rules.PredicateName(e.Type, "edge"), t, Any, Any)
	}
	return AnyNode(b, t, e.Type)
}

func (s *scope) alternatives(c *Cond) (ways Alternatives) {
	switch {
	case c.kind == anyOf:
		for _, p := range c.parts {
			ways = append(ways, s.premises(p)...)
		}
	case c.relation == "holds":
		s.eachValues(c.operands, nil, func(values []Value) {
			atom, body := ast.Atom{Predicate: ast.PredicateSym{Symbol: c.predicate, Arity: len(values)}}, Body()
			for _, v := range values {
				atom.Args, body = append(atom.Args, v.Term), append(body, v.Body...)
			}
			if c.negated {
				ways = append(ways, append(body, Not(atom)))
			} else {
				ways = append(ways, append(body, atom))
			}
		})
	default:
		s.eachValues(c.operands, nil, func(values []Value) {
			ways = append(ways, Compare(values[0], c.relation, values[1], c.negated)...)
		})
	}
	return ways
}

func (s *scope) eachValues(operands []Operand, chosen []Value, visit func([]Value)) {
	if len(chosen) == len(operands) {
		visit(chosen)
		return
	}
	for _, v := range s.values(operands[len(chosen)], "V") {
		s.eachValues(operands, append(slices.Clip(chosen), v), visit)
	}
}
