// Package drive evaluates a schedule on a backend, as statements over temporary tables.
//
// Each predicate gets a table. An input from files is sent in bulk, and one in the backend is
// selected from its entries there (inputs.go). A stratum is one statement where the engine can
// say it. Otherwise it runs in semi-naive rounds, of which only the numbers of new rows
// come back (rounds.go). Only the rows of goals are fetched.
//
// If the engine raises an error about a value, that may be of a binding that a premise would have
// kept out. So the stratum runs again carefully, as package sql calls it. Then either it has its
// rows, or a witness shows arguments that do fail, and the embedded engine words that error.
package drive

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/fixpoint"
	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/progress"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// A Job is a program with its data.
type Job struct {
	Program *static.Program
	Layout  *load.Layout   // of the inputs that depend on the backend
	Data    index.Snapshot // has the others
	Dict    *index.Dict    // of their values, and of those that are fetched
	Notify  func(note string)
}

// An Evaluation computes the goals of a Job as they are asked for.
type Evaluation struct {
	Job
	*Link
	ctx     context.Context
	w       *sql.Writer
	entries *sql.Entries

	stratum map[*rules.Predicate]*rules.Stratum
	done    map[any]bool            // strata and entries
	wary    map[*rules.Stratum]bool // those that run carefully from the start
	sizes   map[*rules.Predicate]int
	packed  map[*rules.Predicate]*sql.Packing // whose own tables have not been filled
	stats   []fixpoint.Stats
}

// Evaluate lets a task ask for the goals of a job, and then removes all that it made in the backend.
func (l *Link) Evaluate(ctx context.Context, job Job, task func(*Evaluation) error) error {
	e := &Evaluation{Job: job, Link: l, ctx: ctx, stratum: map[*rules.Predicate]*rules.Stratum{}, done: map[any]bool{}, wary: map[*rules.Stratum]bool{},
		sizes: map[*rules.Predicate]int{}, packed: map[*rules.Predicate]*sql.Packing{}}
	e.w = &sql.Writer{Dialect: l.Dialect(), Program: job.Program, Tables: map[*rules.Predicate]sql.Table{}, Names: &l.names}
	e.entries = &sql.Entries{Writer: e.w, Layout: job.Layout, From: map[*load.Entry]sql.Table{}, Checked: true}
	if err := e.plan(); err != nil {
		return err
	} else if err := l.open(ctx); err != nil {
		return err
	}
	return l.explain(ctx, source.Span{}, l.conn.Try(ctx, false, func() error {
		if err := e.checkDeclarations(); err != nil {
			return err
		}
		return task(e)
	}))
}

// plan names the tables, and writes each rule once, so that a refusal comes before any work.
func (e *Evaluation) plan() (err error) {
	defer sql.Catch(&err)
	for _, s := range e.Program.Strata {
		for _, p := range s.Predicates {
			e.stratum[p], e.w.Tables[p] = s, e.w.TableFor(p)
		}
	}
	for p := range e.Program.Predicates() {
		if p.Clauses != nil {
			before := e.w.Raises
			// Spark's optimizer may drop such a test where no row depends on it.
			if e.w.Rules(p, p.Clauses); e.w.Raises > before && e.Dialect() == sql.Spark {
				e.wary[e.stratum[p]] = true
			}
		}
	}
	return nil
}

func (e *Evaluation) checkDeclarations() error {
	for _, c := range e.Program.Checks {
		rows, err := e.rows(c.Violations, nil, 1)
		if err != nil {
			return err
		}
		for row := range rows.Rows() {
			var cells []string
			for _, v := range row {
				cells = append(cells, source.Clip(e.Dict.Format(v), 80))
			}
			return c.Origin.Errorf("the fact %s(%s) breaks this declaration: %s does not hold", c.Of, strings.Join(cells, ", "), c.Required)
		}
	}
	return nil
}

// Stats returns the figures of the strata evaluated so far.
func (e *Evaluation) Stats() []fixpoint.Stats { return e.stats }

