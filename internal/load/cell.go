package load

import (
	"math"
	"strconv"
	"strings"
)

// A class is a set of ways in which cells can be read without loss.
type class uint8

const (
	integer     class = 1 << iota // and exact as a float too
	wideInteger                   // too long for a float
	pointFloat
	commaFloat
	boolean
	word
	absent // empty, or declared missing

	numeric = integer | wideInteger | pointFloat | commaFloat
)

func classify(cell string, decimalComma bool) class {
	if cell == "" {
		return absent
	}
	if c := cell[0]; c != '-' && c != '.' && c-'0' > 9 {
		if _, ok := parseBool(cell); ok {
			return boolean
		}
		return word
	}
	if n, err := strconv.ParseInt(cell, 10, 64); err == nil {
		switch f := float64(n); {
		case strconv.FormatInt(n, 10) != cell: // 007
			return word
		case f < 1<<63 && int64(f) == n:
			return integer
		}
		return wideInteger
	}
	switch {
	case isExactFloat(cell):
		return pointFloat
	case decimalComma && isExactFloat(strings.Replace(cell, ",", ".", 1)):
		return commaFloat
	}
	return word
}

func parseBool(cell string) (value, ok bool) {
	value = strings.EqualFold(cell, "true")
	return value, value || strings.EqualFold(cell, "false")
}

// isExactFloat reports whether a cell is a decimal with a point or an exponent,
// all of whose digits a float keeps.
func isExactFloat(cell string) bool {
	mantissa, exponent, scientific := strings.Cut(strings.ToLower(strings.TrimPrefix(cell, "-")), "e")
	whole, fraction, hasPoint := strings.Cut(mantissa, ".")
	if strings.Trim(whole+fraction, "0123456789") != "" || len(whole) > 1 && whole[0] == '0' || hasPoint && fraction == "" {
		return false
	}
	// A bare 2E3 is a code more often than a number; programs write 2e+03 or 2e-05.
	if !hasPoint && (!scientific || !strings.ContainsAny(exponent, "+-")) {
		return false
	}
	f, err := strconv.ParseFloat(cell, 64)
	digits := strings.Trim(whole+fraction, "0")
	if err != nil || digits == "" || len(digits) <= 15 && math.Abs(f) > 1e-300 {
		return err == nil
	}
	for _, precision := range []int{-1, len(digits) - 1} {
		kept, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(f), 'e', precision, 64), "e")
		if strings.Replace(kept, ".", "", 1) == digits {
			return true
		}
	}
	return false
}
