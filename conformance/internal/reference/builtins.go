package reference

import (
	"cmp"
	"errors"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/functional"
)

// show prints a constant so that different ones look different.
func show(c ast.Constant) string {
	var parts []string
	entry := func(key, value ast.Constant) error {
		parts = append(parts, show(key)+" : "+show(value))
		return nil
	}
	done := func() error { slices.Sort(parts); return nil }
	switch c.Type {
	case ast.Float64Type:
		return cell(plain(c))
	case ast.StringType:
		return strconv.Quote(c.Symbol)
	case ast.PairShape:
		first, second, _ := c.PairValue()
		return "fn:pair(" + show(first) + ", " + show(second) + ")"
	case ast.ListShape:
		return "[" + showAll(elements(c)) + "]"
	case ast.StructShape:
		_, _ = c.StructValues(entry, done)
		return "{" + strings.Join(parts, ", ") + "}"
	case ast.MapShape:
		if _, _ = c.MapValues(entry, done); parts != nil {
			return "[" + strings.Join(parts, ", ") + "]"
		}
	}
	return c.String()
}

func showAll(row []ast.Constant) string {
	var parts []string
	for _, c := range row {
		parts = append(parts, show(c))
	}
	return strings.Join(parts, ", ")
}

func same(a, b ast.Constant) bool {
	if a.Type <= ast.NumberType {
		return a == b
	}
	return a.Type == b.Type && show(a) == show(b)
}

func elements(list ast.Constant) []ast.Constant {
	all, err := list.ListSeq()
	if err != nil {
		return nil
	}
	return slices.Collect(all)
}

func plain(c ast.Constant) value {
	switch {
	case c.Type == ast.NumberType:
		return c.NumValue
	case c.Type == ast.Float64Type:
		f, _ := c.Float64Value()
		return f + 0 // which is 0 for -0
	case c.Type == ast.StringType:
		return c.Symbol
	case c.Symbol == "/missing":
		return nil
	case c.Symbol == "/true" || c.Symbol == "/false":
		return c.Symbol == "/true"
	}
	return show(c)
}

// evaluate uses Mangle's functions, except where they wrap around or give NaN.
func (b binding) evaluate(t ast.BaseTerm) (result ast.Constant, err error) {
	call, ok := t.(ast.ApplyFn)
	if v, isVar := t.(ast.Variable); isVar {
		return b[v], nil
	} else if !ok {
		return t.(ast.Constant), nil
	}
	call.Args = slices.Clone(call.Args)
	for i, arg := range call.Args {
		if call.Args[i], err = b.evaluate(arg); err != nil {
			return result, err
		}
	}
	if result, err = functional.EvalApplyFn(call, nil); err != nil {
		if strings.Contains(err.Error(), "unknown function") {
			unsupported(call.Function.Symbol)
		}
		return result, errors.New(strings.Replace(err.Error(), "div by", "division by", 1))
	}
	if f, ok := plain(result).(float64); ok && math.IsNaN(f) {
		return result, errors.New("NaN")
	} else if ok && math.IsInf(f, 0) {
		return result, errors.New("overflow")
	}
	exact := map[string]func(z, x, y *big.Int) *big.Int{
		"fn:plus": (*big.Int).Add, "fn:minus": (*big.Int).Sub, "fn:mult": (*big.Int).Mul, "fn:div": (*big.Int).Quo,
	}[call.Function.Symbol]
	if exact != nil && len(call.Args) == 2 {
		x, y := big.NewInt(call.Args[0].(ast.Constant).NumValue), big.NewInt(call.Args[1].(ast.Constant).NumValue)
		if !exact(x, x, y).IsInt64() {
			return result, errors.New("overflow")
		}
	}
	return result, nil
}

// outputs gives the arguments of the built-in predicates that need not be given.
var outputs = map[string][]int{":match_pair": {1, 2}, ":match_cons": {1, 2}, ":match_entry": {2}, ":match_field": {2}, ":list:member": {0}}

