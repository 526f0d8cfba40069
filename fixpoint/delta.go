package fixpoint

import (
	"slices"

	"github.com/gramlog/gramlog/index"
)

// A delta is the rows that one round starts from, as sets under prefixes.
type delta struct {
	prefixes []index.Value
	pieces   []piece
	values   []index.Value
}

type piece struct {
	start, end uint32        // in values
	bits       *index.Bitmap // the same values, if they are dense
}

func (d *delta) reset() {
	d.prefixes, d.pieces, d.values = d.prefixes[:0], d.pieces[:0], d.values[:0]
}

func (d *delta) prefix(i int) []index.Value {
	width := len(d.prefixes) / len(d.pieces)
	return d.prefixes[i*width : (i+1)*width]
}

func (d *delta) span(i int) span {
	p := d.pieces[i]
	if p.bits != nil {
		return span{bits: p.bits}
	}
	return span{list: d.values[p.start:p.end]}
}

// push adds a row.
func (d *delta) push(prefix []index.Value, last index.Value) {
	if len(d.pieces) == 0 || !slices.Equal(d.prefixes[len(d.prefixes)-len(prefix):], prefix) {
		d.prefixes = append(d.prefixes, prefix...)
		d.pieces = append(d.pieces, piece{start: uint32(len(d.values))})
	}
	d.values = append(d.values, last)
	d.pieces[len(d.pieces)-1].end = uint32(len(d.values))
}

// cutLongPieces makes enough pieces for several workers.
func (d *delta) cutLongPieces() {
	if len(d.pieces) >= 64 {
		return
	}
	size := uint32(max(1, len(d.values)/256))
	var cut delta
	for i, p := range d.pieces {
		for start := p.start; start < p.end; start += size {
			cut.prefixes = append(cut.prefixes, d.prefix(i)...)
			cut.pieces = append(cut.pieces, piece{start: start, end: min(start+size, p.end)})
		}
	}
	d.prefixes, d.pieces = cut.prefixes, cut.pieces
}

func (d *delta) packDensePieces() {
	for i, p := range d.pieces {
		values := d.values[p.start:p.end]
		if len(values) < 32 {
			continue
		}
		low, high := slices.Min(values), slices.Max(values)
		if words := int(high/64-low/64) + 1; words <= len(values) {
			bits := &index.Bitmap{Base: low &^ 63, Words: make([]uint64, words), Len: len(values)}
			for _, v := range values {
				bits.Words[(v-bits.Base)/64] |= 1 << (v % 64)
			}
			d.pieces[i].bits = bits
		}
	}
}

// A setStore keeps every row, and a log of the new ones.
type setStore struct {
	*table
	fresh   []index.Value
	runs    []run
	pieceOf []uint32 // by group: while releasing, its piece's number plus one
}

// A run says that the fresh values up to end are in one group.
type run struct{ group, end uint32 }

func (s *setStore) add(prefix []index.Value, last span) {
	before := len(s.fresh)
	var group int
	if group, s.fresh = s.insert(prefix, last, s.fresh); len(prefix) == 0 || len(s.fresh) == before {
		return
	}
	if n := len(s.runs); n > 0 && s.runs[n-1].group == uint32(group) {
		s.runs[n-1].end = uint32(len(s.fresh))
	} else {
		s.runs = append(s.runs, run{uint32(group), uint32(len(s.fresh))})
	}
}

func (s *setStore) worthAdding(prefix []index.Value, last span, room *sieve) span {
	if known := s.lookUp(prefix); known.size() > 0 {
		return room.filter(last, known, false)
	}
	return last
}

func (s *setStore) release(d *delta) {
	switch {
	case len(s.fresh) == 0:
		return
	case len(s.runs) > 1:
		s.sortByGroup(d)
	default:
		if len(s.runs) == 1 {
			d.prefixes = append(d.prefixes, s.prefixes.key(int(s.runs[0].group))...)
		}
		d.values, s.fresh = s.fresh, d.values
		d.pieces = append(d.pieces, piece{end: uint32(len(d.values))})
	}
	if len(s.runs) > 0 {
		d.packDensePieces()
	}
	s.fresh, s.runs = s.fresh[:0], s.runs[:0]
}

// sortByGroup makes one piece of each group's runs, by counting.
func (s *setStore) sortByGroup(d *delta) {
	s.pieceOf = append(s.pieceOf, make([]uint32, max(0, len(s.groups)-len(s.pieceOf)))...)
	start := uint32(0)
	for _, r := range s.runs {
		if s.pieceOf[r.group] == 0 {
			d.prefixes, d.pieces = append(d.prefixes, s.prefixes.key(int(r.group))...), append(d.pieces, piece{})
			s.pieceOf[r.group] = uint32(len(d.pieces))
		}
		d.pieces[s.pieceOf[r.group]-1].end += r.end - start
		start = r.end
	}
	start = 0
	for i, p := range d.pieces {
		d.pieces[i], start = piece{start: start, end: start}, start+p.end
	}
	d.values, start = slices.Grow(d.values, len(s.fresh))[:len(s.fresh)], 0
	for _, r := range s.runs {
		p := &d.pieces[s.pieceOf[r.group]-1]
		p.end += uint32(copy(d.values[p.end:], s.fresh[start:r.end]))
		start = r.end
	}
	for _, r := range s.runs {
		s.pieceOf[r.group] = 0
	}
}
