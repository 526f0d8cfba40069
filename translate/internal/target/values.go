package target

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"
	"golang.org/x/text/unicode/norm"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A Literal is a constant as a query gives it.
type Literal struct {
	Value ast.Constant
	Type  rules.Type
	// Loose tells that a text takes the type of what it is compared with.
	Loose bool
	Span  source.Span
}

// ScanLiteral takes a number, a text, true, false or a parameter, if one is next.
func (b *Builder) ScanLiteral(s *source.Scanner) (Literal, bool) {
	first, sign := s.Peek(0), ""
	if first.Is("-") && s.Peek(1).Class == source.Number {
		sign = s.Next().Text
	}
	switch t := s.Peek(0); {
	case t.Class == source.Number:
		s.Next()
		l, ok := numberLiteral(sign + t.Text)
		if l.Span = s.Since(first); !ok {
			s.Fail(l.Span.Errorf("the number %s does not fit in 64 bits", l.Span.Summary()))
		}
		return l, true
	case t.Class == source.String:
		return Literal{Value: ast.String(t.Text), Type: rules.Text, Span: s.Next().Span}, true
	case t.Class == source.Parameter:
		return b.parameter(s.Next()), true
	case (t.Is("true") || t.Is("false")) && !s.Peek(1).Is("."):
		return boolLiteral(t.Is("true"), s.Next().Span), true
	}
	return Literal{}, false
}

// ScanCount takes a whole number that is not negative.
func (b *Builder) ScanCount(s *source.Scanner) int {
	l, ok := b.ScanLiteral(s)
	if !ok {
		s.Expected("a whole number")
		return 0
	}
	if l = l.As(rules.Int); l.Type != rules.Int || l.Value.NumValue < 0 {
		s.Fail(l.Span.Errorf("a whole number from 0 is needed here, not %s", l.Value))
		return 0
	}
	return int(l.Value.NumValue)
}

func numberLiteral(text string) (Literal, bool) {
	if !strings.ContainsAny(text, ".eE") {
		n, err := strconv.ParseInt(text, 10, 64)
		return Literal{Value: ast.Number(n), Type: rules.Int}, err == nil
	}
	f, err := strconv.ParseFloat(text, 64)
	return Literal{Value: ast.Float64(f), Type: rules.Float}, err == nil && !math.IsInf(f, 0) && !math.IsNaN(f)
}

func boolLiteral(value bool, at source.Span) Literal {
	if value {
		return Literal{Value: ast.TrueConstant, Type: rules.Bool, Span: at}
	}
	return Literal{Value: ast.FalseConstant, Type: rules.Bool, Span: at}
}

func (b *Builder) parameter(t source.Token) Literal {
	given, ok := b.Params[t.Text]
	if b.usedParams[t.Text] = true; !ok {
		b.Fail(t.Span.Errorf("the parameter @%s has no value", t.Text).Hintf("give it one with --param %s=VALUE", t.Text))
	}
	switch v := reflect.ValueOf(given); {
	case v.Kind() == reflect.String:
		return Literal{Value: ast.String(norm.NFC.String(v.String())), Type: rules.Text, Loose: true, Span: t.Span}
	case v.Kind() == reflect.Bool:
		return boolLiteral(v.Bool(), t.Span)
	case v.CanInt():
		return Literal{Value: ast.Number(v.Int()), Type: rules.Int, Span: t.Span}
	case v.CanUint() && v.Uint() <= math.MaxInt64:
		return Literal{Value: ast.Number(int64(v.Uint())), Type: rules.Int, Span: t.Span}
	case v.CanFloat() && !math.IsNaN(v.Float()) && !math.IsInf(v.Float(), 0):
		return Literal{Value: ast.Float64(v.Float()), Type: rules.Float, Span: t.Span}
	}
	b.Fail(t.Span.Errorf("the parameter @%s is %v, which is no text, boolean or number of 64 bits", t.Text, given).WithKind(source.Usage))
	return Literal{}
}

func (b *Builder) checkParamsUsed() error {
	for _, name := range slices.Sorted(maps.Keys(b.Params)) {
		if !b.usedParams[name] {
			return source.Errorf("the program has no parameter @%s", name).WithKind(source.Usage).Suggest(name, slices.Collect(maps.Keys(b.usedParams)))
		}
	}
	return nil
}

// As returns the literal in the given type, if that loses nothing.
func (l Literal) As(t rules.Type) Literal {
	out := l
	if text := strings.TrimSpace(l.Value.Symbol); l.Loose && t&rules.Text == 0 {
		if number, ok := numberLiteral(text); ok && t&rules.Number != 0 {
			out = number
		} else if t == rules.Bool && (strings.EqualFold(text, "true") || strings.EqualFold(text, "false")) {
			out = boolLiteral(strings.EqualFold(text, "true"), l.Span)
		}
	}
	const exact = 1 << 53
	if n := out.Value.NumValue; out.Type == rules.Int && t == rules.Float && -exact <= n && n <= exact {
		out = Literal{Value: ast.Float64(float64(n)), Type: t}
	} else if f, _ := out.Value.Float64Value(); out.Type == rules.Float && t == rules.Int && f == math.Trunc(f) && math.Abs(f) <= exact {
		out = Literal{Value: ast.Number(int64(f)), Type: t}
	}
	out.Span = l.Span
	return out
}

