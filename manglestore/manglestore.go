// Package manglestore connects gramlog to Mangle's fact stores, so that a program that
// uses Mangle can change its evaluator in a few lines.
package manglestore

import (
	"context"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/factstore"

	"github.com/gramlog/gramlog"
)

// Open returns a database with a plain table for each predicate of a store.
func Open(ctx context.Context, store factstore.ReadOnlyFactStore) (*gramlog.DB, error) {
	var batch gramlog.Batch
	for _, p := range store.ListPredicates() {
		err := store.GetFacts(ast.NewQuery(p), func(fact ast.Atom) error {
			var row []any
			for _, arg := range fact.Args {
				row = append(row, arg)
			}
			batch.Insert(p.Symbol, row...)
			return context.Cause(ctx)
		})
		if err != nil {
			return nil, err
		}
	}
	db, err := gramlog.New("")
	if err != nil {
		return nil, err
	}
	return db.Update(ctx, &batch)
}

// Add adds the rows of a rule program's answer to a store, as facts of a predicate.
func Add(ctx context.Context, store factstore.FactStore, predicate string, answer *gramlog.Answer) error {
	values := make([]ast.Constant, len(answer.Columns()))
	var places []any
	for i := range values {
		places = append(places, &values[i])
	}
	for row, err := range answer.Rows(ctx) {
		if err == nil {
			err = row.Scan(places...)
		}
		if err != nil {
			return err
		}
		var args []ast.BaseTerm
		for _, v := range values {
			args = append(args, v)
		}
		store.Add(ast.NewAtom(predicate, args...))
	}
	return nil
}

// Eval takes the place of Mangle's engine.EvalProgram. It evaluates the text of a rule program
// on the facts of a store, and adds those of some predicates to it.
func Eval(ctx context.Context, program string, store factstore.FactStore, predicates ...string) error {
	db, err := Open(ctx, store)
	for i := 0; err == nil && i < len(predicates); i++ {
		var result *gramlog.Result
		if result, err = db.Run(ctx, gramlog.Program{Name: "program", Text: program, Language: gramlog.Rules, Query: predicates[i]}, gramlog.Options{}); err == nil {
			err = Add(ctx, store, predicates[i], result.Answers[0])
		}
	}
	return err
}
