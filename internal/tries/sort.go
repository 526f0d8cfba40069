package tries

import (
	"math/bits"
	"slices"
	"sync"
)

const (
	// cachedRows is the most rows that a sorter takes at once.
	cachedRows = 1 << 15
	// widestDigit keeps the counters and write positions of a radix pass in cache.
	widestDigit = 10
)

func stretchOf(columns [][]Value, start, end int) [][]Value {
	part := make([][]Value, len(columns))
	for c := range part {
		part[c] = columns[c][start:end]
	}
	return part
}

// sorting returns the stage that sorts rows, given as columns, in place and in lexicographic order.
// One pass over memory divides them by the leading bits of their first column; the rest is done in cache.
func sorting(columns [][]Value) *stage {
	keys := columns[0]
	if len(keys) <= cachedRows {
		return &stage{tasks: 1, do: func(int) { sortCached(columns) }}
	}
	type survey struct {
		low, high Value
		sorted    bool
	}
	surveys := make([]survey, (len(keys)+taskRows-1)/taskRows)
	return overRows(len(keys), func(task, start, end int) {
		s := survey{keys[start], keys[end-1], slices.IsSorted(keys[max(start-1, 0):end])}
		if !s.sorted {
			s.low, s.high = bounds(keys[start:end])
		}
		surveys[task] = s
	}).followedBy(func() []*stage {
		all := surveys[0]
		for _, s := range surveys {
			all = survey{min(all.low, s.low), max(all.high, s.high), all.sorted && s.sorted}
		}
		switch {
		case !all.sorted:
			return dividing(columns, all.low, all.high)
		case len(columns) == 1:
			return nil
		case all.low == all.high:
			return []*stage{sorting(columns[1:])}
		}
		return finishing(columns, cutSorted(keys))
	})
}

// cutSorted returns the ends of stretches that are short or have one value, and share no value.
func cutSorted(keys []Value) (ends []int) {
	for start := 0; start < len(keys); start = ends[len(ends)-1] {
		end := min(start+cachedRows/4, len(keys))
		if end < len(keys) {
			if end, _ = slices.BinarySearch(keys, keys[end]); end == start {
				end, _ = slices.BinarySearch(keys, keys[start]+1)
			}
		}
		ends = append(ends, end)
	}
	return ends
}

// dividing returns the stages of a radix pass on the leading digit of the first column, and of what that leaves.
func dividing(columns [][]Value, low, high Value) []*stage {
	const mask = 1<<widestDigit - 1
	keys := columns[0]
	shift := max(0, bits.Len32(uint32(high-low))-min(widestDigit, bits.Len(uint(len(keys)>>11))))
	starts, ends := make([][mask + 1]uint32, (len(keys)+taskRows-1)/taskRows), []int(nil)
	var spare []Value
	stages := []*stage{overRows(len(keys), func(task, start, end int) {
		counts := &starts[task]
		for _, key := range keys[start:end] {
			counts[(key-low)>>shift&mask]++
		}
	}).followedBy(func() []*stage {
		total := uint32(0)
		for d := range mask + 1 {
			for task := range starts {
				starts[task][d], total = total, total+starts[task][d]
			}
			ends = append(ends, int(total))
		}
		spare = make([]Value, len(keys))
		return nil
	})}
	// The keys move last, since they direct the others.
	for _, column := range slices.Backward(columns) {
		stages = append(stages, overRows(len(keys), func(task, start, end int) {
			next, from, to := starts[task], column[start:end], spare
			for i, key := range keys[start:end] {
				d := (key - low) >> shift & mask
				to[next[d]] = from[i]
				next[d]++
			}
		}), overRows(len(keys), func(_, start, end int) { copy(column[start:end], spare[start:end]) }))
	}
	return append(stages, &stage{then: func() []*stage { return finishing(columns, slices.Compact(ends)) }})
}

