package graphlog

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// A queryGraph is a definition or, without a head, a query.
type queryGraph struct {
	span      source.Span
	head      *head
	nodes     []*node
	edges     []*edge
	tests     []test
	variables []string // the named ones, as they first appear
}

// A head is the distinguished edge.
type head struct {
	name     source.Token
	from, to *node
	args     []term
}

type node struct {
	span       source.Span
	terms      []term
	class      source.Token // if it is a name
	attributes []test
}

type edge struct {
	span     source.Span // of its label
	from, to *node
	crossed  bool
	path     *expr
	summary  *summary
}

type summary struct {
	span          source.Span
	best, measure string // min or max; sum, count, min or max
	of, result    term
}

// A term is a variable or a constant. Each _ has a name of its own, which begins with _.
type term struct {
	span      source.Span
	variable  string
	constant  target.Literal
	aggregate source.Token // in a head, if it is a name
}

func (x term) isAnonymous() bool { return strings.HasPrefix(x.variable, "_") }

// A test compares a term, or an attribute, with a term. The relation of `attribute: term` is ":".
type test struct {
	span        source.Span
	attribute   source.Token
	left, right term
	relation    string
	negated     bool
}

// An expr is a path expression.
type expr struct {
	span     source.Span
	operator byte // one of / | ^ =, * for any repetition, or 0 for an edge
	parts    []*expr
	min, max int // max is -1 for no bound

	name       source.Token
	args       []term
	attributes []test
	relation   *relation // once the name is resolved
}

type parser struct {
	*source.Scanner
	b         *target.Builder
	graph     *queryGraph
	anonymous int
}

func parse(b *target.Builder, file *source.File) (graphs []*queryGraph) {
	p := &parser{Scanner: source.NewScanner(file), b: b}
	for p.Peek(0).Class != source.End {
		first := p.Peek(0)
		if first.Is("import") && p.Peek(1).Class == source.String {
			p.Next()
			if imported := b.ReadImport(p.Next()); imported != nil {
				graphs = append(graphs, parse(b, imported)...)
			}
			_ = p.Accept(";") || p.Accept(".")
			continue
		}
		p.graph = &queryGraph{}
		if p.Accept("?", "-") || p.head() {
			for more := true; more; more = p.Accept(",") {
				p.item()
			}
		}
		if p.graph.span = p.Since(first); p.Peek(0).Class != source.End {
			p.Expect(".")
		}
		graphs = append(graphs, p.graph)
	}
	b.Check(p.Err())
	return graphs
}

var aggregates = []string{"count", "count_distinct", "sum", "min", "max", "avg"}

// head reads a distinguished edge, and reports whether a body follows.
func (p *parser) head() bool {
	h := &head{from: p.node()}
	p.arrow("-[")
	if h.name = p.Name("the name of the new edge"); p.Accept("(") {
		for more := true; more; more = p.Accept(",") {
			var aggregate source.Token
			if p.Peek(1).Is("(") && !slices.ContainsFunc(aggregates, p.Peek(0).Is) {
				p.Fail(p.Peek(0).Span.Errorf("unknown aggregate `%s`", p.Peek(0).Text).Suggest(p.Peek(0).Text, aggregates))
			} else if p.Peek(1).Is("(") {
				aggregate = p.Next()
				p.Next()
			}
			x := term{constant: target.Literal{Value: ast.Number(0)}}
			if !aggregate.Is("count") || !p.Peek(0).Is(")") {
				x = p.term()
			}
			if x.aggregate = aggregate; aggregate.IsName() {
				p.Expect(")")
			}
			h.args = append(h.args, x)
		}
		p.Expect(")")
	}
	if !p.Peek(0).Is("]") {
		p.Fail(p.Peek(0).Span.Errorf("a new edge is only a name with arguments").Hintf("a query begins with `?-`"))
	}
	p.arrow("]->")
	h.to, p.graph.head = p.node(), h
	for _, n := range []*node{h.from, h.to} {
		if n.class.IsName() || n.attributes != nil {
			p.graph.nodes = append(p.graph.nodes, n)
		}
	}
	return p.Accept(":", "-")
}

