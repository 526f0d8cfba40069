package fixpoint

import (
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// A view is an index on some columns of a member, for rules with several
// recursive atoms. It gains each round's rows as that round begins. Of a merged
// predicate it keeps outdated values too, from which nothing better can follow.
type view struct {
	*table
	of         *member
	columns    []int
	within     *tries.Trie // unless it is nil, has all the last values that matter as its first level
	places     []int       // of these in the store's rows
	row, key   []index.Value
	room, junk []index.Value
}

// view returns a table from all but the last of some columns to the last.
func (x *rounds) view(m *member, columns []int, within *tries.Trie) *table {
	// Reading the store itself shows rows a round early. That is harmless unless
	// values are merged, when it could make the answer depend on the jobs.
	if s, ok := x.stores[m.number].(*setStore); ok && !x.merges && slices.Equal(columns, m.order) {
		return s.table
	}
	x.viewsMu.Lock()
	defer x.viewsMu.Unlock()
	for _, v := range x.views {
		if v.of == m && slices.Equal(v.columns, columns) && (v.within == nil || v.within == within) {
			return v.table
		}
	}
	v := &view{table: newTable(len(columns) - 1), of: m, columns: columns, within: within, key: make([]index.Value, len(columns)-1)}
	for _, c := range columns {
		v.places = append(v.places, slices.Index(m.order, c))
	}
	x.stores[m.number].each(v.add)
	x.views = append(x.views, v)
	return v.table
}

func (v *view) add(prefix []index.Value, last span) {
	v.row = append(append(v.row[:0], prefix...), 0)
	keys, place := v.places[:len(v.key)], v.places[len(v.key)]
	if place == len(prefix) {
		_, v.junk = v.insert(gather(v.key, v.row, keys), last, v.junk[:0])
		return
	}
	if v.within != nil && v.within.Find(0, 0, prefix[place]) < 0 {
		return
	}
	for _, v.row[len(prefix)] = range last.values(&v.room) {
		_, v.junk = v.insert(gather(v.key, v.row, keys), span{list: v.row[place : place+1]}, v.junk[:0])
	}
}
