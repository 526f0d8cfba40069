package gramlog

import (
	"context"
	"testing/fstest"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/update"
	"github.com/gramlog/gramlog/rules"
)

// New returns a database without data, for [DB.Update] to fill. The schema is the text of a
// graph.yaml whose entries have no files. For plain tables alone it is empty.
func New(schema string) (*DB, error) {
	return newDB(load.OpenEmpty(fstest.MapFS{"graph.yaml": {Data: []byte(schema)}}))
}

// A Batch is a list of changes. The zero Batch is empty. A value is nil for a missing one, a
// number, a string, a bool, a [Name], a [Node], an [Edge], or a slice of these.
type Batch struct{ changes []func(*update.Edit) }

// Insert adds a row to a plain table. The first row makes a table that the folder does not have.
func (b *Batch) Insert(table string, row ...any) { b.setRow(table, true, row) }

// Delete removes a row from a plain table, if it is there.
func (b *Batch) Delete(table string, row ...any) { b.setRow(table, false, row) }

// SetNode adds a node, or replaces all its attributes.
func (b *Batch) SetNode(n Node, attributes map[string]any) {
	values := b.attributes(attributes)
	b.changes = append(b.changes, func(e *update.Edit) { e.SetNode(n.Type, n.Key, values) })
}

// DeleteNode removes a node, if it is there. Its edges must be gone when the batch ends.
func (b *Batch) DeleteNode(n Node) {
	b.changes = append(b.changes, func(e *update.Edit) { e.SetNode(n.Type, n.Key, nil) })
}

// SetEdge adds an edge, or replaces the one of its type and key. Its ends must be nodes when the batch ends.
func (b *Batch) SetEdge(edge Edge, from, to Node, attributes map[string]any) {
	values, ends := b.attributes(attributes), [2][2]string{{from.Type, from.Key}, {to.Type, to.Key}}
	b.changes = append(b.changes, func(e *update.Edit) { e.SetEdge(edge.Type, edge.Key, ends, values) })
}

// DeleteEdge removes an edge, if it is there.
func (b *Batch) DeleteEdge(edge Edge) {
	b.changes = append(b.changes, func(e *update.Edit) { e.SetEdge(edge.Type, edge.Key, [2][2]string{}, nil) })
}

func (b *Batch) setRow(table string, added bool, values []any) {
	row := make(update.Row, len(values))
	for i, v := range values {
		row[i] = b.constant(v)
	}
	b.changes = append(b.changes, func(e *update.Edit) { e.SetRow(table, added, row) })
}

func (b *Batch) attributes(given map[string]any) map[string]ast.Constant {
	values := map[string]ast.Constant{}
	for name, v := range given {
		values[name] = b.constant(v)
	}
	return values
}

// constant converts a value. One that does not convert makes the batch fail.
func (b *Batch) constant(value any) ast.Constant {
	c, err := constantOf(value)
	if err != nil {
		b.changes = append(b.changes, func(e *update.Edit) { e.Fail(err) })
	}
	return c
}

func constantOf(value any) (ast.Constant, error) {
	if c, ok := constants.FromScalar(value); ok {
		return c, nil
	}
	d := index.NewDict()
	v, err := handleOf(d, value)
	if err != nil {
		return ast.Constant{}, source.Errorf("%v", err).WithKind(UsageError)
	}
	return constants.Of(d, v), nil
}

// Update returns a database with the batch applied, which shares all else with db. It makes all
// the changes or none, and never changes db. It tests the types of values, the ends of edges and
// functional edges; [DB.CheckData] tests the constraints of graph.yaml.
func (db *DB) Update(ctx context.Context, b *Batch) (*DB, error) {
	next, _, err := db.update(ctx, b)
	return next, err
}

func (db *DB) update(ctx context.Context, b *Batch) (next *DB, log []update.Step, err error) {
	ctx, done := guard(ctx, Options{})
	defer done(&err)
	s, err := db.session(ctx, Options{})
	if err != nil {
		return nil, nil, err
	}
	defer s.End()
	edit := s.Edit()
	for _, change := range b.changes {
		if change(edit); ctx.Err() != nil {
			return nil, nil, context.Cause(ctx)
		}
	}
	next = new(*db)
	if next.overlay, err = edit.Finish(); err != nil {
		return nil, nil, err
	}
	return next, edit.Log, nil
}

func literalOf(value any) (string, error) {
	c, err := constantOf(value)
	return rules.Term{Value: c}.String() + " ", err // a name would take in what follows it
}
