package render

import (
	"fmt"
	"slices"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/walk"
)

func (w *writer) json() error {
	before := "[\n  "
	if w.objects(func(object []byte) {
		w.write([]byte(before))
		w.write(object)
		before = ",\n  "
	}); before[0] == '[' {
		w.write([]byte("[]\n"))
	} else {
		w.write([]byte("\n]\n"))
	}
	return w.err
}

func (w *writer) jsonLines() error {
	w.objects(func(object []byte) { w.write(append(object, '\n')) })
	return w.err
}

// objects visits each row as an object with a member for each column.
func (w *writer) objects(visit func([]byte)) {
	var names []string
	for _, column := range w.Columns {
		name := column
		for n := 2; slices.Contains(names, name); n++ {
			name = column + " #" + strconv.Itoa(n)
		}
		names = append(names, name)
	}
	var object []byte
	_ = w.rows(func(row []Cell) { // the error stays in w
		object = append(object[:0], '{')
		for i, c := range row {
			object = appendMember(object, i, names[i])
			switch {
			case c.Walk != nil:
				object = w.appendWalkObject(object, c.Walk)
			case c.IsGraph:
				object = w.appendGraphObject(object, walk.SubgraphOf(w.Dict, c.Value))
			case w.isElement(c.Value):
				object = append(append(object, w.members(c.Value)...), '}')
			default:
				object = appendJSON(object, w.Dict, c.Value)
			}
		}
		visit(append(object, '}'))
	})
}

func appendComma(to []byte, position int) []byte {
	if position > 0 {
		return append(to, ',')
	}
	return to
}

func appendMember(to []byte, position int, name string) []byte {
	return append(appendString(appendComma(to, position), name), ':')
}

// members returns an element's object without the closing brace.
func (w *writer) members(name index.Value) string {
	if text, known := w.texts[name]; known {
		return text
	}
	e := w.Graph.Identify(name)
	text := append(appendString(append(appendString([]byte(`{"type":`), e.Type), `,"key":`...), e.Key), `,"attributes":{`...)
	if d, ok := w.describe(name, true); ok {
		n := 0
		for attribute, v := range d.Attributes {
			text = appendJSON(appendMember(text, n, attribute), d.Dict, v)
			n++
		}
	}
	w.texts[name] = string(append(text, '}'))
	return w.texts[name]
}

// appendNodes begins the object of a walk or graph, up to its first edge.
func (w *writer) appendNodes(to []byte, nodes []index.Value) []byte {
	to = append(to, `{"nodes":[`...)
	for i, node := range nodes {
		to = append(append(appendComma(to, i), w.members(node)...), '}')
	}
	return append(to, `],"edges":[`...)
}

// appendGraphObject gives the ends of each edge as positions among the nodes.
func (w *writer) appendGraphObject(to []byte, g walk.Subgraph) []byte {
	to = w.appendNodes(to, g.Nodes)
	for i, arc := range g.Arcs {
		to = append(appendComma(to, i), w.members(arc.Edges[0].Name)...)
		to = fmt.Appendf(to, `,"source":%d,"target":%d}`, slices.Index(g.Nodes, arc.Nodes[0]), slices.Index(g.Nodes, arc.Nodes[1]))
	}
	return append(to, "]}"...)
}

func (w *writer) appendWalkObject(to []byte, path *walk.Walk) []byte {
	to = w.appendNodes(to, path.Nodes)
	for i, e := range path.Edges {
		to = append(append(appendComma(to, i), w.members(e.Name)...), `,"backward":`...)
		to = append(strconv.AppendBool(to, e.Backward), '}')
	}
	return append(to, "]}"...)
}

func appendJSON(to []byte, d *index.Dict, v index.Value) []byte {
	var parts []index.Value
	switch kind := d.Kind(v); {
	case v == index.Missing:
		return append(to, "null"...)
	case kind <= index.Float || v == index.True || v == index.False:
		return appendPlain(to, d, v)
	case kind == index.Text || kind == index.Name:
		return appendString(to, d.TextOf(v))
	case kind == index.Bytes:
		return appendString(to, d.Format(v))
	case kind == index.Pair:
		first, second := d.Split(v)
		parts = []index.Value{first, second}
	case kind == index.List:
		parts = d.AppendElements(nil, v)
	default:
		// Keys are written in Mangle's syntax unless all are texts, so that no two are alike.
		entries := slices.Collect(slices.Chunk(d.AppendElements(nil, v), 2))
		key := d.TextOf
		if slices.ContainsFunc(entries, func(e []index.Value) bool { return d.Kind(e[0]) != index.Text }) {
			key = d.Format
		}
		to = append(to, '{')
		for i, e := range entries {
			to = appendJSON(appendMember(to, i, key(e[0])), d, e[1])
		}
		return append(to, '}')
	}
	to = append(to, '[')
	for i, part := range parts {
		to = appendJSON(appendComma(to, i), d, part)
	}
	return append(to, ']')
}

// appendString escapes, beyond what JSON needs, all that a terminal would obey.
func appendString(to []byte, s string) []byte {
	to = append(to, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			to = append(to, '\\', byte(r))
		case r == '\n':
			to = append(to, `\n`...)
		case r < ' ' || r >= 0x7f && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			to = fmt.Appendf(to, `\u%04x`, r)
		default:
			to = utf8.AppendRune(to, r)
		}
	}
	return append(to, '"')
}
