package conformance

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/txtar"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/conformance/internal/reference"
)

func TestEveryProgramGivesItsAnswer(t *testing.T) {
	t.Parallel()
	const root = "../programs"
	listed, err := txtar.ParseFile("testdata/programs.txtar")
	require.NoError(t, err)
	require.NoError(t, fs.WalkDir(os.DirFS(root), ".", func(name string, _ fs.DirEntry, err error) error {
		if !slices.Contains([]string{".mg", ".gram", ".goal", ".ctx", ".graphlog"}, filepath.Ext(name)) || name == "sales/sales.ctx" {
			return err
		}
		t.Run(name, func(t *testing.T) {
			data := filepath.Join(root, strings.Split(name, "/")[0])
			p, err := gramlog.ReadProgram(filepath.Join(root, name))
			require.NoError(t, err)
			db, err := gramlog.Open(data)
			require.NoError(t, err)
			result, err := db.Run(t.Context(), p, gramlog.Options{})
			require.NoError(t, err)

			var want [][][]string
			if i := slices.IndexFunc(listed.Files, func(f txtar.File) bool { return f.Name == name }); i >= 0 {
				rows, err := readRows(listed.Files[i].Data)
				require.NoError(t, err)
				want = append(want, rows)
			} else {
				query := ""
				if heads := regexp.MustCompile(`(?m)^(\w+)\(`).FindAllStringSubmatch(p.Text, -1); filepath.Ext(name) == ".mg" {
					query = heads[len(heads)-1][1]
					result.Answers = result.Answers[len(result.Answers)-1:]
				}
				found, err := reference.Run(reference.Job{Name: name, Query: query, Text: p.Text, Folder: p.Folder, Data: gramlog.Dir(data), MaxLength: 10, Steps: 1e6})
				require.NoError(t, err, "add this program's answer to testdata/programs.txtar")
				want = found.Answers
			}
			require.Len(t, result.Answers, len(want))
			for i, a := range result.Answers {
				var out strings.Builder
				require.NoError(t, (&gramlog.Result{Answers: []*gramlog.Answer{a}}).Write(t.Context(), &out, gramlog.Style{Format: "csv"}))
				got, err := outcomeOf([]byte(out.String()))
				require.NoError(t, err)
				require.NoError(t, compareRows(got.rows, want[i], false))
			}
		})
		return nil
	}))
}
