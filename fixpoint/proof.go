package fixpoint

import (
	"context"
	"slices"
	"strconv"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// A Proof is a fact, and the rule and the premises that give it.
type Proof struct {
	Pred *rules.Predicate
	Row  []index.Value // 0 where a negated atom takes any value
	// Negated tells that the fact is a premise by its absence.
	Negated bool
	// Rule is nil for a stored or written fact.
	Rule *rules.Clause
	// Premises is empty where Rule has reducers, and for merged and deferred predicates.
	Premises []*Proof
}

// Prove returns a shallowest proof of the first row of a schedule's first goal, or nil if
// that has no rows. Equal facts share their proof.
//
// Each rule gets a twin that derives the same facts with the least height of their proofs.
// A fact's proof is then any instance of a rule whose premises are all lower.
func Prove(ctx context.Context, s *rules.Schedule, data index.Snapshot, dict *index.Dict, options Options) (*Proof, error) {
	p := &prover{twins: map[*rules.Predicate]*rules.Predicate{}, known: map[*rules.Predicate]map[string]*Proof{}, plans: map[*rules.Clause]*plan{}}
	for pred := range s.Predicates() {
		if pred.Clauses != nil && pred.Merge == nil && pred.Given == nil && !slices.ContainsFunc(pred.Clauses, func(c *rules.Clause) bool { return c.Reducers != nil }) {
			p.twins[pred] = &rules.Predicate{Name: pred.Name, Arity: pred.Arity + 1, Merge: &rules.Merge{Column: pred.Arity}}
		}
	}
	all := &rules.Schedule{}
	for pred := range s.Predicates() {
		if twin := p.twins[pred]; twin != nil {
			for _, c := range pred.Clauses {
				twin.Clauses = append(twin.Clauses, p.measuring(c)...)
			}
			all.Goals = append(all.Goals, rules.Goal{Pred: twin})
		} else if pred.Given == nil {
			all.Goals = append(all.Goals, rules.Goal{Pred: pred})
		}
	}
	p.Evaluation = New(all.Needed(), data, dict, options)
	for pred := range p.stratum {
		p.readers[pred]++
	}
	for i := range all.Goals {
		if _, err := p.Goal(ctx, i); err != nil {
			return nil, err
		}
	}
	goal := s.Goals[0].Pred
	for row := range p.relations[p.twin(goal)].Sorted(ctx, dict, 1) {
		root := p.proof(goal, row[:goal.Arity])
		for ; len(p.todo) > 0 && ctx.Err() == nil; p.todo = p.todo[1:] {
			p.explain(p.todo[0])
		}
		return root, context.Cause(ctx)
	}
	return nil, context.Cause(ctx)
}

type prover struct {
	*Evaluation
	twins map[*rules.Predicate]*rules.Predicate
	known map[*rules.Predicate]map[string]*Proof
	plans map[*rules.Clause]*plan
	todo  []*Proof
}

func (p *prover) twin(pred *rules.Predicate) *rules.Predicate {
	if twin := p.twins[pred]; twin != nil {
		return twin
	}
	return pred
}

var height = rules.Term{Var: "_height"}

// withHeights returns a body on the twins, and the variables of their heights.
func (p *prover) withHeights(c *rules.Clause) (body []rules.Literal, heights []rules.Term) {
	for _, l := range c.Body {
		if l.Generates() && p.twins[l.Pred] != nil {
			heights = append(heights, rules.Term{Var: height.Var + strconv.Itoa(len(heights))})
			l.Pred, l.Args = p.twins[l.Pred], append(slices.Clip(l.Args), heights[len(heights)-1])
		}
		body = append(body, l)
	}
	return body, heights
}

// measuring returns a clause for each premise that may be the highest.
func (p *prover) measuring(c *rules.Clause) (clauses []*rules.Clause) {
	body, heights := p.withHeights(c)
	if heights == nil {
		heights = []rules.Term{{Value: ast.Number(0)}}
	}
	for _, highest := range heights {
		twin := *c
		twin.Head = append(slices.Clip(c.Head), height)
		twin.Body = append(slices.Clip(body), rules.Literal{Op: rules.Apply, Name: "fn:plus", Args: []rules.Term{height, highest, {Value: ast.Number(1)}}})
		for _, other := range heights {
			twin.Body = append(twin.Body, rules.Literal{Op: rules.Builtin, Name: ":le", Args: []rules.Term{other, highest}})
		}
		clauses = append(clauses, &twin)
	}
	return clauses
}

func (p *prover) proof(pred *rules.Predicate, row []index.Value) *Proof {
	if p.known[pred] == nil {
		p.known[pred] = map[string]*Proof{}
	}
	if p.known[pred][keyOf(row)] == nil {
		fact := &Proof{Pred: pred, Row: slices.Clone(row)}
		if p.known[pred][keyOf(row)] = fact; p.twins[pred] != nil {
			p.todo = append(p.todo, fact)
		} else if pred.Clauses != nil {
			fact.Rule = pred.Clauses[len(pred.Clauses)-1]
		}
	}
	return p.known[pred][keyOf(row)]
}

// least keeps the first of some rows in the order of values, so that no proof depends on a plan.
type least struct {
	dict      *index.Dict
	row, room []index.Value
}

func (l *least) add(prefix []index.Value, last span) {
	for _, v := range last.values(&l.room) {
		if row := append(slices.Clone(prefix), v); l.row == nil || slices.CompareFunc(row, l.row, l.dict.Compare) < 0 {
			l.row = row
		}
	}
}

func (p *prover) explain(fact *Proof) {
	var given []index.Value
	for row := range p.relations[p.twins[fact.Pred]].Matching(naturalOrder(fact.Pred.Arity+1), fact.Row) {
		given = slices.Clone(row)
	}
	for _, c := range fact.Pred.Clauses {
		found := &least{dict: p.dict}
		if (&worker{Evaluation: p.Evaluation}).machine(p.instances(fact.Pred, c), found).run(nil, given...); found.row == nil {
			continue
		}
		fact.Rule, found.row = c, found.row[1:]
		for _, l := range c.Body {
			var row []index.Value
			for i := 0; l.Op == rules.Atom && i < len(l.Args); i++ {
				if row = append(row, 0); l.Args[i].Var != "_" {
					row[i], found.row = found.row[0], found.row[1:]
				}
			}
			if l.Op == rules.Atom && l.Negated {
				fact.Premises = append(fact.Premises, &Proof{Pred: l.Pred, Row: row, Negated: true})
			} else if l.Op == rules.Atom {
				fact.Premises = append(fact.Premises, p.proof(l.Pred, row))
			}
		}
		return
	}
}

// instances plans the search for the arguments of a rule's atoms, given its head and height.
func (p *prover) instances(pred *rules.Predicate, c *rules.Clause) *plan {
	if p.plans[c] == nil {
		body, heights := p.withHeights(c)
		for _, h := range heights {
			body = append(body, rules.Literal{Op: rules.Builtin, Name: ":lt", Args: []rules.Term{h, height}})
		}
		search := &rules.Clause{Head: []rules.Term{height}, Body: body, Origin: c.Origin}
		for _, l := range c.Body {
			if l.Op == rules.Atom {
				search.Head = append(search.Head, slices.DeleteFunc(slices.Clone(l.Args), func(t rules.Term) bool { return t.Var == "_" })...)
			}
		}
		p.plans[c] = p.plan(task{clause: search, pred: pred, given: append(slices.Clip(c.Head), height), order: naturalOrder(len(search.Head)), delta: -1})
	}
	return p.plans[c]
}
