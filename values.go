package gramlog

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/render"
	"github.com/gramlog/gramlog/internal/walk"
	"github.com/gramlog/gramlog/rules"
)

// A Name is a name of a rule program, such as /colour/red.
type Name string

// A Pair is what fn:pair makes.
type Pair struct{ First, Second any }

// A Map is a map of a rule program: its keys and values, in the order of the keys.
type Map []Pair

// A Struct is a struct of a rule program.
type Struct map[Name]any

// A Node is a node of the graph. Nodes are the same if their types and keys are.
type Node struct {
	Type, Key string
	origin
}

// An Edge is an edge of the graph.
type Edge struct {
	Type, Key string
	origin
}

// A Step is an edge between two nodes. In a walk it may go against the edge.
type Step struct {
	Edge     Edge
	From, To Node
	Backward bool
}

// A Walk is a node and the steps that follow it. A hyperwalk is a row of walks.
type Walk struct {
	Start Node
	Steps []Step
}

// A Graph is some nodes, and some edges between them.
type Graph struct {
	Nodes []Node
	Steps []Step
}

// origin is where a node or edge of an answer can look up its attributes.
type origin struct {
	of   *elements
	name index.Value
}

// Attributes returns the attributes that have a value. The first call for a type
// reads its files.
func (o origin) Attributes() (map[string]any, error) {
	if o.of == nil {
		return nil, fmt.Errorf("gramlog: only nodes and edges that come from a query have attributes")
	}
	d, err := o.of.Describe(context.Background(), o.name, true)
	if err != nil {
		return nil, err
	}
	attributes := map[string]any{}
	for name, v := range d.Attributes {
		attributes[name] = goValue(d.Dict, v, o.of.in(d.Dict))
	}
	return attributes, nil
}

// Label returns the text of the attribute that graph.yaml gives as the label, or "".
func (o origin) Label() string {
	if o.of == nil {
		return ""
	}
	d, err := o.of.Describe(context.Background(), o.name, false)
	if err != nil || d.Label == index.Missing || d.Label == 0 {
		return ""
	}
	return fmt.Sprint(goValue(d.Dict, d.Label, o.of.in(d.Dict)))
}

func (e *elements) in(dict *index.Dict) *elements {
	return &elements{db: e.db, options: e.options, dict: dict, graph: e.graph}
}

func (e *elements) node(name index.Value) Node {
	id := e.Identify(name)
	return Node{id.Type, id.Key, origin{e, name}}
}

func (e *elements) walk(w walk.Walk) Walk {
	out := Walk{Start: e.node(w.Nodes[0])}
	for i, edge := range w.Edges {
		out.Steps = append(out.Steps, Step{Edge(e.node(edge.Name)), e.node(w.Nodes[i]), e.node(w.Nodes[i+1]), edge.Backward})
	}
	return out
}

func (e *elements) cell(c render.Cell, ofGraph bool) any {
	switch {
	case c.Walk != nil:
		return e.walk(*c.Walk)
	case c.IsGraph:
		var out Graph
		g := walk.SubgraphOf(e.dict, c.Value)
		for _, n := range g.Nodes {
			out.Nodes = append(out.Nodes, e.node(n))
		}
		for _, arc := range g.Arcs {
			out.Steps = append(out.Steps, e.walk(arc).Steps...)
		}
		return out
	case ofGraph:
		return goValue(e.dict, c.Value, e)
	}
	return goValue(e.dict, c.Value, nil)
}

// goValue converts a value. Names become nodes and edges if graph is not nil.
func goValue(d *index.Dict, v index.Value, graph *elements) any {
	kind := d.Kind(v)
	switch {
	case v == index.Missing:
		return nil
	case v == index.True || v == index.False:
		return v == index.True
	case kind == index.Int:
		return d.IntOf(v)
	case kind == index.Float:
		return d.FloatOf(v)
	case kind == index.Text:
		return d.TextOf(v)
	case kind == index.Bytes:
		return []byte(d.TextOf(v))
	case kind == index.Name && (graph == nil || graph.Identify(v).Type == ""):
		return Name(d.TextOf(v))
	case kind == index.Name && graph.Identify(v).IsEdge:
		return Edge(graph.node(v))
	case kind == index.Name:
		return graph.node(v)
	case kind == index.Pair:
		first, second := d.Split(v)
		return Pair{goValue(d, first, graph), goValue(d, second, graph)}
	}
	elements, list := d.AppendElements(nil, v), []any{}
	for _, e := range elements {
		list = append(list, goValue(d, e, graph))
	}
	if kind == index.List {
		return list
	}
	entries, fields := Map{}, Struct{}
	for i := 0; i < len(list); i += 2 {
		entries, fields[Name(d.Format(elements[i]))] = append(entries, Pair{list[i], list[i+1]}), list[i+1]
	}
	if kind == index.Map {
		return entries
	}
	return fields
}

