package sql

import (
	"fmt"
	"math"
	"strings"

	"github.com/gramlog/gramlog/internal/static"
)

// asFloat returns a number as a float, and NULL for any other value.
func (d *Dialect) asFloat(v value) string {
	var choices []string
	if v.may(static.Int) {
		choices = append(choices, d.cast(d.to(v, Integer), Double))
	}
	if v.may(static.Float) || choices == nil {
		choices = append(choices, d.to(v, Double))
	}
	return coalesce(choices...)
}

// asWhole tells apart the numbers that are one as floats.
func (d *Dialect) asWhole(v value) string {
	var choices []string
	if v.may(static.Int) {
		choices = append(choices, d.to(v, Integer))
	}
	if f := d.to(v, Double); v.may(static.Float) {
		choices = append(choices, fmt.Sprintf("CASE WHEN %[1]s >= %[2]s THEN %[3]d WHEN %[1]s >= -%[2]s THEN %[4]s ELSE 0 END", f, d.float(1<<63), int64(math.MaxInt64), d.cast(f, Integer)))
	}
	return coalesce(choices...)
}

// compare returns the condition of <, <=, > or >=. It is not true unless both are numbers or both texts.
func (d *Dialect) compare(a value, symbol string, b value) string {
	var ways []string
	if a.may(static.Text) && b.may(static.Text) {
		ways = append(ways, fmt.Sprintf(d.byBytes, d.to(a, Text))+" "+symbol+" "+d.to(b, Text))
	}
	formA, formB := ownForms[a.known.Kinds&static.Number], ownForms[b.known.Kinds&static.Number]
	switch {
	case !a.may(static.Number) || !b.may(static.Number):
	case formA != Tagged && formB != Tagged && (formA == formB || a.isSmall() || b.isSmall()):
		ways = append(ways, d.to(a, formA)+" "+symbol+" "+d.to(b, formB))
	default:
		// The engine would round the integer to compare it with a float.
		x, y := d.asFloat(a), d.asFloat(b)
		ways = append(ways, x+" "+symbol[:1]+" "+y, and(x+" = "+y, d.asWhole(a)+" "+symbol+" "+d.asWhole(b)))
	}
	return or(ways...)
}

// isSmall reports whether a value is a constant so small that all integers near it are floats.
func (v value) isSmall() bool {
	if v.constant == nil {
		return false
	}
	f, err := v.constant.Float64Value()
	if err != nil {
		f = float64(v.constant.NumValue)
	}
	return math.Abs(f) < 1<<53
}

// canOrder reports whether sortKeys gives the order of the embedded engine.
func (d *Dialect) canOrder(s static.Sort) bool {
	return s.Inner&(static.Number|static.Text) == 0 && (d.replacePattern != "" || s.Kinds&(static.Name|static.Composite) == 0)
}

// sortKeys returns expressions that order values as the embedded engine does, where canOrder says so.
func (d *Dialect) sortKeys(v value) (keys []string) {
	for _, field := range v.fields {
		keys = append(keys, d.sortKeys(field)...)
	}
	if v.fields != nil {
		return keys
	} else if v.nullable() {
		keys = append(keys, "CASE WHEN "+v.sql+" IS NULL THEN 1 ELSE 0 END")
	}
	if v.form() == Text {
		return append(keys, fmt.Sprintf(d.byBytes, v.sql))
	} else if v.form() != Tagged {
		return append(keys, v.sql)
	}
	isNumber, isText := v.is(static.Number), v.is(static.Text)
	if rank := []string{isNumber, isText}; len(without(rank, never)) > 0 && isNumber != always {
		keys = append(keys, "CASE WHEN "+isNumber+" THEN 0 WHEN "+isText+" THEN 1 ELSE 2 END")
	}
	if isNumber != never {
		keys = append(keys, coalesce(d.asFloat(v), "0"), coalesce(d.asWhole(v), "0"))
	}
	// Of equal numbers, the tag puts the integer first.
	text := v.sql
	if plain := or(isNumber, isText); plain == never && d.replacePattern != "" {
		text = d.nameKey(text)
	} else if v.may(static.Name|static.Composite) && d.replacePattern != "" {
		text = "CASE WHEN " + plain + " THEN " + text + " ELSE " + d.nameKey(text) + " END"
	}
	return append(keys, fmt.Sprintf(d.byBytes, text))
}

// nameKey rewrites names, and lists of them, so that their bytes are in their order. What ends a
// name becomes a blank and what ends a part a !, which are below all characters of names. A part
// of digits gets a " in front, and is filled up with #.
func (d *Dialect) nameKey(text string) string {
	const digits = 40
	text = call("replace", concat(text, "' '"), "'/'", "'!/'")
	for _, step := range [][2]string{
		{";s*c|,", " "},
		{"/([0-9]+[ !])", `/"` + strings.Repeat("#", digits) + d.group + "1"},
		{fmt.Sprintf(`"#*([#0-9]{%d}[ !])`, digits), `"` + d.group + "1"},
	} {
		text = fmt.Sprintf(d.replacePattern, text, d.Literal(step[0]), d.Literal(step[1]))
	}
	return text
}

// orderBy returns the keys of an ORDER BY in which /missing comes last.
func (d *Dialect) orderBy(v value, descending bool) (keys []string) {
	if isMissing := v.is(static.Missing); isMissing != never && isMissing != always {
		keys = append(keys, "CASE WHEN "+isMissing+" THEN 1 ELSE 0 END")
	}
	if v.form() != Tagged {
		v.sort.Kinds &^= static.Missing
	}
	for _, key := range d.sortKeys(v) {
		keys = append(keys, key+map[bool]string{true: " DESC"}[descending])
	}
	return keys
}

// requireOrder refuses values that the engine cannot put in their order.
func (d *Dialect) requireOrder(v value) {
	for _, field := range v.fields {
		d.requireOrder(field)
	}
	if v.fields != nil {
		return
	}
	if d.replacePattern == "" && !d.canOrder(v.known) {
		refuse("SQL for " + d.Title + " cannot order names and lists")
	} else if !d.canOrder(v.known) {
		refuse("SQL cannot order list-valued results with numbers or texts in them")
	}
}

// before returns the condition that a is the better of two values.
func (d *Dialect) before(a, b value, greatest bool) string {
	keysA, keysB, less := d.sortKeys(a), d.sortKeys(b), never
	for i := len(keysA) - 1; i >= 0; i-- {
		less = or(keysA[i]+map[bool]string{true: " > ", false: " < "}[greatest]+keysB[i], and(keysA[i]+" = "+keysB[i], less))
	}
	return and(a.is(^static.Missing), or(b.is(static.Missing), less))
}

// Sorted returns the ORDER BY that puts a table's rows in the order of some keys, and then
// in that of their values. It returns "" if the engine cannot do that.
func (d *Dialect) Sorted(t Table, sorts []static.Sort, order []static.SortKey) string {
	var keys []string
	for _, key := range order {
		keys = append(keys, d.orderBy(newValue(t.Name+"."+t.Columns[key.Column], sorts[key.Column]), key.Descending)...)
	}
	for c, sort := range sorts {
		if keys = append(keys, d.sortKeys(newValue(t.Name+"."+t.Columns[c], sort))...); !d.canOrder(sort) {
			return ""
		}
	}
	return "\nORDER BY " + list(without(keys, ""))
}
