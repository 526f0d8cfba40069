// Bench runs gramlog and its peers on the same inputs, as whole processes in turn, and
// prints their times as ratios. It fails if their answers differ in number. The method is
// in docs/performance.md.
package main

import (
	"cmp"
	"context"
	_ "embed"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/tools/txtar"
)

//go:embed workloads.txtar
var archive []byte

type bench struct {
	work, data, python, binary string
	runs                       int
	timeout, once              time.Duration
	only                       *regexp.Regexp
	programs                   map[string]string
}

// A workload lists its peers with the one that is usually fastest first.
type workload struct {
	name, program, input, peers string
	goal, memory                float64 // the ratio of times to reach, and that of memory to stay within
}

var workloads = []workload{
	{"tc", "tc", "tc", "Soufflé DuckDB", 10, 1},
	{"sg", "sg", "sg", "Soufflé DuckDB", 10, 1},
	{"andersen", "andersen", "andersen", "Soufflé", 5, 1},
	{"cspa", "cspa", "cspa", "Soufflé", 3, 1},
	{"ancestors", "tc", "wordnet", "Soufflé DuckDB", 2, 1},
	{"triangles", "triangles", "votes", "Soufflé DuckDB", 2, 1},
	{"reach", "reach", "reach", "DuckDB Soufflé", 1.3, 2},
	{"chain", "reach", "chain", "Soufflé DuckDB", 5, 1},
	{"sssp", "sssp", "sssp", "DuckDB", 4, 2},
	{"rollup", "rollup", "rollup", "DuckDB", 1, 2},
	{"trails", "trails", "flights", "Kuzu", 50, 1},
	{"pairs", "pairs", "flights", "Kuzu", 10, 1},
	{"shortest", "shortest", "flights", "Kuzu", 3, 1},
	{"small tc", "tc", "tc-small", "Mangle", 1, 1},
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func main() {
	b := &bench{programs: map[string]string{}}
	flag.StringVar(&b.work, "work", filepath.Join(os.TempDir(), "gramlog-bench"), "the `folder` that keeps inputs and compiled programs")
	flag.StringVar(&b.data, "data", "", "the `folder` with flights, wordnet and snap; without it, their workloads are left out")
	flag.StringVar(&b.python, "python", "python3", "the `interpreter` that has duckdb and kuzu")
	flag.IntVar(&b.runs, "runs", 5, "the `number` of runs of each command")
	flag.DurationVar(&b.timeout, "timeout", time.Minute, "the longest `time` for a run")
	flag.DurationVar(&b.once, "once", time.Minute, "a run that takes more than this `time` is not repeated")
	only := flag.String("only", "", "a `pattern` for the names of the rows to measure")
	fastest := flag.Bool("fastest", false, "run only the peer that is usually fastest")
	mangle := flag.String("mangle", "", "evaluate these `rules` with Mangle, as a peer")
	if flag.Parse(); *mangle != "" {
		runMangle(*mangle)
		return
	}
	for _, f := range txtar.Parse(archive).Files {
		b.programs[f.Name] = string(f.Data)
	}
	if b.data != "" {
		b.data = must(filepath.Abs(b.data))
	}
	b.only, b.work = must(regexp.Compile(*only)), must(filepath.Abs(b.work))
	b.binary = filepath.Join(b.work, "gramlog")
	check(os.MkdirAll(b.work, 0o777))
	build := exec.CommandContext(context.Background(), "go", "build", "-o", b.binary, "./cmd/gramlog")
	build.Dir, build.Stderr = "..", os.Stderr
	check(build.Run())

	fmt.Println("| workload | answers | gramlog | fastest peer | ratio | goal | memory: gramlog, peer | other peers |\n|---|---:|---:|---|---:|---:|---|---|")
	for _, w := range workloads {
		if b.only.MatchString(w.name) {
			b.race(w, *fastest)
		}
	}
	b.properties()
}

func verdict(holds bool) string {
	if holds {
		return ""
	}
	return " ✗"
}

func (m measurement) String() string {
	if m.count == "" {
		return fmt.Sprintf("%s over %.0f s", m.engine, m.seconds)
	}
	return fmt.Sprintf("%s %.2f s", m.engine, m.seconds)
}

func (b *bench) race(w workload, fastestOnly bool) {
	dir := b.input(w.input, 1)
	if dir == "" {
		return
	}
	commands := []command{b.gramlog(w.program, dir)}
	for _, name := range strings.Fields(w.peers) {
		if !fastestOnly || len(commands) == 1 {
			commands = append(commands, b.peer(name, w.program, dir)...)
		}
	}
	all := b.measure(commands...)
	own, peers := all[0], all[1:]
	slices.SortFunc(peers, func(a, b measurement) int { return cmp.Compare(a.seconds, b.seconds) })
	var others []string
	for i, p := range peers {
		if p.count != "" && p.count != own.count {
			check(fmt.Errorf("%s: gramlog has %s answers, and %s has %s", w.name, own.count, p.engine, p.count))
		}
		if i > 0 && !slices.ContainsFunc(peers[:i], func(faster measurement) bool { return faster.engine == p.engine }) {
			others = append(others, p.String())
		}
	}
	if fmt.Printf("| %s | %s | %.2f s | ", w.name, own.count, own.seconds); len(peers) == 0 {
		fmt.Printf("none is installed | | %g× | %.0f MiB | |\n", w.goal, own.mebibytes)
		return
	}
	ratio := peers[0].seconds / own.seconds
	if peers[0].count == "" {
		fmt.Printf("%v | over %.0f×%s | %g× | %.0f MiB, unknown | %s |\n", peers[0], ratio, verdict(ratio >= w.goal), w.goal, own.mebibytes, strings.Join(others, ", "))
		return
	}
	fmt.Printf("%v | %.1f×%s | %g× | %.0f, %.0f MiB%s | %s |\n", peers[0], ratio, verdict(ratio >= w.goal), w.goal,
		own.mebibytes, peers[0].mebibytes, verdict(own.mebibytes <= max(100, w.memory*peers[0].mebibytes)), strings.Join(others, ", "))
}
