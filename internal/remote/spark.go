package remote

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/sql"
	"github.com/gramlog/gramlog/rules"
)

// The numbers of fields in Spark Connect's messages.
const (
	requestSession, requestUser, requestBody     = 1, 2, 3
	userID                                       = 1
	planRoot, planCommand                        = 1, 2
	relationSQL, relationLocal, relationCached   = 10, 11, 37
	commandView, commandSQL                      = 3, 5
	commandCheckpoint, commandUncache            = 14, 15
	checkpointOf, checkpointLocal, checkpointNow = 1, 2, 3
	viewOf, viewName, viewReplaces               = 1, 2, 4
	responseBatch, responseCheckpoint            = 2, 19
	batchData                                    = 2
	interruptAll                                 = 4
	pairKey, pairValue                           = 1, 2
	first                                        = 1 // the field of a message that has only one that matters
)

// A spark session has each table as a view of a local checkpoint. That keeps its rows on the
// executors and cuts their lineage, which would else grow with every round.
type spark struct {
	*channel
	session, user string
	cached        map[string]message // the checkpoint behind each view
}

func parseSpark(u *url.URL, parameters string) (*drive.Backend, error) {
	address, header, user, secure := net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "15002")), http.Header{}, "gramlog", false
	for parameter := range strings.FieldsFuncSeq(parameters, func(r rune) bool { return r == ';' }) {
		name, value, ok := strings.Cut(parameter, "=")
		value, err := url.PathUnescape(value)
		switch {
		case !ok || err != nil || parameters[0] != ';' || name == "" || strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789_-.") != "":
			return nil, badURL("has a parameter that is not ;name=value")
		case name == "session_id":
			return nil, badURL("names a session, but gramlog needs one of its own")
		case name == "use_ssl":
			secure = secure || strings.EqualFold(value, "true")
		case name == "user_id":
			user = value
		case name == "token":
			// It goes in the clear only where it does not leave the machine.
			header.Set("Authorization", "Bearer "+value)
			secure = secure || u.Hostname() != "localhost" && !net.ParseIP(u.Hostname()).IsLoopback()
		default:
			header.Set(name, value)
		}
	}
	return drive.NewBackend(address, sql.Spark, func(ctx context.Context) (drive.Conn, error) {
		s := &spark{channel: newChannel(address, secure, header), session: uuid.NewString(), user: user, cached: map[string]message{}}
		err := s.configure(ctx)
		if inner, ok := errors.AsType[*net.OpError](err); ok {
			err = inner.Err
		}
		if err != nil {
			s.transport.CloseIdleConnections()
		}
		return s, err
	}), nil
}

func (s *spark) request() message {
	return message{}.text(requestSession, s.session).with(requestUser, message{}.text(userID, s.user))
}

func ignore(message) error { return nil }

// configure fixes the settings that the statements depend on. All others are the server's.
func (s *spark) configure(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 4*connectTime) // the first session loads much code
	defer cancel()
	var pairs message
	for key, value := range map[string]string{"ansi.enabled": "true", "variable.substitute": "false", "parser.escapedStringLiterals": "false", "session.timeZone": "UTC",
		// With this on, planning a UNION of checkpoints can fail with "key not found".
		"constraintPropagation.enabled": "false"} {
		pairs = pairs.with(first, message{}.text(pairKey, "spark.sql."+key).text(pairValue, value))
	}
	return s.call(ctx, "Config", s.request().with(requestBody, message{}.with(first, pairs)), ignore)
}

// Close stops what may still run, and has the server drop the session's views and checkpoints.
func (s *spark) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), partingTime)
	defer cancel()
	// The server ends an idle session by itself, so there is nothing to do about a failure.
	_ = s.call(ctx, "Interrupt", s.request().flag(interruptAll), ignore)
	_ = s.call(ctx, "ReleaseSession", s.request(), ignore)
	s.transport.CloseIdleConnections()
}

func (s *spark) execute(ctx context.Context, plan message, visit func(message) error) error {
	return s.call(ctx, "ExecutePlan", s.request().with(requestBody, plan), visit)
}

func (s *spark) command(ctx context.Context, command message, visit func(message) error) error {
	return s.execute(ctx, message{}.with(planCommand, command), visit)
}

func sqlRelation(query string) message {
	return message{}.with(relationSQL, message{}.text(first, query))
}

func (s *spark) Exec(ctx context.Context, statement string) error {
	return s.command(ctx, message{}.with(commandSQL, message{}.text(first, statement)), ignore)
}

func (s *spark) Query(ctx context.Context, query string, forms []sql.Form, visit func([]sql.Datum) error) error {
	return s.execute(ctx, message{}.with(planRoot, sqlRelation(query)), func(response message) error {
		if batch := response.get(responseBatch, batchData); batch != nil {
			return readBatch(batch, forms, visit)
		}
		return nil
	})
}

