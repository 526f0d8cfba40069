package reference

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/lazy"
)

// tokens is what is left of a program in one of the graph languages.
type tokens []string

var tokenPattern = lazy.Regexp(`#.*|"(?:[^"\\]|\\.)*"|[@$]?[\pL_][\pL\d_]*'*|'[^']*'|\d+(?:\.\d+)?|[!<>=]=|&&|\|\||\S`)

func tokenize(text string) *tokens {
	all := slices.DeleteFunc(tokenPattern().FindAllString(text, -1), func(t string) bool { return t[0] == '#' })
	if slices.Contains(all, "`") {
		unsupported("a name in backticks")
	}
	return new(tokens(all))
}

func (t *tokens) peek(n int) string {
	if n < len(*t) {
		return (*t)[n]
	}
	return ""
}

func (t *tokens) next() string {
	if len(*t) == 0 {
		fail("the program ends too soon")
	}
	first := (*t)[0]
	*t = (*t)[1:]
	return first
}

func (t *tokens) at(words ...string) bool {
	return slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(t.peek(0), w) })
}

func (t *tokens) accept(words ...string) bool {
	if len(*t) < len(words) || !slices.EqualFunc((*t)[:len(words)], words, strings.EqualFold) {
		return false
	}
	*t = (*t)[len(words):]
	return true
}

func (t *tokens) expect(words ...string) {
	if !t.accept(words...) {
		fail("expected %v at %q", words, t.peek(0))
	}
}

// closeBracket is to be deferred, and does not hide an earlier failure.
func (t *tokens) closeBracket() {
	if r := recover(); r != nil {
		panic(r)
	}
	t.expect(")")
}

func isWord(token string) bool { return token != "" && (token[0]|0x20-'a' < 26 || token[0] == '_') }

func (t *tokens) count() int {
	n, err := strconv.Atoi(t.next())
	check(err)
	return n
}

// connected reads tests with `and` and `or` between them.
func connected[T any](t *tokens, test func() func(T) bool) func(T) bool {
	groups := [][]func(T) bool{{test()}}
	for t.at("and", "&&", "or", "||") {
		if t.at("or", "||") {
			groups = append(groups, nil)
		}
		t.next()
		groups[len(groups)-1] = append(groups[len(groups)-1], test())
	}
	return func(x T) bool {
		return slices.ContainsFunc(groups, func(all []func(T) bool) bool {
			return !slices.ContainsFunc(all, func(passes func(T) bool) bool { return !passes(x) })
		})
	}
}

// loose is a text that takes the type of what it is compared with.
type loose string

// literal takes a constant or a parameter, if one is next.
func (t *tokens) literal(params map[string]string) (value, bool) {
	switch token := t.peek(0); {
	case token == "":
	case token[0] == '"' || token[0] == '\'':
		return strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(t.next()[1 : len(token)-1]), true
	case token[0] == '@':
		text, ok := params[t.next()[1:]]
		if !ok {
			fail("%s has no value", token)
		}
		return loose(text), true
	case token[0]-'0' < 10:
		return typed([]string{t.next()})[0], true
	case token == "-" && t.peek(1) != "" && t.peek(1)[0]-'0' < 10:
		return typed([]string{t.next() + t.next()})[0], true
	case t.at("true", "false"):
		return strings.EqualFold(t.next(), "true"), true
	}
	return nil, false
}

// compare is holds for values that may be loose, or keys beside an element.
func compare(a value, relation string, b value) bool {
	if text, ok := a.(loose); ok {
		a = like(string(text), b)
	}
	if text, ok := b.(loose); ok {
		b = like(string(text), a)
	}
	if x, ok := a.(*element); ok && b != nil {
		if _, both := b.(*element); !both {
			a, b = x.key, cell(b)
		}
	}
	return holds(a, relation, b)
}

// A hop is an edge as a walk takes it.
type hop struct {
	edge     *element
	backward bool
}

type walk struct {
	nodes []*element
	hops  []hop
}

func (w walk) last() *element { return w.nodes[len(w.nodes)-1] }

func (w walk) then(other walk) walk {
	return walk{slices.Concat(w.nodes, other.nodes[1:]), slices.Concat(w.hops, other.hops)}
}

// arc returns the walk along one hop.
func (h hop) arc() walk {
	if h.backward {
		return walk{[]*element{h.edge.to, h.edge.from}, []hop{h}}
	}
	return walk{[]*element{h.edge.from, h.edge.to}, []hop{h}}
}

func (w walk) String() string {
	text := cell(w.nodes[0])
	for i, h := range w.hops {
		if h.backward {
			text += " <-[" + cell(h.edge) + "]- " + cell(w.nodes[i+1])
		} else {
			text += " -[" + cell(h.edge) + "]-> " + cell(w.nodes[i+1])
		}
	}
	return text
}

// id tells apart walks that look the same because nodes of two types have one key.
func (w walk) id() string { return w.nodes[0].typeName + " " + w.String() }

func repeats[T comparable](items []T) bool {
	for i, item := range items {
		if slices.Contains(items[:i], item) {
			return true
		}
	}
	return false
}

func (w walk) obeys(mode string) bool {
	switch mode {
	case "trail":
		var edges []*element
		for _, h := range w.hops {
			edges = append(edges, h.edge)
		}
		return !repeats(edges)
	case "acyclic":
		return !repeats(w.nodes)
	case "simple":
		return !repeats(w.nodes[1:]) && !repeats(w.nodes[:len(w.nodes)-1])
	}
	return true
}