// An Attribute is an attribute of a node or edge type, as a relation.
type Attribute struct {
	rules.Column
	Name      string
	Predicate string
}

// FindAttribute returns a type's attribute, whose name may be in another case.
func (b *Builder) FindAttribute(typeName, name string) (*Attribute, bool) {
	known, err := b.Schema.Attributes(typeName)
	b.Check(err)
	predicate := rules.PredicateName(typeName, name)
	i := slices.IndexFunc(known, func(a string) bool {
		return rules.PredicateName(typeName, a) == predicate && (strings.EqualFold(a, name) || isASCII(a+name))
	})
	if i < 0 {
		return nil, false
	}
	column, err := b.Schema.Attribute(typeName, known[i])
	b.Check(err)
	return &Attribute{column, known[i], predicate}, true
}

func isASCII(s string) bool { return !strings.ContainsFunc(s, func(r rune) bool { return r > 0x7f }) }

// Attribute is FindAttribute for an attribute that must exist.
func (b *Builder) Attribute(typeName string, name source.Token) *Attribute {
	a, ok := b.FindAttribute(typeName, name.Text)
	if !ok {
		known, _ := b.Schema.Attributes(typeName)
		b.Fail(name.Span.Errorf("%s has no attribute `%s`", typeName, name.Text).Suggest(name.Text, known))
	}
	return a
}

// ElementsByKey returns the names that an element of a type has if it has that key.
func (b *Builder) ElementsByKey(typeName string, key Literal) []ast.Constant {
	text := key.Value.Symbol
	if key.Type != rules.Text {
		text = strings.TrimPrefix(key.Value.String(), "/")
	}
	types := b.Schema.Graph().Stores(typeName)
	if b.Schema.Graph().IsEdge(typeName) {
		types = []string{typeName}
	}
	var names []ast.Constant
	for _, t := range types {
		if name, err := ast.Name(rules.ElementName(t, text)); err == nil {
			names = append(names, name)
		}
	}
	return names
}

// Function returns the predicate that a name calls with some arguments. If it has a
// result, that is its last argument. The name may begin with a capital, which a
// predicate cannot.
func (b *Builder) Function(name source.Token, arguments int, hasResult bool) string {
	if name.Text == "" {
		b.Fail(name.Span.Errorf("a function needs a name"))
	}
	wanted, arity := strings.ToLower(name.Text[:1])+name.Text[1:], arguments
	if hasResult {
		arity++
	}
	known := slices.Collect(maps.Keys(b.Natives))
	for _, p := range b.functions {
		short := p.Symbol[strings.LastIndexByte(p.Symbol, '.')+1:]
		if known = append(known, short); short != wanted {
			continue
		}
		if p.Arity != arity {
			b.Fail(name.Span.Errorf("the predicate `%s` has %s, but needs %d to be called like this", short, source.Plural(p.Arity, "argument"), arity))
		}
		return p.Symbol
	}
	takes, isNative := b.Natives[wanted]
	if !isNative {
		b.Fail(name.Span.Errorf("unknown function `%s`", name.Text).
			Hintf(`define it as a predicate in a rule file, and add: import "file.mg";`).Suggest(name.Text, known))
	} else if takes != arguments {
		b.Fail(name.Span.Errorf("the function `%s` takes %s, not %d", wanted, source.Plural(takes, "argument"), arguments))
	}
	return b.native(wanted, arguments, hasResult)
}

// IsMisspelt reports whether a name is no function, but is close to one of some words.
func (b *Builder) IsMisspelt(name source.Token, words []string) bool {
	_, isClose := source.Closest(name.Text, words)
	same := func(known string) bool {
		return strings.EqualFold(known[strings.LastIndexByte(known, '.')+1:], name.Text)
	}
	return isClose && !slices.ContainsFunc(slices.Collect(maps.Keys(b.Natives)), same) &&
		!slices.ContainsFunc(b.functions, func(p ast.PredicateSym) bool { return same(p.Symbol) })
}

// native wraps a Go function in a deferred predicate.
func (b *Builder) native(name string, arguments int, hasResult bool) string {
	args := ast.NewQuery(ast.PredicateSym{Arity: arguments}).Args
	call, modes := Fn("fn:"+name, args...), slices.Repeat(Terms(ast.String("+")), arguments)
	body := Body(ast.NewAtom(":filter", call))
	if result := Var("Result"); hasResult {
		args, modes, body = append(slices.Clip(args), result), append(modes, ast.String("-")), Body(Eq(result, call), Ne(result, Missing))
	}
	known := len(b.helpers)
	predicate := b.Helper(name, "A function registered from Go.", args, body)
	if len(b.helpers) > known {
		b.Program.Declare(ast.Decl{DeclaredAtom: ast.NewAtom(predicate, args...), Descr: []ast.Atom{ast.NewAtom("mode", modes...), ast.NewAtom("deferred")}}, b.Origin)
	}
	return predicate
}
