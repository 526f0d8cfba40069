package gramlog_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

// The examples in the docs of the graph languages run, and find something.
func TestDocumentedQueriesHaveAnswers(t *testing.T) {
	for language, data := range map[gramlog.Language]string{gramlog.Gram: "travel", gramlog.GOAL: "library", gramlog.Context: "sales", gramlog.GraphLog: "expressiveness"} {
		page, err := os.ReadFile(filepath.Join("docs", string(language)+".md"))
		require.NoError(t, err)
		examples := regexp.MustCompile("(?s)```"+string(language)+"\n(.*?)```").FindAllSubmatch(page, -1)
		require.NotEmpty(t, examples)
		folder := filepath.Join("programs", data)
		db, err := gramlog.Open(folder)
		require.NoError(t, err)
		for _, example := range examples {
			result, err := db.Run(t.Context(), gramlog.Program{Text: string(example[1]), Language: language, Folder: gramlog.Dir(folder)}, gramlog.Options{})
			require.NoError(t, err, "%s", example[1])
			for _, a := range result.Answers {
				n, err := a.Count(t.Context())
				require.NoError(t, err)
				assert.Positive(t, n.Sign(), "%s", example[1])
			}
		}
	}
}
