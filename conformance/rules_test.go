package conformance

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

type predicate struct {
	name           string
	arity, stratum int
}

// A randomProgram is safe and stratified, and has a finite model.
type randomProgram struct {
	dice
	values     []string
	predicates []predicate
	clauses    []string
}

func newRandomProgram(d dice) *randomProgram {
	p := &randomProgram{dice: d, values: []string{"0", "1", "2", "3", "4"}}
	if d.oneIn(3) {
		p.values = []string{"0", "1", "-7", "2000000000", "64", "5000"}
	}
	for i, arity := range []int{1, 2, 2, 3} {
		stored := predicate{fmt.Sprint("e", i), arity, 0}
		p.predicates = append(p.predicates, stored)
		for range 1 + d.IntN(3*arity+2) {
			p.clauses = append(p.clauses, p.atom(stored, func() string { return d.of(p.values...) })+".")
		}
	}
	for i := range 2 + d.IntN(4) {
		p.predicates = append(p.predicates, predicate{fmt.Sprint("p", i), []int{0, 1, 1, 2, 2, 2, 2, 3, 3}[d.IntN(9)], 1 + d.IntN(3)})
	}
	for _, head := range p.predicates[4:] {
		p.addRule(head, head.stratum-1)
		for range d.IntN(3) {
			p.addRule(head, head.stratum)
		}
		if head.arity == 2 && d.oneIn(2) {
			shape := d.of("H(X, Y), B(Y, Z)", "B(X, Y), H(Y, Z)", "H(X, Y), H(Y, Z)", "B(A, X), H(A, C), B(C, Z)", "H(Z, X)", "B(X, Y), !e0(Y), H(Y, Z)")
			p.clauses = append(p.clauses, strings.NewReplacer("H", head.name, "B", d.of("e1", "e2")).Replace("H(X, Z) :- "+shape+"."))
		}
	}
	return p
}

func (p *randomProgram) atom(of predicate, term func() string) string {
	args := make([]string, of.arity)
	for i := range args {
		args[i] = term()
	}
	return of.name + "(" + strings.Join(args, ", ") + ")"
}

func (p *randomProgram) upTo(stratum int) predicate {
	return pick(p.dice, slices.DeleteFunc(slices.Clone(p.predicates), func(q predicate) bool { return q.stratum > stratum }))
}

func (p *randomProgram) addRule(head predicate, highest int) {
	var body, bound []string
	for range 1 + p.IntN(3) {
		body = append(body, p.atom(p.upTo(highest), func() string {
			if p.oneIn(10) {
				return p.of(p.values...)
			} else if p.oneIn(10) {
				return "_"
			}
			bound = append(bound, p.of("X", "Y", "Z", "W"))
			return bound[len(bound)-1]
		}))
	}
	known := func() string {
		if bound == nil || p.oneIn(10) {
			return p.of(p.values...)
		}
		return p.of(bound...)
	}
	for range p.IntN(3) {
		switch p.IntN(7) {
		case 0, 1:
			body = append(body, "!"+p.atom(p.upTo(head.stratum-1), func() string { return p.of(known(), known(), "_") }))
		case 2:
			body = append(body, known()+" != "+known())
		case 3:
			body = append(body, known()+p.of(" < ", " <= ", " = ", " > ")+known())
		case 4:
			body = append(body, fmt.Sprintf("V = fn:%s(%s, %s)", p.of("plus", "minus", "div"), known(), known()), "V < 6", "V > -3")
			bound = append(bound, "V")
		case 5:
			body = append(body, fmt.Sprintf(":list:member(U, [%s, %s])", known(), known()))
			bound = append(bound, "U")
		case 6:
			body = append(body, p.of("", "!")+fmt.Sprintf("near(%s, %s)", known(), known()))
		}
	}
	transform := ""
	if highest < head.stratum && bound != nil && p.oneIn(3) {
		keys := slices.Compact(slices.Sorted(slices.Values(shuffled(p.dice, bound)[:p.IntN(min(3, len(bound)+1))])))
		reducer := strings.Replace(p.of("count()", "count()", "sum(?)", "min(?)", "max(?)", "count_distinct(?)"), "?", p.of(bound...), 1)
		transform, bound = fmt.Sprintf(" |> do fn:group_by(%s), let N = fn:%s", strings.Join(keys, ", "), reducer), append(keys, "N", "N")
	}
	p.clauses = append(p.clauses, p.atom(head, known)+" :- "+strings.Join(shuffled(p.dice, body), ", ")+transform+".")
}

// query returns an atom of a derived predicate, often with constants.
func (p *randomProgram) query() string {
	n := 0
	return p.atom(pick(p.dice, p.predicates[4:]), func() string {
		n++
		return p.of(fmt.Sprint("A", n), fmt.Sprint("A", n), fmt.Sprint("A", n), "A1", "_", p.of(p.values...))
	})
}

