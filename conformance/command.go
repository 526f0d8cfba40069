package conformance

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Command returns an engine that runs a command line, split as a shell would, with the
// arguments of `gramlog run` behind it. The exit statuses 1 and 3 are an error for the
// user, whose text is on standard error.
func Command(line string) (Engine, error) {
	words, ok := splitWords(line)
	if !ok || len(words) == 0 {
		return Engine{}, fmt.Errorf("%q is no command line", line)
	}
	program, err := exec.LookPath(words[0])
	if err == nil {
		program, err = filepath.Abs(program)
	}
	return Engine{func(ctx context.Context, c *Case) (outcome, error) { return c.runCommand(ctx, program, words[1:]) }}, err
}

func (c *Case) runCommand(ctx context.Context, program string, first []string) (got outcome, err error) {
	dir, err := os.MkdirTemp("", "gramlog-case")
	if err != nil {
		return got, err
	}
	defer os.RemoveAll(dir)
	own, _ := c.folders()
	data, err := filepath.Abs(cmp.Or(c.data, dir))
	if err = errors.Join(err, os.CopyFS(dir, own)); err != nil {
		return got, err
	}
	args := append([]string{"run", c.query.Name, "--data", data, "--format", "csv"}, c.args...)
	if c.want.Name == "want.count" {
		args = append(args, "--count")
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, append(first[:len(first):len(first)], args...)...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	switch status := cmd.ProcessState.ExitCode(); {
	case status == 1 || status == 3:
		return outcome{refusal: cmp.Or(stderr.String(), "(no message)")}, nil
	case err != nil:
		return got, fmt.Errorf("%w\n%s", err, stderr.String())
	case c.want.Name == "want.count":
		return outcome{count: strings.TrimSpace(string(out))}, nil
	}
	return outcomeOf(out)
}
