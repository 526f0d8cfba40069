// Package navigate browses a graph as a hypertext, after section 5 of Amann and Scholl,
// "Gram: A Graph Data Model and Query Language". The user's state is a set of open nodes.
// Each operation returns a new set, so a history is a list of them.
package navigate

import (
	"context"
	"fmt"
	"slices"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/rules"
)

type identity struct{ typeName, key string }

func identityOf(n gramlog.Node) identity { return identity{n.Type, n.Key} }

// with adds nodes to a set, which keeps its order.
func with(open []gramlog.Node, more ...gramlog.Node) (all []gramlog.Node) {
	seen := map[identity]bool{}
	for _, n := range slices.Concat(open, more) {
		if !seen[identityOf(n)] {
			seen[identityOf(n)], all = true, append(all, n)
		}
	}
	return all
}

// eachWalk visits the walks of an answer. A row of nodes counts as one step from its first to its last.
func eachWalk(ctx context.Context, a *gramlog.Answer, visit func(gramlog.Walk)) error {
	for row, err := range a.Rows(ctx) {
		if err != nil {
			return err
		}
		var ends []gramlog.Node
		found := false
		for _, v := range row.Values() {
			switch v := v.(type) {
			case gramlog.Walk:
				found = true
				visit(v)
			case gramlog.Node:
				ends = append(ends, v)
			}
		}
		if len(ends) > 1 {
			visit(gramlog.Walk{Start: ends[0], Steps: []gramlog.Step{{From: ends[0], To: ends[len(ends)-1]}}})
		} else if !found {
			return &gramlog.Error{Message: "the answer has no walks to follow", Hint: "select walks, or two nodes as their ends"}
		}
	}
	return nil
}

// Step moves the open nodes along the walks of an answer. One at which some begin is closed,
// and their ends are opened; the others stay.
func Step(ctx context.Context, open []gramlog.Node, along *gramlog.Answer) ([]gramlog.Node, error) {
	left, reached := map[identity]bool{}, map[identity]bool{}
	for _, n := range open {
		left[identityOf(n)] = false
	}
	var ends []gramlog.Node
	err := eachWalk(ctx, along, func(w gramlog.Walk) {
		end := w.Start
		if len(w.Steps) > 0 {
			end = w.Steps[len(w.Steps)-1].To
		}
		if _, isOpen := left[identityOf(w.Start)]; isOpen {
			if left[identityOf(w.Start)] = true; !reached[identityOf(end)] {
				reached[identityOf(end)], ends = true, append(ends, end)
			}
		}
	})
	return with(slices.DeleteFunc(slices.Clone(open), func(n gramlog.Node) bool { return left[identityOf(n)] }), ends...), err
}

func scanAll[T any](ctx context.Context, db *gramlog.DB, p gramlog.Program, options gramlog.Options, places func(*T) []any) (all []T, err error) {
	p.Language = gramlog.Rules
	result, err := db.Run(ctx, p, options)
	if err != nil {
		return nil, err
	}
	for row, err := range result.Answers[0].Rows(ctx) {
		var item T
		if err == nil {
			err = row.Scan(places(&item)...)
		}
		if err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, nil
}

// OpenType opens the nodes of a type too, as a click on the schema does.
func OpenType(ctx context.Context, db *gramlog.DB, open []gramlog.Node, typeName string) ([]gramlog.Node, error) {
	nodes, err := scanAll(ctx, db, gramlog.Program{Query: rules.PredicateName(typeName) + "(Node)"}, gramlog.Options{}, func(n *gramlog.Node) []any { return []any{n} })
	return with(open, nodes...), err
}

// Links returns the edges of some types, derived ones too, that lead from or to some nodes.
func Links(ctx context.Context, db *gramlog.DB, of []gramlog.Node, edgeTypes ...string) ([]gramlog.Step, error) {
	if len(of) == 0 || len(edgeTypes) == 0 {
		return nil, nil
	}
	text := ""
	for _, n := range of {
		text += "open_(" + rules.ElementName(n.Type, n.Key) + ").\n"
	}
	for _, t := range edgeTypes {
		text += fmt.Sprintf("link_(N, /false, E, To) :- open_(N), %s(E, N, To).\nlink_(N, /true, E, To) :- open_(N), %[1]s(E, To, N).\n", rules.PredicateName(t, "edge"))
	}
	return scanAll(ctx, db, gramlog.Program{Text: text, Query: "link_"}, gramlog.Options{}, func(s *gramlog.Step) []any { return []any{&s.From, &s.Backward, &s.Edge, &s.To} })
}

// Restrict returns those of some links that a walk of a guided tour takes, in that direction.
func Restrict(ctx context.Context, links []gramlog.Step, tour *gramlog.Answer) ([]gramlog.Step, error) {
	type link struct{ from, edge, to identity }
	linkOf := func(s gramlog.Step) link {
		return link{identityOf(s.From), identity{s.Edge.Type, s.Edge.Key}, identityOf(s.To)}
	}
	taken := map[link]bool{}
	err := eachWalk(ctx, tour, func(w gramlog.Walk) {
		for _, s := range w.Steps {
			taken[linkOf(s)] = true
		}
	})
	return slices.DeleteFunc(slices.Clone(links), func(s gramlog.Step) bool {
		return !taken[linkOf(s)] && !taken[link{from: identityOf(s.From), to: identityOf(s.To)}]
	}), err
}
