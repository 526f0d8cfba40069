// Package render writes answers as text. Rows are written as they come, so an
// answer of any size takes little memory; a drawing holds each node and edge once.
package render

import (
	"bufio"
	"context"
	"io"
	"iter"
	"math/big"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/walk"
)

// An Answer is rows to write.
type Answer struct {
	Analytic bool
	Count    func(context.Context) (*big.Int, error)
	Columns  []string
	// Each visits the rows until visit returns false. A row is valid during its visit.
	Each func(ctx context.Context, visit func([]Cell) bool) error
	Dict *index.Dict
	// Graph is nil for a rule program, whose names are written as they are.
	Graph Graph
}

// A Cell is a walk or, if that is nil, a value.
type Cell struct {
	Value index.Value
	Walk  *walk.Walk
	// IsGraph tells that the value is a graph, for [walk.SubgraphOf].
	IsGraph bool
}

// A Graph knows the nodes and edges that names stand for.
type Graph interface {
	// Identify returns the zero Element for a name that is no node or edge.
	Identify(name index.Value) Element
	// Describe may read files. It has the attributes only if they are asked for.
	Describe(ctx context.Context, name index.Value, attributes bool) (Description, error)
}

// An Element is a node or an edge.
type Element struct {
	Type, Key string
	IsEdge    bool
}

// A Description is what the data says about an element, in the values of Dict.
type Description struct {
	Dict       *index.Dict
	Label      index.Value // or /missing
	Attributes iter.Seq2[string, index.Value]
}

// Options say how to write.
type Options struct {
	Format string
	// Spreadsheet guards the CSV and TSV cells that a spreadsheet would run as formulas.
	Spreadsheet bool
	// Terminal escapes control characters in CSV and TSV too.
	Terminal bool
	// Width and Rows, unless they are 0, cut a table.
	Width, Rows int
	Chart       string
	Colour      bool
}

var formats = map[string]func(*writer) error{
	"table": (*writer).table, "csv": (*writer).csv, "tsv": (*writer).tsv, "json": (*writer).json, "jsonl": (*writer).jsonLines,
	"dot": (*writer).dot, "mermaid": (*writer).mermaid, "svg": (*writer).svg,
}

// Formats are the names of the formats.
var Formats = []string{"table", "csv", "tsv", "json", "jsonl", "dot", "mermaid", "svg"}

// CheckFormat returns an error if there is no format of that name.
func CheckFormat(name string) error {
	if formats[name] == nil {
		return source.Errorf("unknown format `%s`", name).WithKind(source.Usage).Suggest(name, Formats)
	}
	return nil
}

// Write writes answers one after the other, with an empty line between.
func Write(ctx context.Context, to io.Writer, options Options, answers ...Answer) error {
	if err := CheckFormat(options.Format); err != nil {
		return err
	}
	out := bufio.NewWriterSize(to, 1<<16)
	for i, a := range answers {
		w := &writer{Answer: a, Options: options, ctx: ctx, out: out, texts: map[index.Value]string{}}
		if i > 0 {
			w.write([]byte("\n"))
		}
		if err := formats[options.Format](w); err != nil {
			return err
		}
	}
	return out.Flush()
}

type writer struct {
	Answer
	Options
	ctx   context.Context
	out   *bufio.Writer
	err   error
	texts map[index.Value]string // of nodes and edges, as this format writes them
}

func (w *writer) write(text []byte) bool {
	if w.err == nil {
		_, w.err = w.out.Write(text)
	}
	return w.err == nil
}

// rows visits the rows until something fails.
func (w *writer) rows(visit func([]Cell)) error {
	err := w.Each(w.ctx, func(row []Cell) bool {
		visit(row)
		return w.err == nil
	})
	if w.err == nil {
		w.err = err
	}
	return w.err
}

func (w *writer) describe(name index.Value, attributes bool) (Description, bool) {
	d, err := w.Graph.Describe(w.ctx, name, attributes)
	if w.err == nil {
		w.err = err
	}
	return d, err == nil
}
