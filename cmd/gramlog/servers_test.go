package main

import (
	"context"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gramlog/gramlog/backend"
	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/testserver"
)

// useServer is the command server: server NAME skips the script unless that engine runs, and else
// sets $URL, and $OWN to the name of a new schema. On PostgreSQL that is the default one.
func useServer(ts *testscript.TestScript, _ bool, args []string) {
	url, own := testserver.URL(ts.Value(skipKey{}).(testscript.T), args[0]), "test"+strconv.Itoa(rand.Int())
	if args[0] == "postgres" {
		url += map[bool]string{true: "&", false: "?"}[strings.Contains(url, "?")] + "search_path=" + own
	}
	ts.Setenv("URL", url)
	ts.Setenv("OWN", own)
	ts.Check(onServer(url, "CREATE SCHEMA "+own))
	ts.Defer(func() { ts.Check(onServer(url, "DROP SCHEMA "+own+" CASCADE")) })
}

type skipKey struct{}

func expanded(ts *testscript.TestScript, file string) string {
	return strings.NewReplacer("$OWN", ts.Getenv("OWN"), "$WORK", ts.Getenv("WORK")).Replace(ts.ReadFile(file))
}

// expand is the command expand: expand FROM TO copies a file, with $OWN and $WORK filled in.
func expand(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(expanded(ts, args[0])), 0o600))
}

// runSQL is the command sql: sql FILE runs the statements of such a file on the server.
func runSQL(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(onServer(ts.Getenv("URL"), strings.Split(strings.TrimSuffix(expanded(ts, args[0]), ";\n"), ";\n")...))
}

func onServer(url string, statements ...string) error {
	ctx := context.Background()
	if !strings.HasPrefix(url, "sc:") { // a backend's session would not commit
		conn, err := pgconn.Connect(ctx, url)
		if err != nil {
			return err
		}
		defer conn.Close(ctx) //nolint:errcheck // the statements have been committed
		return conn.Exec(ctx, strings.Join(statements, ";")).Close()
	}
	b, err := backend.Parse(url)
	if err != nil {
		return err
	}
	conn, err := drive.Connect(ctx, b)
	if err != nil {
		return err
	}
	defer conn.Close()
	for i := 0; err == nil && i < len(statements); i++ {
		err = conn.Exec(ctx, statements[i])
	}
	return err
}
