package rules

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// A Schema describes stored data. Types are inferred from the data, so asking
// for one may read the column.
type Schema interface {
	// Graph returns the node and edge types; it has none for plain tables.
	Graph() *Graph
	// Names returns the names of all stored relations.
	Names() []string
	// Tables returns the stored relations of one name; they differ in arity.
	Tables(name string) ([]Table, error)
	// Columns returns the types of the columns that an input selects.
	Columns(in *Input) ([]Column, error)
	// Survey is Columns for a selection that need not become an input.
	Survey(in *Input) ([]Column, error)
	// Changes returns those that a relation has had since it was stored, or nil.
	Changes(name string, arity int) *Changes
	// Attributes returns the names of the attributes of a node or edge type.
	Attributes(typeName string) ([]string, error)
	// Attribute returns the type of one of them.
	Attribute(typeName, attribute string) (Column, error)
}

// A Table is a stored relation.
type Table struct {
	Where   string   // for messages, as in "edge.csv"
	Columns []string // nil for an empty file, which has any arity
	Derived bool     // by a query, so a program may define it otherwise
}

// An Input selects columns of a stored relation.
type Input struct {
	Name    string
	Arity   int
	Columns []int
	Types   []Type // for each of Columns, the declared type or 0
}

// Key returns the name under which a snapshot holds the selection.
func (in *Input) Key() string {
	return fmt.Sprintf("%s/%d%v%d", in.Name, in.Arity, in.Columns, in.Types)
}

// A Column is what is known of the values in one place.
type Column struct {
	Type    Type
	Where   string // for messages, as in "column id of left.csv"
	Partial bool   // some value is missing
	Signed  bool   // some value is a negative number
	Blank   bool   // some value is the "" of an empty cell
	Assumed bool   // the three above are precautions, since the data changes
	Unique  bool   // no two rows have the same value; only Survey tells
}

// A Type is a set of sorts of values. The name /missing fits every type.
type Type uint8

// The sorts of values.
const (
	Int Type = 1 << iota
	Float
	Text
	Bool
	Name // any but /true and /false
	Structured

	Number  = Int | Float
	anyType = Structured<<1 - 1
)

// String names the type for messages.
func (t Type) String() string {
	var names []string
	for i, name := range []string{"integer", "float", "text", "boolean", "name", "structured"} {
		if t>>i&1 != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " or ")
}

// Comparable reports whether values of two types can be equal in value or be
// ordered. An empty type, that of an empty column, goes with any.
func (t Type) Comparable(other Type) bool {
	return t == 0 || other == 0 || t&other != 0 || t&Number != 0 && other&Number != 0
}

// A Graph is the types of a graph. No node type and edge type have the same name.
type Graph struct {
	Nodes []NodeType
	Edges []EdgeType // one for each pair of end types
}

// A NodeType has its own nodes and those of its subtypes.
type NodeType struct {
	Name    string
	Parents []string
	Stored  bool   // whether it has nodes besides those of its subtypes
	Key     string // the attribute that names its nodes, or "" for the first
	Derived bool   // by a query
}

// An EdgeType is a type of edges between two node types.
type EdgeType struct {
	Name, From, To string
	Functional     bool
	Derived        bool // by a query
}

// IsNode reports whether a node type has that name.
func (g *Graph) IsNode(name string) bool {
	return slices.ContainsFunc(g.Nodes, func(n NodeType) bool { return n.Name == name })
}

// IsEdge reports whether an edge type has that name.
func (g *Graph) IsEdge(name string) bool {
	return slices.ContainsFunc(g.Edges, func(e EdgeType) bool { return e.Name == name })
}

// IsDerived reports whether a type of that name comes from a query.
func (g *Graph) IsDerived(name string) bool {
	return slices.ContainsFunc(g.Nodes, func(n NodeType) bool { return n.Name == name && n.Derived }) ||
		slices.ContainsFunc(g.Edges, func(e EdgeType) bool { return e.Name == name && e.Derived })
}

// TypeNames returns the names of the node types, then of the edge types.
func (g *Graph) TypeNames() (names []string) {
	for _, n := range g.Nodes {
		names = append(names, n.Name)
	}
	for _, e := range g.Edges {
		if !slices.Contains(names, e.Name) {
			names = append(names, e.Name)
		}
	}
	return names
}

// Stores returns the types that hold the nodes of a type: itself and its subtypes,
// as far as they have nodes of their own. Two types have a node in common only
// if they have a store in common.
func (g *Graph) Stores(name string) []string {
	below := map[string]bool{name: true}
	for grew := true; grew; {
		grew = false
		for _, n := range g.Nodes {
			if !below[n.Name] && slices.ContainsFunc(n.Parents, func(p string) bool { return below[p] }) {
				below[n.Name], grew = true, true
			}
		}
	}
	var stores []string
	for _, n := range g.Nodes {
		if n.Stored && below[n.Name] {
			stores = append(stores, n.Name)
		}
	}
	return stores
}

// Overlap reports whether a node can have both types.
func (g *Graph) Overlap(a, b string) bool {
	stores := g.Stores(b)
	return slices.ContainsFunc(g.Stores(a), func(s string) bool { return slices.Contains(stores, s) })
}

// Within reports whether every node of one type has the other too.
func (g *Graph) Within(inner, outer string) bool {
	stores := g.Stores(outer)
	return !slices.ContainsFunc(g.Stores(inner), func(s string) bool { return !slices.Contains(stores, s) })
}

// ElementName returns the name that stands for a node or edge in rules, such as
// /CITY/S%C3%A3o%20Paulo.
func ElementName(typeName, key string) string {
	name := make([]byte, 0, len(typeName)+len(key)+2)
	for _, part := range []string{typeName, key} {
		name = append(name, '/')
		for i := range len(part) {
			if c := part[i]; c != '%' && isNameChar(c) {
				name = append(name, c)
			} else {
				const hex = "0123456789ABCDEF"
				name = append(name, '%', hex[c>>4], hex[c&15])
			}
		}
	}
	return string(name)
}

// SplitElementName returns the type and the key in the name of a node or an edge.
func SplitElementName(name string) (typeName, key string) {
	typeName, key, _ = strings.Cut(name[1:], "/")
	return unescape(typeName), unescape(key)
}

func unescape(part string) string {
	if plain, err := url.PathUnescape(part); err == nil {
		return plain
	}
	return part
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// isNameChar reports whether c may stand between the slashes of a name.
func isNameChar(c byte) bool {
	return isLetter(c) || isDigit(c) || c == '.' || c == '-' || c == '_' || c == '~' || c == '%'
}
