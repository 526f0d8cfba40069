package drive

import (
	"fmt"
	"iter"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// mostWrittenFacts is the number of facts above which they are sent, and not written into a statement.
const mostWrittenFacts = 200

// store fills the table of a predicate without rules.
func (e *Evaluation) store(p *rules.Predicate) error {
	sorts := e.Program.Sorts[p]
	var rows *index.Relation
	if p.Input != nil {
		parts, inBackend := e.Layout.Inputs[p.Input.Key()]
		for _, part := range parts {
			if err := e.define(part.Entry); err != nil {
				return err
			}
		}
		if rows = e.Data.Relation(p.Input.Key()); inBackend {
			return e.fill(p, e.entries.Input(p))
		}
	} else if len(p.Facts) <= mostWrittenFacts || slices.ContainsFunc(sorts, func(s static.Sort) bool { return s.Kinds >= static.Pair }) {
		return e.fill(p, e.w.Facts(p))
	} else {
		var facts [][]index.Value
		for _, fact := range p.Facts {
			facts = append(facts, constants.InternRow(e.Dict, fact))
		}
		rows = index.FromRows(p.Arity, facts)
	}
	e.sizes[p] = rows.Len()
	return e.send(e.w.Tables[p], sorts, rows.Rows())
}

func (e *Evaluation) send(t sql.Table, sorts []static.Sort, rows iter.Seq[[]index.Value]) (refused error) {
	sent := t
	if e.w.Respelt(t, sorts) != "" {
		sent = e.w.NewTable("sent", nil, sorts)
	}
	err := e.conn.Send(e.ctx, sent, func(yield func([]sql.Datum) bool) {
		defer sql.Catch(&refused) // this may run on another goroutine
		cells := make([]sql.Datum, len(sorts))
		for row := range rows {
			for c, v := range row {
				cells[c] = e.w.Encode(e.Dict, v, t.Forms[c])
			}
			if !yield(cells) {
				return
			}
		}
	})
	if refused != nil {
		return refused
	} else if err == nil && sent.Name != t.Name {
		_, err = e.conn.Fill(e.ctx, t, e.w.Respelt(sent, sorts))
	}
	return err
}

// reach makes an entry's rows readable.
func (e *Evaluation) reach(entry *load.Entry) error {
	if _, done := e.entries.From[entry]; done || entry.Cells == nil {
		return nil
	} else if entry.Place != nil {
		name, err := e.from(e.ctx, entry.Place)
		e.entries.From[entry] = sql.Table{Name: name}
		return err
	}
	sorts := sql.CellSorts(entry)
	e.entries.From[entry] = e.w.NewTable(entry.Name, nil, sorts)
	return e.send(e.entries.From[entry], sorts, func(yield func([]index.Value) bool) {
		row := make([]index.Value, len(sorts))
		for i := range entry.Values[0] {
			for c := range row {
				row[c] = entry.Values[c][i]
			}
			if !yield(row) {
				return
			}
		}
	})
}

// define makes an entry's nodes or edges, and tests them as the loader tests those of files.
func (e *Evaluation) define(entry *load.Entry) (err error) {
	if e.done[entry] {
		return nil
	}
	e.done[entry] = true
	defer func() { err = e.explain(e.ctx, entry.Origin, err) }()
	for _, before := range slices.Concat(entry.From, entry.To, entry.Earlier) {
		if err := e.define(before); err != nil {
			return err
		}
	}
	for _, read := range append(slices.Clip(entry.EndsOf), entry) {
		if err := e.reach(read); err != nil {
			return err
		}
	}
	d := e.entries.Define(entry)
	if d == nil {
		return nil
	}
	kept, err := e.conn.Fill(e.ctx, d.Table, d.Query)
	if err != nil {
		return err
	}
	for _, test := range e.entries.Integrity(entry) {
		if err := e.conn.Query(e.ctx, test.Query, []sql.Form{sql.Text}, func(key []sql.Datum) error {
			err := entry.Origin.Errorf("in %s, %s", entry.Name, fmt.Sprintf(test.Message, source.Clip(key[0].Text, 80)))
			if test.Skippable {
				return err.Hintf("mend the row, or leave such rows out with `invalid: skip` in graph.yaml")
			}
			return err.Hintf("mend the rows; in a backend they have no order, so `invalid: skip` cannot tell which to keep")
		}); err != nil {
			return err
		}
	}
	if !entry.Skip {
		return nil
	}
	all, err := e.integers(e.ctx, "SELECT COUNT(*) FROM "+e.entries.From[entry].Name, 1)
	if err == nil && all[0] > kept {
		e.Notify(entry.Name + ": skipped " + source.Plural(all[0]-kept, "invalid row"))
	}
	return err
}
