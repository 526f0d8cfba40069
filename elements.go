package gramlog

import (
	"context"
	"strconv"
	"strings"
	"sync"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/render"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// elements tells the writers of answers about nodes and edges. It reads labels and
// attributes only for the types that turn up.
type elements struct {
	db      *DB
	options Options
	dict    *index.Dict
	graph   *rules.Graph

	mu    sync.Mutex
	known map[describedType]description
}

type describedType struct {
	name       string
	attributes bool
}

type description struct {
	load.Description
	dict *index.Dict // a later one than the query's, but with the same nodes and edges
}

func (e *elements) Identify(name index.Value) render.Element {
	typeName, key := load.SplitName(e.dict.TextOf(name))
	if key == "" || !e.graph.IsNode(typeName) && !e.graph.IsEdge(typeName) {
		return render.Element{}
	}
	return render.Element{Type: typeName, Key: key, IsEdge: e.graph.IsEdge(typeName)}
}

func (e *elements) Describe(ctx context.Context, name index.Value, attributes bool) (render.Description, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	key := describedType{e.Identify(name).Type, attributes}
	d, ok := e.known[key]
	if !ok {
		s, err := e.db.session(ctx, e.options)
		if err != nil {
			return render.Description{}, err
		}
		d.Description, err = s.Describe(key.name, attributes)
		if _, d.dict = s.End(); err != nil {
			return render.Description{}, err
		}
		if e.known == nil {
			e.known = map[describedType]description{}
		}
		e.known[key] = d
	}
	return render.Description{Dict: d.dict, Label: d.Label(name), Attributes: d.Attributes(name)}, nil
}

// witnesses returns the first few rows for a message.
func (e *elements) witnesses(rows *index.Relation) string {
	const most = 5
	var listed []string
	for row := range rows.Sorted(e.dict, e.options.Jobs) {
		if len(listed) == most {
			return strings.Join(listed, "; ") + "; and " + strconv.Itoa(rows.Len()-most) + " more"
		}
		listed = append(listed, e.witness(row))
	}
	return strings.Join(listed, "; ")
}

func (e *elements) witness(row []index.Value) string {
	var cells []string
	for _, v := range row {
		switch {
		case v == index.Missing:
			cells = append(cells, "no value")
		case v > index.False && e.dict.Kind(v) == index.Name:
			cells = append(cells, e.Identify(v).String())
		default:
			cells = append(cells, source.Clip(e.dict.Format(v), 80))
		}
	}
	return strings.Join(cells, ", ")
}
