package index

import iradix "github.com/hashicorp/go-immutable-radix/v2"

// A Snapshot is an immutable set of named relations. The zero Snapshot is empty.
type Snapshot struct {
	tree *iradix.Tree[*Relation]
}

// Relation returns the relation of that name, or nil.
func (s Snapshot) Relation(name string) *Relation {
	if s.tree == nil {
		return nil
	}
	r, _ := s.tree.Get([]byte(name))
	return r
}

// With returns a snapshot in which the name stands for r, and which shares all
// else with s.
func (s Snapshot) With(name string, r *Relation) Snapshot {
	tree := s.tree
	if tree == nil {
		tree = iradix.New[*Relation]()
	}
	tree, _, _ = tree.Insert([]byte(name), r)
	return Snapshot{tree}
}
