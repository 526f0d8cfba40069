package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/guess"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/repl"
	"github.com/gramlog/gramlog/programs"
)

// inspect lets a function look into a folder.
func inspect(ctx context.Context, dir string, notify func(string), look func(*load.Session) error) error {
	folder, err := load.Open(gramlog.Dir(dir))
	if err != nil {
		return err
	}
	s := folder.Begin(ctx, 0, notify)
	defer s.End()
	return look(s)
}

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use: "init [DIR]", Short: "Guess a graph.yaml from the data files of a folder", Args: cobra.MaximumNArgs(1),
		Example: "  gramlog init my-data",
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := cmp.Or(strings.Join(args, ""), ".")
			path := filepath.Join(dir, "graph.yaml")
			if _, err := os.Lstat(path); err == nil {
				return &gramlog.Error{Message: path + " exists already", Hint: "init never overwrites; move it away to get a new guess"}
			}
			var schema guess.Schema
			err := inspect(cmd.Context(), dir, noting(cmd), func(s *load.Session) error {
				data, err := s.Dataset()
				if err == nil {
					schema = guess.From(data)
				}
				return err
			})
			if err == nil && schema.Nodes == 0 {
				err = &gramlog.Error{Message: "no file in " + dir + " has a key column or looks like a list of edges", Hint: "rules and GraphLog can read its tables as they are"}
			}
			if err == nil {
				err = writeNew(path, []byte(schema.YAML))
			}
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s (node types: %d, edge types: %d, marked as unsure: %d).\n", path, schema.Nodes, schema.Edges, schema.Doubts)
			if schema.Query != "" {
				fmt.Fprintf(cmd.OutOrStdout(), "Try:\n  gramlog run --data '%s' --lang gram -e '%s'\n", strings.ReplaceAll(dir, "'", `'\''`), schema.Query)
			}
			return nil
		},
	}
}

// writeNew writes a file that does not exist yet, whole or not at all.
func writeNew(path string, text []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(text)
	if err = errors.Join(err, f.Close()); err != nil {
		_ = os.Remove(path) // the first error is the one to report
	}
	return err
}

func examplesCommand() *cobra.Command {
	return &cobra.Command{
		Use: "examples DIR", Short: "Write the example programs and their data to a new folder", Args: cobra.ExactArgs(1),
		Example: "  gramlog examples demo && gramlog run demo/travel/journeys.gram",
		RunE: func(cmd *cobra.Command, args []string) error {
			files := map[string][]byte{}
			err := fs.WalkDir(programs.Files, ".", func(name string, entry fs.DirEntry, err error) error {
				if err == nil && !entry.IsDir() {
					files[name], err = programs.Files.ReadFile(name)
				}
				return err
			})
			return cmp.Or(err, load.WriteFolder(cmd.Context(), filepath.Clean(args[0]), files))
		},
	}
}

func replCommand() *cobra.Command {
	var s settings
	cmd := &cobra.Command{
		Use: "repl", Short: "Ask questions one after the other, with the data loaded once", Args: cobra.NoArgs,
		Example: "  gramlog repl --data programs/travel",
	}
	s.register(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		_, cancel, options, err := s.begin(cmd)
		if err != nil {
			return err
		}
		cancel()
		shell := &repl.Shell{Folder: cmp.Or(s.data, "."), Language: gramlog.Rules, Options: options, Style: terminalStyle(gramlog.Style{}), Limit: s.WithTimeout}
		if shell.DB, err = gramlog.Open(shell.Folder); err != nil {
			return err
		}
		if dir, err := os.UserCacheDir(); err == nil && os.MkdirAll(dir, 0o700) == nil {
			shell.History = filepath.Join(dir, "gramlog-history")
		}
		err = inspect(cmd.Context(), shell.Folder, func(string) {}, func(data *load.Session) error {
			shell.Words = slices.Concat(data.Names(), data.Graph().TypeNames())
			for _, name := range data.Graph().TypeNames() {
				attributes, _ := data.Attributes(name) // a query reports an unreadable file
				shell.Words, shell.Language = append(shell.Words, attributes...), gramlog.Gram
			}
			return nil
		})
		shell.Words, shell.Language = slices.Compact(slices.Sorted(slices.Values(shell.Words))), cmp.Or(gramlog.Language(s.Language), shell.Language)
		if err != nil {
			return err
		}
		return shell.Run(cmd.Context())
	}
	return cmd
}
