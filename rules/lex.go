package rules

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// A lexer cuts Mangle text into tokens. Mangle's parser gives its clauses no
// positions and is slow on many facts, so the lexer finds where each clause ends
// and reads plain facts itself.
type lexer struct {
	file       *source.File
	start, end int // of the current token
}

// next returns the next token, or "" at the end.
func (l *lexer) next() string {
	text := l.file.Text
	i := l.end
	for ; i < len(text); i++ {
		if text[i] == '#' {
			comment, _, _ := strings.Cut(text[i:], "\n")
			i += len(comment)
		} else if !strings.Contains(" \t\r\n\f", text[i:i+1]) {
			break
		}
	}
	l.start = min(i, len(text))
	l.end = l.start + tokenLength(text[l.start:])
	return text[l.start:l.end]
}

func (l *lexer) span() source.Span { return source.Span{File: l.file, Start: l.start, End: l.end} }

func tokenLength(s string) int {
	if s == "" {
		return 0
	}
	at := func(i int) byte {
		if i < len(s) {
			return s[i]
		}
		return 0
	}
	inWord := func(c byte) bool { return isLetter(c) || isDigit(c) || c == '_' }
	n := 1
	switch c := s[0]; {
	case isQuote(c):
		return quotedLength(s)
	case c == 'b' && isQuote(at(1)):
		return 1 + quotedLength(s[1:])
	case c == '/':
		for isNameChar(at(n)) || at(n) == '/' {
			n++
		}
	case 'a' <= c && c <= 'z' || c == ':' && isLetter(at(1)):
		for inWord(at(n)) || at(n) == ':' || at(n) == '.' && inWord(at(n+1)) {
			n++
		}
	case isLetter(c) || c == '_':
		for inWord(at(n)) {
			n++
		}
	case isDigit(c) || (c == '-' || c == '.') && isDigit(at(1)):
		for point := c == '.'; isDigit(at(n)) || !point && at(n) == '.' && isDigit(at(n+1)); n++ {
			point = point || at(n) == '.'
		}
		if at(n)|0x20 == 'e' && (isDigit(at(n+1)) || (at(n+1) == '-' || at(n+1) == '+') && isDigit(at(n+2))) {
			for n += 2; isDigit(at(n)); {
				n++
			}
		}
	case c == ':' && at(1) == '-', c == '|' && at(1) == '>', strings.Contains("!<>=", s[:1]) && at(1) == '=':
		n = 2
	default:
		_, n = utf8.DecodeRuneInString(s)
	}
	return n
}

func isQuote(c byte) bool { return c == '"' || c == '\'' || c == '`' }

// quotedLength returns the length of a string, or 1 if it is not closed.
func quotedLength(s string) int {
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case s[0]:
			return i + 1
		}
	}
	return 1
}

// statement returns the span of the next clause, declaration or package line,
// which is empty at the end of the file.
func (l *lexer) statement() (source.Span, error) {
	token := l.next()
	whole, last := l.span(), "."
	if token == "Package" || token == "Use" {
		last = "!"
	}
	var open []source.Span
	for angles := 0; token != ""; token = l.next() {
		whole.End = l.end
		switch token {
		case "(", "[", "{":
			if open = append(open, l.span()); len(open) > source.MaxNesting {
				return whole, l.span().TooDeep()
			}
		case ")", "]", "}":
			if len(open) == 0 {
				return whole, l.span().Errorf("this `%s` closes nothing", token)
			}
			open = open[:len(open)-1]
		case `"`, "'", "`":
			return whole, l.span().Errorf("this quote is never closed")
		case last:
			if len(open) == 0 {
				return whole, nil
			}
		case "<", ">":
			// Inside brackets these can only enclose the arguments of a type, .List<…>.
			if len(open) > 0 && token == "<" {
				angles++
			} else if angles > 0 {
				angles--
			}
			if angles > source.MaxNesting {
				return whole, l.span().TooDeep()
			}
		}
	}
	if len(open) > 0 {
		return whole, open[len(open)-1].Errorf("this `%s` is never closed", open[len(open)-1].Text())
	}
	return whole, nil // if its point is missing, the parser will say so
}

// plainFact reads a statement if it is a fact of constants and lists of them.
func plainFact(statement source.Span) (fact, bool) {
	l := &lexer{file: statement.File, end: statement.Start}
	name := l.next()
	if name[0] < 'a' || name[0] > 'z' || strings.HasPrefix(name, "fn:") || reserved[name] || l.next() != "(" {
		return fact{}, false
	}
	row, ok := l.constants(")")
	return fact{ast.PredicateSym{Symbol: name, Arity: len(row)}, row, statement}, ok && l.next() == "."
}

func (l *lexer) constants(closing string) ([]ast.Constant, bool) {
	row := make([]ast.Constant, 0, 2)
	for token := l.next(); token != closing; {
		c, ok := l.constant(token)
		if !ok {
			return nil, false
		}
		row = append(row, c)
		if token = l.next(); token == "," {
			token = l.next()
		} else if token != closing {
			return nil, false
		}
	}
	return row, true
}

func (l *lexer) constant(token string) (c ast.Constant, ok bool) {
	switch {
	case token == "":
	case token == "[":
		elements, ok := l.constants("]")
		return ast.List(elements), ok
	case token[0] == '/':
		name, err := ast.Name(token)
		return name, err == nil
	case isQuote(token[0]):
		// Mangle's lexer decides which \x and \u escapes are well formed.
		if !strings.Contains(token, `\x`) && !strings.Contains(token, `\u`) {
			text, err := ast.Unescape(token[1:len(token)-1], false)
			return ast.String(text), err == nil
		}
	case isDigit(token[len(token)-1]) && !isLetter(token[0]):
		if !strings.Contains(token, ".") {
			n, err := strconv.ParseInt(token, 10, 64)
			return ast.Number(n), err == nil
		}
		f, err := strconv.ParseFloat(token, 64)
		return ast.Float64(f), err == nil
	}
	return c, false
}

// find narrows the span of a clause to the first place where the given tokens
// follow each other, or leaves it as it is.
func find(in source.Span, tokens ...string) source.Span {
	if in.File == nil {
		return in
	}
	for l := (lexer{file: in.File, end: in.Start}); l.end < in.End; {
		if l.next() != tokens[0] {
			continue
		}
		ahead, matched := l, 1
		for matched < len(tokens) && ahead.next() == tokens[matched] {
			matched++
		}
		if matched == len(tokens) {
			return l.span().To(ahead.span())
		}
	}
	return in
}

// bodyOf narrows the span of a clause to what follows its head.
func bodyOf(clause source.Span) source.Span {
	for _, arrow := range []string{":-", "⟸"} {
		if at := find(clause, arrow); at != clause {
			clause.Start = at.End
		}
	}
	return clause
}
