package drive

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/rules"
)

// A Conn is a session with an engine. The tables that it fills are its own, and go when it
// is closed or lost. A call whose context ends also ends the engine's work.
type Conn interface {
	// Columns describes those of a table or a view.
	Columns(ctx context.Context, name string) ([]load.Stored, error)
	// Query visits each row, which is valid until the next.
	Query(ctx context.Context, query string, forms []sql.Form, visit func([]sql.Datum) error) error
	Exec(ctx context.Context, statement string) error
	// Fill gives a table the rows of a query, which does not read it, and counts them.
	Fill(ctx context.Context, t sql.Table, query string) (int, error)
	// Send is Fill for rows from here.
	Send(ctx context.Context, t sql.Table, rows iter.Seq[[]sql.Datum]) error
	// Merge adds the rows of another table, after it has removed those that pass a condition, unless that is "".
	Merge(ctx context.Context, t, more sql.Table, replaced string) error
	// Index tells that a table will often be searched by some columns.
	Index(ctx context.Context, t sql.Table, columns []string) error
	// Try undoes what a task did if it fails, and else keeps that only if asked.
	Try(ctx context.Context, keep bool, task func() error) error
	Close()
}

// A Fault is an error that an engine reported, with its SQLSTATE. Any other error of a Conn means that the session is lost.
type Fault struct{ State, Message string }

func (f *Fault) Error() string { return f.Message }

// A Backend is an engine to connect to.
type Backend struct {
	name    string
	dialect *sql.Dialect
	connect func(context.Context) (Conn, error)
}

// NewBackend returns one whose name stands in messages.
func NewBackend(name string, dialect *sql.Dialect, connect func(context.Context) (Conn, error)) *Backend {
	return &Backend{name, dialect, connect}
}

// String names the engine and its address, and no password.
func (b *Backend) String() string { return b.dialect.Title + " at " + b.name }

// A Link is the use of a backend by one call. It connects when it is first needed. It is a [load.Catalog].
type Link struct {
	backend *Backend
	conn    Conn
	names   sql.Names
	places  map[*load.Place]string
	folders map[*load.Folder]*load.Folder
}

type linkKey struct{}

// Begin gives a context a Link, unless it has one or there is no backend. The function closes it.
func Begin(ctx context.Context, b *Backend) (context.Context, func()) {
	if b == nil || From(ctx) != nil {
		return ctx, func() {}
	}
	l := &Link{backend: b, names: sql.Names{Prefix: "gramlog_"}, places: map[*load.Place]string{}, folders: map[*load.Folder]*load.Folder{}}
	return context.WithValue(ctx, linkKey{}, l), func() {
		if l.conn != nil {
			l.conn.Close()
		}
	}
}

// From returns the Link of a context, or nil.
func From(ctx context.Context) *Link {
	l, _ := ctx.Value(linkKey{}).(*Link)
	return l
}

// Dialect returns that of the backend.
func (l *Link) Dialect() *sql.Dialect { return l.backend.dialect }

// Folder returns a folder that can reach its entries in the backend. What it learns of them lasts only as long as the Link.
func (l *Link) Folder(f *load.Folder) (_ *load.Folder, err error) {
	if l == nil || !f.HasRemote() {
		return f, nil
	} else if l.folders[f] == nil {
		l.folders[f], err = f.On(l)
	}
	return l.folders[f], err
}

func (l *Link) open(ctx context.Context) (err error) {
	if l.conn != nil {
		return nil
	}
	l.conn, err = Connect(ctx, l.backend)
	return err
}

// Connect opens a session with a backend.
func Connect(ctx context.Context, b *Backend) (Conn, error) {
	if b.connect == nil {
		return nil, source.Errorf("this Backend was not made by backend.Parse").WithKind(source.Usage)
	}
	conn, err := b.connect(ctx)
	if ctx.Err() != nil && err != nil {
		return nil, context.Cause(ctx)
	} else if err != nil {
		return nil, source.Errorf("cannot connect to %s: %v", b, err).Hintf("see that it is running, and check the URL of --backend")
	}
	return conn, nil
}

