//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/stretchr/testify/require"
)

// A screen is the command on a pseudo-terminal.
type screen struct {
	t      *testing.T
	tty    *os.File
	output chan string
	unread string
}

func onTerminal(t *testing.T, env string, args ...string) *screen {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "gramlog", args...)
	cmd.Env = append(os.Environ(), "TERM=xterm", "NO_COLOR=", "HOME="+filepath.Dir(t.TempDir()), "XDG_CACHE_HOME=", env)
	tty, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 60})
	require.NoError(t, err)
	s := &screen{t: t, tty: tty, output: make(chan string, 1<<12)}
	go func() {
		defer close(s.output)
		for buffer := make([]byte, 1<<16); ; {
			n, err := tty.Read(buffer)
			if s.output <- string(buffer[:n]); err != nil {
				return
			}
		}
	}()
	t.Cleanup(func() { _, _ = tty.Close(), cmd.Wait() })
	return s
}

// ask types some keys, and returns the output up to a pattern.
func (s *screen) ask(keys, pattern string) (seen string) {
	s.t.Helper()
	_, _ = s.tty.WriteString(keys) // a command that has ended fails below
	for deadline := time.After(time.Minute); ; {
		if at := regexp.MustCompile(pattern).FindStringIndex(s.unread); at != nil {
			seen, s.unread = s.unread[:at[1]], s.unread[at[1]:]
			return seen
		}
		select {
		case more, open := <-s.output:
			require.True(s.t, open, "no %q in %q", pattern, s.unread)
			s.unread += more
		case <-deadline:
			s.t.Fatalf("no %q in %q", pattern, s.unread)
		}
	}
}

func TestShell(t *testing.T) {
	s := onTerminal(t, "", "repl", "--data", "../../programs/expressiveness")
	s.ask("", `gram> `)
	s.ask("let $a = select * from POR\t\r", `\| `)
	s.ask("where PORT.visi\t > 40;\r", `\d ms\r\n.*gram> `)
	s.ask("select PORT.region from $a;\r", `south\r\n\(1 row\)\r\n[\d.]+ ms\r\n.*gram> `)
	s.ask("\x1b[A\r", `south\r\n(?s:.*)gram> `)
	s.ask("select * from PROT;\r", "did you mean `PORT`(?s:.*)gram> ")
	for _, turn := range [][3]string{
		{"goal", "nodes N = hub.sink();", "N.select(visitors < 40).print(region);"},
		{"context", "let r = region o hub;", "r / {visitors = 10};"},
		{"graphlog", "(X) -[up]-> (Y) :- (X) -[hub+]-> (Y).", `?- ("D") -[up]-> (_ {region: R}).`},
		{"rules", "r(R) :- port:region(/PORT/E, R).", "?r(R)."},
	} {
		s.ask(":"+turn[0]+"\r", turn[0]+"> $")
		s.ask(turn[1]+"\r", `\d ms\r\n.*> `)
		s.ask(turn[2]+"\r", `south\r\n\(1 row\)(?s:.*)> `)
	}
	s.ask("n(0). n(Y) :- n(X), Y = fn:plus(X, 1).\r", `\d ms\r\n.*> `)
	s.ask("?n(X).\r", `\?n\(X\)\.[^?]*\r\n`)
	time.Sleep(200 * time.Millisecond) // so that the query has begun
	s.ask("\x03", `cancelled(?s:.*)> `)
	s.ask("?r(R).\r", `south`)
}

func TestTerminalOutput(t *testing.T) {
	const counting = `n(0). n(Y) :- n(X), X < 1999, Y = fn:plus(X, 1). r(X, "a text that is much too long for a terminal of sixty columns") :- n(X).`
	seen := onTerminal(t, "", "run", "--lang", "rules", "-e", counting).ask("", `\(1000 rows of 2000; a pipe`)
	require.Contains(t, seen, "\x1b[1m")
	require.Contains(t, seen, "\n  0  a text that is much too long for a terminal of sixty c…\r")
	require.NotContains(t, onTerminal(t, "NO_COLOR=1", "run", "--lang", "rules", "-e", counting).ask("", `rows of`), "\x1b")
	onTerminal(t, "", "run", "--lang", "rules", "-e", "r(X).").ask("", "\x1b\\[1;31m-e:1")
	s := onTerminal(t, "", "run", "--lang", "rules", "-e", "n(0). n(Y) :- n(X), Y = fn:plus(X, 1).")
	s.ask("", `n, round \d+: \d+ facts, \d+ MiB`)
	s.ask("\x03", "\r\x1b\\[Kgramlog: interrupted")
}
