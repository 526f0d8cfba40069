package parquet

import (
	"bytes"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type sale struct {
	Name  string    `parquet:"name"`
	Count *int32    `parquet:"count,optional"`
	Tags  []string  `parquet:"tags,list"`
	Price int64     `parquet:"price,decimal(2:10)"`
	Day   int32     `parquet:"day,date"`
	At    time.Time `parquet:"at,timestamp(millisecond)"`
	Paid  bool      `parquet:"paid"`
}

func TestRead(t *testing.T) {
	var file bytes.Buffer
	at := time.Date(1992, 10, 3, 8, 30, 0, 0, time.UTC)
	require.NoError(t, parquet.Write(&file, []sale{{`a,"b"`, new(int32(-3)), []string{"x", "y"}, -1205, 31, at, true}, {"007", nil, nil, 5, -1, at, false}}))

	var notes []string
	table, err := read(t.Context(), "t.parquet", file.Bytes(), func(note string) { notes = append(notes, note) })
	require.NoError(t, err)
	assert.Equal(t, []string{"name", "count", "price", "day", "at", "paid"}, table.Names)
	assert.Equal(t, `"a,""b""",-3,-12.05,"1970-02-01","1992-10-03T08:30:00",true
"007",,0.05,"1969-12-31","1992-10-03T08:30:00",false
`, string(table.Text))
	assert.Equal(t, []string{"t.parquet: left out the column tags, which holds lists or groups"}, notes)

	_, err = read(t.Context(), "t.parquet", file.Bytes()[:file.Len()/2], nil)
	assert.ErrorContains(t, err, "t.parquet: cannot read this as Parquet")
}