// builtinRows returns the rows of a built-in predicate that have the given inputs.
func builtinRows(name string, in []ast.Constant) (rows [][]ast.Constant, err error) {
	truth := false
	entry := func(key, value ast.Constant) error {
		rows = append(rows, []ast.Constant{in[0], key, value})
		return nil
	}
	done := func() error { return nil }
	switch name {
	case ":lt", ":le", ":gt", ":ge":
		a, b := plain(in[0]), plain(in[1])
		_, numberA := number(a)
		_, numberB := number(b)
		if a != nil && b != nil && (!numberA || !numberB) && (in[0].Type != ast.StringType || in[1].Type != ast.StringType) {
			return nil, errors.New("these cannot be ordered")
		}
		truth = holds(a, map[string]string{":lt": "<", ":le": "<=", ":gt": ">", ":ge": ">="}[name], b)
	case ":string:starts_with", ":string:ends_with", ":string:contains":
		test := map[byte]func(string, string) bool{'s': strings.HasPrefix, 'e': strings.HasSuffix, 'c': strings.Contains}[name[8]]
		truth = in[0].Type == ast.StringType && test(in[0].Symbol, in[1].Symbol)
	case ":match_prefix":
		truth = in[0].Type == ast.NameType && in[0] != in[1] && strings.HasPrefix(in[0].Symbol, in[1].Symbol)
	case ":filter":
		truth = in[0] == ast.TrueConstant
	case ":match_nil":
		truth = in[0].IsListNil()
	case ":list:member":
		for _, e := range elements(in[1]) {
			rows = append(rows, []ast.Constant{e, in[1]})
		}
	case ":match_pair", ":match_cons":
		split := map[string]func() (ast.Constant, ast.Constant, error){":match_pair": in[0].PairValue, ":match_cons": in[0].ConsValue}[name]
		if first, second, err := split(); err == nil {
			_ = entry(first, second)
		}
	case ":match_entry":
		_, _ = in[0].MapValues(entry, done)
	case ":match_field":
		_, _ = in[0].StructValues(entry, done)
	default:
		unsupported(name)
	}
	if truth {
		rows = append(rows, in)
	}
	return rows, nil
}

// sortConstants puts numbers first, by value, and integers before equal floats.
func sortConstants(values []ast.Constant) {
	slices.SortFunc(values, func(a, b ast.Constant) int {
		_, numberA := number(plain(a))
		_, numberB := number(plain(b))
		switch {
		case numberA == numberB:
			return cmp.Or(order(plain(a), plain(b)), cmp.Compare(a.Type, b.Type))
		case numberA:
			return -1
		}
		return 1
	})
}

func reduce(call ast.ApplyFn, values []ast.Constant) ast.Constant {
	sortConstants(values)
	var numbers []value
	for _, c := range values {
		numbers = append(numbers, plain(c))
	}
	switch name := call.Function.Symbol; {
	case name == "fn:count", name == "fn:count_distinct" && len(call.Args) == 0:
		return ast.Number(int64(len(values)))
	case name == "fn:count_distinct":
		return ast.Number(int64(len(slices.CompactFunc(values, same))))
	case name == "fn:collect":
		return ast.List(values)
	case name == "fn:collect_distinct":
		return ast.List(slices.CompactFunc(values, same))
	case name == "fn:sum":
		if sum, ok := total(numbers).(int64); ok {
			return ast.Number(sum)
		}
		fail("fn:sum needs integers")
	case name == "fn:float:sum":
		return constantOf(total(append(numbers, 0.0)))
	case len(values) == 0:
		return constantOf(nil)
	case name == "fn:avg":
		return ast.Float64(total(append(numbers, 0.0)).(float64) / float64(len(values)))
	case name == "fn:min", name == "fn:pick_any":
		return values[0]
	case name == "fn:max":
		return values[len(values)-1]
	}
	unsupported(call.Function.Symbol + " after a grouping")
	return ast.Constant{}
}