func (p *parser) arrow(text string) {
	if !p.Accept(strings.Split(text, "")...) {
		p.Expected("`" + text + "`")
	}
}

func (p *parser) item() {
	if first := p.Peek(0); !first.Is("(") {
		c := test{negated: p.Accept("not"), left: p.term()}
		c.relation, c.right = p.relation(), p.term()
		c.span = p.Since(first)
		p.graph.tests = append(p.graph.tests, c)
		return
	}
	for at := p.node(); ; {
		p.graph.nodes = append(p.graph.nodes, at)
		backward := p.Accept("<")
		if !backward && !p.Peek(0).Is("-") {
			return
		}
		p.arrow("-[")
		e := p.label()
		p.arrow(map[bool]string{true: "]-", false: "]->"}[backward])
		next := p.node()
		if e.from, e.to = at, next; backward {
			e.from, e.to = next, at
		}
		at, p.graph.edges = next, append(p.graph.edges, e)
	}
}

var relations = map[string]string{"=": "=", "==": "=", "!=": "!=", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">=", "like": "like"}

func (p *parser) relation() string {
	next := p.Peek(0)
	relation := relations[strings.ToLower(next.Text)]
	if relation == "" || !next.Is(next.Text) {
		p.Expected("a comparison (= != < <= > >= like)")
	}
	p.Next()
	return relation
}

func (p *parser) term() term {
	first := p.Peek(0)
	if constant, ok := p.b.ScanLiteral(p.Scanner); ok {
		return term{span: constant.Span, constant: constant}
	}
	x := term{span: first.Span, variable: first.Text}
	switch name, err := ast.Name(first.Text); {
	case first.Class == source.Quoted && err == nil:
		x.variable, x.constant = "", target.Literal{Value: name, Type: rules.Name, Span: first.Span}
	case first.Is("_"):
		x = p.unnamed(first.Span)
	case first.Class != source.Word:
		p.Expected("a variable or a constant")
	case !unicode.IsUpper([]rune(first.Text)[0]):
		p.Fail(first.Span.Errorf("`%s` is neither a variable nor a constant", first.Text).Hintf("a variable begins with a capital letter, and a text stands in quotes"))
	case !slices.Contains(p.graph.variables, x.variable):
		p.graph.variables = append(p.graph.variables, x.variable)
	}
	p.Next()
	return x
}

func (p *parser) unnamed(at source.Span) term {
	p.anonymous++
	return term{span: at, variable: "_" + strconv.Itoa(p.anonymous)}
}

func (p *parser) terms() (terms []term) {
	for more := true; more; more = p.Accept(",") {
		terms = append(terms, p.term())
	}
	return terms
}

func (p *parser) node() *node {
	first, n := p.Peek(0), &node{}
	if p.Expect("("); p.Peek(0).Is(":") || p.Peek(0).Is(")") || p.Peek(0).Is("{") {
		n.terms = []term{p.unnamed(first.Span)}
	} else {
		n.terms = p.terms()
	}
	if p.Accept(":") {
		n.class = p.Name("a node type")
	}
	n.attributes = p.attributes()
	p.Expect(")")
	if n.span = p.Since(first); len(n.terms) > 1 && (n.class.IsName() || n.attributes != nil) {
		p.Fail(n.span.Errorf("a tuple has no type and no attributes"))
	}
	return n
}

