package index_test

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

func TestValuesSortAndPrint(t *testing.T) {
	d := index.NewDict()
	record, _ := d.Entries(index.Struct, d.Name("/b"), d.Int(2), d.Name("/a"), d.Int(1))
	ascending := []struct {
		value index.Value
		text  string
	}{
		{d.Int(math.MinInt64), "-9223372036854775808"},
		{d.Int(-1 << 30), "-1073741824"},
		{d.Int(0), "0"},
		{d.Float(math.Copysign(0, -1)), "0.0"},
		{d.Float(1e-7), "1.0e-07"},
		{d.Int(1), "1"},
		{d.Float(1), "1.0"},
		{d.Float(1 << 53), "9007199254740992.0"},
		{d.Int(1<<53 + 1), "9007199254740993"},
		{d.Int(math.MaxInt64), "9223372036854775807"},
		{d.Float(1e21), "1.0e+21"},
		{d.Text(""), `""`},
		{d.Text("a\"\n\x1b"), `"a\"\n\x1b"`},
		{d.Bytes("\xff"), `b"\xff"`},
		{d.Name("/e/9"), "/e/9"},
		{d.Name("/e/10"), "/e/10"},
		{d.Name("/e/10/x"), "/e/10/x"},
		{d.Name("/e/1a"), "/e/1a"},
		{d.Pair(d.Int(1), d.Int(2)), "fn:pair(1, 2)"},
		{d.List(), "[]"},
		{d.List(d.Int(0)), "[0]"},
		{d.List(d.Int(0), d.Int(0)), "[0, 0]"},
		{record, "{/a : 1, /b : 2}"},
	}
	for i, a := range ascending {
		assert.Equal(t, a.text, d.Format(a.value))
		for j, b := range ascending {
			assert.Equal(t, cmp.Compare(i, j), d.Compare(a.value, b.value), "%s against %s", a.text, b.text)
		}
	}
}

func TestLayersShareHandlesAndKeepTheirOwn(t *testing.T) {
	base := index.NewDict()
	shared := base.Text("shared")
	left, right := base.Extend(), base.Extend().Extend()
	assert.Equal(t, shared, right.Text("shared"))
	assert.Equal(t, "left", left.TextOf(left.Text("left")))
	assert.Equal(t, "right", right.TextOf(right.Text("right")))

	handles := make([][]index.Value, 4)
	var workers sync.WaitGroup
	for w := range handles {
		workers.Go(func() {
			for i := range 3000 {
				handles[w] = append(handles[w], left.Text(fmt.Sprint(i)))
			}
		})
	}
	workers.Wait()
	for i, v := range handles[0] {
		require.Equal(t, fmt.Sprint(i), left.TextOf(v))
		require.Equal(t, v, handles[3][i])
	}
}

