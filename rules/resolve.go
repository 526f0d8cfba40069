package rules

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// A Request says what to compute. The zero Request asks for each derived
// predicate that no other one uses.
type Request struct {
	// Query is a predicate's name, or an atom whose named variables are wanted.
	Query *source.File
	// Predicates are wanted whole, in this order.
	Predicates []ast.PredicateSym
	// Besides are wanted too, after all the rest.
	Besides []ast.PredicateSym
	// All asks for everything that the program defines, in order to check it.
	All bool
	// Functions gives the number of arguments of each function that the evaluation
	// will have besides the built-in ones, by its name without fn:.
	Functions map[string]int
}

// A Goal is a predicate whose rows are wanted.
type Goal struct {
	Pred *Predicate
	// Columns names the columns. If there are none, the question is whether there is a row.
	Columns []string
	// Types says what the columns can hold, once the schedule is optimized.
	Types []Column
}

type resolver struct {
	program   *Program
	schema    Schema
	functions map[string][2]int
	bySym     map[ast.PredicateSym]*Predicate
	defined   map[string]ast.PredicateSym // the program's own, by name
	all       []*Predicate                // in order of appearance
	taken     map[string]bool
	checks    map[*Predicate][]Check
	notes     []string
}

// Resolve checks the whole program against the schema, and returns the part of
// it that the request needs.
func (p *Program) Resolve(schema Schema, request Request) (*Schedule, error) {
	r := &resolver{program: p, schema: schema, bySym: map[ast.PredicateSym]*Predicate{},
		defined: map[string]ast.PredicateSym{}, taken: map[string]bool{}, checks: map[*Predicate][]Check{}}
	r.functions = maps.Clone(functions)
	for name, arity := range request.Functions {
		if _, isReducer := reducers["fn:"+name]; isReducer || r.functions["fn:"+name] != [2]int{} {
			return nil, source.Errorf("the function `%s` is built in, and cannot be registered", name).WithKind(source.Usage)
		}
		r.functions["fn:"+name] = [2]int{arity, arity}
	}
	if err := r.definitions(); err != nil {
		return nil, err
	}
	goals, err := r.goals(request)
	if err != nil {
		return nil, err
	}
	for _, sym := range request.Besides {
		goals = append(goals, wholeGoal(r.bySym[sym], sym.Arity))
	}
	if err := checkStrata(stratify(r.all)); err != nil {
		return nil, err
	}
	s := &Schedule{Goals: goals, Notes: r.notes}
	for checked := -1; checked < len(s.Checks); {
		checked, s.Strata, s.Checks = len(s.Checks), stratify(s.roots()), nil
		for pred := range s.Predicates() {
			s.Checks = append(s.Checks, r.checks[pred]...)
		}
	}
	return s, nil
}

func (r *resolver) definitions() error {
	p := r.program
	for _, d := range p.decls {
		if err := r.define(d.DeclaredAtom.Predicate, d.origin); err != nil {
			return err
		}
	}
	for _, f := range p.facts {
		if err := r.define(f.predicate, f.origin); err != nil {
			return err
		}
	}
	for _, written := range p.rules {
		if err := r.define(written.Head.Predicate, written.origin); err != nil {
			return err
		}
	}
	own := slices.Clone(r.all)
	if err := r.declarations(); err != nil {
		return err
	}
	for _, f := range p.facts {
		pred := r.bySym[f.predicate]
		if why := pred.Bounds.violation(f.row); why != "" {
			return f.origin.Errorf("this fact breaks the declaration of `%s`: %s", pred.Name, why)
		}
		if len(f.row) == 0 {
			f.row = []ast.Constant{unitTerm.Value}
		}
		pred.Facts = append(pred.Facts, f.row)
	}
	for _, written := range p.rules {
		pred := r.bySym[written.Head.Predicate]
		if err := r.flatten(written, pred); err != nil {
			return err
		}
		if pred.columns == nil {
			pred.columns = variableNames(written.Head.Args)
		}
	}
	for _, pred := range own {
		if err := r.unite(pred); err != nil {
			return err
		}
	}
	return nil
}

func (r *resolver) define(sym ast.PredicateSym, origin source.Span) error {
	if r.bySym[sym] != nil {
		return nil
	}
	if sym.IsBuiltin() {
		return origin.Errorf("`%s` cannot be defined: names that begin with a colon are built in", sym.Symbol)
	}
	if other, ok := r.defined[sym.Symbol]; ok {
		return origin.Errorf("`%s` has %s here, but %d elsewhere", sym.Symbol, source.Plural(sym.Arity, "argument"), other.Arity)
	}
	r.defined[sym.Symbol] = sym
	r.bySym[sym] = r.newPredicate(sym.Symbol, sym.Arity)
	return nil
}

