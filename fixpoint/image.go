package fixpoint

import (
	"slices"

	"github.com/gramlog/gramlog/index"
)

// endsInImage reports whether the plan's last two steps only find the image of a set under
// one atom: for each value of a variable that goes nowhere else, the values that follow it.
func (pl *plan) endsInImage() bool {
	n := len(pl.steps)
	if !pl.setwise || pl.reduces() || n < 2 || pl.cut < n || pl.shared == n-2 {
		return false
	}
	over, last := pl.steps[n-2], pl.steps[n-1]
	if over.kind != bind || slices.Contains(pl.head, over.reg) || len(last.sources) > 1 || last.minus != nil || last.except != nil || last.memo != nil {
		return false
	}
	p := last.sources[0]
	keys := p.keys()
	return !p.delta && len(keys) > 0 && slices.Index(keys, over.reg) == len(keys)-1 &&
		!slices.ContainsFunc(over.sources, func(other probe) bool { return other.premise != p.premise && other.descends() }) &&
		(p.stored == nil || slices.ContainsFunc(over.sources, func(other probe) bool { return other.premise == p.premise }))
}

// image runs those two steps in one loop, and hands small sets to the sink in batches. That
// spares a chain of calls for each set, and lets the cache misses of several overlap.
func (m *machine) image(over, last *step, emitSet func(span)) action {
	const batchSize = 2048
	candidates, p := m.candidates(over), last.sources[0]
	var room, batch []index.Value
	// add reports whether the evaluation goes on.
	add := func(s span) bool {
		if len(s.list) == 0 || len(s.list) > batchSize {
			emitSet(s)
		} else if batch = append(batch, s.list...); len(batch) > batchSize {
			emitSet(span{list: batch})
			batch = batch[:0]
		}
		return !m.stop.Load()
	}
	var each func(values []index.Value) bool
	if p.stored != nil {
		trie, depth := m.trie(p.premise), p.depth()
		parent := &m.cursors[p.cursor+depth-1]
		each = func(values []index.Value) bool {
			for _, v := range values {
				if node := trie.Find(depth-1, *parent, v); node >= 0 {
					if list, bits, _ := trie.Children(depth, node); len(list) > 0 && len(batch)+len(list) <= batchSize {
						batch = append(batch, list...)
					} else if !add(span{list: list, bits: bits}) {
						return false
					}
				}
			}
			return true
		}
	} else {
		view, keys, key := m.rounds.view(p.growing, p.path, nil), p.keys(), make([]index.Value, p.depth(), p.depth()+16)
		each = func(values []index.Value) bool {
			gather(key, m.regs, keys)
			for _, key[len(key)-1] = range values {
				if s := view.lookUp(key); s.size() > 0 && !add(s) {
					return false
				}
			}
			return true
		}
	}
	return func() bool {
		set := candidates()
		batch = batch[:0]
		finished := each(set.values(&room))
		if finished && len(batch) > 0 {
			emitSet(span{list: batch})
		}
		return finished
	}
}
