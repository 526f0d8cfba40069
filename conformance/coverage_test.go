package conformance

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func numbered(word, numbers string) (items []string) {
	for number := range strings.FieldsSeq(numbers) {
		items = append(items, word+" "+number)
	}
	return items
}

// papers lists the numbered items and the operators of the three papers.
var papers = map[string][]string{
	"Gram": slices.Concat(numbered("Definition", "2.1 2.2 3.1 3.2 4.1 4.2 4.3 4.4 4.5 4.6 4.7 4.8"), numbered("Example", "3.1 3.2 4.1 4.2 4.3 4.4 4.5 5.1 5.2 5.3"),
		strings.Fields("rename selection projection join concatenation union intersection difference")),
	"GOAL": slices.Concat(numbered("Example", "1 2 3 4 5 6 7"), strings.Fields(`union intersect diff select aggregate print ClassName SetVariableName
		getGraphs gUnion gIntersect gDiff getPaths pCompose allPaths getArcs reverseArrow source sink getNodes`)),
	"Context": slices.Concat(numbered("Definition", "1 2 3 4 5 6 7 8 9 10"), numbered("Lemma", "1 2 3 4 5"), strings.Split(
		"restriction,composition,pairing,product,associative rule,distributive rule,grouping rule,restriction propagation rule,composition rule,pairing rule", ",")),
}

func TestEveryItemOfThePapersHasACase(t *testing.T) {
	cases, err := Read("cases")
	require.NoError(t, err)
	checks, table := map[string][]string{}, ""
	for _, c := range cases {
		for _, line := range regexp.MustCompile(`(?m)^# Checks (\w+): (.*)`).FindAllStringSubmatch(string(c.archive.Comment), -1) {
			for item := range strings.SplitSeq(line[2], ", ") {
				require.Contains(t, papers[line[1]], item, c.Path)
				checks[line[1]+item] = append(checks[line[1]+item], strings.TrimSuffix(filepath.Base(c.Path), ".txtar"))
			}
		}
	}
	for _, paper := range []string{"Gram", "GOAL", "Context"} {
		for _, item := range papers[paper] {
			assert.NotEmpty(t, checks[paper+item], "%s: %s has no case", paper, item)
			table += fmt.Sprintf("| %s | %s | %s |\n", paper, item, strings.Join(checks[paper+item], ", "))
		}
	}
	page, err := os.ReadFile("../docs/conformance.md")
	require.NoError(t, err)
	assert.True(t, strings.Contains(string(page), table), "the table in the docs should be:\n%s", table)
}

// The docs list each case that Mangle's evaluator fails, under its fault.
func TestSuiteOnMangle(t *testing.T) {
	t.Parallel()
	cases, err := Read("cases")
	require.NoError(t, err)
	page, err := os.ReadFile("../docs/conformance.md")
	require.NoError(t, err)
	passed := 0
	for _, c := range cases {
		err := c.Run(t.Context(), Mangle())
		name := strings.TrimSuffix(filepath.ToSlash(c.Path)[len("cases/"):], ".txtar")
		listed := strings.Contains(string(page), "`"+name+"`")
		for tries := 0; listed && err == nil && tries < 200; tries++ { // some faults depend on the order of a map
			err = c.Run(t.Context(), Mangle())
		}
		if err == nil {
			passed++
		}
		assert.Equal(t, err != nil && !errors.Is(err, ErrSkipped), listed, "%s: %v", name, err)
	}
	assert.Greater(t, passed, 20)
}
