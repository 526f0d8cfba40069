package graphlog

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	. "github.com/gramlog/gramlog/translate/internal/target"
)

// A sort is what the values in one place can be.
type sort struct {
	rules.Column
	nodes []string // the types that hold them, if they are nodes of the graph
	// open tells that some were written in the program, where any mixture goes.
	open bool
}

func sortOf(t rules.Type) sort { return sort{Column: rules.Column{Type: t}} }

func (t *translator) nodeSort(typeName string) sort {
	return sort{Column: rules.Column{Type: rules.Name}, nodes: t.graph.Stores(typeName)}
}

func (s sort) String() string {
	if s.nodes != nil {
		return "a " + strings.Join(s.nodes, " or ") + " node"
	} else if s.Where != "" {
		return s.Type.String() + " (" + s.Where + ")"
	}
	return s.Type.String()
}

func (s sort) or(other sort) sort {
	// Names of unknown types may be nodes of any.
	unknown := s.Type&rules.Name != 0 && s.nodes == nil || other.Type&rules.Name != 0 && other.nodes == nil
	return sort{
		Column: rules.Column{Type: s.Type | other.Type, Where: cmp.Or(s.Where, other.Where), Partial: s.Partial || other.Partial, Signed: s.Signed || other.Signed},
		nodes:  slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.nodes, other.nodes)))), open: s.open || other.open || unknown,
	}
}

// and returns the sort of values that have both, and whether there can be any.
func (s sort) and(other sort) (sort, bool) {
	if s.Type == 0 || other.Type == 0 || s.open || other.open {
		return s.or(other), true
	}
	both := s
	both.Type, both.Partial = s.Type&other.Type, s.Partial && other.Partial
	if s.nodes == nil || other.nodes == nil {
		both.nodes = slices.Concat(s.nodes, other.nodes)
	} else if both.nodes = slices.DeleteFunc(slices.Clone(s.nodes), func(n string) bool { return !slices.Contains(other.nodes, n) }); len(both.nodes) == 0 {
		both.Type, both.nodes = both.Type&^rules.Name, nil
	}
	return both, both.Type != 0
}

// A relation is an edge type of the graph, a plain table or a defined edge. Its
// columns are those of its two ends, then its arguments.
type relation struct {
	name, predicate string
	from, to        int // the widths of the ends
	sorts           []sort
	inGraph         bool
	columns         []string // of a plain table
}

// resolve finds the relation of an edge in a path.
func (t *translator) resolve(e *expr) *relation {
	name := e.name.Text
	if t.definitions[name] != nil {
		return t.define(e.name)
	}
	r := &relation{name: name, predicate: rules.PredicateName(name), from: 1, to: 1, sorts: make([]sort, 2), inGraph: t.graph.IsEdge(name)}
	if r.inGraph {
		for _, entry := range t.graph.Edges {
			if entry.Name == name {
				r.sorts[0], r.sorts[1] = r.sorts[0].or(t.nodeSort(entry.From)), r.sorts[1].or(t.nodeSort(entry.To))
			}
		}
		return r
	}
	found, ok := t.table(e.name, func(width int) bool { return width > 1 && (e.args == nil || width == 2+len(e.args)) })
	if !ok {
		known := slices.AppendSeq(slices.DeleteFunc(t.b.Schema.Names(), func(n string) bool { return strings.Contains(n, ":") }), maps.Keys(t.definitions))
		t.b.Fail(e.name.Span.Errorf("`%s` is no edge type, no table and no defined edge", name).Suggest(name, append(t.graph.TypeNames(), known...)))
	}
	r.predicate, r.columns = found.predicate, found.columns
	if r.columns == nil { // an empty file has any width
		r.columns = make([]string, 2+len(e.args))
	}
	wanted := []int{0, 1}
	for c := 2; c < len(r.columns); c++ {
		if e.args != nil && !e.args[c-2].isAnonymous() || slices.ContainsFunc(e.attributes, func(a test) bool { return r.column(a.attribute) == c }) {
			wanted = append(wanted, c)
		}
	}
	r.sorts = t.survey(r.predicate, len(r.columns), wanted)
	return r
}

