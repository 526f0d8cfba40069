package index

import (
	"cmp"
	"strings"
)

// Compare orders all values, whatever order they were interned in. Numbers
// compare by value, an integer before the equal float; texts by their bytes;
// names part by part, with parts of only digits first and as numbers; lists and
// the like element by element. Values of other kinds are ordered by kind.
func (d *Dict) Compare(a, b Value) int {
	for a != b {
		ka, kb := d.Kind(a), d.Kind(b)
		switch {
		case ka <= Float && kb <= Float:
			return cmp.Or(d.CompareNumbers(a, b), cmp.Compare(ka, kb))
		case ka != kb:
			return cmp.Compare(ka, kb)
		case ka == Name:
			return compareNames(d.TextOf(a), d.TextOf(b))
		case ka == Text || ka == Bytes:
			return strings.Compare(d.TextOf(a), d.TextOf(b))
		case ka == Map || ka == Struct:
			a, b = Value(d.entry(a).bits), Value(d.entry(b).bits)
		case a == EmptyList:
			return -1
		case b == EmptyList:
			return 1
		default:
			headA, tailA := d.Split(a)
			headB, tailB := d.Split(b)
			if a, b = tailA, tailB; headA != headB {
				a, b = headA, headB
			}
		}
	}
	return 0
}

// CompareNumbers compares two numbers, each an Int or a Float, exactly.
func (d *Dict) CompareNumbers(a, b Value) int {
	intA, intB := d.Kind(a) == Int, d.Kind(b) == Int
	switch {
	case intA && intB:
		return cmp.Compare(d.IntOf(a), d.IntOf(b))
	case intA:
		return compareIntFloat(d.IntOf(a), d.FloatOf(b))
	case intB:
		return -compareIntFloat(d.IntOf(b), d.FloatOf(a))
	}
	return cmp.Compare(d.FloatOf(a), d.FloatOf(b))
}

func compareIntFloat(n int64, f float64) int {
	if c := cmp.Compare(float64(n), f); c != 0 {
		return c
	}
	// The conversion of n may have rounded, so f is whole and decides.
	if f >= 1<<63 {
		return -1
	}
	return cmp.Compare(n, int64(f))
}

func compareNames(a, b string) int {
	start := 0
	for i := 0; i < len(a) && i < len(b) && a[i] == b[i]; i++ {
		if a[i] == '/' {
			start = i + 1
		}
	}
	partA, digitsA := firstPart(a[start:])
	partB, digitsB := firstPart(b[start:])
	switch {
	case digitsA && !digitsB:
		return -1
	case digitsB && !digitsA:
		return 1
	case digitsA && len(partA) != len(partB):
		return cmp.Compare(len(partA), len(partB))
	}
	return cmp.Or(strings.Compare(partA, partB), cmp.Compare(len(a), len(b)))
}

func firstPart(name string) (part string, digits bool) {
	digits = true
	for i := range len(name) {
		if name[i] == '/' {
			return name[:i], digits
		}
		digits = digits && name[i]-'0' <= 9
	}
	return name, digits
}
