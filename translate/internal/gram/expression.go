package gram

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/translate/internal/path"
)

// maxWalks bounds the summands of an expression, which distribution multiplies.
const maxWalks = 64

// expression parses a hyperwalk expression, and checks it against the schema.
func (p *parser) expression(projecting bool) *expression {
	first := p.Peek(0)
	e := &expression{walks: p.sum(projecting)}
	if e.span = p.Since(first); p.Err() == nil {
		e.walks = path.Number(e.walks...)
		for _, walk := range e.walks {
			p.checkWalk(walk)
		}
		if err := e.checkConnected(); err != nil {
			p.Fail(err)
		}
	}
	return e
}

func (p *parser) sum(projecting bool) (walks [][]*path.Item) {
	defer p.Nest()()
	for more := true; more; more = p.Accept("+") {
		plus := p.Peek(0)
		terms := [][]*path.Item{nil}
		for p.continuesWalk(projecting) {
			var longer [][]*path.Item
			factors := p.factor(projecting)
			for _, term := range terms {
				for _, factor := range factors {
					longer = append(longer, slices.Concat(term, factor))
				}
			}
			if terms = longer; len(walks)+len(terms) > maxWalks {
				p.Fail(p.Since(plus).Errorf("the expression has more than the limit of %d walks", maxWalks).WithKind(source.Limit))
			}
		}
		if len(terms) == 1 && terms[0] == nil && walks != nil {
			p.Fail(plus.Span.Errorf("a walk expression must follow `+`").Hintf("`+` is the sum of walks; for one or more rounds write {1,}"))
		} else if len(terms) == 1 && terms[0] == nil {
			p.Expected("a walk expression such as `CITY dist CITY`")
		}
		walks = append(walks, terms...)
	}
	return walks
}

// continuesWalk tells a type's name from the keyword that ends an expression.
func (p *parser) continuesWalk(projecting bool) bool {
	t, next := p.Peek(0), p.Peek(1)
	switch {
	case !t.IsName():
		return t.Is("(") || t.Is("^")
	case projecting:
		return !t.Is("from")
	case t.Is("where"):
		return false
	case t.Is("order") && next.Is("by"):
		return p.graph.IsNode(t.Text) && p.graph.IsEdge(next.Text)
	case t.Is("keep"), t.Is("limit"):
		return p.isType(t) && next.Class != source.Number && next.Class != source.Parameter &&
			!slices.ContainsFunc([]string{"any", "all", "trail", "acyclic", "simple"}, next.Is)
	}
	return true
}

// factor returns the sequences that one element or bracket stands for.
func (p *parser) factor(projecting bool) [][]*path.Item {
	first := p.Peek(0)
	item := &path.Item{}
	switch {
	case !first.Is("("):
		item.Choices = []*path.Element{p.element()}
	case p.Peek(2).Is("|") || p.Peek(1).Is("^") && p.Peek(3).Is("|"):
		for more := p.Accept("("); more; more = p.Accept("|") {
			e := p.element()
			if item.Choices = append(item.Choices, e); !e.Edge {
				p.Fail(e.Span.Errorf("only edges can be alternatives, and %s is a node type", e.Type))
			}
		}
		p.Expect(")")
	default:
		p.Next()
		inner := p.sum(projecting)
		if p.Expect(")"); !p.bounds(item) || p.Err() != nil {
			return inner
		}
		if item.Body = inner[0]; len(inner) > 1 {
			p.Fail(p.Since(first).Errorf("a sum cannot stand under a star").Hintf("`+` joins several walks; for a choice of edges write (a | b)"))
		}
	}
	if item.Span = p.Since(first); p.Peek(0).Is("*") || p.Peek(0).Is("{") {
		p.Fail(p.Peek(0).Span.Errorf("only a bracket with a node and an edge can be repeated").Hintf("as in `(CITY dist)* CITY`"))
	}
	return [][]*path.Item{{item}}
}

func (p *parser) bounds(item *path.Item) bool {
	first := p.Peek(0)
	if p.Accept("*") {
		item.Max = -1
		return true
	}
	if !p.Accept("{") {
		return false
	}
	item.Min = p.b.ScanCount(p.Scanner)
	if item.Max = item.Min; p.Accept(",") {
		if item.Max = -1; !p.Peek(0).Is("}") {
			item.Max = p.b.ScanCount(p.Scanner)
		}
	}
	if p.Expect("}"); item.Max >= 0 && item.Max < item.Min {
		p.Fail(p.Since(first).Errorf("the upper bound is below the lower one"))
	}
	return true
}

