package goal

import (
	"slices"
	"strings"

	"github.com/google/mangle/ast"

	. "github.com/gramlog/gramlog/translate/internal/target"
)

// retrieval reads an expression and what is to be printed of it.
func (t *translator) retrieval() {
	first := t.Peek(0)
	s := t.chain()
	in := t.newScope(s)
	var terms []term
	switch {
	case t.Accept(".", "print"):
		for t.expect("("); !t.Accept(")"); {
			if terms != nil {
				t.expect(",")
			}
			x, _ := t.term(in, nil)
			terms = append(terms, x)
		}
	case t.Peek(0).Is(".") && t.Peek(2).Is("(") && !t.Peek(1).Is("Length") && t.b.IsMisspelt(t.Peek(1), append(methods, "print")):
		name := t.Peek(1)
		t.b.Fail(name.Span.Errorf("unknown member `%s` of a set of %s", name.Text, s.kind).Suggest(name.Text, append(methods, "print")))
	case t.Accept("."):
		// Any other member is printed for each object.
		x, _ := t.term(in, nil)
		terms = append(terms, x)
	}
	t.b.Origin = t.Since(first)
	answer := &Answer{Columns: []string{strings.TrimSuffix(string(s.kind), "s")}, Limit: t.b.Limited(-1), Origin: t.b.Origin}
	switch {
	case terms != nil:
		t.table(answer, s, terms)
	case s.kind == paths:
		answer.Walks = t.automaton(s, reading{}).Outputs().Walks()
		answer.Walks.Restriction = Trail
	default:
		head := ast.NewAtom(t.b.Fresh("answer"), object)
		t.b.Comment("The answer.")
		t.b.Rule(head, has(s, object))
		answer.Table = &Table{Predicate: head.Predicate, Cells: []Cell{cellOf(s)}}
	}
	t.b.Finish(answer)
}

func cellOf(s *set) Cell {
	if s == nil {
		return Plain
	}
	return map[kind]Cell{nodes: Plain, paths: Walk, graphs: Graph}[s.kind]
}

// table prints a row for each object, even where two rows are alike.
func (t *translator) table(answer *Answer, s *set, terms []term) {
	names, body := NamesIn(object), Body(has(s, object))
	var cells []ast.BaseTerm
	answer.Columns, answer.Table = nil, &Table{Bag: true}
	for _, x := range terms {
		cell := names.Fresh(x.span.Text())
		cells, body = append(cells, cell), append(body, ast.NewAtom(t.firstValue(s, x), object, cell))
		answer.Columns, answer.Table.Cells = append(answer.Columns, x.span.Summary()), append(answer.Table.Cells, cellOf(x.of))
	}
	distinct, each := ast.NewAtom(t.b.Fresh("answer"), cells...), ast.NewAtom(t.b.Fresh("answer_of_each"), append(slices.Clip(cells), object)...)
	t.b.Comment("A row for each object, and the distinct rows.")
	t.b.Rule(each, body...)
	t.b.Rule(distinct, each)
	t.b.Keep(distinct.Predicate.Symbol)
	answer.Table.Predicate = each.Predicate
}

// firstValue returns a predicate that gives each object the first value of a term
// along it, or /missing.
func (t *translator) firstValue(s *set, x term) string {
	body, comment := append(Body(has(s, object)), x.body()...), x.span.Summary()+" of each object."
	found := ""
	if x.several {
		found = t.b.Fresh("earliest")
		t.b.Comment("The first value along each object of %s.", x.span.Summary())
		t.b.Reduce(ast.NewAtom(found, object, Fn("fn:list:get", key, ast.Number(1))), body, Terms(object),
			Let{Result: key, Call: Fn("fn:min", Fn("fn:list", x.position, x.value))})
	} else {
		found = t.b.Helper("value", comment, Terms(object, x.value), body)
	}
	return t.b.Helper("cell", "The same, or /missing.", Terms(object, value),
		Body(ast.NewAtom(found, object, value)), Body(has(s, object), Not(ast.NewAtom(found, object, Any)), Eq(value, Missing)))
}
