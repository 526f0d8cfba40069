package gramlog_test

import (
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

func TestWhatWasReadIsNotReadAgain(t *testing.T) {
	files := fstest.MapFS{
		"graph.yaml": {Data: []byte("nodes: {N: {file: n.csv}}\nedges: [{type: e, from: N, to: N, file: e.csv}]")},
		"n.csv":      {Data: []byte("id,size\na,1\nb,2\nc,3\n")},
		"e.csv":      {Data: []byte("from,to\na,b\n")},
		"t.csv":      {Data: []byte("x,y\n1,2\n")},
	}
	db := must(gramlog.OpenFS(files))
	for range 2 {
		var batch gramlog.Batch
		batch.Insert("t", 2, 3)
		batch.DeleteNode(gramlog.Node{Type: "N", Key: "c"})
		next, err := db.Update(ctx, &batch)
		require.NoError(t, err)
		for text, want := range map[string]int{"r(X, Y) :- t(X, Y).": 2, "r(X) :- n(X).": 2, "r(S) :- e(_, Y), n:size(Y, S).": 1} {
			result, err := next.Run(ctx, gramlog.Program{Language: gramlog.Rules, Text: text}, gramlog.Options{})
			require.NoError(t, err, text)
			rows := 0
			for _, err := range result.Answers[0].Rows(ctx) {
				require.NoError(t, err)
				rows++
			}
			require.Equal(t, want, rows, text)
		}
		clear(files)
	}
}
