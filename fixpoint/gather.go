package fixpoint

import (
	"math/bits"
	"slices"

	"github.com/gramlog/gramlog/index"
)

// A gatherer takes the sparse sets that a shared round derives for a store's groups. Adding
// each as it comes would miss the cache for every block. So it only notes where they are, and
// later unites all those for one group in a bitmap that stays in cache.
type gatherer struct {
	store    *setStore
	noted    []noted
	copies   []block  // of the sets that do not last
	ordered  []uint16 // the places in noted, group by group
	ends     []uint32 // by group: its number of sets, and then their end in ordered
	groups   []uint32 // those that have some
	union    []uint64 // by block, from base on
	base     uint32
	occupied []uint32 // the places in union that are not 0

	fresh []entry // what the groups lack
	read  uint32  // keeps the compiler from dropping the reads that only warm the cache
}

type noted struct {
	group  uint32
	blocks []block
}

const (
	mostNoted    = 1 << 15
	warmed       = 32      // groups at a time
	longestNoted = 32      // of the lists
	widestUnion  = 1 << 16 // blocks
)

// note reports whether it takes a set. The stores and deltas must stand still until the flush.
func (g *gatherer) note(prefix []index.Value, last *span) bool {
	if last.bits != nil || len(last.list) > longestNoted {
		return false
	}
	group := g.store.prefixes.find(prefix)
	if group < 0 {
		return false
	}
	start := len(g.copies)
	if last.sparse != nil && !last.sparse.passing {
		g.noted = append(g.noted, noted{uint32(group), last.sparse.blocks})
	} else {
		if last.sparse != nil {
			g.copies = append(g.copies, last.sparse.blocks...)
		}
		for _, v := range last.list {
			if n := len(g.copies); n > start && g.copies[n-1].at == uint32(v/64) {
				g.copies[n-1].bits |= 1 << (v % 64)
			} else {
				g.copies = append(g.copies, block{1 << (v % 64), uint32(v / 64)})
			}
		}
		g.noted = append(g.noted, noted{uint32(group), g.copies[start:]})
	}
	if len(g.noted) >= mostNoted || len(g.copies) >= mostNoted {
		g.flush()
	}
	return true
}

// flush moves what is new in the noted sets to fresh.
func (g *gatherer) flush() {
	g.ends = append(g.ends, make([]uint32, len(g.store.groups)-len(g.ends))...)
	for _, n := range g.noted {
		if g.ends[n.group]++; g.ends[n.group] == 1 {
			g.groups = append(g.groups, n.group)
		}
	}
	total := uint32(0)
	for _, group := range g.groups {
		g.ends[group], total = total, total+g.ends[group]
	}
	g.ordered = slices.Grow(g.ordered[:0], len(g.noted))[:len(g.noted)]
	for i, n := range g.noted {
		g.ordered[g.ends[n.group]] = uint16(i)
		g.ends[n.group]++
	}
	start := uint32(0)
	for n, group := range g.groups {
		if n%warmed == 0 {
			g.warm(g.groups[n:min(n+warmed, len(g.groups))], start)
		}
		known := g.store.span(int(group))
		for _, i := range g.ordered[start:g.ends[group]] {
			g.unite(group, &known, g.noted[i].blocks)
		}
		g.subtract(group, &known)
		start, g.ends[group] = g.ends[group], 0
	}
	g.noted, g.copies, g.groups = g.noted[:0], g.copies[:0], g.groups[:0]
}

// warm reads the beginnings of some groups and of the sets for them, so that those cache misses overlap.
func (g *gatherer) warm(groups []uint32, start uint32) {
	var bags [warmed]*bag
	for i, group := range groups {
		if size := g.store.groups[group].size; size >= firstBag {
			bags[i] = g.store.bags[size-firstBag]
		}
	}
	for _, b := range bags {
		if b != nil && len(b.blocks) > 0 {
			g.read += b.blocks[0].at
		}
	}
	for _, i := range g.ordered[start:min(g.ends[groups[len(groups)-1]], start+16*warmed)] {
		if blocks := g.noted[i].blocks; len(blocks) > 0 {
			g.read += blocks[0].at + blocks[len(blocks)-1].at
		}
	}
}

func (g *gatherer) unite(group uint32, known *span, blocks []block) {
	for len(blocks) > 0 {
		n := len(g.occupied)
		occupied, union, base, i := slices.Grow(g.occupied, len(blocks))[:n+len(blocks)], g.union, g.base, 0
		for ; i < len(blocks); i++ {
			place := blocks[i].at - base
			if uint(place) >= uint(len(union)) {
				break
			}
			// Without a branch, since whether a block is the first at its place cannot be predicted.
			word := union[place]
			occupied[n], union[place] = place, word|blocks[i].bits
			n += int((word|-word)>>63 ^ 1)
		}
		if g.occupied, blocks = occupied[:n], blocks[i:]; len(blocks) > 0 && !g.widen(blocks[0].at) {
			g.keep(group, blocks[0].at, blocks[0].bits&^known.word(blocks[0].at))
			blocks = blocks[1:]
		}
	}
}

// widen makes the union reach a block, unless that is too far.
func (g *gatherer) widen(at uint32) bool {
	if g.union == nil {
		g.base = at
	}
	low, high := min(at, g.base), max(at+1, g.base+uint32(len(g.union)))
	if high-low > widestUnion {
		return false
	}
	margin := (high-low)/2 + 8
	low -= min(low, margin)
	wider := make([]uint64, high+margin-low)
	for i, place := range g.occupied {
		g.occupied[i] += g.base - low
		wider[g.occupied[i]] = g.union[place]
	}
	g.union, g.base = wider, low
	return true
}

// subtract empties the union, and keeps what a group does not have.
func (g *gatherer) subtract(group uint32, known *span) {
	// Reading a list through is cheaper than searching it often.
	if known.sparse != nil && len(known.sparse.blocks) <= 8*len(g.occupied) {
		for _, k := range known.sparse.blocks {
			if place := k.at - g.base; uint(place) < uint(len(g.union)) {
				g.union[place] &^= k.bits
			}
		}
		known = &span{}
	}
	for _, place := range g.occupied {
		if word := g.union[place]; word != 0 {
			g.union[place] = 0
			g.keep(group, g.base+place, word&^known.word(g.base+place))
		}
	}
	g.occupied = g.occupied[:0]
}

func (g *gatherer) keep(group, at uint32, word uint64) {
	if word != 0 {
		g.fresh = append(g.fresh, entry{word, at, group})
	}
}

// take adds blocks to groups that are there.
func (s *setStore) take(entries []entry) {
	for _, e := range entries {
		g := &s.groups[e.group]
		if g.size < firstBag && int(g.size)+bits.OnesCount64(e.bits) > len(g.few) {
			s.moveToBag(g)
		}
		if g.size >= firstBag {
			e.bits = s.bags[g.size-firstBag].add(block{e.bits, e.at}).bits
		} else {
			known := s.span(int(e.group))
			e.bits &^= known.word(e.at)
			g.size = uint32(len(block{e.bits, e.at}.appendTo(g.few[:g.size])))
		}
		if e.bits != 0 {
			s.log = append(s.log, e)
		}
	}
}
