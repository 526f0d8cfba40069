package gramlog

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/compose"
	"github.com/gramlog/gramlog/internal/constants"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/sparql"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

// WriteTriples writes all relations in N-Triples, for the queries of [ToSPARQL].
func (db *DB) WriteTriples(ctx context.Context, w io.Writer, options Options) (err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	relations, err := db.relations(ctx, options)
	if err != nil {
		return err
	}
	options.Params, options.Limit, options.CountOnly = nil, 0, false
	out, number := bufio.NewWriter(w), 0
	for _, r := range relations {
		var variables []string
		for c := range r.Columns {
			variables = append(variables, "C"+strconv.Itoa(c))
		}
		result, err := db.Run(ctx, Program{Language: Rules, Query: r.Name + "(" + strings.Join(variables, ", ") + ")"}, options)
		if err != nil {
			return err
		}
		a := result.Answers[0]
		for row := range a.sortedRows(ctx) {
			if number++; ctx.Err() != nil {
				return context.Cause(ctx)
			} else if _, err := out.Write(r.AppendTriples(out.AvailableBuffer(), number, constants.Row(a.elements.dict, row))); err != nil {
				return err
			}
		}
	}
	return cmp.Or(context.Cause(ctx), out.Flush())
}

// relations returns all that have columns, those of derived types too.
func (db *DB) relations(ctx context.Context, options Options) (all []sparql.Relation, err error) {
	s, err := db.session(ctx, options)
	if err != nil {
		return nil, err
	}
	defer s.End()
	names := s.Names()
	for _, d := range s.Derivations() {
		attributes, err := s.Attributes(d.Type)
		if names = append(names, rules.PredicateName(d.Type)); err != nil {
			return nil, err
		} else if d.Edge != nil {
			attributes = append(attributes, "edge")
		}
		for _, a := range attributes {
			names = append(names, rules.PredicateName(d.Type, a))
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		tables, err := s.Tables(name)
		if err != nil {
			return nil, err
		}
		for _, t := range tables {
			if t.Columns != nil {
				all = append(all, asTriples(s, name, t))
			}
		}
	}
	return all, nil
}

func asTriples(s *compose.Schema, name string, t rules.Table) sparql.Relation {
	prefix, _, _ := strings.Cut(name, ":")
	return sparql.Relation{Name: name, Columns: t.Columns, InGraph: slices.ContainsFunc(s.Graph().TypeNames(), func(t string) bool { return rules.PredicateName(t) == prefix })}
}

// inSPARQL returns a query for each answer. The conditions on the data are tested here, since no query can fail.
func (db *DB) inSPARQL(ctx context.Context, p Program, options Options) (string, error) {
	c, err := db.compile(ctx, p, options, nil, toRun)
	if err != nil {
		return "", err
	}
	text, err := db.writeSPARQL(ctx, *c, options)
	if fault, ok := errors.AsType[*Error](err); ok && fault.Kind == UnsupportedError {
		// The constants that were pushed into a recursion may be what keeps it from being a path.
		written, failed := db.compile(ctx, p, options, nil, asWritten)
		if failed != nil {
			return "", failed
		}
		text, err = db.writeSPARQL(ctx, *written, options)
	}
	if err != nil {
		return "", err
	}
	r := db.newRun(ctx, c, options)
	return text, r.evaluate(func() error {
		for _, a := range append([]*translate.Answer{{Guards: c.guards}}, c.answers...) {
			for _, g := range a.Guards {
				if err := r.check(g, a); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (db *DB) writeSPARQL(ctx context.Context, c compiled, options Options) (string, error) {
	s, err := db.session(ctx, options)
	if err != nil {
		return "", err
	}
	defer s.End()
	if err := c.prepareForSQL(s, false); err != nil {
		return "", err
	}
	stored := map[string]sparql.Relation{}
	for p := range c.static.Predicates() {
		if p.Input == nil {
			continue
		} else if stored[p.Input.Key()], err = storedAs(s, p.Input); err != nil {
			return "", err
		}
	}
	answers, err := c.staticAnswers(options)
	if err != nil {
		return "", err
	}
	return sparql.Queries(c.static, stored, answers)
}

// storedAs describes the triples of an input.
func storedAs(s *compose.Schema, in *rules.Input) (r sparql.Relation, err error) {
	if s.Touches(in.Name) {
		return r, static.Refusal(source.Span{}, "`%s` has been updated", in.Name).Hintf("export the folder, and translate on that")
	}
	undeclared := *in
	undeclared.Types = make([]rules.Type, len(in.Columns))
	columns, err := s.Columns(&undeclared)
	for i := 0; err == nil && i < len(columns); i++ {
		if in.Types[i] != 0 && columns[i].Type != 0 && in.Types[i] != columns[i].Type {
			err = static.Refusal(source.Span{}, "%s is declared as %s, but its triples are %s", columns[i].Where, in.Types[i], columns[i].Type).Hintf("give it that type in graph.yaml")
		}
	}
	tables, _ := s.Tables(in.Name) // the rules have been resolved by them
	t := rules.Table{Columns: make([]string, in.Arity)}
	if i := slices.IndexFunc(tables, func(t rules.Table) bool { return len(t.Columns) == in.Arity }); i >= 0 {
		t = tables[i]
	}
	return asTriples(s, in.Name, t), err
}
