package sparql

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

func isVariable(term string) bool { return term[0] == '?' }

// pattern returns the one that matches a predicate's rows with some terms.
func (w *writer) pattern(p *rules.Predicate, args []string) pattern {
	if w.atoms++; w.atoms > mostAtoms {
		w.refuse(source.Span{}, "the query would have more than %d atoms", mostAtoms)
	}
	switch {
	case w.err != nil:
		return impossible
	case p.Input != nil:
		return w.triples(p.Input, args)
	case p.Merge != nil:
		w.refuse(p.Clauses[0].Origin, "`%s` keeps a minimum or maximum within a recursion", p.Name)
		return impossible
	case w.stratum[p].Recursive:
		return w.recursion(p, args)
	}
	clauses := slices.Clip(p.Clauses)
	for _, fact := range p.Facts {
		c := &rules.Clause{}
		for _, value := range fact {
			c.Head = append(c.Head, rules.Term{Value: value})
		}
		clauses = append(clauses, c)
	}
	return union(w.alternatives(clauses, args))
}

func (w *writer) triples(in *rules.Input, args []string) (lines pattern) {
	r, subject := w.stored[in.Key()], ""
	if r.InGraph && in.Columns[0] == 0 {
		subject = args[0]
	} else {
		subject = w.variable(map[bool]string{true: "element", false: "row"}[r.InGraph])
	}
	for i, c := range in.Columns {
		if !r.InGraph || c > 0 {
			lines = append(lines, subject+" r:"+r.property(c)+" "+args[i]+" .")
		}
	}
	if lines != nil {
		return lines
	} else if in.Arity == 1 {
		return pattern{subject + " a r:" + r.Name + " ."}
	}
	return pattern{subject + " r:" + r.property(1) + " " + w.variable("any") + " ."}
}

func (w *writer) alternatives(clauses []*rules.Clause, args []string) (all []pattern) {
	for _, c := range clauses {
		if p, canHold := w.rule(c, args); canHold {
			all = append(all, p)
		}
	}
	return all
}

// A scope is a rule on its way to a pattern.
type scope struct {
	*writer
	clause *rules.Clause
	sorts  static.Variables
	terms  map[string]string   // by variable of the rule
	lists  map[string][]string // the elements of those that are written out
	bound  map[string]bool     // the variables of the pattern so far
	lines  pattern
}

// rule returns the pattern of a clause whose head has some terms, unless it cannot have them.
func (w *writer) rule(c *rules.Clause, args []string) (_ pattern, canHold bool) {
	sorts, canHold := w.Variables(c)
	if !canHold && !static.HasRowForNone(c) {
		return nil, false
	}
	s := &scope{writer: w, clause: c, sorts: sorts, terms: map[string]string{}, lists: map[string][]string{}, bound: map[string]bool{}}
	for i, t := range c.Head {
		if t.Var == "" && !isVariable(args[i]) && s.term(t) != args[i] {
			return nil, false
		} else if t.Var != "" && c.Reducers == nil && (s.terms[t.Var] == "" || !isVariable(args[i])) {
			s.terms[t.Var] = args[i]
		}
	}
	for _, l := range static.Ordered(c.Body) {
		if canHold {
			s.premise(l)
		}
	}
	if !canHold {
		s.lines = impossible
	}
	if c.Reducers != nil {
		s.reduce()
	}
	for i, t := range c.Head {
		s.equate(args[i], s.term(t))
	}
	return s.lines, true
}

func (s *scope) term(t rules.Term) string {
	switch {
	case t.Var == "":
		return s.constant(t.Value)
	case t.Var == "_":
		return s.variable("any")
	case s.lists[t.Var] != nil:
		s.refuse(s.clause.Origin, "it has no lists")
		return missing
	case s.terms[t.Var] == "":
		s.terms[t.Var] = s.variable(t.Var)
	}
	return s.terms[t.Var]
}

func (s *scope) all(terms []rules.Term) (out []string) {
	for _, t := range terms {
		out = append(out, s.term(t))
	}
	return out
}

func (s *scope) constant(c ast.Constant) string {
	switch term := Term(c); {
	case c.Type == ast.NumberType:
		return strconv.FormatInt(c.NumValue, 10)
	case c.Type == ast.Float64Type:
		return float(c)
	case term != "":
		return term
	}
	s.refuse(s.clause.Origin, "it has no lists, pairs, maps, structs or bytes")
	return missing
}

