package conformance

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog/internal/tuning"
)

var (
	firstSeed = flag.Int("seed", 1, "the first seed of the property tests")
	trials    = flag.Float64("trials", 1, "run this many times the usual number of trials")
)

// dice makes the random choices of one trial.
type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) of(choices ...string) string { return choices[d.IntN(len(choices))] }

func pick[T any](d dice, items []T) T { return items[d.IntN(len(items))] }

func shuffled[T any](d dice, items []T) []T {
	items = slices.Clone(items)
	d.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

// eachSeed runs trials, each of which reports whether it compared an answer with
// rows in it. So that a generator cannot go stale unseen, a good part must.
func eachSeed(t *testing.T, n int, trial func(t *testing.T, d dice) bool) {
	t.Parallel()
	if n = int(float64(n) * *trials); testing.Short() {
		n = max(n/15, 4)
	}
	telling := 0
	for seed := *firstSeed; seed < *firstSeed+n; seed++ {
		func() {
			defer func() {
				if t.Failed() {
					t.Logf("repeat it with -seed %d", seed)
				}
			}()
			if trial(t, dice{rand.New(rand.NewPCG(uint64(seed), 0))}) {
				telling++
			}
		}()
	}
	t.Logf("%d of %d trials compared rows", telling, n)
	require.Greater(t, telling, n/5)
}

func caseOf(t *testing.T, text string) *Case {
	t.Helper()
	c, err := parse("random", []byte(text+"-- want.rows --\n"))
	require.NoError(t, err)
	return c
}

// runEveryWay runs a case with the fast paths as usual, all on and all off, on one
// core and on several. It requires the same rows in the same order each time.
func runEveryWay(t *testing.T, text string) outcome {
	t.Helper()
	unsplit := tuning.AllOn
	unsplit.Partitions, unsplit.Scatter = tuning.AllOff.Partitions, tuning.AllOff.Scatter
	var first outcome
	for i, settings := range []tuning.Settings{tuning.Usual, tuning.AllOn, unsplit, tuning.AllOff} {
		c := caseOf(t, text)
		c.args = append(c.args, "--jobs", fmt.Sprint([]int{1, 3, 3, 1}[i]))
		ctx, cancel := context.WithTimeout(tuning.With(t.Context(), settings), time.Minute)
		got, err := Gramlog().run(ctx, c)
		cancel()
		require.NoError(t, err, text)
		if i == 0 {
			first = got
		}
		require.Equal(t, first.refusal != "", got.refusal != "", "%+v\n%s%s\n%s", settings, first.refusal, got.refusal, text)
		require.NoError(t, compareRows(got.rows, first.rows, true), "%+v\n%s", settings, text)
	}
	return first
}

// agreesWithReference compares gramlog with the reference evaluator. Where that has
// to cut walks off, it gets longer ones until it agrees or runs out of strength.
func agreesWithReference(t *testing.T, text string, steps int) (telling bool) {
	t.Helper()
	got, c := runEveryWay(t, text), caseOf(t, text)
	if strings.Contains(got.refusal, "limit on automaton size") {
		return false
	}
	for length := 3; ; length += 2 {
		want, cut, err := c.runReference(length, steps)
		if errors.Is(err, ErrSkipped) {
			return false
		}
		require.NoError(t, err, text)
		switch {
		case strings.Contains(got.refusal, "infinite"):
			require.True(t, cut || want.refusal != "", "a finite answer was refused: %s\n%s", got.refusal, text)
			return false
		case got.refusal != "" && want.refusal != "":
			return false
		case got.refusal != "":
			err = errors.New(got.refusal)
		case want.refusal != "":
			err = errors.New("only the reference refuses: " + want.refusal)
		default:
			err = compareRows(got.rows, want.rows, false)
		}
		if err == nil || !cut || length > 12 {
			require.NoError(t, err, text)
			return len(got.rows) > 0
		}
	}
}

// randomGraph returns the files of a small multigraph with loops, parallel edges, a
// subtype and missing values.
func randomGraph(d dice, acyclic bool) string {
	nodes := []string{"a", "b", "c", "s"}[d.IntN(2):]
	text := `-- graph.yaml --
nodes:
  N: {file: n.csv}
  S: {file: s.csv, isa: [N]}
  M: {file: m.csv}
edges:
  - {type: e, from: N, to: N, file: e.csv}
  - {type: f, from: N, to: N, file: f.csv}
  - {type: g, from: N, to: M, file: g.csv}
-- m.csv --
id,x,t
p,1,ab
q,2,b
-- n.csv --
id,x,t
`
	for _, n := range nodes {
		if n == "s" {
			text += "-- s.csv --\nid,x,t\n"
		}
		text += fmt.Sprintf("%s,%s,%s\n", n, d.of("1", "2", "2", "3", ""), d.of("ab", "b", "abc", "ba"))
	}
	weights := pick(d, [][]string{{"1", "2", "3"}, {"0", "1", "2"}, {"1", "2", "3"}, {"1", "2", ""}, {"-1", "1", "2"}, {"0.5", "1.0", "2.5"}})
	for _, edge := range []string{"e", "f", "g"} {
		text += "-- " + edge + ".csv --\nfrom,to,w\n"
		for range map[string]int{"e": 3, "f": 1, "g": 2}[edge] + d.IntN(2) {
			from, to := d.IntN(len(nodes)), d.IntN(len(nodes))
			if acyclic && from == to {
				to = (to + 1) % len(nodes)
			}
			if acyclic {
				from, to = min(from, to), max(from, to)
			}
			target := nodes[to]
			if edge == "g" {
				target = d.of("p", "q")
			}
			text += fmt.Sprintf("%s,%s,%s\n", nodes[from], target, d.of(weights...))
		}
	}
	return text
}
