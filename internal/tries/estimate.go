package tries

import "slices"

// An estimate describes a column, from a sample.
type estimate struct{ distinct, extent int }

// Distinct estimates the number of distinct values in a column without building an index.
func (r *Relation) Distinct(column int) int { return r.estimates()[column].distinct }

// Extent estimates the distance from a column's least handle to its greatest.
func (r *Relation) Extent(column int) int { return r.estimates()[column].extent }

func (t *Trie) estimates() []estimate {
	all := make([]estimate, len(t.order))
	for depth, l := range t.levels {
		e := sample(l.keys)
		if depth == 0 {
			e.distinct = len(l.keys)
		}
		for _, set := range l.dense {
			if set != nil {
				e.distinct = max(e.distinct, set.Len)
			}
		}
		all[t.order[depth]] = e
	}
	return all
}

// sample uses Chao's estimator: the values that a sample missed are
// judged by how many it met once and how many twice.
func sample(values []Value) estimate {
	const size = 1024
	if len(values) == 0 {
		return estimate{}
	}
	drawn := make([]Value, min(size, len(values)))
	for i := range drawn {
		// One from each stretch, at an uneven place so as not to follow a period.
		start, end := i*len(values)/len(drawn), (i+1)*len(values)/len(drawn)
		drawn[i] = values[start+int(uint32(i)*0x9e3779b9>>8)%(end-start)]
	}
	slices.Sort(drawn)
	var met [4]int
	for start, end := 0, 0; start < len(drawn); start = end {
		for end < len(drawn) && drawn[end] == drawn[start] {
			end++
		}
		met[min(end-start, 3)]++
	}
	seen := met[1] + met[2] + met[3]
	if len(drawn) < len(values) {
		seen = min(len(values), seen+met[1]*(met[1]-1)/(2*met[2]+1))
	}
	return estimate{seen, int(drawn[len(drawn)-1] - drawn[0])}
}
