// Package tries is the storage behind the relations of package index, which fixpoint reads directly.
//
// For each column order that a join asks for, a [Relation] builds a [Trie]: one level per
// column, each level a flat sorted array. The values of the last column under one prefix are a
// sorted array where they are sparse and a [Bitmap] where they are dense. Building one is a
// radix sort (sort.go) and a pass for each level (assemble.go), in short tasks between
// which it can be cancelled (stages.go).
package tries

// A Value is a handle.
type Value uint32

// The handles of small integers lie around SmallBias, and all others from FirstInterned on.
const (
	SmallBias     = 1 << 30
	FirstInterned = 1 << 31
)

// Small returns the integer of a handle that needs no dictionary, if it is one.
func (v Value) Small() (int64, bool) {
	return int64(v) - SmallBias, v < FirstInterned
}

// Ordinal numbers the values that are not small integers from 0, in the order in
// which they were interned, for use in side tables.
func (v Value) Ordinal() int { return int(v - FirstInterned) }
