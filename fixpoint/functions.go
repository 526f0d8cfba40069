package fixpoint

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/functional"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/rules"
)

// A valueFunc computes a function on one goroutine. It does not keep args.
type valueFunc func(args []index.Value) (index.Value, error)

var (
	errWrongKind = errors.New("a value of the wrong type")
	errNoElement = errors.New("no such element")
	errTwoValues = errors.New("two values for one key")
)

// firstArgument gives the kind that a function needs its first argument to have.
var firstArgument = map[string]index.Kind{
	"fn:list:append": index.List, "fn:list:contains": index.List, "fn:list:get": index.List, "fn:list:len": index.List,
	"fn:sum": index.List, "fn:min": index.List, "fn:max": index.List,
	"fn:float:sum": index.List, "fn:float:min": index.List, "fn:float:max": index.List,
	"fn:pair:fst": index.Pair, "fn:pair:snd": index.Pair, "fn:map:get": index.Map, "fn:struct:get": index.Struct,
}

func function(d *index.Dict, name string) valueFunc {
	if f := arithmetic(d, name); f != nil {
		return f
	}
	kind, takesApart := firstArgument[name]
	if !takesApart {
		return constructor(d, name)
	}
	access := accessor(d, name)
	var parts []index.Value
	return func(args []index.Value) (index.Value, error) {
		if d.Kind(args[0]) != kind {
			return 0, errWrongKind
		}
		if kind == index.Pair {
			first, second := d.Split(args[0])
			parts = append(parts[:0], first, second)
		} else {
			parts = d.AppendElements(parts[:0], args[0])
		}
		return access(parts, args[len(args)-1])
	}
}

// accessor returns a function of a value's parts and of a last argument.
func accessor(d *index.Dict, name string) func(parts []index.Value, arg index.Value) (index.Value, error) {
	return func(parts []index.Value, arg index.Value) (index.Value, error) {
		switch name {
		case "fn:pair:fst":
			return parts[0], nil
		case "fn:pair:snd":
			return parts[1], nil
		case "fn:list:len":
			return d.Int(int64(len(parts))), nil
		case "fn:list:append":
			return d.List(append(parts, arg)...), nil
		case "fn:list:contains":
			if slices.Contains(parts, arg) {
				return index.True, nil
			}
			return index.False, nil
		case "fn:list:get":
			i, err := readInteger(d, arg)
			if err != nil {
				return 0, err
			} else if i < 0 || i >= int64(len(parts)) {
				return 0, errNoElement
			}
			return parts[i], nil
		case "fn:map:get", "fn:struct:get":
			if v := valueOf(parts, arg); v != nil {
				return v[0], nil
			}
			return 0, errNoElement
		}
		return reduceList(d, name, parts)
	}
}

// valueOf returns the value of a key among alternating keys and values, or nil.
func valueOf(entries []index.Value, key index.Value) []index.Value {
	for entry := range slices.Chunk(entries, 2) {
		if entry[0] == key {
			return entry[1:]
		}
	}
	return nil
}

func constructor(d *index.Dict, name string) valueFunc {
	entries := func(kind index.Kind) valueFunc {
		return func(args []index.Value) (index.Value, error) {
			if v, ok := d.Entries(kind, args...); ok {
				return v, nil
			}
			return 0, errTwoValues
		}
	}
	switch name {
	case "fn:list":
		return func(args []index.Value) (index.Value, error) { return d.List(args...), nil }
	case "fn:pair", "fn:tuple", "fn:some":
		return func(args []index.Value) (index.Value, error) { return tuple(d, args), nil }
	case "fn:map":
		return entries(index.Map)
	case "fn:struct":
		return entries(index.Struct)
	case "fn:list:cons":
		return func(args []index.Value) (index.Value, error) {
			if d.Kind(args[1]) != index.List {
				return 0, errWrongKind
			}
			return d.Cons(args[0], args[1]), nil
		}
	case "fn:name:of":
		return func(args []index.Value) (index.Value, error) {
			key := keyText(d, args[1:]...)
			if d.Kind(args[0]) != index.Text || d.TextOf(args[0]) == "" {
				return 0, errWrongKind
			}
			return d.Name(rules.ElementName(d.TextOf(args[0]), cmp.Or(key, `""`))), nil
		}
	case "fn:sqrt":
		return func(args []index.Value) (index.Value, error) {
			f, err := readNumber(d, args[0])
			if err == nil {
				f, err = finite(math.Sqrt(f))
			}
			return d.Float(f), err
		}
	}
	return textFunction(d, name)
}

// keyText spells values as a key: names by their last parts, with commas between.
func keyText(d *index.Dict, values ...index.Value) string { return spelt(d, values, len(values) > 1) }

func spelt(d *index.Dict, values []index.Value, quoting bool) string {
	var parts []string
	for _, v := range values {
		var part string
		switch d.Kind(v) {
		case index.Text:
			part = d.TextOf(v)
		case index.Name:
			first, last := rules.SplitElementName(d.TextOf(v))
			part = cmp.Or(last, first)
		case index.List:
			parts = append(parts, "["+spelt(d, d.AppendElements(nil, v), true)+"]")
			continue
		default:
			part = d.Format(v)
		}
		if quoting && (part == "" || strings.ContainsAny(part, `,"[]`)) {
			part = strconv.Quote(part)
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ",")
}

// tuple nests pairs to the right. A single value stands for itself.
func tuple(d *index.Dict, values []index.Value) index.Value {
	result := values[len(values)-1]
	for _, v := range slices.Backward(values[:len(values)-1]) {
		result = d.Pair(v, result)
	}
	return result
}

// textFunction leaves the functions on texts and names to Mangle.
func textFunction(d *index.Dict, name string) valueFunc {
	return func(args []index.Value) (index.Value, error) {
		call := ast.ApplyFn{Function: ast.FunctionSym{Symbol: name, Arity: len(args)}}
		for _, v := range args {
			call.Args = append(call.Args, constants.Of(d, v))
		}
		result, err := functional.EvalApplyFn(call, nil)
		if err != nil {
			return 0, errWrongKind
		}
		return constants.Intern(d, result), nil
	}
}
