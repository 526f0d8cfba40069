package load

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// Relation loads an input, and returns it with a Dict that can be asked for any value.
func (s *Session) Relation(in *rules.Input) (*index.Relation, *index.Dict, error) {
	_, err := s.Columns(in)
	clear(s.fresh) // the caller may sort it
	snapshot, dict := s.loaded()
	return snapshot.Relation(in.Key()), dict.Extend(), err
}

// KeyAndLabel returns the attributes that name and show the elements of a stored type.
// Either may be "".
func (s *Session) KeyAndLabel(typeName string) (key, label string, err error) {
	both, err := recall(s, question{"KeyAndLabel", typeName}, func() (both [2]string, err error) {
		both[0], both[1], err = s.keyAndLabel(typeName)
		return both, err
	})
	return both[0], both[1], err
}

func (s *Session) keyAndLabel(typeName string) (key, label string, err error) {
	for _, h := range s.holders(typeName, false) {
		names, err := s.columnNames(h)
		if err != nil || names == nil {
			return "", "", err
		}
		if c, err := h.sheet.column(h.sheet.key); err == nil || s.nodes[typeName] != nil {
			key = names[c]
		}
		if c, err := h.sheet.column(h.sheet.label); err == nil {
			label = names[c]
		}
	}
	return key, label, nil
}

// Locate returns the file and line of a row of a whole input, or "".
func (s *Session) Locate(in *rules.Input, row []index.Value) string {
	if s.takeTurn() != nil {
		return ""
	} else if s.tables[in.Name] != nil {
		fresh, err := s.freshColumns(in.Name, in.Columns, in.Types)
		var columns [][]index.Value
		for i := 0; err == nil && i < len(fresh); i++ {
			columns = append(columns, fresh[i].values)
		}
		return s.lineOf(s.tables[in.Name][0], row, columns...)
	}
	prefix, _, isPart := strings.Cut(in.Name, ":")
	for _, t := range s.types[prefix] {
		for i, h := range s.holders(t, true) {
			ids, _ := h.ids()
			line := s.lineOf(h.sheet, row, ids)
			if edges := s.edges[t]; edges != nil && !isPart && in.Arity == 2 {
				line = s.lineOf(h.sheet, row, edges.parts[i].sources, edges.parts[i].targets)
			} else if !isPart && in.Arity == 2 {
				continue
			}
			if line != "" {
				return line
			}
		}
	}
	return ""
}

// lineOf finds the first row whose columns have the first of some values.
func (s *Session) lineOf(sh *sheet, values []index.Value, columns ...[]index.Value) string {
	for row := 0; sh != nil && len(columns) > 0 && row < len(columns[0]); row++ {
		if slices.EqualFunc(columns, values[:len(columns)], func(column []index.Value, v index.Value) bool { return column[row] == v }) {
			if at, ok := errors.AsType[*source.Error](s.atRow(sh, row, source.Errorf(""))); ok {
				return fmt.Sprintf("%s:%d", at.File, at.Line)
			}
		}
	}
	return ""
}
