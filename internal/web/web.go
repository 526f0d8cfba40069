// Package web is the workbench: one page, and the JSON API that it uses.
//
// Requests pass a gate that refuses other sites (gate.go). Each then has a second in the fast
// lane. To go on it needs one of a few places in the slow lane, so runaway queries cannot keep
// the quick ones waiting.
package web

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"time"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/load"
)

//go:embed page
var page embed.FS

// A Server serves one data folder.
type Server struct {
	Data    fs.FS
	Options gramlog.Options
	Timeout time.Duration
	// Token, unless it is "", must come with every request.
	Token string
	// Hosts are the names, besides localhost and IP addresses, under which the server is reached.
	Hosts []string

	db         *gramlog.DB
	folder     *load.Folder // for the schema
	fast, slow chan struct{}
}

const (
	mostBodyBytes        = 1 << 20
	fastPlaces, fastTime = 16, time.Second
	slowPlaces           = 2
)

// Handler opens the folder, and returns the server's routes.
func (s *Server) Handler() (http.Handler, error) {
	files, err := fs.Sub(page, "page")
	if err == nil {
		s.db, err = gramlog.OpenFS(s.Data)
	}
	if err == nil {
		s.folder, err = load.Open(s.Data)
	}
	s.fast, s.slow = make(chan struct{}, fastPlaces), make(chan struct{}, slowPlaces)
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(files))
	mux.Handle("GET /api/v1/schema", endpoint(s, s.schema))
	mux.Handle("POST /api/v1/query", endpoint(s, s.query))
	mux.Handle("POST /api/v1/download", endpoint(s, s.download))
	mux.Handle("POST /api/v1/navigate", endpoint(s, s.navigate))
	mux.Handle("POST /api/v1/context", endpoint(s, s.context))
	return s.gate(mux), err
}

// A file is a reply that is no JSON.
type file struct {
	contentType string
	data        []byte
}

type failure struct {
	Message string `json:"message"`
	Hint    string `json:"hint,omitempty"`
	File    string `json:"file,omitempty"`
	Line    int    `json:"line,omitempty"`
	Column  int    `json:"column,omitempty"`
	Text    string `json:"text"`
}

var errBusy = &gramlog.Error{Kind: gramlog.LimitError, Message: "the server is busy with other long queries", Hint: "try again soon"}

func endpoint[Request any](s *Server, answer func(context.Context, Request) (any, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request Request
		var reply any
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, mostBodyBytes))
		decoder.DisallowUnknownFields()
		var err error
		if r.Method == http.MethodPost {
			if err = decoder.Decode(&request); err != nil {
				err = &gramlog.Error{Kind: gramlog.UsageError, Message: "cannot read the request: " + err.Error()}
			}
		}
		if err == nil {
			err = s.admit(r.Context(), func(ctx context.Context) (err error) {
				reply, err = answer(ctx, request)
				return err
			})
		}
		if f, isFile := reply.(file); isFile && err == nil {
			w.Header().Set("Content-Type", f.contentType)
			_, _ = w.Write(f.data) // the client may have gone
			return
		}
		w.Header().Set("Content-Type", "application/json")
		if err != nil {
			reply = fail(w, err)
		}
		_ = json.NewEncoder(w).Encode(reply)
	}
}

func fail(w http.ResponseWriter, err error) any {
	fault, forUser := errors.AsType[*gramlog.Error](err)
	switch {
	case !forUser:
		fault = &gramlog.Error{Message: err.Error()}
		w.WriteHeader(http.StatusInternalServerError)
	case fault == errBusy:
		w.WriteHeader(http.StatusServiceUnavailable)
	case fault.Kind == gramlog.UsageError:
		w.WriteHeader(http.StatusBadRequest)
	default:
		w.WriteHeader(http.StatusUnprocessableEntity)
	}
	return map[string]failure{"error": {fault.Message, fault.Hint, fault.File, fault.Line, fault.Column, fault.Error()}}
}

// admit runs some work in the two lanes, within the time limit.
func (s *Server) admit(ctx context.Context, work func(context.Context) error) error {
	ctx, stop := context.WithTimeoutCause(ctx, s.Timeout, &gramlog.Error{Kind: gramlog.LimitError, Message: "the time limit of " + s.Timeout.String() + " was reached", Hint: "ask for less"})
	defer stop()
	select {
	case s.fast <- struct{}{}:
	case <-ctx.Done():
		return errBusy
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-ctx.Done():
			<-s.fast
			return
		case <-time.After(fastTime):
			<-s.fast
		}
		select {
		case s.slow <- struct{}{}:
			<-ctx.Done()
			<-s.slow
		default:
			cancel(errBusy)
		}
	}()
	return work(ctx)
}
