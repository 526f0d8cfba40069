// Package parquet lets gramlog read .parquet files. It is apart because its reader is large.
// A program imports it for that effect alone:
//
//	import _ "github.com/gramlog/gramlog/parquet"
package parquet

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"golang.org/x/text/unicode/norm"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

func init() { load.ReadParquet = read }

// read takes the flat columns of a file. Dates and times become ISO texts.
func read(ctx context.Context, name string, data []byte, notify func(string)) (out *load.Converted, err error) {
	defer func() {
		if r := recover(); r != nil { // the reader trusts the sizes in a damaged file
			err = fmt.Errorf("%v", r)
		}
		if err != nil && ctx.Err() == nil {
			err = &source.Error{File: name, Message: "cannot read this as Parquet: " + err.Error()}
		}
	}()
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	out, spellers := &load.Converted{}, map[int]func(parquet.Value) string{}
	for _, c := range file.Root().Columns() {
		if !c.Leaf() || c.Repeated() {
			notify(source.Printable(name + ": left out the column " + c.Name() + ", which holds lists or groups"))
			continue
		}
		as, spell := speller(c.Type())
		out.Names, out.Types, spellers[c.Index()] = append(out.Names, c.Name()), append(out.Types, as), spell
	}
	reader, rows := parquet.NewReader(file), make([]parquet.Row, 256)
	defer reader.Close()
	for err == nil && len(spellers) > 0 {
		var n int
		if n, err = reader.ReadRows(rows); ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		for _, row := range rows[:n] {
			c := 0
			for _, v := range row {
				spell := spellers[v.Column()]
				switch {
				case spell == nil:
					continue
				case v.IsNull():
				case out.Types[c] == rules.Text:
					out.Text = load.AppendQuoted(out.Text, spell(v))
				default:
					out.Text = append(out.Text, spell(v)...)
				}
				c++
				out.Text = append(out.Text, ",\n"[c/len(spellers)])
			}
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return out, err
}

func speller(t parquet.Type) (rules.Type, func(parquet.Value) string) {
	whole := func(v parquet.Value) int64 {
		if t.Kind() == parquet.Int32 {
			return int64(v.Int32())
		}
		return v.Int64()
	}
	var meaning format.LogicalTypeValue
	if t.LogicalType() != nil {
		meaning = t.LogicalType().Value
	}
	switch logical := meaning.(type) {
	case *format.DateType:
		return rules.Text, func(v parquet.Value) string { return time.Unix(86400*whole(v), 0).UTC().Format(time.DateOnly) }
	case *format.TimestampType:
		return rules.Text, func(v parquet.Value) string {
			return instant(whole(v), logical.Unit).Format("2006-01-02T15:04:05.999999999")
		}
	case *format.TimeType:
		return rules.Text, func(v parquet.Value) string {
			return instant(whole(v), logical.Unit).Format("15:04:05.999999999")
		}
	case *format.DecimalType:
		return 0, func(v parquet.Value) string {
			n := new(big.Int)
			if t.Kind() == parquet.Int32 || t.Kind() == parquet.Int64 {
				n.SetInt64(whole(v))
			} else if raw := v.ByteArray(); n.SetBytes(raw).BitLen() == 8*len(raw) {
				n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
			}
			scale := int64(logical.Scale)
			return new(big.Rat).SetFrac(n, new(big.Int).Exp(big.NewInt(10), big.NewInt(scale), nil)).FloatString(int(scale))
		}
	case *format.UUIDType:
		return rules.Text, func(v parquet.Value) string {
			b := v.ByteArray()
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	case *format.IntType:
		if logical.IsSigned {
			break
		}
		return 0, func(v parquet.Value) string {
			return strconv.FormatUint(uint64(whole(v))&(math.MaxUint64>>(64-logical.BitWidth)), 10)
		}
	}
	switch t.Kind() {
	case parquet.Boolean:
		return rules.Bool, func(v parquet.Value) string { return strconv.FormatBool(v.Boolean()) }
	case parquet.Int32, parquet.Int64:
		return rules.Int, func(v parquet.Value) string { return strconv.FormatInt(whole(v), 10) }
	case parquet.Float:
		return rules.Float, func(v parquet.Value) string { return strconv.FormatFloat(float64(v.Float()), 'g', -1, 32) }
	case parquet.Double:
		return rules.Float, func(v parquet.Value) string { return strconv.FormatFloat(v.Double(), 'g', -1, 64) }
	case parquet.Int96: // an older timestamp: nanoseconds, then a Julian day
		return rules.Text, func(v parquet.Value) string {
			const julianEpoch = 2440588
			n := v.Int96()
			return time.Unix((int64(n[2])-julianEpoch)*86400, int64(n[1])<<32|int64(n[0])).UTC().Format("2006-01-02T15:04:05.999999999")
		}
	default:
		return rules.Text, func(v parquet.Value) string {
			if raw := v.ByteArray(); !utf8.Valid(raw) {
				return hex.EncodeToString(raw)
			}
			return norm.NFC.String(string(v.ByteArray()))
		}
	}
}

func instant(n int64, unit format.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.UnixMilli(n).UTC()
	case *format.MicroSeconds:
		return time.UnixMicro(n).UTC()
	}
	return time.Unix(0, n).UTC()
}
