package fixpoint

import (
	"math/bits"
	"slices"

	"github.com/gramlog/gramlog/index"
)

// A delta is the rows that one round starts from, as sets under prefixes.
type delta struct {
	prefixes []index.Value
	pieces   []piece
	values   []index.Value
	size     int
	bags     []*bag // for the pieces, kept from round to round
	room     []index.Value
}

// A piece has a part of the delta's values, or a set of its own.
type piece struct {
	start, end uint32
	set        *bag
}

func (d *delta) reset() {
	d.prefixes, d.pieces, d.values, d.size = d.prefixes[:0], d.pieces[:0], d.values[:0], 0
}

func (d *delta) prefix(i int) []index.Value {
	width := len(d.prefixes) / len(d.pieces)
	return d.prefixes[i*width : (i+1)*width]
}

func (d *delta) span(i int) span {
	p := d.pieces[i]
	if p.set != nil {
		return p.set.span()
	}
	return span{list: d.values[p.start:p.end]}
}

// push adds a row.
func (d *delta) push(prefix []index.Value, last index.Value) {
	if len(d.pieces) == 0 || !slices.Equal(d.prefixes[len(d.prefixes)-len(prefix):], prefix) {
		d.prefixes = append(d.prefixes, prefix...)
		d.pieces = append(d.pieces, piece{start: uint32(len(d.values))})
	}
	d.values, d.size = append(d.values, last), d.size+1
	d.pieces[len(d.pieces)-1].end = uint32(len(d.values))
}

// cutLongPieces makes enough pieces for several workers.
func (d *delta) cutLongPieces() {
	if len(d.pieces) >= 64 {
		return
	}
	size := uint32(max(1, d.size/256))
	var cut delta
	for i, p := range d.pieces {
		if s := d.span(i); p.set != nil {
			p.start, d.values = uint32(len(d.values)), append(d.values, s.values(&d.room)...)
			p.end = uint32(len(d.values))
		}
		for start := p.start; start < p.end; start += size {
			cut.prefixes = append(cut.prefixes, d.prefix(i)...)
			cut.pieces = append(cut.pieces, piece{start: start, end: min(start+size, p.end)})
		}
	}
	d.prefixes, d.pieces = cut.prefixes, cut.pieces
}

// A setStore keeps every row, and a log of the new ones.
type setStore struct {
	*table
	fresh   []index.Value // the log, if rows have no prefix
	log     []entry
	pieceOf []uint32 // by group: while releasing, its piece's number plus one
}

// An entry is a block of new values in a group.
type entry struct {
	bits      uint64
	at, group uint32
}

func (s *setStore) add(prefix []index.Value, last span) {
	if len(prefix) == 0 {
		_, s.fresh = s.insert(nil, last, s.fresh)
		return
	}
	group, fresh := s.insert(prefix, last, s.fresh[:0])
	for _, v := range fresh {
		e := entry{1 << (v % 64), uint32(v / 64), uint32(group)}
		if n := len(s.log) - 1; n >= 0 && s.log[n].at == e.at && s.log[n].group == e.group {
			s.log[n].bits |= e.bits
		} else if s.log = append(s.log, e); len(s.log) == cap(s.log) {
			s.log = slices.Grow(s.log, len(s.log)) // append alone would copy a long log five times over
		}
	}
	s.fresh = fresh[:0]
}

func (s *setStore) worthAdding(prefix []index.Value, last span, room *sieve) span {
	if known := s.lookUp(prefix); known.size() > 0 {
		return room.filter(last, known, false)
	}
	return last
}

func (s *setStore) release(d *delta) {
	if len(s.fresh) > 0 {
		d.values, s.fresh, d.size = s.fresh, d.values, len(s.fresh)
		d.pieces = append(d.pieces, piece{end: uint32(d.size)})
	} else if len(s.log) > 0 {
		s.sortByGroup(d)
	}
}

// sortByGroup makes one piece of each group's entries, by counting.
func (s *setStore) sortByGroup(d *delta) {
	const worthSet = 8
	s.pieceOf = append(s.pieceOf, make([]uint32, max(0, len(s.groups)-len(s.pieceOf)))...)
	for _, e := range s.log {
		if s.pieceOf[e.group] == 0 {
			d.prefixes, d.pieces = append(d.prefixes, s.prefixes.key(int(e.group))...), append(d.pieces, piece{})
			s.pieceOf[e.group] = uint32(len(d.pieces))
		}
		d.pieces[s.pieceOf[e.group]-1].end += uint32(bits.OnesCount64(e.bits))
	}
	start, sets := uint32(0), 0
	for i, p := range d.pieces {
		if d.size += int(p.end); p.end < worthSet {
			d.pieces[i], start = piece{start: start, end: start}, start+p.end
			continue
		}
		if sets == len(d.bags) {
			d.bags = append(d.bags, new(bag))
		}
		// Each bag would else come to have the room of the largest.
		if d.bags[sets].reset(); cap(d.bags[sets].blocks) > max(int(p.end)/2, 2*shortList) {
			*d.bags[sets] = bag{}
		}
		d.pieces[i], sets = piece{set: d.bags[sets]}, sets+1
	}
	if sets < len(d.bags)/4 && len(d.bags) > 1024 {
		d.bags = slices.Clone(d.bags[:sets])
	}
	d.values = slices.Grow(d.values, int(start))[:start]
	for _, e := range s.log {
		if p, k := &d.pieces[s.pieceOf[e.group]-1], (block{e.bits, e.at}); p.set != nil {
			p.set.add(k)
		} else {
			p.end = uint32(len(k.appendTo(d.values[:p.end])))
		}
	}
	for _, e := range s.log {
		s.pieceOf[e.group] = 0
	}
	s.log = s.log[:0]
}
