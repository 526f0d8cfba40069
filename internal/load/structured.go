package load

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// A Converted file has named and typed columns. Its rows are rewritten as CSV without
// a header, so that all forms share one way from there.
type Converted struct {
	Names []string
	Types []rules.Type // 0 where the cells decide
	Text  []byte
}

// ReadParquet is nil unless package parquet is linked in.
var ReadParquet func(ctx context.Context, name string, data []byte, notify func(string)) (*Converted, error)

// AppendQuoted appends a cell of CSV.
func AppendQuoted(to []byte, cell string) []byte {
	return append(append(append(to, '"'), strings.ReplaceAll(cell, `"`, `""`)...), '"')
}

// fromJSONLines makes a column of each member. One that has a string stays text, and
// an array or object is its JSON text.
func fromJSONLines(ctx context.Context, file string, text []byte) (*Converted, error) {
	out, places := &Converted{}, map[string]int{}
	var rows [][][]byte
	for line := range bytes.Lines(text) {
		fail := func(format string, args ...any) error {
			err := source.Errorf(format, args...).Hintf(`each line is one object, such as {"from": 1, "to": 2}`)
			err.File, err.Line = file, len(rows)+1
			return err
		}
		var row [][]byte
		members := json.NewDecoder(bytes.NewReader(line))
		isBlank := len(bytes.TrimSpace(line)) == 0 // also of blanks that JSON does not know
		if !isBlank {
			if open, _ := members.Token(); open != json.Delim('{') || !json.Valid(line) {
				return nil, fail("this line is no JSON object")
			}
		}
		for !isBlank && members.More() {
			token, _ := members.Token() // the line is valid
			name, value := token.(string), json.RawMessage{}
			_ = members.Decode(&value)
			c, known := places[name]
			if !known {
				c, places[name], out.Names, out.Types = len(places), len(places), append(out.Names, name), append(out.Types, 0)
			}
			if row = append(row, make([][]byte, max(0, c+1-len(row)))...); row[c] != nil {
				return nil, fail("this object has `%s` twice", name)
			}
			row[c] = out.jsonCell(c, value)
		}
		if rows = append(rows, row); len(rows)%1024 == 0 && ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	for _, row := range rows {
		out.Text = append(append(out.Text, bytes.Join(append(row, make([][]byte, len(out.Names)-len(row))...), []byte(","))...), '\n')
	}
	return out, nil
}

func (out *Converted) jsonCell(column int, value json.RawMessage) []byte {
	text := string(value)
	switch value[0] {
	case 'n':
		return []byte{}
	case '"':
		_ = json.Unmarshal(value, &text) // it is a valid string
	case '[', '{':
	default:
		// In CSV a bare exponent marks a code, but here it is a number.
		if mantissa, exponent, ok := strings.Cut(strings.ToLower(text), "e"); ok && value[0] <= '9' && !strings.Contains(mantissa, ".") {
			return []byte(mantissa + ".0e" + exponent)
		}
		return value
	}
	out.Types[column] = rules.Text
	return AppendQuoted(nil, text)
}

var (
	neo4jHeader = lazy.Regexp(`^([^:]*):(?i:(ID|START_ID|END_ID)(?:\(.*\))?(?:\{.*\})?|(LABEL|TYPE|IGNORE)|(int|long|short|byte|float|double|boolean|string|char|date|datetime|localdatetime|localtime|time|duration|point)(\[\])?)$`)
	neo4jTypes  = map[string]rules.Type{"int": rules.Int, "long": rules.Int, "short": rules.Int, "byte": rules.Int, "float": rules.Float, "double": rules.Float, "boolean": rules.Bool}
)

// readNeo4jHeader takes roles and types out of names such as `id:ID` and `born:int`.
func (sh *sheet) readNeo4jHeader() {
	if !strings.Contains(strings.Join(sh.names, ""), ":") {
		return
	}
	sh.names = slices.Clone(sh.names)
	for c, name := range sh.names {
		parts := neo4jHeader().FindStringSubmatch(name)
		if parts == nil {
			continue
		}
		if sh.names[c] = parts[1]; parts[1] == "" {
			sh.names[c] = strings.ToLower(parts[2] + parts[3] + parts[4])
		}
		if role := map[string]*setting{"ID": &sh.key, "START_ID": &sh.source, "END_ID": &sh.target}[strings.ToUpper(parts[2])]; role != nil && role.text == "" {
			role.text = sh.names[c]
		}
		if as, known := neo4jTypes[strings.ToLower(parts[4])]; known && parts[5] == "" {
			sh.declared[c] = as
		} else if parts[4] != "" {
			sh.declared[c] = rules.Text
		}
	}
}
