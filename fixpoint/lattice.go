package fixpoint

import (
	"slices"

	"github.com/gramlog/gramlog/index"
)

// A latticeStore merges the values of each key by a deferred predicate. Values
// for which that has no answer are incomparable, and are all kept.
type latticeStore struct {
	// Merging a row again changes nothing, except where a tie goes to the newcomer
	// and could go back and forth for ever. So each row is merged once.
	offered setStore
	batch   delta
	worker  *worker
	of      *member
	keys    keySet
	values  [][]index.Value
	row     mergedRow
}

func newLatticeStore(w *worker, m *member) *latticeStore {
	width := len(m.order) - 1
	return &latticeStore{offered: setStore{table: newTable(width)}, worker: w, of: m, keys: keySet{width: width}}
}

func (s *latticeStore) add(prefix []index.Value, last span) { s.offered.add(prefix, last) }

func (s *latticeStore) worthAdding(prefix []index.Value, last span, room *sieve) span {
	return s.offered.worthAdding(prefix, last, room)
}

func (s *latticeStore) release(d *delta) {
	s.batch.reset()
	s.offered.release(&s.batch)
	offers := map[int][]index.Value{}
	for i, p := range s.batch.pieces {
		for _, last := range s.batch.values[p.start:p.end] {
			key, value := s.row.split(s.batch.prefix(i), last)
			id := s.keys.intern(key)
			if offers[id] = append(offers[id], value); id == len(s.values) {
				s.values = append(s.values, nil)
			}
		}
	}
	for id, values := range offers {
		before := s.values[id]
		// In their own order, so that ties fall the same way however the rows came.
		slices.SortFunc(values, s.worker.dict.Compare)
		for _, value := range values {
			s.values[id] = s.merge(s.values[id], value)
		}
		for _, value := range s.values[id] {
			if !slices.Contains(before, value) {
				d.push(s.row.join(s.keys.key(id), value))
			}
		}
	}
}

func (s *latticeStore) merge(held []index.Value, value index.Value) []index.Value {
	var kept []index.Value
	for i, old := range held {
		results := []index.Value{old}
		if old != value {
			var err error
			if results, _, err = s.worker.solve(s.of.Merge.By, []index.Value{old, value}); err != nil {
				s.worker.fail(err)
				return held
			}
		}
		if len(results) == 0 {
			kept = append(kept, old)
		} else if value = slices.MinFunc(results, s.worker.dict.Compare); slices.Contains(results, old) {
			return append(kept, held[i:]...)
		}
	}
	if slices.Contains(kept, value) {
		return kept
	}
	return append(kept, value)
}

func (s *latticeStore) each(visit func(prefix []index.Value, last span)) {
	var row mergedRow
	for id, values := range s.values {
		for _, value := range values {
			prefix, last := row.join(s.keys.key(id), value)
			visit(prefix, span{list: []index.Value{last}})
		}
	}
}

func (s *latticeStore) reset() {
	s.offered.reset()
	s.keys.reset()
	s.values = s.values[:0]
}
