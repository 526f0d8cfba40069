package index

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode"
	"unicode/utf8"
)

// Format returns v in Mangle's syntax.
func (d *Dict) Format(v Value) string { return string(d.AppendFormat(nil, v)) }

// AppendFormat appends v in Mangle's syntax. A float always has a point.
func (d *Dict) AppendFormat(to []byte, v Value) []byte {
	switch kind := d.Kind(v); kind {
	case Int:
		return strconv.AppendInt(to, d.IntOf(v), 10)
	case Float:
		return appendFloat(to, d.FloatOf(v))
	case Name:
		return append(to, d.TextOf(v)...)
	case Text:
		return appendQuoted(to, d.TextOf(v), false)
	case Bytes:
		return appendQuoted(append(to, 'b'), d.TextOf(v), true)
	case Pair:
		first, second := d.Split(v)
		to = append(d.AppendFormat(append(to, "fn:pair("...), first), ", "...)
		return append(d.AppendFormat(to, second), ')')
	default:
		return d.appendCollection(to, kind, d.AppendElements(nil, v))
	}
}

func (d *Dict) appendCollection(to []byte, kind Kind, elements []Value) []byte {
	if kind == Map && len(elements) == 0 {
		return append(to, "fn:map()"...)
	}
	brackets := "[]"
	if kind == Struct {
		brackets = "{}"
	}
	to = append(to, brackets[0])
	for i, e := range elements {
		if kind != List && i%2 == 1 {
			to = append(to, " : "...)
		} else if i > 0 {
			to = append(to, ", "...)
		}
		to = d.AppendFormat(to, e)
	}
	return append(to, brackets[1])
}

func appendFloat(to []byte, f float64) []byte {
	start, form := len(to), byte('f')
	if size := math.Abs(f); size != 0 && (size < 1e-6 || size >= 1e21) {
		form = 'e'
	}
	to = strconv.AppendFloat(to, f, form, -1, 64)
	if bytes.IndexByte(to[start:], '.') >= 0 {
		return to
	}
	if e := bytes.IndexByte(to[start:], 'e'); e >= 0 {
		return slices.Insert(to, start+e, '.', '0')
	}
	return append(to, ".0"...)
}

func appendQuoted(to []byte, s string, raw bool) []byte {
	to = append(to, '"')
	for len(s) > 0 {
		r, size := rune(s[0]), 1
		if !raw {
			r, size = utf8.DecodeRuneInString(s)
		}
		switch {
		case r == '"' || r == '\\':
			to = append(to, '\\', byte(r))
		case r == '\n':
			to = append(to, `\n`...)
		case r == '\t':
			to = append(to, `\t`...)
		case r < ' ' || r == 0x7f || raw && r > 0x7f:
			to = fmt.Appendf(to, `\x%02x`, r)
		case !unicode.IsGraphic(r):
			to = fmt.Appendf(to, `\u{%04x}`, r)
		default:
			to = append(to, s[:size]...)
		}
		s = s[size:]
	}
	return append(to, '"')
}
