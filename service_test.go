package gramlog_test

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

func csvOf(t *testing.T, result *gramlog.Result, err error) string {
	t.Helper()
	var out strings.Builder
	if err == nil {
		err = result.Write(t.Context(), &out, gramlog.Style{Format: "csv"})
	}
	return fmt.Sprint(out.String(), err)
}

func TestPreparedQueriesAgreeWithRuns(t *testing.T) {
	db := must(gramlog.Open("programs/expressiveness"))
	for program, values := range map[gramlog.Program][]any{
		{Name: "a.gram", Text: `select PORT from PORT_1 (route PORT_2)* route PORT where PORT_1 = @p`}:    {"A", "D", "no such/port", 3},
		{Name: "b.gram", Text: `select PORT from PORT where PORT.region like @p or PORT.id in (@p, "A")`}: {"s%", "n_rth", "E"},
		{Name: "c.gram", Text: `select * from (PORT route)* PORT where length() <= @p`}:                   {1, "2", "x"},
		{Name: "d.goal", Text: `PORT.select(state == @p || visitors > "40")`}:                             {"closed", "7"},
		{Name: "e.ctx", Text: `(region / {hub = @p}, visitors, sum)`}:                                     {"C", "E"},
		{Name: "f.graphlog", Text: `?- (@p) -[route{airline: "Red"}+]-> (Y).`}:                            {"A", "B"},
		{Name: "g.mg", Text: `r(X, Y) :- hub(X, Y). r(X, Z) :- r(X, Y), hub(Y, Z).`, Query: "r(@p, Y)"}:   {gramlog.Name("/PORT/A"), gramlog.Node{Type: "PORT", Key: "D"}, "A"},
		{Name: "h.mg", Text: `r(V, P) :- port:visitors(P, V).`, Query: "r(@p, P)"}:                        {10, 50, 1.5},
	} {
		query, err := db.Prepare(t.Context(), program, gramlog.Options{Params: map[string]any{"p": values[0]}})
		require.NoError(t, err, program.Name)
		var all sync.WaitGroup
		for _, value := range append(values, values...) {
			all.Go(func() {
				params := map[string]any{"p": value}
				want, wantErr := db.Run(t.Context(), program, gramlog.Options{Params: params})
				got, err := query.Run(t.Context(), params)
				assert.Equal(t, csvOf(t, want, wantErr), csvOf(t, got, err), "%s with %v", program.Name, value)
			})
		}
		all.Wait()
	}
}

func TestUpdatesKeepIntegrity(t *testing.T) {
	db := must(gramlog.Open("programs/expressiveness"))
	port := func(key string) gramlog.Node { return gramlog.Node{Type: "PORT", Key: key} }
	for complaint, change := range map[string]func(*gramlog.Batch){
		"still has the edge": func(b *gramlog.Batch) { b.DeleteNode(port("D")) },
		"is functional":      func(b *gramlog.Batch) { b.SetEdge(gramlog.Edge{Type: "hub", Key: "9"}, port("A"), port("B"), nil) },
		"holds integer":      func(b *gramlog.Batch) { b.SetNode(port("F"), map[string]any{"visitors": "many"}) },
		"did you mean":       func(b *gramlog.Batch) { b.SetNode(gramlog.Node{Type: "PROT", Key: "F"}, nil) },
		"has 2 columns":      func(b *gramlog.Batch) { b.Insert("address", "p") },
		"no value that":      func(b *gramlog.Batch) { b.Insert("address", "p", t) },
		"type of the graph":  func(b *gramlog.Batch) { b.Insert("hub", "A", "B") },
	} {
		var batch gramlog.Batch
		change(&batch)
		_, err := db.Update(t.Context(), &batch)
		assert.ErrorContains(t, err, complaint)
	}
	var batch gramlog.Batch
	batch.DeleteNode(port("D"))
	batch.DeleteEdge(gramlog.Edge{Type: "hub", Key: "4"})
	batch.DeleteEdge(gramlog.Edge{Type: "route", Key: "5"})
	southern := gramlog.Program{Language: gramlog.GOAL, Text: `PORT.select(region == "south")`}
	after, err := must(db.Update(t.Context(), &batch)).Run(t.Context(), southern, gramlog.Options{})
	assert.Equal(t, "node\nC\nE\n<nil>", csvOf(t, after, err))
	before, err := db.Run(t.Context(), southern, gramlog.Options{})
	assert.Equal(t, "node\nC\nD\nE\n<nil>", csvOf(t, before, err))
}

