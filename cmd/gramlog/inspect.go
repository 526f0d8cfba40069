package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/flags"
	"github.com/gramlog/gramlog/internal/source"
)

func translateCommand() *cobra.Command {
	var to, format string
	cmd := withProgram(&cobra.Command{
		Use: "translate FILE", Short: "Print the rules that a program runs as",
		Example: "  gramlog translate programs/travel/journeys.gram",
	}, func(cmd *cobra.Command, j job) error {
		target := gramlog.Target(to)
		switch {
		case target != gramlog.ToRules && target != gramlog.ToGraphLog:
			return flags.Usagef("--to takes datalog or graphlog, and not `%s`", to)
		case format == "dot":
			target = gramlog.ToDrawing
		case format != "text":
			return flags.Usagef("--format takes text or dot, and not `%s`", format)
		}
		text, err := j.db.Translate(j.ctx, j.program, target, j.options)
		if err == nil {
			_, err = io.WriteString(cmd.OutOrStdout(), text)
		}
		return err
	})
	cmd.Flags().StringVar(&to, "to", "datalog", "the target `language`: datalog or graphlog")
	cmd.Flags().StringVar(&format, "format", "text", "text, or dot for a drawing of the program's query graphs")
	return cmd
}

func explainCommand() *cobra.Command {
	return withProgram(&cobra.Command{
		Use: "explain FILE", Short: "Print a program's class, strata and plans",
		Example: "  gramlog explain programs/family/cousins.mg",
	}, func(cmd *cobra.Command, j job) error {
		text, err := j.db.Explain(j.ctx, j.program, j.options)
		if err == nil {
			_, err = io.WriteString(cmd.OutOrStdout(), text)
		}
		return err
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
