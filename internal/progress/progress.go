// Package progress lets a run say where it is. The state travels in the context, so
// that the public API needs no place for it.
package progress

import (
	"context"
	"sync/atomic"
)

// A State is written by a run and read by whoever shows it. A nil State takes all
// calls and keeps nothing.
type State struct {
	phase        atomic.Pointer[string]
	round, facts atomic.Int64
}

type key struct{}

// With returns a context whose runs report to s.
func With(ctx context.Context, s *State) context.Context { return context.WithValue(ctx, key{}, s) }

// From returns the State of a context, or nil.
func From(ctx context.Context) *State {
	s, _ := ctx.Value(key{}).(*State)
	return s
}

// Begin starts a phase.
func (s *State) Begin(phase string) {
	if s != nil {
		s.phase.Store(new(phase))
		s.round.Store(0)
	}
}

// Advance notes a round, and the facts that are new.
func (s *State) Advance(round, facts int) {
	if s != nil {
		s.round.Store(int64(round))
		s.facts.Add(int64(facts))
	}
}

// Read returns the phase, its round, and the facts derived so far.
func (s *State) Read() (phase string, round, facts int64) {
	if p := s.phase.Load(); p != nil {
		phase = *p
	}
	return phase, s.round.Load(), s.facts.Load()
}
