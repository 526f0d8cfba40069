package sql

import (
	"fmt"
	"strings"

	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// part returns a value as it stands in a list or a pair.
func (d *Dialect) part(v value) string {
	text := d.to(v, Tagged)
	if v.sort.Kinds&(static.Text|static.Composite) == 0 {
		return text
	}
	return "replace(replace(" + text + ", ';', ';s'), ',', ';c')"
}

// fromPart is the inverse of part.
func (d *Dialect) fromPart(text string, s static.Sort) value {
	if s.Kinds&(static.Text|static.Composite) != 0 {
		text = "replace(replace(" + text + ", ';c', ','), ';s', ';')"
	}
	// Other values may reach the cast before the test of what they were taken from.
	return newValue(d.to(newValue(text, static.Sort{Kinds: ^static.Kinds(0)}), FormOf(s)), s)
}

func (d *Dialect) listOf(elements []value) string {
	parts := []string{"'['"}
	for _, e := range elements {
		parts = append(parts, d.part(e), "','")
	}
	return concat(parts...)
}

// tuple nests pairs to the right. A single value stands for itself.
func (d *Dialect) tuple(values []value) value {
	if len(values) == 1 {
		return values[0]
	}
	rest := d.tuple(values[1:])
	pair := newValue(concat("'('", d.part(values[0]), "','", d.part(rest)), static.Result("fn:pair", values[0].known, rest.known))
	pair.fields = values
	return pair
}

// body returns a list or a pair without its tag.
func (d *Dialect) body(v value) string { return "substr(" + d.to(v, Tagged) + ", 2)" }

// nth returns a part of a list or a pair, counted from 1.
func (d *Dialect) nth(v value, n string, s static.Sort) value {
	return d.fromPart(d.use(d.field, "take list-valued results apart", d.body(v), n), s)
}

func (d *Dialect) length(v value) string {
	text := d.to(v, Tagged)
	return d.cast("length("+text+") - length(replace("+text+", ',', ''))", Integer)
}

func (d *Dialect) contains(whole, element value) string {
	if whole.parts == nil {
		return fmt.Sprintf(d.position, concat("','", d.body(whole)), concat("','", d.part(element), "','")) + " > 0"
	}
	var ways, constants []string
	for _, part := range whole.parts {
		if part.constant != nil && part.form() == element.form() {
			constants = append(constants, part.sql)
		} else {
			ways = append(ways, d.same(element, part))
		}
	}
	if constants != nil {
		ways = append(ways, element.sql+" IN ("+list(constants)+")")
	}
	return or(ways...)
}

// listFunction is function for those on lists and pairs.
func (r *rule) listFunction(name string, args []value, result static.Sort) (o outcome, known bool) {
	needs := func(v value, kind static.Kinds) { o.fault = or(o.fault, v.is(^kind)) }
	switch name {
	case "fn:list":
		o.sql = r.listOf(args)
	case "fn:pair", "fn:tuple", "fn:some":
		o.sql = r.to(r.tuple(args), FormOf(result))
	case "fn:list:cons":
		needs(args[1], static.List)
		o.sql = concat("'['", r.part(args[0]), "','", r.body(args[1]))
	case "fn:list:append":
		needs(args[0], static.List)
		o.sql = concat(r.to(args[0], Tagged), r.part(args[1]), "','")
	case "fn:list:len":
		needs(args[0], static.List)
		o.sql = r.length(args[0])
	case "fn:list:contains":
		needs(args[0], static.List)
		o.sql = "CASE WHEN " + r.contains(args[0], args[1]) + " THEN '/true' ELSE '/false' END"
	case "fn:list:get":
		needs(args[0], static.List)
		needs(args[1], static.Int)
		i := r.to(args[1], Integer)
		o.fault, o.sql = or(o.fault, i+" < 0", i+" >= "+r.length(args[0])), r.nth(args[0], i+" + 1", result).sql
	case "fn:pair:fst", "fn:pair:snd":
		needs(args[0], static.Pair)
		o.sql = r.nth(args[0], map[string]string{"fn:pair:fst": "1", "fn:pair:snd": "2"}[name], result).sql
	case "fn:min", "fn:max":
		return r.extreme(args[0], name == "fn:max", result), true
	default:
		return o, false
	}
	return o, true
}

// extreme takes the least or greatest element of a list that is written out.
func (r *rule) extreme(of value, greatest bool, result static.Sort) (o outcome) {
	if of.parts == nil {
		refuse("SQL reduces a list only where its elements are written out, and this one is list-valued")
	}
	var candidates []string
	f, allMissing := FormOf(result), always
	for _, part := range of.parts {
		candidates, allMissing = append(candidates, r.typed(part, f)), and(allMissing, part.is(static.Missing))
	}
	if o.fault, o.sql = allMissing, candidates[0]; len(candidates) > 1 && (result.Kinds == static.Int || result.Kinds == static.Float) {
		o.sql = call(map[bool]string{true: r.greatest, false: r.least}[greatest], candidates...)
		return o
	}
	r.requireOrder(newValue("", result))
	for _, next := range candidates[1:] {
		o.sql = r.bounded("CASE WHEN " + r.before(newValue(next, result), newValue(o.sql, result), greatest) + " THEN " + next + " ELSE " + o.sql + " END")
	}
	return o
}

// takeApart adds a built-in predicate that binds the parts of a value, and reports whether it is one.
func (r *rule) takeApart(l rules.Literal) (condition string, known bool) {
	if l.Name == ":list:member" {
		return r.member(l), true
	} else if l.Name != ":match_cons" && l.Name != ":match_pair" {
		return "", false
	}
	whole := r.term(l.Args[0])
	text, part := r.to(whole, Tagged), whole.known.Part()
	first, second := r.nth(whole, "1", part), r.nth(whole, "2", part)
	if condition = whole.test(static.Pair); l.Name == ":match_cons" {
		condition = and(whole.test(static.List), text+" <> '['")
		second = newValue(concat("'['", call("substr", text, fmt.Sprintf(r.position, text, "','")+" + 1")), static.Sort{Kinds: static.List, Inner: whole.known.Inner})
	}
	first.fails, second.fails = whole.fails, whole.fails
	return and(condition, r.match(l.Args[1], first), r.match(l.Args[2], second)), true
}

func (r *rule) member(l rules.Literal) string {
	element, whole := l.Args[0], r.term(l.Args[1])
	isList, part := whole.test(static.List), whole.known.Part()
	if element.Var == "_" {
		return and(isList, r.to(whole, Tagged)+" <> '['")
	} else if r.isBound(element) {
		return and(isList, r.contains(whole, r.term(element)))
	}
	alias := r.alias("member")
	var constants []string
	for _, e := range whole.parts {
		if e.constant != nil {
			constants = append(constants, "SELECT "+r.typed(e, FormOf(part))+" AS v")
		}
	}
	if constants != nil && len(constants) == len(whole.parts) {
		r.from = append(r.from, "("+strings.Join(constants, " UNION ")+") AS "+alias)
		return r.match(element, newValue(alias+".v", part))
	}
	r.from = append(r.from, r.use(r.elements, "take list-valued results apart", r.body(whole), alias))
	return and(isList, alias+".v <> ''", r.match(element, r.fromPart(alias+".v", part)))
}
