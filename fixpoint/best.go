package fixpoint

import (
	"cmp"
	"container/heap"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// A mergedRow converts between a merged predicate's rows, whose value stands
// before the last key (see member.arrange), and its keys and values.
type mergedRow []index.Value

// split returns the key and value of a row. The key is valid until the next call.
func (r *mergedRow) split(prefix []index.Value, last index.Value) ([]index.Value, index.Value) {
	if len(prefix) == 0 {
		return nil, last
	}
	*r = append(append((*r)[:0], prefix[:len(prefix)-1]...), last)
	return *r, prefix[len(prefix)-1]
}

// join is the inverse of split.
func (r *mergedRow) join(key []index.Value, value index.Value) ([]index.Value, index.Value) {
	if len(key) == 0 {
		return nil, value
	}
	*r = append(append((*r)[:0], key[:len(key)-1]...), value)
	return *r, key[len(key)-1]
}

// A bestStore keeps the least or greatest value of each key. Keys whose value
// improved wait in a bucket for that value until the agenda releases them.
type bestStore struct {
	dict *index.Dict
	max  bool
	keys keySet
	best []index.Value
	// bounds has the best values by key, from base on, where keys lie close together. It
	// answers in one access what the slots and best answer in two. 0 is no value.
	bounds     []index.Value
	base       index.Value
	delta      *delta
	buckets    map[index.Value]*bucket
	waiting    []*bucket // a heap, best value first
	spare      []*bucket
	recent     *bucket
	row        mergedRow
	room, kept []index.Value
	read       index.Value // keeps the compiler from dropping the reads that only warm the cache
	offers     offers
}

type bucket struct {
	value index.Value
	keys  []uint32
}

// better reports whether a should replace b. Any value is better than none.
func (s *bestStore) better(a, b index.Value) bool {
	_, smallA := a.Small()
	_, smallB := b.Small()
	switch {
	case a == b:
		return false
	case smallA && smallB:
		return a < b != s.max
	case a == index.Missing || b == index.Missing:
		return b == index.Missing
	}
	return s.dict.Compare(a, b) < 0 != s.max
}

func (s *bestStore) add(prefix []index.Value, last span) {
	values := last.values(&s.room)
	if s.batches(prefix) && len(values) >= 64 {
		s.offerMany(prefix[0], values)
		return
	} else if s.batches(prefix) {
		if s.offers.push(prefix[0], values) {
			s.settle()
		}
		return
	}
	for _, v := range values {
		s.offer(s.row.split(prefix, v))
	}
}

// offers are small integers for single keys, as in the inner loop of shortest paths. Most
// keys have a value as good. Testing many at once lets their cache misses overlap.
type offers struct{ keys, values []index.Value }

func (s *bestStore) batches(prefix []index.Value) bool {
	if len(prefix) != 1 || s.max {
		return false
	}
	_, small := prefix[0].Small()
	return small
}

// push reports whether the batch is full.
func (o *offers) push(value index.Value, keys []index.Value) bool {
	for _, key := range keys {
		o.keys, o.values = append(o.keys, key), append(o.values, value)
	}
	return len(o.keys) >= 512
}

// sift drops the offers from some place on that are known to be no better. It only reads the store.
func (s *bestStore) sift(o *offers, from int) {
	kept, bounds, base := from, s.bounds, s.base
	for i := from; i < len(o.keys); i++ {
		key, value, bound := o.keys[i], o.values[i], index.Value(0)
		if offset := uint(key - base); offset < uint(len(bounds)) {
			bound = bounds[offset]
		}
		o.keys[kept], o.values[kept] = key, value
		kept += improves(value, bound)
	}
	o.keys, o.values = o.keys[:kept], o.values[:kept]
}

// offerMany is sift and take for keys with one value.
func (s *bestStore) offerMany(value index.Value, keys []index.Value) {
	s.kept = slices.Grow(s.kept[:0], len(keys))
	kept, n, bounds, base := s.kept[:len(keys)], 0, s.bounds, s.base
	for _, key := range keys {
		bound := index.Value(0)
		if offset := uint(key - base); offset < uint(len(bounds)) {
			bound = bounds[offset]
		}
		kept[n] = key
		n += improves(value, bound)
	}
	for i := range n {
		s.offer(kept[i:i+1], value)
	}
}

// improves returns 1 if a small value is below a bound or there is none, and else 0.
// A branch on the bound would make each read wait for the last.
func improves(value, bound index.Value) int { return int((uint64(value) - uint64(bound-1) - 1) >> 63) }

func (s *bestStore) take(o *offers) {
	s.sift(o, 0)
	for i, value := range o.values {
		if i%tries.Warmed == 0 {
			s.warm(o.keys[i:min(i+tries.Warmed, len(o.keys))])
		}
		s.offer(o.keys[i:i+1], value)
	}
	o.keys, o.values = o.keys[:0], o.values[:0]
}

// warm reads what some keys have, so that those cache misses overlap.
func (s *bestStore) warm(keys []index.Value) {
	var ids [tries.Warmed]int
	for i := 0; i < len(keys) && len(s.best) > cachedRows/8; i++ {
		ids[i] = s.keys.find(keys[i : i+1])
	}
	for i := 0; i < len(keys) && len(s.best) > cachedRows/8; i++ {
		s.read += s.best[max(ids[i], 0)]
	}
}

func (s *bestStore) settle() { s.take(&s.offers) }

func (s *bestStore) noteBound(key, value index.Value) {
	if s.base != s.keys.base || len(s.bounds) != len(s.keys.slots) {
		s.base, s.bounds = s.keys.base, make([]index.Value, len(s.keys.slots))
		for id, known := range s.keys.keys {
			s.bounds[known-s.base] = s.best[id]
		}
	}
	s.bounds[key-s.base] = value
}

func (s *bestStore) offer(key []index.Value, value index.Value) {
	id := s.keys.intern(key)
	switch {
	case id == len(s.best):
		s.best = append(s.best, value)
	case s.better(value, s.best[id]):
		s.best[id] = value
	default:
		return
	}
	if s.keys.direct {
		s.noteBound(key[0], value)
	}
	if s.recent == nil || s.recent.value != value {
		s.recent = s.bucket(value)
	}
	s.recent.keys = append(s.recent.keys, uint32(id))
}

func (s *bestStore) bucket(value index.Value) *bucket {
	b := s.buckets[value]
	if b != nil {
		return b
	}
	if n := len(s.spare); n > 0 {
		b, s.spare = s.spare[n-1], s.spare[:n-1]
	} else {
		b = new(bucket)
	}
	b.value, b.keys, s.buckets[value] = value, b.keys[:0], b
	heap.Push(s, b)
	return b
}

// releaseFirst moves the first bucket to the delta, less the keys that have
// improved again since.
func (s *bestStore) releaseFirst() {
	b := heap.Pop(s).(*bucket)
	for _, id := range b.keys {
		if s.best[id] == b.value {
			s.delta.push(s.row.join(s.keys.key(int(id)), b.value))
		}
	}
	delete(s.buckets, b.value)
	s.recent, s.spare = nil, append(s.spare, b)
}

func (s *bestStore) worthAdding(prefix []index.Value, last span, room *sieve) span {
	if len(prefix) == 0 {
		return last
	}
	var space [8]index.Value
	key, value := append(space[:0], prefix...), prefix[len(prefix)-1]
	values := last.values(&room.list)
	room.list = slices.Grow(room.list[:0], len(values))
	for _, key[len(key)-1] = range values {
		if id := s.keys.find(key); id < 0 || s.better(value, s.best[id]) {
			room.list = append(room.list, key[len(key)-1])
		}
	}
	return span{list: room.list}
}

func (s *bestStore) each(visit func(prefix []index.Value, last span)) {
	s.settle()
	var row mergedRow
	for start, end := 0, 0; start < len(s.best); start = end {
		prefix, last := row.join(s.keys.key(start), s.best[start])
		if end++; s.keys.width != 1 {
			visit(prefix, span{list: []index.Value{last}})
			continue
		}
		for end < len(s.best) && s.best[end] == s.best[start] {
			end++
		}
		visit(prefix, span{list: s.keys.keys[start:end]})
	}
}

func (s *bestStore) reset() {
	for i := 0; i < len(s.keys.keys) && s.bounds != nil; i++ {
		if offset := uint(s.keys.keys[i] - s.base); offset < uint(len(s.bounds)) {
			s.bounds[offset] = 0
		}
	}
	s.keys.reset()
	s.best = s.best[:0]
}

func (s *bestStore) Len() int           { return len(s.waiting) }
func (s *bestStore) Less(i, j int) bool { return s.better(s.waiting[i].value, s.waiting[j].value) }
func (s *bestStore) Swap(i, j int)      { s.waiting[i], s.waiting[j] = s.waiting[j], s.waiting[i] }
func (s *bestStore) Push(b any)         { s.waiting = append(s.waiting, b.(*bucket)) }

func (s *bestStore) Pop() any {
	b := s.waiting[len(s.waiting)-1]
	s.waiting = s.waiting[:len(s.waiting)-1]
	return b
}

// An agenda releases the best waiting value of a recursion's bestStores. While
// rules only make values worse, as adding a cost does, each key is then released
// once. If a rule makes one better, going best first can take exponential time,
// and from then on all values are released in every round.
type agenda struct {
	stores    []*bestStore
	bestFirst bool
	last      index.Value
}

func (a *agenda) newStore(dict *index.Dict, m *member, d *delta) *bestStore {
	s := &bestStore{dict: dict, max: m.Merge.Max, keys: keySet{width: len(m.order) - 1}, delta: d, buckets: map[index.Value]*bucket{}}
	a.stores = append(a.stores, s)
	return s
}

func (a *agenda) begin(bestFirst bool) {
	a.last = 0
	a.bestFirst = bestFirst && !slices.ContainsFunc(a.stores, func(s *bestStore) bool { return s.max != a.stores[0].max })
}

// release fills the deltas, and returns the number of their rows.
func (a *agenda) release() (size int) {
	for _, s := range a.stores {
		s.settle()
	}
	for size == 0 {
		var first index.Value
		for _, s := range a.stores {
			if s.Len() > 0 && (first == 0 || s.better(s.waiting[0].value, first)) {
				first = s.waiting[0].value
			}
		}
		if first == 0 {
			break
		}
		a.bestFirst = a.bestFirst && !a.stores[0].better(first, cmp.Or(a.last, first))
		a.last = first
		for _, s := range a.stores {
			for s.Len() > 0 && (!a.bestFirst || s.waiting[0].value == first) {
				s.releaseFirst()
			}
			size += s.delta.size
		}
	}
	return size
}
