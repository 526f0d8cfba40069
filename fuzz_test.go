package gramlog_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
	_ "github.com/gramlog/gramlog/parquet"
	"github.com/gramlog/gramlog/programs"
)

// requireOrderly requires an answer, or an error for the user that has a place.
func requireOrderly(t *testing.T, db *gramlog.DB, p gramlog.Program) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	result, err := db.Run(ctx, p, gramlog.Options{Limit: 100, Jobs: 1, MaxMemory: 1 << 30})
	if err == nil {
		err = result.Write(ctx, io.Discard, gramlog.Style{Format: "json"})
	}
	if fault, ok := errors.AsType[*gramlog.Error](err); ok && p.Text != "" && fault.Kind == gramlog.InvalidError {
		require.NotEmpty(t, fault.File, "%v", err)
		require.NotEqual(t, "translation", fault.File)
	} else if !ok && ctx.Err() == nil {
		require.NoError(t, err)
	}
}

func fuzzLanguage(f *testing.F, ending, folder string) {
	seeds, err := filepath.Glob(filepath.Join("programs", "*", "*"+ending))
	require.NoError(f, err)
	for _, seed := range seeds {
		f.Add(string(must(os.ReadFile(seed))))
	}
	data := must(fs.Sub(programs.Files, folder))
	db := must(gramlog.OpenFS(data))
	f.Fuzz(func(t *testing.T, text string) {
		requireOrderly(t, db, gramlog.Program{Name: "fuzz" + ending, Text: text, Folder: data})
	})
}

func FuzzRules(f *testing.F)    { fuzzLanguage(f, ".mg", "expressiveness") }
func FuzzGram(f *testing.F)     { fuzzLanguage(f, ".gram", "expressiveness") }
func FuzzGOAL(f *testing.F)     { fuzzLanguage(f, ".goal", "expressiveness") }
func FuzzContext(f *testing.F)  { fuzzLanguage(f, ".ctx", "sales") }
func FuzzGraphLog(f *testing.F) { fuzzLanguage(f, ".graphlog", "expressiveness") }

func FuzzTables(f *testing.F) {
	endings := []string{".csv", ".tsv", ".facts", ".txt", ".jsonl", ".csv.gz", ".parquet"}
	for i, seed := range []string{"sep=;\r\na;b:int\r\n\"x\"\"\";1,5\r\n", "\xff\xfea\x00\t\x00b\x00", "1\t2\n", "# c\n1 2\n", `{"a": 1e5, "b": [null]}`, "\x1f\x8b", "PAR1"} {
		f.Add(uint8(i), []byte(seed))
	}
	type row struct {
		Number int64
		Text   *string
	}
	var file bytes.Buffer
	require.NoError(f, parquet.Write(&file, []row{{1, new("a")}, {2, nil}}))
	f.Add(uint8(len(endings)-1), file.Bytes())
	f.Fuzz(func(t *testing.T, form uint8, text []byte) {
		db := must(gramlog.OpenFS(fstest.MapFS{"t" + endings[int(form)%len(endings)]: {Data: text}}))
		requireOrderly(t, db, gramlog.Program{Language: gramlog.Rules, Query: "t"})
	})
}

func FuzzManifest(f *testing.F) {
	files := fstest.MapFS{"q.gram": {Data: []byte("select PORT.id, PORT from PORT")}}
	for _, name := range []string{"ports.csv", "routes.csv", "hubs.csv"} {
		files[name] = &fstest.MapFile{Data: must(programs.Files.ReadFile("expressiveness/" + name))}
	}
	f.Add(must(programs.Files.ReadFile("expressiveness/graph.yaml")))
	f.Add([]byte("nodes: {PORT: {file: ports.csv, isa: [A], types: {id: text}}, A: {}, D: {query: q.gram}}\nconstraints: [{type: D, key: [id]}]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		files["graph.yaml"] = &fstest.MapFile{Data: text}
		db, err := gramlog.OpenFS(files)
		if err == nil {
			_, err = db.CheckData(t.Context(), gramlog.Options{})
		}
		if _, forUser := errors.AsType[*gramlog.Error](err); !forUser {
			require.NoError(t, err)
		}
	})
}
