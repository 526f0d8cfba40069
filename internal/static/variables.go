package static

import (
	"slices"
	"strings"

	"github.com/gramlog/gramlog/rules"
)

// Variables have the sort of each variable of a rule, in the bindings that pass its whole body.
type Variables map[string]Sort

// Of returns the sort of a term.
func (v Variables) Of(t rules.Term) Sort {
	if t.Var == "" {
		return Of(t.Value)
	}
	return v[t.Var]
}

// Variables returns those of a rule, and whether their sorts leave any way for its body to hold.
func (p *Program) Variables(c *rules.Clause) (vars Variables, canHold bool) {
	vars, canHold = Variables{}, true
	allowed := map[string]Kinds{}
	for _, l := range c.Body {
		for _, t := range withValue(l) {
			allowed[t.Var] = ^Missing
		}
	}
	meet := func(t rules.Term, s Sort) {
		if kinds, ok := allowed[t.Var]; ok && t.Var != "" {
			s = s.only(kinds)
		}
		if _, seen := vars[t.Var]; seen || t.Var == "" {
			s.Inner &= vars.Of(t).Inner
			s = s.only(vars.Of(t).Kinds)
		}
		if canHold = canHold && s.Kinds != 0; t.Var != "" {
			vars[t.Var] = s
		}
	}
	for _, l := range Ordered(c.Body) {
		switch {
		case l.Negated:
		case l.Op == rules.Atom:
			for i, t := range l.Args {
				meet(t, p.Sorts[l.Pred][i])
			}
		case l.Op == rules.Apply:
			meet(l.Args[0], Result(l.Name, vars.all(l.Args[1:])...))
		case l.Op == rules.Builtin:
			outputs := Outputs(l.Name, vars.all(l.Args))
			for i, t := range l.Args {
				if !l.Needs(i) {
					meet(t, outputs[i])
				}
			}
		}
	}
	for _, l := range c.Reducers {
		vars[l.Args[0].Var] = reduced(l.Name, vars.all(l.Args[1:]))
	}
	return vars, canHold
}

// Ordered returns the atoms that bind their variables, then the other premises, each after
// those that bind what it needs.
func Ordered(body []rules.Literal) []rules.Literal {
	ordered := slices.DeleteFunc(slices.Clone(body), func(l rules.Literal) bool { return !l.Generates() })
	bound := map[string]bool{}
	rules.Evaluable(ordered, bound)
	return append(ordered, rules.Evaluable(slices.DeleteFunc(slices.Clone(body), rules.Literal.Generates), bound)...)
}

func (v Variables) all(terms []rules.Term) (sorts []Sort) {
	for _, t := range terms {
		sorts = append(sorts, v.Of(t))
	}
	return sorts
}

// Comparisons has the symbols of the built-in predicates that order two values.
var Comparisons = map[string]string{":lt": "<", ":le": "<=", ":gt": ">", ":ge": ">="}

// withValue returns the terms of a premise that it keeps from being /missing.
func withValue(l rules.Literal) []rules.Term {
	if l.Op == rules.Builtin && !l.Negated && Comparisons[l.Name] != "" {
		return l.Args
	}
	for side := 0; l.Op == rules.Equal && l.Negated && side < 2; side++ {
		if t := l.Args[side]; t.Var == "" && Of(t.Value).Kinds == Missing {
			return l.Args[1-side : 2-side]
		}
	}
	return nil
}

// Outputs returns the sorts that a built-in predicate gives its arguments, if it takes a value apart.
func Outputs(name string, args []Sort) []Sort {
	switch name {
	case ":list:member":
		return []Sort{args[1].Part(), args[1]}
	case ":match_cons":
		return []Sort{args[0], args[0].Part(), {List, args[0].Inner}}
	case ":match_pair":
		return []Sort{args[0], args[0].Part(), args[0].Part()}
	}
	return slices.Repeat([]Sort{unknown}, len(args))
}

var unknown = Sort{^Kinds(0), ^Kinds(0)}

// Result returns the sort of a function's results.
func Result(name string, args ...Sort) Sort {
	switch name {
	case "fn:plus", "fn:minus", "fn:mult", "fn:div", "fn:sum", "fn:list:len":
		return Sort{Kinds: Int}
	case "fn:name:of", "fn:list:contains":
		return Sort{Kinds: Name}
	case "fn:string:concat", "fn:string:replace", "fn:number:to_string", "fn:name:to_string":
		return Sort{Kinds: Text}
	case "fn:list":
		return holding(List, args...)
	case "fn:list:cons":
		return holding(List, args[0], args[1].Part())
	case "fn:list:append":
		return holding(List, args[0].Part(), args[1])
	case "fn:pair", "fn:tuple", "fn:some":
		if len(args) == 1 {
			return args[0]
		}
		return holding(Pair, args[0], Result(name, args[1:]...))
	case "fn:list:get", "fn:pair:fst", "fn:pair:snd", "fn:min", "fn:max":
		// Without parts the call is an error, which a rule that can never hold would hide.
		if args[0].Inner == 0 {
			return Sort{Kinds: Missing}
		}
		return args[0].Part()
	}
	if name == "fn:sqrt" || strings.HasPrefix(name, "fn:float:") {
		return Sort{Kinds: Float}
	}
	return unknown
}

func reduced(name string, args []Sort) Sort {
	switch name {
	case "fn:count", "fn:count_distinct", "fn:sum":
		return Sort{Kinds: Int}
	case "fn:float:sum":
		return Sort{Kinds: Float}
	case "fn:avg", "fn:float:min", "fn:float:max":
		return Sort{Kinds: Float | args[0].Kinds&Missing}
	case "fn:collect", "fn:collect_distinct":
		return holding(List, Result("fn:tuple", args...).only(^Missing))
	}
	return args[0]
}
