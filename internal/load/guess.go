package load

import (
	"bytes"
	"slices"
	"strconv"
)

// A record is one of the first rows of a file, from which its layout is guessed.
type record struct {
	cells      []string
	start, end int
}

func (sh *sheet) sample(separator byte) ([]record, *fault) {
	r := sh.reader(sh.body)
	r.delimiter = separator
	var head []record
	for len(head) < 100 && (r.offset < 1<<20 || len(head) < 3) && r.next() {
		rec := record{start: r.start, end: min(r.offset, len(r.text))}
		for _, cell := range r.cells {
			rec.cells = append(rec.cells, string(cell))
		}
		head = append(head, rec)
	}
	return head, r.fault
}

// filled returns the number of cells up to the last that is not empty.
func (r record) filled() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

// width returns the number of columns of a table that begins with r. Empty cells
// at its end count only as far as some row below has a value there.
func (r record) width(below []record) int {
	n := r.filled()
	for _, row := range below {
		n = max(n, min(row.filled(), len(r.cells)))
	}
	return n
}

// findSeparator prefers the delimiter that the file's ending promises, and takes
// another only if that one divides the first rows more evenly.
func (sh *sheet) findSeparator(ending string) {
	candidates := []byte(",;\t|")
	if ending == ".tsv" {
		candidates = []byte("\t,;|")
	}
	if line, _, _ := bytes.Cut(sh.text, []byte("\n")); bytes.HasPrefix(line, []byte("sep=")) && len(bytes.TrimSuffix(line, []byte("\r"))) == 5 {
		sh.body, candidates = min(len(line)+1, len(sh.text)), line[4:5] // Excel's own way to say it
	}
	if sh.delimiter != 0 {
		candidates = []byte{sh.delimiter}
	}
	best := 0
	sh.separator = candidates[0]
	for i, c := range candidates {
		head, fault := sh.sample(c)
		first := slices.IndexFunc(head, func(r record) bool { return len(r.cells) > 1 })
		if first < 0 || first > 0 && !sh.isSetOff(head, first) && len(head) < first+2 {
			continue
		}
		even := 0
		for _, r := range head[first:] {
			if len(r.cells) == len(head[first].cells) {
				even++
			}
		}
		// A stray semicolon or two in a single column make no table.
		if i > 0 && (fault != nil || 2*even <= len(head)-first || first > mostTitleRows) {
			continue
		}
		if score := 4*even - min(first, 3); score > best {
			best, sh.separator = score, c
		}
	}
}

const mostTitleRows = 8

// isSetOff reports whether an empty row stands before a record.
func (sh *sheet) isSetOff(head []record, i int) bool { return head[i].start > head[i-1].end }

// titleRows counts the lone cells above a table's header. In doubt there are none,
// and what follows is refused for having too many cells.
func (sh *sheet) titleRows(head []record) int {
	first := slices.IndexFunc(head, func(r record) bool { return r.filled() > 1 })
	if first <= 0 || first > mostTitleRows {
		return 0
	}
	if sh.isSetOff(head, first) {
		return first
	}
	if sh.isData(head[first:]) || len(head) < first+2 || head[first+1].filled() < 2 {
		return 0
	}
	if len(head[0].cells) == 1 || sh.headsNumbers(head[first:]) {
		return first
	}
	return 0
}

func (sh *sheet) isNumber(cell string) bool { return classify(cell, sh.decimalComma)&numeric != 0 }

// headsNumbers reports whether the first record has a word above a column of numbers.
func (sh *sheet) headsNumbers(head []record) bool {
	for c, top := range head[0].cells {
		numbers, words := 0, 0
		for _, r := range head[1:] {
			if c < len(r.cells) && sh.isNumber(r.cells[c]) {
				numbers++
			} else if c < len(r.cells) && r.cells[c] != "" && !slices.Contains(sh.missing, r.cells[c]) {
				words++
			}
		}
		if top != "" && !sh.isNumber(top) && !slices.Contains(sh.missing, top) && numbers > 0 && words == 0 {
			return true
		}
	}
	return false
}

// isData reports whether the first record is plainly no header: it has numbers,
// and nothing in it reads as the name of a column.
func (sh *sheet) isData(head []record) bool {
	numbers, years, words := 0, 0, 0
	for _, cell := range head[0].cells {
		switch n, _ := strconv.Atoi(cell); {
		case cell == "":
		case slices.Contains([]string{sh.key.text, sh.label.text, sh.source.text, sh.target.text}, cell):
			return false
		case !sh.isNumber(cell):
			words++
		case 1800 <= n && n <= 2200:
			years++
		default:
			numbers++
		}
	}
	if numbers == 0 && words > 0 && years > 0 {
		return sh.yearsBelow(head) // "country,2023,2024" is a header, unless years go on below
	}
	return numbers+years > 0 && !sh.headsNumbers(head)
}

func (sh *sheet) yearsBelow(head []record) bool {
	c := slices.IndexFunc(head[0].cells, sh.isNumber)
	return len(head) > 1 && !sh.headsNumbers(head) && !slices.ContainsFunc(head[1:], func(r record) bool {
		if c >= len(r.cells) || r.cells[c] == "" {
			return false
		}
		n, _ := strconv.Atoi(r.cells[c])
		return n < 1800 || n > 2200
	})
}
