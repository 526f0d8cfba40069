package rules

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// functions gives the least and greatest number of arguments; -1 is any.
var functions = map[string][2]int{
	"fn:plus": {0, -1}, "fn:minus": {1, -1}, "fn:mult": {0, -1}, "fn:div": {1, -1}, "fn:sqrt": {1, 1},
	"fn:float:plus": {0, -1}, "fn:float:mult": {0, -1}, "fn:float:div": {1, -1},
	"fn:sum": {1, 1}, "fn:min": {1, 1}, "fn:max": {1, 1},
	"fn:float:sum": {1, 1}, "fn:float:min": {1, 1}, "fn:float:max": {1, 1},
	"fn:list": {0, -1}, "fn:list:append": {2, 2}, "fn:list:cons": {2, 2}, "fn:list:contains": {2, 2},
	"fn:list:get": {2, 2}, "fn:list:len": {1, 1},
	"fn:pair": {2, 2}, "fn:pair:fst": {1, 1}, "fn:pair:snd": {1, 1}, "fn:tuple": {1, -1}, "fn:some": {1, 1},
	"fn:map": {0, -1}, "fn:map:get": {2, 2}, "fn:struct": {0, -1}, "fn:struct:get": {2, 2},
	"fn:number:to_string": {1, 1}, "fn:float64:to_string": {1, 1}, "fn:name:to_string": {1, 1},
	"fn:name:root": {1, 1}, "fn:name:tip": {1, 1}, "fn:name:list": {1, 1}, "fn:name:of": {2, -1},
	"fn:string:concat": {0, -1}, "fn:string:replace": {4, 4},
}

var reducers = map[string][2]int{
	"fn:count": {0, 0}, "fn:count_distinct": {0, -1}, "fn:sum": {1, 1}, "fn:min": {1, 1}, "fn:max": {1, 1},
	"fn:float:sum": {1, 1}, "fn:float:min": {1, 1}, "fn:float:max": {1, 1}, "fn:avg": {1, 1},
	"fn:collect": {1, -1}, "fn:collect_distinct": {1, -1}, "fn:pick_any": {1, 1},
}

// A flattener turns one rule into a clause, or into a chain of clauses where
// more follows a reduction.
type flattener struct {
	*resolver
	head   *Predicate
	clause *Clause
	chain  []*Predicate // the reductions before clause, each with one clause
	fresh  int
	err    *source.Error
}

func (r *resolver) flatten(written rule, head *Predicate) error {
	f := &flattener{resolver: r, head: head, clause: &Clause{Origin: written.origin, generated: written.generated, directed: written.directed}}
	for _, premise := range written.Premises {
		f.premise(premise)
	}
	for t := written.Transform; t != nil && f.err == nil; t = t.Next {
		f.transform(t.Statements)
	}
	if slices.ContainsFunc(written.Head.Args, isApplication) {
		f.closeReduction()
	}
	for _, arg := range written.Head.Args {
		if arg == (ast.Variable{Symbol: "_"}) {
			f.fail(f.clause.at("_").Errorf("`_` cannot stand in a head, since it has no value"))
		}
	}
	f.clause.Head = orUnit(f.terms(written.Head.Args, false))
	if f.err != nil {
		return f.err
	}
	for _, p := range f.chain {
		if err := finish(p.Clauses[0], p, false); err != nil {
			return err
		}
	}
	head.Clauses = append(head.Clauses, f.clause)
	return finish(f.clause, head, len(f.chain) > 0)
}

func finish(c *Clause, head *Predicate, grouped bool) error {
	if err := checkSafety(c, head, grouped); err != nil {
		return err
	}
	removeEqualities(c)
	return nil
}

func isApplication(t ast.BaseTerm) bool {
	_, ok := t.(ast.ApplyFn)
	return ok
}

func orUnit(args []Term) []Term {
	if len(args) == 0 {
		return []Term{unitTerm}
	}
	return args
}

func (f *flattener) fail(err *source.Error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *flattener) add(l Literal) { f.clause.Body = append(f.clause.Body, l) }

func (f *flattener) premise(premise ast.Term) {
	switch p := premise.(type) {
	case ast.Eq:
		f.add(Literal{Op: Equal, Args: f.terms([]ast.BaseTerm{p.Left, p.Right}, false)})
	case ast.Ineq:
		f.add(Literal{Op: Equal, Negated: true, Args: f.terms([]ast.BaseTerm{p.Left, p.Right}, false)})
	default:
		a, _ := atomOf(premise)
		l := Literal{Negated: isNegated(premise), Name: a.Predicate.Symbol}
		l.Args = f.terms(a.Args, l.Negated)
		if a.Predicate.IsBuiltin() {
			f.builtin(l)
		} else {
			f.atom(l)
		}
	}
}

