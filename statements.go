package gramlog

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

// inSQL returns a statement for each answer of a program.
func (db *DB) inSQL(ctx context.Context, p Program, dialect *sql.Dialect, options Options) (string, error) {
	c, err := db.compile(ctx, p, options, nil, toSQL)
	if err != nil {
		return "", err
	}
	answers, err := c.staticAnswers(options)
	if err != nil {
		return "", err
	}
	return sql.Statements(dialect, c.static, c.layout, answers)
}

// staticAnswers describes the answers by the predicates of the static program.
func (c *compiled) staticAnswers(options Options) (answers []static.Answer, err error) {
	rows := func(p ast.PredicateSym) *rules.Predicate { return c.static.Goals[slices.Index(c.goals, p)].Pred }
	var guards []static.Guard
	guard := func(more []translate.Guard) error {
		for _, g := range more {
			if g.Empty == nil {
				return static.Refusal(g.Origin, "this query must first test the data for a cycle, or it might never end, and one statement cannot do that").
					Hintf("bound the lengths of its walks, or use `gramlog run`")
			} else if !g.Warns {
				guards = append(guards, static.Guard{Rows: rows(*g.Empty), Message: g.Origin.String() + ": " + g.Message})
			}
		}
		return nil
	}
	if err := guard(c.guards); err != nil {
		return nil, err
	}
	for i := 0; c.language == Rules && i < len(c.goals) && c.goals[i].Symbol == ""; i++ {
		goal := c.static.Goals[i]
		answers = append(answers, static.Answer{Goal: goal.Pred, Columns: goal.Columns, Limit: options.limit(), Guards: guards})
	}
	for _, a := range c.answers {
		if err := guard(a.Guards); err != nil {
			return nil, err
		}
		out := static.Answer{Origin: a.Origin, Columns: a.Columns, Limit: a.Limit, Guards: slices.Clip(guards)}
		if a.Table != nil {
			out.Goal, out.Bag, out.Order = rows(a.Table.Predicate), a.Table.Bag, sortKeys(a.Table)
		} else if a.Walks == nil {
			continue
		}
		for i := 0; a.Walks != nil && i < len(a.Walks.Steps); i++ {
			s := a.Walks.Steps[i]
			out.Steps = append(out.Steps, static.Step{Rows: rows(s.Predicate), From: s.From, To: s.To, In: s.In, Out: s.Out, Ends: s.Ends, Backward: s.Backward})
		}
		if a.Walks != nil {
			out.Runs = describeRuns(a.Walks)
		}
		answers = append(answers, out)
	}
	return answers, nil
}

func describeRuns(w *translate.Walks) string {
	return fmt.Sprintf("The rows are steps. The answer is the %s along them from state 0 to state %d%s.", walkKinds[w.Restriction], w.Accept, map[bool]string{true: ", read backwards"}[w.Mirrored])
}
