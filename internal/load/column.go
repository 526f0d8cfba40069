package load

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/tries"
	"github.com/gramlog/gramlog/rules"
)

// A want is a column to read, and how.
type want struct {
	column    int
	as        rules.Type // 0 for the declared type, or else the narrowest
	key       bool       // cells as they are typed: one value for each spelling
	emptyText bool       // an empty cell of a text column is "", and not missing
}

// A column has a value for each data row.
type column struct {
	rules.Column
	values []index.Value
}

func (sh *sheet) wantAll() []want {
	wants := make([]want, len(sh.names))
	for c := range wants {
		wants[c].column = c
	}
	return wants
}

// cached is read for columns that are kept, and must not be changed.
func (s *Session) cached(sh *sheet, wants ...want) ([]column, error) {
	lacking := slices.DeleteFunc(slices.Clone(wants), func(w want) bool { _, ok := sh.cache[w]; return ok })
	if len(lacking) > 0 {
		columns, err := s.read(sh, lacking...)
		if err != nil {
			return nil, err
		}
		if sh.cache == nil {
			sh.cache = map[want]column{}
		}
		for i, w := range lacking {
			sh.cache[w] = columns[i]
		}
	}
	columns := make([]column, len(wants))
	for i, w := range wants {
		columns[i] = sh.cache[w]
	}
	return columns, nil
}

// read parses a sheet once for all the wanted columns.
func (s *Session) read(sh *sheet, wants ...want) ([]column, error) {
	if err := s.open(sh); err != nil {
		return nil, err
	}
	columns := make([]column, len(wants))
	if sh.names == nil {
		return columns, nil
	} else if sh.place != nil {
		cells, err := s.survey(sh, false, wants...)
		for i, c := range cells {
			columns[i].Column = c.Column
		}
		return columns, err
	}
	var wanted []int
	for _, w := range wants {
		wanted = append(wanted, w.column)
	}
	cells, chunks, err := s.parse(sh, wanted)
	if err != nil {
		return nil, err
	}
	rows, short := 0, map[*parser]int{}
	for _, c := range chunks {
		rows, short[c.parser] = rows+c.rows, c.parser.short
	}
	padded := 0
	for _, n := range short {
		padded += n
	}
	if padded > 0 && sh.rows == 0 {
		s.notef("%s: %s had too few cells, and the rest were taken as empty", sh.file, source.Plural(padded, "row"))
	}
	sh.rows = rows
	for i, w := range wants {
		values := cells[w.column]
		if slices.Contains(wanted[i+1:], w.column) {
			values = slices.Clone(values)
		}
		if columns[i], err = s.convert(sh, w, values, chunks); err != nil {
			return nil, err
		}
	}
	if err := s.dict.Err(); err != nil {
		return nil, source.Errorf("%v", err).WithKind(source.Limit)
	}
	return columns, nil
}

// narrowest returns the type that holds cells of all the classes without loss.
func narrowest(found class) rules.Type {
	switch found &^= absent; {
	case found == 0:
		return 0
	case found&^(integer|wideInteger) == 0:
		return rules.Int
	case found&^(integer|pointFloat) == 0, found&^(integer|commaFloat) == 0:
		return rules.Float
	case found == boolean:
		return rules.Bool
	}
	return rules.Text
}

// convert turns parsed cells into values of the column's type, in place, and
// closes the gaps between the chunks.
func (s *Session) convert(sh *sheet, w want, cells []index.Value, chunks []*chunk) (column, error) {
	var found class
	for _, c := range chunks {
		found |= c.parser.found[w.column]
	}
	out := column{values: cells[:0]}
	out.Type, out.Where = cmp.Or(w.as, sh.declared[w.column], narrowest(found)), "column "+sh.names[w.column]+" of "+sh.file
	if out.Type == rules.Text && !w.key && w.as == 0 && sh.declared[w.column] == 0 {
		out.Where += s.explainText(sh, out.Where, found, cells, chunks)
	}
	keepSmall := w.key || out.Type == rules.Int
	for _, c := range chunks {
		if s.ctx.Err() != nil {
			return out, context.Cause(s.ctx)
		}
		start := len(out.values)
		out.values = append(out.values, cells[c.row:c.row+c.rows]...)
		if keepSmall && areSmall(&out, out.values[start:]) {
			continue
		}
		if row, text := s.convertChunk(&out, out.values[start:], c.parser, w); row >= 0 {
			return out, s.atRow(sh, start+row, source.Errorf("`%s` in column %s is not of the declared type, %s", source.Clip(text, 80), sh.names[w.column], out.Type).
				Hintf("if it means that there is no value, list it under `missing:` in graph.yaml"))
		}
	}
	return out, nil
}

