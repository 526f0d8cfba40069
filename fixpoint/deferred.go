package fixpoint

import (
	"errors"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/rules"
)

// A solver answers calls of deferred predicates, and remembers the answers.
//
// A call from within its own recursion is not followed. It gets the answers known
// so far, and its caller is run again when there are more. So recursion needs no
// stack, and ends on cyclic data.
type solver struct {
	tables map[*rules.Predicate]*callTable
	active map[*rules.Stratum]*search
}

// forget drops all answers, for when the relations under them have grown.
func (s *solver) forget() {
	for _, t := range s.tables {
		t.inputs.reset()
		t.calls = nil
	}
}

type callTable struct {
	pred     *rules.Predicate
	inputs   keySet
	calls    []*call
	machines []*machine
}

type call struct {
	table   *callTable
	number  int
	answers keySet
	callers []*call
	queued  bool
	solved  bool
}

// A search is the solving of one call from outside a stratum.
type search struct {
	current *call
	todo    []*call
	opened  []*call
}

var errStopped = errors.New("the evaluation was stopped")

// solve returns the n answers of a call, each the values of the arguments that
// are not given.
func (w *worker) solve(p *rules.Predicate, given []index.Value) (answers []index.Value, n int, err error) {
	t := w.callTable(p)
	id := t.inputs.intern(given)
	if id == len(t.calls) {
		t.calls = append(t.calls, nil)
	}
	c := t.calls[id]
	isNew := c == nil
	if isNew {
		c = &call{table: t, number: id, answers: keySet{width: p.Arity - len(given)}}
		t.calls[id] = c
	}
	if s := w.solver.active[w.stratum[p]]; s != nil && !c.solved {
		if isNew {
			s.opened = append(s.opened, c)
			s.enqueue(c)
		}
		if len(c.callers) == 0 || c.callers[len(c.callers)-1] != s.current {
			c.callers = append(c.callers, s.current)
		}
	} else if !c.solved {
		err = w.search(c)
	}
	return c.answers.keys, c.answers.n, err
}

func (s *search) enqueue(c *call) {
	if !c.queued {
		c.queued, s.todo = true, append(s.todo, c)
	}
}

func (w *worker) search(first *call) error {
	stratum := w.stratum[first.table.pred]
	s := &search{opened: []*call{first}}
	w.solver.active[stratum] = s
	defer delete(w.solver.active, stratum)
	for s.enqueue(first); len(s.todo) > 0; {
		c := s.todo[len(s.todo)-1]
		s.todo, s.current, c.queued = s.todo[:len(s.todo)-1], c, false
		known := c.answers.n
		for _, m := range c.table.machines {
			if w.stop.Load() || !m.run(nil, c.table.inputs.key(c.number)...) {
				return w.abandon(s)
			}
		}
		if c.answers.n > known {
			callers := c.callers
			c.callers = nil // each will call again
			for _, caller := range callers {
				s.enqueue(caller)
			}
		}
	}
	for _, c := range s.opened {
		c.solved, c.callers = true, nil
	}
	return nil
}

// abandon forgets a search's unfinished calls, and returns why it failed.
func (w *worker) abandon(s *search) error {
	for _, c := range s.opened {
		c.table.calls[c.number] = nil
	}
	err := w.fault
	if w.fault = nil; err == nil {
		return errStopped
	}
	return err
}

func (w *worker) callTable(p *rules.Predicate) *callTable {
	if t := w.solver.tables[p]; t != nil {
		return t
	}
	if w.solver.tables == nil {
		w.solver = solver{map[*rules.Predicate]*callTable{}, map[*rules.Stratum]*search{}}
	}
	t := &callTable{pred: p}
	var outputs []int
	for c, given := range p.Given {
		if given {
			t.inputs.width++
		} else {
			outputs = append(outputs, c)
		}
	}
	var within *recursion
	if w.rounds != nil && w.rounds.of.Has(p) {
		within = w.rounds.recursion
	}
	for _, c := range p.Clauses {
		pl := w.planCall(p, c, within)
		m := w.newMachine(pl)
		row, answer := make([]index.Value, p.Arity), make([]index.Value, len(outputs))
		m.build(func() bool {
			gather(answer, gather(row, m.regs, pl.head), outputs)
			w.solver.active[w.stratum[p]].current.answers.intern(answer)
			return true
		}, nil)
		t.machines = append(t.machines, m)
	}
	w.solver.tables[p] = t
	return t
}

func (e *Evaluation) planCall(p *rules.Predicate, c *rules.Clause, within *recursion) *plan {
	t := task{clause: c, pred: p, order: naturalOrder(p.Arity), within: within, delta: -1}
	for i, term := range c.Head {
		if p.Given[i] {
			t.given = append(t.given, term)
		}
	}
	pl := e.plan(t)
	pl.setwise = false
	return pl
}
