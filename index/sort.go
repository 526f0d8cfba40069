package index

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

// parallelRows is the size from which sorting is spread over several goroutines.
const parallelRows = 1 << 15

// sortRows sorts rows, given as columns, in lexicographic order. It may replace
// the columns.
func sortRows(columns [][]Value, jobs int) {
	rows := len(columns[0])
	if rows < parallelRows {
		jobs = 1
	}
	if len(columns) == 1 || rows < 256 {
		new(sorter).sort(columns, 0, rows)
		return
	}
	if !slices.IsSorted(columns[0]) {
		radixSort(columns, jobs)
	}
	// What remains are the runs of one first value, each small as a rule.
	first, pieces := columns[0], 8*jobs
	boundary := func(piece int) int {
		row := rows * piece / pieces
		for row > 0 && row < rows && first[row] == first[row-1] {
			row++
		}
		return row
	}
	spread(pieces, jobs, func(piece int) {
		new(sorter).sortRuns(columns, boundary(piece), boundary(piece+1))
	})
}

// radixSort sorts rows by their first column, least significant digit first.
func radixSort(columns [][]Value, jobs int) {
	const widestDigit = 11 // its counters and write positions stay in cache
	rows := len(columns[0])
	low, high := bounds(columns[0])
	width := bits.Len32(uint32(high - low))
	passes := (width + widestDigit - 1) / widestDigit
	digit := (width + passes - 1) / passes
	mask := Value(1)<<digit - 1

	spare := make([]Value, rows)
	starts := make([][1 << widestDigit]uint32, jobs)
	share := func(column []Value, job int) []Value { return column[rows*job/jobs : rows*(job+1)/jobs] }
	for shift := 0; shift < width; shift += digit {
		spread(jobs, jobs, func(job int) {
			counts := &starts[job]
			clear(counts[:])
			for _, key := range share(columns[0], job) {
				counts[(key-low)>>shift&mask]++
			}
		})
		total := uint32(0)
		for d := range mask + 1 {
			for job := range starts {
				starts[job][d], total = total, total+starts[job][d]
			}
		}
		// The keys move last, since they direct the others.
		for c := len(columns) - 1; c >= 0; c-- {
			spread(jobs, jobs, func(job int) {
				next, from, to := starts[job], share(columns[c], job), spare
				for i, key := range share(columns[0], job) {
					d := (key - low) >> shift & mask
					to[next[d]] = from[i]
					next[d]++
				}
			})
			columns[c], spare = spare, columns[c]
		}
	}
}

// A sorter sorts ranges of rows on one goroutine, reusing its buffers.
type sorter struct {
	packed []uint64
	moved  []Value
}

func (s *sorter) sort(columns [][]Value, start, end int) {
	keys := columns[0][start:end]
	switch {
	case slices.IsSorted(keys):
	case len(keys) >= 1024:
		part := make([][]Value, len(columns))
		for c := range part {
			part[c] = columns[c][start:end]
		}
		radixSort(part, 1)
		// The sorted columns may have landed in each other's memory.
		for c := range part {
			part[c] = slices.Clone(part[c])
		}
		for c := range part {
			copy(columns[c][start:end], part[c])
		}
	case len(columns) == 1:
		slices.Sort(keys)
	default:
		s.packed = s.packed[:0]
		for i, key := range keys {
			s.packed = append(s.packed, uint64(key)<<32|uint64(i))
		}
		slices.Sort(s.packed)
		for _, column := range columns {
			s.moved = append(s.moved[:0], column[start:end]...)
			for i, p := range s.packed {
				column[start+i] = s.moved[uint32(p)]
			}
		}
	}
	if len(columns) > 1 {
		s.sortRuns(columns, start, end)
	}
}

// sortRuns finishes rows that are sorted by their first column.
func (s *sorter) sortRuns(columns [][]Value, start, end int) {
	for first := columns[0]; start < end; {
		next := start + 1
		for next < end && first[next] == first[start] {
			next++
		}
		if next-start > 1 {
			s.sort(columns[1:], start, next)
		}
		start = next
	}
}

// spread runs the tasks 0 to n-1 on at most jobs goroutines.
func spread(n, jobs int, task func(i int)) {
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			task(i)
		}
	}
	var others sync.WaitGroup
	for range min(n, jobs) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
}
