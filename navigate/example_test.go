package navigate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/navigate"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

var (
	ctx = context.Background()
	db  = must(gramlog.Open("../programs/travel"))
)

func answer(query string) *gramlog.Answer {
	return must(db.Run(ctx, gramlog.Program{Language: gramlog.Gram, Text: query}, gramlog.Options{})).Answers[0]
}

func cities(names ...string) (nodes []gramlog.Node) {
	for _, name := range names {
		nodes = append(nodes, gramlog.Node{Type: "CITY", Key: name})
	}
	return nodes
}

// This is Example 5.1 of the paper.
func ExampleStep() {
	fmt.Println(navigate.Step(ctx, cities("Vienna", "Salzburg", "Munich", "Paris"), answer(`select * from CITY addr HOTEL where HOTEL.name = "Holiday Inn"`)))
	// Output: [Vienna Salzburg HolidayInn] <nil>
}

// This is Example 5.2, on data with three restaurants.
func ExampleOpenType() {
	fmt.Println(navigate.OpenType(ctx, db, cities("Paris", "Munich"), "RESTAURANT"))
	// Output: [Paris Munich Brauhaus ChezLea McDonalds] <nil>
}

// This is Example 5.3.
func ExampleRestrict() {
	links := must(navigate.Links(ctx, db, cities("Paris"), "addr", "dist", "in"))
	for _, link := range must(navigate.Restrict(ctx, links, answer(`select * from CITY addr HOTEL where addr.district = 15`))) {
		fmt.Println(link.Edge, link.To)
	}
	// Output: addr/Pasteur Imperial
}
