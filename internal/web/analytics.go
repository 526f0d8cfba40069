package web

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/internal/update"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate"
)

type contextRequest struct {
	Declarations string   `json:"declarations"`
	Nodes        []string `json:"nodes"`
}

type contextReply struct {
	Nodes     []string   `json:"nodes"`
	Proposals []proposal `json:"proposals"`
}

// A proposal is a key, and for each chosen node the parallel paths to it.
type proposal struct {
	Key   string    `json:"key"`
	ID    string    `json:"id"` // the key as a query spells it
	Paths [][]route `json:"paths"`
}

type route struct {
	Text string `json:"text"`
	Type string `json:"type"` // number, text or other
	size int
}

func (s *Server) context(ctx context.Context, request contextRequest) (any, error) {
	file, err := source.NewFile("declarations", []byte(request.Declarations))
	if err != nil {
		return nil, err
	}
	session := s.folder.Begin(ctx, s.Options.Jobs, func(string) {})
	defer session.End()
	edges, err := translate.ContextEdges(file, update.Schema{Session: session}, translate.Options{Folder: s.Data})
	reply := contextReply{Nodes: []string{}, Proposals: []proposal{}}
	for _, e := range edges {
		reply.Nodes = append(append(reply.Nodes, e.Source...), e.Target)
	}
	reply.Nodes = slices.Compact(slices.Sorted(slices.Values(reply.Nodes)))
	for _, key := range reply.Nodes {
		p, paths := proposal{Key: key, ID: spelt(key)}, pathsFrom(key, edges)
		for _, target := range request.Nodes {
			if paths[target] != nil {
				p.Paths = append(p.Paths, paths[target])
			}
		}
		if len(p.Paths) == len(request.Nodes) && len(p.Paths) > 0 && len(paths) > 1 {
			reply.Proposals = append(reply.Proposals, p)
		}
	}
	// The nearest key first.
	slices.SortStableFunc(reply.Proposals, func(a, b proposal) int { return a.size() - b.size() })
	return reply, err
}

func (p proposal) size() (n int) {
	for _, paths := range p.Paths {
		n += paths[0].size
	}
	return n
}

// pathsFrom returns the shortest few paths from a key to each node.
func pathsFrom(key string, edges []translate.ContextEdge) map[string][]route {
	const longest, most = 6, 8
	paths := map[string][]route{key: {{Text: "id(" + spelt(key) + ")", Type: "other"}}}
	for size := range longest {
		for _, e := range edges {
			kind := map[rules.Type]string{rules.Int: "number", rules.Float: "number", rules.Number: "number", rules.Text: "text"}[e.Type]
			for _, before := range arguments(e, paths) {
				text := spelt(e.Name) + " o " + before.Text
				if before.size == 0 && len(e.Source) == 1 {
					text = spelt(key) + "." + spelt(e.Name)
				}
				if before.size == size && e.Target != key && len(paths[e.Target]) < most {
					paths[e.Target] = append(paths[e.Target], route{text, cmp.Or(kind, "other"), size + 1})
				}
			}
		}
	}
	return paths
}

// arguments returns the paths to an edge's source. For a product, it pairs the first to each factor.
func arguments(e translate.ContextEdge, paths map[string][]route) []route {
	if len(e.Source) == 1 {
		return paths[e.Source[0]]
	}
	var texts []string
	size := 0
	for _, factor := range e.Source {
		if paths[factor] == nil {
			return nil
		}
		texts, size = append(texts, paths[factor][0].Text), max(size, paths[factor][0].size)
	}
	return []route{{Text: "(" + strings.Join(texts, " & ") + ")", size: size}}
}
