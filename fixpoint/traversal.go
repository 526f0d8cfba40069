package fixpoint

import (
	"slices"
	"sync/atomic"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// A traversal runs a recursion in which each member is one set, and each rule leads from one set
// to another along a stored relation. That is a breadth-first search, in which a round costs
// next to nothing by itself. Most closures and regular paths are such, once they are split.
type traversal struct {
	*recursion
	moves []move
	sets  []searched // by member
	batch []index.Value
	crew  []*traversal // for large rounds
}

type move struct {
	from, to int
	along    *tries.Trie
}

type searched struct {
	seen       tries.Bitmap
	words      int           // that it needs
	found      []index.Value // in the order of finding
	start, end int           // of the delta in that
}

// asTraversal returns nil unless the recursion is one, and its values suit bitmaps.
func (r *recursion) asTraversal() *traversal {
	if r.merges || r.volatile || r.options.Repeated || r.options.Analyze || slices.ContainsFunc(r.list, func(m *member) bool { return len(m.order) > 1 }) {
		return nil
	}
	s := &traversal{recursion: r, sets: make([]searched, len(r.list))}
	for _, pl := range r.plans {
		if len(pl.steps) != 3 || len(pl.premises) != 2 || pl.delta < 0 || !pl.endsInImage() {
			return nil
		}
		over, edge := pl.steps[1], pl.steps[2].sources[0]
		if edge.stored == nil || len(edge.regs) != 2 || len(over.sources) != 2 || !over.sources[0].delta || edge.depth() != 1 || over.minus != nil || over.except != nil {
			return nil
		}
		s.moves = append(s.moves, move{pl.premises[pl.delta].growing.number, r.members[pl.pred].number, r.trie(edge.stored, edge.columns)})
	}
	for i, m := range r.list {
		low, high, rows := m.seeds.LastColumn()
		for _, move := range s.moves {
			if move.to == i {
				least, greatest, more := move.along.LastColumn()
				low, high, rows = min(low, least), max(high, greatest), rows+more
			}
		}
		low = min(low, high) &^ 63
		if s.sets[i].seen.Base, s.sets[i].words = low, int(high-low)/64+1; s.sets[i].words > rows+64 {
			return nil
		}
	}
	return s
}

// twin returns a traversal like this one with bitmaps of its own, for one worker.
func (s *traversal) twin() *traversal {
	twin := &traversal{recursion: s.recursion, moves: s.moves, sets: make([]searched, len(s.sets), len(s.sets)+2)} // the room is against sharing a cache line
	for i, set := range s.sets {
		twin.sets[i].words = set.words
		twin.sets[i].seen = tries.Bitmap{Base: set.seen.Base, Words: make([]uint64, set.words, set.words+8)}
	}
	return twin
}

func (s *traversal) run(part []index.Value) (rounds int) {
	for i, m := range s.list {
		if node := m.seedsOf(part); node >= 0 {
			list, bits, _ := m.seeds.Children(len(part), node)
			s.sets[i].add(list, bits)
		}
	}
	for derived := 0; ; rounds++ {
		size := 0
		for i := range s.sets {
			set := &s.sets[i]
			set.start, set.end = set.end, len(set.found)
			size += set.end - set.start
		}
		if derived += size; derived > 1<<12 {
			s.progress.Advance(rounds, derived)
			derived = 0
		}
		if size == 0 || s.stop.Load() {
			return rounds
		}
		for _, m := range s.moves {
			from := &s.sets[m.from]
			if delta := from.found[from.start:from.end]; s.split || s.jobs == 1 || float64(len(delta)) < s.tuning.ParallelWork {
				s.follow(delta, m.along, &s.sets[m.to])
			} else {
				s.followTogether(delta, m)
			}
		}
	}
}

// followTogether shares a delta out. Each worker hands back what it has not met before.
func (s *traversal) followTogether(delta []index.Value, m move) {
	for len(s.crew) < s.jobs {
		s.crew = append(s.crew, s.twin())
	}
	var next atomic.Int64
	size := partSize(len(delta))
	s.together(s.jobs, func(n int) {
		for end := int(next.Add(int64(size))); end-size < len(delta) && !s.stop.Load(); end = int(next.Add(int64(size))) {
			s.crew[n].follow(delta[end-size:min(end, len(delta))], m.along, &s.crew[n].sets[m.to])
		}
	})
	for _, helper := range s.crew {
		met := &helper.sets[m.to]
		s.sets[m.to].add(met.found, nil)
		met.found = met.found[:0]
	}
}

// follow takes the successors of many values together, so that their cache misses overlap.
func (s *traversal) follow(delta []index.Value, along *tries.Trie, to *searched) {
	const batchSize = 2048
	batch := s.batch[:0]
	for _, v := range delta {
		node := along.Find(0, 0, v)
		if node < 0 {
			continue
		}
		list, bits, _ := along.Children(1, node)
		if bits != nil || len(delta) == 1 || len(list) > batchSize {
			to.add(list, bits)
		} else if batch = append(batch, list...); len(batch) > batchSize {
			if to.add(batch, nil); s.stop.Load() {
				return
			}
			batch = batch[:0]
		}
	}
	if s.batch = batch; len(batch) > 0 {
		to.add(batch, nil)
	}
}

func (s *searched) add(list []index.Value, bits *tries.Bitmap) {
	if bits == nil {
		n := len(s.found)
		if n+len(list) > cap(s.found) {
			s.found = slices.Grow(s.found, n+len(list))
		}
		added, _ := setBits(s.seen.Words, s.seen.Base, list, s.found[n:n+len(list)])
		s.found = s.found[:n+added]
		return
	}
	seen := s.seen.Words[(bits.Base-s.seen.Base)/64:]
	for w, word := range bits.Words {
		if word &^= seen[w]; word != 0 {
			seen[w] |= word
			s.found = block{word, uint32(bits.Base/64) + uint32(w)}.appendTo(s.found)
		}
	}
}

func (s *traversal) finish(results [][]*tries.Builder, n int, part []index.Value) {
	for i := range s.sets {
		set := &s.sets[i]
		if set.seen.Len = len(set.found); set.seen.Len > len(set.seen.Words)/8+16 {
			results[i][n].AddBitmap(part, &set.seen)
			clear(set.seen.Words)
		} else {
			results[i][n].Add(part, set.found...)
			for _, v := range set.found {
				set.seen.Words[(v-set.seen.Base)/64] = 0
			}
		}
		set.found, set.start, set.end = set.found[:0], 0, 0
	}
}