// newPredicate makes a predicate. The names of helpers have a slash, which no
// written name has, and are numbered where they would repeat.
func (r *resolver) newPredicate(name string, arity int) *Predicate {
	p := &Predicate{Name: name, Arity: max(arity, 1)}
	for n := 2; strings.Contains(name, "/") && r.taken[p.Name]; n++ {
		p.Name = name + strconv.Itoa(n)
	}
	r.taken[p.Name] = true
	r.all = append(r.all, p)
	return p
}

// unite joins a predicate's rules, its facts and the stored relation of its name.
func (r *resolver) unite(p *Predicate) error {
	written := len(p.Facts)+len(p.Clauses) > 0
	table, others, err := r.table(r.defined[p.Name])
	switch {
	case err != nil:
		return err
	case table != nil:
		if p.Input = r.input(r.defined[p.Name], p.Bounds); written {
			r.notef("`%s` has the rows of %s besides those that the program gives it", p.Name, table.Where)
		}
	case !written && len(others) > 0:
		return arityError(r.declOf(p).origin, r.defined[p.Name], others[0].Where, len(others[0].Columns))
	case !written && p.reflects == nil && !r.declOf(p).generated:
		r.notef("`%s` is declared, but is empty: it has no facts, no rules and no data file", p.Name)
	}
	if p.Clauses == nil && p.Merge == nil && p.Given == nil && (p.Input == nil || p.Facts == nil) {
		return nil
	}
	args := variables("X", p.Arity)
	include := func(name string) *Predicate {
		part := r.newPredicate(p.Name+name, p.Arity)
		p.Clauses = append(p.Clauses, &Clause{Head: args, Body: []Literal{atom(part, args...)}, Origin: r.declOf(p).origin})
		return part
	}
	if p.Input != nil {
		include("/stored").Input, p.Input = p.Input, nil
	}
	if p.Facts != nil {
		include("/facts").Facts, p.Facts = p.Facts, nil
	}
	return nil
}