// finishing returns the stages that sort each of some stretches, given by their ends.
func finishing(columns [][]Value, ends []int) []*stage {
	var short [][][]Value
	var stages []*stage
	start := 0
	for _, end := range ends {
		if end-start > cachedRows {
			stages = append(stages, sorting(stretchOf(columns, start, end)))
		} else if end-start > 1 {
			short = append(short, stretchOf(columns, start, end))
		}
		start = end
	}
	return append(stages, &stage{tasks: len(short), do: func(task int) { sortCached(short[task]) }})
}

// A sorter has the buffers for sorting rows that fit in cache.
type sorter struct {
	packed, spare []uint64
	moved         []Value
}

var sorters = sync.Pool{New: func() any { return new(sorter) }}

func sortCached(columns [][]Value) {
	s := sorters.Get().(*sorter)
	s.sort(columns, 0, len(columns[0]))
	sorters.Put(s)
}

func ascends(values []Value) bool {
	for i := 1; i < len(values); i++ {
		if values[i] <= values[i-1] {
			return false
		}
	}
	return true
}

// sort packs each row into one word if it can, and sorts those.
func (s *sorter) sort(columns [][]Value, start, end int) {
	if ascends(columns[0][start:end]) {
		return
	}
	type field struct {
		low   Value
		width int
	}
	fields, width := make([]field, 0, 8), 0
	for _, column := range columns {
		low, high := bounds(column[start:end])
		fields = append(fields, field{low, bits.Len32(uint32(high - low))})
		if width += fields[len(fields)-1].width; width > 64 {
			s.sortWide(columns, start, end)
			return
		}
	}
	packed := s.room(end - start)
	clear(packed)
	for c, f := range fields {
		for i, v := range columns[c][start:end] {
			packed[i] = packed[i]<<(f.width&63) | uint64(v-f.low)
		}
	}
	if slices.IsSorted(packed) {
		return
	}
	packed = s.sortWords(packed, 0, width)
	for c, f := range fields {
		width -= f.width
		column, mask := columns[c][start:end], uint64(1)<<f.width-1
		for i, word := range packed {
			column[i] = f.low + Value(word>>(width&63)&mask)
		}
	}
}

func (s *sorter) room(rows int) []uint64 {
	s.packed = slices.Grow(s.packed[:0], rows)[:rows]
	return s.packed
}

// sortWide sorts by the first column, and then each run of one value by the others.
func (s *sorter) sortWide(columns [][]Value, start, end int) {
	first, packed := columns[0], s.room(end-start)
	low, high := bounds(first[start:end])
	for i, key := range first[start:end] {
		packed[i] = uint64(key-low)<<32 | uint64(i)
	}
	packed = s.sortWords(packed, 32, 32+bits.Len32(uint32(high-low)))
	for _, column := range columns {
		s.moved = append(s.moved[:0], column[start:end]...)
		for i, word := range packed {
			column[start+i] = s.moved[uint32(word)]
		}
	}
	for next := start; start < end; start = next {
		for next < end && first[next] == first[start] {
			next++
		}
		s.sort(columns[1:], start, next)
	}
}

// sortWords returns words that are sorted by their bits between two places, least significant digit first.
func (s *sorter) sortWords(words []uint64, from, to int) []uint64 {
	const mask = 1<<widestDigit - 1
	passes := (to - from + widestDigit - 1) / widestDigit
	if len(words) < 32*passes {
		slices.Sort(words)
		return words
	}
	s.spare = slices.Grow(s.spare[:0], len(words))[:len(words)]
	for other := s.spare; from < to; from += widestDigit {
		var next [mask + 1]uint32
		shift := from & 63
		for _, word := range words {
			next[word>>shift&mask]++
		}
		total := uint32(0)
		for d, n := range &next {
			next[d], total = total, total+n
		}
		for _, word := range words {
			d := word >> shift & mask
			other[next[d]] = word
			next[d]++
		}
		words, other = other, words
	}
	return words
}
