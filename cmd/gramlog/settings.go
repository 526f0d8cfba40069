package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/backend"
	"github.com/gramlog/gramlog/internal/flags"
	"github.com/gramlog/gramlog/internal/source"
)

// settings are the flags of every command that reads a program.
type settings struct {
	flags.Run
	data, text string
}

func (s *settings) register(cmd *cobra.Command) {
	s.Register(cmd.Flags())
	cmd.Flags().StringVar(&s.data, "data", "", "the data `folder` (default: that of the program)")
	cmd.Flags().StringVarP(&s.text, "eval", "e", "", "the program's `text`, in place of a file")
	offer(cmd, "lang", "rules", "gram", "goal", "context", "graphlog")
	_ = cmd.MarkFlagDirname("data") // the flag exists
}

// takesBackend gives a command the flag for one.
func takesBackend(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().String("backend", "", "evaluate on the server at this `URL`: postgres://… or, for Spark, sc://…")
	return cmd
}

// backendOf returns the one that a command's flags name, or nil.
func backendOf(cmd *cobra.Command) (*gramlog.Backend, error) {
	if flag := cmd.Flags().Lookup("backend"); flag != nil && flag.Changed {
		return backend.Parse(flag.Value.String())
	}
	return nil, nil
}

// offer lets a shell complete the values of a flag that the command has.
func offer(cmd *cobra.Command, flag string, values ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

// begin checks the flags, and returns the context and options that they ask for.
func (s *settings) begin(cmd *cobra.Command) (context.Context, context.CancelFunc, gramlog.Options, error) {
	options, err := s.Options()
	if err == nil {
		options.Backend, err = backendOf(cmd)
	}
	if err != nil {
		return nil, nil, options, err
	}
	options.Notify = noting(cmd)
	if options.MaxMemory == 0 {
		options.MaxMemory = availableMemory() / 10 * 8
	}
	if options.MaxMemory > 0 {
		debug.SetMemoryLimit(options.MaxMemory)
	}
	ctx, cancel := s.WithTimeout(cmd.Context())
	return status.show(ctx), cancel, options, nil
}

func noting(cmd *cobra.Command) func(string) {
	return func(note string) { fmt.Fprintln(cmd.ErrOrStderr(), "note:", note) }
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
	if p.Language, p.Query = gramlog.Language(s.Language), s.Query; s.data != "" {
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
	rest    []string // the arguments after the program
}

// withProgram makes a command that does something with one program. Its usage line
// shows how many arguments follow that.
func withProgram(cmd *cobra.Command, do func(*cobra.Command, job) error) *cobra.Command {
	var s settings
	s.register(cmd)
	more := strings.Count(cmd.Use, " ") - 1
	cmd.Args = cobra.RangeArgs(more, more+1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		args, rest := args[:len(args)-more], args[len(args)-more:]
		if len(args) == 1 == cmd.Flags().Changed("eval") {
			return flags.Usagef("give one program: a file, - for standard input, or -e TEXT")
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
		return do(cmd, job{ctx, db, program, options, rest})
	}
	return cmd
}
