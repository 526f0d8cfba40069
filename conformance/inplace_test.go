//go:build !race

package conformance

import (
	"context"
	"encoding/csv"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog/internal/sql"
)

// A loaded table is a tidy CSV file, as a user would import it.
type loaded struct {
	sql.Table
	stem, query string
}

func tablesOf(t *testing.T, d *sql.Dialect, data fs.FS) (tables []loaded) {
	files, err := fs.Glob(data, "*.csv")
	require.NoError(t, err)
	for _, file := range files {
		text, err := fs.ReadFile(data, file)
		require.NoError(t, err)
		rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		require.NoError(t, err)
		table := loaded{stem: strings.TrimSuffix(file, ".csv")}
		table.Name = d.Path([]string{table.stem})
		for c, name := range rows[0] {
			all := func(pattern string) bool {
				return !slices.ContainsFunc(rows[1:], func(row []string) bool { return !regexp.MustCompile("^(" + pattern + ")?$").MatchString(row[c]) })
			}
			form := sql.Text
			if all(`0|-?[1-9]\d*`) {
				form = sql.Integer
			} else if all(`-?(0|[1-9]\d*)(\.\d+)?`) {
				form = sql.Double
			}
			table.Columns, table.Forms = append(table.Columns, d.Path([]string{name})), append(table.Forms, form)
		}
		selects := []string{d.Empty(table.Forms)}
		for _, row := range rows[1:] {
			for c, cell := range row {
				row[c] = "CAST(NULLIF(" + d.Literal(cell) + ", '') AS " + d.Type(table.Forms[c]) + ")"
			}
			selects = append(selects, "SELECT "+strings.Join(row, ", "))
		}
		table.query = strings.Join(selects, " UNION ALL ")
		tables = append(tables, table)
	}
	return tables
}

// tableGenerators make cases whose answers are tables.
var tableGenerators = map[string]func(dice) string{
	"recursions": recursionCase, "gram": gramTableCase, "goal": goalNodesCase, "context": contextCase, "graphlog": graphLogCase,
}

// moved returns a case in which some files, by their stems, are replaced by what a key of graph.yaml names.
func moved(text string, keys map[string]string) string {
	var tables string
	for stem, key := range keys {
		if strings.Contains(text, "file: "+stem+".csv") {
			text = strings.ReplaceAll(text, "file: "+stem+".csv", key)
		} else {
			tables += "  " + stem + ": {" + key + "}\n"
		}
		text = strings.Replace(text, "-- "+stem+".csv --", "-- "+stem+".gone --", 1)
	}
	if !strings.Contains(text, "-- graph.yaml --\n") {
		text += "-- graph.yaml --\n"
	}
	return strings.Replace(text, "-- graph.yaml --\n", "-- graph.yaml --\ntables:\n"+tables, 1)
}

func postgresClient(t *testing.T) func(statements string) []*pgconn.Result {
	conn, err := pgconn.Connect(t.Context(), os.Getenv("GRAMLOG_TEST_POSTGRES"))
	require.NoError(t, err)
	schema := "test" + strconv.Itoa(rand.Int())
	run := func(statements string) []*pgconn.Result {
		results, err := conn.Exec(withoutEnd(t), statements).ReadAll()
		require.NoError(t, err, statements)
		return results
	}
	run("CREATE SCHEMA " + schema + "; SET search_path = " + schema)
	t.Cleanup(func() {
		run("DROP SCHEMA " + schema + " CASCADE")
		require.NoError(t, conn.Close(withoutEnd(t)))
	})
	return run
}

func withoutEnd(t *testing.T) context.Context { return context.WithoutCancel(t.Context()) }

func TestTablesInPlaceOnPostgres(t *testing.T) {
	b := server(t, "postgres")
	for name, generate := range tableGenerators {
		t.Run(name, func(t *testing.T) {
			run := postgresClient(t)
			schema := string(run("SELECT current_schema")[0].Rows[0][0])
			eachSeed(t, 40, func(t *testing.T, d dice) bool {
				text, keys := generate(d), map[string]string{}
				_, data := caseOf(t, text).folders()
				for _, table := range tablesOf(t, sql.Postgres, data) {
					if !d.oneIn(3) {
						run(fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %s AS %s", table.Name, table.Header(), table.query))
						keys[table.stem] = "table: " + schema + "." + table.stem
					}
				}
				return agreesWithEmbedded(t, d, b, text, moved(text, keys))
			})
		})
	}
}

// The server must share this machine's files.
func TestPathsInPlaceOnSpark(t *testing.T) {
	b := server(t, "spark")
	eachSeed(t, 10, func(t *testing.T, d dice) bool {
		text, keys, dir := tableGenerators[d.of("gram", "context", "graphlog")](d), map[string]string{}, t.TempDir()
		_, data := caseOf(t, text).folders()
		require.NoError(t, os.CopyFS(dir, data))
		for _, table := range tablesOf(t, sql.Spark, data) {
			keys[table.stem] = "path: " + filepath.Join(dir, table.stem+".csv")
		}
		return agreesWithEmbedded(t, d, b, text, moved(text, keys))
	})
}
