//go:build !race

package conformance

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/rules"
)

// An executor runs a printed query on the data of a case.
type executor func(t *testing.T, db *gramlog.DB, c *Case, query string) ([][]any, error)

// inPython returns the executor for an engine that is a Python package.
func inPython(t *testing.T, target gramlog.Target) executor {
	python := os.Getenv("GRAMLOG_TEST_PYTHON")
	if python == "" {
		t.Skip("no engine: set GRAMLOG_TEST_PYTHON to a Python that has the packages duckdb and pyoxigraph")
	}
	cmd := exec.CommandContext(t.Context(), python, "testdata/engines.py")
	in, err := cmd.StdinPipe()
	require.NoError(t, err)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	cmd.Stderr = os.Stderr
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test has killed it
	replies := json.NewDecoder(out)
	replies.UseNumber()
	return func(t *testing.T, db *gramlog.DB, c *Case, query string) ([][]any, error) {
		var triples strings.Builder
		statements := []string{}
		if _, data := c.folders(); target == gramlog.ToSPARQL {
			require.NoError(t, db.WriteTriples(t.Context(), &triples, gramlog.Options{}))
			statements = []string{triples.String()}
		} else {
			for _, table := range tablesOf(t, sql.Dialects[string(target)], data) {
				statements = append(statements, fmt.Sprintf("CREATE TABLE %s AS WITH t (%s) AS (%s) SELECT * FROM t", table.Name, strings.Join(table.Columns, ", "), table.query))
			}
		}
		require.NoError(t, json.NewEncoder(in).Encode(map[string]any{"engine": target, "data": statements, "query": query}))
		var reply struct {
			Rows  [][]any
			Error string
		}
		if require.NoError(t, replies.Decode(&reply)); reply.Error != "" {
			return nil, errors.New(reply.Error)
		}
		return reply.Rows, nil
	}
}

// onServer returns the executor for PostgreSQL or Spark, which send each row as JSON.
func onServer(t *testing.T, target gramlog.Target) executor {
	b, d := server(t, string(target)), sql.Dialects[string(target)]
	return func(t *testing.T, _ *gramlog.DB, c *Case, query string) (rows [][]any, err error) {
		conn, err := drive.Connect(t.Context(), b)
		require.NoError(t, err)
		defer conn.Close()
		_, data := c.folders()
		for _, table := range tablesOf(t, d, data) {
			_, err := conn.Fill(t.Context(), table.Table, table.query)
			require.NoError(t, err)
		}
		asJSON := map[*sql.Dialect]string{sql.Postgres: "row_to_json(t)", sql.Spark: "to_json(struct(*), map('ignoreNullFields', 'false'))"}[d]
		err = conn.Query(t.Context(), "SELECT "+asJSON+" FROM (\n"+strings.TrimSuffix(query, ";\n")+") AS t", []sql.Form{sql.Text}, func(cells []sql.Datum) error {
			tokens, row := json.NewDecoder(strings.NewReader(cells[0].Text)), []any(nil)
			tokens.UseNumber()
			for i := 0; i == 0 || tokens.More(); i++ {
				if token, err := tokens.Token(); err != nil {
					return err
				} else if i > 0 && i%2 == 0 {
					row = append(row, token)
				}
			}
			rows = append(rows, row)
			return nil
		})
		return rows, err
	}
}

// plainCell spells a value so that all engines agree. It gives up the difference of 1, 1.0 and "1", and the parts of lists.
func plainCell(value any) string {
	switch v := value.(type) {
	case nil:
		return "/missing"
	case gramlog.Node:
		return rules.ElementName(v.Type, v.Key)
	case gramlog.Edge:
		return rules.ElementName(v.Type, v.Key)
	case bool:
		return fmt.Sprint("/", v)
	case []any, gramlog.Pair, gramlog.Walk, gramlog.Graph:
		return "["
	}
	text := fmt.Sprint(value)
	if f, err := strconv.ParseFloat(text, 64); err == nil {
		return strconv.FormatFloat(f+0, 'e', -1, 64)
	} else if strings.HasPrefix(text, "[") || strings.HasPrefix(text, "(") {
		return "["
	}
	return text
}

