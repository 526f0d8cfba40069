//go:build !race

// Compiling the clients of the backends once more for the race detector would take long.

package conformance

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/backend"
	"github.com/gramlog/gramlog/internal/testserver"
	"github.com/gramlog/gramlog/internal/tuning"
)

// server returns the backend that an environment variable names, or skips the test.
func server(t *testing.T, name string) *gramlog.Backend {
	t.Helper()
	b, err := backend.Parse(testserver.URL(t, name))
	require.NoError(t, err)
	return b
}

// refused lists the cases that need what no backend has, by the reason that it gives.
var refused = map[string]string{
	"gram/limit-in-operand":    "cannot order list-valued results",
	"rules/arithmetic":         "no counterpart of `fn:sum`",
	"rules/bound-forms":        "bytes, maps and structs",
	"rules/matching":           "no counterpart of `fn:map`",
	"rules/merge-incomparable": "merges its values by a predicate",
	"rules/merge-predicate":    "merges its values by a predicate",
	"rules/structures":         "no counterpart of `fn:map`",
	"rules/texts":              "fn:string:replace only for",
}

// eachCase visits those of the suite in an order of the seed's, until it is told to stop.
func eachCase(t *testing.T, visit func(name string, c *Case) bool) {
	cases, err := Read("cases")
	require.NoError(t, err)
	for _, c := range shuffled(dice{rand.New(rand.NewPCG(uint64(*firstSeed), 0))}, cases) {
		if !visit(strings.TrimSuffix(strings.TrimPrefix(c.Path, "cases/"), ".txtar"), c) {
			return
		}
	}
}

func requirePassed(t *testing.T, name string, err error) {
	if refused[name] != "" {
		require.ErrorIs(t, err, ErrSkipped)
		require.ErrorContains(t, err, refused[name])
	} else {
		require.NoError(t, err)
	}
}

func TestSuiteOnPostgres(t *testing.T) {
	b := server(t, "postgres")
	eachCase(t, func(name string, c *Case) bool {
		t.Run(name, func(t *testing.T) { requirePassed(t, name, c.Run(t.Context(), On(b))) })
		return true
	})
}

// A case takes Spark seconds or minutes. Under -short it gets the quicker ones, for a minute and a half and until ten have passed.
func TestSuiteOnSpark(t *testing.T) {
	b, start, passed := server(t, "spark"), time.Now(), 0
	eachCase(t, func(name string, c *Case) bool {
		t.Run(name, func(t *testing.T) {
			if name == "rules/exact-sums" {
				t.Skip("Spark's float sums are not exact")
			}
			ctx, cancel := context.WithTimeout(t.Context(), map[bool]time.Duration{true: 25 * time.Second, false: time.Hour}[testing.Short()])
			defer cancel()
			err := c.Run(ctx, On(b))
			if ctx.Err() != nil && testing.Short() {
				t.Skip("too long for -short")
			}
			requirePassed(t, name, err)
			passed++
		})
		return !testing.Short() || !t.Failed() && (passed < 10 || time.Since(start) < 90*time.Second)
	})
}

