package rules

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/source"
)

// A typer infers what each column can hold, in order to refuse joins and
// comparisons that can never hold because a data file's column has another type
// than its user thinks. Among values written in the program, any mixture goes.
type typer struct {
	columns map[*Predicate][]Column // Where is empty unless the values come from data
	notes   []string
}

func checkTypes(s *Schedule, schema Schema) (notes []string, err error) {
	t := &typer{columns: map[*Predicate][]Column{}}
	// The widest inputs go first, so that one pass over a file serves the others too.
	for _, p := range slices.SortedStableFunc(s.Predicates(), func(a, b *Predicate) int { return b.Arity - a.Arity }) {
		if p.Input != nil {
			if _, err := schema.Columns(p.Input); err != nil {
				return nil, err
			}
		}
	}
	for _, stratum := range s.Strata {
		for _, p := range stratum.Predicates {
			if t.columns[p] = make([]Column, p.Arity); p.Input != nil {
				if t.columns[p], err = schema.Columns(p.Input); err != nil {
					return nil, err
				}
			}
			for _, row := range p.Facts {
				for c, value := range row {
					t.columns[p][c].Type |= TypeOf(value)
				}
			}
		}
		for t.infer(stratum) && stratum.Recursive {
		}
	}
	for i, g := range s.Goals {
		s.Goals[i].Types = t.columns[g.Pred]
	}
	for p := range s.Predicates() {
		for _, c := range p.Clauses {
			if err := t.check(c); err != nil && !c.generated {
				return nil, err
			}
		}
	}
	return t.notes, nil
}

func (t *typer) infer(s *Stratum) (changed bool) {
	for _, p := range s.Predicates {
		for _, c := range p.Clauses {
			vars := t.variables(c)
			for i, term := range c.Head {
				column, found := &t.columns[p][i], columnOf(term, vars)
				if p.Merge != nil && p.Merge.By != nil && i == p.Merge.Column {
					found.Type = anyType
				}
				changed = changed || found.Type&^column.Type != 0
				column.Type, column.Where = column.Type|found.Type, cmp.Or(column.Where, found.Where)
			}
		}
	}
	return changed
}

// variables gives each variable the union of the types of its places. That is
// wider than what a join leaves, but keeps one fault from hiding the next.
func (t *typer) variables(c *Clause) map[string]Column {
	vars := map[string]Column{}
	add := func(term Term, column Column) {
		vars[term.Var] = Column{Type: vars[term.Var].Type | column.Type, Where: cmp.Or(vars[term.Var].Where, column.Where)}
	}
	for _, l := range slices.Concat(c.Body, c.Reducers) {
		if l.Op == Apply {
			add(l.Args[0], Column{Type: resultType(l.Name)})
		} else if l.Generates() {
			for i, term := range l.Args {
				add(term, t.columns[l.Pred][i])
			}
		}
	}
	// What is only equated with a term, or is the least of its values, has that term's type.
	for _, l := range slices.Concat(c.Body, c.Reducers) {
		for side := 0; l.Op == Equal && !l.Negated && side < 2; side++ {
			if _, known := vars[l.Args[side].Var]; !known && l.Args[side].Var != "" {
				add(l.Args[side], columnOf(l.Args[1-side], vars))
			}
		}
	}
	for _, l := range c.Reducers {
		if l.Name == "fn:min" || l.Name == "fn:max" || l.Name == "fn:pick_any" {
			vars[l.Args[0].Var] = columnOf(l.Args[1], vars)
		}
	}
	return vars
}

func columnOf(term Term, vars map[string]Column) Column {
	if term.Var == "" {
		return Column{Type: TypeOf(term.Value)}
	}
	if column, ok := vars[term.Var]; ok {
		return column
	}
	return Column{Type: anyType}
}

func (t *typer) check(c *Clause) error {
	first := map[string]Column{}
	for _, l := range c.Body {
		if l.Op == Apply && l.Args[0].Var != "" {
			first[l.Args[0].Var] = Column{Type: resultType(l.Name)}
		}
	}
	for _, negated := range []bool{false, true} {
		for _, l := range c.Body {
			for i, term := range l.Args {
				if !l.IsLookup() || l.Negated != negated || term == anyValue {
					continue
				}
				here := t.columns[l.Pred][i]
				if err := t.meet(c, term, columnOf(term, first), term, here, true); err != nil {
					return err
				}
				if _, seen := first[term.Var]; !seen && !negated {
					first[term.Var] = here
				}
			}
		}
	}
	for _, l := range c.Body {
		if _, compares := comparisons[l.Name]; compares || l.Op == Equal {
			a, b := l.Args[0], l.Args[1]
			if err := t.meet(c, a, columnOf(a, first), b, columnOf(b, first), !compares); err != nil {
				return err
			}
		}
	}
	return nil
}

// meet checks two places that are compared; if exact, for being the same value.
func (t *typer) meet(c *Clause, termA Term, a Column, termB Term, b Column, exact bool) error {
	if a.Where == "" && b.Where == "" || a.Type&b.Type != 0 || a.Type == 0 || b.Type == 0 {
		return nil
	}
	both := describe(termA, a) + " meets " + describe(termB, b)
	if a.Type.Comparable(b.Type) {
		if exact && !c.generated {
			t.notes = append(t.notes, fmt.Sprintf("%s: %s; an integer never equals a float, so 1 is not 1.0", c.Origin, both))
		}
		return nil
	}
	at := c.Origin
	if body := bodyOf(at); find(body, termA.String()) != body {
		at = find(body, termA.String())
	}
	err := at.Errorf("%s; they can never match", both)
	if (a.Type|b.Type)&Name != 0 {
		return err.Hintf("nodes and edges are names such as /CITY/Paris, and their attributes are relations such as city:name(N, V)")
	}
	return err.Hintf("mend the value, or fix a column's type with `Decl … bound [/string, …]` or with `types:` in graph.yaml")
}

func describe(term Term, c Column) string {
	switch {
	case c.Where != "":
		return fmt.Sprintf("%s (%s)", c.Where, c.Type)
	case strings.HasPrefix(term.Var, "_"):
		return fmt.Sprintf("a computed value (%s)", c.Type)
	}
	return fmt.Sprintf("%s (%s)", source.Clip(term.String(), 60), c.Type)
}

// TypeOf returns the type of a constant. /missing has none.
func TypeOf(c ast.Constant) Type {
	switch {
	case c.Type == ast.NumberType:
		return Int
	case c.Type == ast.Float64Type:
		return Float
	case c.Type == ast.StringType:
		return Text
	case c.Type != ast.NameType:
		return Structured
	case c.Symbol == "/missing":
		return 0
	case c.Symbol == "/true" || c.Symbol == "/false":
		return Bool
	}
	return Name
}

func resultType(function string) Type {
	switch function {
	case "fn:plus", "fn:minus", "fn:mult", "fn:div", "fn:sum", "fn:count", "fn:count_distinct", "fn:list:len":
		return Int
	case "fn:list", "fn:list:cons", "fn:list:append", "fn:pair", "fn:map", "fn:struct", "fn:collect", "fn:collect_distinct":
		return Structured
	case "fn:sqrt", "fn:avg":
		return Float
	case "fn:name:of":
		return Name
	case "fn:list:contains":
		return Bool
	}
	switch _, builtIn := functions[function]; {
	case !builtIn:
	case strings.HasPrefix(function, "fn:float:"):
		return Float
	case strings.Contains(function, "string"):
		return Text
	}
	return anyType
}