// handleOf is the inverse of goValue, and takes Go's other numbers, slices and
// pointers too.
func handleOf(d *index.Dict, value any) (v index.Value, err error) {
	all := func(values ...any) (handles []index.Value) {
		for _, x := range values {
			if h, failed := handleOf(d, x); failed == nil {
				handles = append(handles, h)
			} else {
				handles, err = append(handles, index.Missing), failed
			}
		}
		return handles
	}
	entries := func(kind index.Kind, keysAndValues []any) (index.Value, error) {
		v, ok := d.Entries(kind, all(keysAndValues...)...)
		if !ok {
			err = fmt.Errorf("%v has two values for one key", value)
		}
		return v, err
	}
	var flat []any
	switch x := value.(type) {
	case nil:
		return index.Missing, nil
	case Name:
		if _, err := ast.Name(string(x)); err != nil {
			return 0, err
		}
		return d.Name(string(x)), nil
	case Node:
		return handleOf(d, Name(rules.ElementName(x.Type, x.Key)))
	case Edge:
		return handleOf(d, Name(rules.ElementName(x.Type, x.Key)))
	case []byte:
		return d.Bytes(string(x)), nil
	case Pair:
		parts := all(x.First, x.Second)
		return d.Pair(parts[0], parts[1]), err
	case Map:
		for _, p := range x {
			flat = append(flat, p.First, p.Second)
		}
		return entries(index.Map, flat)
	case Struct:
		for name, field := range x {
			flat = append(flat, name, field)
		}
		return entries(index.Struct, flat)
	}
	switch x := reflect.ValueOf(value); {
	case x.Kind() == reflect.String:
		return d.Text(x.String()), nil
	case x.Kind() == reflect.Bool:
		return map[bool]index.Value{true: index.True, false: index.False}[x.Bool()], nil
	case x.CanInt():
		return d.Int(x.Int()), nil
	case x.CanUint() && x.Uint() <= math.MaxInt64:
		return d.Int(int64(x.Uint())), nil
	case x.CanFloat() && !math.IsNaN(x.Float()) && !math.IsInf(x.Float(), 0):
		return d.Float(x.Float()), nil
	case x.Kind() == reflect.Pointer && x.IsNil():
		return index.Missing, nil
	case x.Kind() == reflect.Pointer:
		return handleOf(d, x.Elem().Interface())
	case x.Kind() == reflect.Slice:
		for i := range x.Len() {
			flat = append(flat, x.Index(i).Interface())
		}
		elements := all(flat...)
		return d.List(elements...), err
	}
	return 0, fmt.Errorf("%v (%[1]T) is no value that gramlog has", value)
}

// String returns the node's key.
func (n Node) String() string { return n.Key }

// String returns the edge's type and key, as in dist/1.
func (e Edge) String() string { return e.Type + "/" + e.Key }

// String returns the walk as in a CSV cell: Vienna -[dist/1]-> Salzburg.
func (w Walk) String() string {
	text := w.Start.Key
	for _, s := range w.Steps {
		arrow := " -[%v]-> %v"
		if s.Backward {
			arrow = " <-[%v]- %v"
		}
		text += fmt.Sprintf(arrow, s.Edge, s.To)
	}
	return text
}

// String returns the graph as in a CSV cell: {Salzburg, Vienna; dist/1}.
func (g Graph) String() string {
	var nodes, edges []string
	for _, n := range g.Nodes {
		nodes = append(nodes, n.Key)
	}
	for _, s := range g.Steps {
		edges = append(edges, s.Edge.String())
	}
	slices.Sort(nodes)
	slices.Sort(edges)
	return "{" + strings.Join(nodes, ", ") + "; " + strings.Join(edges, ", ") + "}"
}
