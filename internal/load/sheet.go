package load

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"hash/maphash"
	"io"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A sheet is a file read as a table.
type sheet struct {
	*entry
	text []byte // only while a session needs it

	// The layout, known once the file has been opened.
	known        bool
	checksum     uint64
	form         form
	separator    byte
	decimalComma bool
	names        []string // nil for an empty file
	declared     []rules.Type
	body         int // the offset of the first data row
	rows         int // known once a column has been read

	cache map[want]column // of a graph's files, whose columns serve several relations

	// Of a sheet in a backend.
	stored   []Stored
	surveyed map[want]Cell
	counted  map[want]bool // whether Unique was looked for
}

// open reads a sheet's text, and the first time its layout.
func (s *Session) open(sh *sheet) error {
	if sh.place != nil {
		return s.openRemote(sh)
	} else if sh.text != nil {
		return nil
	}
	data, err := s.readFile(sh.file)
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	} else if err != nil {
		return Unreadable(sh.origin, sh.file, err)
	}
	var text []byte
	var guessed bool
	var typed *Converted
	if _, ending := splitName(sh.file); ending == ".parquet" && ReadParquet == nil {
		err = source.Errorf("this program cannot read %s", sh.file).Hintf(`add: import _ "github.com/gramlog/gramlog/parquet"`)
	} else if ending == ".parquet" {
		typed, err = ReadParquet(s.ctx, sh.file, data, s.notify)
	} else if text, guessed, err = source.Decode(s.ctx, sh.file, data, sh.encoding); err == nil && ending == ".jsonl" {
		typed, err = fromJSONLines(s.ctx, sh.file, text)
	}
	if err != nil {
		return err
	} else if typed != nil {
		text = append(typed.Text, '\n')
	}
	checksum := maphash.Bytes(s.seed, text)
	if sh.known && checksum != sh.checksum {
		return &source.Error{File: sh.file, Message: "the file has changed since some of its columns were read", Hint: "open the folder again"}
	}
	sh.text, sh.checksum, s.opened = text, checksum, append(s.opened, sh)
	if sh.known {
		return nil
	}
	if guessed {
		s.notef("%s is not UTF-8 and was read as Windows-1252; `encoding:` in graph.yaml can name another", sh.file)
	}
	if err := s.findLayout(sh, typed); err != nil {
		sh.text = nil
		return err
	}
	sh.known = true
	return nil
}

// readHeader finds a sheet's columns. It reads the file only the first time.
func (s *Session) readHeader(sh *sheet) error {
	if sh.known {
		return nil
	}
	return s.open(sh)
}

