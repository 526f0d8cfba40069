package main

import (
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"golang.org/x/tools/txtar"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/compare"
	"github.com/gramlog/gramlog/internal/flags"
	"github.com/gramlog/gramlog/internal/source"
)

func compareCommand() *cobra.Command {
	var s settings
	var c compare.Comparison
	var save string
	cmd := &cobra.Command{
		Use: "compare A B", Short: "Test whether two programs, in any languages, give the same answers", Args: cobra.ExactArgs(2),
		Example: "  gramlog compare programs/expressiveness/reach.gram programs/expressiveness/reach.mg",
	}
	s.register(cmd)
	cmd.Flags().IntVar(&c.Trials, "trials", 200, "the `number` of random instances")
	cmd.Flags().Uint64Var(&c.Seed, "seed", 1, "the `number` that decides them")
	cmd.Flags().StringVar(&save, "save", "", "write a difference to this new `file`, as a conformance case that expects B's rows of A")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		ctx, cancel, options, err := s.begin(cmd)
		if err != nil {
			return err
		}
		defer cancel()
		if c.Trials < 0 || options.Limit > 0 {
			return flags.Usagef("compare takes --trials from 0, and no --limit")
		}
		out, imports := cmd.OutOrStdout(), recorder{files: map[string][]byte{}}
		var classes [2][]string
		for i, path := range paths {
			p, data, err := s.program(path, os.Stdin)
			if i == 0 {
				c.Data, imports.FS, p.Folder = gramlog.Dir(data), p.Folder, &imports
			}
			c.Sides[i] = sideOf(p, options)
			var db *gramlog.DB
			if err == nil {
				db, err = gramlog.OpenFS(c.Data)
			}
			if err != nil {
				return err
			}
			text, err := db.Explain(ctx, c.Sides[i].Program, c.Sides[i].Options)
			if err != nil {
				return err
			}
			head, _, _ := strings.Cut(text, "\n\n")
			classes[i] = strings.Split(head, "\n")
		}
		writeClasses(out, paths, classes)
		report, err := c.Run(ctx)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "\nOn the data: %s.\n", report.OnData)
		if report.Difference == nil {
			fmt.Fprintf(out, "On random instances: they agree on the %d of %d that both could run; %d of those had rows.\nThis is tested, not proved.\n", report.Compared, c.Trials, report.Telling)
			return nil
		}
		writeDifference(out, paths, report.Difference)
		if save != "" {
			if err := saveCase(save, c.Sides, report.Difference, imports.files); err != nil {
				return err
			}
		}
		return &gramlog.Error{Message: "the programs differ"}
	}
	return cmd
}

// sideOf gives a program those of the flags that are meant for it.
func sideOf(p gramlog.Program, options gramlog.Options) compare.Side {
	if p.Language != gramlog.Rules && !strings.EqualFold(filepath.Ext(p.Name), ".mg") {
		p.Query = ""
	}
	options.Params = maps.Clone(options.Params)
	maps.DeleteFunc(options.Params, func(name string, _ any) bool { return !strings.Contains(p.Text, "@"+name) })
	return compare.Side{Program: p, Options: options}
}

// A recorder keeps the files that are opened through it.
type recorder struct {
	fs.FS
	files map[string][]byte
}

func (r *recorder) Open(name string) (fs.File, error) {
	if text, err := fs.ReadFile(r.FS, name); err == nil {
		r.files[name] = text
	}
	return r.FS.Open(name)
}

func writeClasses(out io.Writer, paths []string, classes [2][]string) {
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintf(w, "\t%s\t%s\n", source.Printable(filepath.Base(paths[0])), source.Printable(filepath.Base(paths[1])))
	for _, key := range []string{"class", "uses", "within GraphLog"} {
		line := key
		for _, lines := range classes {
			value, _, _ := strings.Cut(lines[slices.IndexFunc(lines, func(l string) bool { return strings.HasPrefix(l, key) })][len(key)+2:], ":")
			line += "\t" + value
		}
		fmt.Fprintln(w, line)
	}
	_ = w.Flush() // a later write shows a closed pipe too
}

func writeDifference(out io.Writer, paths []string, d *compare.Difference) {
	lines := func(lines ...string) {
		for _, line := range lines {
			fmt.Fprintln(out, "  "+source.Printable(line))
		}
	}
	if d.Files != nil {
		fmt.Fprintln(out, "\nThey differ on this instance:")
	}
	for _, name := range slices.Sorted(maps.Keys(d.Files)) {
		if rows := strings.Split(strings.TrimSuffix(string(d.Files[name]), "\n"), "\n"); len(rows) > 1 && strings.HasSuffix(name, ".csv") {
			fmt.Fprintln(out, source.Printable(name))
			lines(rows...)
		}
	}
	const most = 10
	for i, only := range d.Only {
		if d.Infinite[i] {
			fmt.Fprintf(out, "\nThe answer of %s is infinite.\n", source.Printable(paths[i]))
		}
		if only != nil {
			fmt.Fprintf(out, "\nOnly %s has:\n", source.Printable(paths[i]))
			lines(only[:min(len(only), most)]...)
		}
		if len(only) > most {
			lines("and more")
		}
	}
}

func saveCase(path string, sides [2]compare.Side, d *compare.Difference, imports map[string][]byte) error {
	a, b := sides[0], sides[1]
	archive := &txtar.Archive{Comment: fmt.Appendf(nil, "# The rows are those of %q.\n", filepath.Base(b.Program.Name))}
	var args []string
	quoted := func(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }
	if a.Program.Query != "" {
		args = append(args, "--query", quoted(a.Program.Query))
	}
	for _, name := range slices.Sorted(maps.Keys(a.Options.Params)) {
		args = append(args, "--param", quoted(fmt.Sprint(name, "=", a.Options.Params[name])))
	}
	if a.Program.Language != "" {
		args = append(args, "--lang", string(a.Program.Language))
	}
	if args != nil {
		archive.Comment = fmt.Appendf(archive.Comment, "args: %s\n", strings.Join(args, " "))
	}
	maps.Copy(imports, d.Files)
	archive.Files = []txtar.File{{Name: "query." + strings.TrimPrefix(filepath.Ext(a.Program.Name), "."), Data: []byte(a.Program.Text)}}
	for _, name := range slices.Sorted(maps.Keys(imports)) {
		archive.Files = append(archive.Files, txtar.File{Name: name, Data: imports[name]})
	}
	want := txtar.File{Name: "want.rows", Data: []byte(strings.Join(d.Rows[1], "\n"))}
	if d.Infinite[1] {
		want = txtar.File{Name: "want.error", Data: []byte("infinite")}
	}
	archive.Files = append(archive.Files, want)
	return writeNew(path, txtar.Format(archive))
}
