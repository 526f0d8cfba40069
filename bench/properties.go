package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// properties measures gramlog against itself: no form of a program, and no size of an
// input, should be a trap.
func (b *bench) properties() {
	fmt.Println("\n| property | measured | at most |\n|---|---:|---:|")
	row := func(name, unit string, most float64, measure func() float64) {
		if b.only.MatchString(name) {
			found := measure()
			fmt.Printf("| %s | %.3g%s%s | %g%s |\n", name, found, unit, verdict(found <= most), most, unit)
		}
	}
	on := func(program, input string, flags ...string) command {
		return b.gramlog(program, b.input(input, 1), flags...)
	}
	slowest := func(commands ...command) float64 {
		all := b.measure(commands...)
		var times []float64
		for _, m := range all {
			if times = append(times, m.seconds); m.count != all[0].count {
				check(fmt.Errorf("%v in %s has %s answers, and not %s", m.args, m.dir, m.count, all[0].count))
			}
		}
		return slices.Max(times) / slices.Min(times)
	}
	ratio := func(a, of command) float64 {
		all := b.measure(a, of)
		return all[0].seconds / all[1].seconds
	}
	row("forms: tc shuffled, right-linear, doubly recursive or swapped, worst to best", "×", 3, func() float64 {
		return slowest(on("tc", "tc"), on("tc-shuffled", "tc"), on("tc-right", "tc"), on("tc-double", "tc"), on("tc-swapped", "tc"))
	})
	row("forms: sg shuffled", "×", 3, func() float64 { return slowest(on("sg", "sg"), on("sg-shuffled", "sg")) })
	row("forms: tc on texts, sparse 30-bit and 64-bit ids, worst to best", "×", 3, func() float64 {
		return slowest(on("tc", "tc"), on("tc", "tc-text"), on("tc", "tc-apart"), on("tc", "tc-wide"))
	})
	row("forms: reach on texts", "×", 3, func() float64 {
		b.programs["reach-text.mg"] = strings.Replace(b.programs["reach.mg"], "(0)", `("node0")`, 1)
		return slowest(on("reach", "reach"), on("reach-text", "reach-text"))
	})
	for _, query := range []string{"result(0, Y)", "result(X, 0)"} {
		row("constants: `"+query+"` of the closure, to reach", "×", 2, func() float64 { return ratio(on("tc", "reach", "--query", query), on("reach", "reach")) })
	}
	for _, w := range [][2]string{{"reach", "reach"}, {"reach", "chain"}, {"rollup", "rollup"}, {"tc", "forest"}} {
		var all []measurement
		row("scale: "+w[1]+" at ten times the size, time", "×", 15, func() float64 {
			all = b.measure(on(w[0], w[1]), b.gramlog(w[0], b.input(w[1], 10)))
			return all[0].seconds / all[1].seconds
		})
		if all != nil {
			row("scale: "+w[1]+", memory", "×", 12, func() float64 { return all[0].mebibytes / all[1].mebibytes })
		}
	}
	for _, w := range [][2]string{{"tc", "tc"}, {"pairs", "flights"}} {
		if b.input(w[1], 1) != "" {
			row("cores: "+w[0]+" on two, to one", "×", 1/1.6, func() float64 { return ratio(on(w[0], w[1], "--jobs", "2"), on(w[0], w[1], "--jobs", "1")) })
		}
	}
	row("writing: what tc's rows add as a CSV file", " s", 3, func() float64 {
		file := filepath.Join(b.work, "rows.csv")
		defer os.Remove(file)
		all := b.measure(on("tc", "tc", "--count=false", "--format", "csv", "--output", file), on("tc", "tc"))
		return all[0].seconds - all[1].seconds
	})
	row("start: a query on `programs/travel`", " ms", 20, func() float64 {
		return 1000 * b.measure(command{"gramlog", "..", []string{b.binary, "run", "programs/travel/journeys.gram"}})[0].seconds
	})
	row("start: 100,000 facts in the program", " s", 1, func() float64 {
		var text strings.Builder
		for i := range 100_000 {
			fmt.Fprintf(&text, "fact(%d, \"text %d\").\n", i, i)
		}
		b.programs["facts.mg"] = text.String() + "result(X) :- fact(X, _)."
		return b.measure(on("facts", "none"))[0].seconds
	})
}
