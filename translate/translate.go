// Package translate turns queries in the graph languages into rule programs. It
// sees the schema and never the data.
//
// Rules can derive tables. They cannot derive a set of walks, which may be
// infinite, so they derive the product graph that the walks run through, and the
// [Answer] says how to read it.
package translate

import (
	"io/fs"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/contexts"
	"github.com/gramlog/gramlog/translate/internal/goal"
	"github.com/gramlog/gramlog/translate/internal/gram"
	"github.com/gramlog/gramlog/translate/internal/graphlog"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// Options give a program what it refers to. The zero Options give it nothing.
type Options struct {
	// Folder is where imports are found.
	Folder fs.FS
	// Params are the values of the parameters: strings, integers, floats or
	// booleans. A string takes the type of what it is compared with.
	Params map[string]any
	// Functions gives the number of arguments of each function that the evaluation
	// will have besides the built-in ones.
	Functions map[string]int
	// Limit, unless it is 0, is the most rows that are wanted of each answer.
	Limit int
	// Bounds say how often each query that a [Guard] names has been found to need
	// longer walks. With a map, even an empty one, a query with a limit may try the
	// short walks first; with nil, its rules are those for all its walks.
	Bounds map[int]int
	// Literal turns off the rewriting rules of the language.
	Literal bool
	// Checks asks, in place of the answers, for the guards of all that the program
	// declares and asserts.
	Checks bool
}

// A Translation is the rules for a program, and an answer for each of its queries.
type Translation struct {
	Program *rules.Program
	Answers []*Answer
	// Notes are what the user should know, though it is no error.
	Notes []string
}

// The shape of answers.
type (
	// An Answer says how to read the result of one query from derived relations.
	Answer = target.Answer
	// A Guard is a condition on the data that must hold before an answer is evaluated.
	Guard = target.Guard
	// A Table is an answer that is the rows of a predicate.
	Table = target.Table
	// Walks are an answer that is the runs through a product graph.
	Walks = target.Walks
	// A Step is a predicate that holds part of a product graph.
	Step = target.Step
	// A Restriction forbids repetition in a walk.
	Restriction = target.Restriction
)

// The sorts of columns that hold more than a value, and some restrictions.
const (
	Walk  = target.Walk
	Graph = target.Graph

	Unrestricted = target.Unrestricted
	Trail        = target.Trail
	Simple       = target.Simple
)

// Remedies is the hint for an infinite answer.
const Remedies = target.Remedies

// Gram translates a program in the hyperwalk algebra of Amann and Scholl.
func Gram(file *source.File, schema rules.Schema, options Options) (*Translation, error) {
	return run(gram.Translate, file, schema, options)
}

// GOAL translates a program in the Graph Object Access Language of Betrabet, Fox and Chen.
func GOAL(file *source.File, schema rules.Schema, options Options) (*Translation, error) {
	return run(goal.Translate, file, schema, options)
}

// Context translates a program over the context model of Spyratos.
func Context(file *source.File, schema rules.Schema, options Options) (*Translation, error) {
	return run(contexts.Translate, file, schema, options)
}

// A ContextEdge is an edge of a context, with the type of its values.
type ContextEdge = contexts.Edge

// ContextEdges returns the edges that a Context program declares, and those of the graph.
func ContextEdges(file *source.File, schema rules.Schema, options Options) (edges []ContextEdge, err error) {
	_, err = run(func(b *target.Builder, file *source.File) { edges = contexts.Edges(b, file) }, file, schema, options)
	return edges, err
}

// GraphLog translates the query graphs of Consens and Mendelzon.
func GraphLog(file *source.File, schema rules.Schema, options Options) (*Translation, error) {
	return run(graphlog.Translate, file, schema, options)
}

// DrawGraphLog returns the query graphs of a GraphLog program in Graphviz's language.
func DrawGraphLog(file *source.File, schema rules.Schema, options Options) (dot string, err error) {
	_, err = run(func(b *target.Builder, file *source.File) { dot = graphlog.Draw(b, file) }, file, schema, options)
	return dot, err
}

// ToGraphLog returns a GraphLog program with a query for each goal of a schedule,
// which must be linear and free of functions. Otherwise the error names the rule.
func ToGraphLog(s *rules.Schedule, schema rules.Schema) (string, error) {
	return graphlog.FromRules(s, schema)
}

func run(language func(*target.Builder, *source.File), file *source.File, schema rules.Schema, options Options) (*Translation, error) {
	b := &target.Builder{Program: new(rules.Program), Schema: schema, Folder: options.Folder, Params: options.Params,
		Natives: options.Functions, Limit: options.Limit, Bounds: options.Bounds, Literal: options.Literal, Checks: options.Checks}
	if err := b.Catch(func() { language(b, file) }); err != nil {
		return nil, err
	}
	return &Translation{b.Program, b.Answers, b.Notes}, nil
}
