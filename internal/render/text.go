package render

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/walk"
)

// String returns an element as a cell has it: a node's key, or an edge's type and key.
func (e Element) String() string {
	if e.IsEdge {
		return e.Type + "/" + e.Key
	}
	return e.Key
}

// WalkText returns a walk as a CSV cell has it.
func WalkText(g Graph, path walk.Walk) string {
	return string(appendWalk(nil, &path, func(name index.Value) string { return g.Identify(name).String() }))
}

func appendWalk(to []byte, path *walk.Walk, text func(index.Value) string) []byte {
	to = append(to, text(path.Nodes[0])...)
	for i, e := range path.Edges {
		before, after := " -[", "]-> "
		if e.Backward {
			before, after = " <-[", "]- "
		}
		to = append(append(append(append(to, before...), text(e.Name)...), after...), text(path.Nodes[i+1])...)
	}
	return to
}

// appendPlain appends a value of the data: a text as it is, and nothing for a missing one.
func appendPlain(to []byte, d *index.Dict, v index.Value) []byte {
	switch {
	case v == index.Missing:
		return to
	case v == index.True || v == index.False:
		return strconv.AppendBool(to, v == index.True)
	case d.Kind(v) == index.Text:
		return append(to, d.TextOf(v)...)
	}
	return d.AppendFormat(to, v)
}

func (w *writer) isElement(v index.Value) bool {
	if _, known := w.texts[v]; known {
		return true
	}
	return w.Graph != nil && v > index.False && w.Dict.Kind(v) == index.Name && w.Graph.Identify(v).Type != ""
}

func (w *writer) key(name index.Value) string {
	text, known := w.texts[name]
	if !known {
		text = w.Graph.Identify(name).String()
		w.texts[name] = text
	}
	return text
}

func (w *writer) label(name index.Value) string {
	text, known := w.texts[name]
	if !known {
		if d, ok := w.describe(name, false); ok && d.Label != index.Missing {
			text = string(appendPlain(nil, d.Dict, d.Label))
		} else {
			text = w.Graph.Identify(name).String()
		}
		w.texts[name] = text
	}
	return text
}

func (w *writer) appendCell(to []byte, c Cell, element func(index.Value) string) []byte {
	switch {
	case c.Walk != nil:
		return appendWalk(to, c.Walk, element)
	case c.IsGraph:
		g := walk.SubgraphOf(w.Dict, c.Value)
		var nodes, edges []string
		for _, n := range g.Nodes {
			nodes = append(nodes, element(n))
		}
		for _, arc := range g.Arcs {
			edges = append(edges, element(arc.Edges[0].Name))
		}
		slices.Sort(nodes)
		slices.Sort(edges)
		return append(to, "{"+strings.Join(nodes, ", ")+"; "+strings.Join(edges, ", ")+"}"...)
	case w.isElement(c.Value):
		return append(to, element(c.Value)...)
	case w.Graph == nil && w.Dict.Kind(c.Value) == index.Name:
		return w.Dict.AppendFormat(to, c.Value)
	}
	return appendPlain(to, w.Dict, c.Value)
}

func (w *writer) isNumber(c Cell) bool { return c.Walk == nil && w.Dict.Kind(c.Value) <= index.Float }

func (w *writer) csv() error { return w.delimited(',') }
func (w *writer) tsv() error { return w.delimited('\t') }

func (w *writer) delimited(separator byte) error {
	var line []byte
	for _, name := range w.Columns {
		line = append(w.quote(append(line, name...), len(line), separator), separator)
	}
	line[len(line)-1] = '\n'
	w.write(line)
	key, numerals, rows := w.key, make(numerals, 1), 0
	return w.rows(func(row []Cell) {
		if line, rows = line[:0], rows+1; rows == 1<<12 {
			numerals = slices.Repeat(numerals, 1<<14)
		}
		for _, c := range row {
			if _, small := c.Value.Small(); small && c.Walk == nil {
				line = numerals.appendTo(line, c.Value)
			} else if start := len(line); w.isNumber(c) {
				line = w.Dict.AppendFormat(line, c.Value)
			} else {
				line = w.quote(w.appendCell(line, c, key), start, separator)
			}
			line = append(line, separator)
		}
		line[len(line)-1] = '\n'
		w.write(line)
	})
}

// numerals remembers how recent small integers are spelt, since a long answer repeats them. Its length is a power of 2.
type numerals []struct {
	of     index.Value
	length uint8
	text   [11]byte
}

func (all numerals) appendTo(line []byte, v index.Value) []byte {
	known := &all[int(v)&(len(all)-1)]
	if known.of != v {
		n, _ := v.Small()
		known.of, known.length = v, uint8(len(strconv.AppendInt(known.text[:0], n, 10)))
	}
	line = slices.Grow(line, len(known.text))
	*(*[11]byte)(line[len(line) : len(line)+len(known.text)]) = known.text
	return line[:len(line)+int(known.length)]
}

// quote makes the cell at the end of a line safe to read back.
func (w *writer) quote(line []byte, start int, separator byte) []byte {
	cell := line[start:]
	if len(cell) == 0 {
		if len(w.Columns) == 1 {
			return append(line, `""`...) // an empty line would be no row
		}
		return line
	}
	if w.Terminal {
		cell = []byte(source.Printable(string(cell)))
	}
	if w.Spreadsheet && strings.IndexByte("=+-@\t\r", cell[0]) >= 0 {
		cell = append([]byte{'\''}, cell...)
	}
	plain := cell[0] > ' ' && cell[len(cell)-1] > ' '
	for _, c := range cell {
		plain = plain && c != separator && c != '"' && c != '\n' && c != '\r'
	}
	if plain {
		return append(line[:start], cell...)
	}
	doubled := bytes.ReplaceAll(cell, []byte(`"`), []byte(`""`))
	return append(append(append(line[:start], '"'), doubled...), '"')
}
