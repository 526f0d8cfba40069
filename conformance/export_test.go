package conformance

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

// awkwardGraph adds to randomGraph skipped rows, texts that need care, a plain table
// and derived types.
func awkwardGraph(d dice) string {
	text := strings.Replace(randomGraph(d, false), "edges:\n", `  W: {file: w.tsv, key: k, label: v, types: {z: text}, missing: [NA]}
  D: {query: d.mg}
edges:
  - {type: h, from: W, to: N, file: h.csv, invalid: skip}
  - {type: far, from: N, to: N, query: far.graphlog, source: X, target: Y}
`, 1) + "-- d.mg --\nd(Key, X) :- n:x(N, X), n:t(N, T), Key = [T, X].\n-- far.graphlog --\n?- (X) -[e{w: W}+]-> (Y).\n-- w.tsv --\nv\tk\tz\n"
	cells := []string{"007", `" padded "`, `"a,b"`, `"say ""x"""`, "\"two\nlines\"", "NA", "é;ü", "1.50", "true", "#x"}
	keys := shuffled(d, cells[:5])[:3]
	for _, key := range keys {
		text += fmt.Sprintf("%s\t%s\t%d\n", d.of(cells...), key, d.IntN(3))
	}
	text += "-- h.csv --\nfrom,to\n"
	for range 4 {
		text += d.of(append(keys, "nowhere")...) + "," + d.of("b", "c") + "\n"
	}
	return text + "-- plain.csv --\na,b\n" + d.of(cells...) + ",1\n" + d.of(cells...) + ",\n"
}

const everyRelation = `
o1(N, X, T) :- n:x(N, X), n:t(N, T).  o2(N) :- n(N).  o3(N) :- s(N).  o4(N, X) :- m:x(N, X).
o5(E, X, Y) :- e:edge(E, X, Y).  o6(E, W) :- e:w(E, W).  o7(E, X, Y) :- g:edge(E, X, Y).  o8(E, X, Y) :- h:edge(E, X, Y).
o9(N, V) :- w:v(N, V).  o10(N, Z) :- w:z(N, Z).  o11(N, K) :- w:k(N, K).  o12(A, B) :- plain(A, B).
o13(N, X) :- d:x(N, X).  o14(E, X, Y, W) :- far:edge(E, X, Y), far:w(E, W).
`

func TestExportLoadsBackEqual(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, d dice) bool {
		text := "-- query.mg --\n" + everyRelation + awkwardGraph(d)
		db, program, err := caseOf(t, text).open(&invocation{})
		require.NoError(t, err)
		contents := func(db *gramlog.DB) string {
			result, err := db.Run(t.Context(), program, gramlog.Options{})
			require.NoError(t, err, text)
			var out strings.Builder
			require.NoError(t, result.Write(t.Context(), &out, gramlog.Style{Format: "jsonl"}))
			return out.String()
		}
		want, folder := contents(db), filepath.Join(t.TempDir(), "out")
		require.NoError(t, db.Export(t.Context(), folder, nil, gramlog.Options{}), text)
		exported, err := gramlog.Open(folder)
		require.NoError(t, err)
		require.Equal(t, want, contents(exported), text)
		return strings.Contains(want, "/far/")
	})
}
