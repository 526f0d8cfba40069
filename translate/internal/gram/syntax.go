package gram

import (
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/translate/internal/path"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// A query is a select. With neither a projection nor items it is select *.
type query struct {
	number     int // from 1, in the order of the text
	projection *expression
	items      []term
	from       *operand
	where      *condition
	keep       mode
	order      []sortKey
	limit      int // -1 for none
	span       source.Span
}

// An expression is a hyperwalk expression, with its sums distributed.
type expression struct {
	walks [][]*path.Item
	span  source.Span
}

// An operand is what a query selects from: an expression, a query, or an operator
// with its arguments. A rename has an expression too.
type operand struct {
	expression *expression
	query      *query
	operator   string
	arguments  []*operand
	span       source.Span
}

type mode struct {
	choice      choice
	cost        term
	restriction target.Restriction
	span        source.Span
}

type choice int

const (
	everyWalk choice = iota
	anyShortest
	allShortest
	anyCheapest
)

type sortKey struct {
	term
	descending bool
}

// A term is a constant, NAME, NAME.attribute, length(), or a function of NAME.attribute.
type term struct {
	literal   *target.Literal
	function  string
	name      source.Token
	attribute source.Token
	span      source.Span
}

func (t term) hasName() bool      { return t.name.IsName() }
func (t term) hasAttribute() bool { return t.attribute.IsName() }

// A condition is a connective or quantifier with its parts, a relation between
// terms, or the call of a function.
type condition struct {
	operator string
	parts    []*condition
	terms    []term
	function source.Token
	span     source.Span
}
