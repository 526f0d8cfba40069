package path

import (
	"fmt"
	"slices"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// Listed adds an output for each part of a window, or with nil for each walk: the
// list of its nodes and edges. It returns their keys too. A guard makes sure first
// that there are finitely many, for the given reason.
func (a *Automaton) Listed(w Window, site int, why string) (*Automaton, []string) {
	if length := (&Measure{Function: "length", Window: w}); !a.Has(length.Key()) {
		a = a.guardFinite(length, site, why)
	}
	a = a.Trim()
	tracks := make([]int, a.accept.track)
	for i := range tracks {
		tracks[i] = i
	}
	if w != nil {
		tracks = tracks[:len(w)]
		for i, part := range w {
			tracks[i] = part.Track
		}
	}
	var keys []string
	for i, track := range tracks {
		keys = append(keys, fmt.Sprint("walk ", i))
		a = a.with(meter{register: register{key: keys[i], name: "walk"}, initial: Fn("fn:list"),
			update: func(m *Move, old ast.BaseTerm, names Names) []Value {
				if m.from.track != track || w != nil && !w.has(m.node) {
					return nil
				}
				longer := Fn("fn:list:append", old, X)
				if !m.ends() && (w == nil || w.has(m.edge)) {
					longer = Fn("fn:list:append", longer, m.edgeSymbol())
				}
				return []Value{computed(names, "walk", longer)}
			}})
	}
	return a, keys
}

// MeasureListed adds the length of what [Automaton.Listed] lists, which needs no guard.
func (a *Automaton) MeasureListed(length *Measure) *Automaton {
	if a.Has(length.Key()) {
		return a
	}
	return a.with(length.meter())
}

// Nodes returns the walks of length 0 at the nodes in a predicate.
func Nodes(b *Builder, predicate string) *Automaton {
	start, accept := startAndEnd(1)
	return (&Automaton{b: b, finite: true}).rebuilt(start, accept, []*Move{{from: start, to: accept, body: Body(ast.NewAtom(predicate, X))}})
}

// Edges returns the walks of one edge that satisfy a body about X, E and Y.
func Edges(b *Builder, arc Arc, body ...ast.Term) *Automaton {
	start, accept := startAndEnd(1)
	after := &State{label: "after an edge of `" + b.Origin.Summary() + "`"}
	return (&Automaton{b: b, finite: true}).rebuilt(start, accept, []*Move{{from: start, to: after, arc: arc, body: body}, {from: after, to: accept}})
}

// Arcs returns the ways in which the automaton takes edges.
func (a *Automaton) Arcs() (arcs []Arc) {
	for _, m := range a.moves {
		if !m.ends() && !slices.Contains(arcs, m.arc) {
			arcs = append(arcs, m.arc)
		}
	}
	return arcs
}

// Spell is the inverse of Listed: it returns the automaton of the hyperwalks in a
// predicate that has one column for each walk. They use only the given arcs.
func Spell(b *Builder, listed ast.PredicateSym, arcs []Arc) *Automaton {
	start, accept := startAndEnd(listed.Arity)
	registers := slices.Repeat([]register{{name: "rest"}}, listed.Arity)
	var moves []*Move
	before := start
	for track := range listed.Arity {
		within := &State{track: track, registers: registers[track:], label: "in a listed walk"}
		after := &State{between: true, track: track + 1, registers: registers[track+1:], label: "between listed walks"}
		if track == listed.Arity-1 {
			after = accept
		}
		for _, from := range []*State{before, within} {
			names := NamesIn(X, E, Y)
			lists, tail, rest, symbol := within.variables(names), names.Fresh("tail"), names.Fresh("rest"), names.Fresh("back")
			m := &Move{from: from, to: after, in: lists, out: lists[1:], body: Body(ast.NewAtom(":match_cons", lists[0], X, tail)), computes: true}
			if from == start {
				m.in, m.body = nil, append(Body(ast.NewAtom(listed.Symbol, lists...)), m.body...)
			}
			moves = append(moves, m.and(ast.NewAtom(":match_nil", tail)))
			for _, arc := range arcs {
				step := m.and(ast.NewAtom(":match_cons", tail, E, rest))
				if arc.Backward {
					step = m.and(ast.NewAtom(":match_cons", tail, symbol, rest), ast.NewAtom(":match_cons", symbol, E, Any))
				}
				step.to, step.arc, step.out = within, arc, append(Terms(rest), lists[1:]...)
				moves = append(moves, step)
			}
		}
		before = after
	}
	return (&Automaton{b: b, finite: true}).rebuilt(start, accept, moves)
}

// Glue returns the listed hyperwalks made of one from left and one from right:
// for each pair, that walk of the first continued by that of the second.
func Glue(b *Builder, left, right ast.PredicateSym, pairs [][2]int) ast.PredicateSym {
	names := Names{}
	fresh := func(n int, word string) (vars []ast.BaseTerm) {
		for range n {
			vars = append(vars, names.Fresh(word))
		}
		return vars
	}
	firsts, seconds, nodes, joined := fresh(left.Arity, "left"), fresh(right.Arity, "right"), fresh(len(pairs), "at"), fresh(len(pairs), "walk")
	ends, begins := Body(ast.NewAtom(left.Symbol, firsts...)), Body(ast.NewAtom(right.Symbol, seconds...))
	for i, pair := range pairs {
		last := Fn("fn:minus", Fn("fn:list:len", firsts[pair[0]]), ast.Number(1))
		ends = append(ends, Eq(nodes[i], Fn("fn:list:get", firsts[pair[0]], last)))
		begins = append(begins, ast.NewAtom(":match_cons", seconds[pair[1]], nodes[i], Any))
	}
	ending, beginning := slices.Concat(nodes, firsts), slices.Concat(nodes, seconds)
	meeting := Body(
		ast.NewAtom(b.Helper("ending", "Where the walks of the first operand end.", ending, ends), ending...),
		ast.NewAtom(b.Helper("beginning", "Where those of the second begin.", beginning, begins), beginning...))

	moving, result := b.Fresh("moving"), ast.NewAtom(b.Fresh("concatenated"), joined...)
	v := fresh(7, "V")
	first, second, done, todo, head, tail := v[0], v[1], v[2], v[3], v[4], v[5]
	b.Comment("The second walk of each pair, moved to the end of the first one element at a time.")
	for _, pair := range pairs {
		b.Rule(ast.NewAtom(moving, firsts[pair[0]], seconds[pair[1]], firsts[pair[0]], tail),
			append(slices.Clip(meeting), ast.NewAtom(":match_cons", seconds[pair[1]], Any, tail))...)
	}
	b.Rule(ast.NewAtom(moving, first, second, Fn("fn:list:append", done, head), tail),
		ast.NewAtom(moving, first, second, done, todo), ast.NewAtom(":match_cons", todo, head, tail))
	for i, pair := range pairs {
		meeting = append(meeting, ast.NewAtom(moving, firsts[pair[0]], seconds[pair[1]], joined[i], ast.ListNil))
	}
	b.Rule(result, meeting...)
	return result.Predicate
}

// First returns the first n rows of a table, without the columns from width on,
// which only serve to sort it.
func First(b *Builder, table Table, width, n int) ast.PredicateSym {
	names := Names{}
	var columns, sortable []ast.BaseTerm
	for range table.Predicate.Arity {
		columns = append(columns, names.Fresh("C"))
	}
	body, kept := Body(ast.NewAtom(table.Predicate.Symbol, columns...)), columns[:width]
	for _, key := range table.Order {
		value := columns[key.Column]
		if key.Descending {
			rank := names.Fresh("rank")
			body, value = append(body, ast.NewAtom(descending(b, body[0], value), value, rank)), rank
		}
		sortable = append(sortable, value)
	}
	place, list, count, rest := names.Fresh("place"), names.Fresh("list"), names.Fresh("N"), names.Fresh("rest")
	placed, sorted, taken, result := b.Fresh("placed"), b.Fresh("sorted"), b.Fresh("taken"), ast.NewAtom(b.Fresh("first"), kept...)
	b.Comment("The rows in order, and the first %d of them.", n)
	b.Reduce(ast.NewAtom(placed, append(Terms(place), kept...)...), body, kept,
		Let{Result: place, Call: Fn("fn:min", Fn("fn:list", append(sortable, kept...)...))})
	b.Reduce(ast.NewAtom(sorted, list), Body(ast.NewAtom(placed, append(Terms(place), kept...)...)), nil, Let{Result: list, Call: Fn("fn:collect", place)})
	b.Rule(ast.NewAtom(taken, ast.Number(0), list), ast.NewAtom(sorted, list))
	next := Body(ast.NewAtom(taken, count, list), ast.NewAtom(":lt", count, ast.Number(int64(n))), ast.NewAtom(":match_cons", list, place, rest))
	b.Rule(ast.NewAtom(taken, Fn("fn:plus", count, ast.Number(1)), rest), next...)
	b.Rule(result, append(next, ast.NewAtom(placed, append(Terms(place), kept...)...))...)
	return result.Predicate
}

// descending returns a predicate that gives the values of a column numbers in the
// opposite order. A missing value stays, and so stays last.
func descending(b *Builder, rows ast.Term, column ast.BaseTerm) string {
	values, counted, rank := b.Fresh("values"), b.Fresh("counted"), b.Fresh("rank")
	list, n, head, tail := Var("List"), Var("N"), Var("Head"), Var("Tail")
	b.Comment("Numbers for the values to sort by, in descending order.")
	b.Reduce(ast.NewAtom(values, list), Body(rows), nil, Let{Result: list, Call: Fn("fn:collect_distinct", column)})
	b.Rule(ast.NewAtom(counted, ast.Number(0), list), ast.NewAtom(values, list))
	next := Body(ast.NewAtom(counted, n, list), ast.NewAtom(":match_cons", list, head, tail))
	b.Rule(ast.NewAtom(counted, Fn("fn:minus", n, ast.Number(1)), tail), next...)
	b.Rule(ast.NewAtom(rank, head, n), next...)
	b.Rule(ast.NewAtom(rank, Missing, Missing))
	return rank
}
