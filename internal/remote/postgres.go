package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"

	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/rules"
)

// A postgres session is one transaction that is never committed. So it sees one state of the
// user's tables, and its own tables go however it ends.
type postgres struct {
	conn    *pgconn.PgConn
	tables  map[string]tableSize
	indexes map[string]bool
}

type tableSize struct{ rows, analyzed int }

func parsePostgres(url string) (*drive.Backend, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, badURL("cannot be read, or names a file or a setting that is wrong")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTime
	}
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler { return &canceller{conn: conn} }
	name := net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))
	return drive.NewBackend(name, sql.Postgres, func(ctx context.Context) (drive.Conn, error) {
		conn, err := pgconn.ConnectConfig(ctx, config.Copy())
		if err != nil {
			if inner, ok := errors.AsType[*pgconn.PgError](err); ok {
				return nil, errors.New(inner.Message)
			} else if inner, ok := errors.AsType[*net.OpError](err); ok {
				return nil, inner.Err
			}
			return nil, errors.Unwrap(err)
		}
		p := &postgres{conn: conn, tables: map[string]tableSize{}, indexes: map[string]bool{}}
		if err = p.begin(ctx); err != nil {
			p.Close()
		}
		return p, err
	}), nil
}

// A canceller tells the server to stop before it breaks off the wait for it. That ends the session.
type canceller struct{ conn *pgconn.PgConn }

func (c *canceller) HandleCancel(context.Context) {
	ctx, cancel := context.WithTimeout(context.Background(), partingTime)
	defer cancel()
	_ = c.conn.CancelRequest(ctx)             // if this fails, the server notices the closed connection
	_ = c.conn.Conn().SetDeadline(time.Now()) // and if this does, it is closed already
}

func (c *canceller) HandleUnwatchAfterCancel() {}

func (p *postgres) begin(ctx context.Context) error {
	if encoding := p.conn.ParameterStatus("server_encoding"); encoding != "UTF8" {
		return fmt.Errorf("the database has the encoding %s, and texts compare as in gramlog only under UTF8", encoding)
	}
	// Compiling costs more than these short statements take, and hash tables should stay in memory.
	// The user's own choices of memory stand.
	_, err := p.conn.Exec(ctx, `BEGIN ISOLATION LEVEL REPEATABLE READ;
		SELECT set_config(name, wanted, true) FROM pg_settings JOIN (VALUES
			('client_encoding', 'UTF8', true), ('standard_conforming_strings', 'on', true), ('extra_float_digits', '3', true),
			('DateStyle', 'ISO', true), ('TimeZone', 'UTC', true), ('jit', 'off', true), ('default_statistics_target', '25', false),
			('application_name', 'gramlog', false), ('work_mem', '256MB', false), ('temp_buffers', '512MB', false), ('random_page_cost', '1.1', false)
		) AS own (name, wanted, always) USING (name) WHERE always OR source = 'default';
		SAVEPOINT setting`).ReadAll()
	if err != nil {
		return err
	}
	// This stops the work of a client that was killed. Older servers and some platforms lack it.
	if p.Exec(ctx, "SET LOCAL client_connection_check_interval = '1s'") != nil {
		return p.Exec(ctx, "ROLLBACK TO setting")
	}
	return nil
}

func (p *postgres) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), partingTime)
	defer cancel()
	_ = p.conn.Close(ctx) // the server rolls back either way
	select {
	case <-p.conn.CleanupDone():
	case <-ctx.Done():
	}
}

// faultOf tells what the server refused from what ended the session.
func faultOf(err error) error {
	if inner, ok := errors.AsType[*pgconn.PgError](err); ok && inner.SeverityUnlocalized == "ERROR" {
		return &drive.Fault{State: inner.Code, Message: strings.TrimSpace(inner.Message + ". " + inner.Hint)}
	}
	return err
}

// run uses the extended protocol, which takes only one statement.
func (p *postgres) run(ctx context.Context, statement string) (rows int, err error) {
	tag, err := p.conn.ExecParams(ctx, statement, nil, nil, nil, nil).Close()
	return int(tag.RowsAffected()), faultOf(err)
}

func (p *postgres) Exec(ctx context.Context, statement string) error {
	_, err := p.run(ctx, statement)
	return err
}

// storedTypes goes by the numbers of the built-in types. A domain is described by its base type.
var storedTypes = map[uint32]load.Stored{
	16: {Type: rules.Bool}, 20: {Type: rules.Int}, 21: {Type: rules.Int}, 23: {Type: rules.Int},
	700: {Type: rules.Float, Spelt: true}, 701: {Type: rules.Float}, numericType: {Type: rules.Float},
}

const numericType = 1700

func (p *postgres) Columns(ctx context.Context, name string) (columns []load.Stored, err error) {
	described, err := p.conn.Prepare(ctx, "", "SELECT * FROM "+name, nil)
	if err != nil {
		return nil, faultOf(err)
	}
	for _, field := range described.Fields {
		c, known := storedTypes[field.DataTypeOID]
		if c.Name = field.Name; !known {
			c.Type, c.Collated = rules.Text, true
		} else if field.DataTypeOID == numericType && field.TypeModifier >= 4 && (field.TypeModifier-4)&0xffff == 0 {
			c.Type = rules.Int // it has no digits behind the point
		}
		columns = append(columns, c)
	}
	return columns, nil
}

