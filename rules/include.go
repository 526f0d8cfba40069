package rules

import (
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// Undefined returns the predicates that the program's rules read and that it does
// not define, as they first appear.
func (p *Program) Undefined() (undefined []ast.PredicateSym) {
	seen := p.Defined()
	for _, r := range p.rules {
		for _, premise := range r.Premises {
			if atom, ok := atomOf(premise); ok && !seen[atom.Predicate] && !atom.Predicate.IsBuiltin() {
				seen[atom.Predicate], undefined = true, append(undefined, atom.Predicate)
			}
		}
	}
	return undefined
}

// Include adds another program, with a prefix before the predicates that it defines.
// One that also has a stored relation keeps its rows.
func (p *Program) Include(other *Program, prefix string, isStored func(ast.PredicateSym) bool) {
	own := other.Defined()
	renamed := func(sym ast.PredicateSym) ast.PredicateSym {
		if own[sym] {
			sym.Symbol = prefix + sym.Symbol
		}
		return sym
	}
	renamedAtom := func(a ast.Atom) ast.Atom { return ast.Atom{Predicate: renamed(a.Predicate), Args: a.Args} }
	adopted := map[ast.PredicateSym]bool{}
	adopt := func(sym ast.PredicateSym, origin source.Span) {
		if row := ast.NewQuery(sym); !adopted[sym] && isStored(sym) {
			p.rules = append(p.rules, rule{Clause: ast.NewClause(renamedAtom(row), []ast.Term{row}), origin: origin, generated: true})
		}
		adopted[sym] = true
	}
	for _, r := range other.rules {
		adopt(r.Head.Predicate, r.origin)
		r.Head, r.Premises, r.included = renamedAtom(r.Head), slices.Clone(r.Premises), true
		for i, premise := range r.Premises {
			if atom, ok := atomOf(premise); ok && isNegated(premise) {
				r.Premises[i] = ast.NegAtom{Atom: renamedAtom(atom)}
			} else if ok {
				r.Premises[i] = renamedAtom(atom)
			}
		}
		p.rules = append(p.rules, r)
	}
	for _, f := range other.facts {
		adopt(f.predicate, f.origin)
		f.predicate = renamed(f.predicate)
		p.facts = append(p.facts, f)
	}
	for _, d := range other.decls {
		sym := d.DeclaredAtom.Predicate
		if !adopted[sym] && isStored(sym) {
			// The declaration types the file's columns, so it must keep the file's name.
			if !p.Defined()[sym] {
				p.decls = append(p.decls, d)
			}
			adopt(sym, d.origin)
			continue
		}
		d.DeclaredAtom, d.Descr = renamedAtom(d.DeclaredAtom), slices.Clone(d.Descr)
		for i, descr := range d.Descr {
			if descr.Predicate.Symbol != ast.DescrMergePredicate || len(descr.Args) != 2 {
				continue
			}
			if by, ok := descr.Args[1].(ast.Constant); ok {
				d.Descr[i] = ast.NewAtom(ast.DescrMergePredicate, descr.Args[0], ast.String(renamed(ast.PredicateSym{Symbol: by.Symbol, Arity: 3}).Symbol))
			}
		}
		p.decls = append(p.decls, d)
	}
}

// Results returns the derived predicates that no other one reads, with the names
// of their columns.
func (p *Program) Results() (results []ast.PredicateSym, columns [][]string) {
	read := map[ast.PredicateSym]bool{}
	for _, r := range p.rules {
		for _, premise := range r.Premises {
			if atom, ok := atomOf(premise); ok && atom.Predicate != r.Head.Predicate {
				read[atom.Predicate] = true
			}
		}
	}
	for _, r := range p.rules {
		if sym := r.Head.Predicate; !read[sym] && packageOf(sym.Symbol) == p.main {
			read[sym] = true
			results, columns = append(results, sym), append(columns, wholeGoal(&Predicate{columns: variableNames(r.Head.Args)}, sym.Arity).Columns)
		}
	}
	return results, columns
}
