package conformance

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/txtar"

	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/source"
)

// ErrSkipped is wrapped by the error for a case that an engine does not attempt.
var ErrSkipped = errors.New("skipped")

// Run runs the case. It returns nil if the engine gives what is expected, and
// otherwise an error that shows the difference.
func (c *Case) Run(ctx context.Context, engine Engine) error {
	got, err := engine.run(ctx, c)
	if err != nil {
		return err
	}
	return c.judge(got)
}

// An outcome is what an engine made of a case: an error for the user, or else a
// count if the case wants one, or else rows.
type outcome struct {
	refusal string
	// unworded tells that the refusal need not have the words that gramlog's has.
	unworded bool
	count    string
	rows     [][]string
}

func (c *Case) judge(got outcome) error {
	want := strings.TrimSpace(string(c.want.Data))
	switch {
	case c.want.Name == "want.error" && got.refusal == "":
		return errors.New("the run succeeded, but should have failed")
	case c.want.Name == "want.error":
		for line := range strings.Lines(want) {
			if line = strings.TrimSpace(line); !got.unworded && !strings.Contains(strings.ToLower(got.refusal), strings.ToLower(line)) {
				return fmt.Errorf("the message lacks %q:\n%s", line, got.refusal)
			}
		}
	case got.refusal != "":
		return fmt.Errorf("the run failed:\n%s", got.refusal)
	case c.want.Name == "want.count" && got.count != want:
		return fmt.Errorf("the count is %s, but should be %s", source.Clip(source.Printable(got.count), 100), source.Printable(want))
	case c.want.Name == "want.rows":
		rows, err := readRows(c.want.Data)
		if err != nil {
			return fmt.Errorf("want.rows is not CSV: %w", err)
		}
		return compareRows(got.rows, rows, c.ordered)
	}
	return nil
}

// readRows reads CSV in which an empty line is a row of one empty cell, as is the
// line between two answers.
func readRows(text []byte) (rows [][]string, err error) {
	for len(text) > 0 {
		if rest, ok := bytes.CutPrefix(bytes.TrimPrefix(text, []byte("\r")), []byte("\n")); ok {
			rows, text = append(rows, []string{""}), rest
			continue
		}
		// A record ends at a line break with an even number of quotes before it.
		end := 0
		for line := range bytes.Lines(text) {
			if end += len(line); bytes.Count(text[:end], []byte(`"`))%2 == 0 {
				break
			}
		}
		row := strings.Split(strings.TrimRight(string(text[:end]), "\r\n"), ",")
		if bytes.Contains(text[:end], []byte(`"`)) {
			if row, err = csv.NewReader(bytes.NewReader(text[:end])).Read(); err != nil {
				return nil, err
			}
		}
		rows, text = append(rows, row), text[end:]
	}
	return rows, nil
}

func writeRows(rows ...[]string) string {
	var b strings.Builder
	_ = csv.NewWriter(&b).WriteAll(rows) // a Builder takes everything
	return b.String()
}

var floatCell = lazy.Regexp(`^-?\d+(\.\d+([eE][-+]?\d+)?|[eE][-+]?\d+)$`)

func floatOf(cell string) (float64, bool) {
	if cell == "" || cell[0] > '9' || !floatCell().MatchString(cell) {
		return 0, false
	}
	f, err := strconv.ParseFloat(cell, 64)
	return f, err == nil
}

// compareCells puts floats first, and takes those within 1e-9 of each other as equal.
func compareCells(a, b string) int {
	x, floatA := floatOf(a)
	y, floatB := floatOf(b)
	switch {
	case !floatA && !floatB:
		return strings.Compare(a, b)
	case floatA && floatB && math.Abs(x-y) <= 1e-9*max(math.Abs(x), math.Abs(y)):
		return 0
	case !floatB || floatA && x < y:
		return -1
	}
	return 1
}

func compareRow(a, b []string) int { return slices.CompareFunc(a, b, compareCells) }

func compareRows(got, want [][]string, ordered bool) error {
	have, need := slices.SortedFunc(slices.Values(got), compareRow), slices.SortedFunc(slices.Values(want), compareRow)
	var lines []string
	note := func(sign string, row []string) {
		lines = append(lines, sign+" "+source.Printable(source.Clip(strings.TrimSuffix(writeRows(row), "\n"), 300)))
	}
	for len(have)+len(need) > 0 {
		switch {
		case len(need) == 0 || len(have) > 0 && compareRow(have[0], need[0]) < 0:
			note("+", have[0])
			have = have[1:]
		case len(have) == 0 || compareRow(have[0], need[0]) > 0:
			note("-", need[0])
			need = need[1:]
		default:
			have, need = have[1:], need[1:]
		}
	}
	if more := len(lines) - 20; more > 0 {
		lines = append(lines[:20], fmt.Sprintf("and %d more", more))
	}
	if lines != nil {
		return fmt.Errorf("got %s, want %d (- is missing, + is too many):\n%s", source.Plural(len(got), "row"), len(want), strings.Join(lines, "\n"))
	}
	for i := 0; ordered && i < len(got); i++ {
		if compareRow(got[i], want[i]) != 0 {
			note("-", want[i])
			note("+", got[i])
			return fmt.Errorf("the rows are right, but not their order; at row %d:\n%s", i+1, strings.Join(lines, "\n"))
		}
	}
	return nil
}

// Update runs the case and, if it fails, rewrites its file to expect what the
// engine gave. It does not turn an expected answer into an expected error, or the
// other way round.
func (c *Case) Update(ctx context.Context, engine Engine) (changed bool, err error) {
	got, err := engine.run(ctx, c)
	if err != nil {
		return false, err
	}
	if err = c.judge(got); err == nil || got.refusal != "" != (c.want.Name == "want.error") {
		return false, err
	}
	first, _, _ := strings.Cut(got.refusal, "\n")
	text := map[string]string{"want.error": first + "\n", "want.count": got.count + "\n", "want.rows": writeRows(got.rows...)}[c.want.Name]
	if len(txtar.Parse([]byte(text)).Files) > 0 {
		return false, errors.New("the answer has a line that looks like the beginning of a file, so a case cannot hold it")
	}
	c.want.Data = []byte(text)
	c.archive.Files[slices.IndexFunc(c.archive.Files, func(f txtar.File) bool { return f.Name == c.want.Name })] = c.want
	// Written beside it first, so that a full disk does not cost the case.
	draft := c.Path + ".partial"
	if err = os.WriteFile(draft, txtar.Format(c.archive), 0o666); err == nil {
		err = os.Rename(draft, c.Path)
	}
	if err != nil {
		_ = os.Remove(draft) // the first error is the one to report
	}
	return err == nil, err
}

// Test runs the cases in some files and folders on gramlog, each as a subtest. The
// type of t is *testing.T.
func Test[T interface {
	Context() context.Context
	Fatal(...any)
	Run(string, func(T)) bool
}](t T, paths ...string) {
	cases, err := Read(paths...)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range cases {
		t.Run(c.Path, func(t T) {
			if err := c.Run(t.Context(), Gramlog()); err != nil {
				t.Fatal(err)
			}
		})
	}
}
