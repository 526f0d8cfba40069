package rules

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/symbols"

	"github.com/gramlog/gramlog/internal/source"
)

// Bounds are the declared types of a predicate's columns. A row must fit one of
// the alternatives.
type Bounds struct {
	alternatives []ast.BoundDecl
	name         string
	origin       source.Span
}

func newBounds(d decl) (*Bounds, error) {
	for _, row := range d.Bounds {
		at := find(d.origin, "bound")
		if len(row.Bounds) != len(d.DeclaredAtom.Args) {
			return nil, at.Errorf("`bound` has %s for %s", source.Plural(len(row.Bounds), "type"), source.Plural(len(d.DeclaredAtom.Args), "argument"))
		}
		for _, bound := range row.Bounds {
			_, isPredicate := predicateBound(bound)
			if isPredicate && len(d.Bounds) > 1 {
				return nil, at.Errorf("a predicate can be a bound only where there is a single `bound`")
			}
			if err := symbols.WellformedBound(bound); err != nil && !isPredicate {
				return nil, at.Errorf("%s is not a type: %v", formatTerm(bound), err)
			}
		}
	}
	if len(d.Bounds) == 0 || len(d.DeclaredAtom.Args) == 0 {
		return nil, nil
	}
	return &Bounds{d.Bounds, d.DeclaredAtom.Predicate.Symbol, d.origin}, nil
}

func predicateBound(bound ast.BaseTerm) (string, bool) {
	c, ok := bound.(ast.Constant)
	return c.Symbol, ok && c.Type == ast.StringType
}

// Check returns an error if the row does not fit.
func (b *Bounds) Check(row []ast.Constant) error {
	if why := b.violation(row); why != "" {
		return find(b.origin, "bound").Errorf("the fact %s(%s) breaks this declaration: %s",
			b.name, source.Clip(join(row, formatConstant), 200), why)
	}
	return nil
}

func (b *Bounds) violation(row []ast.Constant) string {
	if b == nil {
		return ""
	}
	why := ""
	for _, alternative := range b.alternatives {
		c := 0
		for c < len(row) && (row[c].Type == ast.NameType && row[c].Symbol == "/missing" || hasType(row[c], alternative.Bounds[c])) {
			c++
		}
		if c == len(row) {
			return ""
		}
		why = fmt.Sprintf("%s is not of the type %s", source.Clip(formatConstant(row[c]), 80), formatTerm(alternative.Bounds[c]))
	}
	if len(b.alternatives) > 1 {
		return "it fits none of the types in its bounds"
	}
	return why
}

// columnType returns the type as which a data file's column is read, or 0 if the
// declaration leaves that open.
func (b *Bounds) columnType(column int) Type {
	if b == nil {
		return 0
	}
	var all Type
	for _, alternative := range b.alternatives {
		t, _ := alternative.Bounds[column].(ast.Constant)
		switch {
		case t == ast.NumberBound:
			all |= Int
		case t == ast.Float64Bound:
			all |= Float
		case t == ast.StringBound:
			all |= Text
		case t.Type == ast.NameType && t.Symbol != "" && t != ast.AnyBound && t != ast.BytesBound:
			all |= Name
		default:
			return 0
		}
	}
	if all&(all-1) != 0 {
		return 0
	}
	return all
}

// hasType stands in for Mangle's own test, which rejects all bytes, every absent
// optional field, and types written as .List<…>.
func hasType(c ast.Constant, bound ast.BaseTerm) bool {
	switch t := bound.(type) {
	case ast.Constant:
		if sort, ok := baseTypes[t.Symbol]; ok {
			return c.Type == sort
		}
		return t == ast.AnyBound || t.Type == ast.StringType || c.Type == ast.NameType && strings.HasPrefix(c.Symbol, t.Symbol+"/")
	case ast.ApplyFn:
		return hasConstructedType(c, t.Function.Symbol, t.Args)
	}
	return true // a type variable
}

var baseTypes = map[string]ast.ConstantType{
	"/number": ast.NumberType, "/float64": ast.Float64Type, "/string": ast.StringType, "/bytes": ast.BytesType, "/name": ast.NameType,
}

func hasConstructedType(c ast.Constant, constructor string, args []ast.BaseTerm) bool {
	switch constructor {
	case "fn:Union":
		return slices.ContainsFunc(args, func(t ast.BaseTerm) bool { return hasType(c, t) })
	case "fn:Singleton":
		return c.Equals(args[0])
	case "fn:Option":
		return hasType(c, args[0])
	case "fn:Pair", "fn:Tuple":
		if len(args) == 1 {
			return hasType(c, args[0])
		}
		first, rest, err := c.PairValue()
		return err == nil && hasType(first, args[0]) && hasConstructedType(rest, constructor, args[1:])
	case "fn:List":
		elements, err := c.ListSeq()
		return err == nil && !slices.ContainsFunc(slices.Collect(elements), func(e ast.Constant) bool { return !hasType(e, args[0]) })
	case "fn:Map":
		fits := true
		wrongShape, _ := c.MapValues(func(key, value ast.Constant) error {
			fits = fits && hasType(key, args[0]) && hasType(value, args[1])
			return nil
		}, func() error { return nil })
		return wrongShape == nil && fits
	case "fn:Struct":
		return hasStructType(c, args)
	}
	return false
}

func hasStructType(c ast.Constant, args []ast.BaseTerm) bool {
	fields := map[string]ast.Constant{}
	wrongShape, _ := c.StructValues(func(label, value ast.Constant) error {
		fields[label.String()] = value
		return nil
	}, func() error { return nil })
	for len(args) > 0 {
		field := args
		optional, isOptional := args[0].(ast.ApplyFn)
		if isOptional {
			field, args = optional.Args, args[1:]
		} else {
			args = args[min(2, len(args)):]
		}
		if len(field) < 2 {
			return false
		}
		value, present := fields[field[0].String()]
		if present && !hasType(value, field[1]) || !present && !isOptional {
			return false
		}
		delete(fields, field[0].String())
	}
	return wrongShape == nil && len(fields) == 0
}
