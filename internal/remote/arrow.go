package remote

import (
	"bytes"
	"fmt"
	"iter"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/gramlog/gramlog/internal/sql"
)

// batchBytes is far below the 128 MiB that Spark Connect takes in one message.
const batchBytes = 16 << 20

// writeBatches sends rows as Arrow streams. There is at least one, which gives the types.
func writeBatches(t sql.Table, rows iter.Seq[[]sql.Datum], send func([]byte) error) error {
	var fields []arrow.Field
	for c, f := range t.Forms {
		kind := map[sql.Form]arrow.DataType{sql.Integer: arrow.PrimitiveTypes.Int64, sql.Double: arrow.PrimitiveTypes.Float64}[f]
		if kind == nil {
			kind = arrow.BinaryTypes.String
		}
		fields = append(fields, arrow.Field{Name: "c" + strconv.Itoa(c), Type: kind, Nullable: true})
	}
	builder, size := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema(fields, nil)), 0
	flush := func() error {
		var stream bytes.Buffer
		w := ipc.NewWriter(&stream, ipc.WithSchema(builder.Schema()))
		if err := w.Write(builder.NewRecordBatch()); err != nil {
			return err
		} else if err := w.Close(); err != nil {
			return err
		}
		size = 0
		return send(stream.Bytes())
	}
	for row := range rows {
		if size >= batchBytes {
			if err := flush(); err != nil {
				return err
			}
		}
		for c, cell := range row {
			switch size += 8 + len(cell.Text); {
			case cell.Null:
				builder.Field(c).AppendNull()
			case t.Forms[c] == sql.Integer:
				builder.Field(c).(*array.Int64Builder).Append(cell.Int)
			case t.Forms[c] == sql.Double:
				builder.Field(c).(*array.Float64Builder).Append(cell.Float)
			default:
				builder.Field(c).(*array.StringBuilder).Append(cell.Text)
			}
		}
	}
	return flush()
}

// readBatch visits the rows of an Arrow stream.
func readBatch(stream []byte, forms []sql.Form, visit func([]sql.Datum) error) error {
	reader, err := ipc.NewReader(bytes.NewReader(stream))
	if err != nil {
		return err
	}
	defer reader.Release()
	row := make([]sql.Datum, len(forms))
	for reader.Next() {
		batch := reader.RecordBatch()
		if int(batch.NumCols()) != len(forms) {
			return fmt.Errorf("%d columns came in place of %d", batch.NumCols(), len(forms))
		}
		for i := range int(batch.NumRows()) {
			for c, column := range batch.Columns() {
				if row[c], err = cellOf(column, i, forms[c]); err != nil {
					return err
				}
			}
			if err := visit(row); err != nil {
				return err
			}
		}
	}
	return reader.Err()
}

func cellOf(column arrow.Array, i int, f sql.Form) (sql.Datum, error) {
	if column.IsNull(i) {
		return sql.Datum{Null: true}, nil
	} else if integers, ok := column.(*array.Int64); ok && f == sql.Integer {
		return sql.Datum{Int: integers.Value(i)}, nil
	} else if floats, ok := column.(*array.Float64); ok && f == sql.Double {
		return sql.Datum{Float: floats.Value(i)}, nil
	} else if texts, ok := column.(array.StringLike); ok && (f == sql.Text || f == sql.Tagged) {
		return sql.Datum{Text: strings.Clone(texts.Value(i))}, nil
	}
	return sql.Datum{}, fmt.Errorf("a column came as %s", column.DataType())
}
