package sql

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/static"
)

// A Datum is a cell on its way to or from an engine. Its form tells which field counts.
type Datum struct {
	Null  bool
	Int   int64
	Float float64
	Text  string
}

// Encode returns a number, a text or a name as a cell. Tagged floats must then pass [Dialect.Respelt].
func (d *Dialect) Encode(dict *index.Dict, v index.Value, f Form) Datum {
	switch kind := dict.Kind(v); {
	case f != Tagged && v == index.Missing:
		return Datum{Null: true}
	case f == Integer:
		return Datum{Int: dict.IntOf(v)}
	case f == Double:
		return Datum{Float: dict.FloatOf(v)}
	case kind == index.Text:
		if d.checkText(dict.TextOf(v)); f == Text {
			return Datum{Text: dict.TextOf(v)}
		}
		return Datum{Text: `"` + dict.TextOf(v)}
	case kind == index.Name:
		return Datum{Text: checkedName(dict.TextOf(v))}
	case kind == index.Int:
		return Datum{Text: "#" + dict.Format(v)}
	}
	return Datum{Text: "~" + dict.Format(v)}
}

// Respelt returns the query for a table's rows with tagged floats as the engine spells them, so
// that equal ones have equal texts. It returns "" if there are none.
func (d *Dialect) Respelt(t Table, sorts []static.Sort) string {
	row, changed := append([]string(nil), t.Columns...), false
	for c, sort := range sorts {
		if v := newValue(row[c], sort); v.form() == Tagged && v.may(static.Float) {
			again := d.to(newValue(d.to(v, Double), static.Sort{Kinds: static.Float}), Tagged)
			row[c], changed = "CASE WHEN "+v.is(static.Float)+" THEN "+again+" ELSE "+v.sql+" END", true
		}
	}
	if !changed {
		return ""
	}
	return query{columns: row, from: []string{t.Name}}.String()
}

// Decode is the inverse of Encode, for all values.
func Decode(dict *index.Dict, cell Datum, f Form) (index.Value, error) {
	switch {
	case cell.Null && f != Tagged:
		return index.Missing, nil
	case f == Integer:
		return dict.Int(cell.Int), nil
	case f == Double && !math.IsNaN(cell.Float) && !math.IsInf(cell.Float, 0):
		return dict.Float(cell.Float), nil
	case f == Double:
		return 0, fmt.Errorf("the engine sent the float %v", cell.Float)
	case f == Text:
		return dict.Text(cell.Text), nil
	}
	return decodeTagged(dict, cell.Text)
}

func decodeTagged(dict *index.Dict, text string) (index.Value, error) {
	tag, body := text[:min(1, len(text))], text[min(1, len(text)):]
	switch tag {
	case "/":
		return dict.Name(text), nil
	case `"`:
		return dict.Text(body), nil
	case "#":
		n, err := strconv.ParseInt(body, 10, 64)
		return dict.Int(n), err
	case "~":
		f, err := strconv.ParseFloat(body, 64)
		if err != nil {
			return 0, err
		}
		return Decode(dict, Datum{Float: f}, Double)
	}
	var parts []index.Value
	for part := range strings.FieldsFuncSeq(body, func(r rune) bool { return r == ',' }) {
		v, err := decodeTagged(dict, strings.ReplaceAll(strings.ReplaceAll(part, ";c", ","), ";s", ";"))
		if parts = append(parts, v); err != nil {
			return 0, err
		}
	}
	if tag == "[" {
		return dict.List(parts...), nil
	} else if tag == "(" && len(parts) == 2 {
		return dict.Pair(parts[0], parts[1]), nil
	}
	return 0, fmt.Errorf("the engine sent %.80q, which is no value", text)
}
