// Package source holds what every reader of users' text shares: decoded files,
// positions in them, errors that point at those positions, and the scanner of
// the graph languages.
package source

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode/utf8"
)

// Limits on programs, the same in every language.
const (
	MaxNesting      = 1000
	MaxProgramBytes = 256 << 20
)

// A File is a named text in UTF-8.
type File struct {
	Name string
	Text string
}

// NewFile decodes the bytes of a program or of graph.yaml.
func NewFile(name string, data []byte) (*File, error) {
	if len(data) > MaxProgramBytes {
		return nil, &Error{Kind: Limit, File: name,
			Message: "the program is larger than the limit of 256 MiB of program text",
			Hint:    "move its facts to data files"}
	}
	text, _, err := Decode(context.Background(), name, data, "")
	if err != nil {
		return nil, err
	}
	return &File{Name: name, Text: strings.ReplaceAll(string(text), "\r\n", "\n")}, nil
}

// ReadAll reads a program from r, but no further than it takes to see that it
// is too large.
func ReadAll(r io.Reader) ([]byte, error) {
	return io.ReadAll(io.LimitReader(r, MaxProgramBytes+1))
}

// ReadFile reads and decodes a program.
func ReadFile(fsys fs.FS, name string) (*File, error) {
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := ReadAll(f)
	if err != nil {
		return nil, err
	}
	return NewFile(name, data)
}

// At returns the span at a line and column, both counted from 1, in characters.
func (f *File) At(line, column int) Span {
	offset := 0
	for ; line > 1; line-- {
		i := strings.IndexByte(f.Text[offset:], '\n')
		if i < 0 {
			break
		}
		offset += i + 1
	}
	for ; column > 1 && offset < len(f.Text) && f.Text[offset] != '\n'; column-- {
		_, size := utf8.DecodeRuneInString(f.Text[offset:])
		offset += size
	}
	return Span{f, offset, offset}
}

// A Span is a range of bytes in a file. The zero Span is nowhere.
type Span struct {
	File       *File
	Start, End int
}

// Text returns what the span covers.
func (s Span) Text() string {
	if s.File == nil {
		return ""
	}
	return s.File.Text[s.Start:s.End]
}

// Summary returns the span's text on one line, shortened if it is long.
func (s Span) Summary() string {
	return Clip(strings.Join(strings.Fields(s.Text()), " "), 120)
}

// To returns the span from the start of s to the end of last.
func (s Span) To(last Span) Span {
	return Span{s.File, s.Start, max(s.End, last.End)}
}

// String returns the file and line where the span starts.
func (s Span) String() string {
	if s.File == nil {
		return ""
	}
	return fmt.Sprintf("%s:%d", s.File.Name, 1+strings.Count(s.File.Text[:s.Start], "\n"))
}

// Errorf returns an error that points at the span.
func (s Span) Errorf(format string, args ...any) *Error {
	e := Errorf(format, args...)
	if s.File == nil {
		return e
	}
	text := s.File.Text
	lineStart := strings.LastIndexByte(text[:s.Start], '\n') + 1
	line, _, _ := strings.Cut(text[lineStart:], "\n")
	e.File = s.File.Name
	e.Line = 1 + strings.Count(text[:lineStart], "\n")
	e.Column = 1 + utf8.RuneCountInString(text[lineStart:s.Start])
	e.excerpt = excerpt(strings.TrimSuffix(line, "\r"), s.Start-lineStart, s.End-lineStart)
	return e
}

// TooDeep returns the refusal of a construct nested beyond MaxNesting.
func (s Span) TooDeep() *Error {
	return s.Errorf("nesting is deeper than the limit of %d", MaxNesting).WithKind(Limit)
}
