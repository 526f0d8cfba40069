package conformance

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

func linesOf(t *testing.T, answers ...*gramlog.Answer) (lines []string) {
	t.Helper()
	for _, a := range answers {
		for row, err := range a.Rows(t.Context()) {
			require.NoError(t, err)
			lines = append(lines, fmt.Sprint(row.Values()...))
		}
	}
	slices.Sort(lines)
	return lines
}

// follow applies some batches to a view. After each, the reported difference, the whole
// answer and a run on the updated database must be those of a run on new files.
func follow(t *testing.T, text string, change func(*gramlog.Batch), files func(*gramlog.DB) *gramlog.DB) (telling bool) {
	t.Helper()
	c := caseOf(t, text)
	in, err := c.invocation()
	require.NoError(t, err)
	db, program, err := c.open(in)
	require.NoError(t, err)
	view, err := db.Maintain(t.Context(), program, gramlog.Options{})
	if err != nil {
		return false
	}
	held := linesOf(t, view.Answer())
	for range 4 {
		var batch gramlog.Batch
		change(&batch)
		next, err := view.DB().Update(t.Context(), &batch)
		require.NoError(t, err, text)
		want, wantErr := files(next).Run(t.Context(), program, gramlog.Options{})
		added, removed, err := view.Update(t.Context(), &batch)
		if wantErr != nil {
			return telling
		}
		require.NoError(t, err, text)
		for _, line := range linesOf(t, removed) {
			require.Contains(t, held, line, text)
			held = slices.Delete(held, slices.Index(held, line), slices.Index(held, line)+1)
		}
		held = append(held, linesOf(t, added)...)
		require.ElementsMatch(t, linesOf(t, want.Answers...), held, text)
		require.ElementsMatch(t, held, linesOf(t, view.Answer()), text)
		got, err := next.Run(t.Context(), program, gramlog.Options{})
		require.NoError(t, err, text)
		require.ElementsMatch(t, held, linesOf(t, got.Answers...), text)
		telling = telling || linesOf(t, added, removed) != nil
	}
	return telling
}

func TestViewsOfRulesFollowUpdates(t *testing.T) {
	eachSeed(t, 200, func(t *testing.T, d dice) bool {
		text := linearProgram(d)
		if d.oneIn(2) {
			text = strings.Replace(text, "-- query.mg --\n", "-- query.mg --\ne(X, Z) :- e(X, Y), e(Y, Z), n(Y).\n", 1)
		}
		head, _, _ := strings.Cut(text, "-- e.facts")
		tables := map[string]map[string]bool{}
		for _, f := range caseOf(t, text).archive.Files[1:4] {
			tables[f.Name[:1]] = map[string]bool{}
			for line := range strings.Lines(string(f.Data)) {
				tables[f.Name[:1]][line] = true
			}
		}
		change := func(b *gramlog.Batch) {
			for range 1 + d.IntN(4) {
				name, line, row := d.of("e", "e", "f", "n"), "", []any{}
				for range map[string]int{"n": 1, "e": 2, "f": 3}[name] {
					row = append(row, 1+d.IntN(4))
					line += "\t" + fmt.Sprint(row[len(row)-1])
				}
				if line = line[1:] + "\n"; tables[name][line] {
					delete(tables[name], line)
					b.Delete(name, row...)
				} else {
					tables[name][line] = true
					b.Insert(name, row...)
				}
			}
		}
		return follow(t, text, change, func(*gramlog.DB) *gramlog.DB {
			fresh := head
			for name, lines := range tables {
				fresh += "-- " + name + ".facts --\n" + strings.Join(slices.Collect(maps.Keys(lines)), "")
			}
			db, _, err := caseOf(t, fresh).open(&invocation{})
			require.NoError(t, err)
			return db
		})
	})
}

// reachCase stays away from listing paths, whose number the new edges could make huge.
func reachCase(d dice) string {
	return d.of("-- query.goal --\ndiff(N, allPaths(N.select(x > 1), e, N).sink())", "-- query.gram --\nselect N_1, N.x from N_1 ((e | f) N_2)* e N where forall(N_2.x != 2)",
		"-- query.ctx --\n(N.t, N.x / {defined(N.x)}, sum)") + "\n" + randomGraph(d, false)
}

func TestViewsOfGraphsFollowUpdates(t *testing.T) {
	eachSeed(t, 90, func(t *testing.T, d dice) bool {
		node := func() gramlog.Node {
			return pick(d, []gramlog.Node{{Type: "N", Key: "b"}, {Type: "N", Key: "c"}, {Type: "S", Key: "s"}, {Type: "N", Key: "new"}})
		}
		change := func(b *gramlog.Batch) {
			b.SetNode(gramlog.Node{Type: "N", Key: "new"}, map[string]any{"x": 1, "t": "b"})
			b.SetNode(node(), map[string]any{"x": pick(d, []any{1, 2, 3, nil}), "t": "ab"})
			b.SetEdge(gramlog.Edge{Type: d.of("e", "f"), Key: strconv.Itoa(1 + d.IntN(6))}, node(), node(), map[string]any{"w": pick(d, []any{1, 2, nil})})
			b.DeleteEdge(gramlog.Edge{Type: "e", Key: strconv.Itoa(1 + d.IntN(6))})
		}
		return follow(t, pick(d, []func(dice) string{graphLogCase, graphLogCase, reachCase})(d), change, func(db *gramlog.DB) *gramlog.DB {
			folder := filepath.Join(t.TempDir(), "now")
			require.NoError(t, db.Export(t.Context(), folder, nil, gramlog.Options{}))
			written, err := gramlog.Open(folder)
			require.NoError(t, err)
			return written
		})
	})
}
