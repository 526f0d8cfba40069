package conformance

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A matrix is a binary relation, as the set of successors of each number.
type matrix []*big.Int

func emptyMatrix(n int) (m matrix) {
	for range n {
		m = append(m, new(big.Int))
	}
	return m
}

func (m matrix) each(visit func(i, j int)) {
	for i, row := range m {
		for j := range row.BitLen() {
			if row.Bit(j) == 1 {
				visit(i, j)
			}
		}
	}
}

func (m matrix) times(other matrix) matrix {
	product := emptyMatrix(len(m))
	m.each(func(i, j int) { product[i].Or(product[i], other[j]) })
	return product
}

func (m matrix) inverse() matrix {
	inverse := emptyMatrix(len(m))
	m.each(func(i, j int) { inverse[j].SetBit(inverse[j], i, 1) })
	return inverse
}

// leastFixpoint adds what a step gives until that is nothing new.
func leastFixpoint(n int, step func(r matrix) []matrix) matrix {
	r := emptyMatrix(n)
	for grew := true; grew; {
		grew = false
		for _, m := range step(r) {
			for i, row := range m {
				more := new(big.Int).Or(r[i], row)
				r[i], grew = more, grew || more.Cmp(r[i]) != 0
			}
		}
	}
	return r
}

// These graphs are too large for the reference evaluator, and large enough for every form of set.
func TestLargerRecursionsAgreeWithMatrices(t *testing.T) {
	programs := []struct {
		text string
		step func(a, b, r matrix) []matrix
	}{
		{"r(X, Z) :- r(X, Y), a(Y, Z). r(X, Z) :- r(X, Y), b(Z, Y).", func(a, b, r matrix) []matrix { return []matrix{a, r.times(a), r.times(b.inverse())} }},
		{"s(X, Z) :- r(X, Y), b(Y, Z). r(X, Z) :- s(X, Y), a(Y, Z).", func(a, b, r matrix) []matrix { return []matrix{a, r.times(b).times(a)} }},
		{"r(X, Y) :- b(P, X), r(P, Q), b(Q, Y).", func(a, b, r matrix) []matrix { return []matrix{a, b.inverse().times(r).times(b)} }},
		{"r(X, Y) :- r(Z, X), b(Z, W), r(W, Y), b(X, _).", func(a, b, r matrix) []matrix {
			starts := emptyMatrix(len(b))
			b.each(func(i, _ int) { starts[i].SetBit(starts[i], i, 1) })
			return []matrix{a, starts.times(r.inverse()).times(b).times(r)}
		}},
		{"r(Y, W) :- b(Y, X), r(X, Z), r(Z, W). r(Z, W) :- b(Y, X), r(Y, Z), r(X, W).", func(a, b, r matrix) []matrix {
			return []matrix{a, b.times(r).times(r), r.inverse().times(b).times(r)}
		}},
	}
	eachSeed(t, 20, func(t *testing.T, d dice) bool {
		n, spread, program := 150+d.IntN(100), pick(d, []int{1, 1, 20, 200, 3_000_000, 1 << 40}), pick(d, programs)
		a, b, data := emptyMatrix(n), emptyMatrix(n), ""
		for k, m := range []matrix{a, b} {
			for range n / (1 + d.IntN(3)) {
				i := d.IntN(n)
				m[i].SetBit(m[i], pick(d, []int{d.IntN(n), i/10*10 + d.IntN(10)})%n, 1)
			}
			for hub, links := m[d.IntN(n)], pick(d, []int{0, 0, 80}); links > 0; links-- {
				hub.SetBit(hub, d.IntN(n), 1)
			}
			data += "-- " + []string{"a", "b"}[k] + ".facts --\n"
			m.each(func(i, j int) { data += fmt.Sprintf("%d\t%d\n", i*spread, j*spread) })
		}
		query, from := "r", d.IntN(n)
		if d.oneIn(3) {
			query = fmt.Sprintf("r(%d, Y)", from*spread)
		}
		var want [][]string
		leastFixpoint(n, func(r matrix) []matrix { return program.step(a, b, r) }).each(func(i, j int) {
			if row := []string{strconv.Itoa(i * spread), strconv.Itoa(j * spread)}; query == "r" {
				want = append(want, row)
			} else if i == from {
				want = append(want, row[1:])
			}
		})
		text := strings.Join([]string{"args: --query '" + query + "'", "-- query.mg --", "r(X, Y) :- a(X, Y). " + program.text, data}, "\n")
		require.NoError(t, compareRows(runEveryWay(t, text).rows, want, false), text)
		return len(want) > 0
	})
}

// In the second round, r(2, 7) and r(2, 8) are new. Workers take them apart, and each must reach 0.
func TestEveryPieceOfADeltaIsJoined(t *testing.T) {
	got := runEveryWay(t, `args: --query r
-- query.mg --
r(1, 2). r(5, 6). r(6, 7). r(6, 8). b(0, 1). b(2, 5).
r(Y, W) :- b(Y, X), r(X, Z), r(Z, W).
`)
	require.Equal(t, "[[0 7] [0 8] [1 2] [2 7] [2 8] [5 6] [6 7] [6 8]]", fmt.Sprint(got.rows))
}
