package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"gramlog": main}) }

func TestScripts(t *testing.T) {
	programs, err := filepath.Abs("../../programs")
	require.NoError(t, err)
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Values[skipKey{}] = env.T()
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return os.CopyFS(filepath.Join(env.WorkDir, "programs"), os.DirFS(programs))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": wantStatus, "server": useServer, "sql": runSQL, "expand": expand},
	})
}

// wantStatus is the command status: status N COMMAND ARGS… runs a command that must exit with N.
func wantStatus(ts *testscript.TestScript, _ bool, args []string) {
	got, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}
