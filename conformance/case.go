// Package conformance runs conformance cases: a program, its data and its expected
// answer, together in one txtar file. The format is in docs/conformance.md.
//
// To test programs of your own from go test:
//
//	func TestPrograms(t *testing.T) { conformance.Test(t, "testdata") }
package conformance

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/txtar"

	"github.com/gramlog/gramlog"
)

// A Case is one conformance case.
type Case struct {
	// Path is the file that the case was read from.
	Path string

	archive *txtar.Archive
	query   txtar.File
	want    txtar.File
	data    string // a folder, or "" for the case's own files
	args    []string
	ordered bool
}

// Read returns the cases in some files, and in the .txtar files in and below some
// folders.
func Read(paths ...string) ([]*Case, error) {
	var cases []*Case
	for _, root := range paths {
		before := len(cases)
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || path != root && filepath.Ext(path) != ".txtar" {
				return err
			}
			text, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			c, err := parse(path, text)
			cases = append(cases, c)
			return err
		})
		if err != nil {
			return nil, err
		} else if len(cases) == before {
			return nil, &gramlog.Error{Message: "there is no .txtar file in " + root}
		}
	}
	return cases, nil
}

func parse(path string, text []byte) (*Case, error) {
	c := &Case{Path: path, archive: txtar.Parse(text)}
	fault := func(line int, message, hint string) error {
		return &gramlog.Error{File: path, Line: line, Message: message, Hint: hint}
	}
	for i, line := range strings.Split(strings.TrimPrefix(string(c.archive.Comment), "\uFEFF"), "\n") {
		key, value, _ := strings.Cut(line, ":")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		ok := true
		switch {
		case key == "" || key[0] == '#':
		case key == "data" && filepath.IsAbs(value):
			c.data = value
		case key == "data":
			c.data = filepath.Join(filepath.Dir(path), filepath.FromSlash(value))
		case key == "args":
			c.args, ok = splitWords(value)
		case key == "ordered":
			c.ordered, ok = value == "true", value == "true" || value == "false"
		default:
			ok = false
		}
		if !ok {
			return nil, fault(i+1, "cannot read this line", "above the first file stand only # comments, `data: FOLDER`, `args: FLAGS` and `ordered: true`")
		}
	}
	for _, part := range []struct {
		file   *txtar.File
		prefix string
	}{{&c.query, "query."}, {&c.want, "want."}} {
		found := slices.DeleteFunc(slices.Clone(c.archive.Files), func(f txtar.File) bool { return !strings.HasPrefix(f.Name, part.prefix) })
		if len(found) != 1 {
			return nil, fault(0, fmt.Sprintf("a case has one file %s*, and this one has %d", part.prefix, len(found)), "begin a file with a line such as `-- query.mg --` or `-- want.rows --`")
		}
		*part.file = found[0]
	}
	if !slices.Contains([]string{"want.rows", "want.count", "want.error"}, c.want.Name) {
		return nil, fault(0, "unknown file "+c.want.Name, "the expected answer is want.rows, want.count or want.error")
	}
	if _, err := c.files(); err != nil {
		return nil, fault(0, err.Error(), "")
	}
	return c, nil
}

// splitWords splits a line as a shell does, with quotes and backslashes.
func splitWords(line string) (words []string, ok bool) {
	var word []rune
	var quote rune
	inWord, escaped := false, false
	for _, r := range line + " " {
		switch {
		case escaped:
			if quote == '"' && r != '"' && r != '\\' {
				word = append(word, '\\')
			}
			word, escaped = append(word, r), false
		case r == '\\' && quote != '\'':
			escaped, inWord = true, true
		case r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			quote, inWord = r, true
		case quote != 0 || r != ' ' && r != '\t':
			word, inWord = append(word, r), true
		case inWord:
			words, word, inWord = append(words, string(word)), nil, false
		}
	}
	return words, !inWord
}

// files returns the case's program and data files.
func (c *Case) files() (fs.FS, error) {
	return txtar.FS(&txtar.Archive{Files: slices.DeleteFunc(slices.Clone(c.archive.Files), func(f txtar.File) bool { return f.Name == c.want.Name })})
}

// folders returns where the case's imports are, and where its data is.
func (c *Case) folders() (own, data fs.FS) {
	own, _ = c.files() // parse has checked them
	if c.data != "" {
		return own, gramlog.Dir(c.data)
	}
	return own, own
}
