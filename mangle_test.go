package gramlog_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/mangle/analysis"
	"github.com/google/mangle/ast"
	"github.com/google/mangle/engine"
	"github.com/google/mangle/factstore"
	"github.com/google/mangle/parse"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

// Every example of the Mangle module runs, and each derived predicate has as many
// rows as Mangle's own evaluator finds, none of whose known faults these touch.
func TestMangleExamples(t *testing.T) {
	folder := filepath.Join(list(t, "-m", "-f", "{{.Dir}}", "github.com/google/mangle")[0], "examples")
	files, err := filepath.Glob(filepath.Join(folder, "*.mg"))
	require.NoError(t, err)
	require.Len(t, files, 9)
	db, err := gramlog.Open(folder)
	require.NoError(t, err)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			program, err := gramlog.ReadProgram(file)
			require.NoError(t, err)
			_, err = db.Run(t.Context(), program, gramlog.Options{})
			if strings.Contains(file, "type_error") {
				assert.ErrorContains(t, err, "example_type_error.mg:5:1")
				assert.ErrorContains(t, err, "/monday is not of the type /skill")
				return
			}
			require.NoError(t, err)

			text, err := os.ReadFile(file)
			require.NoError(t, err)
			unit, err := parse.Unit(strings.NewReader(string(text)))
			require.NoError(t, err)
			info, err := analysis.AnalyzeOneUnit(unit, nil)
			require.NoError(t, err)
			store := factstore.NewMultiIndexedArrayInMemoryStore()
			require.NoError(t, engine.EvalProgram(info, store))
			for p := range info.IdbPredicates {
				if info.Decls[p].DeferredPredicate() {
					continue
				}
				want := int64(0)
				require.NoError(t, store.GetFacts(ast.NewQuery(p), func(ast.Atom) error { want++; return nil }))
				program.Query = p.Symbol
				result, err := db.Run(t.Context(), program, gramlog.Options{})
				require.NoError(t, err)
				got, err := result.Answers[0].Count(t.Context())
				require.NoError(t, err)
				assert.Equal(t, want, got.Int64(), p.Symbol)
			}
		})
	}
}
