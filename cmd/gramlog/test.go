package main

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/conformance"
	"github.com/gramlog/gramlog/internal/flags"
	"github.com/gramlog/gramlog/internal/source"
)

// A suite is the outcome of some cases, in the form of JUnit's XML.
type suite struct {
	XMLName  xml.Name     `xml:"testsuite"`
	Name     string       `xml:"name,attr"`
	Tests    int          `xml:"tests,attr"`
	Failures int          `xml:"failures,attr"`
	Skipped  int          `xml:"skipped,attr"`
	Cases    []caseResult `xml:"testcase"`
}

type caseResult struct {
	Name    string  `xml:"name,attr"`
	Seconds string  `xml:"time,attr"`
	Failure *string `xml:"failure"`
	Skipped *string `xml:"skipped"`
}

func testCommand() *cobra.Command {
	var pattern, engineName, junit string
	var update, verbose bool
	var timeout time.Duration
	cmd := &cobra.Command{
		Use: "test PATH...", Short: "Run the conformance cases in some files and folders", Args: cobra.MinimumNArgs(1),
		Example: "  gramlog test conformance/cases --run gram/\n  gramlog test cases --engine './other-implementation' --junit report.xml",
	}
	f := cmd.Flags()
	f.StringVar(&pattern, "run", "", "only the cases whose paths match this `pattern`")
	f.StringVar(&engineName, "engine", "gramlog", "gramlog, reference, mangle, or a `command` that takes the arguments of `gramlog run`")
	f.StringVar(&junit, "junit", "", "write a report in JUnit's XML to this `file`")
	f.BoolVar(&update, "update", false, "make failing cases expect what the engine gives")
	f.BoolVarP(&verbose, "verbose", "v", false, "list the cases that pass or are skipped too")
	f.DurationVar(&timeout, "timeout", 2*time.Minute, "the longest `time` for a case")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		matches, err := regexp.Compile(pattern)
		if err != nil {
			return flags.Usagef("--run: %v", err)
		}
		engine, err := engineOf(engineName)
		if err != nil {
			return flags.Usagef("--engine: %v", err)
		}
		if on, err := backendOf(cmd); err != nil {
			return err
		} else if on != nil && engineName != "gramlog" {
			return flags.Usagef("--backend and --engine exclude each other")
		} else if on != nil {
			engine = conformance.On(on)
		}
		cases, err := conformance.Read(paths...)
		if err != nil {
			return err
		}
		if cases = slices.DeleteFunc(cases, func(c *conformance.Case) bool { return !matches.MatchString(c.Path) }); len(cases) == 0 {
			return &gramlog.Error{Message: "no case matches `" + pattern + "`"}
		}
		report, out := suite{Name: "gramlog conformance", Tests: len(cases)}, cmd.OutOrStdout()
		for _, c := range cases {
			ctx, cancel := context.WithTimeout(cmd.Context(), timeout)
			verdict, details := report.run(ctx, c, engine, update)
			if cancel(); cmd.Context().Err() != nil {
				return cmd.Context().Err()
			}
			if verbose || verdict == "FAIL" || verdict == "updated" {
				fmt.Fprintln(out, verdict, source.Printable(c.Path))
				for line := range strings.Lines(details) {
					fmt.Fprintln(out, "    "+source.Printable(strings.TrimSuffix(line, "\n")))
				}
			}
		}
		fmt.Fprintf(out, "%d passed, %d failed, %d skipped\n", report.Tests-report.Failures-report.Skipped, report.Failures, report.Skipped)
		if junit != "" {
			err = withOutput(junit, nil, report.write)
		}
		if err == nil && report.Failures > 0 {
			err = &gramlog.Error{Message: source.Plural(report.Failures, "case") + " failed"}
		}
		return err
	}
	return cmd
}

func engineOf(name string) (conformance.Engine, error) {
	if known := map[string]func() conformance.Engine{"gramlog": conformance.Gramlog, "reference": conformance.Reference, "mangle": conformance.Mangle}[name]; known != nil {
		return known(), nil
	}
	return conformance.Command(name)
}

func (s *suite) run(ctx context.Context, c *conformance.Case, engine conformance.Engine, update bool) (verdict, details string) {
	var err error
	start, changed := time.Now(), false
	if update {
		changed, err = c.Update(ctx, engine)
	} else {
		err = c.Run(ctx, engine)
	}
	result := caseResult{Name: c.Path, Seconds: fmt.Sprintf("%.3f", time.Since(start).Seconds())}
	switch verdict = "ok"; {
	case errors.Is(err, conformance.ErrSkipped):
		verdict, details, result.Skipped = "skip", err.Error(), &details
		s.Skipped++
	case err != nil:
		verdict, details, result.Failure = "FAIL", err.Error(), &details
		s.Failures++
	case changed:
		verdict = "updated"
	}
	s.Cases = append(s.Cases, result)
	return verdict, details
}

func (s *suite) write(to io.Writer) error {
	text, err := xml.MarshalIndent(s, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(to, "%s%s\n", xml.Header, text)
	}
	return err
}
