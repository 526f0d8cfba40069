package web

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/rules"
)

type program struct {
	Language gramlog.Language  `json:"language"`
	Text     string            `json:"text"`
	Query    string            `json:"query"`
	Params   map[string]string `json:"params"`
}

func (s *Server) prepare(p program) (gramlog.Program, gramlog.Options) {
	options := s.Options
	options.Params = map[string]any{}
	for name, value := range p.Params {
		options.Params[name] = value
	}
	return gramlog.Program{Name: "query", Language: p.Language, Text: p.Text, Query: p.Query, Folder: s.Data}, options
}

func (s *Server) run(ctx context.Context, p program) (*gramlog.Result, error) {
	asked, options := s.prepare(p)
	return s.db.Run(ctx, asked, options)
}

type queryRequest struct {
	program
	Offset int `json:"offset"`
	Limit  int `json:"limit"`
}

type queryReply struct {
	Answers []answer `json:"answers"`
	Class   string   `json:"class"`
	Rules   string   `json:"rules"`
	Notes   []string `json:"notes"`
}

type answer struct {
	Columns []string `json:"columns"`
	Rows    []row    `json:"rows"`
	Count   string   `json:"count"` // "" if counting took too long
	More    bool     `json:"more"`
}

type row struct {
	Cells []string `json:"cells"`
	Nodes []node   `json:"nodes"`
	Edges []edge   `json:"edges"`
}

type node struct {
	Type  string `json:"type"`
	Key   string `json:"key"`
	Label string `json:"label,omitempty"`
}

type edge struct {
	node
	From node `json:"from"`
	To   node `json:"to"`
}

func nodeOf(n gramlog.Node) node { return node{n.Type, n.Key, cmp.Or(n.Label(), n.Key)} }

func edgeOf(s gramlog.Step) edge {
	e := edge{node{s.Edge.Type, s.Edge.Key, cmp.Or(s.Edge.Label(), s.Edge.Type)}, nodeOf(s.From), nodeOf(s.To)}
	if s.Backward {
		e.From, e.To = e.To, e.From
	}
	return e
}

func (s *Server) query(ctx context.Context, request queryRequest) (any, error) {
	const mostRows, mostRuleBytes = 500, 200_000
	asked, options := s.prepare(request.program)
	reply := queryReply{Answers: []answer{}, Notes: []string{}}
	options.Notify = func(note string) { reply.Notes = append(reply.Notes, note) }
	result, err := s.db.Run(ctx, asked, options)
	if err != nil {
		return nil, err
	}
	for _, a := range result.Answers {
		page, err := pageOf(ctx, a, request.Offset, min(cmp.Or(max(request.Limit, 0), 50), mostRows))
		if err != nil {
			return nil, err
		}
		reply.Answers = append(reply.Answers, page)
	}
	options.Notify = nil
	explained, err := s.db.Explain(ctx, asked, options)
	if reply.Class, _, _ = strings.Cut(explained, "\n\n"); err == nil {
		reply.Rules, err = s.db.Translate(ctx, asked, gramlog.ToRules, options)
	}
	if len(reply.Rules) > mostRuleBytes {
		reply.Rules = strings.ToValidUTF8(reply.Rules[:mostRuleBytes], "") + "\n# The rest is cut; `gramlog translate` prints all."
	}
	return reply, err
}

func pageOf(ctx context.Context, a *gramlog.Answer, offset, limit int) (answer, error) {
	page := answer{Columns: a.Columns(), Rows: []row{}}
	for values, err := range a.Rows(ctx) {
		if err != nil {
			return page, err
		} else if offset--; offset >= 0 {
			continue
		} else if page.More = len(page.Rows) == limit; page.More {
			break
		}
		r := row{Nodes: []node{}, Edges: []edge{}}
		for _, v := range values.Values() {
			r.Cells = append(r.Cells, r.add(v))
		}
		page.Rows = append(page.Rows, r)
	}
	// Trails are counted by listing them, which may never end.
	counting, cancel := context.WithTimeout(ctx, 400*time.Millisecond)
	defer cancel()
	if n, err := a.Count(counting); err == nil {
		page.Count = n.String()
	}
	return page, nil
}

// add notes the nodes and edges of a value, and returns its text.
func (r *row) add(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case gramlog.Node:
		r.Nodes = append(r.Nodes, nodeOf(v))
		return nodeOf(v).Label
	case gramlog.Walk:
		text := r.add(v.Start)
		for _, step := range v.Steps {
			r.Edges = append(r.Edges, edgeOf(step))
			text += fmt.Sprintf(map[bool]string{false: " –%s→ %s", true: " ←%s– %s"}[step.Backward], edgeOf(step).Label, r.add(step.To))
		}
		return text
	case gramlog.Graph:
		for _, n := range v.Nodes {
			r.add(n)
		}
		for _, step := range v.Steps {
			r.Edges = append(r.Edges, edgeOf(step))
		}
	case gramlog.Name:
		if typeName, key := rules.SplitElementName(string(v)); key != "" {
			r.Nodes = append(r.Nodes, node{typeName, key, key})
		}
	}
	return fmt.Sprint(value)
}

type downloadRequest struct {
	program
	Format string `json:"format"`
	Chart  string `json:"chart"`
}

type boundedBuffer struct{ bytes.Buffer }

func (b *boundedBuffer) Write(text []byte) (int, error) {
	if b.Len()+len(text) > 64<<20 {
		return 0, &gramlog.Error{Kind: gramlog.LimitError, Message: "the answer is larger than the 64 MiB of a download", Hint: "use `gramlog run --output`"}
	}
	return b.Buffer.Write(text)
}

func (s *Server) download(ctx context.Context, request downloadRequest) (any, error) {
	contentType := map[string]string{"csv": "text/csv; charset=utf-8", "json": "application/json", "svg": "image/svg+xml"}[request.Format]
	if contentType == "" {
		return nil, &gramlog.Error{Kind: gramlog.UsageError, Message: "the format is csv, json or svg"}
	}
	result, err := s.run(ctx, request.program)
	var out boundedBuffer
	if err == nil {
		err = result.Write(ctx, &out, gramlog.Style{Format: request.Format, Chart: request.Chart, Spreadsheet: true})
	}
	return file{contentType, out.Bytes()}, err
}
