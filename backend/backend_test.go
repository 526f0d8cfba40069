package backend_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/backend"
	"github.com/gramlog/gramlog/internal/testserver"
)

var (
	endless = gramlog.Program{Language: gramlog.Rules, Text: `n(0). n(Y) :- n(X), Y = fn:plus(X, 1).`, Query: "n(X)"}
	pairs   = gramlog.Program{Language: gramlog.Rules, Text: `n(0). n(Y) :- n(X), X < 1, Y = fn:plus(X, 1). r(X, Y) :- n(X), n(Y).`, Query: "r(X, Y)"}
)

func serverURL(t *testing.T, name string) *url.URL {
	u, err := url.Parse(testserver.URL(t, name))
	require.NoError(t, err)
	return u
}

func run(ctx context.Context, u *url.URL, p gramlog.Program) (rows int, err error) {
	b, err := backend.Parse(u.String())
	if err != nil {
		return 0, err
	}
	db, err := gramlog.New("")
	if err != nil {
		return 0, err
	}
	result, err := db.Run(ctx, p, gramlog.Options{Backend: b})
	if err != nil {
		return 0, err
	}
	for _, err := range result.Answers[0].Rows(ctx) {
		if rows++; err != nil {
			return 0, err
		}
	}
	return rows, nil
}

// failingAfter returns the URL of a proxy that is gone once it has passed on some bytes of the server, and tells how many it has.
func failingAfter(t *testing.T, server *url.URL, most int64) (proxy *url.URL, passed func() int64) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var n int64
	var copying sync.WaitGroup
	copying.Go(func() {
		client, err := listener.Accept()
		if _ = listener.Close(); err != nil {
			return
		}
		defer client.Close()
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", server.Host)
		if err != nil {
			return
		}
		defer conn.Close()
		copying.Go(func() {
			_, _ = io.Copy(conn, client)
			_ = conn.Close()
		})
		n, _ = io.CopyN(client, conn, most)
	})
	through := *server
	through.Host = listener.Addr().String()
	return &through, func() int64 {
		_ = listener.Close()
		copying.Wait()
		return n
	}
}

// Wherever the connection breaks, there is the whole answer or an error.
func TestLostConnectionIsAnError(t *testing.T) {
	for name, cuts := range map[string]int64{"postgres": 60, "spark": 4} {
		t.Run(name, func(t *testing.T) {
			server := serverURL(t, name)
			proxy, passed := failingAfter(t, server, 1<<40)
			rows, err := run(t.Context(), proxy, pairs)
			require.NoError(t, err)
			require.Equal(t, 4, rows)
			whole, lost := passed(), 0
			for cut := range cuts {
				proxy, passed = failingAfter(t, server, whole*cut/cuts)
				rows, err := run(t.Context(), proxy, pairs)
				if passed(); err == nil {
					require.Equal(t, 4, rows)
					continue
				}
				require.Regexp(t, "^(cannot connect to|the connection to .* was lost)", err.Error())
				lost++
			}
			require.Greater(t, lost, int(cuts)/2)
		})
	}
}

func TestPasswordsStayOutOfMessages(t *testing.T) {
	u := serverURL(t, "postgres")
	u.User = url.UserPassword(u.User.Username(), "hunter2")
	_, err := run(t.Context(), u, pairs)
	require.ErrorContains(t, err, "password authentication failed")
	b, _ := backend.Parse(u.String())
	require.NotContains(t, fmt.Sprintf("%v %+v %#v", err, b, b), "hunter2")
}

func TestPostgresIsLeftAsItWas(t *testing.T) {
	u, name := serverURL(t, "postgres"), "test"+strconv.Itoa(rand.Int())
	watcher, err := pgconn.Connect(t.Context(), u.String())
	require.NoError(t, err)
	defer watcher.Close(t.Context()) //nolint:errcheck // it has only read
	u.RawQuery += "&application_name=" + name
	await := func(condition string) {
		require.Eventually(t, func() bool {
			results, err := watcher.Exec(t.Context(), "SELECT "+condition+" FROM pg_stat_activity WHERE application_name = '"+name+"'").ReadAll()
			return err == nil && string(results[0].Rows[0][0]) == "t"
		}, time.Minute, 10*time.Millisecond, condition)
	}
	const gone = "count(*) = 0 AND NOT EXISTS (SELECT FROM pg_class WHERE relname LIKE 'gramlog%')"

	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() {
		_, err := run(ctx, u, endless)
		ended <- err
	}()
	await("bool_or(state = 'active' AND query LIKE '%RECURSIVE%')")
	cancel()
	require.ErrorIs(t, <-ended, context.Canceled)
	await(gone)

	_, err = run(t.Context(), u, pairs)
	require.NoError(t, err)
	await(gone)

	_, err = run(t.Context(), u, gramlog.Program{Language: gramlog.Rules, Text: `n(0). r(Y) :- n(X), Y = fn:div(1, X).`, Query: "r(Y)"})
	require.ErrorContains(t, err, "by zero")
	await(gone)
}

// The join would keep all of the cluster's cores for hours, so the next query ends only if it was stopped.
func TestCancellingFreesSpark(t *testing.T) {
	u := serverURL(t, "spark")
	var facts strings.Builder
	for i := range 15_000 {
		fmt.Fprintf(&facts, "n(%d). ", i)
	}
	huge := gramlog.Program{Language: gramlog.Rules, Text: facts.String() + `r(A) :- n(A), n(B), n(C), fn:plus(A, B, C) < 0.`, Query: "r(A)"}
	for range 2 {
		ctx, cancel := context.WithTimeout(t.Context(), 6*time.Second)
		_, err := run(ctx, u, huge)
		cancel()
		require.ErrorIs(t, err, context.DeadlineExceeded)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	rows, err := run(ctx, u, pairs)
	require.NoError(t, err)
	require.Equal(t, 4, rows)
}
