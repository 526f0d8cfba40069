package contexts

import (
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// An expr is an expression or a condition.
type expr struct {
	// operator is one of: name id tau pi / o * & analytic ratio, and in conditions
	// also: constant summary defined and or not, and the comparisons.
	operator string
	span     source.Span
	name     source.Token   // of an edge, a view or an operation
	nodes    []source.Token // of id, tau or pi, or the one before a name
	parts    []*expr
	constant target.Literal

	resolved bool
	view     *expr // that a name was found to mean, or nil
	edge     *edge // of an analytic query, once it is known
}

// A declaration makes an edge of some columns: those of its source, then its target's.
type declaration struct {
	span           source.Span
	name, table    source.Token
	nodes, columns []source.Token
}

// A statement is a query, a view, or an assertion about two expressions.
type statement struct {
	span        source.Span
	view        source.Token
	left, right *expr
	refines     bool
}

var operations = []string{"sum", "count", "count_distinct", "min", "max", "avg", "median"}

type parser struct {
	*source.Scanner
	b            *target.Builder
	declarations []*declaration
	statements   []statement
	names        []string // all that expressions mention
}

func (p *parser) file(file *source.File) {
	outer := p.Scanner
	for p.Scanner = source.NewScanner(file); p.Peek(0).Class != source.End; {
		if p.statement(); p.Peek(0).Class != source.End {
			p.Expect(";")
		}
	}
	p.b.Check(p.Err())
	p.Scanner = outer
}

func (p *parser) statement() {
	first, next := p.Peek(0), p.Peek(1)
	var s statement
	switch {
	case first.Is("import") && next.Class == source.String:
		p.Next()
		if file := p.b.ReadImport(p.Next()); file != nil {
			p.file(file)
		}
		return
	case first.Is("edge") && next.IsName() && (!next.Is("o") || p.Peek(2).Is(":")):
		p.declaration()
		return
	case first.Is("let") && next.IsName() && p.Peek(2).Is("="):
		p.Next()
		s.view = p.Next()
		p.Next()
		s.left = p.expression()
	case first.Is("assert") && (next.IsName() || next.Is("(")):
		p.Next()
		s.left = p.expression()
		if s.refines = p.Accept("<=") || p.Accept("≤"); !s.refines && !p.Accept("=") {
			p.Expected("`=` or `<=`")
		}
		s.right = p.expression()
	default:
		s.left = p.expression()
	}
	s.span = p.Since(first)
	p.statements = append(p.statements, s)
}

func (p *parser) list(what string, separators ...string) (names []source.Token) {
	for more := true; more; more = p.acceptAny(separators...) {
		names = append(names, p.Name(what))
	}
	return names
}

func (p *parser) acceptAny(texts ...string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return p.Accept(text) })
}

func (p *parser) declaration() {
	first := p.Next()
	d := &declaration{name: p.Next()}
	p.Expect(":")
	if d.nodes = p.list("a node", "*", "×"); !p.Accept("-", ">") && !p.Accept("→") {
		p.Expected("`->`")
	}
	d.nodes = append(d.nodes, p.Name("a node"))
	p.Expect("from")
	d.table = p.Name("a table")
	p.Expect("(")
	d.columns = p.list("a column", ",")
	p.Expect(")")
	d.span = p.Since(first)
	p.declarations = append(p.declarations, d)
}

// chain reads operands with an operator between them, which its first spelling names.
func (p *parser) chain(operand func() *expr, spellings ...string) *expr {
	first := p.Peek(0)
	e := &expr{operator: spellings[0]}
	for more := true; more; more = p.acceptAny(spellings...) {
		e.parts = append(e.parts, operand())
	}
	if e.span = p.Since(first); len(e.parts) == 1 {
		return e.parts[0]
	}
	return e
}

func (p *parser) expression() *expr {
	defer p.Nest()()
	composition := func() *expr { return p.chain(p.restriction, "o", "∘") }
	return p.chain(func() *expr { return p.chain(composition, "*", "×") }, "&", "∧")
}

func (p *parser) restriction() *expr {
	first := p.Peek(0)
	e := p.operand()
	for p.Accept("/") {
		defer p.Nest()()
		p.Expect("{")
		c := p.condition()
		p.Expect("}")
		e = &expr{operator: "/", parts: []*expr{e, c}, span: p.Since(first)}
	}
	return e
}

