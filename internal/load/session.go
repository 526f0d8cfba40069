package load

import (
	"context"
	"fmt"
	"maps"
	"runtime"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
)

// A Session reads from a Folder on behalf of one query. It is a [rules.Schema]. It waits
// for the folder's turn only when it is asked something that no earlier one has found out.
type Session struct {
	*Folder
	ctx    context.Context
	jobs   int
	notify func(string)

	seen   *knowledge
	learnt map[question]any // nil until it has the turn
	opened []*sheet
	// Relations sort their columns in place, but not before the session ends. Until
	// then, a column that was read can be copied for another input.
	fresh map[tableColumn]*freshColumn
}

// knowledge is what the sessions that have ended found out. It never changes.
type knowledge struct {
	answers  map[question]any
	snapshot index.Snapshot
	dict     *index.Dict
}

type question struct{ method, about string }

// Begin opens a session, which must be ended. What the user should know about
// the files, though it is no error, goes to notify.
func (f *Folder) Begin(ctx context.Context, jobs int, notify func(string)) *Session {
	if jobs <= 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	return &Session{Folder: f, ctx: ctx, jobs: jobs, notify: notify, seen: f.known.Load()}
}

// takeTurn must come before any use of the files, or of what the folder keeps of them.
func (s *Session) takeTurn() error {
	if s.learnt != nil {
		return nil
	}
	select {
	case s.turn <- struct{}{}:
		s.seen, s.learnt, s.fresh = s.known.Load(), map[question]any{}, map[tableColumn]*freshColumn{}
		return nil
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	}
}

// recall returns the answer to a question, and finds it if need be. It must not be changed.
func recall[T any](s *Session, q question, find func() (T, error)) (answer T, err error) {
	if known, ok := s.seen.answers[q]; ok {
		return known.(T), nil
	} else if err := s.takeTurn(); err != nil {
		return answer, err
	}
	// Another session may have found it while this one waited.
	for _, answers := range []map[question]any{s.seen.answers, s.learnt} {
		if known, ok := answers[q]; ok {
			return known.(T), nil
		}
	}
	if answer, err = find(); err == nil {
		s.learnt[q] = answer
	}
	return answer, err
}

// loaded returns the relations of all inputs that were asked about, and a Dict of
// their values to which no more are added.
func (s *Session) loaded() (index.Snapshot, *index.Dict) {
	if s.learnt == nil {
		return s.seen.snapshot, s.seen.dict
	}
	dict := s.dict
	s.dict = dict.Extend()
	return s.snapshot, dict
}

// End returns the relations of all inputs that were asked about, and a Dict of
// their values that is the caller's own to add to.
func (s *Session) End() (index.Snapshot, *index.Dict) {
	snapshot, dict := s.loaded()
	if s.learnt != nil {
		for _, sh := range s.opened {
			sh.text = nil
		}
		maps.Copy(s.learnt, s.seen.answers)
		s.known.Store(&knowledge{s.learnt, snapshot, dict})
		s.seen, s.learnt = s.known.Load(), nil
		<-s.turn
	}
	return snapshot, dict.Extend()
}

func (s *Session) notef(format string, args ...any) {
	s.notify(source.Printable(fmt.Sprintf(format, args...)))
}
