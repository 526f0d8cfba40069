package graphlog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// Draw returns the query graphs of a program in Graphviz's language, each in a box.
func Draw(b *target.Builder, file *source.File) string {
	var out strings.Builder
	out.WriteString("digraph {\n  rankdir=LR;\n  node [shape=ellipse];\n")
	for i, g := range parse(b, file) {
		g.draw(&out, i+1)
	}
	return out.String() + "}\n"
}

func quoted(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;").Replace(source.Printable(strings.Join(strings.Fields(text), " "))) + `"`
}

func (g *queryGraph) draw(out *strings.Builder, number int) {
	var keys []string
	labels := map[string]string{}
	id := func(n *node) string {
		key := ""
		for _, x := range n.terms {
			key += fmt.Sprintf("%q%v,", x.variable, x.constant.Value)
		}
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
		// Of a node's mentions, the longest has its type and attributes.
		if text := n.span.Text(); len(text)-2 > len(labels[key]) {
			labels[key] = text[1 : len(text)-1]
		}
		return fmt.Sprintf("g%dn%d", number, slices.Index(keys, key))
	}
	var caption []string
	for _, c := range g.tests {
		caption = append(caption, c.span.Text())
	}
	if g.head == nil {
		caption = slices.Insert(caption, 0, "?-")
	}
	fmt.Fprintf(out, "  subgraph cluster_%d {\n    label=%s;\n", number, quoted(strings.Join(caption, " ")))
	if h := g.head; h != nil {
		label := source.Span{File: g.span.File, Start: h.name.Span.Start, End: h.to.span.Start}.Text()
		fmt.Fprintf(out, "    %s -> %s [label=%s, style=bold, penwidth=3];\n", id(h.from), id(h.to), quoted(label[:strings.LastIndexByte(label, ']')]))
	}
	for _, e := range g.edges {
		style := ""
		if e.crossed {
			style = `, color=red, fontcolor=red, arrowhead=teenormal, taillabel="✗"`
		}
		if e.path.operator == '*' {
			style += ", style=dashed"
		}
		fmt.Fprintf(out, "    %s -> %s [label=%s%s];\n", id(e.from), id(e.to), quoted(e.span.Text()), style)
	}
	for _, n := range g.nodes {
		id(n)
	}
	for i, key := range keys {
		fmt.Fprintf(out, "    g%dn%d [label=%s];\n", number, i, quoted(labels[key]))
	}
	out.WriteString("  }\n")
}
