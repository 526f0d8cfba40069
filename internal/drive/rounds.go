package drive

import (
	"slices"
	"strconv"

	"github.com/gramlog/gramlog/fixpoint"
	"github.com/gramlog/gramlog/internal/progress"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/internal/tuning"
	"github.com/gramlog/gramlog/rules"
)

// recur fills the tables of a recursive stratum.
func (e *Evaluation) recur(s *rules.Stratum, stats *fixpoint.Stats) error {
	if err := e.indexJoins(s); err != nil {
		return err
	}
	p, settings := s.Predicates[0], tuning.From(e.ctx)
	isStatement := e.Dialect() == sql.Postgres && sql.BeyondOneStatement(s) == nil
	if column := sql.PassedColumn(s); column >= 0 && !e.w.Careful {
		// Rounds cost more than a small recursion does.
		if isStatement {
			if err := e.statement(s, settings.RowsToPack); err != nil || e.sizes[p] < settings.RowsToPack {
				return err
			}
		}
		if done, err := e.pack(s, column, settings.ValuesToPack, stats); done || err != nil {
			return err
		}
	}
	if isStatement {
		return e.statement(s, -1)
	}
	// What was derived from values that were bettered later must not stay.
	plain := slices.DeleteFunc(slices.Clone(s.Predicates), func(p *rules.Predicate) bool { return p.Merge != nil })
	err := e.fixpoint(s.Predicates, stats)
	if err == nil && len(plain) > 0 && len(plain) < len(s.Predicates) {
		err = e.fixpoint(plain, stats)
	}
	return err
}

// statement fills a stratum's tables by WITH RECURSIVE, and stops at a limit unless that is -1.
func (e *Evaluation) statement(s *rules.Stratum, limit int) error {
	all, members := e.w.Recursion(s)
	query := "WITH RECURSIVE " + all.Header() + " AS (" + all.Query + ")\n" + all.Select()
	if limit >= 0 {
		query += " LIMIT " + strconv.Itoa(limit)
	}
	if len(members) == 1 {
		return e.fill(s.Predicates[0], query)
	}
	_, err := e.conn.Fill(e.ctx, all.Table, query)
	for i := 0; err == nil && i < len(members); i++ {
		err = e.fill(s.Predicates[i], members[i])
	}
	return err
}

