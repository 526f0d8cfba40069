package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/google/mangle/analysis"
	"github.com/google/mangle/ast"
	"github.com/google/mangle/engine"
	"github.com/google/mangle/factstore"
	"github.com/google/mangle/parse"
)

// A command is one engine's way to run a workload. It prints the number of answers last.
type command struct {
	engine, dir string
	args        []string
}

// A measurement is the median of some runs of a command.
type measurement struct {
	command
	seconds, mebibytes float64
	count              string // "" if it ran out of time
}

// measure runs the commands in turn, so that a slow spell of the machine hits all.
func (b *bench) measure(commands ...command) []measurement {
	all, times := make([]measurement, len(commands)), make([][]float64, len(commands))
	for run := range b.runs {
		for i, c := range commands {
			// Noise matters little to a long run, and repeating it costs much.
			if run > 0 && all[i].seconds > b.once.Seconds() {
				continue
			}
			m := b.runOnce(c)
			times[i] = append(times[i], m.seconds)
			slices.Sort(times[i])
			all[i] = measurement{c, times[i][len(times[i])/2], max(m.mebibytes, all[i].mebibytes), m.count}
		}
	}
	return all
}

func (b *bench) runOnce(c command) measurement {
	ctx, cancel := context.WithTimeout(context.Background(), b.timeout)
	defer cancel()
	cmd, start := exec.CommandContext(ctx, c.args[0], c.args[1:]...), time.Now()
	cmd.Dir, cmd.Stderr = c.dir, os.Stderr
	out, err := cmd.Output()
	m := measurement{command: c, seconds: time.Since(start).Seconds()}
	if ctx.Err() != nil && c.engine != "gramlog" { // a peer's time is then a lower bound; ours would flatter
		return m
	} else if err != nil {
		check(fmt.Errorf("%s in %s: %w", c.engine, c.dir, err))
	}
	words := append([]string{"nothing"}, strings.Fields(string(out))...)
	m.count, m.mebibytes = words[len(words)-1], float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1024
	return m
}

func (b *bench) gramlog(program, dir string, flags ...string) command {
	for _, ending := range []string{".mg", ".ctx", ".gram"} {
		if text := b.programs[program+ending]; text != "" {
			file := filepath.Join(b.work, program+ending)
			check(os.WriteFile(file, []byte(text), 0o666))
			if ending == ".mg" {
				flags = append([]string{"--query", "result"}, flags...)
			}
			return command{"gramlog", dir, append([]string{b.binary, "run", file, "--data", ".", "--count"}, flags...)}
		}
	}
	panic("no program " + program)
}

// peer returns the commands of a peer for a program, if it is installed and has one.
func (b *bench) peer(name, program, dir string) []command {
	script := func(ending string) []command {
		module := strings.ToLower(name)
		if b.programs[program+ending] == "" || exec.CommandContext(context.Background(), b.python, "-c", "import importlib.util as u; exit(not u.find_spec('"+module+"'))").Run() != nil {
			return nil
		}
		return []command{{name, dir, []string{b.python, "-c", b.programs[module+".py"], b.programs[program+ending]}}}
	}
	switch name {
	case "DuckDB":
		return script(".sql")
	case "Kuzu":
		return script(".cypher")
	case "Mangle":
		return []command{{name, dir, []string{must(os.Executable()), "-mangle", b.programs[program+".mg"]}}}
	}
	binary := b.compileSouffle(program, dir)
	if binary == "" {
		return nil
	}
	return []command{{name, dir, []string{binary, "-j1"}}, {name, dir, []string{binary, "-j2"}}}
}

var atom = regexp.MustCompile(`(\w+)\(([^)]*)\)`)

func (b *bench) compileSouffle(program, dir string) string {
	rules, kind := b.programs[program+".mg"], "number"
	if filepath.Base(dir) == "wordnet" {
		kind = "symbol"
	}
	binary := filepath.Join(b.work, "souffle-"+program+"-"+kind)
	if _, err := os.Stat(binary); err == nil {
		return binary
	} else if _, err := exec.LookPath("souffle"); err != nil {
		return ""
	}
	text := ""
	for _, found := range atom.FindAllStringSubmatch(rules, -1) {
		if declaration := ".decl " + found[1] + "("; !strings.Contains(text, declaration) {
			text += declaration + strings.Join([]string{"a:" + kind, "b:" + kind, "c:" + kind}[:strings.Count(found[2], ",")+1], ", ") + ")\n"
			if !strings.Contains("\n"+rules, "\n"+found[1]+"(") {
				text += ".input " + found[1] + "\n"
			}
		}
	}
	check(os.WriteFile(binary+".dl", []byte(text+".printsize result\n"+rules), 0o666))
	compile := exec.CommandContext(context.Background(), "souffle", "-j2", "-o", binary, binary+".dl")
	compile.Dir, compile.Stderr = b.work, os.Stderr
	check(compile.Run())
	return binary
}

// runMangle evaluates a rule program on the edge.facts of the current folder.
func runMangle(rules string) {
	for line := range strings.Lines(string(must(os.ReadFile("edge.facts")))) {
		rules += "edge(" + strings.Join(strings.Fields(line), ", ") + ").\n"
	}
	program, store := must(analysis.AnalyzeOneUnit(must(parse.Unit(strings.NewReader(rules))), nil)), factstore.NewMultiIndexedInMemoryStore()
	check(engine.EvalProgram(program, store))
	n := 0
	check(store.GetFacts(ast.NewQuery(ast.PredicateSym{Symbol: "result", Arity: 2}), func(ast.Atom) error { n++; return nil }))
	fmt.Println(n)
}
