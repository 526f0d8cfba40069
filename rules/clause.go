package rules

import (
	"slices"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/builtin"

	"github.com/gramlog/gramlog/internal/source"
)

// A Predicate has exactly one of Input, Facts and Clauses, or is empty. One that
// was written without columns has a single one that holds 0, so that nothing
// else needs a case for it.
type Predicate struct {
	Name    string
	Arity   int
	Input   *Input
	Facts   [][]ast.Constant
	Clauses []*Clause
	Merge   *Merge
	Bounds  *Bounds // what derived and stored rows must satisfy, or nil
	// Given marks the arguments that a call must supply. It is nil unless the
	// predicate is deferred: computed for each call, and never as a whole.
	Given []bool

	columns []string // names for a header
	private bool
	// reflects is the prefix of the names that the predicate holds, if it is declared so.
	reflects *ast.Constant
}

// A Merge keeps one value of a column for each combination of the others.
type Merge struct {
	Column int
	By     *Predicate // deferred; gives the result for two values. If nil, the least stays,
	Max    bool       // or the greatest.
}

// A Clause is a flattened rule.
type Clause struct {
	Head []Term
	Body []Literal
	// With Reducers, the distinct bindings of the body's variables are grouped by
	// Keys, and the head sees only the keys and the reducers' results.
	Keys     []Term
	Reducers []Literal
	Origin   source.Span

	generated bool
	directed  bool // it begins at its constants already
}

// A Term is a variable or, if Var is empty, a constant. The variable _ stands
// only in negated literals, for any value.
type Term struct {
	Var   string
	Value ast.Constant
}

// An Op is a sort of literal.
type Op int

// The sorts of literals.
const (
	Atom    Op = iota // Pred holds of Args
	Equal             // the two Args are the same value
	Apply             // Args[0] is the function Name of the other Args
	Builtin           // the built-in predicate Name holds of Args
)

// A Literal is a premise of a clause.
type Literal struct {
	Op      Op
	Negated bool
	Pred    *Predicate
	Name    string
	Args    []Term
}

var (
	anyValue = Term{Var: "_"}
	unitTerm = Term{Value: ast.Number(0)} // in the column of a predicate written without any
)

// builtins gives the modes of Mangle's built-in predicates, and of one more for
// the patterns that those cannot match.
var builtins = func() map[string]ast.Mode {
	modes := map[string]ast.Mode{":string:like": {ast.ArgModeInput, ast.ArgModeInput}}
	for sym, mode := range builtin.Predicates {
		modes[sym.Symbol] = mode
	}
	return modes
}()

// IsLookup reports whether the literal reads a relation: it is an atom, negated
// or not, of a predicate that is not deferred.
func (l Literal) IsLookup() bool { return l.Op == Atom && l.Pred.Given == nil }

// Generates reports whether the literal can bind its variables unaided.
func (l Literal) Generates() bool { return l.IsLookup() && !l.Negated }

// Fallible reports whether evaluating the literal can raise an error.
func (l Literal) Fallible() bool { return l.Op != Equal && !l.IsLookup() }

// Needs reports whether the i-th argument must be bound before the literal is
// evaluated. An equality needs one side, whichever.
func (l Literal) Needs(i int) bool {
	switch {
	case l.Negated && l.Args[i] != anyValue:
		return true
	case l.Op == Apply:
		return i > 0
	case l.Op == Builtin:
		return builtins[l.Name][i] == ast.ArgModeInput
	case l.Op == Atom:
		return l.Pred.Given != nil && l.Pred.Given[i]
	}
	return l.Negated
}

// ready reports whether the literal can be evaluated once the given variables
// are bound. Unless it is negated, it then binds its others.
func (l Literal) ready(bound map[string]bool) bool {
	known := func(t Term) bool { return t.Var == "" || bound[t.Var] }
	if l.Op == Equal && !l.Negated {
		return known(l.Args[0]) || known(l.Args[1])
	}
	for i, t := range l.Args {
		if !known(t) && l.Needs(i) {
			return false
		}
	}
	return true
}

// Evaluable returns the literals that can be evaluated in some order, and adds
// the variables that they bind to bound.
func Evaluable(body []Literal, bound map[string]bool) []Literal {
	var done []Literal
	for rest, progress := body, true; progress; {
		var waiting []Literal
		for _, l := range rest {
			if !l.ready(bound) {
				waiting = append(waiting, l)
				continue
			}
			done = append(done, l)
			for _, t := range l.Args {
				if t.Var != "" && !l.Negated {
					bound[t.Var] = true
				}
			}
		}
		rest, progress = waiting, len(waiting) < len(rest)
	}
	return done
}

// String returns the term in Mangle's syntax.
func (t Term) String() string {
	if t.Var != "" {
		return t.Var
	}
	return formatConstant(t.Value)
}

// String returns the literal in Mangle's syntax.
func (l Literal) String() string {
	not, name := "", l.Name
	if l.Negated {
		not = "!"
	}
	switch op, compares := comparisons[l.Name]; {
	case l.Op == Equal:
		return l.Args[0].String() + " " + not + "= " + l.Args[1].String()
	case l.Op == Apply:
		return l.Args[0].String() + " = " + name + "(" + join(l.Args[1:], Term.String) + ")"
	case l.Op == Atom:
		name = l.Pred.Name
	case compares && !l.Negated:
		return l.Args[0].String() + " " + op + " " + l.Args[1].String()
	}
	return not + name + "(" + join(l.Args, Term.String) + ")"
}

// Format returns the clause as a rule for the given predicate.
func (c *Clause) Format(head *Predicate) string {
	text := Literal{Pred: head, Args: c.Head}.String()
	if len(c.Body) > 0 {
		text += " :- " + join(c.Body, Literal.String)
	}
	if len(c.Reducers) > 0 {
		text += " |> do fn:group_by(" + join(c.Keys, Term.String) + "), " +
			join(c.Reducers, func(l Literal) string { return "let " + l.String() })
	}
	return text + "."
}

// Uses counts the places where each variable stands.
func (c *Clause) Uses() map[string]int {
	uses := map[string]int{}
	c.eachTerm(func(t *Term) { uses[t.Var]++ })
	return uses
}

func (c *Clause) eachTerm(visit func(*Term)) {
	lists := [][]Term{c.Head, c.Keys}
	for _, l := range slices.Concat(c.Body, c.Reducers) {
		lists = append(lists, l.Args)
	}
	for _, terms := range lists {
		for i := range terms {
			visit(&terms[i])
		}
	}
}

// with returns a clause like c that has another head and body.
func (c *Clause) with(head []Term, body ...Literal) *Clause {
	changed := *c
	changed.Head, changed.Body = head, body
	return &changed
}

// at returns the place of some tokens in the user's text, as closely as it can.
func (c *Clause) at(tokens ...string) source.Span {
	if c.generated {
		return c.Origin
	}
	return find(c.Origin, tokens...)
}

// atLiteral returns the place of an atom of the body.
func (c *Clause) atLiteral(l Literal) source.Span {
	if c.generated {
		return c.Origin
	}
	body, tokens := bodyOf(c.Origin), []string{l.Name}
	if l.Negated {
		tokens = []string{"!", l.Name}
	}
	if at := find(body, tokens...); at != body {
		return at
	}
	tokens[len(tokens)-1] = unqualified(l.Name)
	if at := find(body, tokens...); at != body {
		return at
	}
	return c.Origin
}

func atom(p *Predicate, args ...Term) Literal { return Literal{Pred: p, Name: p.Name, Args: args} }