// indexJoins lets a small delta find its partners in the lower strata without reading them whole.
func (e *Evaluation) indexJoins(s *rules.Stratum) error {
	for _, p := range s.Predicates {
		for _, c := range p.Clauses {
			for _, at := range s.Recursions(c) {
				for l, columns := range joinColumns(c.Body, at) {
					if err := e.index(c.Body[l].Pred, columns); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}

// joinColumns returns for each atom the columns that are bound when a join that begins at one of them comes to it.
func joinColumns(body []rules.Literal, first int) map[int][]int {
	columns, bound := map[int][]int{}, map[string]bool{}
	for reached := []int{first}; len(reached) > 0; reached = reached[1:] {
		rules.Evaluable(body[reached[0]:][:1], bound)
		for i, l := range body {
			if i == first || columns[i] != nil || l.Op != rules.Atom {
				continue
			}
			for c, t := range l.Args {
				if bound[t.Var] {
					columns[i] = append(columns[i], c)
				}
			}
			if columns[i] != nil {
				reached = append(reached, i)
			}
		}
	}
	return columns
}

// index is left out by a careful run, since a value may have been too long for it.
func (e *Evaluation) index(p *rules.Predicate, columns []int) error {
	const smallest = 500
	if e.w.Careful || !e.done[e.stratum[p]] || e.sizes[p] < smallest {
		return nil
	}
	var names []string
	for _, c := range columns {
		names = append(names, e.w.Tables[p].Columns[c])
	}
	return e.conn.Index(e.ctx, e.w.Tables[p], names)
}

// fixpoint fills the tables of some predicates that depend on each other.
func (e *Evaluation) fixpoint(predicates []*rules.Predicate, stats *fixpoint.Stats) error {
	for _, p := range predicates {
		if err := e.fill(p, e.w.Rules(p, exits(p, predicates))); err != nil {
			return err
		}
	}
	return e.rounds(predicates, e.w.Round, stats)
}

// exits returns the rules of a predicate that read none of some others.
func exits(p *rules.Predicate, others []*rules.Predicate) []*rules.Clause {
	return slices.DeleteFunc(slices.Clone(p.Clauses), func(c *rules.Clause) bool {
		return slices.ContainsFunc(c.Body, func(l rules.Literal) bool { return slices.Contains(others, l.Pred) })
	})
}

// rounds goes on from the rows in the predicates' tables until a round adds none.
func (e *Evaluation) rounds(predicates []*rules.Predicate, step func(*rules.Predicate, map[*rules.Predicate]sql.Table) string, stats *fixpoint.Stats) error {
	deltas, room := map[*rules.Predicate]sql.Table{}, map[*rules.Predicate][2]sql.Table{}
	for _, p := range predicates {
		if room[p] = [2]sql.Table{e.w.TableFor(p), e.w.TableFor(p)}; e.sizes[p] > 0 {
			deltas[p] = e.w.Tables[p]
		}
	}
	for round := 0; len(deltas) > 0; round++ {
		next := map[*rules.Predicate]sql.Table{}
		for _, p := range predicates {
			if !slices.ContainsFunc(p.Dependencies(), func(dep *rules.Predicate) bool { return deltas[dep].Name != "" }) {
				continue
			}
			n, err := e.conn.Fill(e.ctx, room[p][round%2], step(p, deltas))
			if err != nil {
				return err
			} else if n > 0 {
				next[p], e.sizes[p] = room[p][round%2], e.sizes[p]+n
			}
			progress.From(e.ctx).Advance(round+1, n)
		}
		for p, delta := range next {
			if err := e.merge(p, delta, round); err != nil {
				return err
			}
		}
		deltas, stats.Rounds = next, stats.Rounds+1
	}
	for _, p := range predicates {
		if p.Merge != nil {
			n, err := e.integers(e.ctx, "SELECT COUNT(*) FROM "+e.w.Tables[p].Name, 1)
			if err != nil {
				return err
			}
			e.sizes[p] = n[0]
		}
	}
	return nil
}

// merge adds a delta to its predicate's table. An index on that pays only once the rounds are many.
func (e *Evaluation) merge(p *rules.Predicate, delta sql.Table, round int) error {
	const roundsBeforeIndex = 40
	t, replaced := e.w.Tables[p], ""
	keys := t.Columns
	if p.Merge != nil {
		replaced, keys = e.w.Replaced(p, delta), slices.Delete(slices.Clone(keys), p.Merge.Column, p.Merge.Column+1)
	}
	err := e.conn.Merge(e.ctx, t, delta, replaced)
	if err == nil && round >= roundsBeforeIndex && len(keys) > 0 && !e.w.Careful {
		err = e.conn.Index(e.ctx, t, keys)
	}
	return err
}

// pack computes a predicate as words of bits, if a column has enough values to gain by that.
func (e *Evaluation) pack(s *rules.Stratum, column, enough int, stats *fixpoint.Stats) (done bool, err error) {
	p := s.Predicates[0]
	base := e.w.TableFor(p)
	k := e.w.Pack(p, column, base)
	if _, err := e.conn.Fill(e.ctx, base, e.w.Rules(p, exits(p, s.Predicates))); err != nil {
		return false, err
	} else if n, err := e.conn.Fill(e.ctx, k.Numbers.Table, k.Numbers.Query); err != nil || n < enough {
		return false, err
	}
	e.w.Tables[k.Words] = e.w.TableFor(k.Words)
	if err = e.fill(k.Words, k.Packed(base)); err == nil {
		err = e.rounds([]*rules.Predicate{k.Words}, func(_ *rules.Predicate, deltas map[*rules.Predicate]sql.Table) string { return k.Round(deltas) }, stats)
	}
	if err != nil {
		return false, err
	}
	n, err := e.integers(e.ctx, k.Count(), 1)
	if err == nil {
		e.sizes[p], e.packed[p] = n[0], k
	}
	return true, err
}