// Goal returns the rows of a goal. With a limit other than -1, it may return only that many, the first in an order.
func (e *Evaluation) Goal(goal int, order []static.SortKey, limit int) (*index.Relation, error) {
	return e.rows(e.Program.Goals[goal].Pred, order, limit)
}

// Count returns the number of a goal's rows.
func (e *Evaluation) Count(goal int) (int, error) {
	p := e.Program.Goals[goal].Pred
	err := e.evaluate(e.stratum[p])
	return e.sizes[p], err
}

func (e *Evaluation) rows(p *rules.Predicate, order []static.SortKey, limit int) (*index.Relation, error) {
	if err := e.need(p); err != nil {
		return nil, err
	}
	t := e.w.Tables[p]
	query := t.Select()
	if sorted := e.w.Sorted(t, e.Program.Sorts[p], order); limit >= 0 && limit < e.sizes[p] && sorted != "" {
		query += sorted + " LIMIT " + strconv.Itoa(limit)
	}
	columns := make([][]index.Value, p.Arity)
	if e.sizes[p] == 0 {
		return index.FromColumns(columns...), nil
	}
	progress.From(e.ctx).Begin("fetching " + p.Name)
	err := e.fetch(query, t.Forms, func(row []index.Value) error {
		for c, v := range row {
			columns[c] = append(columns[c], v)
		}
		return nil
	})
	if err == nil && len(columns[0]) != e.sizes[p] && len(columns[0]) != limit {
		err = errors.New("not all rows came")
	}
	return index.FromColumns(columns...), e.explain(e.ctx, source.Span{}, err)
}

func (e *Evaluation) fetch(query string, forms []sql.Form, visit func([]index.Value) error) error {
	row := make([]index.Value, len(forms))
	return e.conn.Query(e.ctx, query, forms, func(cells []sql.Datum) (err error) {
		for c, cell := range cells {
			if row[c], err = sql.Decode(e.Dict, cell, forms[c]); err != nil {
				return source.Errorf("%v", err)
			}
		}
		return visit(row)
	})
}

// need fills a predicate's table.
func (e *Evaluation) need(p *rules.Predicate) error {
	err := e.evaluate(e.stratum[p])
	if k := e.packed[p]; k != nil && err == nil {
		delete(e.packed, p)
		err = e.explain(e.ctx, p.Clauses[0].Origin, e.fill(p, k.Rows()))
	}
	return err
}

func (e *Evaluation) fill(p *rules.Predicate, query string) (err error) {
	e.sizes[p], err = e.conn.Fill(e.ctx, e.w.Tables[p], query)
	return err
}

func (e *Evaluation) evaluate(s *rules.Stratum) (err error) {
	if e.done[s] {
		return nil
	}
	for _, p := range s.Predicates {
		for _, dep := range p.Dependencies() {
			if s.Has(dep) {
				continue
			} else if err := e.need(dep); err != nil {
				return err
			}
		}
	}
	p, at := s.Predicates[0], source.Span{}
	defer func() { err = e.explain(e.ctx, at, err) }()
	defer sql.Catch(&err)
	if progress.From(e.ctx).Begin(p.Name); p.Clauses == nil {
		err = e.store(p)
	} else if e.canHaveRows(s) {
		at, err = p.Clauses[0].Origin, e.derive(s)
	}
	for i := 0; err == nil && i < len(s.Predicates); i++ {
		// The rules that need a row of an empty predicate are then left out, and its table is not read.
		if member := s.Predicates[i]; e.sizes[member] == 0 {
			clear(e.w.Sorts[member])
		} else {
			err = e.checkBounds(member)
		}
	}
	e.done[s] = err == nil
	return err
}

func (e *Evaluation) canHaveRows(s *rules.Stratum) bool {
	return slices.ContainsFunc(s.Predicates, func(p *rules.Predicate) bool {
		return slices.ContainsFunc(exits(p, s.Predicates), func(c *rules.Clause) bool {
			_, canHold := e.w.Variables(c)
			return canHold || static.HasRowForNone(c)
		})
	})
}

