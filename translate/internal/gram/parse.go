package gram

import (
	"maps"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/target"
)

type parser struct {
	*source.Scanner
	b         *target.Builder
	graph     *rules.Graph
	variables map[string]*operand
	queries   int
}

// parse returns the queries whose answers are wanted. It imports rule files as it
// meets them, and puts the definition of a variable in place of each use.
func parse(b *target.Builder, file *source.File) []*query {
	p := &parser{Scanner: source.NewScanner(file), b: b, graph: b.Schema.Graph(), variables: map[string]*operand{}}
	var queries []*query
	for p.Peek(0).Class != source.End {
		switch {
		case p.Accept("import"):
			if p.Peek(0).Class != source.String {
				p.Expected("the name of a rule file, in quotes")
				continue
			}
			b.ImportRules(p.Next())
		case p.Accept("let"):
			p.let()
		case p.Peek(0).Is("select"):
			queries = append(queries, p.query())
		default:
			p.Expected("`select`, `let` or `import`")
		}
		if p.Peek(0).Class != source.End && !p.Accept(";") {
			p.Expected("the next clause (where, keep, order by, limit, in this order) or `;`")
		}
	}
	if queries == nil && !b.Checks {
		p.Expected("a query that begins with `select`")
	}
	b.Check(p.Err())
	return queries
}

func (p *parser) let() {
	name := p.Peek(0)
	if name.Class != source.Variable {
		p.Expected("a variable such as $name")
	}
	if p.Next(); p.variables[name.Text] != nil {
		p.Fail(name.Span.Errorf("$%s is defined already", name.Text))
	}
	p.Expect("=")
	p.variables[name.Text] = p.queryOrOperand()
}

func (p *parser) queryOrOperand() *operand {
	if !p.Peek(0).Is("select") {
		return p.operand()
	}
	q := p.query()
	return &operand{query: q, span: q.span}
}

func (p *parser) query() *query {
	defer p.Nest()()
	first := p.Next()
	p.queries++
	q := &query{number: p.queries, limit: -1}
	switch {
	case p.Accept("*"):
	case p.startsItems():
		for more := true; more; more = p.Accept(",") {
			q.items = append(q.items, p.item())
		}
	default:
		q.projection = p.expression(true)
	}
	p.Expect("from")
	q.from = p.operand()
	if p.Accept("where") {
		q.where = p.condition()
	}
	if p.Peek(0).Is("keep") {
		q.keep = p.mode()
	}
	for more := p.Accept("order", "by"); more; more = p.Accept(",") {
		key := sortKey{term: p.item(), descending: p.Accept("desc")}
		if q.order = append(q.order, key); !key.descending {
			p.Accept("asc")
		}
	}
	if p.Accept("limit") {
		q.limit = p.b.ScanCount(p.Scanner)
	}
	q.span = p.Since(first)
	return q
}

func (p *parser) startsItems() bool {
	next := p.Peek(1)
	return p.Peek(0).IsName() && (next.Is(".") || next.Is(",") || next.Is("from")) || p.startsMeasure() ||
		p.Peek(0).Class == source.Word && next.Is("(") && !p.isType(p.Peek(0))
}

func (p *parser) startsMeasure() bool {
	t := p.Peek(0)
	return p.Peek(1).Is("(") && (t.Is("length") && p.Peek(2).Is(")") || (t.Is("sum") || t.Is("min") || t.Is("max")) && (p.Peek(3).Is(".") || !p.isType(t)))
}

func (p *parser) item() term {
	first := p.Peek(0)
	var t term
	switch {
	case p.startsMeasure():
		t.function = strings.ToLower(p.Next().Text)
		if p.Next(); t.function != "length" {
			t.name, t.attribute = p.attribute()
		}
		p.Expect(")")
	case first.Class == source.Word && p.Peek(1).Is("("):
		p.Fail(first.Span.Errorf("`%s(…)` is no item", first.Text).
			Hintf("there are length(), and sum, min and max of NAME.attribute along a walk; --count counts the answers"))
	case p.Peek(1).Is("."):
		t.name, t.attribute = p.attribute()
	default:
		t.name = p.Name("a name, NAME.attribute or length()")
	}
	t.span = p.Since(first)
	return t
}

func (p *parser) attribute() (name, attribute source.Token) {
	name = p.Name("NAME.attribute")
	p.Expect(".")
	return name, p.Name("an attribute")
}

var operators = []string{"rename", "join", "concat", "union", "intersect", "except"}

func (p *parser) startsOperator(ahead int) bool {
	t := p.Peek(ahead)
	return slices.ContainsFunc(operators, t.Is) && p.Peek(ahead+1).Is("(") && !p.graph.IsNode(t.Text)
}