var builtIn = map[string]string{"id": "id", "ι": "id", "tau": "tau", "τ": "tau", "pi": "pi", "π": "pi"}

func (p *parser) operand() *expr {
	first, e := p.Peek(0), &expr{}
	calls := first.Class == source.Word && p.Peek(1).Is("(")
	switch word := strings.ToLower(first.Text); {
	case p.Accept("("):
		inner := p.expression()
		if !p.Accept(",") {
			p.Expect(")")
			return inner
		}
		e.operator, e.parts = "analytic", []*expr{inner, p.expression()}
		p.Expect(",")
		e.name = p.operation()
	case calls && builtIn[word] != "":
		p.Accept(first.Text, "(")
		e.operator, e.nodes = builtIn[word], p.list("a node", "*", "×")
	case calls && p.Accept("ratio", "("):
		e.operator, e.parts = "ratio", []*expr{p.expression()}
		p.Expect(",")
		e.parts = append(e.parts, p.expression())
	case calls:
		p.Fail(first.Span.Errorf("unknown function `%s`", first.Text).Hintf("an edge takes no arguments: compose it, as in `r o b`, or aggregate, as in `(b, q, sum)`").
			SuggestClose(first.Text, []string{"ratio", "tau", "defined"}))
	default:
		if e.operator, e.name = "name", p.Name("an edge, a view or `(`"); p.Accept(".") {
			e.nodes, e.name = []source.Token{e.name}, p.Name("an edge")
		}
		p.names, e.span = append(p.names, e.name.Text), p.Since(first)
		return e
	}
	p.Expect(")")
	e.span = p.Since(first)
	return e
}

func (p *parser) operation() source.Token {
	name := p.Name("an operation")
	if !slices.ContainsFunc(operations, name.Is) {
		p.Fail(name.Span.Errorf("unknown operation `%s`", name.Text).Suggest(name.Text, operations))
	}
	name.Text = strings.ToLower(name.Text)
	return name
}

func (p *parser) condition() *expr {
	return p.chain(func() *expr { return p.chain(p.test, "and") }, "or")
}

var relations = map[string]string{"=": "=", "==": "=", "!=": "!=", "<>": "!=", "≠": "!=", "<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}

func isRelation(t source.Token) bool { return t.Class == source.Symbol && relations[t.Text] != "" }

func (p *parser) test() *expr {
	defer p.Nest()()
	first, e := p.Peek(0), &expr{}
	switch {
	case first.Is("not") && !isRelation(p.Peek(1)):
		p.Next()
		e.operator, e.parts = "not", []*expr{p.test()}
	case p.Accept("defined", "("):
		e.operator, e.parts = "defined", []*expr{p.expression()}
		p.Expect(")")
	case first.Is("(") && p.enclosesCondition():
		p.Next()
		defer p.Expect(")")
		return p.condition()
	default:
		if e.parts = append(e.parts, p.side()); !isRelation(p.Peek(0)) {
			p.Expected("a comparison (= != < <= > >=)")
		}
		e.operator = relations[p.Next().Text]
		e.parts = append(e.parts, p.side())
	}
	e.span = p.Since(first)
	return e
}

// enclosesCondition tells the bracket around a condition from that around an expression.
func (p *parser) enclosesCondition() bool {
	brackets, braces := 0, 0
	for n := 0; p.Peek(n).Class != source.End && (n == 0 || brackets > 0); n++ {
		switch token := p.Peek(n); {
		case braces == 0 && (isRelation(token) || token.Is("defined") && p.Peek(n+1).Is("(")):
			return true
		case token.Class == source.Symbol:
			brackets += strings.Count(token.Text, "(") - strings.Count(token.Text, ")")
			braces += strings.Count(token.Text, "{") - strings.Count(token.Text, "}")
		}
	}
	return false
}

func (p *parser) side() *expr {
	first := p.Peek(0)
	if constant, ok := p.b.ScanLiteral(p.Scanner); ok {
		return &expr{operator: "constant", constant: constant, span: constant.Span}
	}
	if slices.ContainsFunc(operations, first.Is) && p.Peek(1).Is("(") {
		e := &expr{operator: "summary", name: p.operation()}
		p.Next()
		p.Expect("value")
		p.Expect(")")
		e.span = p.Since(first)
		return e
	}
	return p.expression()
}
