package manglestore_test

import (
	"context"
	"fmt"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/factstore"

	"github.com/gramlog/gramlog/manglestore"
)

func ExampleEval() {
	store := factstore.NewSimpleInMemoryStore()
	tags := ast.Pair(new(ast.String("toll")), new(ast.Number(5)))
	store.Add(ast.NewAtom("road", ast.Number(1), ast.Number(2), tags))
	store.Add(ast.NewAtom("road", ast.Number(2), ast.Number(3), tags))
	err := manglestore.Eval(context.Background(), "reach(X, Y, T) :- road(X, Y, T). reach(X, Z, T) :- reach(X, Y, T), road(Y, Z, T).", store, "reach")
	fmt.Println(err, store.EstimateFactCount(), store.Contains(ast.NewAtom("reach", ast.Number(1), ast.Number(3), tags)))
	// Output: <nil> 5 true
}
