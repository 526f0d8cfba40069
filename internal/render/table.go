package render

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/gramlog/gramlog/internal/source"
)

// measuredRows is how many rows a table looks at to choose its widths. Later cells that
// are wider push their row out of line, unless the table has a width to keep to.
const measuredRows = 1000

type table struct {
	*writer
	widths  []int
	hasText []bool
	held    [][]string // until the widths are known
	line    []byte
	clipped bool
}

func (w *writer) table() error {
	t := &table{writer: w, widths: make([]int, len(w.Columns)), hasText: make([]bool, len(w.Columns))}
	header := make([]string, len(w.Columns))
	for i, name := range w.Columns {
		header[i] = source.Printable(name)
		t.widths[i] = runewidth.StringWidth(header[i])
	}
	count, cut := 0, false
	var text []byte
	err := w.Each(w.ctx, func(row []Cell) bool {
		if cut = w.Rows > 0 && count == w.Rows; cut {
			return false
		}
		cells := make([]string, len(row))
		for i, c := range row {
			text = w.appendCell(text[:0], c, w.label)
			if cells[i] = source.Printable(string(text)); count < measuredRows {
				t.widths[i] = max(t.widths[i], runewidth.StringWidth(cells[i]))
				t.hasText[i] = t.hasText[i] || len(text) > 0 && !w.isNumber(c)
			}
		}
		if count++; count > measuredRows {
			t.row(cells, "")
		} else if t.held = append(t.held, cells); count == measuredRows {
			t.release(header)
		}
		return w.err == nil
	})
	if w.err == nil {
		w.err = err
	}
	if w.err == nil && count < measuredRows {
		t.release(header)
	}
	w.write([]byte("(" + t.footer(count, cut) + ")\n"))
	return w.err
}

func (t *table) footer(count int, cut bool) string {
	text := source.Plural(count, "row")
	if cut {
		// Trails are counted by listing them, which may never end.
		ctx, cancel := context.WithTimeout(t.ctx, time.Second)
		defer cancel()
		if all, err := t.Count(ctx); err == nil {
			text += " of " + all.String()
		} else {
			text += " of many"
		}
	}
	if cut || t.clipped {
		text += "; a pipe or --output gets all of it"
	}
	return text
}

func (t *table) release(header []string) {
	total := func() (n int) {
		for _, width := range t.widths {
			n += width + 2
		}
		return n - 2
	}
	const narrowest = 8
	for widest := slices.Max(t.widths); t.Width > 0 && total() > t.Width && widest > narrowest; widest = slices.Max(t.widths) {
		t.widths[slices.Index(t.widths, widest)] = min(widest-1, t.Width)
	}
	rule := make([]string, len(t.widths))
	for i, width := range t.widths {
		rule[i] = strings.Repeat("-", min(width, 100))
	}
	t.row(header, map[bool]string{true: "\x1b[1m"}[t.Colour])
	for _, cells := range append([][]string{rule}, t.held...) {
		t.row(cells, "")
	}
}

func (t *table) row(cells []string, colour string) {
	t.line = append(t.line[:0], colour...)
	for i, cell := range cells {
		if t.Width > 0 && runewidth.StringWidth(cell) > t.widths[i] {
			cell, t.clipped = runewidth.Truncate(cell, t.widths[i], "…"), true
		}
		padding := strings.Repeat(" ", max(0, t.widths[i]-runewidth.StringWidth(cell)))
		switch {
		case !t.hasText[i]:
			cell = padding + cell
		case i < len(cells)-1:
			cell += padding
		}
		t.line = append(append(t.line, cell...), "  "...)
	}
	if t.line = t.line[:len(t.line)-2]; colour != "" {
		t.line = append(t.line, "\x1b[0m"...)
	}
	t.write(append(t.line, '\n'))
}
