package contexts

import (
	"slices"

	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// builtOn reports whether some terms can be evaluated from others, without the source.
func builtOn(terms, given []*term) bool {
	return !slices.ContainsFunc(terms, func(x *term) bool { return !slices.Contains(given, x) && (x.isInput() || !builtOn(x.args, given)) })
}

// follows reports whether a condition can be tested on the values of some terms.
func (c *cond) follows(given []*term) bool {
	if c.operator == "not" || c.operator == "or" || c.operator == "!=" {
		return builtOn(c.at, given) // these may need a predicate over the element itself
	}
	return builtOn(c.terms, given) && !slices.ContainsFunc(c.parts, func(part *cond) bool { return !part.follows(given) })
}

// finer returns the latest total whose groups make up those of q, or nil.
func (t *translator) finer(q *query, reducer string) *total {
	for i := len(t.totals) - 1; i >= 0 && !t.b.Literal; i-- {
		s := &t.totals[i]
		serves := s.reducer == reducer || s.reducer == "fn:sum" && reducer == "fn:float:sum"
		if serves && slices.Equal(s.inputs, q.inputs) && (reducer == "fn:count" || slices.Equal(s.measures, q.measures)) && builtOn(q.keys, s.keys) &&
			len(union(q.conds, s.conds)) == len(q.conds) &&
			!slices.ContainsFunc(q.conds, func(c *cond) bool { return !slices.Contains(s.conds, c) && !c.follows(s.keys) }) {
			return s
		}
	}
	return nil
}

// rollUp applies the composition rule, of which the pairing rule is a case.
func (t *translator) rollUp(q *query, reducer string, finer total) total {
	if slices.Equal(q.keys, finer.keys) && len(q.conds) == len(finer.conds) && reducer == finer.reducer {
		t.noteRewrite("sharing of equal queries: `%s` takes the %s of `%s`", q.span.Summary(), reducer, finer.span.Summary())
		return finer
	}
	name := "composition rule"
	if len(q.keys) > 0 && len(union(finer.keys, q.keys)) == len(finer.keys) {
		name = "pairing rule"
	}
	t.noteRewrite("%s: `%s` is answered from the %s by `%s`", name, q.span.Summary(), reducer, pairing(finer.keys))
	r := t.newRule()
	for _, x := range finer.keys {
		r.variable(x)
	}
	inner := r.names.Fresh("inner")
	r.add(finer.of(r.bind(finer.keys...), inner))
	for _, c := range q.conds {
		if !slices.Contains(finer.conds, c) {
			r.require(c)
		}
	}
	keys, outer := r.bind(q.keys...), reducer
	if reducer == "fn:count" {
		outer = "fn:sum"
	}
	sum := t.group(q, r.names, r.body(), keys, []string{outer}, target.Terms(inner))[0]
	sum.reducer = reducer
	return sum
}

// innerQuery returns the query by the first edge of q's grouping, where all the
// grouping goes through that edge. Then the large table needs no join.
func (t *translator) innerQuery(q *query, reducer string) *query {
	if t.b.Literal || len(q.keys) == 0 {
		return nil
	}
	first := q.keys[0]
	for len(first.args) > 0 && !first.args[0].isInput() {
		first = first.args[0]
	}
	by := []*term{first}
	if first.edge == nil || first.edge.query != nil || slices.Contains(q.keys, first) || !builtOn(q.keys, by) {
		return nil
	}
	// Inner sums must not round, nor overflow where the whole would not.
	if m := q.measures; (reducer == "fn:sum" || reducer == "fn:float:sum") && (m[0].edge == nil || m[0].valueType() != rules.Int || m[0].edge.values().Signed) {
		return nil
	}
	// The inner query keeps all restrictions, so it measures no more than q does.
	inner := &query{&function{inputs: q.inputs, conds: q.conds}, by, q.measures, q.span}
	if reducer == "fn:count" {
		inner.measures = nil
	}
	return inner
}
