package target

import (
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"
)

// Terms that translations need everywhere.
var (
	Any        = Var("_")
	Missing, _ = ast.Name("/missing")
)

// Var returns a variable.
func Var(name string) ast.Variable { return ast.Variable{Symbol: name} }

// Fn returns the application of a function.
func Fn(name string, args ...ast.BaseTerm) ast.ApplyFn {
	return ast.ApplyFn{Function: ast.FunctionSym{Symbol: name, Arity: len(args)}, Args: args}
}

// Eq returns the premise a = b.
func Eq(a, b ast.BaseTerm) ast.Term { return ast.Eq{Left: a, Right: b} }

// Ne returns the premise a != b.
func Ne(a, b ast.BaseTerm) ast.Term { return ast.Ineq{Left: a, Right: b} }

// Not returns the negation of an atom.
func Not(a ast.Atom) ast.Term { return ast.NegAtom{Atom: a} }

// Terms returns its arguments as one list.
func Terms(terms ...ast.BaseTerm) []ast.BaseTerm { return terms }

// Body returns its arguments as one list.
func Body(premises ...ast.Term) []ast.Term { return premises }

// Names hands out the variables of one rule.
type Names map[ast.Variable]bool

// NamesIn returns Names in which the variables of some terms are taken.
func NamesIn[T ast.Term](terms ...T) Names {
	n := Names{}
	for _, t := range terms {
		ast.AddVars(t, n)
	}
	return n
}

// Fresh returns a variable that is not taken, named after some words.
func (n Names) Fresh(words ...string) ast.Variable {
	var name []byte
	for _, word := range words {
		capital := true
		for _, c := range []byte(word) {
			switch letter := 'a' <= c|0x20 && c|0x20 <= 'z'; {
			case letter && capital:
				name = append(name, c&^0x20)
			case letter && word == strings.ToUpper(word):
				name = append(name, c|0x20)
			case letter, '0' <= c && c <= '9' && len(name) > 0:
				name = append(name, c)
			default:
				capital = true
				continue
			}
			capital = false
		}
	}
	if len(name) == 0 {
		name = []byte("V")
	}
	v := Var(string(name))
	for i := 2; n[v]; i++ {
		v = Var(string(name) + strconv.Itoa(i))
	}
	n[v] = true
	return v
}

// Substitute applies a substitution to each of some terms.
func Substitute[T ast.Term](terms []T, s ast.SubstMap) []T {
	out := make([]T, len(terms))
	for i, t := range terms {
		out[i] = t.ApplySubst(s).(T)
	}
	return out
}

// tidy makes a generated rule read as a person would write it: without equalities
// that only rename, without repeated premises, and with _ for a variable that
// stands once.
func tidy(c ast.Clause) ast.Clause {
	c.Premises = slices.Clone(c.Premises)
	apply := func(s ast.SubstMap) {
		c.Head, c.Premises = c.Head.ApplySubst(s).(ast.Atom), Substitute(c.Premises, s)
	}
	for i := 0; i < len(c.Premises); i++ {
		eq, ok := c.Premises[i].(ast.Eq)
		if _, isVar := eq.Left.(ast.Variable); !isVar {
			eq.Left, eq.Right = eq.Right, eq.Left
		}
		v, isVar := eq.Left.(ast.Variable)
		if _, computes := eq.Right.(ast.ApplyFn); ok && isVar && !computes {
			c.Premises = slices.Delete(c.Premises, i, i+1)
			apply(ast.SubstMap{v: eq.Right})
			i--
		}
	}
	var distinct []ast.Term
	for _, p := range c.Premises {
		if !slices.ContainsFunc(distinct, p.Equals) {
			distinct = append(distinct, p)
		}
	}
	c.Premises = distinct
	uses := map[ast.Variable]int{}
	for _, t := range append(Body(c.Head), c.Premises...) {
		countUses(t, uses)
	}
	idle := ast.SubstMap{}
	for v, n := range uses {
		if n == 1 {
			idle[v] = Any
		}
	}
	apply(idle)
	return c
}

func countUses(term ast.Term, uses map[ast.Variable]int) {
	var parts []ast.BaseTerm
	switch t := term.(type) {
	case ast.Variable:
		uses[t]++
	case ast.Atom:
		parts = t.Args
	case ast.NegAtom:
		parts = t.Atom.Args
	case ast.ApplyFn:
		parts = t.Args
	case ast.Eq:
		parts = Terms(t.Left, t.Right)
	case ast.Ineq:
		parts = Terms(t.Left, t.Right)
	}
	for _, part := range parts {
		countUses(part, uses)
	}
}