func TestServiceDoesNotGrow(t *testing.T) {
	db := must(gramlog.Open("programs/family"))
	program := gramlog.Program{Language: gramlog.Rules, Text: `r(Z) :- parent(X, Y), Z = fn:string:concat(X, Y).`}
	heapAfter := func(from, to int) uint64 {
		for i := from; i < to; i++ {
			var batch gramlog.Batch
			batch.Insert("parent", strings.Repeat("x", 10_000), fmt.Sprint(i))
			batch.Delete("parent", strings.Repeat("x", 10_000), fmt.Sprint(i-1))
			db = must(db.Update(t.Context(), &batch))
			must(db.Run(t.Context(), program, gramlog.Options{}))
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	// Keeping the texts of these updates would take 3 MB.
	early := heapAfter(0, 10)
	assert.Less(t, heapAfter(10, 310), early+1<<20)
}

type cancelling struct{ cancel func() }

func (c cancelling) Write(text []byte) (int, error) {
	c.cancel()
	return len(text), nil
}

func TestCancellingLeavesNoGoroutine(t *testing.T) {
	db, before := must(gramlog.Open("programs/expressiveness")), runtime.NumGoroutine()
	for _, program := range []gramlog.Program{
		{Language: gramlog.Rules, Text: `n(0). n(Y) :- n(X), Y = fn:plus(X, 1), fn:tick() = 1.`},
		{Language: gramlog.Gram, Text: `select * from (PORT route)* PORT limit 1000000000000`},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		result, err := db.Run(ctx, program, gramlog.Options{Jobs: 3, MaxMemory: 1 << 40, Functions: map[string]any{"tick": func() int { cancel(); return 1 }}})
		if err == nil {
			err = result.Write(ctx, cancelling{cancel}, gramlog.Style{})
		}
		cancel()
		require.ErrorIs(t, err, context.Canceled)
	}
	for tries := 0; runtime.NumGoroutine() > before; tries++ {
		require.Less(t, tries, 1000, "goroutines are left")
		time.Sleep(10 * time.Millisecond)
	}
}

// A stalling folder stops in the opening of one file until it is let go on.
type stalling struct {
	fstest.MapFS
	stalled, resume chan struct{}
}

func (s stalling) Open(name string) (fs.File, error) {
	if name == "slow.csv" {
		close(s.stalled)
		<-s.resume
	}
	return s.MapFS.Open(name)
}

// The reader of one file holds the only lock there is, so whatever needed that would wait for ever.
func TestQueriesOfLoadedDataTakeNoLock(t *testing.T) {
	files := stalling{fstest.MapFS{"slow.csv": {Data: []byte("a\n1\n")}}, make(chan struct{}), make(chan struct{})}
	for _, name := range []string{"graph.yaml", "ports.csv", "routes.csv", "hubs.csv", "address.csv"} {
		files.MapFS[name] = &fstest.MapFile{Data: must(os.ReadFile("programs/expressiveness/" + name))}
	}
	db := must(gramlog.OpenFS(files))
	everything := func() (texts []string) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		var batch gramlog.Batch
		batch.SetNode(gramlog.Node{Type: "PORT", Key: "Z"}, map[string]any{"visitors": 99, "region": "west"})
		for _, snapshot := range []*gramlog.DB{db, must(db.Update(ctx, &batch))} {
			for _, p := range []gramlog.Program{
				{Name: "a.gram", Text: `select * from PORT route PORT_2 where PORT.visitors > 5`},
				{Name: "b.goal", Text: `PORT.select(region == "south")`},
				{Name: "c.ctx", Text: `(region, visitors, sum)`},
				{Name: "d.graphlog", Text: `?- (X) -[route+]-> (Y).`},
				{Name: "e.mg", Text: `r(X) :- address(X, _).`},
			} {
				var out strings.Builder
				require.NoError(t, must(snapshot.Run(ctx, p, gramlog.Options{})).Write(ctx, &out, gramlog.Style{Format: "json"}))
				texts = append(texts, out.String())
			}
		}
		return texts
	}
	first := everything()
	var reader sync.WaitGroup
	defer reader.Wait()
	defer close(files.resume)
	reader.Go(func() { must(db.Run(t.Context(), gramlog.Program{Name: "s.mg", Query: "slow"}, gramlog.Options{})) })
	<-files.stalled
	assert.Equal(t, first, everything())
}
