package fixpoint

import (
	"slices"

	"github.com/gramlog/gramlog/index"
)

type integerSums struct {
	dict *index.Dict
	sums []wideSum
}

func (a *integerSums) newGroup() { a.sums = append(a.sums, wideSum{}) }

func (a *integerSums) add(group int, v index.Value) error {
	n, err := readInteger(a.dict, v)
	a.sums[group].add(n>>63, uint64(n))
	return err
}

func (a *integerSums) absorb(group int, other accumulator, otherGroup int) {
	sum := other.(*integerSums).sums[otherGroup]
	a.sums[group].add(sum.high, sum.low)
}

func (a *integerSums) result(group int) (index.Value, error) {
	n, err := a.sums[group].total()
	return a.dict.Int(n), err
}

type floatSums struct {
	dict    *index.Dict
	average bool
	sums    []exactSum
	counts  []int64
}

func (a *floatSums) newGroup() { a.sums, a.counts = append(a.sums, nil), append(a.counts, 0) }

func (a *floatSums) add(group int, v index.Value) error {
	f, err := readNumber(a.dict, v)
	a.sums[group].add(f)
	a.counts[group]++
	return err
}

func (a *floatSums) absorb(group int, other accumulator, otherGroup int) {
	o := other.(*floatSums)
	for _, part := range o.sums[otherGroup] {
		a.sums[group].add(part)
	}
	a.counts[group] += o.counts[otherGroup]
}

func (a *floatSums) result(group int) (index.Value, error) {
	f, err := a.sums[group].total()
	switch {
	case !a.average:
		return a.dict.Float(f), err
	case a.counts[group] == 0:
		return index.Missing, nil
	}
	return a.dict.Float(f / float64(a.counts[group])), err
}

// extremes go by the order of all values, so they take texts and names too.
type extremes struct {
	dict   *index.Dict
	max    bool
	floats bool
	values []index.Value
}

func (a *extremes) newGroup() { a.values = append(a.values, index.Missing) }

func (a *extremes) add(group int, v index.Value) error {
	if a.floats {
		f, err := readNumber(a.dict, v)
		if err != nil {
			return err
		}
		v = a.dict.Float(f)
	}
	a.offer(group, v)
	return nil
}

func (a *extremes) offer(group int, v index.Value) {
	if held := a.values[group]; held == index.Missing || a.dict.Compare(v, held) > 0 == a.max {
		a.values[group] = v
	}
}

func (a *extremes) absorb(group int, other accumulator, otherGroup int) {
	if v := other.(*extremes).values[otherGroup]; v != index.Missing {
		a.offer(group, v)
	}
}

func (a *extremes) result(group int) (index.Value, error) { return a.values[group], nil }

// collections give lists in ascending order, or their lengths.
type collections struct {
	dict     *index.Dict
	distinct bool
	count    bool
	values   [][]index.Value
}

func (a *collections) newGroup() { a.values = append(a.values, nil) }

func (a *collections) add(group int, v index.Value) error {
	values := a.values[group]
	if a.distinct && len(values) == cap(values) && len(values) >= 64 {
		slices.Sort(values)
		values = slices.Compact(values)
		values = slices.Grow(values, len(values))
	}
	a.values[group] = append(values, v)
	return nil
}

func (a *collections) absorb(group int, other accumulator, otherGroup int) {
	a.values[group] = append(a.values[group], other.(*collections).values[otherGroup]...)
}

func (a *collections) result(group int) (index.Value, error) {
	values := a.values[group]
	if a.distinct {
		slices.Sort(values)
		values = slices.Compact(values)
	}
	if a.count {
		return a.dict.Int(int64(len(values))), nil
	}
	slices.SortFunc(values, a.dict.Compare)
	return a.dict.List(values...), nil
}
