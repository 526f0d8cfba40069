// Package tuning holds the thresholds of the fast paths. They travel in the
// context, so that tests of any layer can force each path on and off without the
// public API having a switch for it.
package tuning

import "context"

// Settings are the thresholds. None of them changes an answer.
type Settings struct {
	ParallelWork float64 // the estimated steps from which workers share a rule or a round
	Partitions   int     // the fewest parts for which a recursion is split
	Scatter      float64 // the mean distance of handles from which a recursion renumbers them
	Setwise      bool    // the last variable of a rule is emitted a set at a time
	Memos        bool    // dead variables are projected away between steps
	BestFirst    bool    // a recursive min or max releases its best values first
	Rewrite      bool    // translators apply the rewriting rules of their language
	// A backend packs a closure into words of bits once it has so many rows, if it has so many sources.
	RowsToPack, ValuesToPack int
}

// The settings for ordinary use, and the two extremes.
var (
	Usual  = Settings{ParallelWork: 2048, Partitions: 4, Scatter: 32, Setwise: true, Memos: true, BestFirst: true, Rewrite: true, RowsToPack: 100_000, ValuesToPack: 256}
	AllOn  = Settings{Partitions: 1, Setwise: true, Memos: true, BestFirst: true, Rewrite: true}
	AllOff = Settings{ParallelWork: 1e300, Partitions: 1<<31 - 1, Scatter: 1e300, RowsToPack: 1<<31 - 1, ValuesToPack: 1<<31 - 1}
)

type key struct{}

// With returns a context that carries the settings.
func With(ctx context.Context, s Settings) context.Context { return context.WithValue(ctx, key{}, s) }

// From returns the settings of a context.
func From(ctx context.Context) Settings {
	if s, ok := ctx.Value(key{}).(Settings); ok {
		return s
	}
	return Usual
}