// explain words an error of the Conn, at the place that was being worked on.
func (l *Link) explain(ctx context.Context, at source.Span, err error) error {
	fault, isFault := errors.AsType[*Fault](err)
	switch _, isWorded := errors.AsType[*source.Error](err); {
	case err == nil || isWorded:
		return err
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case !isFault:
		return source.Errorf("the connection to %s was lost, so there is no answer: %v", l.backend, err).Hintf("nothing is left behind there; run it again")
	}
	worded := at.Errorf("%s reports: %s", l.backend.dialect.Title, source.Clip(fault.Message, 500))
	switch {
	case fault.State == "22003":
		worded.Message = "overflow: a number does not fit in 64 bits; " + worded.Message
	case strings.HasPrefix(fault.State, "53") || strings.HasPrefix(fault.State, "54") || fault.State == "57014":
		worded.Kind = source.Limit
	}
	return worded
}

// from returns the name by which SQL reads a place.
func (l *Link) from(ctx context.Context, at *load.Place) (name string, err error) {
	defer sql.Catch(&err)
	d := l.backend.dialect
	if err := l.open(ctx); err != nil || l.places[at] != "" {
		return l.places[at], err
	} else if at.Path == "" {
		return d.Path(at.Table), nil
	} else if d != sql.Spark {
		return "", at.Origin.Errorf("only Spark reads a path, and the backend is %s", d.Title).Hintf("use `file:` for a file in the data folder, or `table:`")
	}
	name = d.Path([]string{l.names.Fresh("files")})
	if err = l.conn.Exec(ctx, d.View(name, at)); err == nil {
		l.places[at] = name
	}
	return name, err
}

// Header returns the columns of a place.
func (l *Link) Header(ctx context.Context, at *load.Place) (columns []load.Stored, err error) {
	name, err := l.from(ctx, at)
	if err == nil {
		err = l.conn.Try(ctx, true, func() (err error) {
			columns, err = l.conn.Columns(ctx, name)
			return err
		})
	}
	for c := 0; at.Delimiter != 0 && c < len(columns); c++ {
		columns[c].Type = 0
	}
	return columns, l.explain(ctx, at.Origin, err)
}

// Survey finds the types of some cells, and what values they have.
func (l *Link) Survey(ctx context.Context, at *load.Place, cells []load.Cell, unique bool) (err error) {
	defer func() { err = l.explain(ctx, at.Origin, err) }()
	defer sql.Catch(&err)
	from, err := l.from(ctx, at)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(cells, func(c load.Cell) bool { return c.Column.Type == 0 }) {
		types, err := l.integers(ctx, l.Dialect().Infer(from, cells), len(cells))
		if err != nil {
			return err
		}
		for i, c := range cells {
			if c.Column.Type == 0 {
				cells[i].Column.Type = rules.Type(types[i])
			}
		}
	}
	counts, err := l.integers(ctx, l.Dialect().Survey(from, cells, unique), len(cells)*sql.SurveyCounts)
	for i := 0; err == nil && i < len(cells); i++ {
		c, n := &cells[i].Column, counts[i*sql.SurveyCounts:]
		c.Partial, c.Signed, c.Blank, c.Unique = n[sql.MissingValues] > 0, n[sql.NegativeValues] > 0, n[sql.BlankValues] > 0, unique && n[sql.RepeatedValues] == 0
		if n[sql.InfiniteValues] > 0 {
			return at.Origin.Errorf("%s has NaN or an infinite number", c.Where).Hintf("list their spellings under `missing:`, or read it as text with `types:`")
		}
	}
	return err
}

// integers returns the one row of a query.
func (l *Link) integers(ctx context.Context, query string, n int) (row []int, err error) {
	err = l.conn.Query(ctx, query, slices.Repeat([]sql.Form{sql.Integer}, n), func(cells []sql.Datum) error {
		for _, cell := range cells {
			row = append(row, int(cell.Int))
		}
		return nil
	})
	if err == nil && len(row) != n {
		err = errors.New("a count did not come")
	}
	return row, err
}