func (s *Session) readFile(name string) ([]byte, error) {
	f, err := s.fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var r io.Reader = f
	var data []byte
	if strings.EqualFold(path.Ext(name), ".gz") {
		if r, err = gzip.NewReader(f); err != nil {
			return nil, err
		}
	} else if info, err := f.Stat(); err == nil {
		data = make([]byte, 0, info.Size()+1)
	}
	// In pieces, so that a cancelled query does not wait for a large file.
	for s.ctx.Err() == nil {
		if len(data) == cap(data) {
			data = slices.Grow(data, max(len(data)/2, 4096))
		}
		n, err := r.Read(data[len(data):min(cap(data), len(data)+1<<20)])
		if data = data[:len(data)+n]; errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	return data, nil
}

// Unreadable words the error of reading a file that is named at some place.
func Unreadable(at source.Span, file string, err error) error {
	if _, ok := errors.AsType[*source.Error](err); ok {
		return err
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return at.Errorf("cannot read %s: %v", file, err)
}

func (sh *sheet) reader(offset int) *reader {
	return &reader{form: sh.form, delimiter: sh.separator, text: sh.text, offset: offset}
}

// positioned returns a fault as an error at its line.
func (sh *sheet) positioned(f *fault) *source.Error {
	start := bytes.LastIndexByte(sh.text[:f.offset], '\n') + 1
	line, _, _ := bytes.Cut(sh.text[start:], []byte("\n"))
	at := source.Span{File: &source.File{Name: sh.file, Text: string(line)}, Start: f.offset - start, End: f.offset - start}
	err := at.Errorf("%s", f.err.Message).WithKind(f.err.Kind)
	err.Line, err.Hint = 1+bytes.Count(sh.text[:start], []byte("\n")), f.err.Hint
	return err
}

// atRow positions an error at a data row, counted from 0.
func (s *Session) atRow(sh *sheet, row int, err *source.Error) error {
	if err := s.open(sh); err != nil {
		return err
	}
	r := sh.reader(sh.body)
	for range row + 1 {
		r.next()
	}
	return sh.positioned(&fault{r.start, err})
}

// column finds a column by its name, or else by that name in another case.
func (sh *sheet) column(name setting) (int, error) {
	for _, same := range []func(a, b string) bool{
		func(a, b string) bool { return a == b },
		strings.EqualFold,
		func(a, b string) bool { return rules.PredicateName("t", a) == rules.PredicateName("t", b) },
	} {
		matches := func(have string) bool { return same(have, name.text) }
		if c := slices.IndexFunc(sh.names, matches); c >= 0 && slices.ContainsFunc(sh.names[c+1:], matches) {
			return 0, sh.repeatedName(name.text)
		} else if c >= 0 {
			return c, nil
		}
	}
	return 0, name.origin.Errorf("%s has no column `%s`", sh.file, name.text).Suggest(name.text, sh.names)
}

func (sh *sheet) repeatedName(name string) error {
	return &source.Error{File: sh.file, Line: 1, Message: "several columns are named `" + name + "`",
		Hint: "rename them in the file, or in graph.yaml with `columns: […]` and `header: true`"}
}

func (s *Session) findLayout(sh *sheet, typed *Converted) error {
	if typed == nil {
		if err := s.guessLayout(sh); err != nil {
			return err
		}
	} else if sh.separator, sh.names, sh.declared = ',', typed.Names, typed.Types; sh.columns != nil {
		return sh.origin.Errorf("%s names its own columns, so its entry has no `columns`", sh.file)
	}
	for _, t := range sh.types {
		c, err := sh.column(t.column)
		if err != nil {
			return err
		}
		sh.declared[c] = t.as
	}
	return nil
}

func (s *Session) guessLayout(sh *sheet) error {
	_, ending := splitName(sh.file)
	if sh.form, sh.separator = forms[ending], '\t'; sh.delimiter != 0 {
		sh.form = delimited
	}
	if sh.form == delimited {
		sh.findSeparator(ending)
	}
	head, fault := sh.sample(sh.separator)
	if fault != nil && len(head) == 0 {
		return sh.positioned(fault)
	}
	sh.decimalComma = sh.decimal == ',' || sh.decimal == 0 && sh.separator == ';'
	hasHeader := sh.header != nil && *sh.header
	if sh.header == nil && sh.columns == nil && sh.form == delimited && forms[ending] != facts && len(head) > 0 {
		if titles := sh.titleRows(head); titles > 0 {
			s.notef("%s: left out `%s` as a title above the table", sh.file, source.Clip(head[0].cells[0], 60))
			head = head[titles:]
		}
		if hasHeader = !sh.isData(head); !hasHeader {
			s.notef("%s: the first row looks like data, so it was not taken as a header", sh.file)
		}
	}
	if sh.names = sh.columns; len(head) == 0 {
		s.notef("%s is empty", sh.file)
	}
	if len(head) > 0 {
		if sh.body = head[0].start; hasHeader {
			sh.body = head[0].end
		}
		for c := 0; sh.columns == nil && c < head[0].width(head[1:]); c++ {
			if sh.names = append(sh.names, "column"+strconv.Itoa(c+1)); hasHeader && head[0].cells[c] != "" {
				sh.names[c] = head[0].cells[c]
			}
		}
	}
	if sh.declared = make([]rules.Type, len(sh.names)); hasHeader {
		sh.readNeo4jHeader()
	}
	return nil
}
