// Package compare tests whether two programs give the same answers.
//
// It runs both on the data, then on small random instances of its schema, which are
// made of the data's own values and the programs' constants (random.go). An instance
// on which they differ is shrunk by leaving out ever smaller runs of rows. Agreement
// is evidence, and no proof.
package compare

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing/fstest"
	"time"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/load"
)

// A Side is one of the programs.
type Side struct {
	Program gramlog.Program
	Options gramlog.Options
}

// A Comparison is two programs over one folder.
type Comparison struct {
	Sides  [2]Side
	Data   fs.FS
	Trials int
	Seed   uint64
}

// A Report is what a comparison found.
type Report struct {
	// OnData is the verdict on the folder itself, in words.
	OnData string
	// Of the random instances, Compared ones gave two answers, and Telling ones rows.
	Compared, Telling int
	Difference        *Difference // nil if there is none
}

// A Difference is an instance on which the answers differ.
type Difference struct {
	Files    map[string][]byte
	Only     [2][]string // the rows that one side alone has, as CSV
	Infinite [2]bool
	Rows     [2][]string
}

// The time for a run on the folder, and for one on a small instance.
const (
	dataTime     = 20 * time.Second
	instanceTime = 2 * time.Second
)

// Run compares the programs. A fault in either on the folder itself is an error.
func (c *Comparison) Run(ctx context.Context) (*Report, error) {
	report := &Report{}
	onData, err := c.on(ctx, c.Data, dataTime)
	switch fault, _ := errors.AsType[*gramlog.Error](err); {
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case fault != nil && fault.Kind == gramlog.LimitError:
		report.OnData = "not compared, since " + fault.Message
	case err != nil:
		return nil, err
	case onData.differs():
		report.OnData = fmt.Sprintf("they differ (rows only in the first: %d, only in the second: %d)", len(onData.Only[0]), len(onData.Only[1]))
	case onData.Infinite[0]:
		report.OnData = fmt.Sprintf("both are infinite, and agree on their %d shortest rows", len(onData.Rows[0]))
	default:
		report.OnData = fmt.Sprintf("they agree (rows: %d)", len(onData.Rows[0]))
	}
	whole, err := c.dataset(ctx)
	if err != nil {
		return nil, err
	}
	var failing *load.Dataset
	maker := newMaker(whole, c.Sides)
	for trial := 0; trial < c.Trials && failing == nil && ctx.Err() == nil; trial++ {
		instance := maker.instance(rand.New(rand.NewPCG(c.Seed, uint64(trial))))
		if d := c.try(ctx, instance); d != nil {
			report.Compared++
			if report.Telling += min(1, len(d.Rows[0])+len(d.Rows[1])); d.differs() {
				failing = instance
			}
		}
	}
	if failing == nil && onData.differs() {
		failing, report.Difference = whole, onData
	}
	if failing != nil {
		if shrunk := c.try(ctx, c.shrink(ctx, failing)); shrunk.differs() {
			report.Difference = shrunk
		}
	}
	return report, context.Cause(ctx)
}

func (d *Difference) differs() bool {
	return d != nil && (d.Only[0] != nil || d.Only[1] != nil || d.Infinite[0] != d.Infinite[1])
}

func (c *Comparison) dataset(ctx context.Context) (*load.Dataset, error) {
	folder, err := load.Open(c.Data)
	if err != nil {
		return nil, err
	}
	s := folder.Begin(ctx, 0, func(string) {})
	defer s.End()
	return s.Dataset()
}

// An overlay is an instance's files, with the folder's programs behind them.
type overlay struct {
	fstest.MapFS
	behind fs.FS
	opened map[string][]byte
}

func (o overlay) Open(name string) (fs.File, error) {
	if o.MapFS[name] == nil && name != "." {
		if text, err := fs.ReadFile(o.behind, name); err == nil {
			o.opened[name], o.MapFS[name] = text, &fstest.MapFile{Data: text}
		}
	}
	return o.MapFS.Open(name)
}

// try returns nil if a program fails on the instance, as it may where an edge of a
// context is no function.
func (c *Comparison) try(ctx context.Context, instance *load.Dataset) *Difference {
	// An edge's number in the folder it came from would only be in the way.
	instance = instance.Filtered(func(*load.Table, int) bool { return true })
	for _, t := range instance.Tables {
		for i, row := range t.Rows {
			t.Rows[i] = row[:len(t.Columns)]
		}
	}
	files := overlay{fstest.MapFS{}, c.Data, instance.Files(true)}
	for name, text := range files.opened {
		files.MapFS[name] = &fstest.MapFile{Data: text}
	}
	d, err := c.on(ctx, struct{ fs.FS }{files}, instanceTime)
	if err != nil {
		return nil
	}
	d.Files = files.opened
	return d
}

func (c *Comparison) shrink(ctx context.Context, instance *load.Dataset) *load.Dataset {
	size := func() (n int) {
		for _, t := range instance.Tables {
			n += len(t.Rows)
		}
		return n
	}
	for run := (size() + 1) / 2; run > 0 && ctx.Err() == nil; {
		before := size()
		for start := 0; start < size() && ctx.Err() == nil; {
			n := -1
			smaller := instance.Filtered(func(*load.Table, int) bool { n++; return n < start || n >= start+run })
			if c.try(ctx, smaller).differs() {
				instance = smaller
			} else {
				start += run
			}
		}
		if run > 1 || size() == before {
			run /= 2
		}
	}
	return instance
}

func (c *Comparison) on(ctx context.Context, data fs.FS, limit time.Duration) (*Difference, error) {
	db, err := gramlog.OpenFS(data)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, limit, &gramlog.Error{Kind: gramlog.LimitError, Message: "a run took more than " + limit.String()})
	defer cancel()
	var answers [2]answer
	for i, side := range c.Sides {
		if answers[i], err = evaluate(ctx, db, side, 0); err != nil {
			return nil, err
		}
	}
	d := &Difference{Infinite: [2]bool{answers[0].infinite, answers[1].infinite}}
	// Of an infinite answer, the rows below the length at which it was cut are all there.
	complete := maxLength
	for i, side := range c.Sides {
		if d.Infinite[i] {
			if answers[i], err = evaluate(ctx, db, side, max(len(answers[1-i].rows)*2, 200)); err != nil {
				return nil, err
			}
			complete = min(complete, answers[i].rows[len(answers[i].rows)-1].length)
		}
	}
	if !slices.Equal(answers[0].widths, answers[1].widths) {
		return nil, &gramlog.Error{Message: fmt.Sprintf("the answers cannot be compared: their numbers of columns are %v and %v", answers[0].widths, answers[1].widths)}
	}
	var sets [2]map[string]string
	for i, a := range answers {
		sets[i] = a.set(answers[1-i], complete)
		d.Rows[i] = slices.Sorted(maps.Values(sets[i]))
	}
	for i, set := range sets {
		for key, text := range set {
			if _, both := sets[1-i][key]; !both {
				d.Only[i] = append(d.Only[i], text)
			}
		}
		slices.SortFunc(d.Only[i], func(a, b string) int {
			return strings.Compare(fmt.Sprintf("%6d%s", len(a), a), fmt.Sprintf("%6d%s", len(b), b))
		})
	}
	return d, nil
}
