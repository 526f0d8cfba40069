package sparql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/rules"
)

const (
	names     = "urn:gramlog:"
	relations = names + "relation:"
	xsd       = "http://www.w3.org/2001/XMLSchema#"
	missing   = "<" + names + "/missing>"
)

// Term returns a number, a text or a name as N-Triples spells it, or "" for any other value.
func Term(c ast.Constant) string {
	switch c.Type {
	case ast.NumberType:
		return fmt.Sprintf(`"%d"^^<%sinteger>`, c.NumValue, xsd)
	case ast.Float64Type:
		return fmt.Sprintf(`"%s"^^<%sdouble>`, float(c), xsd)
	case ast.StringType:
		return quoted(c.Symbol)
	case ast.NameType:
		if c.Symbol == "/true" || c.Symbol == "/false" {
			return fmt.Sprintf(`"%s"^^<%sboolean>`, c.Symbol[1:], xsd)
		}
		return "<" + names + escaped(c.Symbol) + ">"
	}
	return ""
}

// float has an exponent, by which SPARQL tells it from a decimal.
func float(c ast.Constant) string {
	f, _ := c.Float64Value()
	if f == 0 {
		f = 0
	}
	text := strconv.FormatFloat(f, 'G', -1, 64)
	if !strings.Contains(text, "E") {
		text += "E0"
	}
	return text
}

func quoted(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case strings.ContainsRune("\"\\\n\r\t", r):
			b.WriteString(strconv.Quote(string(r))[1:3])
		case strconv.IsGraphic(r):
			b.WriteRune(r)
		default:
			fmt.Fprintf(&b, `\U%08X`, r)
		}
	}
	return `"` + b.String() + `"`
}

// escaped encodes what an IRI cannot have. The names of nodes and edges have nothing of that.
func escaped(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r < '-' || r > '9' && r < 'A' || r > 'Z' && r < 'a' && r != '_' || r > 'z' }) {
		return name
	}
	return notInIRI().ReplaceAllStringFunc(name, func(found string) string {
		if len(found) == 3 && found[0] == '%' {
			return found
		}
		return strings.ReplaceAll(fmt.Sprintf(" % X", found), " ", "%")
	})
}

var notInIRI = lazy.Regexp(`%[0-9A-Fa-f]{2}|[^A-Za-z0-9._~/-]`)

// A Relation is a stored one, as triples. A row of the graph is about its first column. A row of
// a plain table is a blank node.
type Relation struct {
	Name    string
	Columns []string
	InGraph bool
}

// property returns the one that leads from a row's subject to a column, without its prefix.
func (r Relation) property(column int) string {
	word := func(name string) string { return strings.TrimPrefix(rules.PredicateName("t", name), "t:") }
	own := word(r.Columns[column])
	switch {
	case r.InGraph && len(r.Columns) < 3:
		return r.Name
	case own == "" || own[0] <= '9' || slices.ContainsFunc(r.Columns[:column], func(other string) bool { return word(other) == own }):
		own = strconv.Itoa(column + 1)
	}
	return r.Name + "." + own
}

// AppendTriples appends those of a row, which has a number among all rows.
func (r Relation) AppendTriples(to []byte, number int, row []ast.Constant) []byte {
	subject, first := "_:row"+strconv.Itoa(number), 0
	if r.InGraph {
		subject, first = Term(row[0]), 1
	}
	if r.InGraph && len(row) == 1 {
		return fmt.Appendf(to, "%s <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <%s%s> .\n", subject, relations, r.Name)
	}
	for c := first; c < len(row); c++ {
		object := Term(row[c])
		if object == "" {
			object = quoted(rules.Term{Value: row[c]}.String())
		}
		to = fmt.Appendf(to, "%s <%s%s> %s .\n", subject, relations, r.property(c), object)
	}
	return to
}