// convertChunk returns the first cell that does not fit the column's type, with its place, or -1.
func (s *Session) convertChunk(in *column, cells []index.Value, p *parser, w want) (row int, text string) {
	as := in.Type
	if w.key {
		as = rules.Text
	}
	if p.values[as] == nil {
		p.values[as] = make([]index.Value, len(p.texts))
	}
	known := p.values[as]
	var room [256]index.Value
	for start := 0; start < len(cells); start += len(room) {
		// All are looked up before any is tested, so that the cache misses overlap.
		batch := cells[start:min(start+len(room), len(cells))]
		for i, cell := range batch {
			if room[i] = 0; cell >= tries.FirstInterned {
				room[i] = known[cell.Ordinal()]
			}
		}
		for i, cell := range batch {
			n, small := cell.Small()
			switch {
			case room[i] != 0:
				batch[i] = room[i]
				continue
			case small && (w.key || in.Type == rules.Int):
				in.Signed = in.Signed || n < 0
				continue
			case small:
				text = strconv.FormatInt(n, 10)
			default:
				text = p.textOf(cell)
			}
			if batch[i] = s.value(in, text, p.sheet, w); batch[i] == 0 {
				return start + i, text
			}
			// Other columns use these too, so a cell that tells something about its column is converted each time.
			if !small && batch[i] != index.Missing && text != "" && (text[0] != '-' || as == rules.Text) {
				known[cell.Ordinal()] = batch[i]
			}
		}
	}
	return -1, ""
}

// areSmall reports whether all cells are small integers, and then notes their sign.
func areSmall(in *column, cells []index.Value) bool {
	low, high := index.Missing, index.Value(0)
	for _, cell := range cells {
		low, high = min(low, cell), max(high, cell)
	}
	least, _ := low.Small()
	_, small := high.Small()
	in.Signed = in.Signed || small && least < 0
	return small
}

var (
	looksNumeric = lazy.Regexp(`^-?[\d.,' \x{a0}\x{202f}]*\d$`)
	looksLikeDay = lazy.Regexp(`^\d{1,2}([./-]\d{1,2}[./-]| \pL{3,}\.? )\d{4}$|^\d{1,2}/\d{1,2}/\d\d$`)
)

// explainText warns where the user is likely to take a text column for something
// else. It returns the reason, for messages, if that is a cell among numbers.
func (s *Session) explainText(sh *sheet, where string, found class, cells []index.Value, chunks []*chunk) string {
	numbers, words, odd := 0, 0, ""
	for _, c := range chunks {
		if odd != "" && found&numeric == 0 {
			break
		}
		for _, cell := range cells[c.row : c.row+c.rows] {
			if _, small := cell.Small(); small || c.parser.classes[cell.Ordinal()]&numeric != 0 {
				numbers++
			} else if c.parser.classes[cell.Ordinal()] != absent {
				if words++; odd == "" {
					odd = strings.Clone(source.Clip(c.parser.textOf(cell), 40))
				}
			}
		}
	}
	switch isCode := strings.Trim(odd, "0123456789") == ""; {
	case odd == "": // numbers that no one type holds
	case looksLikeDay().MatchString(odd):
		s.notef("%s has dates such as `%s`, which compare as text; only dates such as 2024-01-31 compare in order", where, odd)
	case isCode && numbers == 0:
	case numbers >= words || numbers > 0 && looksNumeric().MatchString(odd):
		if !isCode {
			s.notef("%s is text, since it has `%s` among its numbers; in graph.yaml, `missing:` can list such values and `types:` can say that text is meant", where, odd)
		}
		return ", which has `" + odd + "`"
	}
	return ""
}

// value returns a cell's value, or 0 if it does not fit the column's type.
func (s *Session) value(in *column, cell string, sh *sheet, w want) index.Value {
	if cell == "" && w.emptyText && in.Type == rules.Text {
		in.Blank = true
		return s.dict.Text("")
	}
	if cell == "" || slices.Contains(sh.missing, cell) {
		in.Partial = true
		return index.Missing
	}
	if w.key || in.Type == rules.Text {
		return s.dict.Text(cell)
	}
	switch in.Type {
	case rules.Int:
		if n, err := strconv.ParseInt(cell, 10, 64); err == nil {
			in.Signed = in.Signed || n < 0
			return s.dict.Int(n)
		}
	case rules.Float:
		if sh.decimalComma {
			cell = strings.Replace(cell, ",", ".", 1)
		}
		if f, err := strconv.ParseFloat(cell, 64); err == nil && !math.IsNaN(f) && !math.IsInf(f, 0) {
			in.Signed = in.Signed || f < 0
			return s.dict.Float(f)
		}
	case rules.Bool:
		if b, ok := parseBool(cell); ok && b || cell == "1" {
			return index.True
		} else if ok || cell == "0" {
			return index.False
		}
	default:
		if _, err := ast.Name(cell); err == nil {
			return s.dict.Name(cell)
		}
	}
	return 0
}
