package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/source"
)

// settings are the flags of every command that reads a program.
type settings struct {
	data, language, text, query string
	params                      []string
	jobs                        int
	timeout                     time.Duration
	maxMemory                   byteSize
}

func (s *settings) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&s.data, "data", "", "the data `folder` (default: that of the program)")
	f.StringVar(&s.language, "lang", "", "the program's `language`: rules or gram (default: by its ending)")
	f.StringVarP(&s.text, "eval", "e", "", "the program's `text`, in place of a file")
	f.StringVar(&s.query, "query", "", "for rules: a predicate, or an `atom` such as 'r(1, Y)'")
	f.StringArrayVar(&s.params, "param", nil, "the value of @name in the query, as `name=value`")
	f.IntVar(&s.jobs, "jobs", 0, "the `number` of cores to use (default: all)")
	f.DurationVar(&s.timeout, "timeout", 0, "stop after this `time`, such as 30s")
	f.Var(&s.maxMemory, "max-memory", "stop at this much memory, such as 2GiB (default: 80% of what there is)")
}

// begin checks the flags, and returns the context and options that they ask for.
func (s *settings) begin(cmd *cobra.Command) (context.Context, context.CancelFunc, gramlog.Options, error) {
	options := gramlog.Options{Jobs: s.jobs, MaxMemory: int64(s.maxMemory), Params: map[string]any{},
		Notify: func(note string) { fmt.Fprintln(cmd.ErrOrStderr(), "note:", note) }}
	const mostJobs = 1024
	if s.jobs < 0 || s.jobs > mostJobs || s.timeout < 0 {
		return nil, nil, options, usageError("--jobs takes 1 to %d, and --timeout a time above 0", mostJobs)
	}
	for _, param := range s.params {
		name, value, ok := strings.Cut(param, "=")
		if name = strings.TrimPrefix(name, "@"); !ok || options.Params[name] != nil {
			return nil, nil, options, usageError("--param takes name=value, once for each name, and not `%s`", param)
		}
		options.Params[name] = value
	}
	if options.MaxMemory == 0 {
		options.MaxMemory = availableMemory() / 10 * 8
	}
	if options.MaxMemory > 0 {
		debug.SetMemoryLimit(options.MaxMemory)
	}
	if s.timeout == 0 {
		return cmd.Context(), func() {}, options, nil
	}
	ctx, cancel := context.WithTimeoutCause(cmd.Context(), s.timeout, &gramlog.Error{Kind: gramlog.LimitError,
		Message: fmt.Sprintf("the time limit of %v was reached", s.timeout),
		Hint:    "raise it with --timeout, ask for less, or look for a rule that makes new values without end"})
	return ctx, cancel, options, nil
}

// program reads the program that a path names, and returns its data folder too.
// The path - is standard input, and the empty path the text of -e.
func (s *settings) program(path string, stdin io.Reader) (p gramlog.Program, data string, err error) {
	switch data = "."; path {
	case "", "-":
		// A program beside the current folder's files has these as its imports.
		p = gramlog.Program{Name: "-e", Text: s.text, Folder: gramlog.Dir(data)}
		if path == "-" {
			var text []byte
			text, err = source.ReadAll(stdin)
			p.Name, p.Text = "stdin", string(text)
		}
	default:
		p, err = gramlog.ReadProgram(path)
		data = filepath.Dir(path)
	}
	if p.Language, p.Query = gramlog.Language(s.language), s.query; s.data != "" {
		data = s.data
	}
	return p, data, err
}

// A job is a command's one program with its data.
type job struct {
	ctx     context.Context
	db      *gramlog.DB
	program gramlog.Program
	options gramlog.Options
}

// withProgram makes a command that does something with one program.
func withProgram(cmd *cobra.Command, do func(*cobra.Command, job) error) *cobra.Command {
	var s settings
	s.register(cmd)
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 == cmd.Flags().Changed("eval") {
			return usageError("give one program: a file, - for standard input, or -e TEXT")
		}
		ctx, cancel, options, err := s.begin(cmd)
		if err != nil {
			return err
		}
		defer cancel()
		program, data, err := s.program(strings.Join(args, ""), os.Stdin)
		if err != nil {
			return err
		}
		db, err := gramlog.Open(data)
		if err != nil {
			return err
		}
		return do(cmd, job{ctx, db, program, options})
	}
	return cmd
}
