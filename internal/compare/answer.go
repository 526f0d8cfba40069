package compare

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/rules"
)

const (
	maxLength = math.MaxInt
	maxRows   = 2_000_000
)

// An answer is all the rows of a program, in a form that no language shows in.
type answer struct {
	rows     []row
	widths   []int
	infinite bool
	// plain marks the columns, by answer, that hold something besides nodes and edges.
	plain map[[2]int]bool
}

type row struct {
	answer, length int
	cells          []cell
}

type cell struct{ text, typeName, value string }

func evaluate(ctx context.Context, db *gramlog.DB, side Side, limit int) (answer, error) {
	out := answer{plain: map[[2]int]bool{}}
	side.Options.Limit, side.Options.Notify = limit, nil
	result, err := db.Run(ctx, side.Program, side.Options)
	if fault, ok := errors.AsType[*gramlog.Error](err); ok && fault.Kind == gramlog.InfiniteError && limit == 0 {
		return answer{infinite: true}, nil
	} else if err != nil {
		return out, err
	}
	for number, a := range result.Answers {
		out.widths = append(out.widths, len(a.Columns()))
		for values, err := range a.Rows(ctx) {
			if err != nil {
				return out, err
			} else if len(out.rows) == maxRows {
				return out, &gramlog.Error{Kind: gramlog.LimitError, Message: fmt.Sprintf("an answer has more than %d rows", maxRows)}
			}
			r := row{answer: number}
			for i, v := range values.Values() {
				if r.cells = append(r.cells, cellOf(v)); r.cells[i].typeName == "" {
					out.plain[[2]int{number, i}] = true
				}
				if w, ok := v.(gramlog.Walk); ok {
					r.length += len(w.Steps)
				}
			}
			out.rows = append(out.rows, r)
		}
	}
	return out, nil
}

// cellOf makes a name the node that it stands for, and numbers equal by value.
func cellOf(value any) (c cell) {
	switch v := value.(type) {
	case nil:
	case gramlog.Node:
		c = cell{text: v.Key, typeName: v.Type}
	case gramlog.Edge:
		c = cell{text: v.String(), typeName: v.Type, value: v.Key}
	case gramlog.Name:
		if c.typeName, c.text = rules.SplitElementName(string(v)); c.text == "" {
			c = cell{text: string(v)}
		}
	case []any:
		// Rules make a walk as the list of its nodes and edges.
		for i, part := range v {
			if element := cellOf(part); element.typeName == "" || len(v)%2 == 0 {
				return cell{text: fmt.Sprint(v), value: fmt.Sprint(v)}
			} else if c.text += element.text; i%2 == 1 {
				c.text = fmt.Sprintf("%s -[%s/%s]-> ", strings.TrimSuffix(c.text, element.text), element.typeName, element.text)
			}
		}
	case gramlog.Walk:
		if c.text = v.String(); v.Steps == nil {
			return cellOf(v.Start)
		}
	case float64:
		if c = (cell{text: strconv.FormatFloat(v, 'f', -1, 64), value: strconv.FormatFloat(v, 'g', 12, 64)}); v == math.Trunc(v) {
			c.value, c.text = c.text, c.text+".0"
		}
	default:
		c.text = fmt.Sprint(v)
	}
	if c.value == "" {
		c.value = c.text
	}
	return c
}

// set returns the rows below some length as CSV, by what they are compared by. Where
// either side has plain values, a node counts as its key.
func (a answer) set(other answer, below int) map[string]string {
	set := map[string]string{}
	for _, r := range a.rows {
		key, texts := strconv.Itoa(r.answer), []string{}
		for i, c := range r.cells {
			if place := [2]int{r.answer, i}; !a.plain[place] && !other.plain[place] {
				key += "\x00" + c.typeName
			}
			key, texts = key+"\x00"+c.value, append(texts, c.text)
		}
		var line strings.Builder
		if _ = csv.NewWriter(&line).WriteAll([][]string{texts}); r.length < below { // a Builder takes all
			set[key] = strings.TrimSuffix(line.String(), "\n")
		}
	}
	return set
}
