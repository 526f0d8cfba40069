// Package sparql writes rules as SPARQL 1.1, and stored relations as the triples that it reads.
//
// An atom is replaced by the pattern of its predicate: triples for a stored one, and for a
// derived one the UNION of its rules' bodies, with variables of their own (pattern.go). Rows may
// repeat until the last SELECT DISTINCT, or until a reducer, which is a subquery that groups
// distinct bindings. SPARQL's only recursion is the property path. A stratum is one if each of
// its recursive rules moves one column along stored relations and passes the others on: then it
// is an automaton, and its path is that automaton's regular expression (paths.go).
package sparql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// A writer writes one query. After its first refusal it goes on with what it has.
type writer struct {
	*static.Program
	stored  map[string]Relation // by the key of an input
	stratum map[*rules.Predicate]*rules.Stratum
	taken   map[string]int
	atoms   int
	err     error
}

// mostAtoms bounds a query, in which each use of a predicate repeats its rules.
const mostAtoms = 20_000

// Queries returns a query for each answer. Their guards are not tested: SPARQL cannot fail.
func Queries(p *static.Program, stored map[string]Relation, answers []static.Answer) (string, error) {
	var all []string
	for _, a := range answers {
		w := &writer{Program: p, stored: stored, stratum: map[*rules.Predicate]*rules.Stratum{}, taken: map[string]int{}}
		for _, s := range p.Strata {
			for _, member := range s.Predicates {
				w.stratum[member] = s
			}
		}
		if a.Goal == nil {
			return "", static.Refusal(a.Origin, "this answer is whole walks, and SPARQL gives only their ends").Hintf("select nodes or attributes")
		}
		if all = append(all, w.query(a)); w.err != nil {
			return "", w.err
		}
	}
	return strings.Join(all, "\n"), nil
}

func (w *writer) refuse(at source.Span, format string, args ...any) {
	if w.err == nil {
		w.err = static.Refusal(at, "SPARQL cannot say this: "+format, args...).Hintf("`--to sql` and `gramlog run` can do more")
	}
}

// variable returns a new one, named after a word.
func (w *writer) variable(word string) string {
	word = strings.Trim(strings.TrimPrefix(rules.PredicateName("t", word), "t:"), "_0123456789")
	if word == "" {
		word = "v"
	}
	if w.taken[word]++; w.taken[word] > 1 {
		word += strconv.Itoa(w.taken[word])
	}
	return "?" + word
}

func (w *writer) query(a static.Answer) string {
	var text string
	for _, line := range a.Lines() {
		// An escape would be read even here.
		text += "# " + strings.ReplaceAll(source.Printable(line), `\`, "∖") + "\n"
	}
	text += "PREFIX r: <" + relations + ">\nPREFIX xsd: <" + xsd + ">\n"
	var columns, order []string
	for c := range a.Goal.Arity {
		columns = append(columns, w.variable(append(slices.Clip(a.Columns), "")[min(c, len(a.Columns))]))
	}
	body, shown := w.pattern(a.Goal, columns), columns[:len(a.Columns)]
	for _, key := range a.Order {
		v, sort := columns[key.Column], w.Sorts[a.Goal][key.Column]
		if sort.Kinds&static.Name != 0 {
			w.refuse(a.Origin, "it would put names in another order")
		} else if sort.Kinds&static.Missing != 0 {
			order = append(order, "sameTerm("+v+", "+missing+")")
		}
		order = append(order, fmt.Sprintf(map[bool]string{true: "DESC(%s)", false: "%s"}[key.Descending], v))
	}
	switch {
	case len(shown) == 0:
		return text + "ASK " + body.block() + "\n"
	case a.Bag && len(shown) < len(columns):
		text += "SELECT " + strings.Join(shown, " ") + " WHERE " + distinct(columns, body).block()
	default:
		text += "SELECT DISTINCT " + strings.Join(shown, " ") + " WHERE " + body.block()
	}
	if order != nil || a.Limit >= 0 {
		text += "\nORDER BY " + strings.Join(append(order, columns...), " ")
	}
	if a.Limit >= 0 {
		text += "\nLIMIT " + strconv.Itoa(a.Limit)
	}
	return text + "\n"
}

// A pattern is the lines of a group.
type pattern []string

var impossible = pattern{"FILTER(false)"}

func (p pattern) block() string {
	if len(p) == 1 && !strings.Contains(p[0], "\n") {
		return "{ " + p[0] + " }"
	}
	return "{\n  " + strings.ReplaceAll(strings.Join(p, "\n"), "\n", "\n  ") + "\n}"
}

func (p pattern) isTriples() bool {
	return !slices.ContainsFunc(p, func(line string) bool { return !strings.HasSuffix(line, " .") })
}

// closed returns a pattern that means the same beside any other.
func (p pattern) closed() pattern {
	if p.isTriples() || len(p) == 1 && p[0][0] == '{' {
		return p
	}
	return pattern{p.block()}
}

func union(alternatives []pattern) pattern {
	switch len(alternatives) {
	case 0:
		return impossible.closed()
	case 1:
		return alternatives[0].closed()
	}
	var blocks []string
	for _, p := range alternatives {
		blocks = append(blocks, p.block())
	}
	return pattern{strings.Join(blocks, " UNION ")}
}

func distinct(variables []string, of pattern) pattern {
	return pattern{"SELECT DISTINCT " + strings.Join(variables, " ") + " WHERE " + of.block()}.closed()
}
