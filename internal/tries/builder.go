package tries

import (
	"cmp"
	"context"
	"slices"
)

// A Builder collects the rows of a relation a set at a time: a prefix, and the
// values that follow it in the last column. Rows may come in any order and may
// repeat; it is fastest if those with one prefix come together. A Builder serves
// one goroutine.
type Builder struct {
	prefixes [][]Value // by column, one row for each group
	ends     []uint32  // where each closed group's values end
	values   []Value
	dense    map[int]*Bitmap // the closed groups that have no values
	open     bool            // whether the last group may still grow
}

// NewBuilder returns a Builder for rows of the given width, at least 1.
func NewBuilder(arity int) *Builder {
	return &Builder{prefixes: make([][]Value, arity-1), dense: map[int]*Bitmap{}}
}

// Add adds a row for each of the values.
func (b *Builder) Add(prefix []Value, values ...Value) {
	if len(values) == 0 {
		return
	}
	if !b.continues(prefix) {
		b.begin(prefix)
		b.open = true
	}
	b.values = append(grown(b.values, len(values)), values...)
}

// AddBitmap adds a row for each value of the set.
func (b *Builder) AddBitmap(prefix []Value, set *Bitmap) {
	first, end := 0, len(set.Words)
	for first < end && set.Words[first] == 0 {
		first++
	}
	for first < end && set.Words[end-1] == 0 {
		end--
	}
	if first == end {
		return
	}
	b.begin(prefix)
	if worthBitmap(set.Len, end-first) {
		b.dense[len(b.ends)] = &Bitmap{set.Base + Value(first)*64, slices.Clone(set.Words[first:end]), set.Len}
	} else {
		b.values = set.AppendTo(grown(b.values, set.Len))
	}
	b.ends = append(b.ends, uint32(len(b.values)))
}

// grown makes room for n more values by doubling, where append would copy a
// large slice five times over.
func grown(values []Value, n int) []Value {
	if len(values)+n <= cap(values) {
		return values
	}
	return append(make([]Value, 0, 2*len(values)+n), values...)
}

func (b *Builder) continues(prefix []Value) bool {
	if !b.open {
		return false
	}
	for c, column := range b.prefixes {
		if column[len(column)-1] != prefix[c] {
			return false
		}
	}
	return true
}

func (b *Builder) begin(prefix []Value) {
	b.close()
	for c := range b.prefixes {
		b.prefixes[c] = append(grown(b.prefixes[c], 1), prefix[c])
	}
}

// close sorts the open group while it is still in cache.
func (b *Builder) close() {
	if !b.open {
		return
	}
	b.open = false
	start := b.start(len(b.ends))
	if group := b.values[start:]; len(group) > 1 {
		sorted, dense := normalize(group)
		if b.values = b.values[:start+len(sorted)]; dense != nil {
			b.dense[len(b.ends)] = dense
		}
	}
	b.ends = append(b.ends, uint32(len(b.values)))
}

func (b *Builder) start(group int) int {
	if group == 0 {
		return 0
	}
	return int(b.ends[group-1])
}

func (b *Builder) group(group int) ([]Value, *Bitmap) {
	if values := b.values[b.start(group):b.ends[group]]; len(values) > 0 {
		return values, nil
	}
	return nil, b.dense[group]
}

// normalize returns the set of the values, sorted in place or as a bitmap.
func normalize(values []Value) ([]Value, *Bitmap) {
	low, high := bounds(values)
	if words := wordsBetween(low, high); len(values) >= 16 && words <= 4*len(values) {
		set := bitmapOf(values, low, high)
		if worthBitmap(set.Len, words) {
			return nil, set
		}
		return set.AppendTo(values[:0]), nil
	}
	if len(values) < 64 {
		slices.Sort(values)
	} else {
		_ = newAgenda(sorting([][]Value{values})).run(context.Background(), 1) // only the context could fail
	}
	return slices.Compact(values), nil
}

// Build returns the relation of all the builders' rows, and uses them up. The
// rows' i-th values are the relation's column order[i].
func Build(ctx context.Context, order []int, jobs int, builders ...*Builder) (*Relation, error) {
	order = slices.Clone(order)
	// Groups are sorted as rows of a prefix and a number; firsts finds their builder.
	firsts := make([]int, len(builders))
	groups, values := 0, 0
	for i, b := range builders {
		b.close()
		firsts[i], groups, values = groups, groups+len(b.ends), values+len(b.values)
	}
	if groups == 0 {
		return fromTrie(emptyTrie(order)), nil
	}
	last := len(order) - 1
	columns := make([][]Value, len(order))
	for c := range last {
		columns[c] = make([]Value, 0, groups)
		for _, b := range builders {
			columns[c], b.prefixes[c] = append(columns[c], b.prefixes[c]...), nil
		}
	}
	columns[last] = make([]Value, groups)
	for g := range columns[last] {
		columns[last][g] = Value(g)
	}
	group := func(row int) ([]Value, *Bitmap) {
		g, i := int(columns[last][row]), len(builders)-1
		for firsts[i] > g {
			i--
		}
		return builders[i].group(g - firsts[i])
	}

	t, union := &Trie{order: order}, []Value(nil)
	err := newAgenda(t.assembling(columns, func() []Value { return make([]Value, 0, values) }, func(leaves *leafWriter, start, end int) {
		sorted, dense := group(start)
		if end-start > 1 {
			union = union[:0]
			for row := start; row < end; row++ {
				if sorted, dense = group(row); dense != nil {
					union = dense.AppendTo(union)
				}
				union = append(union, sorted...)
			}
			sorted, dense = normalize(union)
		}
		if dense != nil {
			leaves.addBitmap(dense)
		} else if ctx.Err() == nil { // a task's rows are groups here, and may take long
			leaves.addDistinct(sorted)
		}
	})...).run(ctx, jobs)
	if err = cmp.Or(err, context.Cause(ctx)); err != nil {
		return nil, err
	}
	return fromTrie(t), nil
}