func (s *spark) Columns(ctx context.Context, name string) (columns []load.Stored, err error) {
	err = s.Query(ctx, "DESCRIBE QUERY SELECT * FROM "+name, []sql.Form{sql.Text, sql.Text, sql.Text}, func(row []sql.Datum) error {
		c := load.Stored{Name: row[0].Text, Type: rules.Text}
		switch kind := row[1].Text; {
		case slices.Contains([]string{"tinyint", "smallint", "int", "bigint"}, kind), strings.HasPrefix(kind, "decimal") && strings.HasSuffix(kind, ",0)"):
			c.Type = rules.Int
		case kind == "double" || kind == "float" || strings.HasPrefix(kind, "decimal"):
			c.Type, c.Spelt = rules.Float, kind == "float"
		case kind == "boolean":
			c.Type = rules.Bool
		}
		columns = append(columns, c)
		return nil
	})
	return columns, err
}

// checkpoint computes a relation, and returns the handle of its rows.
func (s *spark) checkpoint(ctx context.Context, relation message) (handle message, err error) {
	request := message{}.with(checkpointOf, relation).flag(checkpointLocal).flag(checkpointNow)
	err = s.command(ctx, message{}.with(commandCheckpoint, request), func(response message) error {
		if found := response.get(responseCheckpoint, first); found != nil {
			handle = found
		}
		return nil
	})
	if err == nil && handle == nil {
		err = errors.New("no checkpoint came")
	}
	return handle, err
}

// keep makes the rows of a relation the view of a name, and lets go of those that it had.
func (s *spark) keep(ctx context.Context, name string, relation message) error {
	handle, err := s.checkpoint(ctx, relation)
	if err == nil {
		err = s.view(ctx, name, message{}.with(relationCached, handle))
	}
	if err == nil {
		err = s.release(ctx, name)
	}
	s.cached[name] = handle
	return err
}

func (s *spark) view(ctx context.Context, name string, relation message) error {
	return s.command(ctx, message{}.with(commandView, message{}.with(viewOf, relation).text(viewName, name).flag(viewReplaces)), ignore)
}

func (s *spark) release(ctx context.Context, name string) error {
	handle := s.cached[name]
	if delete(s.cached, name); handle == nil {
		return nil
	}
	return s.command(ctx, message{}.with(commandUncache, message{}.with(first, handle)), ignore)
}

func named(t sql.Table, query string) message {
	return sqlRelation("SELECT * FROM (" + query + ") AS t (" + strings.Join(t.Columns, ", ") + ")")
}

func (s *spark) Fill(ctx context.Context, t sql.Table, query string) (rows int, err error) {
	if err := s.keep(ctx, t.Name, named(t, query)); err != nil {
		return 0, err
	}
	rows = -1
	err = s.Query(ctx, "SELECT COUNT(*) FROM "+t.Name, []sql.Form{sql.Integer}, func(row []sql.Datum) error {
		rows = int(row[0].Int)
		return nil
	})
	if err == nil && rows < 0 {
		err = errors.New("a count did not come")
	}
	return rows, err
}

// Send keeps each batch by itself, since a message has a limit on its size.
func (s *spark) Send(ctx context.Context, t sql.Table, rows iter.Seq[[]sql.Datum]) error {
	var parts []string
	err := writeBatches(t, rows, func(batch []byte) error {
		name := strings.TrimSuffix(t.Name, "`") + "__" + strconv.Itoa(len(parts)) + "`"
		parts = append(parts, "SELECT * FROM "+name)
		return s.keep(ctx, name, message{}.with(relationLocal, message{}.with(first, batch)))
	})
	if err != nil {
		return err
	}
	return s.view(ctx, t.Name, named(t, strings.Join(parts, " UNION ALL ")))
}

// Merge puts the rows in no more partitions than a shuffle would, or each round would add some.
func (s *spark) Merge(ctx context.Context, t, more sql.Table, replaced string) error {
	kept := t.Select()
	if replaced != "" {
		kept += " WHERE NOT " + replaced
	}
	return s.keep(ctx, t.Name, named(t, "SELECT /*+ REBALANCE */ * FROM ("+kept+" UNION ALL "+more.Select()+")"))
}

func (s *spark) Index(context.Context, sql.Table, []string) error { return nil }

func (s *spark) Try(ctx context.Context, keep bool, task func() error) error {
	before := maps.Clone(s.cached)
	err := task()
	for name := range maps.Clone(s.cached) {
		// After an error, what is left is replaced by the next try or goes with the session.
		if before[name] == nil && !keep && err == nil {
			err = s.release(ctx, name)
		}
	}
	return err
}