func (p *parser) attributes() (tests []test) {
	if !p.Peek(0).Is("{") || !p.Peek(1).IsName() {
		return nil
	}
	p.Next()
	for more := true; more; more = p.Accept(",") {
		c := test{attribute: p.Name("an attribute"), relation: ":"}
		if !p.Accept(":") {
			c.relation = p.relation()
		}
		c.right = p.term()
		if c.span = p.Since(c.attribute); c.relation != ":" && c.right.variable != "" {
			p.Fail(c.right.span.Errorf("only a constant can stand here").Hintf("name the value, as in {%s: V}, and compare V", c.attribute.Text))
		}
		tests = append(tests, c)
	}
	p.Expect("}")
	return tests
}

func (p *parser) label() *edge {
	first := p.Peek(0)
	e := &edge{crossed: p.Accept("!")}
	if !e.crossed && p.Accept("!=") {
		e.crossed, e.path = true, &expr{span: first.Span, operator: '='}
	} else {
		e.path = p.alternatives()
	}
	if best := p.Peek(0); best.Is("min") || best.Is("max") {
		p.Next()
		measure := p.Name("sum, count, min or max")
		s := &summary{best: strings.ToLower(best.Text), measure: strings.ToLower(measure.Text)}
		if !slices.Contains([]string{"sum", "count", "min", "max"}, s.measure) {
			p.Fail(measure.Span.Errorf("a path is measured by sum, count, min or max, and not by `%s`", measure.Text))
		}
		if p.Expect("("); s.measure != "count" {
			s.of = p.term()
		}
		p.Expect(")")
		p.Expect("as")
		s.result = p.term()
		if s.span, e.summary = p.Since(best), s; e.crossed || s.result.variable == "" || s.measure != "count" && (s.of.variable == "" || s.of.isAnonymous()) {
			p.Fail(s.span.Errorf("a summary stands on an edge that is not crossed, and takes variables, as in `min sum(K) as D`"))
		}
	}
	e.span = p.Since(first)
	return e
}

func (p *parser) list(operator byte, part func() *expr) *expr {
	first, e := p.Peek(0), &expr{operator: operator}
	for more := true; more; more = p.Accept(string(operator)) {
		e.parts = append(e.parts, part())
	}
	if e.span = p.Since(first); len(e.parts) == 1 {
		return e.parts[0]
	}
	return e
}

func (p *parser) alternatives() *expr {
	return p.list('|', func() *expr { return p.list('/', p.repetition) })
}

func (p *parser) repetition() *expr {
	defer p.Nest()()
	first := p.Peek(0)
	if p.Accept("^") {
		return &expr{operator: '^', parts: []*expr{p.repetition()}, span: p.Since(first)}
	}
	for e := p.primary(); ; e.span = p.Since(first) {
		outer := &expr{operator: '*', parts: []*expr{e}, max: -1}
		switch {
		case p.Accept("+"):
			outer.min = 1
		case p.Accept("?"):
			outer.max = 1
		case p.Accept("{"):
			if outer.min = p.b.ScanCount(p.Scanner); !p.Accept(",") {
				outer.max = outer.min
			} else if !p.Peek(0).Is("}") {
				outer.max = p.b.ScanCount(p.Scanner)
			}
			if p.Expect("}"); outer.max >= 0 && outer.max < outer.min {
				p.Fail(p.Since(first).Errorf("the bounds of a repetition go from the lower to the higher"))
			}
		case !p.Accept("*"):
			return e
		}
		e = outer
		defer p.Nest()()
	}
}

func (p *parser) primary() *expr {
	first := p.Peek(0)
	switch {
	case p.Accept("("):
		defer p.Expect(")")
		return p.alternatives()
	case p.Accept("="):
		return &expr{operator: '=', span: first.Span}
	case first.Is("!"):
		p.Fail(first.Span.Errorf("`!` can only cross a whole edge").Hintf("define an edge with the crossed part, and use that here"))
	}
	e := &expr{name: p.Name("an edge, `=` or `(`")}
	if p.Accept("(") {
		e.args = p.terms()
		p.Expect(")")
	}
	e.attributes = p.attributes()
	e.span = p.Since(first)
	return e
}
