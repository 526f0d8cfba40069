package fixpoint

import (
	"errors"
	"math"
	"math/big"
	"math/bits"

	"github.com/gramlog/gramlog/index"
)

// Mangle's own arithmetic wraps around and lets NaN through, so it is not used.

var (
	errOverflow   = errors.New("overflow")
	errByZero     = errors.New("division by zero")
	errNaN        = errors.New("the result is not a number (NaN)")
	errNotInteger = errors.New("integers are needed")
	errNotNumber  = errors.New("numbers are needed")
)

// An operator folds its arguments from the left. If there is only one, the fold
// starts at unit, so that fn:minus(X) is -X and fn:div(X) is 1/X.
type operator[T int64 | float64] struct {
	unit    T
	combine func(a, b T) (T, error)
}

var integerOperators = map[string]operator[int64]{
	"fn:plus": {0, func(a, b int64) (int64, error) {
		return a + b, overflowIf(a+b > a != (b > 0))
	}},
	"fn:minus": {0, func(a, b int64) (int64, error) {
		return a - b, overflowIf(a-b < a != (b > 0))
	}},
	"fn:mult": {1, func(a, b int64) (int64, error) {
		return a * b, overflowIf(a != 0 && (a*b/a != b || a == -1 && b == math.MinInt64))
	}},
	"fn:div": {1, func(a, b int64) (int64, error) {
		if b == 0 {
			return 0, errByZero
		}
		return a / b, overflowIf(a == math.MinInt64 && b == -1)
	}},
}

var floatOperators = map[string]operator[float64]{
	"fn:float:plus": {0, func(a, b float64) (float64, error) { return finite(a + b) }},
	"fn:float:mult": {1, func(a, b float64) (float64, error) { return finite(a * b) }},
	"fn:float:div": {1, func(a, b float64) (float64, error) {
		if b == 0 {
			return 0, errByZero
		}
		return finite(a / b)
	}},
}

func overflowIf(overflows bool) error {
	if overflows {
		return errOverflow
	}
	return nil
}

func finite(f float64) (float64, error) {
	if math.IsNaN(f) {
		return 0, errNaN
	}
	return f, overflowIf(math.IsInf(f, 0))
}

func (op operator[T]) fold(d *index.Dict, read func(*index.Dict, index.Value) (T, error), write func(T) index.Value) valueFunc {
	return func(args []index.Value) (index.Value, error) {
		result := op.unit
		for i, arg := range args {
			n, err := read(d, arg)
			if err == nil && (i > 0 || len(args) == 1) {
				n, err = op.combine(result, n)
			}
			if result = n; err != nil {
				return 0, err
			}
		}
		return write(result), nil
	}
}

func readInteger(d *index.Dict, v index.Value) (int64, error) {
	if d.Kind(v) != index.Int {
		return 0, errNotInteger
	}
	return d.IntOf(v), nil
}

func readNumber(d *index.Dict, v index.Value) (float64, error) {
	if d.Kind(v) > index.Float {
		return 0, errNotNumber
	}
	return d.FloatOf(v), nil
}

// arithmetic returns the function of that name, or nil if it is not arithmetic.
func arithmetic(d *index.Dict, name string) valueFunc {
	if op, ok := floatOperators[name]; ok {
		return op.fold(d, readNumber, d.Float)
	}
	op, ok := integerOperators[name]
	if !ok {
		return nil
	}
	general := op.fold(d, readInteger, d.Int)
	if name != "fn:plus" {
		return general
	}
	// Costs and counters are added in the innermost loops of recursions.
	return func(args []index.Value) (index.Value, error) {
		if len(args) == 2 {
			a, smallA := args[0].Small()
			b, smallB := args[1].Small()
			if sum, small := index.Small(a + b); small && smallA && smallB {
				return sum, nil
			}
		}
		return general(args)
	}
}

// A wideSum adds integers in 128 bits, so that whether a total overflows does not
// depend on the order of its terms.
type wideSum struct {
	high int64
	low  uint64
}

func (s *wideSum) add(high int64, low uint64) {
	var carry uint64
	s.low, carry = bits.Add64(s.low, low, 0)
	s.high += high + int64(carry)
}

func (s *wideSum) total() (int64, error) {
	return int64(s.low), overflowIf(s.high != int64(s.low)>>63)
}

// An exactSum adds floats without rounding, as parts that do not overlap, in
// ascending size (Shewchuk, "Adaptive Precision Floating-Point Arithmetic and
// Fast Robust Geometric Predicates"). Its total does not depend on their order.
type exactSum []float64

func (s *exactSum) add(x float64) {
	kept := (*s)[:0]
	for _, part := range *s {
		var lost float64
		if x, lost = twoSum(x, part); lost != 0 {
			kept = append(kept, lost)
		}
	}
	if math.IsInf(x, 0) || math.IsNaN(x) {
		kept, x = kept[:0], math.Inf(1)
	}
	*s = append(kept, x)
}

// twoSum returns the rounded sum of two floats, and what the rounding lost.
func twoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	fromB := sum - a
	return sum, (a - (sum - fromB)) + (b - fromB)
}

// total rounds the sum once.
func (s exactSum) total() (float64, error) {
	sum := new(big.Float).SetPrec(2200) // spans all floats
	for _, part := range s {
		if math.IsInf(part, 0) {
			return 0, errOverflow
		}
		if len(s) == 1 {
			return part, nil
		}
		sum.Add(sum, big.NewFloat(part))
	}
	f, _ := sum.Float64()
	return finite(f)
}