func (r *resolver) notef(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

// table returns the stored relation for a symbol, or else those of other arities.
func (r *resolver) table(sym ast.PredicateSym) (*Table, []Table, error) {
	tables, err := r.schema.Tables(sym.Symbol)
	for i, t := range tables {
		if sym.Arity > 0 && (t.Columns == nil || len(t.Columns) == sym.Arity) {
			return &tables[i], nil, err
		}
	}
	return nil, tables, err
}

func (r *resolver) input(sym ast.PredicateSym, bounds *Bounds) *Input {
	in := &Input{Name: sym.Symbol, Arity: sym.Arity}
	for c := range sym.Arity {
		in.Columns, in.Types = append(in.Columns, c), append(in.Types, bounds.columnType(c))
	}
	return in
}

// lookUp returns the predicate that an atom refers to.
func (r *resolver) lookUp(sym ast.PredicateSym, at func() source.Span) (*Predicate, *source.Error) {
	if p := r.bySym[sym]; p != nil {
		return p, nil
	}
	table, others, err := r.table(sym)
	own, isOwn := r.defined[sym.Symbol]
	switch {
	case err != nil:
		if known, ok := errors.AsType[*source.Error](err); ok {
			return nil, known
		}
		return nil, at().Errorf("%v", err)
	case table != nil:
		p := r.newPredicate(sym.Symbol, sym.Arity)
		p.Input, p.columns, r.bySym[sym] = r.input(sym, nil), table.Columns, p
		return p, nil
	case isOwn:
		return nil, arityError(at(), sym, "its definition", own.Arity)
	case len(others) > 0:
		return nil, arityError(at(), sym, others[0].Where, len(others[0].Columns)).
			Hintf("its columns are %s", strings.Join(others[0].Columns, ", "))
	}
	return nil, r.unknown(sym.Symbol, at())
}

func arityError(at source.Span, sym ast.PredicateSym, where string, arity int) *source.Error {
	return at.Errorf("`%s` has %s here, but %d in %s", sym.Symbol, source.Plural(sym.Arity, "argument"), arity, where)
}

func (r *resolver) unknown(name string, at source.Span) *source.Error {
	known := slices.AppendSeq(r.schema.Names(), maps.Keys(r.defined))
	return at.Errorf("unknown predicate `%s`: no rule, fact or data file defines it", name).Suggest(name, known)
}

func (r *resolver) goals(request Request) ([]Goal, error) {
	if request.Query != nil {
		goal, err := r.query(request.Query)
		return []Goal{goal}, err
	}
	var goals []Goal
	for _, sym := range request.Predicates {
		p, err := r.lookUp(sym, func() source.Span { return source.Span{} })
		if err != nil {
			return nil, err
		}
		goals = append(goals, wholeGoal(p, sym.Arity))
	}
	if request.Predicates != nil {
		return goals, nil
	}
	used := usedByOtherStrata(stratify(r.all))
	for _, p := range r.all {
		sym, isOwn := r.defined[p.Name]
		derived := slices.ContainsFunc(r.program.rules, func(w rule) bool { return w.Head.Predicate == sym && w.Premises != nil && !w.generated && !w.included })
		if isOwn && r.bySym[sym] == p && p.Given == nil && (request.All || derived && !used[p] && packageOf(p.Name) == r.main(p)) {
			goals = append(goals, wholeGoal(p, sym.Arity))
		}
	}
	if goals == nil && !request.All {
		var at source.Span
		if len(r.program.files) > 0 {
			at.File = r.program.files[0]
		}
		return nil, at.Errorf("the program derives nothing").Hintf("add a rule, or name a predicate to print with --query")
	}
	return goals, nil
}

// main returns the package whose predicates are printed unasked. In a text
// without packages, every name belongs to it.
func (r *resolver) main(p *Predicate) string {
	if len(r.program.files) == 1 {
		return packageOf(p.Name)
	}
	return r.program.main
}

func wholeGoal(p *Predicate, arity int) Goal {
	goal := Goal{Pred: p, Columns: p.columns}
	if len(goal.Columns) != arity {
		goal.Columns = nil
		for _, t := range variables("X", arity) {
			goal.Columns = append(goal.Columns, t.Var)
		}
	}
	return goal
}

func (r *resolver) query(file *source.File) (Goal, error) {
	l := &lexer{file: file}
	name := l.next()
	if name == "?" {
		name = l.next()
	}
	at := l.span()
	if _, ok := r.defined[r.program.main+"."+name]; ok {
		name = r.program.main + "." + name
	}
	if l.next() == "" {
		return r.queryName(name, at)
	}
	at.End = at.Start + len(strings.TrimRight(file.Text[at.Start:], ". \t\n"))
	if _, err := (&lexer{file: file, end: at.Start}).statement(); err != nil {
		return Goal{}, err
	}
	parsed, err := parseStatement(at, at.Text()+".")
	if err != nil {
		return Goal{}, err
	}
	if len(parsed.Clauses) != 1 || parsed.Clauses[0].Premises != nil {
		return Goal{}, at.Errorf("a query is a predicate's name or one atom, as in `r(1, Y)`")
	}
	asked := ast.NewAtom(name, parsed.Clauses[0].Head.Args...)
	var goal Goal
	var head []ast.BaseTerm
	for _, arg := range asked.Args {
		if v, ok := arg.(ast.Variable); ok && v.Symbol != "_" && !slices.Contains(goal.Columns, v.Symbol) {
			goal.Columns, head = append(goal.Columns, v.Symbol), append(head, v)
		}
	}
	if p := r.bySym[asked.Predicate]; p != nil && p.Given == nil && p.reflects == nil && len(head) == len(asked.Args) {
		goal.Pred = p
		return goal, nil
	}
	goal.Pred = r.newPredicate(name+"/query", len(head))
	written := rule{Clause: ast.NewClause(ast.NewAtom("query", head...), []ast.Term{asked}), origin: at}
	return goal, r.flatten(written, goal.Pred)
}

func (r *resolver) queryName(name string, at source.Span) (Goal, error) {
	sym, isOwn := r.defined[name]
	if !isOwn {
		tables, err := r.schema.Tables(name)
		switch {
		case err != nil:
			return Goal{}, err
		case len(tables) == 0:
			return Goal{}, r.unknown(name, at)
		case len(tables) > 1:
			return Goal{}, at.Errorf("there are several relations named `%s`", name).Hintf("give its arguments, as in `%s(X, Y)`", name)
		}
		sym = ast.PredicateSym{Symbol: name, Arity: cmp.Or(len(tables[0].Columns), 1)}
	}
	p, err := r.lookUp(sym, func() source.Span { return at })
	if err != nil {
		return Goal{}, err
	}
	if p.Given != nil || p.reflects != nil {
		return Goal{}, at.Errorf("`%s` cannot be listed: it is computed for given arguments", name).Hintf("give them in the query")
	}
	return wholeGoal(p, sym.Arity), nil
}

// variableNames returns the names of some terms, if they are distinct variables.
func variableNames(terms []ast.BaseTerm) []string {
	var names []string
	for _, t := range terms {
		v, ok := t.(ast.Variable)
		if !ok || slices.Contains(names, v.Symbol) {
			return nil
		}
		names = append(names, v.Symbol)
	}
	return names
}

func variables(prefix string, n int) []Term {
	terms := make([]Term, n)
	for i := range terms {
		terms[i].Var = prefix + strconv.Itoa(i+1)
	}
	return terms
}
