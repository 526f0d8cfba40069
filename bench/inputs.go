package main

import (
	"bufio"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// A folder is an input being written.
type folder struct {
	*rand.Rand
	dir, data string
}

func (f folder) write(name string, rows int, row func(i int) string) {
	file := must(os.Create(filepath.Join(f.dir, name)))
	out := bufio.NewWriter(file)
	for i := range rows {
		must(out.WriteString(row(i) + "\n"))
	}
	check(out.Flush())
	check(file.Close())
}

func pair(a, b any) string { return fmt.Sprint(a, "\t", b) }

func (f folder) uniform(nodes, edges int, name func(int) any) {
	f.write("edge.facts", edges, func(int) string { return pair(name(f.IntN(nodes)), name(f.IntN(nodes))) })
}

func plainID(n int) any { return n }

func textID(n int) any { return fmt.Sprint("node", n) }

func nothing() string { return "" }

// skewed writes edges whose degrees have a heavy tail. Node 0 is the largest hub.
func (f folder) skewed(nodes, edges int, name func(int) any, more func() string) {
	ids := f.Perm(nodes - 1)
	draw := func(power float64) int {
		if rank := int(float64(nodes) * math.Pow(f.Float64(), power)); rank > 0 {
			return ids[rank-1] + 1
		}
		return 0
	}
	f.write("edge.facts", edges, func(int) string { return pair(name(draw(2)), name(draw(3))) + more() })
}

// variables writes pairs of a program's variables, all but 2% within a function of 40.
func (f folder) variables(name string, variables, pairs int) {
	f.write(name+".facts", pairs, func(int) string {
		a := f.IntN(variables)
		if f.IntN(50) == 0 {
			return pair(a, f.IntN(variables))
		}
		return pair(a, a/40*40+f.IntN(40))
	})
}

func (f folder) copyEdges(file string, header int) {
	var rows []string
	for line := range strings.Lines(string(must(os.ReadFile(filepath.Join(f.data, file))))) {
		if line[0] != '#' {
			rows = append(rows, strings.ReplaceAll(strings.TrimSpace(line), ",", "\t"))
		}
	}
	f.write("edge.facts", len(rows)-header, func(i int) string { return rows[i+header] })
}

func (f folder) table(name, header string, rows int, row func(i int) string) {
	f.write(name, rows+1, func(i int) string {
		if i == 0 {
			return header
		}
		return row(i - 1)
	})
}

// inputs writes each input, with its size divided by some number.
var inputs = map[string]func(f folder, by int){
	"tc":       func(f folder, _ int) { f.uniform(5000, 25000, plainID) },
	"tc-small": func(f folder, _ int) { f.uniform(200, 600, plainID) },
	"tc-text":  func(f folder, _ int) { f.uniform(5000, 25000, textID) },
	"tc-wide": func(f folder, _ int) {
		f.uniform(5000, 25000, func(n int) any { return uint64(n) * 0x9e3779b97f4a7c15 >> 1 })
	},
	"tc-apart": func(f folder, _ int) { f.uniform(5000, 25000, func(n int) any { return n * 199_999 }) },
	"sg":       func(f folder, _ int) { f.uniform(2500, 8000, plainID) },
	"forest": func(f folder, by int) {
		f.write("edge.facts", 1_000_000/by, func(i int) string {
			root := i / 1000 * 1001 // separate trees, so that the closure grows as the input does
			return pair(root+i%1000+1, root+f.IntN(i%1000+1))
		})
	},
	"andersen": func(f folder, _ int) {
		for i, name := range []string{"address", "assign", "load", "store"} {
			f.variables(name, 60000, []int{24000, 42000, 10500, 10500}[i])
		}
	},
	"cspa": func(f folder, _ int) {
		f.variables("assign", 40000, 24000)
		f.variables("deref", 40000, 12000)
	},
	"wordnet":    func(f folder, _ int) { f.copyEdges("wordnet/hypernyms.csv", 1) },
	"votes":      func(f folder, _ int) { f.copyEdges("snap/vote.txt", 0) },
	"reach":      func(f folder, by int) { f.skewed(1_000_000/by, 10_000_000/by, plainID, nothing) },
	"reach-text": func(f folder, _ int) { f.skewed(1_000_000, 10_000_000, textID, nothing) },
	"chain": func(f folder, by int) {
		f.write("edge.facts", 1_000_000/by, func(i int) string { return pair(i, i+1) })
	},
	"sssp": func(f folder, _ int) {
		f.skewed(500_000, 5_000_000, plainID, func() string { return fmt.Sprint("\t", 1+f.IntN(99)) })
	},
	"rollup": func(f folder, by int) {
		f.table("invoices.csv", "inv,branch,prod,qty", 5_000_000/by, func(i int) string { return fmt.Sprintf("%d,%d,%d,%d", i, f.IntN(2000), f.IntN(50000), 1+f.IntN(499)) })
		f.table("branches.csv", "branch,region", 2000, func(i int) string { return fmt.Sprintf("%d,R%d", i, f.IntN(20)) })
		f.table("products.csv", "prod,cat", 50000, func(i int) string { return fmt.Sprintf("%d,C%d", i, f.IntN(100)) })
	},
	"none": func(folder, int) {},
}

// input returns the folder of an input, or "" if it needs real data that is not there.
// An input that is in the work folder already is used as it is.
func (b *bench) input(name string, by int) string {
	dir := filepath.Join(b.work, name+strings.TrimPrefix(fmt.Sprint("-", by), map[bool]string{true: "-1"}[by == 1]))
	switch _, err := os.Stat(dir); {
	case name == "flights" && b.data != "":
		return filepath.Join(b.data, name)
	case err == nil:
		return dir
	case b.data == "" && (name == "flights" || name == "wordnet" || name == "votes"):
		return ""
	}
	check(os.MkdirAll(dir+".partial", 0o777))
	inputs[name](folder{rand.New(rand.NewPCG(1, 1)), dir + ".partial", b.data}, by)
	check(os.Rename(dir+".partial", dir))
	return dir
}
