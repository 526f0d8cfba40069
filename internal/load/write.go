package load

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// WriteFolder makes a new folder of some files. It appears whole or not at all.
func WriteFolder(ctx context.Context, dir string, files map[string][]byte) (err error) {
	draft := fmt.Sprintf("%s.%d.partial", dir, os.Getpid())
	if err = os.Mkdir(draft, 0o777); err == nil {
		defer os.RemoveAll(draft)
	}
	for name, data := range files {
		file := filepath.Join(draft, filepath.FromSlash(name))
		if err == nil {
			err = errors.Join(context.Cause(ctx), os.MkdirAll(filepath.Dir(file), 0o777), os.WriteFile(file, data, 0o666))
		}
	}
	if _, exists := os.Lstat(dir); err == nil && exists == nil {
		return source.Errorf("%s exists already", dir).Hintf("nothing is overwritten; name a new folder")
	} else if err == nil {
		err = os.Rename(draft, dir)
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return source.Errorf("cannot write %s: %v", dir, inner.Err)
	}
	return err
}

// writtenEntry is an entry of graph.yaml.
type writtenEntry struct {
	Type       string            `yaml:",omitempty"`
	From       string            `yaml:",omitempty"`
	To         string            `yaml:",omitempty"`
	File       string            `yaml:",omitempty"`
	Query      string            `yaml:",omitempty"`
	Key        string            `yaml:",omitempty"`
	Label      string            `yaml:",omitempty"`
	Source     string            `yaml:",omitempty"`
	Target     string            `yaml:",omitempty"`
	Isa        []string          `yaml:",omitempty"`
	Functional bool              `yaml:",omitempty"`
	Header     bool              `yaml:",omitempty"`
	Delimiter  string            `yaml:",omitempty"`
	Decimal    string            `yaml:",omitempty"`
	Missing    []string          `yaml:",omitempty"`
	Types      map[string]string `yaml:",omitempty"`
}

// Files returns graph.yaml and a CSV file for each table. Nothing is left to guess,
// unless terse asks to say only what the schema needs.
func (d *Dataset) Files(terse bool) map[string][]byte {
	files, sections, counted := map[string][]byte{}, map[string]string{}, map[string]int{}
	for _, t := range d.Tables {
		e := writtenEntry{}
		if q := t.Query; q != nil {
			e = writtenEntry{Query: q.Query.Text, Key: q.Key.Text, Label: q.Label.Text, Source: q.Source.Text, Target: q.Target.Text}
		} else if t.Columns != nil {
			e = t.write(files, counted[t.Name], terse)
			counted[t.Name] += len(t.Rows)
		}
		switch {
		case t.Edge != nil:
			e.Type, e.From, e.To, e.Functional = t.Name, t.Edge.From, t.Edge.To, t.Edge.Functional
			sections["edges"] += "  - " + flow(e) + "\n"
		case t.Node != nil:
			e.Isa = t.Node.Parents
			sections["nodes"] += "  " + flow(t.Name) + ": " + flow(e) + "\n"
		case !terse || e.Types != nil || e.Missing != nil || e.Decimal != "" || e.File != t.Name+".csv":
			sections["tables"] += "  " + flow(t.Name) + ": " + flow(e) + "\n"
		}
	}
	for _, section := range []string{"nodes", "edges", "tables"} {
		if sections[section] != "" && files[manifestName] == nil {
			files[manifestName] = []byte("version: 1\n")
		}
		if sections[section] != "" {
			files[manifestName] = fmt.Appendf(files[manifestName], "%s:\n%s", section, sections[section])
		}
	}
	return files
}

// flow returns a value as one line of YAML.
func flow(value any) string {
	var n yaml.Node
	_ = n.Encode(value) // texts and structs of them always encode
	if n.Style |= yaml.FlowStyle; n.Kind == yaml.ScalarNode && strings.ContainsAny(n.Value, "\n:") {
		n.Style = yaml.DoubleQuotedStyle
	}
	text, _ := yaml.Marshal(&n)
	return strings.TrimSuffix(string(text), "\n")
}

// write adds the table's file. Earlier entries of its type have some number of rows.
func (t *Table) write(files map[string][]byte, earlier int, terse bool) writtenEntry {
	e := writtenEntry{File: rules.PredicateName(t.Name) + ".csv", Missing: t.missing}
	for n := 2; files[e.File] != nil; n++ {
		e.File = fmt.Sprintf("%s_%d.csv", rules.PredicateName(t.Name), n)
	}
	columns, key := t.Columns, t.Key
	for i := 0; t.Edge != nil && key < 0 && i < len(t.Rows); i++ {
		if row := t.Rows[i]; len(row) > len(columns) && t.KeyOf(row) != strconv.Itoa(earlier+i+1) {
			name := "number"
			for slices.ContainsFunc(columns, func(c string) bool { return strings.EqualFold(c, name) }) {
				name += "_"
			}
			columns, key = append(slices.Clip(columns), name), len(columns)
		}
	}
	name := func(c, usual int) string {
		if c < 0 || c == usual || c >= len(columns) {
			return ""
		}
		return columns[c]
	}
	e.Key, e.Label, e.Source, e.Target = name(key, map[bool]int{false: -1}[t.Node != nil]), name(t.Label, -1), name(t.Source, 0), name(t.Target, 1)
	if t.decimalComma {
		e.Decimal = ","
	}
	if !terse {
		e.Header, e.Delimiter = true, ","
	}
	for c, as := range t.Types {
		var found class
		for _, row := range t.Rows {
			found |= classify(row[c], t.decimalComma)
		}
		for word, known := range typeNames {
			if as == known && (!terse || narrowest(found) != as && len(t.Rows) > 0) && !slices.Contains(slices.Concat(columns[:c], columns[c+1:]), columns[c]) {
				if e.Types == nil {
					e.Types = map[string]string{}
				}
				e.Types[columns[c]] = word
			}
		}
	}
	text := []byte{}
	for _, row := range append([][]string{columns}, t.Rows...) {
		for c, cell := range row[:len(columns)] {
			if strings.ContainsAny(cell, ",;|\t\"\r\n\uFEFF") || len(trimPadding([]byte(cell))) < len(cell) || strings.HasPrefix(cell, "sep=") {
				cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
			}
			text = append(append(text, cell...), ",\n"[(c+1)/len(columns)])
		}
	}
	files[e.File] = text
	return e
}
