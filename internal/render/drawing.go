package render

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"strings"
	"unicode"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/walk"
)

// A drawing is the nodes and edges that an answer touches, in order of appearance.
type drawing struct {
	nodes []box
	edges []arrow
}

type box struct{ label, typeName string }

type arrow struct {
	from, to int
	label    string
}

func (w *writer) draw() (drawing, error) {
	var d drawing
	numbers, drawn, anyRow := map[index.Value]int{}, map[index.Value]bool{}, false
	node := func(name index.Value) int {
		if _, known := numbers[name]; !known {
			numbers[name], d.nodes = len(d.nodes), append(d.nodes, box{w.label(name), w.Graph.Identify(name).Type})
		}
		return numbers[name]
	}
	follow := func(path walk.Walk) {
		node(path.Nodes[0])
		for i, e := range path.Edges {
			from, to := node(path.Nodes[i]), node(path.Nodes[i+1])
			if e.Backward {
				from, to = to, from
			}
			if !drawn[e.Name] {
				drawn[e.Name], d.edges = true, append(d.edges, arrow{from, to, w.label(e.Name)})
			}
		}
	}
	err := w.rows(func(row []Cell) {
		anyRow = true
		for _, c := range row {
			switch {
			case c.Walk != nil:
				follow(*c.Walk)
			case c.IsGraph:
				g := walk.SubgraphOf(w.Dict, c.Value)
				for _, n := range g.Nodes {
					node(n)
				}
				for _, arc := range g.Arcs {
					follow(arc)
				}
			case w.isElement(c.Value) && !w.Graph.Identify(c.Value).IsEdge:
				node(c.Value)
			}
		}
	})
	if err == nil && (w.Graph == nil || anyRow && d.nodes == nil) {
		err = source.Errorf("the format %s draws nodes and walks, and this answer has none", w.Format).WithKind(source.Usage).
			Hintf("use table, csv, tsv, json or jsonl")
	}
	return d, err
}

// dotText quotes a label. Graphviz reads backslashes and HTML entities even there.
func dotText(lines ...string) string {
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")
	for i, line := range lines {
		lines[i] = escape.Replace(source.Printable(line))
	}
	return `"` + strings.Join(lines, `\n`) + `"`
}

func (d drawing) dot() []byte {
	text := []byte("digraph answer {\n  rankdir=LR;\n  node [shape=box, style=rounded, fontname=Helvetica];\n  edge [fontname=Helvetica, fontsize=11];\n")
	for i, n := range d.nodes {
		text = fmt.Appendf(text, "  n%d [label=%s];\n", i, dotText(n.typeName, n.label))
	}
	for _, e := range d.edges {
		text = fmt.Appendf(text, "  n%d -> n%d [label=%s];\n", e.from, e.to, dotText(e.label))
	}
	return append(text, "}\n"...)
}

func (w *writer) dot() error {
	d, err := w.draw()
	if err != nil {
		return err
	}
	w.write(d.dot())
	return w.err
}

// mermaidText writes all but letters, digits and blanks as entity codes, since
// Mermaid reads HTML and Markdown in labels.
func mermaidText(s string) string {
	var b strings.Builder
	for _, r := range source.Printable(s) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == ' ' {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}

func (w *writer) mermaid() error {
	d, err := w.draw()
	if err != nil {
		return err
	}
	text := []byte("flowchart LR\n")
	for i, n := range d.nodes {
		text = fmt.Appendf(text, "  n%d(\"%s<br>%s\")\n", i, mermaidText(n.typeName), mermaidText(n.label))
	}
	for _, e := range d.edges {
		text = fmt.Appendf(text, "  n%d -->|\"%s\"| n%d\n", e.from, mermaidText(e.label), e.to)
	}
	w.write(text)
	return w.err
}

func (w *writer) svg() error {
	if w.Analytic || w.Chart != "" {
		return w.chart()
	}
	d, err := w.draw()
	if err != nil {
		return err
	}
	image, err := SVG(w.ctx, d.dot())
	if err != nil {
		return err
	}
	w.write(image)
	return w.err
}

// SVG lays out a graph in the DOT language, with Graphviz.
func SVG(ctx context.Context, dot []byte) ([]byte, error) {
	program, err := exec.LookPath("dot")
	if err != nil {
		return nil, source.Errorf("the format svg needs Graphviz, and its program `dot` is not on the PATH").
			Hintf("install Graphviz, or use --format dot or --format mermaid")
	}
	var complaints bytes.Buffer
	layout := exec.CommandContext(ctx, program, "-Tsvg")
	layout.Stdin, layout.Stderr = bytes.NewReader(dot), &complaints
	image, err := layout.Output()
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	} else if err != nil {
		return nil, source.Errorf("Graphviz failed (%v): %s", err, source.Clip(strings.TrimSpace(complaints.String()), 300))
	}
	return image, nil
}
