package load

import (
	"context"
	"strconv"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A nodeType holds the nodes of a type that are not those of a subtype.
type nodeType struct {
	name  string
	sheet *sheet // nil if the nodes are the ends of its edges, or those of subtypes

	byKey map[index.Value]index.Value // nil until loaded
	ids   []index.Value               // by row; 0 where the row was skipped
}

type edgeType struct {
	name   string
	parts  []*edgePart
	loaded bool
}

// An edgePart is one entry of an edge type.
type edgePart struct {
	rules.EdgeType
	sheet *sheet

	// By row. A skipped row has the source 0.
	sources, targets []index.Value
	keys             []index.Value
	ids              []index.Value // made only when they are needed
}

// keyText returns the cell that a key was read from.
func (s *Session) keyText(key index.Value) string {
	if n, small := key.Small(); small {
		return strconv.FormatInt(n, 10)
	}
	return s.dict.TextOf(key)
}

// keys reads columns as keys.
func (s *Session) keys(sh *sheet, names ...*setting) ([][]index.Value, error) {
	wants, err := s.keyWants(sh, names...)
	if err != nil {
		return nil, err
	}
	columns, err := s.cached(sh, wants...)
	keys := make([][]index.Value, len(names))
	for i, c := range columns {
		keys[i] = c.values
	}
	return keys, err
}

// keyWants finds the columns of keys, or none in an empty file. Those without a name are taken by their place.
func (s *Session) keyWants(sh *sheet, names ...*setting) ([]want, error) {
	if err := s.open(sh); err != nil || sh.names == nil {
		return nil, err
	}
	if sh.label.text != "" {
		if _, err := sh.column(sh.label); err != nil {
			return nil, err
		}
	}
	var wants []want
	for c, name := range names {
		var err error
		if name.text != "" {
			c, err = sh.column(*name)
		} else if c >= len(sh.names) {
			err = sh.origin.Errorf("%s has only one column, and an edge needs two ends", sh.file).Hintf("if its cells are divided by another character, name that with `delimiter:`")
		}
		if err != nil {
			return nil, err
		}
		wants = append(wants, want{column: c, key: true})
	}
	return wants, nil
}

// eachValidRow calls accept for every row. A row that it refuses is an error, or
// is skipped if the entry says so.
func (s *Session) eachValidRow(sh *sheet, rows int, accept func(row int) *source.Error) error {
	skipped, first := 0, ""
	for row := range rows {
		if row%4096 == 0 && s.ctx.Err() != nil {
			return context.Cause(s.ctx)
		}
		err := accept(row)
		if err != nil && !sh.skipInvalid {
			return s.atRow(sh, row, err.Hintf("mend the row, or leave such rows out with `invalid: skip` in graph.yaml"))
		}
		if err != nil {
			if skipped++; skipped == 1 {
				first = err.Message
			}
		}
	}
	if skipped > 0 {
		s.notef("%s: skipped %s; in the first, %s", sh.file, source.Plural(skipped, "invalid row"), first)
	}
	return nil
}

func (s *Session) loadNodes(t *nodeType) error {
	if t.byKey != nil {
		return nil
	}
	if t.sheet == nil {
		return s.loadEnds(t)
	}
	columns, err := s.keys(t.sheet, &t.sheet.key)
	if err != nil {
		return err
	}
	keys := columns[0]
	byKey, ids := make(map[index.Value]index.Value, len(keys)), make([]index.Value, len(keys))
	err = s.eachValidRow(t.sheet, len(keys), func(row int) *source.Error {
		switch key := keys[row]; {
		case key == index.Missing:
			return source.Errorf("the key of a %s node is missing", t.name)
		case byKey[key] != 0:
			return source.Errorf("the %s key `%s` is repeated", t.name, s.keyText(key))
		default:
			ids[row] = s.dict.Name(rules.ElementName(t.name, s.keyText(key)))
			byKey[key] = ids[row]
			return nil
		}
	})
	if err == nil {
		t.byKey, t.ids = byKey, ids
	}
	return err
}

// loadEnds gives a type without a file the ends of its edges as nodes.
func (s *Session) loadEnds(t *nodeType) error {
	byKey := map[index.Value]index.Value{}
	var ids []index.Value
	for _, part := range s.partsAt(t.name) {
		ends, err := s.keys(part.sheet, &part.sheet.source, &part.sheet.target)
		if err != nil {
			return err
		}
		for end, typeName := range []string{part.From, part.To} {
			for row, key := range ends[end] {
				if row%4096 == 0 && s.ctx.Err() != nil {
					return context.Cause(s.ctx)
				} else if typeName == t.name && key != index.Missing && ends[1-end][row] != index.Missing && byKey[key] == 0 {
					byKey[key] = s.dict.Name(rules.ElementName(t.name, s.keyText(key)))
					ids = append(ids, byKey[key])
				}
			}
		}
	}
	t.byKey, t.ids = byKey, ids
	return nil
}

// stores loads the types that hold the nodes of a type.
func (s *Session) stores(typeName string) ([]*nodeType, error) {
	var stores []*nodeType
	for _, name := range s.graph.Stores(typeName) {
		if err := s.loadNodes(s.nodes[name]); err != nil {
			return nil, err
		}
		stores = append(stores, s.nodes[name])
	}
	return stores, nil
}

func (s *Session) findEnd(role, typeName string, stores []*nodeType, key index.Value) (index.Value, *source.Error) {
	if key == index.Missing {
		return 0, source.Errorf("the %s of an edge is missing", role)
	}
	var found index.Value
	var owner string
	for _, t := range stores {
		if node := t.byKey[key]; node != 0 && found != 0 {
			return 0, source.Errorf("the %s `%s` is the key of both a %s and a %s", role, s.keyText(key), owner, t.name)
		} else if node != 0 {
			found, owner = node, t.name
		}
	}
	if found == 0 {
		return 0, source.Errorf("the %s `%s` is no %s node", role, s.keyText(key), typeName)
	}
	return found, nil
}

func (s *Session) loadEdges(t *edgeType) error {
	if t.loaded || s.catalog != nil && s.IsRemote(t.name) {
		return nil
	}
	// Row numbers cannot repeat among themselves, so keys are compared only where
	// some entry has a column of them.
	l := &edgeLoader{Session: s, targetOf: map[index.Value]index.Value{}}
	for _, part := range t.parts {
		if err := s.open(part.sheet); err != nil { // its header may name the key
			return err
		} else if part.sheet.key.text != "" {
			l.keys = map[index.Value]bool{}
		}
	}
	for _, part := range t.parts {
		if err := l.load(part); err != nil {
			return err
		}
	}
	t.loaded = true
	return nil
}

// An edgeLoader holds what must agree between the entries of one edge type.
type edgeLoader struct {
	*Session
	rows     int64
	keys     map[index.Value]bool
	targetOf map[index.Value]index.Value
}

func (l *edgeLoader) load(part *edgePart) error {
	names := []*setting{&part.sheet.source, &part.sheet.target}
	if part.sheet.key.text != "" {
		names = append(names, &part.sheet.key)
	}
	from, err := l.stores(part.From)
	if err != nil {
		return err
	}
	to, err := l.stores(part.To)
	if err != nil {
		return err
	}
	columns, err := l.Session.keys(part.sheet, names...)
	if err != nil {
		return err
	}
	rows := len(columns[0])
	part.sources, part.targets, part.keys = make([]index.Value, rows), make([]index.Value, rows), make([]index.Value, rows)
	return l.eachValidRow(part.sheet, rows, func(row int) *source.Error {
		l.rows++
		key := l.dict.Int(l.rows)
		if len(columns) > 2 {
			key = columns[2][row]
		}
		start, err := l.findEnd("source", part.From, from, columns[0][row])
		if err != nil {
			return err
		}
		end, err := l.findEnd("target", part.To, to, columns[1][row])
		switch {
		case err != nil:
			return err
		case key == index.Missing:
			return source.Errorf("the key of a %s edge is missing", part.Name)
		case l.keys[key]:
			return source.Errorf("the %s key `%s` is repeated", part.Name, l.keyText(key))
		case part.Functional && l.targetOf[start] != 0 && l.targetOf[start] != end:
			_, earlier := rules.SplitElementName(l.dict.TextOf(l.targetOf[start]))
			return source.Errorf("%s is functional, but `%s` has the target `%s` besides `%s`", part.Name, l.keyText(columns[0][row]), l.keyText(columns[1][row]), earlier)
		}
		if part.Functional {
			l.targetOf[start] = end
		}
		if l.keys != nil {
			l.keys[key] = true
		}
		part.sources[row], part.targets[row], part.keys[row] = start, end, key
		return nil
	})
}

// edgeIDs returns the names of an entry's edges by row, 0 where it was skipped.
func (s *Session) edgeIDs(part *edgePart) ([]index.Value, error) {
	if part.ids != nil {
		return part.ids, nil
	}
	ids := make([]index.Value, len(part.keys))
	for row, key := range part.keys {
		if row%4096 == 0 && s.ctx.Err() != nil {
			return nil, context.Cause(s.ctx)
		} else if key != 0 {
			ids[row] = s.dict.Name(rules.ElementName(part.Name, s.keyText(key)))
		}
	}
	part.ids = ids
	return ids, nil
}
