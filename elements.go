package gramlog

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/gramlog/gramlog/index"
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
	fetched []*index.Relation // all that came from a backend, if that has entries of the folder

	mu    sync.Mutex
	known map[describedType]description
}

type describedType struct {
	name       string
	attributes bool
}

// A description looks up the elements of one type.
type description func(name index.Value) render.Description

func (e *elements) Identify(name index.Value) render.Element {
	typeName, key := rules.SplitElementName(e.dict.TextOf(name))
	if key == "" || !e.graph.IsNode(typeName) && !e.graph.IsEdge(typeName) {
		return render.Element{}
	}
	return render.Element{Type: typeName, Key: key, IsEdge: e.graph.IsEdge(typeName)}
}

func (e *elements) Describe(ctx context.Context, name index.Value, attributes bool) (render.Description, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	key := describedType{e.Identify(name).Type, attributes}
	if e.known[key] == nil {
		describe := e.describeStored
		if e.graph.IsDerived(key.name) || e.db.overlay.Touches(key.name) || e.db.folder.HasRemote() {
			describe = e.describeDerived
		}
		d, err := describe(ctx, key)
		if err != nil {
			return render.Description{}, err
		}
		if e.known == nil {
			e.known = map[describedType]description{}
		}
		e.known[key] = d
	}
	return e.known[key](name), nil
}

func (e *elements) describeStored(ctx context.Context, t describedType) (description, error) {
	if known, ok := e.db.described.Load(t); ok {
		return known.(description), nil
	}
	s, err := e.db.session(ctx, e.options)
	if err != nil {
		return nil, err
	}
	d, err := s.Describe(t.name, t.attributes)
	_, dict := s.End() // a later one than the query's, but with the same nodes and edges
	var describe description = func(name index.Value) render.Description {
		return render.Description{Dict: dict, Label: d.Label(name), Attributes: d.Attributes(name)}
	}
	if err == nil {
		e.db.described.Store(t, describe)
	}
	return describe, err
}

func (e *elements) describeDerived(ctx context.Context, t describedType) (description, error) {
	d, err := e.db.derivedValues(ctx, t.name, t.attributes, namesOf(t.name, e.fetched, e.dict), e.options)
	return func(name index.Value) render.Description {
		values := d.values[e.dict.TextOf(name)]
		out := render.Description{Dict: d.dict, Label: index.Missing, Attributes: func(yield func(string, index.Value) bool) {
			for c, v := range values {
				if v != 0 && !yield(d.names[c], v) {
					return
				}
			}
		}}
		if c := slices.Index(d.names, d.label); c >= 0 && values != nil && values[c] != 0 {
			out.Label = values[c]
		}
		return out
	}, err
}

// witnesses returns the first few rows for a message.
func (e *elements) witnesses(ctx context.Context, rows *index.Relation) string {
	const most = 5
	var listed []string
	for row := range rows.Sorted(ctx, e.dict, e.options.Jobs) {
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
