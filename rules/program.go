// Package rules reads, checks and rewrites programs in Mangle's syntax.
//
// A [Program] is what was written, or what a translator generated, as Mangle's
// syntax trees with the origin of each. [Program.Resolve] turns it into a
// [Schedule]:
//
//  1. Each name is resolved to a [Predicate]: rules, facts, a stored relation of
//     the [Schema], or the union of these.
//  2. Each rule is flattened to a [Clause], in which a function application is a
//     premise of its own. The order of premises has no meaning from here on.
//  3. Each clause must be safe: some order of its premises binds every variable.
//  4. The predicates are split into strata, the strongly connected components of
//     their dependencies. Negation and reducers may only look at lower strata.
//
// [Schedule.Optimize] then drops the columns that nothing reads, checks the
// types of the rest against the data, makes doubly recursive closures linear,
// and pushes constants into recursion.
package rules

import (
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// A Program is a set of rules, facts and declarations. The zero Program is empty.
type Program struct {
	rules []rule
	facts []fact
	decls []decl
	files []*source.File // those that were parsed
	main  string         // the package of the first file
	push  bool
}

type rule struct {
	ast.Clause
	origin    source.Span
	generated bool
	directed  bool
	included  bool   // from another program
	comment   string // stands above a generated rule
}

type fact struct {
	predicate ast.PredicateSym
	row       []ast.Constant
	origin    source.Span
}

type decl struct {
	ast.Decl
	origin    source.Span
	generated bool
}

// Add adds a generated rule. Errors in it will point at origin, the part of the
// user's query behind it. A comment starts a new group in the printed program.
func (p *Program) Add(clause ast.Clause, origin source.Span, comment string) {
	p.rules = append(p.rules, rule{Clause: clause, origin: origin, generated: true, directed: !p.push, comment: comment})
}

// AddUndirected is Add for a rule that constants may be pushed into.
func (p *Program) AddUndirected(clause ast.Clause, origin source.Span, comment string) {
	p.rules = append(p.rules, rule{Clause: clause, origin: origin, generated: true, comment: comment})
}

// Defines reports whether the program defines a predicate of some name.
func (p *Program) Defines(name string) bool {
	for sym := range p.Defined() {
		if sym.Symbol == name {
			return true
		}
	}
	return false
}

// PushIntoGenerated lets constants be pushed into the generated rules. Otherwise
// those are taken to begin at their constants already.
func (p *Program) PushIntoGenerated() { p.push = true }

// Declare adds a generated declaration.
func (p *Program) Declare(d ast.Decl, origin source.Span) {
	p.decls = append(p.decls, decl{d, origin, true})
}

// Defined returns the predicates that the program has rules, facts or
// declarations for.
func (p *Program) Defined() map[ast.PredicateSym]bool {
	defined := map[ast.PredicateSym]bool{}
	for _, d := range p.decls {
		defined[d.DeclaredAtom.Predicate] = true
	}
	for _, r := range p.rules {
		defined[r.Head.Predicate] = true
	}
	for _, f := range p.facts {
		defined[f.predicate] = true
	}
	return defined
}

// Trim removes the generated rules that the given predicates do not depend on.
func (p *Program) Trim(keep ...string) {
	byHead := map[string][]rule{}
	for _, r := range p.rules {
		byHead[r.Head.Predicate.Symbol] = append(byHead[r.Head.Predicate.Symbol], r)
	}
	used := map[string]bool{}
	for todo := append([]string(nil), keep...); len(todo) > 0; todo = todo[1:] {
		if used[todo[0]] {
			continue
		}
		used[todo[0]] = true
		for _, r := range byHead[todo[0]] {
			for _, premise := range r.Premises {
				if atom, ok := atomOf(premise); ok {
					todo = append(todo, atom.Predicate.Symbol)
				}
			}
		}
	}
	var rules []rule
	orphan := "" // the comment of a group whose first rule went
	for _, r := range p.rules {
		if r.comment != "" {
			orphan = r.comment
		}
		if !r.generated || used[r.Head.Predicate.Symbol] {
			r.comment, orphan = orphan, ""
			rules = append(rules, r)
		}
	}
	var decls []decl
	for _, d := range p.decls {
		if !d.generated || used[d.DeclaredAtom.Predicate.Symbol] {
			decls = append(decls, d)
		}
	}
	p.rules, p.decls = rules, decls
}

func atomOf(premise ast.Term) (ast.Atom, bool) {
	if negated, ok := premise.(ast.NegAtom); ok {
		return negated.Atom, true
	}
	atom, ok := premise.(ast.Atom)
	return atom, ok
}

// PredicateName returns the name under which a file, type or attribute is known
// to rules: in lower case, with _ for each other character, and with t_ in front
// where the result could not start a predicate.
func PredicateName(parts ...string) string {
	var b strings.Builder
	for i, part := range parts {
		if i > 0 {
			b.WriteByte(':')
		}
		start := b.Len()
		for _, r := range strings.ToLower(part) {
			if r < 'a' && (r < '0' || r > '9') || r > 'z' {
				r = '_'
			}
			b.WriteRune(r)
		}
		if name := b.String(); start == 0 && (name == "" || name[0] < 'a' || reserved[name]) {
			b.Reset()
			b.WriteString("t_" + name)
		}
	}
	return b.String()
}

// reserved holds the words that Mangle's grammar does not take as predicates.
var reserved = map[string]bool{"bound": true, "descr": true, "do": true, "fn": true, "inclusion": true, "let": true, "opt": true}
