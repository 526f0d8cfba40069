package conformance

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/conformance/internal/reference"
	"github.com/gramlog/gramlog/internal/flags"
)

// An Engine is something that cases can be run on.
type Engine struct {
	run func(context.Context, *Case) (outcome, error)
}

// An invocation is a case's flags, read.
type invocation struct {
	flags.Run
	options gramlog.Options
	style   gramlog.Style
}

func (c *Case) invocation() (*invocation, error) {
	in, set := &invocation{style: gramlog.Style{Format: "csv"}}, pflag.NewFlagSet("args", pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	in.Register(set)
	set.BoolVar(&in.style.Spreadsheet, "spreadsheet", false, "")
	err := set.Parse(c.args)
	if err == nil && set.NArg() > 0 {
		err = fmt.Errorf("%s is no flag", set.Arg(0))
	}
	if err == nil {
		in.options, err = in.Options()
	}
	if err != nil {
		return nil, fmt.Errorf("in the line `args:`, %w", err)
	}
	return in, nil
}

// Gramlog returns the engine of this module.
func Gramlog() Engine { return On(nil) }

// On returns the engine of this module with a backend. It skips the cases that the backend cannot run.
func On(backend *gramlog.Backend) Engine {
	return Engine{func(ctx context.Context, c *Case) (outcome, error) {
		in, err := c.invocation()
		if err != nil {
			return outcome{}, err
		}
		limited, cancel := in.WithTimeout(ctx)
		defer cancel()
		in.options.Backend, in.options.CountOnly = backend, c.want.Name == "want.count"
		got, err := c.runGramlog(limited, in)
		if fault, ok := errors.AsType[*gramlog.Error](err); ok && fault.Kind == gramlog.UnsupportedError {
			return got, fmt.Errorf("%w: %s", ErrSkipped, fault.Message)
		}
		// A mistake in the case's flags is not the failure that a case can expect.
		if fault, ok := errors.AsType[*gramlog.Error](err); ok && fault.Kind != gramlog.UsageError && ctx.Err() == nil {
			return outcome{refusal: err.Error()}, nil
		}
		return got, err
	}}
}

func (c *Case) open(in *invocation) (*gramlog.DB, gramlog.Program, error) {
	own, data := c.folders()
	db, err := gramlog.OpenFS(data)
	return db, gramlog.Program{Name: c.query.Name, Text: string(c.query.Data), Language: gramlog.Language(in.Language), Folder: own, Query: in.Query}, err
}

func (c *Case) runGramlog(ctx context.Context, in *invocation) (got outcome, err error) {
	db, program, err := c.open(in)
	if err != nil {
		return got, err
	}
	result, err := db.Run(ctx, program, in.options)
	if err != nil {
		return got, err
	}
	if c.want.Name == "want.count" {
		var counts []string
		for _, a := range result.Answers {
			n, err := a.Count(ctx)
			if err != nil {
				return got, err
			}
			counts = append(counts, n.String())
		}
		return outcome{count: strings.Join(counts, "\n\n")}, nil
	}
	var out bytes.Buffer
	if err := result.Write(ctx, &out, in.style); err != nil {
		return got, err
	}
	return outcomeOf(out.Bytes())
}

// outcomeOf reads an answer in CSV, with its header.
func outcomeOf(csv []byte) (outcome, error) {
	rows, err := readRows(csv)
	if err != nil || len(rows) == 0 {
		return outcome{}, fmt.Errorf("the output is not CSV with a header: %.200q", csv)
	}
	return outcome{rows: rows[1:]}, nil
}

// Reference returns slow evaluators that are written straight from the definitions,
// and share no code with gramlog. They skip large or untidy data, infinite sets and
// answers that the definitions leave open. Their errors are not held to any wording.
func Reference() Engine {
	return Engine{func(_ context.Context, c *Case) (outcome, error) {
		got, cut, err := c.runReference(12, 500_000)
		if cut {
			return got, fmt.Errorf("%w: the reference evaluator cannot list an infinite set", ErrSkipped)
		}
		// These evaluators check little, so their success says nothing against an error.
		if err == nil && got.refusal == "" && c.want.Name == "want.error" {
			return got, fmt.Errorf("%w: the reference evaluator does not look for this error", ErrSkipped)
		}
		return got, err
	}}
}

// runReference lists walks up to a length, and reports whether there are longer ones.
func (c *Case) runReference(maxLength, steps int) (got outcome, cut bool, err error) {
	in, err := c.invocation()
	if err != nil {
		return got, false, err
	}
	job := reference.Job{Name: c.query.Name, Text: string(c.query.Data), Query: in.Query, Params: map[string]string{}, MaxLength: maxLength, Steps: steps}
	job.Folder, job.Data = c.folders()
	for name, value := range in.options.Params {
		job.Params[name] = fmt.Sprint(value)
	}
	result, err := reference.Run(job)
	switch {
	case errors.Is(err, reference.ErrUnsupported):
		return got, false, fmt.Errorf("%w: %w", ErrSkipped, err)
	case in.options.Limit > 0 || in.style.Spreadsheet:
		return got, false, fmt.Errorf("%w: the reference evaluator does not take these flags", ErrSkipped)
	case err != nil:
		return outcome{refusal: err.Error(), unworded: true}, false, nil
	}
	var counts []string
	for _, rows := range result.Answers {
		got.rows, counts = rows, append(counts, strconv.Itoa(len(rows)))
	}
	if got.count = strings.Join(counts, "\n\n"); len(counts) > 1 && c.want.Name == "want.rows" {
		return got, false, fmt.Errorf("%w: the reference evaluator has no headers to put between answers", ErrSkipped)
	}
	return got, result.Cut, nil
}
