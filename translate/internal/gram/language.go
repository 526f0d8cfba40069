package gram

import (
	"fmt"
	"slices"

	"github.com/gramlog/gramlog/translate/internal/path"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// A language is the sequences of types that a walk expression allows, as an
// automaton with a state for each element. State 0 is the start.
type language struct {
	b      *target.Builder
	symbol func(*path.Element) string
	moves  []map[string][]int
	final  []int
}

func newLanguage(b *target.Builder, walk []*path.Item, symbol func(*path.Element) string) *language {
	l := &language{b: b, symbol: symbol, moves: []map[string][]int{{}}}
	l.final = l.add(walk, []int{0})
	return l
}

// add reads a sequence from some states, and returns those where it can end.
func (l *language) add(items []*path.Item, at []int) []int {
	for _, item := range items {
		if l.b.Spend(len(at)); item.Choices != nil {
			state := l.newState()
			for _, from := range at {
				for _, e := range item.Choices {
					l.moves[from][l.symbol(e)] = append(l.moves[from][l.symbol(e)], state)
				}
			}
			at = []int{state}
			continue
		}
		for range item.Min {
			at = l.add(item.Body, at)
		}
		for round, next := item.Min, at; round < item.Max; round++ {
			next = l.add(item.Body, next)
			at = distinct(slices.Concat(at, next))
		}
		if item.Max < 0 {
			// What can leave a state of its own can leave all those where a round may begin.
			entry := l.newState()
			at = distinct(slices.Concat(at, slices.DeleteFunc(l.add(item.Body, []int{entry}), func(s int) bool { return s == entry })))
			for _, from := range at {
				for symbol, to := range l.moves[entry] {
					l.moves[from][symbol] = append(l.moves[from][symbol], to...)
				}
			}
		}
	}
	return at
}

func (l *language) newState() int {
	l.moves = append(l.moves, map[string][]int{})
	return len(l.moves) - 1
}

func distinct(states []int) []int { return slices.Compact(slices.Sorted(slices.Values(states))) }

// within reports whether every sequence of l is in other.
func (l *language) within(other *language) bool {
	seen := map[string]bool{}
	var holds func(state int, others []int) bool
	holds = func(state int, others []int) bool {
		key := fmt.Sprint(state, others)
		if l.b.Spend(1); seen[key] {
			return true
		}
		seen[key] = true
		if slices.Contains(l.final, state) && !slices.ContainsFunc(others, func(s int) bool { return slices.Contains(other.final, s) }) {
			return false
		}
		for symbol, targets := range l.moves[state] {
			var next []int
			for _, s := range others {
				next = append(next, other.moves[s][symbol]...)
			}
			if slices.ContainsFunc(targets, func(to int) bool { return !holds(to, distinct(next)) }) {
				return false
			}
		}
		return true
	}
	return holds(0, []int{0})
}

// covers reports whether every hyperwalk that satisfies inner satisfies e too. In
// a sum the names count, since they say what is shared.
func (e *expression) covers(b *target.Builder, inner *expression) bool {
	symbol := func(x *path.Element) string {
		if len(e.walks) > 1 && !x.Edge {
			return x.Name
		}
		return fmt.Sprint(x.Backward, x.Type)
	}
	return slices.EqualFunc(inner.walks, e.walks, func(small, large []*path.Item) bool {
		return sameShape(small, large, func(x, y *path.Element) bool { return symbol(x) == symbol(y) }) ||
			newLanguage(b, small, symbol).within(newLanguage(b, large, symbol))
	})
}
