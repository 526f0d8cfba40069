package conformance

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSuite(t *testing.T) { Test(t, "cases") }

// The expected answers were worked out from the definitions. This checks them again.
func TestSuiteOnReference(t *testing.T) {
	cases, err := Read("cases")
	require.NoError(t, err)
	checked := 0
	for _, c := range cases {
		if err := c.Run(t.Context(), Reference()); !errors.Is(err, ErrSkipped) {
			checked++
			assert.NoError(t, err, c.Path)
		}
	}
	t.Logf("%d of %d cases checked", checked, len(cases))
	assert.Greater(t, checked, len(cases)/2)
}

func TestWrongExpectationsFail(t *testing.T) {
	const program = "args: --query r\n-- query.mg --\nr(1, 2.0). r(2, 0.5).\n"
	for text, complaint := range map[string]string{
		program + "-- want.rows --\n1,2.0\n":                          "+ 2,0.5",
		program + "-- want.rows --\n1,2.0\n2,0.5\n2,0.5\n":            "- 2,0.5",
		program + "-- want.rows --\n1,2\n2,0.5\n":                     "- 1,2",
		program + "-- want.rows --\n1,2.00001\n2,0.5\n":               "- 1,2.00001",
		"ordered: true\n" + program + "-- want.rows --\n2,0.5\n1,2.0": "not their order",
		program + "-- want.count --\n3\n":                             "the count is 2",
		program + "-- want.error --\nanything\n":                      "should have failed",
		program + "r(X, X).\n-- want.error --\noverflow\n":            `lacks "overflow"`,
		"args: --quarry r\n-- query.mg --\n-- want.error --\n":        "unknown flag",
	} {
		c, err := parse("wrong", []byte(text))
		require.NoError(t, err)
		assert.ErrorContains(t, c.Run(t.Context(), Gramlog()), complaint)
	}
	c, err := parse("close", []byte(program+"-- want.rows --\n2,0.5\n1,2.000000000001\n"))
	require.NoError(t, err)
	assert.NoError(t, c.Run(t.Context(), Gramlog()))
}

func TestUpdateKeepsTheRest(t *testing.T) {
	path := filepath.Join(t.TempDir(), "case.txtar")
	const head = "# A comment.\nargs: --query r\n-- query.mg --\nr(\"a,b\").\n-- want.rows --\n"
	require.NoError(t, os.WriteFile(path, []byte(head+"old\n"), 0o600))
	cases, err := Read(path)
	require.NoError(t, err)
	changed, err := cases[0].Update(t.Context(), Gramlog())
	require.NoError(t, err)
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.True(t, changed)
	assert.Equal(t, head+"\"a,b\"\n", string(text))
}