const deferredNear = `Decl near(A, B) descr [mode('+', '-'), deferred()].
near(A, A) :- A > 1.
near(A, B) :- e1(A, B).
`

func rulesCase(query string, clauses []string) string {
	return fmt.Sprintf("args: --query '%s'\n-- query.mg --\n%s%s\n", query, deferredNear, strings.Join(clauses, "\n"))
}

func TestRandomRulesAgreeWithReference(t *testing.T) {
	eachSeed(t, 500, func(t *testing.T, d dice) bool {
		p := newRandomProgram(d)
		text := rulesCase(p.query(), p.clauses)
		want, _, err := caseOf(t, text).runReference(0, 300_000)
		// What no answer needs is not computed, so gramlog need not meet a division by zero.
		if errors.Is(err, ErrSkipped) || strings.Contains(want.refusal, "by zero") {
			return false
		}
		got := runEveryWay(t, text)
		require.Equal(t, want.refusal, got.refusal, text)
		require.NoError(t, compareRows(got.rows, want.rows, false), text)
		return len(got.rows) > 0
	})
}

func TestRandomRecursionsAgreeWithReference(t *testing.T) {
	eachSeed(t, 44, func(t *testing.T, d dice) bool { return agreesWithReference(t, recursionCase(d), 5_000_000) })
}

// recursionCase has more rows than sets hold as short lists, and recursion of a shape
// that has a method of its own.
func recursionCase(d dice) string {
	const minimum = "Decl r(A, B, C) descr [fundep([A, B], [C]), merge([C], \"min\")].\n"
	programs := []string{
		"r(X, Y, 0) :- e(X, Y, _). r(X, Z, 0) :- r(X, Y, _), e(Y, Z, _).",
		"r(X, Y, 0) :- t(X, Y). t(X, Y) :- e(X, Y, _). t(X, Z) :- e(X, Y, _), t(Y, Z).",
		"r(X, Y, 0) :- t(X, Y), !e(X, Y, _), X != Y. t(X, Y) :- e(X, Y, _). t(X, Z) :- t(X, Y), t(Y, Z).",
		"r(X, Y, 0) :- t(X, Y). t(X, Y) :- e(P, X, _), e(P, Y, _), X != Y. t(X, Y) :- e(A, X, _), t(A, B), e(B, Y, _).",
		"r(X, Y, 0) :- t(X, Y). t(X, Y) :- e(X, Y, 1). t(Y, W) :- e(Y, X, 2), t(X, Z), t(Z, W). t(Z, W) :- e(Y, X, 3), t(Y, Z), t(X, W).",
		"r(X, Y, 1) :- e(X, Y, _). r(X, Z, 1) :- s(Y, X), e(Y, Z, _). s(Z, X) :- r(X, Y, 1), e(Y, Z, _).",
		"r(X, Y, W) :- e(X, Y, W). r(X, Z, W) :- r(X, Y, W), e(Y, Z, W).",
		minimum + "r(X, Y, W) :- e(X, Y, W). r(X, Z, D) :- r(X, Y, C), e(Y, Z, W), D = fn:plus(C, W).",
		"Decl m(A, C) descr [fundep([A], [C]), merge([C], \"min\")]. m(W, Y) :- e(_, Y, W). r(X, Y, 0) :- m(X, Y).",
		"Decl m(A, C) descr [fundep([A], [C]), merge([C], \"min\")]. m(X, 0) :- e(X, _, 1), e(_, X, 2). m(Y, D) :- m(X, C), e(X, Y, W), D = fn:plus(C, W). r(X, Y, 0) :- m(X, Y).",
		minimum + "r(X, Y, W) :- e(X, Y, W). r(X, Z, D) :- r(X, Y, C), r(Y, Z, W), D = fn:plus(C, W).",
		minimum + "r(X, Y, W) :- e(X, Y, W), X < Y. r(X, Z, D) :- r(X, Y, C), e(Y, Z, W), Y < Z, D = fn:minus(C, W).",
		strings.Replace(minimum, "min", "max", 1) + "r(X, Y, W) :- e(X, Y, W). r(X, Z, D) :- r(X, Y, C), e(Y, Z, W), D = fn:min([C, W]).",
	}
	nodes, spread := 14+d.IntN(8), pick(d, []int{1, 1, 50, 100_000_000})
	data := "-- e.csv --\nfrom,to,w\n"
	for range nodes * 3 / 2 {
		data += fmt.Sprintf("%d,%d,%d\n", d.IntN(nodes)*spread, d.IntN(nodes)*spread, 1+d.IntN(3))
	}
	query := strings.Replace(d.of("r", "r", "r(?, Y, C)", "r(X, ?, C)"), "?", fmt.Sprint(d.IntN(nodes)*spread), 1)
	return fmt.Sprintf("args: --query '%s'\n-- query.mg --\n%s\n%s", query, d.of(programs...), data)
}
