package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/flags"
	"github.com/gramlog/gramlog/internal/source"
)

func translateCommand() *cobra.Command {
	var to, dialect, format string
	targets, dialects := []string{"datalog", "graphlog", "sql", "sparql"}, []string{"postgres", "sqlite", "duckdb", "spark"}
	cmd := withProgram(&cobra.Command{
		Use: "translate FILE", Short: "Print the rules that a program runs as, or its SQL or SPARQL",
		Example: "  gramlog translate programs/travel/journeys.gram\n  gramlog translate programs/family/ancestors.mg --to sql --dialect sqlite",
	}, func(cmd *cobra.Command, j job) error {
		target := gramlog.Target(to)
		switch {
		case !slices.Contains(targets, to):
			return flags.Usagef("--to takes %s, and not `%s`", strings.Join(targets, ", "), to)
		case to != "sql" && cmd.Flags().Changed("dialect"):
			return flags.Usagef("--dialect goes with --to sql")
		case !slices.Contains(dialects, dialect):
			return flags.Usagef("--dialect takes %s, and not `%s`", strings.Join(dialects, ", "), dialect)
		case format != "text" && slices.Index(targets, to) > 1:
			return flags.Usagef("--to %s has only the format text", to)
		case to == "sql":
			target = gramlog.Target(dialect)
		case format == "dot":
			target = gramlog.ToDrawing
		case format != "text":
			return flags.Usagef("--format takes text or dot, and not `%s`", format)
		}
		return say(cmd)(j.db.Translate(j.ctx, j.program, target, j.options))
	})
	cmd.Flags().StringVar(&to, "to", "datalog", "the target `language`: datalog, graphlog, sql or sparql")
	cmd.Flags().StringVar(&dialect, "dialect", "postgres", "for sql, the `engine`: postgres, sqlite, duckdb or spark")
	cmd.Flags().StringVar(&format, "format", "text", "text, or dot for a drawing of the program's query graphs")
	offer(cmd, "to", targets...)
	offer(cmd, "dialect", dialects...)
	offer(cmd, "format", "text", "dot")
	return cmd
}

// say writes a text that was made without an error.
func say(cmd *cobra.Command) func(string, error) error {
	return func(text string, err error) error {
		if err == nil {
			_, err = io.WriteString(cmd.OutOrStdout(), text)
		}
		return err
	}
}

func explainCommand() *cobra.Command {
	var analyze bool
	var format string
	cmd := withProgram(&cobra.Command{
		Use: "explain FILE", Short: "Print a program's class, strata and plans",
		Example: "  gramlog explain programs/family/cousins.mg --analyze",
	}, func(cmd *cobra.Command, j job) error {
		switch {
		case format == "dot" && !analyze:
			return say(cmd)(j.db.Translate(j.ctx, j.program, gramlog.ToStrata, j.options))
		case format != "text":
			return flags.Usagef("--format takes text or, without --analyze, dot")
		case analyze:
			return say(cmd)(j.db.Analyze(j.ctx, j.program, j.options))
		}
		return say(cmd)(j.db.Explain(j.ctx, j.program, j.options))
	})
	cmd.Flags().BoolVar(&analyze, "analyze", false, "run it, and show the rows and the time of each rule")
	cmd.Flags().StringVar(&format, "format", "text", "text, or dot for a drawing of the strata")
	offer(cmd, "format", "text", "dot")
	return cmd
}

func whyCommand() *cobra.Command {
	return withProgram(&cobra.Command{
		Use: "why FILE FACT", Short: "Print a shallowest proof of a fact, down to the rows of the data",
		Example: `  gramlog why programs/family/ancestors.mg 'ancestor("Mary", "George")'`,
	}, func(cmd *cobra.Command, j job) error {
		return say(cmd)(j.db.Why(j.ctx, j.program, j.rest[0], j.options))
	})
}

func checkCommand() *cobra.Command {
	var s settings
	cmd := &cobra.Command{
		Use: "check [FILE...]", Short: "Validate the data folder and programs without running them",
		Example: "  gramlog check --data programs/travel\n  gramlog check programs/travel/*.gram",
	}
	s.register(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		ctx, cancel, options, err := s.begin(cmd)
		if err != nil {
			return err
		}
		defer cancel()
		if len(paths) == 0 {
			paths = []string{""}
		}
		var faults []error
		folders := map[string]*gramlog.DB{} // nil for one with faults
		for _, path := range paths {
			program, data, err := s.program(path, os.Stdin)
			db, checked := folders[data]
			if err == nil && !checked {
				var summary []string
				if db, err = gramlog.Open(data); err == nil {
					summary, err = db.CheckData(ctx, options)
				}
				for _, line := range summary {
					fmt.Fprintln(cmd.OutOrStdout(), line)
				}
				if folders[data] = db; err != nil {
					folders[data] = nil
				} else if summary == nil && path == "" && s.text == "" {
					err = &gramlog.Error{Message: "the folder " + data + " has no graph.yaml and no data files", Hint: "name another with --data"}
				}
			}
			if err == nil && db != nil && (path != "" || s.text != "") {
				if err = db.Check(ctx, program, options); err == nil {
					fmt.Fprintln(cmd.OutOrStdout(), source.Printable(program.Name)+": ok")
				}
			}
			faults = append(faults, err)
		}
		return errors.Join(faults...)
	}
	return cmd
}
