// Package constants converts between Mangle's constants and handles.
package constants

import (
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"
	"golang.org/x/text/unicode/norm"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// Intern returns the handle of a constant.
func Intern(d *index.Dict, c ast.Constant) index.Value {
	switch c.Type {
	case ast.NumberType:
		return d.Int(c.NumValue)
	case ast.Float64Type:
		f, _ := c.Float64Value()
		return d.Float(f)
	case ast.StringType:
		return d.Text(c.Symbol)
	case ast.BytesType:
		return d.Bytes(c.Symbol)
	case ast.NameType:
		return d.Name(c.Symbol)
	case ast.PairShape:
		first, second, _ := c.PairValue()
		return d.Pair(Intern(d, first), Intern(d, second))
	case ast.MapShape, ast.StructShape:
		kind, each := index.Map, c.MapValues
		if c.Type == ast.StructShape {
			kind, each = index.Struct, c.StructValues
		}
		var entries []index.Value
		_, _ = each(func(key, value ast.Constant) error { // it has that shape
			entries = append(entries, Intern(d, key), Intern(d, value))
			return nil
		}, func() error { return nil })
		v, _ := d.Entries(kind, entries...)
		return v
	}
	var values []index.Value
	elements, _ := c.ListSeq()
	for e := range elements {
		values = append(values, Intern(d, e))
	}
	return d.List(values...)
}

// Of is the inverse of Intern.
func Of(d *index.Dict, v index.Value) ast.Constant {
	kind := d.Kind(v)
	switch kind {
	case index.Int:
		return ast.Number(d.IntOf(v))
	case index.Float:
		return ast.Float64(d.FloatOf(v))
	case index.Text:
		return ast.String(d.TextOf(v))
	case index.Bytes:
		return ast.Bytes([]byte(d.TextOf(v)))
	case index.Name:
		name, _ := ast.Name(d.TextOf(v))
		return name
	case index.Pair:
		first, second := d.Split(v)
		return ast.Pair(new(Of(d, first)), new(Of(d, second)))
	}
	var elements []ast.Constant
	for _, e := range d.AppendElements(nil, v) {
		elements = append(elements, Of(d, e))
	}
	if kind == index.List {
		return ast.List(elements)
	}
	entries := map[*ast.Constant]*ast.Constant{}
	for entry := range slices.Chunk(elements, 2) {
		entries[&entry[0]] = &entry[1]
	}
	if kind == index.Map {
		return *ast.Map(entries)
	}
	return *ast.Struct(entries)
}

// Row is Of for each of some values.
func Row(d *index.Dict, values []index.Value) (row []ast.Constant) {
	for _, v := range values {
		row = append(row, Of(d, v))
	}
	return row
}

// InternRow is Intern for each of some constants.
func InternRow(d *index.Dict, row []ast.Constant) (values []index.Value) {
	for _, c := range row {
		values = append(values, Intern(d, c))
	}
	return values
}

// FromScalar converts the most usual Go values. Texts are composed, as those of files are.
func FromScalar(value any) (ast.Constant, bool) {
	switch v := value.(type) {
	case ast.Constant:
		return v, true
	case string:
		return ast.String(norm.NFC.String(v)), true
	case int:
		return ast.Number(int64(v)), true
	case int64:
		return ast.Number(v), true
	}
	return ast.Constant{}, false
}

// FromCell reads a text in some type. If it is not of that type, it stays a text.
func FromCell(text string, as rules.Type) ast.Constant {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && as&rules.Int != 0 {
		return ast.Number(n)
	} else if f, err := strconv.ParseFloat(text, 64); err == nil && as&rules.Float != 0 && f-f == 0 {
		return ast.Float64(f)
	} else if word := strings.ToLower(text); as == rules.Bool && (word == "true" || word == "false") {
		name, _ := ast.Name("/" + word)
		return name
	}
	return ast.String(text)
}