func (p *parser) element() *path.Element {
	first := p.Peek(0)
	e := &path.Element{Backward: p.Accept("^")}
	name := p.Name("a node or edge type")
	e.Name, e.Type, e.Span = name.Text, p.typeOf(name.Text), p.Since(first)
	switch e.Edge = p.graph.IsEdge(e.Type); {
	case len(p.graph.Nodes) == 0:
		p.Fail(name.Span.Errorf("unknown type `%s`: the data folder has no graph", name.Text).
			Hintf("describe its nodes and edges in a file graph.yaml, or name another folder with --data"))
	case e.Type == "":
		p.Fail(name.Span.Errorf("unknown type `%s`", name.Text).Suggest(baseName(name.Text), p.graph.TypeNames()))
	case e.Backward && !e.Edge:
		p.Fail(e.Span.Errorf("`^` reverses an edge, and %s is a node type", e.Type))
	}
	return e
}

func (p *parser) isType(t source.Token) bool { return p.typeOf(t.Text) != "" }

// typeOf returns the type that a name is or renames, or "".
func (p *parser) typeOf(name string) string {
	for _, t := range []string{name, strings.TrimRight(name, "'"), baseName(name)} {
		if p.graph.IsNode(t) || p.graph.IsEdge(t) {
			return t
		}
	}
	return ""
}

func baseName(name string) string {
	name = strings.TrimRight(name, "'")
	if stem := strings.TrimRight(name, "0123456789"); stem != name && strings.HasSuffix(stem, "_") {
		return stem[:len(stem)-1]
	}
	return name
}

// format returns a walk expression as text.
func format(items []*path.Item) string {
	var words []string
	for _, item := range items {
		var names []string
		for _, e := range item.Choices {
			names = append(names, map[bool]string{true: "^"}[e.Backward]+e.Name)
		}
		switch body := "(" + format(item.Body) + ")"; {
		case len(names) == 1:
			words = append(words, names[0])
		case len(names) > 1:
			words = append(words, "("+strings.Join(names, " | ")+")")
		case item.Max < 0 && item.Min == 0:
			words = append(words, body+"*")
		case item.Max < 0:
			words = append(words, fmt.Sprintf("%s{%d,}", body, item.Min))
		default:
			words = append(words, fmt.Sprintf("%s{%d,%d}", body, item.Min, item.Max))
		}
	}
	return strings.Join(words, " ")
}

func (e *expression) String() string { return strings.Join(e.columns(), " + ") }

func (e *expression) columns() []string {
	var texts []string
	for _, walk := range e.walks {
		texts = append(texts, format(walk))
	}
	return texts
}

// sameShape reports whether two walk expressions differ at most in what same ignores.
func sameShape(a, b []*path.Item, same func(x, y *path.Element) bool) bool {
	return slices.EqualFunc(a, b, func(x, y *path.Item) bool {
		return x.Min == y.Min && x.Max == y.Max && slices.EqualFunc(x.Choices, y.Choices, same) && sameShape(x.Body, y.Body, same)
	})
}

func sameType(x, y *path.Element) bool { return x.Type == y.Type && x.Backward == y.Backward }
func sameName(x, y *path.Element) bool { return x.Name == y.Name && x.Backward == y.Backward }

// sharedNames returns the names of the node types in both of two walk expressions.
func sharedNames(a, b []*path.Item) (names []string) {
	others := path.Elements(b)
	for _, e := range path.Elements(a) {
		if !e.Edge && slices.ContainsFunc(others, func(o *path.Element) bool { return o.Name == e.Name }) {
			names = append(names, e.Name)
		}
	}
	return names
}

// checkConnected checks condition 2 of Definition 3.1.
func (e *expression) checkConnected() *source.Error {
	reached := []int{0}
	for i := 0; i < len(reached); i++ {
		for j, walk := range e.walks {
			if !slices.Contains(reached, j) && sharedNames(e.walks[reached[i]], walk) != nil {
				reached = append(reached, j)
			}
		}
	}
	for j, walk := range e.walks {
		if !slices.Contains(reached, j) {
			return e.span.Errorf("the expression is not connected: no shared node type links `%s` with `%s` (Definition 3.1, condition 2)", format(e.walks[0]), format(walk)).
				Hintf("the walks of a sum meet at node types of the same name; CITY and CITY_1 are different names")
		}
	}
	return nil
}
