package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
)

func exportCommand() *cobra.Command {
	var s settings
	cmd := &cobra.Command{
		Use: "export OUT_DIR [FILE]", Short: "Write the graph with its derived types, or the part that an answer touches, as a new data folder",
		Args:    cobra.RangeArgs(1, 2),
		Example: "  gramlog export /tmp/whole --data programs/survey\n  gramlog export /tmp/part programs/travel/journeys.gram",
	}
	s.register(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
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
		if err == nil && (len(args) > 1 || s.text != "") {
			only, err = db.Run(ctx, program, options)
		}
		if err != nil {
			return err
		}
		return db.Export(ctx, args[0], only, options)
	}
	return cmd
}
