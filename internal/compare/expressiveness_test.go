package compare_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/compare"
)

const folder = "../../programs/expressiveness"

var endings = []string{"mg", "gram", "goal", "ctx", "graphlog"}

func comparison(t *testing.T, a, b gramlog.Program, trials int) *compare.Report {
	t.Helper()
	report, err := (&compare.Comparison{Sides: [2]compare.Side{{Program: a}, {Program: b}}, Data: gramlog.Dir(folder), Trials: trials}).Run(t.Context())
	require.NoError(t, err)
	return report
}

// The table in the docs has a tick for each program, and a reason for each gap.
func TestEveryPairAgrees(t *testing.T) {
	questions, err := filepath.Glob(folder + "/*.mg")
	require.NoError(t, err)
	page, err := os.ReadFile("../../docs/expressiveness.md")
	require.NoError(t, err)
	table := ""
	for _, file := range questions {
		name := strings.TrimSuffix(filepath.Base(file), ".mg")
		var programs []gramlog.Program
		row := ""
		for _, ending := range endings {
			p, err := gramlog.ReadProgram(filepath.Join(folder, name+"."+ending))
			if err != nil {
				row += " |"
				require.Regexp(t, fmt.Sprintf("(?m)^\\| [^|]*`%s`[^|]* \\| [^|]*`\\.%s`[^|]* \\| (proved|cited|believed) \\|", name, ending), string(page), "%s.%s needs a reason", name, ending)
				continue
			}
			for _, earlier := range programs {
				t.Run(filepath.Base(earlier.Name)+"="+ending, func(t *testing.T) {
					t.Parallel()
					report := comparison(t, earlier, p, 12)
					require.Nil(t, report.Difference)
					require.Contains(t, report.OnData, "agree")
					require.Positive(t, report.Telling)
				})
			}
			row, programs = row+" ✓ |", append(programs, p)
		}
		question, _, _ := strings.Cut(strings.TrimPrefix(programs[0].Text, "# "), "\n")
		table += fmt.Sprintf("| `%s` | %s |%s\n", name, question, row)
	}
	require.Contains(t, string(page), table, "the table should be:\n%s", table)
}

func TestCounterexamplesAreSmall(t *testing.T) {
	const walks = "select * from PORT route (PORT route)* PORT"
	for _, pair := range [][2]gramlog.Program{
		{{Name: "a.graphlog", Text: "?- (X) -[route+]-> (Y)."}, {Name: "b.graphlog", Text: "?- (X) -[route*]-> (Y)."}},
		{{Name: "a.goal", Text: "allPaths(PORT, route, PORT)"}, {Name: "b.gram", Text: walks}},
		{{Name: "a.gram", Text: walks + " where length() <= 4 keep trail"}, {Name: "b.gram", Text: walks + " where length() <= 4"}},
	} {
		d := comparison(t, pair[0], pair[1], 50).Difference
		require.NotNil(t, d)
		require.Empty(t, d.Only[0])
		require.NotEmpty(t, d.Only[1])
		require.LessOrEqual(t, strings.Count(string(d.Files["route.csv"]), "\n"), 4)
	}
}
