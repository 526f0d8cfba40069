package load

import (
	"bytes"
	"slices"

	"github.com/gramlog/gramlog/internal/source"
)

// A form is a way to write a table as text.
type form int

const (
	delimited form = iota // CSV and TSV: quotes, a header, blanks around cells ignored
	facts                 // tabs, and every other character as it stands
	edgeList              // blanks or tabs, and comment lines
)

var forms = map[string]form{".csv": delimited, ".tsv": delimited, ".facts": facts, ".txt": edgeList, ".jsonl": delimited, ".parquet": delimited}

const maxCellBytes = 64 << 20

// A reader cuts text into records. It takes the place of encoding/csv, which
// copies every record and cannot begin in the middle of a file.
type reader struct {
	form      form
	delimiter byte
	text      []byte
	offset    int

	start int      // of the current record
	cells [][]byte // of the current record; they refer to text where they can
	fault *fault
}

// A fault is an error at an offset of a file's text.
type fault struct {
	offset int
	err    *source.Error
}

// next moves to the next record that has a cell that is not empty.
func (r *reader) next() bool {
	for r.offset < len(r.text) && r.fault == nil {
		r.start, r.cells = r.offset, r.cells[:0]
		if r.form == delimited {
			r.readDelimited()
		} else {
			r.readLine()
		}
		if r.offset-r.start > maxCellBytes && slices.ContainsFunc(r.cells, func(c []byte) bool { return len(c) > maxCellBytes }) {
			r.fail(r.start, source.Errorf("a cell is larger than the limit of 64 MiB").WithKind(source.Limit))
		}
		if r.fault == nil && slices.ContainsFunc(r.cells, func(c []byte) bool { return len(c) > 0 }) {
			return true
		}
	}
	return false
}

func (r *reader) fail(offset int, err *source.Error) {
	if r.fault == nil {
		r.fault = &fault{offset, err}
	}
}

func (r *reader) readLine() {
	line, _, _ := bytes.Cut(r.text[r.offset:], []byte("\n"))
	r.offset += len(line) + 1
	line = bytes.TrimSuffix(line, []byte("\r"))
	if r.form == facts {
		r.cells = slices.AppendSeq(r.cells, bytes.SplitSeq(line, []byte("\t")))
	} else if !bytes.HasPrefix(bytes.TrimLeft(line, " \t"), []byte("#")) {
		r.cells = slices.AppendSeq(r.cells, bytes.FieldsFuncSeq(line, func(c rune) bool { return c == ' ' || c == '\t' }))
	}
}

func (r *reader) readDelimited() {
	text := r.text
	for {
		r.skipPadding()
		if r.offset < len(text) && text[r.offset] == '"' {
			r.readQuoted()
		} else {
			start := r.offset
			for r.offset < len(text) && text[r.offset] != r.delimiter && text[r.offset] != '\n' {
				r.offset++
			}
			r.cells = append(r.cells, trimPadding(text[start:r.offset]))
		}
		if r.offset++; r.offset > len(text) || text[r.offset-1] == '\n' || r.fault != nil {
			return
		}
	}
}

// trimPadding takes off blanks, those that spreadsheets leave too.
func trimPadding(cell []byte) []byte {
	if len(cell) > 0 && cell[0]-'!' < 0x5e && cell[len(cell)-1]-'!' < 0x5e {
		return cell
	}
	return bytes.Trim(cell, " \t\r\u00a0")
}

func (r *reader) skipPadding() {
	for r.offset < len(r.text) && r.text[r.offset] != r.delimiter && (r.text[r.offset] == ' ' || r.text[r.offset] == '\t' || r.text[r.offset] == '\r') {
		r.offset++
	}
}

func (r *reader) readQuoted() {
	open, escaped := r.offset, false
	for r.offset++; ; r.offset++ {
		i := bytes.IndexByte(r.text[r.offset:], '"')
		if i < 0 {
			r.offset = len(r.text)
			r.fail(open, source.Errorf("the quote that opens here is never closed").Hintf(`a quote inside a quoted cell is written twice: ""`))
			return
		}
		if r.offset += i + 1; r.offset == len(r.text) || r.text[r.offset] != '"' {
			break
		}
		escaped = true
	}
	cell := r.text[open+1 : r.offset-1]
	if escaped {
		cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
	}
	r.cells = append(r.cells, cell)
	if r.skipPadding(); r.offset < len(r.text) && r.text[r.offset] != r.delimiter && r.text[r.offset] != '\n' {
		r.fail(open, source.Errorf("the quote that opens here is not closed at the end of its cell").Hintf(`a quote inside a quoted cell is written twice: ""`))
	}
}

// chunkEnd returns the end of a record about size bytes after the reader's offset.
func (r *reader) chunkEnd(size int) int {
	end := len(r.text)
	if r.offset+size < end {
		if i := bytes.IndexByte(r.text[r.offset+size:], '\n'); i >= 0 {
			end = r.offset + size + i + 1
		}
	}
	if r.form != delimited || end == len(r.text) || bytes.IndexByte(r.text[r.offset:end], '"') < 0 {
		return end
	}
	// That line break may be inside a cell.
	ahead := *r
	for ahead.cells = nil; ahead.offset < end && ahead.next(); {
	}
	if ahead.fault != nil {
		return len(r.text)
	}
	return min(ahead.offset, len(r.text))
}
