package load

import (
	"cmp"
	"context"
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/rules"
)

type tableColumn struct {
	*sheet
	want
}

type freshColumn struct {
	column
	taken    bool // by a relation
	surveyed bool
}

func tableWants(columns []int, types []rules.Type) (wants []want) {
	for i, c := range columns {
		wants = append(wants, want{column: c, as: types[i], emptyText: true})
	}
	return wants
}

// freshColumns reads those columns of a plain table that the session does not have yet.
func (s *Session) freshColumns(table string, columns []int, types []rules.Type) ([]*freshColumn, error) {
	sh := s.tables[table][0]
	wants := tableWants(columns, types)
	if lacking := slices.DeleteFunc(slices.Clone(wants), func(w want) bool { return s.fresh[tableColumn{sh, w}] != nil }); len(lacking) > 0 {
		read, err := s.read(sh, lacking...)
		if err != nil {
			return nil, err
		}
		for i, w := range lacking {
			s.fresh[tableColumn{sh, w}] = &freshColumn{column: read[i]}
		}
	}
	var all []*freshColumn
	for _, w := range wants {
		all = append(all, s.fresh[tableColumn{sh, w}])
	}
	return all, nil
}

func (s *Session) tableColumns(in *rules.Input) (columns []column, err error) {
	fresh, err := s.freshColumns(in.Name, in.Columns, in.Types)
	for _, f := range fresh {
		c := f.column
		if f.taken {
			c.values = slices.Clone(c.values)
		}
		f.taken, columns = true, append(columns, c)
	}
	return columns, err
}

// Survey describes the columns of an input, and leaves the snapshot as it is.
func (s *Session) Survey(in *rules.Input) ([]rules.Column, error) {
	if s.tables[in.Name] == nil {
		return s.Columns(in)
	}
	return recall(s, question{"Survey", in.Key()}, func() ([]rules.Column, error) { return s.surveyTable(in) })
}

func (s *Session) surveyTable(in *rules.Input) (found []rules.Column, err error) {
	if sh := s.tables[in.Name][0]; sh.place != nil {
		cells, err := s.survey(sh, true, tableWants(in.Columns, in.Types)...)
		for _, c := range cells {
			found = append(found, c.Column)
		}
		return found, err
	}
	fresh, err := s.freshColumns(in.Name, in.Columns, in.Types)
	for _, f := range fresh {
		if !f.surveyed {
			f.Unique = isUnique(s.ctx, f.values, s.jobs)
			f.surveyed = true
		}
		found = append(found, f.Column)
	}
	return found, cmp.Or(err, context.Cause(s.ctx))
}

func isUnique(ctx context.Context, values []index.Value, jobs int) bool {
	if len(values) == 0 {
		return true
	}
	low, high := slices.Min(values), slices.Max(values)
	if int(high-low)/64 > len(values) {
		set := tries.FromColumns(slices.Clone(values))
		_, err := set.Trie(ctx, nil, jobs)
		return err == nil && set.Len() == len(values)
	}
	seen := make([]uint64, (high-low)/64+1)
	for _, v := range values {
		word, bit := &seen[(v-low)/64], uint64(1)<<((v-low)%64)
		if *word&bit != 0 {
			return false
		}
		*word |= bit
	}
	return true
}
