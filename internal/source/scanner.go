package source

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Class is a sort of token.
type Class int

// The classes of tokens.
const (
	End       Class = iota
	Word            // a keyword or a name
	Quoted          // a name in backticks, never a keyword
	Number          // without its sign
	String          // in single or double quotes
	Parameter       // @name
	Variable        // $name
	Symbol          // an operator or a bracket
)

// A Token is a word of a graph language. Its Text has no quotes, escapes or sigil.
type Token struct {
	Class Class
	Text  string
	Span  Span
}

// Is reports whether the token is the given symbol or, in any case, keyword.
func (t Token) Is(text string) bool {
	return t.Class == Symbol && t.Text == text || t.Class == Word && strings.EqualFold(t.Text, text)
}

// IsName reports whether the token can name a type or an attribute.
func (t Token) IsName() bool { return t.Class == Word || t.Class == Quoted }

// A Scanner serves the tokens of a file to a recursive-descent parser. After the
// first error it serves only End, so that the parser unwinds without checks of
// its own and asks Err once.
type Scanner struct {
	file   *File
	offset int
	ahead  []Token
	last   Token
	depth  int
	err    *Error
}

// NewScanner returns a scanner at the start of a file.
func NewScanner(file *File) *Scanner {
	return &Scanner{file: file, last: Token{Span: Span{File: file}}}
}

// Err returns the first error.
func (s *Scanner) Err() error {
	if s.err == nil {
		return nil
	}
	return s.err
}

// Fail records an error, unless there is an earlier one.
func (s *Scanner) Fail(err *Error) {
	if s.err == nil {
		s.err = err
	}
}

// Expected fails, saying what should stand where the next token is.
func (s *Scanner) Expected(what string) {
	t := s.Peek(0)
	if t.Class == End {
		s.Fail(t.Span.Errorf("expected %s, but the program ends here", what))
		return
	}
	s.Fail(t.Span.Errorf("expected %s, found `%s`", what, t.Span.Summary()))
}

// Peek returns the token n places after the next one.
func (s *Scanner) Peek(n int) Token {
	for len(s.ahead) <= n && s.err == nil {
		s.ahead = append(s.ahead, s.scan())
	}
	if s.err != nil {
		return Token{Span: s.last.Span}
	}
	return s.ahead[n]
}

// Next takes one token.
func (s *Scanner) Next() Token {
	t := s.Peek(0)
	if t.Class != End {
		s.ahead, s.last = s.ahead[1:], t
	}
	return t
}

// Since returns the span from a token to the one taken last.
func (s *Scanner) Since(first Token) Span { return first.Span.To(s.last.Span) }

// Accept takes the given keywords or symbols if they all come next.
func (s *Scanner) Accept(texts ...string) bool {
	for i, text := range texts {
		if !s.Peek(i).Is(text) {
			return false
		}
	}
	for range texts {
		s.Next()
	}
	return true
}

// Expect takes the given keyword or symbol, or fails.
func (s *Scanner) Expect(text string) {
	if !s.Accept(text) {
		s.Expected("`" + text + "`")
	}
}

// Name takes a name, or fails saying what it would have named.
func (s *Scanner) Name(what string) Token {
	if !s.Peek(0).IsName() {
		s.Expected(what)
	}
	return s.Next()
}

// Nest counts one level of nesting, until the result is called.
func (s *Scanner) Nest() (leave func()) {
	if s.depth++; s.depth > MaxNesting {
		s.Fail(s.Peek(0).Span.TooDeep())
	}
	return func() { s.depth-- }
}

func (s *Scanner) scan() Token {
	text := s.file.Text
	afterLast := s.offset
	for {
		s.skip(unicode.IsSpace)
		if !strings.HasPrefix(text[s.offset:], "#") {
			break
		}
		s.skip(func(r rune) bool { return r != '\n' })
	}
	if s.offset == len(text) {
		s.offset = afterLast
		return Token{Span: Span{s.file, afterLast, afterLast}}
	}
	start := s.offset
	class, value := s.scanText()
	return Token{class, value, Span{s.file, start, s.offset}}
}

func (s *Scanner) scanText() (Class, string) {
	text, start := s.file.Text, s.offset
	r, size := utf8.DecodeRuneInString(text[start:])
	s.offset += size
	switch {
	case r == '"' || r == '\'':
		return String, s.scanQuoted(byte(r))
	case r == '`':
		return Quoted, s.scanQuoted('`')
	case r == '@' || r == '$':
		if s.skip(inWord); s.offset == start+1 {
			s.Fail(Span{s.file, start, s.offset}.Errorf("`%c` must be followed by a name", r))
		}
		if r == '@' {
			return Parameter, text[start+1 : s.offset]
		}
		return Variable, text[start+1 : s.offset]
	case isDigit(r):
		s.scanNumber()
		return Number, text[start:s.offset]
	case inWord(r):
		s.skip(inWord)
		s.skipPrimes()
		return Word, text[start:s.offset]
	case strings.ContainsRune("“”„‘’", r):
		s.Fail(Span{s.file, start, s.offset}.Errorf("`%c` is a typographic quote", r).Hintf(`use " or '`))
	}
	if slices.Contains([]string{"!=", "<=", ">=", "==", "<>", "&&", "||"}, text[start:min(start+2, len(text))]) {
		s.offset = start + 2
	}
	return Symbol, text[start:s.offset]
}

// skipPrimes takes the primes of CITY', but not the quote that opens a string in
// like'A%'.
func (s *Scanner) skipPrimes() {
	before := s.file.Text[:s.offset]
	if n := len(before) - len("like"); n < 0 || !strings.EqualFold(before[n:], "like") {
		s.skip(func(r rune) bool { return r == '\'' })
	}
}

func (s *Scanner) scanNumber() {
	s.skip(isDigit)
	for _, part := range [][]string{{"."}, {"e", "E", "e+", "E+", "e-", "E-"}} {
		for _, lead := range part {
			if rest, ok := strings.CutPrefix(s.file.Text[s.offset:], lead); ok && rest != "" && isDigit(rune(rest[0])) {
				s.offset += len(lead)
				s.skip(isDigit)
				break
			}
		}
	}
}

// scanQuoted reads up to the closing quote. A backslash before anything but a
// quote, a backslash, n, r or t stays, since patterns use it.
func (s *Scanner) scanQuoted(quote byte) string {
	text, open := s.file.Text, s.offset-1
	var b strings.Builder
	for ; s.offset < len(text) && text[s.offset] != '\n'; s.offset++ {
		c := text[s.offset]
		if c == quote {
			s.offset++
			return b.String()
		}
		if c == '\\' && s.offset+1 < len(text) {
			if i := strings.IndexByte("\"'`\\nrt", text[s.offset+1]); i >= 0 {
				c = "\"'`\\\n\r\t"[i]
				s.offset++
			}
		}
		b.WriteByte(c)
	}
	s.Fail(Span{s.file, open, open + 1}.Errorf("this quote is not closed on its line"))
	return ""
}

func (s *Scanner) skip(while func(rune) bool) {
	rest := s.file.Text[s.offset:]
	s.offset += len(rest) - len(strings.TrimLeftFunc(rest, while))
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func inWord(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}
