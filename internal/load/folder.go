// Package load reads a data folder into relations.
//
// Nothing is read until a query needs it, and then only the columns that it
// needs. A file is decoded whole; its first records show its delimiter and
// header (sheet.go); then its lines are cut into chunks that the cores parse
// straight into handles (parse.go). Small integers need no more than that. Other
// cells go to a table of the worker's own (spellings.go), and are converted once the type
// of their column is known (column.go). The types of graph.yaml (manifest.go) are
// built from such columns, and checked as they are (graph.go).
//
// An entry in a backend is never read. A [Catalog] tells its columns (remote.go), and a
// [Layout] tells the backend how to make the relations (layout.go).
package load

import (
	"context"
	"errors"
	"hash/maphash"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A Folder keeps what has been read of a data folder. It is safe for concurrent use.
type Folder struct {
	fsys   fs.FS
	empty  bool
	seed   maphash.Seed // of the files' checksums
	graph  rules.Graph
	nodes  map[string]*nodeType
	edges  map[string]*edgeType
	tables map[string][]*sheet // more than one is an error if the name is used
	types  map[string][]string // the node and edge types, by predicate name, that have files

	derivations []Derivation
	constraints []Constraint
	hasRemote   bool
	catalog     Catalog // or nil

	known atomic.Pointer[knowledge]

	turn     chan struct{} // held by one Session, which alone touches the rest, and what the types and tables have read
	dict     *index.Dict
	snapshot index.Snapshot
}

// Open reads a folder's list of files and its graph.yaml, if it has one.
func Open(fsys fs.FS) (*Folder, error) { return open(fsys, false) }

// OpenEmpty is Open for a graph.yaml whose edge entries need no files.
func OpenEmpty(fsys fs.FS) (*Folder, error) { return open(fsys, true) }

func open(fsys fs.FS, empty bool) (*Folder, error) {
	f := &Folder{fsys: fsys, empty: empty, seed: maphash.MakeSeed(), nodes: map[string]*nodeType{}, edges: map[string]*edgeType{}, tables: map[string][]*sheet{},
		types: map[string][]string{}, turn: make(chan struct{}, 1), dict: index.NewDict()}
	f.known.Store(&knowledge{dict: f.dict})
	f.dict = f.dict.Extend()
	files, err := fs.ReadDir(fsys, ".")
	if err != nil {
		return nil, source.Errorf("cannot read the data folder: %v", err)
	}
	mentioned, err := f.readManifest(files)
	if err != nil {
		return nil, err
	}
	declared := maps.Clone(f.tables)
	for _, file := range files {
		stem, ending := splitName(file.Name())
		name := rules.PredicateName(stem)
		if _, known := forms[ending]; known && !file.IsDir() && !strings.HasPrefix(file.Name(), ".") && !mentioned[file.Name()] && declared[name] == nil {
			f.tables[name] = append(f.tables[name], &sheet{entry: &entry{file: file.Name()}})
		}
	}
	return f, nil
}

// splitName returns a file's name without its endings, and the one that tells its form.
func splitName(file string) (stem, ending string) {
	if strings.EqualFold(path.Ext(file), ".gz") {
		file = file[:len(file)-len(".gz")]
	}
	return strings.TrimSuffix(path.Base(file), path.Ext(file)), strings.ToLower(path.Ext(file))
}

// Graph returns the types of graph.yaml.
func (s *Session) Graph() *rules.Graph { return &s.graph }

// Names returns the names of all relations.
func (s *Session) Names() []string {
	names := slices.Collect(maps.Keys(s.tables))
	for name, types := range s.types {
		names = append(names, name)
		for _, t := range types {
			if s.edges[t] != nil {
				names = append(names, name+":edge")
			}
			attributes, _ := s.Attributes(t) // an unreadable file only costs its suggestions
			for _, a := range attributes {
				names = append(names, rules.PredicateName(t, a))
			}
		}
	}
	return names
}

// Tables returns the relations of one name.
func (s *Session) Tables(name string) ([]rules.Table, error) {
	tables, err := s.graphTables(name)
	sheets := s.tables[name]
	if err != nil || sheets == nil {
		return tables, err
	}
	if len(sheets) > 1 || tables != nil {
		other := "a type in graph.yaml"
		if tables == nil {
			other = sheets[1].file
		}
		return nil, source.Errorf("both %s and %s would be the relation `%s`", sheets[0].file, other, name).Hintf("rename or move one of them")
	}
	names, err := recall(s, question{"Tables", name}, func() ([]string, error) { return s.columnNames(holder{sheet: sheets[0]}) })
	if err != nil {
		return nil, err
	}
	return []rules.Table{{Where: sheets[0].file, Columns: names}}, nil
}

// Columns loads an input into the snapshot, and returns the types of its columns.
func (s *Session) Columns(in *rules.Input) ([]rules.Column, error) {
	return recall(s, question{"Columns", in.Key()}, func() ([]rules.Column, error) { return s.load(in) })
}

func (s *Session) load(in *rules.Input) (types []rules.Column, err error) {
	load := s.graphColumns
	if s.tables[in.Name] != nil {
		load = s.tableColumns
	}
	columns, err := load(in)
	if err != nil {
		return nil, err
	}
	var values [][]index.Value
	for _, c := range columns {
		values, types = append(values, c.values), append(types, c.Column)
	}
	s.snapshot = s.snapshot.With(in.Key(), index.FromColumns(values...))
	return types, nil
}

// Check reads every file in full, and returns all that is wrong with them.
func (s *Session) Check() (summary []string, err error) {
	if err := s.takeTurn(); err != nil {
		return nil, err
	}
	var faults []error
	note := func(what string, rows int, noun string, err error) {
		if err == nil {
			summary = append(summary, source.Printable(what)+": "+source.Plural(rows, noun))
		} else if !slices.ContainsFunc(faults, func(known error) bool { return known.Error() == err.Error() }) {
			faults = append(faults, err)
		}
	}
	for _, name := range s.graph.TypeNames() {
		if n := s.nodes[name]; n != nil && !slices.Contains(s.graph.Stores(name), name) || s.graph.IsDerived(name) || s.IsRemote(name) {
			continue
		}
		d, err := s.Describe(name, true)
		noun := "node"
		if s.edges[name] != nil {
			noun = "edge"
		}
		note(name, len(d.places), noun, err)
	}
	for _, name := range slices.Sorted(maps.Keys(s.tables)) {
		sh := s.tables[name][0]
		_, err := s.Tables(name)
		if err == nil {
			_, err = s.read(sh, sh.wantAll()...)
		}
		if err == nil && sh.place != nil {
			note(name+" ("+sh.file+")", len(sh.names), "column", nil)
			continue
		}
		if sh.text = nil; err != nil && sh.form == edgeList && sh.origin.File == nil {
			// It may well be prose, which no query will ask for.
			s.notef("%s cannot be read as an edge list: %s", sh.file, strings.SplitN(err.Error(), "\n", 2)[0])
			continue
		}
		note(name+" ("+sh.file+")", sh.rows, "row", err)
	}
	if s.ctx.Err() != nil {
		return nil, context.Cause(s.ctx)
	}
	return summary, errors.Join(faults...)
}
