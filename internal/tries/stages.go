package tries

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// taskRows is about the most rows that one task handles, so that none takes more than a few milliseconds.
const taskRows = 1 << 17

// A stage is some tasks, and what follows them.
type stage struct {
	tasks   int
	do      func(task int)
	inOrder bool            // or else the tasks may run at once
	then    func() []*stage // unless it is nil, is called after them, and returns stages to run next

	begun atomic.Int64
}

// overRows returns the stage that does something to some rows, a stretch at a time.
func overRows(rows int, do func(task, start, end int)) *stage {
	return &stage{tasks: (rows + taskRows - 1) / taskRows, do: func(task int) { do(task, task*taskRows, min(rows, (task+1)*taskRows)) }}
}

func (s *stage) serial() *stage {
	s.inOrder = true
	return s
}

func (s *stage) followedBy(then func() []*stage) *stage {
	s.then = then
	return s
}

// An agenda is stages still to run, the next one last. Sorting in place destroys the only
// copy of some rows, so it cannot be dropped half way; but it can rest between two tasks.
type agenda []*stage

func newAgenda(stages ...*stage) *agenda {
	slices.Reverse(stages)
	return (*agenda)(&stages)
}

// run works on up to jobs goroutines until all is done or the context ends. It can then be called again.
func (a *agenda) run(ctx context.Context, jobs int) error {
	for len(*a) > 0 {
		s := (*a)[len(*a)-1]
		if s.inOrder || s.tasks < 2 {
			s.work(ctx)
		} else {
			var others sync.WaitGroup
			for range min(s.tasks, jobs) - 1 {
				others.Go(func() { s.work(ctx) })
			}
			s.work(ctx)
			others.Wait()
		}
		if s.begun.Load() < int64(s.tasks) {
			return context.Cause(ctx)
		}
		if (*a)[len(*a)-1], *a = nil, (*a)[:len(*a)-1]; s.then != nil {
			*a = append(*a, *newAgenda(s.then()...)...)
		}
	}
	return nil
}

func (s *stage) work(ctx context.Context) {
	for ctx.Err() == nil {
		task := int(s.begun.Add(1)) - 1
		if task >= s.tasks {
			return
		}
		s.do(task)
	}
}
