package rules

import (
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// String returns the program as one text in Mangle's syntax, without packages:
// the predicates of those have their full names.
func (p *Program) String() string {
	var b strings.Builder
	undeclared := map[ast.PredicateSym]decl{}
	for _, d := range p.decls {
		if d.generated {
			undeclared[d.DeclaredAtom.Predicate] = d
		} else {
			b.WriteString(formatDecl(d.Decl) + "\n")
		}
	}
	for _, f := range p.facts {
		b.WriteString(f.predicate.Symbol + "(" + join(f.row, formatConstant) + ").\n")
	}
	for _, r := range p.rules {
		if r.comment != "" {
			if b.Len() > 0 {
				b.WriteString("\n")
			}
			for line := range strings.SplitSeq(r.comment, "\n") {
				b.WriteString("# " + source.Printable(line) + "\n")
			}
		}
		if d, ok := undeclared[r.Head.Predicate]; ok {
			b.WriteString(formatDecl(d.Decl) + "\n")
			delete(undeclared, r.Head.Predicate)
		}
		b.WriteString(formatRule(r.Clause) + "\n")
	}
	for _, d := range p.decls {
		if _, ok := undeclared[d.DeclaredAtom.Predicate]; ok {
			b.WriteString(formatDecl(d.Decl) + "\n")
		}
	}
	return b.String()
}

func formatDecl(d ast.Decl) string {
	text := "Decl " + formatAtom(d.DeclaredAtom)
	if len(d.Descr) > 1 || len(d.Descr) == 1 && !slices.Equal(d.Doc(), []string{""}) {
		text += " descr [" + join(d.Descr, formatAtom) + "]"
	}
	for _, row := range d.Bounds {
		text += " bound [" + join(row.Bounds, formatTerm) + "]"
	}
	if d.Constraints != nil {
		text += " inclusion [" + join(d.Constraints.Consequences, formatAtom) + "]"
	}
	return text + "."
}

func formatRule(c ast.Clause) string {
	const width = 100
	if len(c.Premises) == 0 {
		return formatAtom(c.Head) + "."
	}
	var parts []string
	for _, premise := range c.Premises {
		parts = append(parts, formatPremise(premise)+",")
	}
	parts[len(parts)-1] = strings.TrimSuffix(parts[len(parts)-1], ",")
	for t := c.Transform; t != nil; t = t.Next {
		parts = append(parts, "|> "+join(t.Statements, func(s ast.TransformStmt) string {
			if s.Var == nil {
				return "do " + formatTerm(s.Fn)
			}
			return "let " + s.Var.Symbol + " = " + formatTerm(s.Fn)
		}))
	}
	var b strings.Builder
	b.WriteString(formatAtom(c.Head) + " :-")
	lineStart := 0
	for _, part := range parts {
		if b.Len()-lineStart+len(part) >= width {
			b.WriteString("\n   ")
			lineStart = b.Len() - 3
		}
		b.WriteString(" " + part)
	}
	// A name would take in the point.
	if last := parts[len(parts)-1]; strings.HasPrefix(last[strings.LastIndexByte(last, ' ')+1:], "/") && isNameChar(last[len(last)-1]) {
		b.WriteString(" ")
	}
	return b.String() + "."
}

var comparisons = map[string]string{":lt": "<", ":le": "<=", ":gt": ">", ":ge": ">="}

func formatPremise(premise ast.Term) string {
	switch p := premise.(type) {
	case ast.Eq:
		return formatTerm(p.Left) + " = " + formatTerm(p.Right)
	case ast.Ineq:
		return formatTerm(p.Left) + " != " + formatTerm(p.Right)
	case ast.NegAtom:
		return "!" + formatAtom(p.Atom)
	}
	atom, _ := atomOf(premise)
	if op, ok := comparisons[atom.Predicate.Symbol]; ok && len(atom.Args) == 2 {
		return formatTerm(atom.Args[0]) + " " + op + " " + formatTerm(atom.Args[1])
	}
	return formatAtom(atom)
}

func formatAtom(a ast.Atom) string {
	return a.Predicate.Symbol + "(" + join(a.Args, formatTerm) + ")"
}

func formatTerm(term ast.BaseTerm) string {
	switch t := term.(type) {
	case ast.Constant:
		return formatConstant(t)
	case ast.ApplyFn:
		name := t.Function.Symbol
		if name == "fn:list" {
			return "[" + join(t.Args, formatTerm) + "]"
		}
		return name + "(" + join(t.Args, formatTerm) + ")"
	}
	return term.String()
}

// formatConstant differs from Mangle's own printing where that does not read
// back, as with whole floats and carriage returns, or is hard to read.
func formatConstant(c ast.Constant) string {
	switch c.Type {
	case ast.Float64Type:
		f, _ := c.Float64Value()
		mantissa, exponent, hasExponent := strings.Cut(strconv.FormatFloat(f, 'g', -1, 64), "e")
		if !strings.Contains(mantissa, ".") {
			mantissa += ".0"
		}
		if hasExponent {
			return mantissa + "e" + exponent
		}
		return mantissa
	case ast.StringType:
		var b strings.Builder
		for _, r := range c.Symbol {
			switch {
			case r == '"' || r == '\\':
				b.WriteString(`\` + string(r))
			case r == '\n':
				b.WriteString(`\n`)
			case !strconv.IsGraphic(r):
				hex := strconv.FormatInt(int64(r), 16)
				b.WriteString(`\u{` + strings.Repeat("0", max(0, 4-len(hex))) + hex + "}")
			default:
				b.WriteRune(r)
			}
		}
		return `"` + b.String() + `"`
	case ast.ListShape:
		elements, _ := c.ListSeq()
		return "[" + join(slices.Collect(elements), formatConstant) + "]"
	}
	return c.String()
}

func join[T any](items []T, format func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = format(item)
	}
	return strings.Join(parts, ", ")
}