func (e *Evaluation) derive(s *rules.Stratum) error {
	start, stats := time.Now(), fixpoint.Stats{}
	attempt := func() (err error) {
		defer sql.Catch(&err)
		if p := s.Predicates[0]; !s.Recursive {
			return e.fill(p, e.w.Rules(p, p.Clauses))
		}
		return e.recur(s, &stats)
	}
	var err error
	if !e.wary[s] {
		err = e.conn.Try(e.ctx, true, attempt)
	}
	if fault, ok := errors.AsType[*Fault](err); e.wary[s] || ok && isAboutValue(fault) {
		e.w.Careful = true
		defer func() { e.w.Careful = false }()
		if err = attempt(); err == nil {
			err = e.findFailure(s)
		}
	}
	for _, p := range s.Predicates {
		stats.Predicates, stats.Rows = append(stats.Predicates, p.Name), stats.Rows+e.sizes[p]
	}
	stats.Time = time.Since(start)
	e.stats = append(e.stats, stats)
	return err
}

// isAboutValue tells a data exception, an error that a statement raised, or a value too long for an index.
func isAboutValue(f *Fault) bool {
	return strings.HasPrefix(f.State, "22") || f.State == "P0001" || f.State == "54000"
}

// findFailure returns the error of a function or a test that fails in a complete stratum, or nil.
func (e *Evaluation) findFailure(s *rules.Stratum) error {
	for _, p := range s.Predicates {
		for _, c := range p.Clauses {
			for _, witness := range e.w.Witnesses(c) {
				if err := e.fetch(witness.Query, witness.Forms, func(args []index.Value) error { return e.failure(p, c, witness.Literal, args) }); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// failure has the embedded engine apply a premise or a reducer to some arguments, for its message.
func (e *Evaluation) failure(p *rules.Predicate, c *rules.Clause, l rules.Literal, args []index.Value) error {
	facts := &rules.Predicate{Name: "arguments", Arity: len(args), Facts: [][]ast.Constant{constants.Row(e.Dict, args)}}
	var terms []rules.Term
	for i := range args {
		terms = append(terms, rules.Term{Var: "A" + strconv.Itoa(i)})
	}
	trial := &rules.Clause{Head: terms[:1], Body: []rules.Literal{{Pred: facts, Args: terms}}, Origin: c.Origin}
	isReducer := slices.ContainsFunc(c.Reducers, func(r rules.Literal) bool { return r.Args[0] == l.Args[0] && l.Op == rules.Apply })
	if l.Args = terms; l.Op == rules.Apply {
		trial.Head = []rules.Term{{Var: "Result"}}
		l.Args = append(trial.Head[:1:1], terms...)
	}
	if isReducer {
		trial.Reducers = []rules.Literal{l}
	} else {
		trial.Body = append(trial.Body, l)
	}
	schedule := &rules.Schedule{Goals: []rules.Goal{{Pred: &rules.Predicate{Name: p.Name, Arity: 1, Clauses: []*rules.Clause{trial}}}}}
	if _, err := fixpoint.New(schedule.Needed(), index.Snapshot{}, e.Dict, fixpoint.Options{Jobs: 1}).Goal(e.ctx, 0); err != nil {
		return err
	}
	return static.Refusal(c.Origin, "%s cannot compute `%s` for %v", e.Dialect().Title, l.Name, facts.Facts[0])
}

// checkBounds tests a predicate's declared types. No type tells two numbers or texts apart, so one row stands for many.
func (e *Evaluation) checkBounds(p *rules.Predicate) error {
	if p.Bounds == nil || p.Facts != nil {
		return nil
	} else if k := e.packed[p]; k != nil {
		delete(e.packed, p)
		if err := e.fill(p, k.Rows()); err != nil {
			return err
		}
	}
	t := e.w.Tables[p]
	return e.fetch(t.Samples(), t.Forms, func(row []index.Value) error { return p.Bounds.Check(constants.Row(e.Dict, row)) })
}