func (f *flattener) builtin(l Literal) {
	mode, ok := builtins[l.Name]
	if !ok {
		f.fail(f.clause.at(l.Name).Errorf("unknown built-in predicate `%s`", l.Name).Suggest(l.Name, slices.Collect(maps.Keys(builtins))))
	}
	if f.checkArity(l.Name, len(l.Args), [2]int{len(mode), len(mode)}); f.err == nil {
		l.Op = Builtin
		f.add(l)
	}
}

func (f *flattener) atom(l Literal) {
	p, err := f.lookUp(ast.PredicateSym{Symbol: l.Name, Arity: len(l.Args)}, func() source.Span { return f.clause.atLiteral(l) })
	switch {
	case err != nil:
		f.fail(err)
	case p.private && packageOf(p.Name) != packageOf(f.head.Name):
		f.fail(f.clause.atLiteral(l).Errorf("`%s` is private to its package", p.Name))
	case p.reflects != nil:
		f.add(Literal{Op: Builtin, Negated: l.Negated, Name: ":match_prefix", Args: []Term{l.Args[0], {Value: *p.reflects}}})
	default:
		l.Pred, l.Args = p, orUnit(l.Args)
		f.add(l)
	}
}

func (f *flattener) terms(written []ast.BaseTerm, negated bool) []Term {
	var terms []Term
	for _, term := range written {
		switch t := term.(type) {
		case ast.Constant:
			terms = append(terms, Term{Value: t})
		case ast.Variable:
			if t.Symbol == "_" && !negated {
				terms = append(terms, f.newVariable())
			} else {
				terms = append(terms, Term{Var: t.Symbol})
			}
		case ast.ApplyFn:
			result := f.newVariable()
			f.add(f.application(result, t, f.functions))
			terms = append(terms, result)
		}
	}
	return terms
}

func (f *flattener) newVariable() Term {
	f.fresh++
	return Term{Var: "_" + strconv.Itoa(f.fresh)}
}

func (f *flattener) application(result Term, call ast.ApplyFn, known map[string][2]int) Literal {
	name := call.Function.Symbol
	arity, ok := known[name]
	_, isReducer := reducers[name]
	switch {
	case ok:
		f.checkArity(name, len(call.Args), arity)
	case isReducer:
		f.fail(f.clause.at(name).Errorf("the reducer `%s` needs groups", name).
			Hintf("write `|> do fn:group_by(…), let N = %s(…)`", name))
	default:
		names := slices.AppendSeq(slices.Collect(maps.Keys(f.functions)), maps.Keys(reducers))
		f.fail(f.clause.at(name).Errorf("unknown function `%s`", name).Suggest(name, names))
	}
	if (name == "fn:map" || name == "fn:struct") && len(call.Args)%2 != 0 {
		f.fail(f.clause.at(name).Errorf("`%s` takes keys and values in pairs", name))
	}
	return Literal{Op: Apply, Name: name, Args: append([]Term{result}, f.terms(call.Args, false)...)}
}

func (f *flattener) checkArity(name string, given int, arity [2]int) {
	if given < arity[0] || arity[1] >= 0 && given > arity[1] {
		wanted := source.Plural(arity[0], "argument")
		if arity[1] < 0 {
			wanted = "at least " + wanted
		}
		f.fail(f.clause.at(name).Errorf("`%s` takes %s, not %d", name, wanted, given))
	}
}

func (f *flattener) transform(statements []ast.TransformStmt) {
	f.closeReduction()
	var later []ast.TransformStmt
	if first := statements[0]; first.Var == nil {
		f.group(first.Fn)
		for _, s := range statements[1:] {
			if _, ok := reducers[s.Fn.Function.Symbol]; !ok {
				later = append(later, s)
				continue
			}
			f.clause.Reducers = append(f.clause.Reducers, f.application(f.define(*s.Var), s.Fn, reducers))
		}
		if len(f.clause.Reducers) == 0 {
			// Grouping alone still hides all but the keys.
			f.clause.Reducers = []Literal{{Op: Apply, Name: "fn:pick_any", Args: []Term{f.newVariable(), unitTerm}}}
		}
		statements = later
	}
	for _, s := range statements {
		f.closeReduction()
		f.add(f.application(f.define(*s.Var), s.Fn, f.functions))
	}
}

