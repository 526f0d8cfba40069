// Package static prepares rules for engines that have typed columns and no calls.
//
// Each call of a deferred predicate becomes a join with an ordinary one, which is derived for
// the arguments that reach the call (calls.go). Then every column gets its [Sort], the kinds
// of values that it can hold: the least solution of the rules over those sets, where a
// variable has what all its atoms allow.
package static

import (
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// Kinds are a set of kinds of values.
type Kinds uint8

// The kinds of values.
const (
	Int Kinds = 1 << iota
	Float
	Text
	Name // any but /missing
	Missing
	Pair
	List
	Other // bytes, maps and structs

	Number    = Int | Float
	Composite = Pair | List
)

// A Sort has the kinds of some values, and those of their parts at any depth.
type Sort struct{ Kinds, Inner Kinds }

// Or returns the sort of the values of both.
func (s Sort) Or(other Sort) Sort { return Sort{s.Kinds | other.Kinds, s.Inner | other.Inner} }

// Part returns the sort of the parts of a list or pair.
func (s Sort) Part() Sort { return Sort{s.Inner, s.Inner}.only(s.Inner) }

func (s Sort) only(kinds Kinds) Sort {
	if s.Kinds &= kinds; s.Kinds&Composite == 0 {
		s.Inner = 0
	}
	return s
}

func holding(kind Kinds, parts ...Sort) Sort {
	whole := Sort{Kinds: kind}
	for _, part := range parts {
		whole.Inner |= part.Kinds | part.Inner
	}
	return whole
}

// A Program is a schedule without deferred predicates, and the sorts of its columns.
type Program struct {
	*rules.Schedule
	Sorts map[*rules.Predicate][]Sort
}

// New prepares a schedule. The columns of each input are given under its key.
func New(s *rules.Schedule, inputs map[string][]rules.Column) (*Program, error) {
	s, err := withoutCalls(s)
	if err != nil {
		return nil, err
	}
	p := &Program{s, map[*rules.Predicate][]Sort{}}
	for _, stratum := range s.Strata {
		for _, pred := range stratum.Predicates {
			p.Sorts[pred] = storedSorts(pred, inputs)
		}
		for p.infer(stratum.Predicates) && stratum.Recursive {
		}
	}
	return p, nil
}

func storedSorts(p *rules.Predicate, inputs map[string][]rules.Column) []Sort {
	sorts := make([]Sort, p.Arity)
	for c := range sorts {
		if p.Input != nil {
			column := inputs[p.Input.Key()][c]
			// Where an attribute has no value, its relation has no row.
			column.Partial = column.Partial && !strings.Contains(p.Input.Name, ":")
			sorts[c] = OfColumn(column)
		}
		for _, row := range p.Facts {
			sorts[c] = sorts[c].Or(Of(row[c]))
		}
	}
	return sorts
}

// OfColumn returns the sort of a stored column.
func OfColumn(c rules.Column) (s Sort) {
	for t, kind := range map[rules.Type]Kinds{rules.Int: Int, rules.Float: Float, rules.Text: Text, rules.Bool: Name, rules.Name: Name} {
		if c.Type&t != 0 {
			s.Kinds |= kind
		}
	}
	if c.Partial {
		s.Kinds |= Missing
	}
	return s
}

// Of returns the sort of a constant.
func Of(c ast.Constant) Sort {
	switch c.Type {
	case ast.NumberType:
		return Sort{Kinds: Int}
	case ast.Float64Type:
		return Sort{Kinds: Float}
	case ast.StringType:
		return Sort{Kinds: Text}
	case ast.NameType:
		if c.Symbol == "/missing" {
			return Sort{Kinds: Missing}
		}
		return Sort{Kinds: Name}
	case ast.PairShape, ast.ListShape:
		whole := Sort{Kinds: map[bool]Kinds{true: Pair, false: List}[c.Type == ast.PairShape]}
		for _, part := range Parts(c) {
			whole = whole.Or(holding(0, Of(part)))
		}
		return whole
	}
	return Sort{Kinds: Other}
}

// Parts returns the elements of a list, or the two of a pair.
func Parts(c ast.Constant) []ast.Constant {
	if first, second, err := c.PairValue(); err == nil {
		return []ast.Constant{first, second}
	}
	if elements, err := c.ListSeq(); err == nil {
		return slices.Collect(elements)
	}
	return nil
}

func (p *Program) infer(predicates []*rules.Predicate) (changed bool) {
	for _, pred := range predicates {
		for _, c := range pred.Clauses {
			vars, canHold := p.Variables(c)
			if !canHold && !HasRowForNone(c) {
				continue
			}
			for i, t := range c.Head {
				wider := p.Sorts[pred][i].Or(vars.Of(t))
				changed, p.Sorts[pred][i] = changed || wider != p.Sorts[pred][i], wider
			}
		}
	}
	return changed
}

// HasRowForNone reports whether a rule gives a row of zeros when its body never holds.
func HasRowForNone(c *rules.Clause) bool {
	return len(c.Reducers) > 0 && len(c.Keys) == 0 && !slices.ContainsFunc(c.Reducers, func(l rules.Literal) bool {
		return !slices.Contains([]string{"fn:count", "fn:count_distinct", "fn:sum", "fn:float:sum"}, l.Name)
	})
}

// ColumnNames names a predicate's columns after the variables in its first rule.
func ColumnNames(p *rules.Predicate) []string {
	names := make([]string, p.Arity)
	for c := range names {
		for _, rule := range slices.Backward(p.Clauses) {
			if v := rule.Head[c].Var; v != "" && v[0] != '_' {
				names[c] = v
			}
		}
	}
	return names
}

// Refusal returns the error for a rule that an engine cannot run.
func Refusal(at source.Span, format string, args ...any) *source.Error {
	return at.Errorf(format, args...).WithKind(source.Unsupported)
}
