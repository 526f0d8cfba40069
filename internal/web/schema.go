package web

import (
	"context"
	"fmt"
	"io/fs"
	"path"
	"strings"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

type schemaReply struct {
	Types    []schemaType `json:"types"`
	Examples []example    `json:"examples"`
}

// A schemaType is a node type or, with ends, an entry of an edge type.
type schemaType struct {
	Name       string   `json:"name"`
	From       string   `json:"from,omitempty"`
	To         string   `json:"to,omitempty"`
	Parents    []string `json:"parents,omitempty"`
	Attributes []string `json:"attributes,omitempty"`
	Derived    bool     `json:"derived"`
}

type example struct {
	Name     string           `json:"name"`
	Language gramlog.Language `json:"language"`
	Text     string           `json:"text"`
}

var (
	endings   = map[string]gramlog.Language{".mg": gramlog.Rules, ".gram": gramlog.Gram, ".goal": gramlog.GOAL, ".ctx": gramlog.Context, ".graphlog": gramlog.GraphLog}
	plainName = lazy.Regexp(`^[\pL_][\pL\d_]*$`)
)

func spelt(name string) string {
	if plainName().MatchString(name) {
		return name
	}
	return "`" + strings.NewReplacer(`\`, `\\`, "`", "\\`").Replace(name) + "`"
}

func (s *Server) schema(ctx context.Context, _ struct{}) (any, error) {
	session := s.folder.Begin(ctx, 1, func(string) {})
	defer session.End()
	reply, graph := schemaReply{[]schemaType{}, []example{}}, session.Graph()
	for _, n := range graph.Nodes {
		attributes, _ := session.Attributes(n.Name) // a query reports an unreadable file
		reply.Types = append(reply.Types, schemaType{Name: n.Name, Parents: n.Parents, Attributes: attributes, Derived: n.Derived})
	}
	for _, e := range graph.Edges {
		attributes, _ := session.Attributes(e.Name)
		reply.Types = append(reply.Types, schemaType{Name: e.Name, From: e.From, To: e.To, Attributes: attributes, Derived: e.Derived})
	}
	files, err := fs.Glob(s.Data, "*.*")
	for _, name := range files {
		if info, err := fs.Stat(s.Data, name); endings[path.Ext(name)] == "" || err != nil || info.Size() > 1<<16 {
			continue
		}
		if f, err := source.ReadFile(s.Data, name); err == nil {
			reply.Examples = append(reply.Examples, example{name, endings[path.Ext(name)], f.Text})
		}
	}
	if len(graph.Edges) > 0 {
		e := graph.Edges[0]
		from, name, to := spelt(e.From), spelt(e.Name), spelt(e.To)
		reply.Examples = append(reply.Examples,
			example{"edges in Gram", gramlog.Gram, fmt.Sprintf("select * from %s %s %s", from, name, to)},
			example{"edges in GOAL", gramlog.GOAL, fmt.Sprintf("getPaths(%s, %s, %s);", from, name, to)},
			example{"edges in GraphLog", gramlog.GraphLog, fmt.Sprintf("?- (X:%s) -[%s]-> (Y).", from, name)},
			example{"edges in rules", gramlog.Rules, fmt.Sprintf("answer(X, Y) :- %s(X, Y).", rules.PredicateName(e.Name))},
			example{"a count in Context", gramlog.Context, fmt.Sprintf("(tau(%s), id(%[1]s), count);", from)})
	}
	return reply, err
}
