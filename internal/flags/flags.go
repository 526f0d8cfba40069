// Package flags reads the flags of a run, which the command line and conformance
// cases have in common.
package flags

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gramlog/gramlog"
)

// Run holds the flags that bear on an answer.
type Run struct {
	Language, Query string
	params          []string
	limit, jobs     int
	timeout         time.Duration
	maxMemory       byteSize
	set             *pflag.FlagSet
}

// Register adds the flags to a set.
func (r *Run) Register(f *pflag.FlagSet) {
	r.set = f
	f.StringVar(&r.Language, "lang", "", "the program's `language`: rules, gram, goal, context or graphlog (default: by its ending)")
	f.StringVar(&r.Query, "query", "", "for rules: a predicate, or an `atom` such as 'r(1, Y)'")
	f.StringArrayVar(&r.params, "param", nil, "the value of @name in the query, as `name=value`")
	f.IntVar(&r.limit, "limit", 0, "at most this `number` of rows of each answer")
	f.IntVar(&r.jobs, "jobs", 0, "the `number` of cores to use (default: all)")
	f.DurationVar(&r.timeout, "timeout", 0, "stop after this `time`, such as 30s")
	f.Var(&r.maxMemory, "max-memory", "stop at this much memory, such as 2GiB (default: 80% of what there is)")
}

// Usagef returns an error in the use of flags.
func Usagef(format string, args ...any) error {
	return &gramlog.Error{Kind: gramlog.UsageError, Message: fmt.Sprintf(format, args...)}
}

// Options checks the flags, and returns the options that they ask for.
func (r *Run) Options() (gramlog.Options, error) {
	options := gramlog.Options{Limit: r.limit, Jobs: r.jobs, MaxMemory: int64(r.maxMemory), Params: map[string]any{}}
	const mostJobs = 1024
	switch {
	case r.set.Changed("jobs") && (r.jobs < 1 || r.jobs > mostJobs):
		return options, Usagef("--jobs takes a number from 1 to %d", mostJobs)
	case r.set.Changed("limit") && r.limit < 1:
		return options, Usagef("--limit takes a number from 1")
	case r.timeout < 0:
		return options, Usagef("--timeout takes a time above 0")
	}
	for _, param := range r.params {
		name, value, ok := strings.Cut(param, "=")
		if name = strings.TrimPrefix(name, "@"); !ok || options.Params[name] != nil {
			return options, Usagef("--param takes name=value, once for each name, and not `%s`", param)
		}
		options.Params[name] = value
	}
	return options, nil
}

// WithTimeout returns a context that ends when --timeout says.
func (r *Run) WithTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if r.timeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, r.timeout, &gramlog.Error{Kind: gramlog.LimitError,
		Message: fmt.Sprintf("the time limit of %v was reached", r.timeout),
		Hint:    "raise it with --timeout, ask for less, or look for a rule that makes new values without end"})
}

// A byteSize is the value of a flag such as 512MiB.
type byteSize int64

func (b *byteSize) Type() string { return "size" }

func (b *byteSize) String() string { return strconv.FormatInt(int64(*b), 10) }

func (b *byteSize) Set(text string) error {
	parts := regexp.MustCompile(`^([0-9.]+) ?(?:([KMGT])(I?))?(B?)$`).FindStringSubmatch(strings.ToUpper(text))
	if parts == nil {
		return errors.New("write a size such as 512MiB or 2GB")
	}
	size, err := strconv.ParseFloat(parts[1], 64)
	unit := 1024.0
	if parts[3] == "" && parts[4] == "B" {
		unit = 1000
	}
	for i := 0; parts[2] != "" && i <= strings.Index("KMGT", parts[2]); i++ {
		size *= unit
	}
	if err != nil || size < 1<<20 || size >= 1<<62 {
		return errors.New("write a size of at least 1MiB, such as 512MiB or 2GB")
	}
	*b = byteSize(size)
	return nil
}
