package conformance

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var premise = regexp.MustCompile(`!?\w+\([^)]*\)|\w+ [!<>=]+ \w+`)

// rearranged shuffles the rules, the premises of each and the rows of each file, and
// renames the values in a way that keeps their order.
func rearranged(t *testing.T, d dice, text string, rename *strings.Replacer) string {
	c := caseOf(t, text)
	out := string(c.archive.Comment)
	for _, f := range c.archive.Files[:len(c.archive.Files)-1] {
		lines := shuffled(d, strings.Split(strings.TrimSpace(string(f.Data)), "\n"))
		for i, line := range lines {
			if head, body, isRule := strings.Cut(line, " :- "); isRule {
				line = head + " :- " + strings.Join(shuffled(d, premise.FindAllString(body, -1)), ", ") + " ."
			}
			lines[i] = regexp.MustCompile(`\b\d\b`).ReplaceAllStringFunc(line, rename.Replace)
		}
		out += "-- " + f.Name + " --\n" + strings.Join(lines, "\n") + "\n"
	}
	return out
}

// runEveryWay changes the number of jobs too.
func TestRearrangingChangesNoAnswer(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, d dice) bool {
		text := linearProgram(d)
		if strings.Contains(text, "total") {
			return false
		}
		rename := strings.NewReplacer("1", "-5000000000", "2", "7", "3", "900000000", "4", "5000000000")
		want := runEveryWay(t, text).rows
		for _, row := range want {
			for c := range row {
				row[c] = rename.Replace(row[c])
			}
		}
		require.NoError(t, compareRows(runEveryWay(t, rearranged(t, d, text, rename)).rows, want, true), text)
		return len(want) > 0
	})
}