// Both ways to make a relation must agree with sorting the rows, at sizes and
// densities on both sides of every threshold.
func TestRelationsHoldTheirRows(t *testing.T) {
	d := index.NewDict()
	rng := rand.New(rand.NewPCG(1, 2))
	domains := []func() index.Value{
		func() index.Value { return d.Int(rng.Int64N(3)) },
		func() index.Value { return d.Int(rng.Int64N(700) - 50) },
		func() index.Value { return d.Int(rng.Int64N(1 << 31)) },
		func() index.Value { return d.Text(fmt.Sprint(rng.IntN(200))) },
	}
	for trial := range map[bool]int{true: 10, false: 120}[testing.Short()] {
		arity, size := 1+rng.IntN(4), []int{0, 1, 40, 3000, 40000}[trial%5]
		if trial%23 == 1 {
			size = 280_000
		}
		rows, columns := make([][]index.Value, size), make([][]index.Value, arity)
		for c := range columns {
			draw := domains[rng.IntN(len(domains))]
			for i := range rows {
				v := draw()
				rows[i], columns[c] = append(rows[i], v), append(columns[c], v)
			}
		}
		if trial%3 == 0 { // as files often are
			slices.SortFunc(rows, func(a, b []index.Value) int { return cmp.Compare(a[0], b[0]) })
			for i, row := range rows {
				for c, v := range row {
					columns[c][i] = v
				}
			}
		}
		order := rng.Perm(arity)
		builders := []*tries.Builder{tries.NewBuilder(arity), tries.NewBuilder(arity)}
		for _, row := range rows {
			arranged := arrange(row, order)
			builders[rng.IntN(2)].Add(arranged[:arity-1], arranged[arity-1])
		}
		slices.SortFunc(rows, func(a, b []index.Value) int { return slices.CompareFunc(a, b, d.Compare) })
		rows = slices.CompactFunc(rows, slices.Equal)

		built, err := tries.Build(t.Context(), order, 2, builders...)
		require.NoError(t, err)
		for _, r := range []*tries.Relation{tries.FromColumns(columns...), built} {
			// Calls that end at any point of their work do no harm to later ones.
			for tries := trial % 2 * 12; tries > 0; tries-- {
				_, _ = r.Trie(endingAfter(t.Context(), rng.Int64N(8)), rng.Perm(arity), 2)
			}
			order := rng.Perm(arity)
			trie, err := r.Trie(t.Context(), order, 2)
			require.NoError(t, err)
			require.Equal(t, len(rows), r.Len())
			n := 0
			for row := range (*index.Relation)(r).Sorted(t.Context(), d, 2) {
				if !slices.Equal(rows[n], row) || !has(trie, arrange(row, order)) {
					t.Fatalf("trial %d, row %d: got %v, want %v", trial, n, row, rows[n])
				}
				stranger := arrange(row, order)
				stranger[n%arity] = d.Int(-99)
				if has(trie, stranger) {
					t.Fatalf("trial %d: found %v", trial, stranger)
				}
				n++
			}
			require.Equal(t, len(rows), n)
		}
	}
}

// An ending context is cancelled once it has been asked some times.
type ending struct {
	context.Context
	left   *atomic.Int64
	cancel func()
}

func endingAfter(ctx context.Context, questions int64) context.Context {
	e := ending{left: new(atomic.Int64)}
	e.Context, e.cancel = context.WithCancel(ctx) //nolint:govet // the test's context ends it
	e.left.Store(questions)
	return e
}

func (e ending) Err() error {
	if e.left.Add(-1) < 0 {
		e.cancel()
	}
	return e.Context.Err()
}

func TestIndexingStopsWithItsContext(t *testing.T) {
	column := make([]index.Value, 1<<20)
	for i := range column {
		column[i], _ = index.Small(int64(len(column) - i))
	}
	r, stops := tries.FromColumns(column, slices.Clone(column)), 0
	for {
		_, err := r.Trie(endingAfter(t.Context(), 2), []int{1}, 1)
		if err == nil {
			break
		}
		require.ErrorIs(t, err, context.Canceled)
		stops++
	}
	assert.Greater(t, stops, 20)
	assert.Equal(t, len(column), r.Len())
}

func arrange(row []index.Value, order []int) (arranged []index.Value) {
	for _, c := range order {
		arranged = append(arranged, row[c])
	}
	return arranged
}

func has(trie *tries.Trie, row []index.Value) bool {
	node := 0
	for depth, v := range row {
		if node = trie.Find(depth, node, v); node < 0 {
			return false
		}
	}
	return true
}

func TestSnapshotsDoNotChange(t *testing.T) {
	first, second := index.FromColumns([]index.Value{index.True}), index.FromColumns([]index.Value{index.False})
	older := index.Snapshot{}.With("r", first)
	newer := older.With("r", second).With("s", first)
	assert.Same(t, first, older.Relation("r"))
	assert.Nil(t, older.Relation("s"))
	assert.Same(t, second, newer.Relation("r"))
}