func (p *parser) operand() *operand {
	defer p.Nest()()
	first, open := p.Peek(0), 0
	for open <= source.MaxNesting && p.Peek(open).Is("(") {
		open++
	}
	inner := p.Peek(open)
	switch {
	case open > 0 && (inner.Is("select") || inner.Class == source.Variable || p.startsOperator(open)):
		p.Next()
		defer p.Expect(")")
		return p.queryOrOperand()
	case first.Class == source.Variable:
		if p.Next(); p.variables[first.Text] == nil {
			p.Fail(first.Span.Errorf("$%s is not defined", first.Text).Suggest(first.Text, slices.Collect(maps.Keys(p.variables))))
		}
		return p.variables[first.Text]
	case p.startsOperator(0):
		o := &operand{operator: strings.ToLower(p.Next().Text)}
		p.Next()
		o.arguments = append(o.arguments, p.operand())
		if p.Expect(","); o.operator == "rename" {
			o.expression = p.expression(false)
		} else {
			o.arguments = append(o.arguments, p.operand())
		}
		p.Expect(")")
		o.span = p.Since(first)
		return o
	}
	e := p.expression(false)
	return &operand{expression: e, span: e.span}
}

func (p *parser) mode() mode {
	first := p.Next()
	var m mode
	switch {
	case p.Accept("any", "shortest"):
		m.choice = anyShortest
	case p.Accept("all", "shortest"):
		m.choice = allShortest
	case p.Accept("any", "cheapest"):
		p.Expect("by")
		start := p.Peek(0)
		m.choice, m.cost.function = anyCheapest, "sum"
		m.cost.name, m.cost.attribute = p.attribute()
		m.cost.span = p.Since(start)
	}
	switch {
	case p.Accept("trail"):
		m.restriction = target.Trail
	case p.Accept("acyclic"):
		m.restriction = target.Acyclic
	case p.Accept("simple"):
		m.restriction = target.Simple
	case m.choice == everyWalk:
		p.Expected("`any shortest`, `all shortest`, `any cheapest by`, `trail`, `acyclic` or `simple`")
	}
	m.span = p.Since(first)
	return m
}

func (p *parser) condition() *condition {
	return p.chain("or", func() *condition { return p.chain("and", p.unary) })
}

func (p *parser) chain(operator string, part func() *condition) *condition {
	first := p.Peek(0)
	c := &condition{operator: operator, parts: []*condition{part()}}
	for p.Accept(operator) {
		c.parts = append(c.parts, part())
	}
	if c.span = p.Since(first); len(c.parts) == 1 {
		return c.parts[0]
	}
	return c
}

func (p *parser) unary() *condition {
	defer p.Nest()()
	first, c := p.Peek(0), &condition{}
	switch {
	case first.Is("not") && !p.Peek(1).Is("."):
		p.Next()
		c.operator, c.parts = "not", []*condition{p.unary()}
	case p.Accept("exists", "("), p.Accept("forall", "("):
		c.operator, c.parts = strings.ToLower(first.Text), []*condition{p.condition()}
		p.Expect(")")
	case p.Accept("("):
		c = p.condition()
		p.Expect(")")
	case first.IsName() && p.Peek(1).Is("(") && !p.startsMeasure():
		c.operator, c.function = "call", p.Next()
		for more := p.Accept("("); more; more = p.Accept(",") {
			c.terms = append(c.terms, p.term())
		}
		p.Expect(")")
	default:
		c = p.comparison()
	}
	c.span = p.Since(first)
	return c
}

var relations = map[string]string{"=": "=", "==": "=", "!=": "!=", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}

func (p *parser) comparison() *condition {
	first := p.Peek(0)
	c := &condition{terms: []term{p.term()}}
	negated := p.Accept("not")
	switch t := p.Peek(0); {
	case p.Accept("like"):
		c.operator, c.terms = "like", append(c.terms, p.constant())
	case p.Accept("in"):
		p.Expect("(")
		for more := true; more; more = p.Accept(",") {
			c.operator, c.terms = "in", append(c.terms, p.constant())
		}
		p.Expect(")")
	case t.Class == source.Symbol && relations[t.Text] != "" && !negated:
		c.operator = relations[p.Next().Text]
		c.terms = append(c.terms, p.term())
	default:
		p.Expected("a comparison (= != < <= > >= like in)")
	}
	if c.span = p.Since(first); negated {
		return &condition{operator: "not", parts: []*condition{c}}
	}
	return c
}

func (p *parser) term() term {
	if l, ok := p.b.ScanLiteral(p.Scanner); ok {
		return term{literal: &l, span: l.Span}
	}
	return p.item()
}

func (p *parser) constant() term {
	l, ok := p.b.ScanLiteral(p.Scanner)
	if !ok {
		p.Expected("a constant")
	}
	return term{literal: &l, span: l.Span}
}
