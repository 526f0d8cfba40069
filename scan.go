package gramlog

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/render"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/walk"
	"github.com/gramlog/gramlog/rules"
)

// A Row is one row of an answer.
type Row struct {
	answer *Answer
	cells  []render.Cell
}

// Values returns the cells. Each is nil if it is missing, or an int64, float64,
// string, bool, []byte, []any, [Name], [Pair], [Map] or [Struct]; or in the graph
// languages a [Node], [Edge], [Walk] or [Graph].
func (r Row) Values() []any {
	values := make([]any, len(r.cells))
	for i, c := range r.cells {
		values[i] = r.answer.elements.cell(c, r.answer.ofGraph)
	}
	return values
}

// Scan stores each cell where a pointer says. A cell goes into its own type, into
// any, and into another if nothing is lost: an integer into a smaller one or a
// float, a name into a [Node] or [Edge], a list into a slice. A missing value needs
// a pointer, or any.
func (r Row) Scan(dest ...any) error {
	if len(dest) != len(r.cells) {
		return source.Errorf("the row has %s, but Scan was given %d", source.Plural(len(r.cells), "cell"), len(dest)).WithKind(UsageError)
	}
	for i, d := range dest {
		to := reflect.ValueOf(d)
		if to.Kind() != reflect.Pointer || to.IsNil() {
			return source.Errorf("argument %d of Scan is no pointer", i+1).WithKind(UsageError)
		}
		if err := r.scan(i, to.Elem()); err != nil {
			return err
		}
	}
	return nil
}

// ScanStruct is Scan into the exported fields of a struct. A column goes into the
// field that has it as its tag, as in `gramlog:"CITY.name"`, or else into the field
// of its name, whatever the case and without other characters: CityName. Every
// column needs a field.
func (r Row) ScanStruct(dest any) error {
	to := reflect.ValueOf(dest)
	if to.Kind() != reflect.Pointer || to.Elem().Kind() != reflect.Struct {
		return source.Errorf("ScanStruct needs a pointer to a struct").WithKind(UsageError)
	}
	fields := slices.DeleteFunc(reflect.VisibleFields(to.Elem().Type()), func(f reflect.StructField) bool { return !f.IsExported() || f.Anonymous })
	bare := func(name string) string { return strings.ReplaceAll(rules.PredicateName("t", name), "_", "") }
	for i := range r.cells {
		column := r.answer.columns[i]
		f := slices.IndexFunc(fields, func(f reflect.StructField) bool { return f.Tag.Get("gramlog") == column })
		if f < 0 {
			f = slices.IndexFunc(fields, func(f reflect.StructField) bool { return f.Tag.Get("gramlog") == "" && bare(f.Name) == bare(column) })
		}
		if f < 0 {
			return source.Errorf("%v has no field for the column %s", to.Elem().Type(), column).WithKind(UsageError)
		}
		field, err := to.Elem().FieldByIndexErr(fields[f].Index)
		if err == nil {
			err = r.scan(i, field)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r Row) scan(column int, to reflect.Value) error {
	if err := r.answer.elements.store(r.cells[column], r.answer.ofGraph, to); err != nil {
		return source.Errorf("in the column %s, %v", r.answer.columns[column], err).WithKind(UsageError)
	}
	return nil
}

func (e *elements) store(c render.Cell, ofGraph bool, to reflect.Value) error {
	isList := c.Walk == nil && e.dict.Kind(c.Value) == index.List
	switch to.Type() {
	case reflect.TypeFor[ast.Constant]():
		if c.Walk == nil {
			to.Set(reflect.ValueOf(constants.Of(e.dict, c.Value)))
			return nil
		}
	case reflect.TypeFor[Node](), reflect.TypeFor[Edge]():
		ofGraph = true
	case reflect.TypeFor[Name]():
		ofGraph = false
	case reflect.TypeFor[Walk]():
		// A function gets a path or a graph as the value that rules make of it.
		if isList && e.isWalk(c.Value) {
			c.Walk = new(walk.Walk)
			walk.FromList(e.dict, c.Value, c.Walk)
		}
	case reflect.TypeFor[Graph]():
		c.IsGraph = c.IsGraph || c.Walk == nil && e.isGraph(c.Value)
	}
	value := e.cell(c, ofGraph)
	from := reflect.ValueOf(value)
	switch {
	case value == nil && (to.Kind() == reflect.Pointer || to.Kind() == reflect.Interface):
		to.SetZero()
	case value == nil:
		return fmt.Errorf("a missing value does not fit into %v; use a pointer", to.Type())
	case from.Type().AssignableTo(to.Type()):
		to.Set(from)
	case to.Kind() == reflect.Pointer:
		to.Set(reflect.New(to.Type().Elem()))
		return e.store(c, ofGraph, to.Elem())
	case isList && to.Kind() == reflect.Slice:
		elements := e.dict.AppendElements(nil, c.Value)
		to.Set(reflect.MakeSlice(to.Type(), len(elements), len(elements)))
		for i, v := range elements {
			if err := e.store(render.Cell{Value: v}, ofGraph, to.Index(i)); err != nil {
				return err
			}
		}
	case convertsExactly(from, to.Type()):
		to.Set(from.Convert(to.Type()))
	default:
		return fmt.Errorf("%s (%T) does not fit into %v", source.Clip(fmt.Sprint(value), 80), value, to.Type())
	}
	return nil
}

func convertsExactly(from reflect.Value, to reflect.Type) bool {
	zero := reflect.Zero(to)
	switch {
	case from.Kind() == reflect.String || from.Kind() == reflect.Bool:
		return to.Kind() == from.Kind() && to != reflect.TypeFor[Name]()
	case from.CanInt() && zero.CanUint() && from.Int() < 0:
		return false
	case from.CanInt() && (zero.CanInt() || zero.CanUint()), (from.CanInt() || from.CanFloat()) && zero.CanFloat():
		return from.Convert(to).Convert(from.Type()).Equal(from)
	}
	return false
}

func (e *elements) isNode(v index.Value) bool {
	return e.dict.Kind(v) == index.Name && e.graph.IsNode(e.Identify(v).Type)
}

func (e *elements) isEdge(v index.Value) bool {
	return e.dict.Kind(v) == index.Name && e.Identify(v).IsEdge
}

func (e *elements) isWalk(list index.Value) bool {
	parts := e.dict.AppendElements(nil, list)
	for i, v := range parts {
		if i%2 == 1 && e.dict.Kind(v) == index.List && v != index.EmptyList {
			v, _ = e.dict.Split(v)
		}
		if i%2 == 0 && !e.isNode(v) || i%2 == 1 && !e.isEdge(v) {
			return false
		}
	}
	return len(parts)%2 == 1
}

func (e *elements) isGraph(v index.Value) bool {
	if e.dict.Kind(v) != index.Pair {
		return false
	}
	all := func(list index.Value, fits func(index.Value) bool) bool {
		return e.dict.Kind(list) == index.List && !slices.ContainsFunc(e.dict.AppendElements(nil, list), func(v index.Value) bool { return !fits(v) })
	}
	nodes, arcs := e.dict.Split(v)
	return all(nodes, e.isNode) && all(arcs, func(arc index.Value) bool {
		if e.dict.Kind(arc) != index.List {
			return false
		}
		parts := e.dict.AppendElements(nil, arc)
		return len(parts) == 3 && e.isEdge(parts[0]) && e.isNode(parts[1]) && e.isNode(parts[2])
	})
}