func (s *scope) filter(condition string) { s.lines = append(s.lines, "FILTER("+condition+")") }

// equate gives a term the value of an expression, or tests that it has it.
func (s *scope) equate(term, expression string) {
	switch {
	case term == expression:
	case isVariable(term) && !s.bound[term]:
		s.lines, s.bound[term] = append(s.lines, "BIND("+expression+" AS "+term+")"), true
	default:
		s.filter("sameTerm(" + term + ", " + expression + ")")
	}
}

func (s *scope) premise(l rules.Literal) {
	switch {
	case l.Op == rules.Atom && l.Negated:
		// Only MINUS is the same in all engines for a pattern with groups in it, and it needs a shared variable.
		args := s.all(l.Args)
		p, word := s.pattern(l.Pred, args), "FILTER NOT EXISTS "
		if !p.isTriples() && slices.ContainsFunc(args, func(t string) bool { return s.bound[t] }) {
			word = "MINUS "
		}
		s.lines = append(s.lines, word+p.block())
	case l.Op == rules.Atom:
		args := s.all(l.Args)
		s.lines = append(s.lines, s.pattern(l.Pred, args)...)
		for _, t := range args {
			s.bound[t] = isVariable(t)
		}
	case l.Op == rules.Equal:
		s.filter(map[bool]string{true: "!"}[l.Negated] + "sameTerm(" + strings.Join(s.all(l.Args), ", ") + ")")
	case l.Name == "fn:list" && len(l.Args) > 1 && l.Args[0].Var != "" && s.terms[l.Args[0].Var] == "":
		s.lists[l.Args[0].Var] = s.all(l.Args[1:])
	case l.Op == rules.Apply:
		s.equate(s.term(l.Args[0]), s.function(l))
	case l.Name == ":list:member":
		s.member(l)
	case l.Negated:
		s.filter("!COALESCE(" + s.test(l) + ", false)")
	default:
		s.filter(s.test(l))
	}
}

func (s *scope) member(l rules.Literal) {
	element, elements := s.term(l.Args[0]), s.lists[l.Args[1].Var]
	if l.Args[1].Var == "" {
		for _, c := range static.Parts(l.Args[1].Value) {
			elements = append(elements, s.constant(c))
		}
	}
	if isVariable(element) && !s.bound[element] && !l.Negated && !slices.ContainsFunc(elements, isVariable) && elements != nil {
		s.lines, s.bound[element] = append(s.lines, "VALUES "+element+" { "+strings.Join(elements, " ")+" }"), true
		return
	} else if isVariable(element) && !s.bound[element] || elements == nil && l.Args[1].Var != "" {
		s.refuse(s.clause.Origin, "it has no lists")
	}
	tests := []string{"false"}
	for _, e := range elements {
		tests = append(tests, "sameTerm("+element+", "+e+")")
	}
	s.filter(map[bool]string{true: "!"}[l.Negated] + "(" + strings.Join(tests[min(1, len(elements)):], " || ") + ")")
}

// reduce makes the lines so far the bindings of a subquery that groups them.
func (s *scope) reduce() {
	variables := slices.DeleteFunc(slices.Sorted(maps.Values(s.terms)), func(t string) bool { return !s.bound[t] })
	keys := slices.DeleteFunc(s.all(s.clause.Keys), func(t string) bool { return !isVariable(t) })
	keys = slices.Compact(slices.Sorted(slices.Values(keys)))
	selected, inner := slices.Clone(keys), s.lines
	if len(variables) > 0 {
		inner = distinct(variables, inner)
	} else {
		inner = pattern{"FILTER EXISTS " + inner.block()}
	}
	for _, l := range s.clause.Reducers {
		selected = append(selected, "("+s.aggregate(l)+" AS "+s.term(l.Args[0])+")")
	}
	text := "SELECT " + strings.Join(selected, " ") + " WHERE " + inner.block()
	if len(keys) > 0 {
		text += " GROUP BY " + strings.Join(keys, " ")
	} else if !static.HasRowForNone(s.clause) {
		text += " HAVING (COUNT(*) > 0)"
	}
	s.lines, s.bound = pattern{text}.closed(), map[string]bool{}
}
