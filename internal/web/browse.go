package web

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/navigate"
	"github.com/gramlog/gramlog/rules"
)

type navigateRequest struct {
	Open []node   `json:"open"`
	Type string   `json:"type"`
	Step *program `json:"step"`
	Tour *program `json:"tour"`
}

type navigateReply struct {
	Open  []node `json:"open"`
	Left  int    `json:"left"` // the nodes that did not fit into the set
	Cards []card `json:"cards"`
}

type card struct {
	node
	Attributes [][2]string `json:"attributes"`
	Links      []link      `json:"links"`
	Hidden     int         `json:"hidden"` // the links that did not fit
}

type link struct {
	Edge     node `json:"edge"`
	To       node `json:"to"`
	Backward bool `json:"backward"`
}

const mostOpen, mostCards, mostLinks = 10_000, 24, 40

func (s *Server) lastAnswer(ctx context.Context, p *program) (*gramlog.Answer, error) {
	result, err := s.run(ctx, *p)
	if err == nil && len(result.Answers) == 0 {
		err = &gramlog.Error{Message: "the program has no answer to follow"}
	}
	if err != nil {
		return nil, err
	}
	return result.Answers[len(result.Answers)-1], nil
}

func (s *Server) navigate(ctx context.Context, request navigateRequest) (_ any, err error) {
	var open []gramlog.Node
	for _, n := range request.Open {
		open = append(open, gramlog.Node{Type: n.Type, Key: n.Key})
	}
	var along *gramlog.Answer
	if request.Type != "" {
		open, err = navigate.OpenType(ctx, s.db, open, request.Type)
	} else if request.Step != nil {
		if along, err = s.lastAnswer(ctx, request.Step); err == nil {
			open, err = navigate.Step(ctx, open, along)
		}
	}
	if err != nil {
		return nil, err
	}
	reply := navigateReply{Open: []node{}, Left: max(0, len(open)-mostOpen)}
	for _, n := range open[:len(open)-reply.Left] {
		reply.Open = append(reply.Open, node{Type: n.Type, Key: n.Key})
	}
	reply.Cards, err = s.cards(ctx, open[:min(len(open), mostCards)], request.Tour)
	return reply, err
}

func (s *Server) cards(ctx context.Context, nodes []gramlog.Node, tour *program) ([]card, error) {
	graph := s.folder.Types()
	links, err := navigate.Links(ctx, s.db, nodes, slices.DeleteFunc(graph.TypeNames(), func(name string) bool {
		return !slices.ContainsFunc(nodes, func(n gramlog.Node) bool { return touches(graph, name, n.Type) })
	})...)
	if err == nil && tour != nil {
		var walks *gramlog.Answer
		if walks, err = s.lastAnswer(ctx, tour); err == nil {
			links, err = navigate.Restrict(ctx, links, walks)
		}
	}
	cards := []card{}
	for i := 0; err == nil && i < len(nodes); i++ {
		var c card
		c, err = s.card(ctx, nodes[i], links)
		cards = append(cards, c)
	}
	return cards, err
}

func (s *Server) card(ctx context.Context, n gramlog.Node, links []gramlog.Step) (card, error) {
	c := card{Attributes: [][2]string{}, Links: []link{}}
	// A node from a request has only its name; one from an answer has its attributes.
	result, err := s.db.Run(ctx, gramlog.Program{Language: gramlog.Rules, Text: "node_(" + rules.ElementName(n.Type, n.Key) + ").", Query: "node_"}, gramlog.Options{})
	if err != nil {
		return c, err
	}
	for row, err := range result.Answers[0].Rows(ctx) {
		if err != nil || row.Scan(&n) != nil {
			return c, &gramlog.Error{Kind: gramlog.UsageError, Message: fmt.Sprintf("`%s` is no node type", n.Type)}
		}
	}
	attributes, err := n.Attributes()
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		c.Attributes = append(c.Attributes, [2]string{name, fmt.Sprint(attributes[name])})
	}
	for _, l := range links {
		switch {
		case l.From.Type != n.Type || l.From.Key != n.Key:
		case len(c.Links) == mostLinks:
			c.Hidden++
		default:
			c.Links = append(c.Links, link{edgeOf(l).node, nodeOf(l.To), l.Backward})
		}
	}
	c.node = nodeOf(n)
	return c, err
}

func touches(graph *rules.Graph, edgeType, nodeType string) bool {
	return slices.ContainsFunc(graph.Edges, func(e rules.EdgeType) bool {
		return e.Name == edgeType && (graph.Overlap(e.From, nodeType) || graph.Overlap(e.To, nodeType))
	})
}
