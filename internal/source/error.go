package source

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// A Kind says what sort of remedy an error calls for.
type Kind int

// The kinds of errors.
const (
	Invalid     Kind = iota // a fault in a program or in data
	Usage                   // a fault in the options of a call
	Limit                   // a limit on time, memory or size was reached
	Infinite                // the answer cannot be listed
	Unsupported             // another engine or language cannot do what a rule does
)

// An Error is a fault that the user can mend. Position fields that do not apply
// are zero.
type Error struct {
	Kind         Kind
	File         string
	Line, Column int // from 1; the column counts characters
	Message      string
	Hint         string // what to do about it
	Cause        error  // such as the error of a registered function; Message has its text

	excerpt [2]string // the line, and the carets under it
}

// Unwrap returns the cause, if there is one.
func (e *Error) Unwrap() error { return e.Cause }

// Errorf returns an error without a position.
func Errorf(format string, args ...any) *Error {
	return &Error{Message: fmt.Sprintf(format, args...)}
}

// WithKind sets the error's kind.
func (e *Error) WithKind(kind Kind) *Error {
	e.Kind = kind
	return e
}

// Hintf sets the error's hint.
func (e *Error) Hintf(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// Suggest sets the hint to the known word that the user most likely meant or,
// if none is close, to a list of the known words.
func (e *Error) Suggest(word string, known []string) *Error {
	known = slices.Compact(slices.Sorted(slices.Values(known)))
	if _, ok := Closest(word, known); ok {
		return e.SuggestClose(word, known)
	}
	const most = 12
	if len(known) > most {
		known = append(known[:most], "…")
	}
	if len(known) > 0 {
		e.Hint = "known here: " + strings.Join(known, ", ")
	}
	return e
}

// SuggestClose is Suggest, but leaves the hint as it is if no word is close.
func (e *Error) SuggestClose(word string, known []string) *Error {
	if best, ok := Closest(word, slices.Sorted(slices.Values(known))); ok {
		e.Hint = "did you mean `" + best + "`?"
	}
	return e
}

// Error returns the position and cause, then on further lines the offending
// text and the hint. It is safe to print on a terminal.
func (e *Error) Error() string {
	var b strings.Builder
	if e.File != "" {
		b.WriteString(Printable(e.File))
		for _, n := range []int{e.Line, e.Column} {
			if n > 0 {
				b.WriteString(":" + strconv.Itoa(n))
			}
		}
		b.WriteString(": ")
	}
	b.WriteString(Printable(e.Message))
	if e.excerpt[0] != "" {
		b.WriteString("\n    " + e.excerpt[0] + "\n    " + e.excerpt[1])
	}
	if e.Hint != "" {
		b.WriteString("\n  " + Printable(e.Hint))
	}
	return b.String()
}

// excerpt returns the part of a line around its bytes start to end, and carets
// that stand under them.
func excerpt(line string, start, end int) [2]string {
	const margin = 70
	start = min(start, len(line))
	end = min(max(end, start), len(line))
	before := line[:start]
	if len(before) > margin {
		before = "…" + strings.ToValidUTF8(before[len(before)-margin:], "")
	}
	show := func(s string) string { return Printable(strings.ReplaceAll(s, "\t", " ")) }
	before, marked := show(before), show(Clip(line[start:end], margin))
	return [2]string{
		before + show(Clip(line[start:], 2*margin)),
		strings.Repeat(" ", runewidth.StringWidth(before)) + strings.Repeat("^", max(1, runewidth.StringWidth(marked))),
	}
}

// Clip shortens s to about n bytes.
func Clip(s string, n int) string {
	if len(s) <= n {
		return s
	}
	return strings.ToValidUTF8(s[:n], "") + "…"
}

// Printable escapes the characters that a terminal would obey and not show.
func Printable(s string) string {
	obeyed := func(r rune) bool {
		return r < ' ' || r >= 0x7f && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
	}
	if !strings.ContainsFunc(s, obeyed) && utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if obeyed(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Plural returns a count with its noun, as in "1 row" and "2 rows".
func Plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}

// Closest returns the known word that is most like a misspelt one, if any is close.
func Closest(word string, known []string) (string, bool) {
	typed := []rune(strings.ToLower(Clip(word, 200)))
	best, least := "", max(1, (len(typed)+1)/3)+1
	for _, k := range known {
		d := editDistance(typed, []rune(strings.ToLower(Clip(k, 200))))
		if d < least && d < len(typed) {
			best, least = k, d
		}
	}
	return best, best != ""
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	var older []int
	last := make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row := make([]int, len(b)+1)
		row[0] = i
		for j := 1; j <= len(b); j++ {
			change := last[j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			row[j] = min(change, last[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
		older, last = last, row
	}
	return last[len(b)]
}
