package conformance

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

// asKeys turns the names in a rule program's answer into the cells that the graph
// languages have for them. In the random graphs, edge types are in lower case.
func asKeys(rows [][]string) [][]string {
	for _, row := range rows {
		for i, cell := range row {
			switch typeName, key, isElement := strings.Cut(strings.TrimPrefix(cell, "/"), "/"); {
			case cell == "/missing":
				row[i] = ""
			case isElement && typeName == strings.ToLower(typeName):
				row[i] = typeName + "/" + key
			case isElement:
				row[i] = key
			}
		}
	}
	return rows
}

// requireTranslationRuns checks that the printed rules are a linear program that
// run accepts and, where the answer is a table, that they give its rows.
func requireTranslationRuns(t *testing.T, text string) (telling bool) {
	t.Helper()
	c := caseOf(t, text)
	want, err := Gramlog().run(t.Context(), c)
	require.NoError(t, err)
	if want.refusal != "" {
		return false
	}
	db, program, err := c.open(&invocation{})
	require.NoError(t, err)
	printed, err := db.Translate(t.Context(), program, gramlog.ToRules, gramlog.Options{})
	require.NoError(t, err, text)
	if len(printed) > 20_000 {
		return false // Mangle's parser takes seconds for these
	}
	require.NoError(t, db.Check(t.Context(), gramlog.Program{Name: "printed.mg", Text: printed}, gramlog.Options{}), "%s\n%s", printed, text)
	explained, err := db.Explain(t.Context(), program, gramlog.Options{})
	require.NoError(t, err)
	require.Regexp(t, `^class: (non-recursive|stratified linear)\n`, explained, text)
	if !strings.Contains(printed, "# The answer is the rows of answer.") || strings.Contains(program.Text, "limit") {
		return false
	}
	c.query.Name, c.query.Data, c.args = "printed.mg", []byte(printed), []string{"--query", "answer"}
	got, err := Gramlog().run(t.Context(), c)
	require.NoError(t, err)
	require.Empty(t, got.refusal, printed)
	require.NoError(t, compareRows(asKeys(got.rows), want.rows, false), "%s\n%s", printed, text)
	return len(want.rows) > 0
}

// gramTableCase prefers queries whose answer is a table.
func gramTableCase(d dice) string {
	text := gramCase(d)
	for tries := 0; tries < 3 && strings.Contains(text, "\nselect * "); tries++ {
		text = gramCase(d)
	}
	return text
}

func TestPrintedGramTranslationsRun(t *testing.T) {
	eachSeed(t, 150, func(t *testing.T, d dice) bool { return requireTranslationRuns(t, gramTableCase(d)) })
}
