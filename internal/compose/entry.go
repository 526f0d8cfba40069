package compose

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

// An entry is one query of a derived type.
type entry struct {
	load.Derivation
	graph  *rules.Graph
	number int // among several of its type, or 0

	query                      *translate.Translation
	answer                     ast.PredicateSym
	guards                     []translate.Guard
	columns                    []string
	types                      []rules.Column
	key, label, source, target int
}

func (e *entry) prefix() string {
	kind := "nodes"
	if e.Edge != nil {
		kind = "edges"
	}
	return fmt.Sprintf("%s_%s%s.", rules.PredicateName(e.Type), kind, strings.TrimPrefix(strconv.Itoa(e.number), "0"))
}

func (e *entry) renamed(p ast.PredicateSym) ast.PredicateSym {
	return ast.PredicateSym{Symbol: e.prefix() + p.Symbol, Arity: p.Arity}
}

func (e *entry) findAnswer() error {
	results, columns := e.query.Program.Results()
	if e.query.Answers != nil {
		results, columns = nil, nil
	}
	for _, a := range e.query.Answers {
		switch e.guards = append(e.guards, a.Guards...); {
		case a.Walks != nil:
			return a.Origin.Errorf("the query of a derived type gives a table, but this gives walks").Hintf("ask for their ends: `select A, B from …`, or `.print(Source, Sink)`")
		case a.Table != nil && a.Limit >= 0:
			return a.Origin.Errorf("the query of a derived type cannot have a limit")
		case a.Table != nil:
			results, columns = append(results, a.Table.Predicate), append(columns, a.Columns)
		}
	}
	if len(results) != 1 {
		return e.Query.Origin.Errorf("%s has %d answers, and a derived type needs one", e.Query.Text, len(results))
	}
	e.answer, e.columns = results[0], slices.Clone(columns[0])
	for c, name := range e.columns {
		// CITY.name is the attribute name, unless another column ends so too.
		if _, last, dotted := strings.Cut(name, "."); dotted && len(slices.DeleteFunc(slices.Clone(columns[0]), func(other string) bool { return !strings.HasSuffix("."+other, "."+last) })) == 1 {
			e.columns[c] = last
		}
	}
	for _, place := range []struct {
		column    *int
		name      load.Word
		otherwise int
	}{{&e.key, e.Key, map[bool]int{true: -1}[e.Edge != nil]}, {&e.label, e.Label, -1}, {&e.source, e.Source, 0}, {&e.target, e.Target, 1}} {
		c, err := findColumn(place.name, columns[0], place.otherwise)
		if err != nil {
			c, err = findColumn(place.name, e.columns, place.otherwise)
		}
		if *place.column = c; err != nil {
			return err
		}
	}
	if len(e.columns) == 0 || e.Edge != nil && len(e.columns) < 2 {
		return e.Query.Origin.Errorf("the answer of %s has too few columns: a node needs a key, and an edge two ends", e.Query.Text)
	}
	return nil
}

var (
	element, start, end = ast.Variable{Symbol: "Element"}, ast.Variable{Symbol: "Source"}, ast.Variable{Symbol: "Target"}
	anything            = ast.Variable{Symbol: "_"}
	missing, _          = ast.Name("/missing")
)

func (e *entry) cells() (cells []ast.BaseTerm) {
	for c := range e.columns {
		cells = append(cells, ast.Variable{Symbol: "C" + strconv.Itoa(c+1)})
	}
	return cells
}

// rows returns the atom of an element, its ends if it is an edge, and its cells.
func (e *entry) rows() ast.Atom {
	if e.Edge == nil {
		return ast.NewAtom(e.prefix()+"rows_", append([]ast.BaseTerm{element}, e.cells()...)...)
	}
	return ast.NewAtom(e.prefix()+"rows_", append([]ast.BaseTerm{element, start, end}, e.cells()...)...)
}

func nameOf(typeName string, key ...ast.BaseTerm) ast.ApplyFn {
	return ast.ApplyFn{Function: ast.FunctionSym{Symbol: "fn:name:of", Arity: len(key) + 1}, Args: append([]ast.BaseTerm{ast.String(typeName)}, key...)}
}

func (e *entry) add(p *rules.Program, comment string, head ast.Atom, body ...ast.Term) {
	p.AddUndirected(ast.NewClause(head, body), e.Query.Origin, comment)
}

// ends returns the ways in which a column names a node of a type: as the node
// itself, or by its key.
func (e *entry) ends(column int, typeName string, node ast.Variable) (ways [][]ast.Term) {
	cell, holds := e.cells()[column], e.types[column].Type
	isNode := ast.NewAtom(rules.PredicateName(typeName), node)
	if holds&rules.Name != 0 || holds == 0 {
		ways = append(ways, []ast.Term{ast.Eq{Left: node, Right: cell}, isNode})
	}
	if holds&^rules.Name != 0 || e.graph.IsDerived(typeName) {
		for _, store := range e.graph.Stores(typeName) {
			ways = append(ways, []ast.Term{ast.Eq{Left: node, Right: nameOf(store, cell)}, isNode})
		}
	}
	return ways
}

