package gramlog

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/google/mangle/ast"
	"golang.org/x/text/unicode/norm"

	"github.com/gramlog/gramlog/rules"
)

// A Query is a program that has been read, checked and given its data, to be run many times.
// It is safe for concurrent use.
type Query struct {
	db      *DB
	program Program
	options Options
	// compiled has the program for each set of parameters that were texts or nodes,
	// with stand-ins for their values; or nil where that cannot be had.
	compiled sync.Map
}

// Prepare checks a program and reads the data that it needs. If the program has parameters,
// options.Params gives examples of them.
func (db *DB) Prepare(ctx context.Context, p Program, options Options) (q *Query, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	q = &Query{db: db, program: p, options: options}
	if c, _ := q.general(ctx, options.Params); c == nil {
		_, err = db.compile(ctx, p, options, map[int]int{}, toRun)
	}
	if err != nil {
		return nil, err
	}
	return q, nil
}

const standIn = "\x00parameter"

// general returns the program compiled for all parameters like these, and what stands for each.
func (q *Query) general(ctx context.Context, params map[string]any) (*compiled, map[string]ast.Constant) {
	if q.options.Backend != nil {
		return nil, nil
	}
	shape, options, values := "", q.options, map[string]ast.Constant{}
	options.Params = map[string]any{}
	lang, _ := q.program.language()
	for _, name := range slices.Sorted(maps.Keys(params)) {
		mark := standIn + strconv.Itoa(len(options.Params))
		text, isText := params[name].(string)
		_, notNumber := strconv.ParseFloat(strings.TrimSpace(text), 64)
		switch c, err := constantOf(params[name]); {
		case lang.name == Rules && err == nil:
			// A stand-in of the same type passes the same tests of types.
			shape += fmt.Sprint(name, c.Type, " ")
			options.Params[name] = map[ast.ConstantType]any{ast.StringType: mark, ast.NumberType: -1<<63 + len(values), ast.NameType: Name(rules.ElementName(standIn, mark))}[c.Type]
			if marked, _ := constantOf(options.Params[name]); options.Params[name] != nil {
				values[rules.Term{Value: marked}.String()] = c
				continue
			}
		case isText && text != "" && (lang.name == Gram || lang.name == Context || notNumber != nil && !strings.EqualFold(text, "true") && !strings.EqualFold(text, "false")):
			shape, options.Params[name], values[mark] = shape+name+" ", mark, ast.String(norm.NFC.String(text))
			continue
		}
		return nil, nil
	}
	known, ok := q.compiled.Load(shape)
	if !ok {
		c, _ := q.db.compile(ctx, q.program, options, map[int]int{}, toRun) // a fault shows with the real values
		if ctx.Err() != nil {
			return nil, nil
		}
		known, _ = q.compiled.LoadOrStore(shape, c)
	}
	return known.(*compiled), values
}

// substituted replaces the stand-ins in a constant.
func substituted(c ast.Constant, values map[string]ast.Constant) ast.Constant {
	switch c.Type {
	case ast.ListShape:
		var elements []ast.Constant
		all, _ := c.ListSeq()
		for e := range all {
			elements = append(elements, substituted(e, values))
		}
		return ast.List(elements)
	case ast.NumberType:
		if c.NumValue >= -1<<63+int64(len(values)) {
			return c
		}
	case ast.StringType, ast.NameType:
		if !strings.Contains(c.Symbol, standIn[1:]) {
			return c
		} else if v, ok := values[c.Symbol]; ok {
			return v
		}
		if typeName, key := rules.SplitElementName(c.Symbol); values[key].Symbol != "" {
			c, _ = ast.Name(rules.ElementName(typeName, values[key].Symbol))
			return c
		}
	default:
		return c
	}
	if v, ok := values[rules.Term{Value: c}.String()]; ok {
		return v
	}
	return c
}

// Run evaluates the query with some parameters. With none, or where they are texts or keys, or in a
// rule program also integers and names, it takes no lock and costs only what the query touches.
// For other parameters, and with a backend, the program is translated again.
func (q *Query) Run(ctx context.Context, params map[string]any) (result *Result, err error) {
	options := q.options
	options.Params, options.Notify = params, nil
	if c, values := q.general(ctx, params); c != nil {
		if result, err = q.runGeneral(ctx, *c, values, options); result != nil || err != nil {
			return result, err
		}
	}
	return q.db.Run(ctx, q.program, options)
}

// runGeneral returns nothing if the query needs longer walks than were compiled for.
func (q *Query) runGeneral(ctx context.Context, c compiled, values map[string]ast.Constant, options Options) (result *Result, err error) {
	ctx, done := guard(ctx, options)
	defer done(&err)
	c.dict, c.repeated = c.dict.Extend(), true
	c.substitute = func(c ast.Constant) ast.Constant { return substituted(c, values) }
	r := q.db.newRun(ctx, &c, options)
	answers, err := r.answers()
	if err != nil || r.tooShallow != 0 {
		return nil, err
	}
	return &Result{Answers: answers, options: options, strata: r.evaluation.Stats()}, nil
}
