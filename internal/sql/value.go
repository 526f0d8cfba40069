package sql

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/static"
)

// A Form is the way in which a column holds its values.
type Form int

// The forms. In all but the first, NULL is /missing.
const (
	// Tagged is a text: #12, ~1.5, "abc, /a/name, (first,second or [each,element, for a
	// list. In a part of the last two, ;s stands for a semicolon and ;c for a comma.
	Tagged Form = iota
	Integer
	Double
	Text
)

var (
	ownForms = map[static.Kinds]Form{static.Int: Integer, static.Float: Double, static.Text: Text}
	kindOf   = [...]static.Kinds{Integer: static.Int, Double: static.Float, Text: static.Text}
	tags     = map[static.Kinds]string{static.Int: "#", static.Float: "~", static.Text: `"`, static.Name: "/", static.Pair: "(", static.List: "["}
)

const missing = "'/missing'"

// FormOf returns the form that holds a sort.
func FormOf(s static.Sort) Form { return ownForms[s.Kinds&^static.Missing] }

// A value is an expression.
type value struct {
	sql  string
	sort static.Sort // of all that it may give, which decides its form
	// known is its sort in the bindings that count. The engine may meet others first.
	known    static.Sort
	constant *ast.Constant
	parts    []value // of a list that is written out
	fields   []value // of that, or of a tuple: they decide its order
	fails    string  // the condition that a function failed on the way here, if that is kept
}

func newValue(sql string, s static.Sort) value { return value{sql: sql, sort: s, known: s} }

func (v value) form() Form { return FormOf(v.sort) }

func (v value) may(kinds static.Kinds) bool { return v.known.Kinds&kinds != 0 }

func (v value) nullable() bool { return v.form() != Tagged && v.sort.Kinds&static.Missing != 0 }

func (d *Dialect) constant(c ast.Constant) value {
	v := newValue("", static.Of(c))
	switch v.constant = &c; v.sort.Kinds {
	case static.Int:
		if v.sql = strconv.FormatInt(c.NumValue, 10); c.NumValue == math.MinInt64 {
			v.sql = "(-9223372036854775807 - 1)" // its digits alone are too large
		} else if c.NumValue < 0 {
			v.sql = "(" + v.sql + ")"
		}
	case static.Float:
		f, _ := c.Float64Value()
		v.sql = d.float(f)
	case static.Text:
		v.sql = d.Literal(c.Symbol)
	case static.Name, static.Missing:
		v.sql = d.Literal(checkedName(c.Symbol))
	case static.Other:
		refuse("SQL has no form for bytes, maps and structs")
	default:
		for _, part := range static.Parts(c) {
			v.parts = append(v.parts, d.constant(part))
		}
		if v.sql = d.listOf(v.parts); v.sort.Kinds == static.Pair {
			v.sql, v.parts = d.tuple(v.parts).sql, nil
		}
	}
	return v
}

// float has an exponent, without which some engines would take it for a decimal.
func (d *Dialect) float(f float64) string {
	text := strconv.FormatFloat(f, 'g', -1, 64)
	if f == 0 {
		text = "0"
	}
	if !strings.Contains(text, "e") {
		text += "e0"
	}
	return d.cast(text, Double)
}

// checkedName refuses the names that only a data file can give. They could be taken for lists.
func checkedName(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return r < '%' || r > 'z' && r != '~' || strings.ContainsRune("(,;[", r) }) {
		refuse(fmt.Sprintf("the name %q has characters that SQL cannot keep in a name; read its column as /string", name))
	}
	return name
}

// is returns the condition that a value is of one of some kinds, where it counts.
func (v value) is(kinds static.Kinds) string {
	switch {
	case !v.may(kinds):
		return never
	case !v.may(^kinds):
		return always
	}
	return v.test(kinds & v.known.Kinds)
}

// test is like is, but for any binding.
func (v value) test(kinds static.Kinds) string {
	switch kinds &= v.sort.Kinds; {
	case kinds == 0:
		return never
	case kinds == v.sort.Kinds:
		return always
	case v.form() != Tagged:
		return v.sql + map[bool]string{true: " IS NULL", false: " IS NOT NULL"}[kinds == static.Missing]
	case kinds == v.sort.Kinds&^static.Missing:
		return v.sql + " <> " + missing
	}
	var tests []string
	for kind := static.Int; kind < static.Other; kind <<= 1 {
		switch begins := "substr(" + v.sql + ", 1, 1) = '" + tags[kind] + "'"; kind & kinds {
		case 0:
		case static.Missing:
			tests = append(tests, v.sql+" = "+missing)
		case static.Name:
			tests = append(tests, and(begins, not(v.test(static.Missing))))
		default:
			tests = append(tests, begins)
		}
	}
	return or(tests...)
}

// to returns a value in a form, or NULL if that cannot hold it. It never fails.
func (d *Dialect) to(v value, f Form) string {
	switch {
	case v.form() == f:
		return v.sql
	case f != Tagged && (v.form() != Tagged || v.sort.Kinds&kindOf[f] == 0):
		return d.null(f)
	case f == Text:
		return d.when(v.test(static.Text), "substr("+v.sql+", 2)", f)
	case f != Tagged:
		return d.when(v.test(kindOf[f]), d.cast("substr("+v.sql+", 2)", f), f)
	case v.constant != nil && v.form() == Integer:
		return "'#" + strconv.FormatInt(v.constant.NumValue, 10) + "'"
	case v.constant != nil && v.form() == Text:
		return d.Literal(`"` + v.constant.Symbol)
	}
	text := v.sql
	if v.form() == Integer {
		text = d.cast(text, Text)
	} else if v.form() == Double {
		text = fmt.Sprintf(d.floatText, text)
	}
	if text = concat("'"+tags[kindOf[v.form()]]+"'", text); v.nullable() {
		return coalesce(text, missing)
	}
	return text
}

// typed is like to, but gives a constant the full width of its form.
func (d *Dialect) typed(v value, f Form) string {
	if v.constant != nil && f == Integer && v.form() == f {
		return d.cast(v.sql, f)
	}
	return d.to(v, f)
}

// same returns a condition that is true if two values are the same, and else false or NULL.
func (d *Dialect) same(a, b value) string {
	if a.form() == Tagged && b.form() != Tagged {
		a, b = b, a
	}
	switch shared := a.sort.Kinds & b.sort.Kinds; {
	case shared == 0:
		return never
	case shared == static.Missing:
		return and(a.test(shared), b.test(shared))
	case a.form() != b.form():
		return d.to(a, Tagged) + " = " + b.sql
	case a.nullable() && b.nullable() && a.may(static.Missing) && b.may(static.Missing):
		return fmt.Sprintf(d.sameOrNull, a.sql, b.sql)
	}
	return a.sql + " = " + b.sql
}

func (d *Dialect) different(a, b value) string {
	switch shared := a.sort.Kinds & b.sort.Kinds; {
	case shared == 0:
		return always
	case shared == static.Missing:
		return or(a.test(^shared), b.test(^shared))
	case a.form() != b.form():
		return d.to(a, Tagged) + " <> " + d.to(b, Tagged)
	case a.nullable() || b.nullable():
		return fmt.Sprintf(d.differs, a.sql, b.sql)
	}
	return a.sql + " <> " + b.sql
}
