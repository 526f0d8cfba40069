package rules

import (
	"slices"

	"github.com/google/mangle/analysis"
	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// A Check is a declared constraint. Each row of Violations breaks it.
type Check struct {
	Violations *Predicate
	Of         string // the predicate that the rows are from
	Required   string // the atom that should hold
	Origin     source.Span
}

func (r *resolver) declOf(p *Predicate) decl {
	for _, d := range r.program.decls {
		if r.bySym[d.DeclaredAtom.Predicate] == p {
			return d
		}
	}
	return decl{}
}

func (r *resolver) declarations() error {
	written := map[ast.PredicateSym]source.Span{}
	if len(r.program.decls) > 0 {
		for _, f := range r.program.facts {
			written[f.predicate] = f.origin
		}
		for _, w := range r.program.rules {
			written[w.Head.Predicate] = w.origin
		}
	}
	declared := map[ast.PredicateSym]bool{}
	for _, d := range r.program.decls {
		sym := d.DeclaredAtom.Predicate
		if declared[sym] {
			return d.origin.Errorf("`%s` is declared twice", sym.Symbol)
		}
		declared[sym] = true
		at, isWritten := written[sym]
		if isWritten && d.IsExtensional() {
			return at.Errorf("`%s` is declared `extensional()`, so the program cannot give it facts or rules", sym.Symbol)
		}
		if err := r.declare(d, r.bySym[sym], isWritten); err != nil {
			return err
		}
	}
	// These refer to other predicates, whose modes must be known.
	for _, d := range r.program.decls {
		p := r.bySym[d.DeclaredAtom.Predicate]
		if err := r.merge(d, p); err != nil {
			return err
		}
		if err := r.inclusions(d, p); err != nil {
			return err
		}
	}
	return nil
}

func (r *resolver) declare(d decl, p *Predicate, written bool) (err error) {
	unbounded := d.Decl
	unbounded.Bounds = nil
	if faults := analysis.CheckDecl(unbounded); faults != nil {
		return d.origin.Errorf("in the declaration of `%s`: %v", p.Name, faults[0])
	}
	if p.columns = variableNames(d.DeclaredAtom.Args); len(p.columns) < len(d.DeclaredAtom.Args) {
		p.columns = nil
	}
	p.private = !d.Visible()
	if prefix, ok := d.Reflects(); ok && !written && len(d.DeclaredAtom.Args) == 1 {
		p.reflects = &prefix
	}
	if p.Bounds, err = newBounds(d); err != nil {
		return err
	}
	modes := d.Modes()
	if _, ok := descriptor(d, ast.DescrMode); ok && (len(modes) == 0 || len(modes[0]) != len(d.DeclaredAtom.Args)) {
		return find(d.origin, "mode").Errorf("`mode` takes one of '+', '-' and '?' for each argument")
	}
	if !d.DeferredPredicate() {
		return nil
	}
	if len(modes) == 0 {
		return find(d.origin, "deferred").Errorf("the deferred predicate `%s` needs a mode", p.Name).
			Hintf("add one such as `mode('+', '-')`, with + for each argument that a call gives")
	}
	for _, mode := range modes[0] {
		p.Given = append(p.Given, mode == ast.ArgModeInput)
	}
	return nil
}

func descriptor(d decl, name string) (ast.Atom, bool) {
	for _, a := range d.Descr {
		if a.Predicate.Symbol == name {
			return a, true
		}
	}
	return ast.Atom{}, false
}

// neighbour returns the symbol that a name has in a declaration's package.
func (r *resolver) neighbour(d decl, name string, arity int) ast.PredicateSym {
	if sym := (ast.PredicateSym{Symbol: d.PackageID() + "." + name, Arity: arity}); r.bySym[sym] != nil {
		return sym
	}
	return ast.PredicateSym{Symbol: name, Arity: arity}
}

func (r *resolver) merge(d decl, p *Predicate) error {
	merge, ok := descriptor(d, ast.DescrMergePredicate)
	if !ok {
		return nil
	}
	at := find(d.origin, "merge")
	deps := d.FunDeps()
	targets, by := d.MergePredicate()
	columns := map[int]bool{}
	if len(deps) == 1 {
		for _, c := range slices.Concat(deps[0].Source, deps[0].Target) {
			columns[c] = true
		}
	}
	if len(columns) != p.Arity || len(targets) != 1 || !slices.Equal(targets, deps[0].Target) || len(deps[0].Source) != p.Arity-1 {
		return at.Errorf("`merge` takes one column, and needs a `fundep` from all the other columns to it").
			Hintf(`as in: Decl d(Node, Cost) descr [fundep([Node], [Cost]), merge([Cost], "min")].`)
	}
	if p.Given != nil {
		return at.Errorf("a deferred predicate cannot merge")
	}
	p.Merge = &Merge{Column: targets[0], By: r.bySym[r.neighbour(d, by.Symbol, 3)], Max: by.Symbol == "max"}
	if p.Merge.By != nil && slices.Equal(p.Merge.By.Given, []bool{true, true, false}) {
		return nil
	}
	if p.Merge.By = nil; by.Symbol == "min" || by.Symbol == "max" {
		return nil
	}
	return find(d.origin, merge.Args[1].String()).Errorf("cannot merge by `%s`", by.Symbol).
		Hintf(`use "min", "max", or a predicate of three arguments declared with mode('+', '+', '-') and deferred()`)
}

// inclusions turns `inclusion [q(X)]`, and "q" as a bound, into rules that find
// the rows without q.
func (r *resolver) inclusions(d decl, p *Predicate) error {
	var required []ast.Atom
	if d.Constraints != nil {
		required = slices.Clone(d.Constraints.Consequences)
	}
	for _, row := range d.Bounds {
		for c, bound := range row.Bounds {
			if name, ok := predicateBound(bound); ok {
				required = append(required, ast.NewAtom(name, d.DeclaredAtom.Args[c]))
			}
		}
	}
	for _, a := range required {
		a.Predicate = r.neighbour(d, a.Predicate.Symbol, len(a.Args))
		violations := r.newPredicate(p.Name+"/violations", p.Arity)
		clause := ast.NewClause(d.DeclaredAtom, []ast.Term{d.DeclaredAtom, ast.NegAtom{Atom: a}})
		if err := r.flatten(rule{Clause: clause, origin: d.origin}, violations); err != nil {
			return err
		}
		r.checks[p] = append(r.checks[p], Check{violations, p.Name, formatAtom(a), d.origin})
	}
	return nil
}
