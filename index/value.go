// Package index stores values and immutable relations.
//
// A [Value] is a 32-bit handle. Small integers are their own handles; everything
// else is interned in a [Dict], so two values are equal exactly when their
// handles are.
//
// A [Relation] is a set of rows. For each column order that a join asks for it
// builds a [Trie]: one level per column, each level a flat sorted array. The
// values of the last column under one prefix are a sorted array where they are
// sparse and a [Bitmap] where they are dense.
//
// A [Snapshot] names relations. Changing one gives a new snapshot that shares
// the rest, so readers never wait.
package index

// A Value is a handle, meaningful together with the [Dict] that made it or one
// that extends it. The zero Value stands for no value.
type Value uint32

const (
	smallBias     = 1 << 30
	firstInterned = 1 << 31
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

// Small is the inverse of the function [Small].
func (v Value) Small() (int64, bool) {
	return int64(v) - smallBias, v < firstInterned
}

// Ordinal numbers the values that are not small integers from 0, in the order in
// which they were interned, for use in side tables.
func (v Value) Ordinal() int { return int(v - firstInterned) }
