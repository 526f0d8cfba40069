// Package testserver tells tests where the servers of scripts/engines are.
package testserver

import (
	"os"
	"strings"
)

// URL returns that of the engine postgres or spark, or skips the test if none is named.
func URL(t interface{ Skip(...any) }, engine string) string {
	variable := "GRAMLOG_TEST_" + strings.ToUpper(engine)
	url := os.Getenv(variable)
	if url == "" {
		t.Skip("no server: set " + variable + " to the URL that `scripts/engines " + engine + " DIR` prints")
	}
	return url
}
