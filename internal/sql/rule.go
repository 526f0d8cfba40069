package sql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// A rule is a clause on its way to a query.
type rule struct {
	*Writer
	query
	clause  *rules.Clause
	vars    static.Variables
	uses    map[string]int
	bound   map[string]value
	aliases int

	// lenient lets a binding pass the premises that need the result of a failed function.
	lenient bool
	failure string // the condition under which the last function or test fails
}

// newRule writes the body of a clause. Some atoms, by their positions, read other tables than
// their predicates'. It returns nil if the body can never hold.
func (w *Writer) newRule(c *rules.Clause, reading map[int]Table, lenient bool) *rule {
	vars, canHold := w.Variables(c)
	if !canHold {
		return nil
	}
	r := &rule{Writer: w, clause: c, vars: vars, uses: c.Uses(), bound: map[string]value{}, lenient: lenient}
	joined := r.joinedAtoms(reading)
	for i, l := range c.Body {
		if t, isOther := reading[i]; joined[i] {
			if !isOther {
				t = w.Tables[l.Pred]
			}
			from, where := r.atom(l, t, true)
			r.from, r.where = append(r.from, from), append(r.where, where...)
		}
	}
	for i, l := range c.Body {
		if l.Generates() && !joined[i] {
			r.where = append(r.where, r.exists(l))
		}
	}
	for _, l := range static.Ordered(c.Body) {
		if !l.Generates() {
			r.premise(l)
		}
	}
	return r
}

// joinedAtoms leaves out of the join the atoms that would only multiply its rows.
func (r *rule) joinedAtoms(reading map[int]Table) []bool {
	joined, places := make([]bool, len(r.clause.Body)), map[string]int{}
	for i, l := range r.clause.Body {
		joined[i] = l.Generates()
		for j, t := range l.Args {
			if joined[i] && slices.Index(l.Args, t) == j {
				places[t.Var]++
			}
		}
	}
	for i, l := range r.clause.Body {
		_, isOther := reading[i]
		isIdle := func(t rules.Term) bool { return t.Var != "" && r.uses[t.Var] == 1 }
		needed := func(t rules.Term) bool { return t.Var != "" && !isIdle(t) && places[t.Var] == 1 }
		if joined[i] && !isOther && r.clause.Reducers == nil && slices.ContainsFunc(l.Args, isIdle) && !slices.ContainsFunc(l.Args, needed) {
			joined[i] = false
			for j, t := range l.Args {
				if slices.Index(l.Args, t) == j {
					places[t.Var]--
				}
			}
		}
	}
	return joined
}

func (r *rule) alias(name string) string {
	r.aliases++
	return rules.PredicateName(name)[:1] + strconv.Itoa(r.aliases)
}

// atom returns a table with its alias, and the conditions on its columns.
func (r *rule) atom(l rules.Literal, t Table, binds bool) (from string, where []string) {
	alias := r.alias(l.Pred.Name)
	if t.tag != 0 {
		where = append(where, fmt.Sprintf("%s.%s = %d", alias, r.quote(tagColumn), t.tag))
	}
	for c, term := range l.Args {
		if column := newValue(alias+"."+t.Columns[c], r.Sorts[l.Pred][c]); binds {
			where = append(where, r.match(term, column))
		} else if r.isBound(term) {
			where = append(where, r.same(column, r.term(term)))
		}
	}
	return t.Name + " AS " + alias, where
}

func (r *rule) exists(l rules.Literal) string {
	from, where := r.atom(l, r.Tables[l.Pred], false)
	if r.Sorts[l.Pred][0].Kinds == 0 || slices.Contains(where, never) {
		return never
	}
	return "EXISTS (" + strings.ReplaceAll(query{columns: []string{"1"}, from: []string{from}, where: where}.String(), "\n", "\n    ") + ")"
}

func (r *rule) isBound(t rules.Term) bool {
	_, bound := r.bound[t.Var]
	return bound || t.Var == ""
}

func (r *rule) term(t rules.Term) value {
	if t.Var == "" {
		return r.constant(t.Value)
	}
	return r.bound[t.Var]
}

func (r *rule) terms(terms []rules.Term) (values []value) {
	for _, t := range terms {
		values = append(values, r.term(t))
	}
	return values
}

// match binds a variable to a value, or returns the condition that the term has it.
func (r *rule) match(t rules.Term, v value) string {
	condition := always
	if r.isBound(t) {
		// A form of its own is the cheaper one to go on with.
		if condition = r.same(v, r.term(t)); t.Var == "" || v.form() == Tagged || r.term(t).form() != Tagged || v.fails != "" {
			return condition
		}
	}
	if known, ok := r.vars[t.Var]; ok {
		v.known = known
		r.bound[t.Var] = v
	}
	return condition
}

// failed returns the condition that one of some terms comes from a function that failed.
func (r *rule) failed(terms []rules.Term) string {
	condition := never
	for _, t := range terms {
		condition = or(condition, r.bound[t.Var].fails)
	}
	return condition
}

func (r *rule) premise(l rules.Literal) {
	excused, condition := r.failed(l.Args), ""
	switch r.failure = never; {
	case l.Op == rules.Atom:
		if condition = r.exists(l); condition != never {
			condition = "NOT " + condition
		} else {
			condition = always
		}
	case l.Op == rules.Equal && l.Negated:
		condition = r.different(r.term(l.Args[0]), r.term(l.Args[1]))
	case l.Op == rules.Equal:
		condition = r.same(r.term(l.Args[0]), r.term(l.Args[1]))
	case l.Op == rules.Apply:
		condition = r.apply(l)
	default:
		condition = r.builtin(l)
	}
	if r.lenient {
		condition = or(excused, r.failure, condition)
	}
	r.where = append(r.where, r.bounded(condition))
}

