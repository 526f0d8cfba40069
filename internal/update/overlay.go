// Package update keeps the changes to a data folder.
//
// An [Overlay] is the rows that each relation has gained and lost, in a radix tree. A
// change makes a new tree that shares the rest, and the folder's own relations are never
// touched. An [Edit] turns changes of nodes and edges into such rows, and tests their
// integrity by looking up single rows (edit.go). A [Schema] shows the result to programs.
package update

import (
	"iter"
	"slices"
	"strconv"

	"github.com/google/mangle/ast"
	iradix "github.com/hashicorp/go-immutable-radix/v2"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/rules"
)

// A Row is the values of a fact.
type Row = []ast.Constant

// A Relation is the name and the width of one.
type Relation struct {
	Name  string
	Arity int
}

// An Overlay does not change. The zero Overlay is empty.
type Overlay struct {
	rows *iradix.Tree[change]
	// These are small, and are copied when they grow.
	types      map[Relation][]rules.Type // of the added rows, for each relation that was touched
	attributes map[string][]string       // the names that were set, by type
}

type change struct {
	row   Row
	added bool
}

// key returns the prefix of the rows that have some values from one column on.
func key(r Relation, first int, values ...ast.Constant) []byte {
	k := strconv.AppendInt(strconv.AppendInt(append([]byte(r.Name), 0), int64(r.Arity), 10), int64(first), 10)
	for _, v := range values {
		k = append(append(k, 0), rules.Term{Value: v}.String()...) // which escapes control characters
	}
	return append(k, 0)
}

// rotations returns the columns from which a relation's rows are looked up.
func rotations(r Relation) []int {
	if r.Arity == 3 && isEdges(r) {
		return []int{0, 1, 2}
	}
	return []int{0}
}

func rotated[T any](row []T, first int) []T { return slices.Concat(row[first:], row[:first]) }

func (o Overlay) under(prefix []byte) iter.Seq[change] {
	return func(yield func(change) bool) {
		if o.rows != nil {
			o.rows.Root().WalkPrefix(prefix, func(_ []byte, c change) bool { return !yield(c) })
		}
	}
}

// Touches reports whether a table or a type has had any change.
func (o Overlay) Touches(name string) bool {
	for r := range o.types {
		if prefix := rules.PredicateName(name); r.Name == prefix || len(r.Name) > len(prefix) && r.Name[:len(prefix)+1] == prefix+":" {
			return true
		}
	}
	return false
}

// A Schema is that of a folder with an overlay. What the files show about their columns
// may no longer hold, so it promises less.
type Schema struct {
	*load.Session
	Overlay
	// Wary tells that changes are still to come.
	Wary bool
}

// Changes returns those of a relation, or nil.
func (s Schema) Changes(name string, arity int) *rules.Changes {
	r := Relation{name, arity}
	if s.types[r] == nil {
		return nil
	}
	changes := &rules.Changes{Alone: !s.isStored(r)}
	for c := range s.under(key(r, 0)) {
		if c.added {
			changes.Added = append(changes.Added, c.row)
		} else {
			changes.Removed = append(changes.Removed, c.row)
		}
	}
	return changes
}

func (s Schema) isStored(r Relation) bool {
	tables, err := s.Session.Tables(r.Name)
	return err != nil || slices.ContainsFunc(tables, func(t rules.Table) bool { return t.Columns == nil || len(t.Columns) == r.Arity })
}

// Names returns the names of all relations.
func (s Schema) Names() []string {
	names := s.Session.Names()
	for r := range s.types {
		names = append(names, r.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Tables returns the relations of one name.
func (s Schema) Tables(name string) ([]rules.Table, error) {
	tables, err := s.Session.Tables(name)
	for r := range s.types {
		if r.Name == name && !s.isStored(r) {
			t := rules.Table{Where: "the table " + name}
			for c := range r.Arity {
				t.Columns = append(t.Columns, "column"+strconv.Itoa(c+1))
			}
			tables = append(tables, t)
		}
	}
	return tables, err
}

// Columns loads the stored part of an input.
func (s Schema) Columns(in *rules.Input) ([]rules.Column, error) {
	return s.describe(in, s.Session.Columns)
}

// Survey describes the columns of an input.
func (s Schema) Survey(in *rules.Input) ([]rules.Column, error) {
	return s.describe(in, s.Session.Survey)
}

func (s Schema) describe(in *rules.Input, stored func(*rules.Input) ([]rules.Column, error)) (columns []rules.Column, err error) {
	r := Relation{in.Name, in.Arity}
	if columns = make([]rules.Column, len(in.Columns)); s.isStored(r) {
		columns, err = stored(in)
	}
	columns = slices.Clone(columns)
	for i := 0; i < len(columns) && (s.types[r] != nil || s.Wary); i++ {
		if s.types[r] != nil {
			columns[i].Type |= s.types[r][in.Columns[i]]
		}
		columns[i].Assumed = true
		columns[i].Partial, columns[i].Signed, columns[i].Unique, columns[i].Blank = true, true, false, columns[i].Type&rules.Text != 0
	}
	return columns, err
}

// Attributes returns the names of a type's attributes.
func (s Schema) Attributes(typeName string) ([]string, error) {
	names, err := s.Session.Attributes(typeName)
	for _, name := range s.attributes[typeName] {
		if !slices.ContainsFunc(names, func(known string) bool { return rules.PredicateName("t", known) == rules.PredicateName("t", name) }) {
			names = append(names, name)
		}
	}
	return names, err
}

// Attribute returns the type of one of them.
func (s Schema) Attribute(typeName, attribute string) (rules.Column, error) {
	column, err := s.Session.Attribute(typeName, attribute)
	if added := s.types[Relation{rules.PredicateName(typeName, attribute), 2}]; added != nil {
		column.Type |= added[1]
	}
	if s.Wary || s.Touches(typeName) {
		column.Partial, column.Signed, column.Assumed = true, true, true
	}
	return column, err
}

// TypedLike reports whether the overlay's rows have no types but those of an earlier one
// and those that some relations were known to have.
func (o Overlay) TypedLike(earlier Overlay, known map[Relation][]rules.Column) bool {
	for r, types := range o.types {
		for c := 0; c < len(known[r]); c++ {
			had := known[r][c].Type
			if earlier.types[r] != nil {
				had |= earlier.types[r][c]
			}
			if types[c]&^had != 0 {
				return false
			}
		}
	}
	return true
}

// Net returns the steps of a log on one relation, without those that undo each other.
func Net(log []Step, r Relation) (net []Step) {
	odd := map[string]int{}
	for i, step := range log {
		if k := string(key(r, 0, step.Row...)); step.Relation == r && odd[k] == 0 {
			odd[k] = i + 1
		} else if step.Relation == r {
			delete(odd, k)
		}
	}
	for _, i := range odd {
		net = append(net, log[i-1])
	}
	return net
}

// Merged returns a snapshot in which a whole input has its changes.
func Merged(data index.Snapshot, dict *index.Dict, in *rules.Input, changes *rules.Changes) index.Snapshot {
	var rows [2][][]index.Value
	for side, constant := range [][]Row{changes.Added, changes.Removed} {
		for _, row := range constant {
			rows[side] = append(rows[side], constants.InternRow(dict, row))
		}
	}
	if !changes.Alone {
		for row := range data.Relation(in.Key()).Without(index.FromRows(in.Arity, rows[1])).Rows() {
			rows[0] = append(rows[0], slices.Clone(row))
		}
	}
	return data.With(in.Key(), index.FromRows(in.Arity, rows[0]))
}
