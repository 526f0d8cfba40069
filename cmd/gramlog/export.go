package main

import (
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/flags"
)

func exportCommand() *cobra.Command {
	var s settings
	var format string
	cmd := &cobra.Command{
		Use: "export OUT [FILE]", Short: "Write the graph with its derived types, or the part that an answer touches, as a new data folder or as triples",
		Args:    cobra.RangeArgs(1, 2),
		Example: "  gramlog export /tmp/whole --data programs/survey\n  gramlog export /tmp/part programs/travel/journeys.gram\n  gramlog export travel.nt --format ntriples --data programs/travel",
	}
	s.register(cmd)
	cmd.Flags().StringVar(&format, "format", "folder", "folder, or ntriples for the queries of translate --to sparql; - is then standard output")
	offer(cmd, "format", "folder", "ntriples")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		isPart := len(args) > 1 || s.text != ""
		if format != "folder" && (format != "ntriples" || isPart) {
			return flags.Usagef("--format takes folder or, without a program, ntriples")
		}
		ctx, cancel, options, err := s.begin(cmd)
		if err != nil {
			return err
		}
		defer cancel()
		program, data, err := s.program(strings.Join(args[1:], ""), os.Stdin)
		if err != nil {
			return err
		}
		db, err := gramlog.Open(data)
		var only *gramlog.Result
		if err == nil && isPart {
			only, err = db.Run(ctx, program, options)
		}
		if err != nil {
			return err
		}
		if _, err := os.Lstat(args[0]); err == nil && format == "ntriples" {
			return &gramlog.Error{Message: args[0] + " exists already", Hint: "export never overwrites; name a new file"}
		} else if format == "ntriples" {
			path := map[bool]string{true: args[0]}[args[0] != "-"]
			return withOutput(path, cmd.OutOrStdout(), func(to io.Writer) error { return db.WriteTriples(ctx, to, options) })
		}
		return db.Export(ctx, args[0], only, options)
	}
	return cmd
}
