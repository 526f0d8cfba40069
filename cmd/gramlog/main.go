// Gramlog answers path questions about a folder of data files. See `gramlog help`.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	_ "github.com/gramlog/gramlog/parquet"
)

// Exit statuses.
const (
	statusFault       = 1
	statusUsage       = 2
	statusLimit       = 3
	statusInterrupted = 130
)

func main() { os.Exit(execute()) }

func execute() int {
	paceCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A closed pipe then shows as an error of the write, which is no fault.
	signal.Ignore(syscall.SIGPIPE)

	understood := false
	root := &cobra.Command{
		Use:   "gramlog",
		Short: "Answers path questions about a folder of data files",
		Long: "Gramlog answers path questions about a folder of data files.\n\n" +
			"The ending of a program picks its language: .mg (rules), .gram, .goal, .ctx or .graphlog.",
		Example: `  gramlog run programs/travel/journeys.gram
  gramlog run closure.mg --data edges --query 'reach(1, Y)' --format csv`,
		SilenceErrors: true, SilenceUsage: true,
		PersistentPreRun: func(*cobra.Command, []string) { understood = true },
	}
	root.AddCommand(explainCommand(), compareCommand(), exportCommand(), whyCommand(), initCommand(), serveCommand(), examplesCommand(), versionCommand())
	for _, cmd := range []*cobra.Command{runCommand(), translateCommand(), checkCommand(), testCommand(), replCommand()} {
		root.AddCommand(takesBackend(cmd))
	}
	root.SetOut(afterStatus{os.Stdout, isTerminal(os.Stdout)})
	root.SetErr(afterStatus{os.Stderr, false})
	cmd, err := root.ExecuteContextC(ctx)
	status.close()
	switch {
	case err == nil || errors.Is(err, syscall.EPIPE):
		return 0
	case ctx.Err() != nil:
		fmt.Fprintln(os.Stderr, "gramlog: interrupted")
		return statusInterrupted
	case !understood:
		fmt.Fprintf(os.Stderr, "gramlog: %v\n  see `%s --help`\n", err, cmd.CommandPath())
		return statusUsage
	}
	return report(err)
}

// report prints an error, and returns the exit status for it.
func report(err error) int {
	fault, ok := errors.AsType[*gramlog.Error](err)
	text := err.Error()
	if !ok || fault.File == "" {
		text = "gramlog: " + text
	}
	if takesColour(os.Stderr) {
		text = regexp.MustCompile(`(?m)^\S.*|^ +\^+$`).ReplaceAllString(text, "\x1b[1;31m$0\x1b[0m")
	}
	fmt.Fprintln(os.Stderr, text)
	switch {
	case !ok || fault.Kind == gramlog.InvalidError || fault.Kind == gramlog.UnsupportedError:
		return statusFault
	case fault.Kind == gramlog.UsageError:
		return statusUsage
	}
	return statusLimit
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			version := "(unknown)"
			if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
				version = info.Main.Version
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "gramlog %s %s %s/%s\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}