func plainRows(rows [][]any) (plain [][]string) {
	for _, row := range rows {
		plain = append(plain, nil)
		for _, v := range row {
			plain[len(plain)-1] = append(plain[len(plain)-1], strings.Replace(plainCell(v), "-0e+00", "0e+00", 1))
		}
	}
	return plain
}

// printedAgrees runs the printed query of a case on another engine, and requires the rows of the embedded one.
func printedAgrees(t *testing.T, target gramlog.Target, execute executor, text string) (telling bool) {
	c := caseOf(t, text)
	in, err := c.invocation()
	require.NoError(t, err)
	db, program, err := c.open(in)
	require.NoError(t, err)
	query, err := db.Translate(t.Context(), program, target, in.options)
	result, failure := db.Run(t.Context(), program, in.options)
	if fault, ok := errors.AsType[*gramlog.Error](err); ok && (fault.Kind == gramlog.UnsupportedError || failure != nil) {
		return false
	}
	require.NoError(t, err, text)
	if strings.Count(query, " AS (\n") > map[bool]int{true: 14, false: 80}[target == gramlog.ToSpark] { // planning so many takes some engines minutes
		return false
	}
	rows, err := execute(t, db, c, query)
	// A statement may meet a failing binding that a premise would keep out, or miss one that no row needs.
	mayFail := regexp.MustCompile(`(?i)no result for these|by zero|out of range|overflow|RECURSION_(LEVEL|ROW)_LIMIT`)
	if err != nil && (failure != nil || mayFail.MatchString(err.Error())) {
		return failure != nil
	} else if failure != nil && (target == gramlog.ToSPARQL || strings.Contains(text, deferredNear) || strings.Contains(text, "q(_, Z)") || strings.Contains(failure.Error(), "infinite")) {
		return false
	}
	require.NoError(t, err, "%s\n%s", text, query)
	require.NoError(t, failure, "%s\n%s", text, query)
	var want [][]any
	for row, err := range result.Answers[0].Rows(t.Context()) {
		require.NoError(t, err)
		want = append(want, row.Values())
	}
	if strings.Contains(query, "The rows are steps") {
		require.True(t, len(rows) > 0 || len(want) == 0, "%s\n%s", text, query)
		return false
	} else if target != gramlog.ToSPARQL && showsEdgeNumbers(plainRows(want)) {
		return false
	}
	require.NoError(t, compareRows(plainRows(rows), plainRows(want), false), "%s\n%s", text, query)
	return len(want) > 0
}

func TestPrintedQueriesRunElsewhere(t *testing.T) {
	for target, trials := range map[gramlog.Target]int{gramlog.ToPostgres: 40, gramlog.ToSQLite: 60, gramlog.ToDuckDB: 30, gramlog.ToSpark: 6, gramlog.ToSPARQL: 100} {
		t.Run(string(target), func(t *testing.T) {
			start := map[bool]func(*testing.T, gramlog.Target) executor{true: onServer, false: inPython}[target == gramlog.ToPostgres || target == gramlog.ToSpark]
			execute := start(t, target)
			eachSeed(t, trials, func(t *testing.T, d dice) bool {
				telling := 0
				for _, generate := range []func(dice) string{generators["rules"], mixedCase, mixedCase, recursionCase, gramTableCase, gramWalksCase, goalNodesCase, contextCase, graphLogCase} {
					if printedAgrees(t, target, execute, generate(d)) {
						telling++
					}
				}
				return telling > 1
			})
		})
	}
}

// gramWalksCase has an answer that is printed as steps, with keys that need encoding.
func gramWalksCase(d dice) string {
	query := d.of("select * from N (e N){1,2}", "select * from N e N + N g M", "select N, N_2 from N (e N_1)* e N_2", "select N_2.t, N from N (e|^f) N_2 order by N_2.t desc, N limit 3")
	return "-- query.gram --\n" + query + "\n" + regexp.MustCompile(`\b[ab]\b`).ReplaceAllStringFunc(randomGraph(d, true), strings.NewReplacer("a", "São *~ 100%", "b", "b/😀").Replace)
}
