package gramlog_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/gramlog/gramlog"

// mayImport lists for each package and those below it the others that it may import.
var mayImport = map[string]string{
	"internal/source":                "",
	"internal/lazy":                  "",
	"internal/tries":                 "",
	"internal/testserver":            "",
	"internal/tuning":                "",
	"index":                          "internal/tries",
	"rules":                          "internal/source",
	"translate":                      "internal/source rules translate",
	"fixpoint":                       "internal/tries internal/source internal/tuning internal/progress internal/constants rules index",
	"internal/load":                  "internal/tries internal/lazy internal/source rules index",
	"internal/walk":                  "index translate",
	"internal/render":                "internal/source index rules internal/walk",
	"internal/static":                "internal/source rules",
	"internal/sql":                   "internal/source index rules internal/static internal/load",
	"internal/sparql":                "internal/lazy internal/source index rules internal/static",
	"internal/drive":                 "internal/source internal/tuning internal/progress internal/constants index rules fixpoint internal/static internal/load internal/sql",
	"internal/remote":                "internal/source rules internal/load internal/sql internal/drive",
	"backend":                        ". internal/remote",
	"internal/progress":              "",
	"internal/constants":             "index rules",
	"internal/update":                "internal/lazy internal/source rules index internal/constants internal/load",
	"internal/guess":                 "internal/lazy internal/load rules",
	"internal/repl":                  "internal/lazy . internal/source",
	"parquet":                        "internal/load internal/source rules",
	"navigate":                       ". rules",
	"internal/web":                   "internal/lazy . navigate rules translate internal/load internal/source internal/update",
	"manglestore":                    ".",
	"programs":                       "",
	"internal/compose":               "internal/source rules translate internal/load internal/update",
	"internal/compare":               "internal/lazy . internal/load internal/source rules",
	".":                              "internal/static internal/sql internal/sparql internal/drive internal/compose internal/update internal/constants internal/progress internal/source internal/tuning index rules translate fixpoint internal/load internal/walk internal/render",
	"internal/flags":                 ".",
	"conformance":                    "internal/lazy . manglestore rules conformance/internal/reference internal/flags internal/source",
	"conformance/internal/reference": "internal/lazy",
	"cmd/gramlog":                    ". backend parquet programs conformance internal/guess internal/repl internal/web internal/load internal/progress internal/compare internal/flags internal/source internal/render",
}

func layerOf(pkg string) string {
	layer := "."
	for known := range mayImport {
		if path := module + "/" + known; (pkg == path || strings.HasPrefix(pkg, path+"/")) && len(known) > len(layer) {
			layer = known
		}
	}
	return layer
}

func list(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...).Output()
	require.NoError(t, err)
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

func TestImportsGoOneWay(t *testing.T) {
	for _, line := range list(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		pkg, imports := strings.Fields(line)[0], strings.Fields(line)[1:]
		require.True(t, pkg == module || layerOf(pkg) != ".", "%s has no place in the table", pkg)
		for _, other := range imports {
			if strings.HasPrefix(other, module) {
				assert.Contains(t, strings.Fields(mayImport[layerOf(pkg)]), layerOf(other), "%s imports %s", pkg, other)
			}
		}
	}
}

func TestLibraryStaysLight(t *testing.T) {
	dependencies := list(t, "-deps", ".")
	require.Contains(t, dependencies, "github.com/google/mangle/parse")
	for _, heavy := range []string{"github.com/spf13/cobra", "net/http", "github.com/jackc/pgx/v5/pgconn", "github.com/google/mangle/engine", "runtime/cgo"} {
		assert.False(t, slices.Contains(dependencies, heavy), heavy)
	}
}
