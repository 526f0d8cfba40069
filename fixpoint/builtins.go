package fixpoint

import (
	"errors"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// A relationFunc gives the n answers of a predicate for its input arguments, each
// the values of its other arguments. They are valid until the next call.
type relationFunc func(inputs []index.Value) (answers []index.Value, n int, err error)

var errUnordered = errors.New("only two numbers or two texts can be ordered")

var comparisons = map[string]struct {
	symbol string
	holds  [3]bool // if the first is less, equal, greater
}{
	":lt": {"<", [3]bool{true, false, false}},
	":le": {"<=", [3]bool{true, true, false}},
	":gt": {">", [3]bool{false, false, true}},
	":ge": {">=", [3]bool{false, true, true}},
}

var textTests = map[string]struct {
	kind  index.Kind
	holds func(text, pattern string) bool
}{
	":string:starts_with": {index.Text, strings.HasPrefix},
	":string:ends_with":   {index.Text, strings.HasSuffix},
	":string:contains":    {index.Text, strings.Contains},
	":string:like":        {index.Text, like},
	":match_prefix":       {index.Name, func(name, prefix string) bool { return name != prefix && strings.HasPrefix(name, prefix) }},
}

// like matches SQL's patterns: % is any text, _ any character, and a backslash
// makes the next character stand for itself.
func like(text, pattern string) bool {
	// On a mismatch only the last % has to take more.
	retryText, retryPattern, canRetry := "", "", false
	for text != "" || pattern != "" {
		if rest, ok := strings.CutPrefix(pattern, "%"); ok {
			pattern, retryText, retryPattern, canRetry = rest, text, rest, true
			continue
		}
		have, n := utf8.DecodeRuneInString(text)
		want, size := utf8.DecodeRuneInString(pattern)
		matches := want == '_' || want == have
		if want == '\\' && len(pattern) > 1 {
			want, size = utf8.DecodeRuneInString(pattern[1:])
			matches, size = want == have, size+1
		}
		switch {
		case matches && n > 0 && size > 0:
			text, pattern = text[n:], pattern[size:]
		case canRetry && retryText != "":
			_, n = utf8.DecodeRuneInString(retryText)
			retryText = retryText[n:]
			text, pattern = retryText, retryPattern
		default:
			return false
		}
	}
	return true
}

func (w *worker) relation(l rules.Literal) relationFunc {
	if l.Op == rules.Atom {
		return func(inputs []index.Value) ([]index.Value, int, error) { return w.solve(l.Pred, inputs) }
	}
	if holds := test(w.dict, l.Name); holds != nil {
		return func(inputs []index.Value) ([]index.Value, int, error) {
			ok, err := holds(inputs)
			if ok {
				return nil, 1, err
			}
			return nil, 0, err
		}
	}
	return matcher(w.dict, l.Name)
}

// test returns a built-in predicate that has only inputs, or nil for another.
func test(d *index.Dict, name string) func(args []index.Value) (bool, error) {
	if op, ok := comparisons[name]; ok {
		return func(args []index.Value) (bool, error) {
			if args[0] == index.Missing || args[1] == index.Missing {
				return false, nil
			}
			order, err := compare(d, args[0], args[1])
			return op.holds[order+1], err
		}
	}
	if t, ok := textTests[name]; ok {
		return func(args []index.Value) (bool, error) {
			if d.Kind(args[1]) != t.kind {
				return false, errWrongKind
			}
			return d.Kind(args[0]) == t.kind && t.holds(d.TextOf(args[0]), d.TextOf(args[1])), nil
		}
	}
	switch name {
	case ":filter":
		return func(args []index.Value) (bool, error) { return args[0] == index.True, nil }
	case ":match_nil":
		return func(args []index.Value) (bool, error) { return args[0] == index.EmptyList, nil }
	case ":within_distance":
		return func(args []index.Value) (bool, error) { return withinDistance(d, args) }
	}
	return nil
}

func compare(d *index.Dict, a, b index.Value) (int, error) {
	switch kindA, kindB := d.Kind(a), d.Kind(b); {
	case kindA <= index.Float && kindB <= index.Float:
		return d.CompareNumbers(a, b), nil
	case kindA == index.Text && kindB == index.Text:
		return d.Compare(a, b), nil
	}
	return 0, errUnordered
}

func withinDistance(d *index.Dict, args []index.Value) (bool, error) {
	integers := true
	for _, v := range args {
		if v == index.Missing {
			return false, nil
		} else if d.Kind(v) > index.Float {
			return false, errNotNumber
		}
		integers = integers && d.Kind(v) == index.Int
	}
	if !integers {
		return math.Abs(d.FloatOf(args[0])-d.FloatOf(args[1])) < d.FloatOf(args[2]), nil
	}
	a, b, limit := d.IntOf(args[0]), d.IntOf(args[1]), d.IntOf(args[2])
	return limit > 0 && uint64(max(a, b)-min(a, b)) < uint64(limit), nil // the difference fits without a sign
}

// matcher returns a built-in predicate that takes a value apart. A value of
// another shape just does not match.
func matcher(d *index.Dict, name string) relationFunc {
	kind := map[string]index.Kind{
		":match_pair": index.Pair, ":match_cons": index.List, ":list:member": index.List,
		":match_entry": index.Map, ":match_field": index.Struct,
	}[name]
	var parts []index.Value
	return func(inputs []index.Value) ([]index.Value, int, error) {
		whole := inputs[0]
		switch {
		case d.Kind(whole) != kind || whole == index.EmptyList:
			return nil, 0, nil
		case name == ":list:member":
			// A repeated element is one binding, which matters under a reducer.
			parts = d.AppendElements(parts[:0], whole)
			slices.Sort(parts)
			parts = slices.Compact(parts)
			return parts, len(parts), nil
		case len(inputs) == 2:
			parts = d.AppendElements(parts[:0], whole)
			value := valueOf(parts, inputs[1])
			return value, len(value), nil
		}
		first, second := d.Split(whole)
		parts = append(parts[:0], first, second)
		return parts, 1, nil
	}
}
