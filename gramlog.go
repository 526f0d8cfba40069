// Package gramlog answers path questions about a folder of data files.
//
// [Open] a folder, [DB.Run] a [Program] on it, and read or write the answers. A
// program is rules in Mangle's syntax, or a query in a graph language, which is
// translated to rules. One engine evaluates them all.
//
// A service can [DB.Prepare] a program once, [DB.Update] a database to get a new
// snapshot, and [DB.Maintain] an answer across updates.
package gramlog

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/update"
)

// An Error is a fault that the user can mend. Its text shows the position, the
// offending line and a hint, and is safe to print on a terminal.
type Error = source.Error

// An ErrorKind says what sort of remedy an [Error] calls for.
type ErrorKind = source.Kind

// The kinds of errors.
const (
	InvalidError  ErrorKind = source.Invalid  // a fault in a program or in data
	UsageError    ErrorKind = source.Usage    // a fault in the options of a call
	LimitError    ErrorKind = source.Limit    // a limit on memory or size was reached
	InfiniteError ErrorKind = source.Infinite // the answer cannot be listed
	// UnsupportedError tells that a backend, SQL or SPARQL cannot do what a rule does.
	UnsupportedError ErrorKind = source.Unsupported
)

// A DB is a snapshot of some data, which never changes. Files are read when a query
// first needs them, and kept. A DB is safe for concurrent use.
type DB struct {
	folder    *load.Folder
	overlay   update.Overlay
	described *sync.Map // the descriptions of the folder's own types
}

// Open opens the data folder at a path. Nothing outside it is read, not even
// through a symbolic link.
func Open(dir string) (*DB, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, source.Errorf("the data folder %s does not exist, or is no folder", dir)
	}
	return OpenFS(Dir(dir))
}

// OpenFS opens the data folder at the root of a file system.
func OpenFS(fsys fs.FS) (*DB, error) { return newDB(load.Open(fsys)) }

func newDB(folder *load.Folder, err error) (*DB, error) {
	if err != nil {
		return nil, err
	}
	return &DB{folder: folder, described: new(sync.Map)}, nil
}

// Dir returns the files of a folder, which neither paths nor links can lead out of.
func Dir(path string) fs.FS { return confined(path) }

type confined string

func (dir confined) Open(name string) (fs.File, error) {
	f, err := os.OpenInRoot(string(dir), filepath.FromSlash(name))
	if err != nil {
		if strings.Contains(err.Error(), "path escapes") {
			err = &fs.PathError{Op: "open", Path: name, Err: errors.New("it is a link that leads outside its folder")}
		}
		return nil, err
	}
	return f, nil
}

// A Language is one of the query languages.
type Language string

// The languages.
const (
	Rules    Language = "rules"    // Datalog in Mangle's syntax
	Gram     Language = "gram"     // the hyperwalk algebra
	GOAL     Language = "goal"     // sets of nodes, paths and graphs
	Context  Language = "context"  // functions and analytic queries
	GraphLog Language = "graphlog" // query graphs with closure
)

// A Program is a text in one of the languages.
type Program struct {
	// Name stands in errors. Its ending tells the language, if that is not set.
	Name     string
	Text     string
	Language Language
	// Folder is where imports and packages are found. It may be nil.
	Folder fs.FS
	// Query says what to compute from a rule program: a predicate's name, or an atom
	// such as r(1, Y) or r(@from, Y). If it is empty, each derived predicate that no other one uses.
	Query string
}

// ReadProgram reads a program from a file, and finds its imports beside it.
func ReadProgram(path string) (Program, error) {
	f, err := os.Open(path)
	var data []byte
	if err == nil {
		defer f.Close()
		data, err = source.ReadAll(f)
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return Program{}, source.Errorf("cannot read the program %s: %v", path, inner.Err)
	}
	return Program{Name: path, Text: string(data), Folder: Dir(filepath.Dir(path))}, err
}

func (p Program) language() (language, error) {
	var names, endings []string
	for _, l := range languages {
		if l.name == p.Language || p.Language == "" && strings.EqualFold(filepath.Ext(p.Name), l.ending) {
			return l, nil
		}
		names, endings = append(names, string(l.name)), append(endings, l.ending)
	}
	if p.Language != "" {
		return language{}, source.Errorf("unknown language `%s`", p.Language).WithKind(UsageError).Suggest(string(p.Language), names)
	}
	return language{}, source.Errorf("cannot tell the language of %s", p.Name).WithKind(UsageError).
		Hintf("end its name with %s, or use --lang %s", strings.Join(endings, ", "), strings.Join(names, "|"))
}

// Options adjust one call. The zero Options are the usual ones.
type Options struct {
	// Params are the values of a query's parameters, written @name: strings,
	// integers, floats or booleans. A string takes the type of what it is compared with.
	Params map[string]any
	// Functions are Go functions that programs may call: as fn:name(…) in rules, as
	// name(NAME) in Gram, and as member functions in GOAL. A name begins with a small
	// letter. Arguments are converted as by [Row.Scan]; the result is one value, or a
	// value and an error. A function must give the same result for the same arguments,
	// and be safe for concurrent use.
	Functions map[string]any
	// Limit, unless it is 0, is the most rows of each answer.
	Limit int
	// Jobs is the number of cores to use; 0 means all. It never changes an answer.
	Jobs int
	// MaxMemory, unless it is 0, ends the call when the process uses more bytes.
	MaxMemory int64
	// Backend, unless it is nil, evaluates the rules, and has the entries of graph.yaml that
	// name a table or a path. It cannot call Functions.
	Backend *Backend
	// CountOnly tells that only [Answer.Count] will be asked, so that a backend need not send the rows.
	CountOnly bool
	// Notify, unless it is nil, is told what the user should know though it is no
	// error, such as the number of invalid rows that were skipped.
	Notify func(note string)
}

// limit returns -1 for none.
func (o Options) limit() int { return cmp.Or(max(o.Limit, 0), -1) }

func (o Options) notify(notes ...string) {
	for _, note := range slices.Compact(notes) {
		if o.Notify != nil {
			o.Notify(source.Printable(note))
		}
	}
}