// mixedCase applies functions, tests and reducers to values of all kinds, often the wrong ones.
func mixedCase(d dice) string {
	pools := [][]string{
		{"0", "1", "2", "-3", "9223372036854775807", "9007199254740993"},
		{"0.5", "1.0", "-2.5", "9007199254740992.0", "0.0"},
		{`"a"`, `"B"`, `"ab"`, `""`, `"é,;'\\%"`, `"${x}"`, `"a\nb"`},
		{"/a/10", "/a/9", "/a/007", "/a", "/a/b", "/a/9/x", "/a-b", "/true"},
		{"[]", "[/a/10, /a/9]", "[/a/9]", "[[/a], /b]", `[1, "x,y", 2.5]`, "fn:pair(/a, [/b])"},
		{"/missing"},
	}
	text := "args: --query r\n-- query.mg --\n"
	var values []string
	for _, name := range []string{"p", "q"} {
		if values == nil || d.oneIn(3) {
			values = pick(d, pools[:5])
			for d.oneIn(2) {
				values = append(values[:len(values):len(values)], pick(d, pools)...)
			}
		}
		for i := range 2 + d.IntN(4) {
			text += fmt.Sprintf("%s(%d, %s). ", name, i%2, d.of(values...))
		}
	}
	premise := d.of("Z = fn:plus(X, Y)", "Z = fn:minus(X)", "Z = fn:mult(X, Y)", "Z = fn:div(X, Y)", "Z = fn:div(X, Y), Y != 0", "Z = fn:float:plus(X, Y)",
		"Z = fn:float:div(X, Y), Y > 0", "Z = fn:plus(X, 1), X != /missing, X < 100, q(_, Z)", "X < Y, Z = Y", "X >= Y, Z = Y", "!:le(X, Y), Z = Y", "X = Y, Z = 0", "X != Y, Z = Y",
		"!q(_, X), Z = 0", "Z = [X, Y]", "Z = fn:list:cons(X, Y)", "Z = fn:list:append([X], Y)", "Z = fn:list:get([X, Y], K)", "Z = fn:list:len(X)", "Z = fn:pair:snd(fn:pair(X, Y))",
		":list:member(Z, X)", ":list:member(Z, [X, Y])", ":list:member(X, [Y, 1]), Z = 0", ":match_cons(X, Z, _)", ":match_cons(X, _, Z)", ":match_pair(X, _, Z)", "Z = fn:max([X, Y])",
		":string:starts_with(X, Y), Z = Y", ":string:ends_with(X, Y), Z = Y", ":string:contains(X, Y), Z = Y", `:string:like(X, "_b%"), Z = 0`, `:string:like(X, "%\\%"), Z = 0`,
		":match_prefix(X, /a), Z = 0", "Z = fn:string:concat(X, Y)", `Z = fn:name:of("T", X)`, `Z = fn:name:of("T", X, Y)`, ":within_distance(X, Y, 2), Z = Y", "Z = fn:sqrt(X)")
	if d.oneIn(4) {
		return text + fmt.Sprintf("\nr(K, Z) :- p(K, X), q(_, Y) |> do fn:group_by(K), let Z = fn:%s.\n",
			d.of("min(X)", "max(X)", "sum(X)", "float:sum(X)", "avg(X)", "float:max(X)", "collect(X)", "collect_distinct(X)", "collect(X, Y)", "count_distinct(X)", "count_distinct(X, Y)"))
	}
	return text + "\nr(X, Z) :- p(K, X), q(K, Y), " + premise + ".\n"
}

// generators make random cases in all languages.
var generators = map[string]func(dice) string{
	"rules": func(d dice) string {
		p := newRandomProgram(d)
		return rulesCase(p.query(), p.clauses)
	},
	"recursions": recursionCase, "mixed": mixedCase, "gram": gramCase, "goal": goalCase, "context": contextCase, "graphlog": graphLogCase,
}

func agreesWithEmbedded(t *testing.T, d dice, b *gramlog.Backend, local, remote string) (telling bool) {
	t.Helper()
	settings := tuning.Usual
	if d.oneIn(2) {
		settings.RowsToPack, settings.ValuesToPack = 0, 0
	}
	ctx, cancel := context.WithTimeout(tuning.With(t.Context(), settings), 5*time.Minute)
	defer cancel()
	want, err := Gramlog().run(ctx, caseOf(t, local))
	require.NoError(t, err)
	got, err := On(b).run(ctx, caseOf(t, remote))
	if errors.Is(err, ErrSkipped) {
		return false
	}
	require.NoError(t, err, remote)
	// Where no answer needs a failing binding, either engine may leave it alone.
	if strings.Contains(want.refusal+got.refusal, "by zero") && strings.Contains(local, deferredNear) || got.refusal == "" && len(got.rows) == 0 && want.refusal != "" && strings.Contains(local, "q(_, Z)") {
		return false
	} else if local != remote && showsEdgeNumbers(want.rows) {
		return false
	}
	require.Equal(t, want.refusal != "", got.refusal != "", "%s\n%s\n%s", want.refusal, got.refusal, remote)
	require.NotContains(t, got.refusal, "reports:", remote)
	require.NoError(t, compareRows(got.rows, want.rows, true), remote)
	return len(got.rows) > 0 || got.refusal != ""
}

// showsEdgeNumbers tells an answer that depends on the order of rows, which a table does not have.
func showsEdgeNumbers(rows [][]string) bool {
	return regexp.MustCompile(`\b[efg]/\d`).MatchString(fmt.Sprint(rows))
}

func TestRandomProgramsOnPostgres(t *testing.T) {
	b := server(t, "postgres")
	for name, generate := range generators {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, map[bool]int{true: 400, false: 60}[name == "mixed"], func(t *testing.T, d dice) bool {
				text := generate(d)
				return agreesWithEmbedded(t, d, b, text, text)
			})
		})
	}
}

func TestRandomProgramsOnSpark(t *testing.T) {
	b := server(t, "spark")
	for name, trials := range map[string]int{"mixed": 120, "recursions": 8, "rules": 8} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, trials, func(t *testing.T, d dice) bool {
				text := generators[name](d)
				return agreesWithEmbedded(t, d, b, text, text)
			})
		})
	}
}
