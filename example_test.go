package gramlog_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"strings"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/programs"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

var ctx = context.Background()

func show(result *gramlog.Result) {
	if err := result.Write(ctx, os.Stdout, gramlog.Style{Format: "csv"}); err != nil {
		log.Fatal(err)
	}
}

func ExampleOpenFS() {
	db := must(gramlog.OpenFS(must(fs.Sub(programs.Files, "family"))))
	show(must(db.Run(ctx, gramlog.Program{Language: gramlog.GraphLog, Text: `?- ("James") -[parent+]-> (Ancestor).`}, gramlog.Options{})))
	// Output:
	// Ancestor
	// George
	// Julia
}

func ExampleAnswer_Rows() {
	db := must(gramlog.Open("programs/expressiveness"))
	result := must(db.Run(ctx, gramlog.Program{Language: gramlog.Gram, Text: `select * from PORT_1 (route PORT){2,} where PORT_1 = "B" limit 1000000`}, gramlog.Options{}))
	for row, err := range result.Answers[0].Rows(ctx) {
		var walk gramlog.Walk
		if err = errors.Join(err, row.Scan(&walk)); err != nil {
			log.Fatal(err)
		}
		fmt.Println(walk, must(walk.Steps[1].Edge.Attributes())["airline"])
		break // the other walks are never made
	}
	// Output: B -[route/2]-> C -[route/3]-> A Blue
}

func ExampleRow_ScanStruct() {
	db := must(gramlog.Open("programs/expressiveness"))
	result := must(db.Run(ctx, gramlog.Program{Language: gramlog.Context, Text: `(region, visitors, sum)`}, gramlog.Options{}))
	for row, err := range result.Answers[0].Rows(ctx) {
		if err != nil {
			log.Fatal(err)
		}
		var total struct {
			Region   string
			Visitors int `gramlog:"sum(visitors)"`
		}
		fmt.Println(row.ScanStruct(&total), total)
	}
	// Output:
	// <nil> {north 30}
	// <nil> {south 120}
}

func ExampleDB_Prepare() {
	db := must(gramlog.Open("programs/expressiveness"))
	program := gramlog.Program{Language: gramlog.GOAL, Text: `allPaths(PORT.select(id == @from), hub, PORT).sink()`}
	query := must(db.Prepare(ctx, program, gramlog.Options{Params: map[string]any{"from": "A"}}))
	show(must(query.Run(ctx, map[string]any{"from": "D"})))
	// Output:
	// node
	// E
}

func ExampleDB_Update() {
	empty := must(gramlog.New("nodes: {City: {}}\nedges: [{type: road, from: City, to: City}]"))
	a, b := gramlog.Node{Type: "City", Key: "Graz"}, gramlog.Node{Type: "City", Key: "Linz"}
	var batch gramlog.Batch
	batch.SetNode(a, nil)
	batch.SetEdge(gramlog.Edge{Type: "road", Key: "A9"}, a, b, map[string]any{"km": 220})
	_, err := empty.Update(ctx, &batch)
	fmt.Println(err)

	batch.SetNode(b, map[string]any{"river": "Danube"})
	program := gramlog.Program{Language: gramlog.Gram, Text: `select * from City_1 road City where road.km > 200 and City.river = "Danube"`}
	show(must(must(empty.Update(ctx, &batch)).Run(ctx, program, gramlog.Options{})))
	// Output:
	// the edge /road/A9 has the end /City/Linz, which is no node
	// City_1 road City
	// Graz -[road/A9]-> Linz
}

func ExampleDB_Maintain() {
	db := must(gramlog.Open("programs/family"))
	view := must(db.Maintain(ctx, gramlog.Program{Language: gramlog.GraphLog, Text: `?- ("Mary") -[parent+]-> (Ancestor).`}, gramlog.Options{}))
	var batch gramlog.Batch
	batch.Delete("parent", "James", "Julia")
	batch.Insert("parent", "James", "Ana")
	added, removed, err := view.Update(ctx, &batch)
	if err != nil {
		log.Fatal(err)
	}
	show(&gramlog.Result{Answers: []*gramlog.Answer{added, removed}})
	// Output:
	// Ancestor
	// Ana
	//
	// Ancestor
	// Julia
}

func ExampleOptions_functions() {
	db := must(gramlog.Open("programs/library"))
	options := gramlog.Options{Functions: map[string]any{
		"words": func(n gramlog.Node) (int, error) {
			attributes, err := n.Attributes()
			return len(strings.Fields(fmt.Sprint(attributes["Title"]))), err
		},
	}}
	show(must(db.Run(ctx, gramlog.Program{Language: gramlog.GOAL, Text: `Document.select(Words() > "3").print(id, Words())`}, options)))
	// Output:
	// id,Words()
	// d5,5
}

func ExampleError() {
	_, err := must(gramlog.Open("programs/travel")).Run(ctx, gramlog.Program{Name: "q.gram", Text: "select * from CITY addr HOTLE"}, gramlog.Options{})
	if fault, ok := errors.AsType[*gramlog.Error](err); ok {
		fmt.Println(fault.Kind == gramlog.InvalidError, fault.Line, fault.Column, fault.Hint)
	}
	// Output: true 1 25 did you mean `HOTEL`?
}
