package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/render"
)

func runCommand() *cobra.Command {
	var style gramlog.Style
	var output string
	var count, stats bool
	cmd := withProgram(&cobra.Command{
		Use: "run FILE", Short: "Evaluate a program and print its answers",
		Example: `  gramlog run programs/travel/journeys.gram
  gramlog run --lang gram --data programs/travel -e 'select * from (CITY dist)* CITY' --count
  gramlog run closure.mg --query 'reach(1, Y)' --format csv --output reach.csv`,
	}, func(cmd *cobra.Command, j job) error {
		if err := render.CheckFormat(style.Format); err != nil {
			return err
		}
		if j.options.CountOnly = count; output == "" {
			style = terminalStyle(style)
		}
		return withOutput(output, cmd.OutOrStdout(), func(out io.Writer) error {
			result, err := j.db.Run(j.ctx, j.program, j.options)
			if err != nil {
				return err
			}
			start := time.Now()
			if count {
				err = writeCounts(j, out, result)
			} else {
				err = result.Write(j.ctx, out, style)
			}
			if stats && err == nil {
				fmt.Fprintf(cmd.ErrOrStderr(), "%s%9.1f ms  listing and writing\n", result.Stats(), time.Since(start).Seconds()*1000)
			}
			return err
		})
	})
	f := cmd.Flags()
	f.StringVar(&style.Format, "format", "table", "table, csv, tsv, json, jsonl, or for nodes and walks dot, mermaid, svg")
	f.StringVar(&style.Chart, "chart", "", "with --format svg: bar, line, pie or scatter (default for an analytic query: bar)")
	offer(cmd, "chart", render.Charts...)
	offer(cmd, "format", render.Formats...)
	f.BoolVar(&style.Spreadsheet, "spreadsheet", false, "guard the CSV and TSV cells that a spreadsheet would run as formulas")
	f.StringVarP(&output, "output", "o", "", "write to this `file`, whole or not at all")
	f.BoolVar(&count, "count", false, "print only the number of rows")
	f.BoolVar(&stats, "stats", false, "print rows and time for each stratum on standard error")
	return cmd
}

func writeCounts(j job, out io.Writer, result *gramlog.Result) error {
	separator := ""
	for _, a := range result.Answers {
		n, err := a.Count(j.ctx)
		if err == nil {
			_, err = fmt.Fprintf(out, "%s%v\n", separator, n)
		}
		if separator = "\n"; err != nil {
			return err
		}
	}
	return nil
}

// withOutput lets write fill a file, which appears only if all goes well. Without
// a path it writes to stdout.
func withOutput(path string, stdout io.Writer, write func(io.Writer) error) (err error) {
	if path == "" {
		return write(stdout)
	}
	defer func() {
		if inner, ok := errors.AsType[*fs.PathError](err); ok {
			err = &gramlog.Error{Message: fmt.Sprintf("cannot write %s: %v", path, inner.Err)}
		}
	}()
	target := path
	if linked, err := filepath.EvalSymlinks(path); err == nil {
		target = linked
	}
	// A device or a pipe cannot be replaced, and is written as it is.
	old, statErr := os.Stat(target)
	draft, flags := fmt.Sprintf("%s.%d.partial", target, os.Getpid()), os.O_WRONLY|os.O_CREATE|os.O_EXCL
	if statErr == nil && !old.Mode().IsRegular() {
		draft, flags = target, os.O_WRONLY
	}
	f, err := os.OpenFile(draft, flags, 0o666)
	if err != nil {
		return err
	}
	if statErr == nil && draft != target {
		err = f.Chmod(old.Mode().Perm())
	}
	if err == nil {
		err = write(f)
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if draft == target {
		return err
	}
	if err == nil {
		err = os.Rename(draft, target)
	}
	if err != nil {
		_ = os.Remove(draft) // the first error is the one to report
	}
	return err
}