func (r *relation) column(name source.Token) int {
	return slices.IndexFunc(r.columns, func(c string) bool { return strings.EqualFold(c, name.Text) })
}

// table finds a stored relation whose width fits.
func (t *translator) table(name source.Token, fits func(int) bool) (r relation, found bool) {
	r.predicate = rules.PredicateName(strings.SplitN(name.Text, ":", 2)...)
	tables, err := t.b.Schema.Tables(r.predicate)
	t.b.Check(err)
	for _, table := range tables {
		if r.columns = table.Columns; table.Columns == nil || fits(len(table.Columns)) {
			return r, true
		}
	}
	if tables != nil {
		t.b.Fail(name.Span.Errorf("`%s` does not fit here: it has the columns %s", name.Text, strings.Join(r.columns, ", ")).
			Hintf("an edge's first two columns are its ends, and it takes an argument for each other one; a node's type has one column"))
	}
	return r, false
}

func (t *translator) survey(table string, width int, wanted []int) []sort {
	found, err := t.b.Schema.Survey(&rules.Input{Name: table, Arity: width, Columns: wanted, Types: make([]rules.Type, len(wanted))})
	t.b.Check(err)
	sorts := make([]sort, width)
	for i, c := range wanted {
		sorts[c].Column = found[i]
	}
	return sorts
}

// constant returns the ways to write a constant where values have some sort. Among
// nodes it is a key.
func (t *translator) constant(l Literal, in sort) (values []ast.Constant) {
	if l.Type != rules.Name {
		for _, typeName := range in.nodes {
			values = append(values, t.b.ElementsByKey(typeName, l)...)
		}
	}
	if in.Type == rules.Name && values != nil && !in.open {
		return values
	}
	if l = l.As(in.Type); !in.Type.Comparable(l.Type) && !in.open && !l.Value.Equals(Missing) {
		t.b.Fail(l.Span.Errorf("%s is %s, but here stands %s", l.Span.Summary(), l.Type, in))
	}
	if other := l.As(rules.Number &^ l.Type); in.Type&rules.Number == rules.Number && other.Type != l.Type && !in.open {
		values = append(values, other.Value)
	}
	return append(values, l.Value)
}

// compare returns the ways in which a value stands in a relation to a constant.
func (t *translator) compare(left ast.BaseTerm, of sort, c test) path.Alternatives {
	l, value := c.right.constant, path.Value{Term: left, Type: of.Type, Partial: of.Partial}
	switch {
	case c.relation == "like" && l.Type == rules.Text && of.Type.Comparable(rules.Text):
		return path.Compare(value, "like", path.Value{Term: l.Value}, c.negated)
	case of.nodes != nil && (c.relation == "=" || c.relation == "!="):
		return path.Compare(value, "in", path.Value{Term: ast.List(t.constant(l, of))}, c.negated != (c.relation == "!="))
	}
	l = l.As(of.Type)
	return t.compareValues(left, of, c, l.Value, sortOf(l.Type))
}

func (t *translator) compareValues(left ast.BaseTerm, a sort, c test, right ast.BaseTerm, b sort) path.Alternatives {
	ordered := c.relation != "=" && c.relation != "!="
	switch open := a.open || b.open; {
	case c.relation == "like":
		t.b.Fail(c.span.Errorf("`like` needs a text on its left, and a pattern in quotes on its right"))
	case !open && !a.Type.Comparable(b.Type):
		t.b.Fail(c.span.Errorf("cannot compare %s with %s", a, b))
	case !open && ordered && (a.Type|b.Type)&(rules.Number|rules.Text) == 0 && a.Type|b.Type != 0:
		t.b.Fail(c.span.Errorf("`%s` needs numbers or texts, but here stands %s", c.relation, a))
	}
	if (a.Type|b.Type)&^rules.Number != 0 {
		a.Type, b.Type = 0, 0 // only numbers can be equal without being the same
	}
	return path.Compare(path.Value{Term: left, Type: a.Type, Partial: a.Partial}, c.relation, path.Value{Term: right, Type: b.Type, Partial: b.Partial}, c.negated)
}