func (f *flattener) group(call ast.ApplyFn) {
	if name := call.Function.Symbol; name != "fn:group_by" {
		f.fail(f.clause.at(name).Errorf("`do` takes `fn:group_by`, not `%s`", name))
	}
	if f.head.Given != nil {
		f.fail(f.clause.at("do").Errorf("the deferred predicate `%s` cannot group", f.head.Name).
			Hintf("reduce in a predicate of its own, and use that here"))
	}
	for _, arg := range call.Args {
		v, ok := arg.(ast.Variable)
		if key := (Term{Var: v.Symbol}); ok && key != anyValue && !slices.Contains(f.clause.Keys, key) {
			f.clause.Keys = append(f.clause.Keys, key)
		} else {
			f.fail(f.clause.at("fn:group_by").Errorf("the arguments of `fn:group_by` must be distinct variables"))
		}
	}
}

// define returns the variable of a let, which must be new.
func (f *flattener) define(v ast.Variable) Term {
	if v.Symbol == "_" {
		return f.newVariable()
	}
	bound := map[string]bool{}
	Evaluable(slices.Concat(f.clause.Body, f.clause.Reducers), bound)
	if bound[v.Symbol] {
		f.fail(f.clause.at("let", v.Symbol).Errorf("`%s` has a value already", v.Symbol).Hintf("give the result another name"))
	}
	return Term{Var: v.Symbol}
}

// closeReduction makes a reduction a predicate of its own, so that more can be
// computed from its rows.
func (f *flattener) closeReduction() {
	c := f.clause
	if len(c.Reducers) == 0 {
		return
	}
	c.Head = slices.Clone(c.Keys)
	for _, l := range c.Reducers {
		c.Head = append(c.Head, l.Args[0])
	}
	groups := f.newPredicate(f.head.Name+"/groups", len(c.Head))
	groups.Clauses = []*Clause{c}
	f.chain = append(f.chain, groups)
	f.clause = &Clause{Body: []Literal{atom(groups, slices.Clone(c.Head)...)}, Origin: c.Origin, generated: c.generated, directed: c.directed}
}

// checkSafety checks that every variable gets a value. If grouped, the clause
// continues a reduction.
func checkSafety(c *Clause, head *Predicate, grouped bool) error {
	bound := map[string]bool{}
	for i, given := range head.Given {
		if given {
			bound[c.Head[i].Var] = true
		}
	}
	Evaluable(c.Body, bound)
	var needed []Term
	for _, l := range c.Body {
		for i, t := range l.Args {
			if l.Needs(i) || l.Op == Equal {
				needed = append(needed, t)
			}
		}
	}
	visible := bound
	if len(c.Reducers) > 0 {
		needed, visible = append(needed, c.Keys...), map[string]bool{}
		for _, t := range c.Keys {
			visible[t.Var] = true
		}
		for _, l := range c.Reducers {
			needed, visible[l.Args[0].Var] = append(needed, l.Args[1:]...), true
		}
	}
	// A named variable explains the fault better than one made up for a function's result.
	slices.SortStableFunc(needed, func(a, b Term) int { return strings.Count(a.Var, "_") - strings.Count(b.Var, "_") })
	if err := unbound(c, needed, bound, grouped); err != nil {
		return err
	}
	return unbound(c, c.Head, visible, grouped || len(c.Reducers) > 0)
}

func unbound(c *Clause, terms []Term, bound map[string]bool, grouped bool) error {
	for _, t := range terms {
		switch {
		case t.Var == "" || bound[t.Var]:
		case t.Var[0] == '_':
			return c.at("_").Errorf("`_` stands where a value is needed")
		case grouped:
			return c.at(t.Var).Errorf("`%s` has no value after the grouping", t.Var).
				Hintf("add it to `fn:group_by`, or reduce it")
		default:
			err := c.at(t.Var).Errorf("the variable `%s` is not bound", t.Var).
				Hintf("it must stand in an atom that is not negated, or be set with `=`")
			for _, l := range c.Body {
				if i := slices.Index(l.Args, t); i >= 0 && l.Op == Atom && l.Pred.Given != nil && l.Pred.Given[i] {
					err = err.Hintf("`%s` is deferred, and its argument %d must be given", l.Pred.Name, i+1)
				}
			}
			return err
		}
	}
	return nil
}

// removeEqualities substitutes variables that an equality defines.
func removeEqualities(c *Clause) {
	for i := 0; i < len(c.Body); i++ {
		l := c.Body[i]
		if l.Op != Equal || l.Negated {
			continue
		}
		old, by := l.Args[0], l.Args[1]
		if old.Var == "" || strings.HasPrefix(by.Var, "_") {
			old, by = by, old
		}
		if old.Var == "" {
			continue
		}
		c.Body = slices.Delete(c.Body, i, i+1)
		i--
		c.eachTerm(func(t *Term) {
			if t.Var == old.Var {
				*t = by
			}
		})
	}
}
