package web

import (
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

var travel = gramlog.Dir("../../programs/travel")

func handlerOf(t *testing.T, data fs.FS, token string) http.Handler {
	t.Helper()
	handler, err := (&Server{Data: data, Timeout: 4 * time.Second, Token: token, Options: gramlog.Options{Jobs: 1}}).Handler()
	require.NoError(t, err)
	return handler
}

func ask(t *testing.T, handler http.Handler, url, body string, header ...string) (int, string) {
	t.Helper()
	method := map[bool]string{true: http.MethodGet, false: http.MethodPost}[body == ""]
	request, reply := httptest.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body)), httptest.NewRecorder()
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	handler.ServeHTTP(reply, request)
	text, _ := io.ReadAll(reply.Body)
	assert.Contains(t, reply.Header().Get("Content-Security-Policy"), "default-src 'none'")
	return reply.Code, string(text)
}

const queryURL = "http://localhost/api/v1/query"

func TestGate(t *testing.T) {
	open, closed := handlerOf(t, travel, ""), handlerOf(t, travel, "secret")
	for _, c := range []struct {
		handler   http.Handler
		url, body string
		header    []string
		want      int
	}{
		{open, "http://127.0.0.1:1/", "", nil, 200},
		{open, "http://other.example/", "", nil, 403},
		{open, "http://192.0.2.1/", "", nil, 403},
		{open, "http://localhost/", "", []string{"Origin", "http://other.example"}, 403},
		{open, queryURL, `{"text": "` + strings.Repeat("x", mostBodyBytes) + `"}`, nil, 400},
		{open, queryURL, `{"language": "goal", "text": "import '../family/ancestors.mg'; CITY"}`, nil, 422},
		{closed, "http://192.0.2.1/api/v1/schema", "", nil, 401},
		{closed, "http://192.0.2.1/?token=wrong", "", nil, 401},
		{closed, "http://192.0.2.1/?token=secret", "", nil, 303},
		{closed, "http://192.0.2.1/api/v1/schema", "", []string{"Authorization", "Bearer secret"}, 200},
	} {
		got, text := ask(t, c.handler, c.url, c.body, c.header...)
		assert.Equal(t, c.want, got, "%s %v: %.200s", c.url, c.header, text)
	}
}

func TestRunawaysLeaveItAnswering(t *testing.T) {
	t.Parallel()
	handler := handlerOf(t, travel, "")
	var clients sync.WaitGroup
	for i := range 50 {
		clients.Go(func() {
			if i%10 == 0 {
				code, text := ask(t, handler, queryURL, `{"language": "rules", "text": "n(0). n(Y) :- n(X), Y = fn:plus(X, 1)."}`)
				assert.Contains(t, []int{422, 503}, code, text)
				return
			}
			time.Sleep(1500 * time.Millisecond) // until the runaways have the slow lane
			code, text := ask(t, handler, queryURL, `{"language": "gram", "text": "select * from HOTEL"}`)
			assert.Equal(t, 200, code, text)
			assert.Contains(t, text, `"count":"3"`)
		})
	}
	clients.Wait()
}
