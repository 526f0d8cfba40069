package gramlog

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/compose"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

// Check validates a program against the data without running its queries. Of a
// context it tests every edge and assertion, and returns all that fail, joined.
func (db *DB) Check(ctx context.Context, p Program, options Options) (err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	c, err := db.compile(ctx, p, options, nil, everything)
	if err != nil {
		return err
	}
	r := db.newRun(ctx, c, options)
	return r.evaluate(r.checkAll)
}

func (r *run) checkAll() error {
	ctx, c := r.ctx, r.compiled
	var faults []error
	for _, a := range append([]*translate.Answer{{Guards: c.guards}}, c.answers...) {
		for i := 0; a.Table == nil && a.Walks == nil && i < len(a.Guards) && ctx.Err() == nil; i++ {
			err := r.check(a.Guards[i], a)
			if faults = append(faults, err); err != nil && a.Guards[i].Empty == nil {
				return errors.Join(faults...) // what follows might not end
			}
		}
	}
	return cmp.Or(context.Cause(ctx), errors.Join(faults...))
}

// CheckData reads all of the folder, evaluates its derived types and tests its
// constraints. It returns a line on each that is sound, and an error for each other
// one, joined.
func (db *DB) CheckData(ctx context.Context, options Options) (summary []string, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	options.Params, options.Limit, options.CountOnly = nil, 0, false
	s, err := db.session(ctx, options)
	if err != nil {
		return nil, err
	}
	graph := s.Graph()
	summary, err = func() ([]string, error) {
		defer s.End()
		return s.Check()
	}()
	if err != nil {
		return summary, err
	}
	var faults []error
	note := func(line string, err error) {
		if err == nil {
			summary = append(summary, source.Printable(line))
		} else if !slices.ContainsFunc(faults, func(known error) bool { return known.Error() == err.Error() }) {
			faults = append(faults, err)
		}
	}
	for _, name := range slices.DeleteFunc(graph.TypeNames(), func(name string) bool { return !graph.IsDerived(name) && !db.folder.IsRemote(name) }) {
		p := Program{Language: Rules, Query: rules.PredicateName(name) + "(Node)"}
		if graph.IsEdge(name) {
			p.Query = rules.PredicateName(name, "edge")
		}
		if graph.IsDerived(name) {
			note(name+": derived", db.Check(ctx, p, options))
		} else {
			note(db.countRemote(ctx, name, graph.IsEdge(name), p, options))
		}
	}
	for _, c := range db.folder.Constraints() {
		note(c.Origin.String()+": the constraint holds", db.test(ctx, c, options))
	}
	return summary, cmp.Or(context.Cause(ctx), errors.Join(faults...))
}

// countRemote has the backend test the integrity of a type, by making its elements.
func (db *DB) countRemote(ctx context.Context, typeName string, isEdge bool, p Program, options Options) (string, error) {
	options.CountOnly = true
	result, err := db.Run(ctx, p, options)
	if err != nil {
		return "", err
	}
	return typeName + ": " + source.Plural(result.Answers[0].count, map[bool]string{true: "edge", false: "node"}[isEdge]), nil
}

func (db *DB) test(ctx context.Context, c load.Constraint, options Options) error {
	if c.Query.Text != "" {
		p, err := db.program(c.Query)
		if err != nil {
			return err
		}
		return db.requireEmpty(ctx, p, options, c.Origin, "the answer of "+c.Query.Text+" must be empty, but has")
	}
	s, err := db.session(ctx, options)
	if err != nil {
		return err
	}
	programs, err := func() ([]compose.Violations, error) {
		defer s.End()
		return s.Violations(c)
	}()
	var faults []error
	for i := 0; err == nil && i < len(programs); i++ {
		faults = append(faults, db.requireEmpty(ctx, Program{Language: Rules, Text: programs[i].Rules}, options, c.Origin, programs[i].Message))
	}
	return cmp.Or(err, errors.Join(faults...))
}

func (db *DB) requireEmpty(ctx context.Context, p Program, options Options, at source.Span, message string) error {
	const mostWitnesses = 100
	options.Limit = mostWitnesses + 1
	result, err := db.Run(ctx, p, options)
	if err != nil {
		return err
	}
	var witnesses []string
	for _, a := range result.Answers {
		var out bytes.Buffer
		if err := (&Result{Answers: []*Answer{a}}).Write(ctx, &out, Style{Format: "tsv", Terminal: true}); err != nil {
			return err
		}
		witnesses = append(witnesses, strings.Split(strings.TrimSuffix(strings.ReplaceAll(out.String(), "\t", ", "), "\n"), "\n")[1:]...)
	}
	if len(witnesses) > mostWitnesses {
		witnesses = append(witnesses[:mostWitnesses], "and more")
	} else if len(witnesses) == 0 {
		return nil
	}
	return at.Errorf("%s: %s", message, strings.Join(witnesses, "; "))
}