// addRows adds the rules that make elements of the answer's rows, and returns the
// guards, the first to test last.
func (e *entry) addRows(p *rules.Program, thorough bool) (guards []translate.Guard) {
	cells, rows := e.cells(), e.rows()
	answer := ast.Atom{Predicate: e.renamed(e.answer), Args: append(slices.Clip(cells), slices.Repeat([]ast.BaseTerm{anything}, e.answer.Arity-len(cells))...)}
	guard := func(word, message string, witness []ast.BaseTerm, body ...ast.Term) {
		head := ast.NewAtom(e.prefix()+word, witness...)
		e.add(p, "", head, body...)
		guards = append(guards, translate.Guard{Empty: &head.Predicate, Origin: e.Query.Origin, Message: message, Hint: "mend the query, or its entry in graph.yaml"})
	}
	key := cells
	if e.key >= 0 {
		key = cells[e.key : e.key+1]
		guard("no_key_", "these rows of "+e.Query.Text+" have no key", cells, answer, ast.Eq{Left: key[0], Right: missing})
	} else if e.number > 0 {
		key = append([]ast.BaseTerm{ast.Number(int64(e.number))}, cells...)
	}
	named, comment := ast.Eq{Left: element, Right: nameOf(e.Type, key...)}, "The "+e.Type+" elements, from "+e.Query.Text+"."
	if e.Edge == nil {
		e.add(p, comment, rows, answer, named)
	} else {
		for _, from := range e.ends(e.source, e.Edge.From, start) {
			for _, to := range e.ends(e.target, e.Edge.To, end) {
				e.add(p, comment, rows, slices.Concat([]ast.Term{answer, named}, from, to)...)
				comment = ""
			}
		}
		// This would evaluate the whole query, so where the ends are nodes already it is left to a check.
		if (e.types[e.source].Type|e.types[e.target].Type)&^rules.Name != 0 || thorough {
			guard("no_end_", fmt.Sprintf("these rows of %s do not lead from a %s node to a %s node", e.Query.Text, e.Edge.From, e.Edge.To), cells,
				answer, ast.NegAtom{Atom: ast.Atom{Predicate: rows.Predicate, Args: append([]ast.BaseTerm{anything, anything, anything}, cells...)}})
		}
	}
	repeated := func(word, message string, by ast.Variable, of ast.Atom) {
		n := ast.Variable{Symbol: "N"}
		counted := ast.NewAtom(e.prefix()+word+"count_", by, n)
		groups := ast.ApplyFn{Function: ast.FunctionSym{Symbol: "fn:group_by", Arity: 1}, Args: []ast.BaseTerm{by}}
		p.AddUndirected(ast.Clause{Head: counted, Premises: []ast.Term{of}, Transform: &ast.Transform{Statements: []ast.TransformStmt{
			{Fn: groups}, {Var: &n, Fn: ast.ApplyFn{Function: ast.FunctionSym{Symbol: "fn:count"}}}}}}, e.Query.Origin, "")
		guard(word, message, []ast.BaseTerm{by}, counted, ast.NewAtom(":gt", n, ast.Number(1)))
	}
	if e.key >= 0 && len(cells) > 1 {
		repeated("repeated_", "these "+e.Type+" keys are repeated", element, rows)
	}
	if e.Edge != nil && e.Edge.Functional {
		pairs := ast.NewAtom(e.prefix()+"pairs_", start, end)
		e.add(p, "", pairs, rows)
		repeated("targets_", e.Type+" is functional, but these nodes have several targets", start, pairs)
	}
	for _, g := range slices.Backward(e.guards) {
		guards = append(guards, g.Renamed(e.renamed))
	}
	return guards
}

// addRelation defines one of the type's relations, if the entry has a part in it.
func (e *entry) addRelation(p *rules.Program, name string) {
	switch own := rules.PredicateName(e.Type); {
	case name == own && e.Edge == nil:
		e.add(p, "", ast.NewAtom(name, element), e.rows())
	case name == own:
		e.add(p, "", ast.NewAtom(name, start, end), e.rows())
	case name == own+":edge" && e.Edge != nil:
		e.add(p, "", ast.NewAtom(name, element, start, end), e.rows())
	default:
		if c := slices.IndexFunc(e.columns, func(column string) bool { return rules.PredicateName(e.Type, column) == name }); c >= 0 {
			e.add(p, "", ast.NewAtom(name, element, e.cells()[c]), e.rows(), ast.Ineq{Left: e.cells()[c], Right: missing})
		}
	}
}