func (r *rule) apply(l rules.Literal) string {
	isIdle := l.Args[0].Var != "" && r.uses[l.Args[0].Var] == 1
	if isIdle && l.Name == "fn:name:of" {
		return always
	}
	args := r.terms(l.Args[1:])
	var sorts []static.Sort
	for _, v := range args {
		sorts = append(sorts, v.known)
	}
	v := newValue("", static.Result(l.Name, sorts...))
	o := r.function(l.Name, args, v.sort)
	safe := r.guard(l, o)
	if v.sql = r.bounded(r.when(safe, o.sql, v.form())); l.Name == "fn:list" {
		v.parts, v.fields = args, args
	} else if v.sort.Kinds == static.Pair && len(args) > 1 {
		v.fields = args
	}
	if fails := or(r.failed(l.Args[1:]), r.failure); r.lenient && fails != never {
		v.fails = fails
	}
	if isIdle || r.Careful {
		return and(safe, r.match(l.Args[0], v))
	}
	return r.match(l.Args[0], v)
}

func (r *rule) builtin(l rules.Literal) string {
	condition, takesApart := r.takeApart(l)
	safe := always
	if !takesApart {
		o := r.test(l.Name, r.terms(l.Args))
		condition, safe = o.sql, r.guard(l, o)
	}
	if l.Negated {
		condition = "NOT " + coalesce(condition, never)
	}
	if safe == always {
		return condition
	} else if r.failure == always && !r.Careful {
		return safe // which raises its error, and cannot be simplified away
	}
	return "CASE WHEN " + safe + " THEN " + condition + " ELSE FALSE END"
}

// guard returns the condition under which an outcome may be evaluated. Unless the writer is
// careful, it raises an error where it would be false.
func (r *rule) guard(l rules.Literal, o outcome) string {
	r.failure = or(o.fault, o.raised)
	if r.Careful {
		return not(r.failure)
	} else if or(o.fault) == never {
		return always
	}
	r.Raises++
	return fmt.Sprintf(r.check, o.fault, r.Literal(fmt.Sprintf("%s: %s has no result for these values", r.clause.Origin, l.Name)))
}

// bounded stops functions of functions, each of which may repeat its arguments.
func (r *rule) bounded(expression string) string {
	if len(expression) > 1<<20 {
		refuse("the functions of this rule are nested too deeply for SQL; split it into several")
	}
	return expression
}

// Rule returns the query for the rows that a clause gives a predicate, or "" if there can be none.
// Unless distinct, they may repeat.
func (w *Writer) Rule(p *rules.Predicate, c *rules.Clause, reading map[int]Table, distinct bool) string {
	return w.padded(p, c, reading, distinct, func(row []string) []string { return row })
}

// padded is Rule for a table that has more columns than the predicate.
func (w *Writer) padded(p *rules.Predicate, c *rules.Clause, reading map[int]Table, distinct bool, pad func([]string) []string) string {
	defer locate(c.Origin)
	r := w.newRule(c, reading, false)
	if r == nil && !static.HasRowForNone(c) {
		return ""
	} else if r == nil {
		r = w.zeros(c)
	} else if c.Reducers != nil {
		r.reduce()
		distinct = distinct && slices.ContainsFunc(c.Keys, func(key rules.Term) bool { return !slices.Contains(c.Head, key) })
	}
	var row []string
	for i, t := range c.Head {
		row = append(row, r.typed(r.term(t), FormOf(w.Sorts[p][i])))
	}
	r.columns, r.distinct = pad(row), distinct
	return r.String()
}

// A Witness is a query for the arguments with which a premise or a reducer fails.
type Witness struct {
	Literal rules.Literal
	Query   string
	Forms   []Form
}

// Witnesses returns those of a clause, for a careful writer.
func (w *Writer) Witnesses(c *rules.Clause) (witnesses []Witness) {
	defer locate(c.Origin)
	for i, l := range slices.Concat(c.Body, c.Reducers) {
		args := l.Args
		if l.Op == rules.Apply {
			args = args[1:]
		} else if l.Op != rules.Builtin || slices.Contains([]string{":list:member", ":match_cons", ":match_pair"}, l.Name) {
			continue
		}
		rest := c.Body
		if i < len(c.Body) {
			rest = rules.Evaluable(slices.Delete(slices.Clone(rest), i, i+1), map[string]bool{})
		}
		r := w.newRule(&rules.Clause{Head: args, Body: rest, Origin: c.Origin}, nil, true)
		if r == nil || len(args) == 0 || l.Name == "fn:name:of" {
			continue
		}
		where, found := append(slices.Clip(r.where), not(r.failed(args))), Witness{Literal: l}
		for _, v := range r.terms(args) {
			r.columns, found.Forms = append(r.columns, r.typed(v, v.form())), append(found.Forms, v.form())
		}
		if r.failure = never; i < len(c.Body) {
			r.premise(l)
		} else {
			r.argument(l)
		}
		if r.where = append(where, r.failure); r.failure != never {
			found.Query = r.String() + "\nLIMIT 1"
			witnesses = append(witnesses, found)
		}
	}
	return witnesses
}
