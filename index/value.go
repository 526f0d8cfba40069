// Package index stores values and immutable relations.
//
// A [Value] is a 32-bit handle. Small integers are their own handles; everything
// else is interned in a [Dict], so two values are equal exactly when their
// handles are.
//
// A [Relation] is a set of rows, which indexes itself as it is asked.
//
// A [Snapshot] names relations. Changing one gives a new snapshot that shares
// the rest, so readers never wait.
package index

import "github.com/gramlog/gramlog/internal/tries"

// A Value is a handle, meaningful together with the [Dict] that made it or one
// that extends it. The zero Value stands for no value. Its method Small is the
// inverse of the function [Small].
type Value = tries.Value

const (
	smallBias     = tries.SmallBias
	firstInterned = tries.FirstInterned
)

// The values that every Dict has.
const (
	Missing   Value = firstInterned + iota // the name /missing
	True                                   // the name /true
	False                                  // the name /false
	EmptyList                              // the list []
)

// A Kind is the sort of a value.
type Kind uint8

// The kinds, in the order in which [Dict.Compare] sorts them.
const (
	Int Kind = iota
	Float
	Text
	Bytes
	Name
	Pair
	List
	Map
	Struct
)

// Small returns the handle of an integer that needs no Dict, if n is one.
// Such handles are ordered as their integers are.
func Small(n int64) (Value, bool) {
	return Value(n + smallBias), -smallBias < n && n < smallBias
}
