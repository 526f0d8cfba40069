package gramlog

import (
	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/compose"
	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

// A Backend is a PostgreSQL or Spark server that evaluates the rules in place of the embedded
// engine. Package backend makes one of a URL. It is safe for concurrent use.
type Backend = drive.Backend

// refuseBackend is for the calls that need the embedded engine itself.
func (o Options) refuseBackend(what string) error {
	if o.Backend == nil {
		return nil
	}
	return source.Errorf("%s needs the embedded engine, and cannot have a backend", what).WithKind(UsageError)
}

// prepareForSQL finds the sorts of the optimized rules, and the layout of the inputs that are in a backend, or of all.
func (c *compiled) prepareForSQL(schema *compose.Schema, all bool) (err error) {
	var inputs []*rules.Input
	columns := map[string][]rules.Column{}
	for p := range c.optimized.Predicates() {
		if p.Input != nil {
			inputs = append(inputs, p.Input)
			columns[p.Input.Key()], _ = schema.Columns(p.Input) // they are loaded
		}
	}
	if c.static, err = static.New(c.optimized, columns); err == nil {
		c.layout, err = schema.Layout(inputs, all)
	}
	return err
}

// evaluate runs a task that asks for relations, on the backend if there is one.
func (r *run) evaluate(task func() error) error {
	if r.options.Backend == nil {
		return task()
	}
	job := drive.Job{Program: r.static, Layout: r.layout, Data: r.data, Dict: r.dict, Notify: func(note string) { r.options.notify(note) }}
	return drive.From(r.ctx).Evaluate(r.ctx, job, func(e *drive.Evaluation) error {
		r.remote = e
		return task()
	})
}

// fetch gives a table its rows from the backend, or as few of them as will do.
func (r *run) fetch(a *Answer, goal int) (err error) {
	limit := -1
	if isWhole := r.static.Goals[goal].Pred.Arity <= len(a.columns) || a.table.Bag; isWhole && r.options.CountOnly {
		a.count, err = r.remote.Count(goal)
		return err
	} else if isWhole {
		limit = a.limit
	}
	a.rows, err = r.fetched(r.remote.Goal(goal, sortKeys(a.table), limit))
	return err
}

// fetched keeps a relation for the elements, which need describe no others than it has.
func (r *run) fetched(rows *index.Relation, err error) (*index.Relation, error) {
	if err == nil && r.elements.db.folder.HasRemote() {
		r.elements.fetched = append(r.elements.fetched, rows)
	}
	return rows, err
}

func sortKeys(t *translate.Table) (keys []static.SortKey) {
	for _, key := range t.Order {
		keys = append(keys, static.SortKey(key))
	}
	return keys
}

// namesOf returns the names of a type that some relations have, or nil if they are so many that all may as well be meant.
func namesOf(typeName string, relations []*index.Relation, dict *index.Dict) (names []string) {
	const most = 100_000
	seen := map[index.Value]bool{}
	var visit func(v index.Value)
	visit = func(v index.Value) {
		if kind := dict.Kind(v); kind < index.Name || seen[v] {
			return
		} else if seen[v] = true; kind == index.Pair {
			first, second := dict.Split(v)
			visit(first)
			visit(second)
		} else if kind == index.List {
			for _, element := range dict.AppendElements(nil, v) {
				visit(element)
			}
		} else if of, _ := rules.SplitElementName(dict.TextOf(v)); of == typeName {
			names = append(names, dict.TextOf(v))
		}
	}
	for _, rows := range relations {
		for row := range rows.Rows() {
			for _, v := range row {
				visit(v)
			}
			if len(names) > most {
				return nil
			}
		}
	}
	return names
}
