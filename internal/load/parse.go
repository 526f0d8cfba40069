package load

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

const chunkBytes = 1 << 19

// A chunk is some whole records of a file, and the rows that they became.
type chunk struct {
	start, end int // in the text
	row, rows  int // in the columns
	parser     *parser
	fault      *fault
}

// A parser is one worker. Until a column's type is known, its cells are small
// integers or numbers of the parser's own.
type parser struct {
	*sheet
	columns [][]index.Value // by column of the file; nil if it is not wanted
	found   []class         // by column
	*spellings
	values  map[rules.Type][]index.Value // by ordinal: of the cells that have been converted
	waiting []waitingCell                // to be looked up together, so that their cache misses overlap
	read    index.Value                  // keeps the compiler from dropping the reads that only warm the cache
	short   int                          // the rows with too few cells
}

type waitingCell struct {
	key         spelling
	text        []byte
	column, row int
}

// parse reads some columns of a sheet. The chunks that it returns say where the
// rows are; between them the columns may have gaps.
func (s *Session) parse(sh *sheet, wanted []int) (columns [][]index.Value, chunks []*chunk, err error) {
	room := 0
	for r := sh.reader(sh.body); r.offset < len(sh.text) && s.ctx.Err() == nil; {
		c := &chunk{start: r.offset, end: r.chunkEnd(chunkBytes), row: room}
		r.offset, chunks = c.end, append(chunks, c)
		if room += bytes.Count(sh.text[c.start:c.end], []byte("\n")); c.end == len(sh.text) {
			room++
		}
	}
	columns = make([][]index.Value, len(sh.names))
	for _, c := range wanted {
		if columns[c] == nil {
			columns[c] = make([]index.Value, room)
		}
	}
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(s.jobs, len(chunks)) {
		workers.Go(func() {
			// The spare room keeps two workers' classes out of one cache line.
			p := &parser{sheet: sh, columns: columns, found: make([]class, len(columns), len(columns)+128), spellings: newSpellings(), values: map[rules.Type][]index.Value{}}
			for i := int(next.Add(1)) - 1; i < len(chunks) && s.ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				p.parse(chunks[i])
			}
			p.slots = nil
		})
	}
	if workers.Wait(); s.ctx.Err() != nil {
		return nil, nil, context.Cause(s.ctx)
	}
	for _, c := range chunks {
		if c.fault != nil {
			return nil, nil, sh.positioned(c.fault)
		}
	}
	return columns, chunks, nil
}

func (p *parser) parse(c *chunk) {
	r := p.reader(c.start)
	r.text = r.text[:c.end]
	row := c.row
	for ; r.offset < c.end; row++ {
		if len(p.waiting) >= 64 {
			p.lookUp()
		}
		before := len(p.waiting)
		if end := p.plainRow(r.text, r.offset, row); end > 0 {
			r.offset = end
		} else if p.waiting = p.waiting[:before]; !r.next() || !p.record(r, row) {
			break
		}
	}
	p.lookUp()
	c.rows, c.parser, c.fault = row-c.row, p, r.fault
}

// plainRow reads a row without quotes, padding or empty cells in one pass, and
// returns where it ends. For any other row it returns 0.
func (p *parser) plainRow(text []byte, i, row int) int {
	separator, last := p.separator, len(p.columns)-1
	for c, column := range p.columns {
		start, n := i, int64(0)
		for ; i < len(text) && text[i]-'0' <= 9; i++ {
			n = n*10 + int64(text[i]-'0')
		}
		digits := i - start
		for i < len(text) && text[i] != separator && (text[i] > ' ' || text[i] == ' ' && p.form != edgeList) {
			i++
		}
		cell := text[start:i]
		if c == last && i+1 < len(text) && text[i] == '\r' {
			i++
		}
		if i == len(text) || len(cell) == 0 || len(cell) > maxCellBytes {
			return 0
		}
		if end := text[i]; c == last && end != '\n' || c < last && end != separator && (end != ' ' || p.form != edgeList) {
			return 0
		}
		i++
		if digits == len(cell) && digits <= 9 && (cell[0] != '0' || digits == 1) && p.missing == nil {
			if column != nil {
				column[row], _ = index.Small(n)
				p.found[c] |= integer
			}
		} else if cell[0] == '"' || cell[0] == '#' || len(trimPadding(cell)) < len(cell) {
			return 0
		} else if column != nil {
			p.cell(c, row, cell)
		}
	}
	if last < 0 {
		return 0
	}
	return i
}

func (p *parser) record(r *reader, row int) bool {
	width := len(p.columns)
	extra := r.cells[min(width, len(r.cells)):]
	if slices.ContainsFunc(extra, func(cell []byte) bool { return len(cell) > 0 }) || len(r.cells) < width && p.form != delimited {
		err := source.Errorf("this row has %s, but the table has %s", source.Plural(len(r.cells), "cell"), source.Plural(width, "column"))
		if p.form == delimited {
			err = err.Hintf("a cell that has a `%c` in it must be in double quotes; `delimiter:` in graph.yaml names another delimiter", p.separator)
		}
		r.fail(r.start, err)
		return false
	}
	if len(r.cells) < width {
		p.short++
	}
	for c, column := range p.columns {
		if column != nil && c < len(r.cells) {
			p.cell(c, row, r.cells[c])
		} else if column != nil {
			p.cell(c, row, nil)
		}
	}
	return true
}

func (p *parser) cell(column, row int, cell []byte) {
	text := unsafe.String(unsafe.SliceData(cell), len(cell))
	if v, ok := smallInteger(text); ok && !slices.Contains(p.missing, text) {
		p.columns[column][row] = v
		p.found[column] |= integer
		return
	}
	p.waiting = slices.Grow(p.waiting, 1)[:len(p.waiting)+1]
	w := &p.waiting[len(p.waiting)-1] // filled in place, since copying it would stall
	w.text, w.column, w.row = cell, column, row
	p.spell(&w.key, cell)
}

func (p *parser) lookUp() {
	for i := range p.waiting {
		p.read += p.slots[p.home(&p.waiting[i].key)].value
	}
	for i := range p.waiting {
		w := &p.waiting[i]
		found := p.find(&w.key, w.text, p.classOf)
		p.columns[w.column][w.row] = found.value
		p.found[w.column] |= found.class
	}
	p.waiting = p.waiting[:0]
}

func (p *parser) classOf(text string) class {
	if slices.Contains(p.missing, text) {
		return absent
	}
	return classify(text, p.decimalComma)
}

// smallInteger accepts only the spelling that printing gives back.
func smallInteger(text string) (index.Value, bool) {
	sign := int64(1)
	if len(text) > 1 && text[0] == '-' && text[1] != '0' {
		sign, text = -1, text[1:]
	}
	if len(text) == 0 || len(text) > 10 || len(text) > 1 && text[0] == '0' {
		return 0, false
	}
	var n int64
	for i := range len(text) {
		if text[i]-'0' > 9 {
			return 0, false
		}
		n = n*10 + int64(text[i]-'0')
	}
	return index.Small(sign * n)
}
