package index

import (
	"slices"
	"sync"
	"sync/atomic"
)

// A Relation is an immutable set of rows with at least one column. It is safe
// for concurrent use; only the first use of a column order waits, for its index.
type Relation struct {
	maxLen   int
	distinct []atomic.Int64 // by column; 0 until estimated
	tries    atomic.Pointer[[]*Trie]

	mu sync.Mutex
	// Loaded rows stay unsorted until an index is asked for, so that the one
	// sort that most relations ever need is in the right order.
	unsorted  [][]Value
	presorted func() bool // whether they are in order by their first column
}

// FromColumns returns the relation of rows given as columns of one length, which
// it takes over. Rows may repeat.
func FromColumns(columns ...[]Value) *Relation {
	r := &Relation{maxLen: len(columns[0]), distinct: make([]atomic.Int64, len(columns)), unsorted: columns}
	r.presorted = sync.OnceValue(func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.unsorted != nil && slices.IsSorted(r.unsorted[0])
	})
	r.tries.Store(new([]*Trie))
	return r
}

func fromTrie(t *Trie) *Relation {
	r := &Relation{maxLen: t.rows, distinct: make([]atomic.Int64, len(t.order))}
	r.tries.Store(&[]*Trie{t})
	return r
}

// Arity returns the number of columns.
func (r *Relation) Arity() int { return len(r.distinct) }

// Len returns the number of rows.
func (r *Relation) Len() int {
	if tries := *r.tries.Load(); len(tries) > 0 {
		return tries[0].rows
	}
	return r.Trie(r.naturalOrder(), 1).rows
}

func (r *Relation) naturalOrder() []int {
	order := make([]int, r.Arity())
	for c := range order {
		order[c] = c
	}
	return order
}

// Orders returns the column orders that have an index already, or in which the rows were
// given. They must not be changed.
func (r *Relation) Orders() [][]int {
	var orders [][]int
	for _, t := range *r.tries.Load() {
		orders = append(orders, t.order)
	}
	if orders == nil && r.presorted() {
		orders = append(orders, r.naturalOrder())
	}
	return orders
}

// Trie returns an index whose first levels are the given columns. If there is
// none it builds one, on up to jobs goroutines.
func (r *Relation) Trie(leading []int, jobs int) *Trie {
	if t := r.findTrie(leading); t != nil {
		return t
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if t := r.findTrie(leading); t != nil {
		return t
	}
	order := slices.Clone(leading)
	for c := range r.Arity() {
		if !slices.Contains(leading, c) {
			order = append(order, c)
		}
	}
	tries := *r.tries.Load()
	from, columns := r.naturalOrder(), r.unsorted
	if len(tries) > 0 {
		from, columns = tries[0].order, tries[0].columns()
	}
	r.unsorted = nil
	arranged := make([][]Value, len(order))
	for depth, c := range order {
		arranged[depth] = columns[slices.Index(from, c)]
	}
	clear(columns) // lets the sort free what it replaces
	t := buildTrie(order, arranged, max(jobs, 1))
	tries = append(slices.Clip(tries), t)
	r.tries.Store(&tries)
	return t
}

func (r *Relation) findTrie(leading []int) *Trie {
	for _, t := range *r.tries.Load() {
		if slices.Equal(t.order[:len(leading)], leading) {
			return t
		}
	}
	return nil
}

// MaxLen returns a bound on Len without building an index. It counts the rows that
// were given twice.
func (r *Relation) MaxLen() int { return r.maxLen }

// Distinct estimates the number of distinct values in a column without building
// an index.
func (r *Relation) Distinct(column int) int {
	if r.distinct[column].Load() == 0 && r.maxLen > 0 {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.distinct[column].Store(int64(r.estimateDistinct(column)))
	}
	return int(r.distinct[column].Load())
}

func (r *Relation) estimateDistinct(column int) int {
	if r.unsorted != nil {
		return sampleDistinct(r.unsorted[column])
	}
	t := (*r.tries.Load())[0]
	depth := slices.Index(t.order, column)
	l := t.levels[depth]
	n := len(l.keys)
	if depth > 0 {
		n = sampleDistinct(l.keys)
	}
	for _, set := range l.dense {
		if set != nil {
			n = max(n, set.Len)
		}
	}
	return n
}

// sampleDistinct uses Chao's estimator: the values that a sample missed are
// judged by how many it met once and how many twice.
func sampleDistinct(values []Value) int {
	const size = 1024
	sample := make([]Value, min(size, len(values)))
	for i := range sample {
		// One from each stretch, at an uneven place so as not to follow a period.
		start, end := i*len(values)/len(sample), (i+1)*len(values)/len(sample)
		sample[i] = values[start+int(uint32(i)*0x9e3779b9>>8)%(end-start)]
	}
	slices.Sort(sample)
	var met [4]int
	for start, end := 0, 0; start < len(sample); start = end {
		for end < len(sample) && sample[end] == sample[start] {
			end++
		}
		met[min(end-start, 3)]++
	}
	seen := met[1] + met[2] + met[3]
	if len(sample) == len(values) {
		return seen
	}
	return min(len(values), seen+met[1]*(met[1]-1)/(2*met[2]+1))
}