func (p *postgres) Query(ctx context.Context, query string, forms []sql.Form, visit func([]sql.Datum) error) (err error) {
	rows, row := p.conn.ExecParams(ctx, query, nil, nil, nil, nil), make([]sql.Datum, len(forms))
	for err == nil && rows.NextRow() {
		for c, text := range rows.Values() {
			switch row[c] = (sql.Datum{Null: text == nil}); {
			case text == nil || err != nil:
			case forms[c] == sql.Integer:
				row[c].Int, err = strconv.ParseInt(string(text), 10, 64)
			case forms[c] == sql.Double:
				row[c].Float, err = strconv.ParseFloat(string(text), 64)
			default:
				row[c].Text = string(text)
			}
		}
		if err == nil {
			err = visit(row)
		}
	}
	if _, ended := rows.Close(); ended != nil {
		return faultOf(ended)
	}
	return err
}

func (p *postgres) Fill(ctx context.Context, t sql.Table, query string) (rows int, err error) {
	statement := "CREATE TEMPORARY TABLE " + t.Header() + " AS " + query
	// Each new table would hold a lock until the end, so the rounds use theirs again.
	if _, exists := p.tables[t.Name]; exists {
		statement, err = "INSERT INTO pg_temp."+t.Name+" "+query, p.Exec(ctx, "TRUNCATE pg_temp."+t.Name)
	}
	if err == nil {
		rows, err = p.run(ctx, statement)
	}
	if p.tables[t.Name] = (tableSize{}); err != nil {
		return 0, err
	}
	return rows, p.grew(ctx, t, rows)
}

// grew keeps the planner's statistics near the truth. The server gathers none on temporary tables.
func (p *postgres) grew(ctx context.Context, t sql.Table, by int) error {
	size := p.tables[t.Name]
	size.rows += by
	isStale := size.rows >= 2*size.analyzed
	if isStale {
		size.analyzed = size.rows
	}
	if p.tables[t.Name] = size; !isStale {
		return nil
	}
	return p.Exec(ctx, "ANALYZE pg_temp."+t.Name)
}

func (p *postgres) Send(ctx context.Context, t sql.Table, rows iter.Seq[[]sql.Datum]) error {
	if _, err := p.Fill(ctx, t, sql.Postgres.Empty(t.Forms)); err != nil {
		return err
	}
	from, to := io.Pipe()
	written := make(chan struct{})
	go func() {
		defer close(written)
		to.CloseWithError(writeCopy(to, t.Forms, rows))
	}()
	tag, err := p.conn.CopyFrom(ctx, from, "COPY pg_temp."+t.Name+" FROM STDIN")
	from.Close()
	if <-written; err != nil {
		return faultOf(err)
	}
	return p.grew(ctx, t, int(tag.RowsAffected()))
}

// writeCopy writes rows in the text form of COPY.
func writeCopy(to io.Writer, forms []sql.Form, rows iter.Seq[[]sql.Datum]) error {
	var text []byte
	escape := strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`, "\t", `\t`)
	for row := range rows {
		for c, cell := range row {
			switch {
			case cell.Null:
				text = append(text, `\N`...)
			case forms[c] == sql.Integer:
				text = strconv.AppendInt(text, cell.Int, 10)
			case forms[c] == sql.Double:
				text = strconv.AppendFloat(text, cell.Float, 'g', -1, 64)
			default:
				text = append(text, escape.Replace(cell.Text)...)
			}
			text = append(text, "\t\n"[(c+1)/len(row)])
		}
		if len(text) >= 1<<16 {
			if _, err := to.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
	}
	_, err := to.Write(text)
	return err
}

func (p *postgres) Merge(ctx context.Context, t, more sql.Table, replaced string) (err error) {
	removed, added := 0, 0
	if replaced != "" {
		removed, err = p.run(ctx, "DELETE FROM pg_temp."+t.Name+" WHERE "+replaced)
	}
	if err == nil {
		added, err = p.run(ctx, "INSERT INTO pg_temp."+t.Name+" "+more.Select())
	}
	if err != nil {
		return err
	}
	return p.grew(ctx, t, added-removed)
}

func (p *postgres) Index(ctx context.Context, t sql.Table, columns []string) error {
	const mostColumns = 32
	statement := "CREATE INDEX ON pg_temp." + t.Name + " (" + strings.Join(columns[:min(len(columns), mostColumns)], ", ") + ")"
	if p.indexes[statement] {
		return nil
	}
	p.indexes[statement] = true
	return p.Exec(ctx, statement)
}

func (p *postgres) Try(ctx context.Context, keep bool, task func() error) error {
	tables, indexes := maps.Clone(p.tables), maps.Clone(p.indexes)
	const name = "task" // of two with one name, the later hides the earlier
	if err := p.Exec(ctx, "SAVEPOINT "+name); err != nil {
		return err
	}
	err, end := task(), "RELEASE "+name
	if err != nil || !keep {
		p.tables, p.indexes, end = tables, indexes, "ROLLBACK TO "+name+"; "+end
	}
	if _, ended := p.conn.Exec(ctx, end).ReadAll(); err == nil {
		return faultOf(ended)
	}
	return err
}
