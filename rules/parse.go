package rules

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/parse"

	"github.com/gramlog/gramlog/internal/source"
)

// Parse adds a file to the program. The line `Use a.b!` adds the file a/b.mg of
// folder too, which may be nil if there is none.
func (p *Program) Parse(file *source.File, folder fs.FS) error {
	_, err := p.parse(file, folder)
	return err
}

// A unit is one file's part of a program.
type unit struct {
	Program
	name string // of its package
	uses []use
}

type use struct {
	name   string
	origin source.Span
}

func (p *Program) parse(file *source.File, folder fs.FS) (packageName string, err error) {
	u, err := readUnit(file)
	if err != nil {
		return "", err
	}
	if err := u.qualify(); err != nil {
		return "", err
	}
	if len(p.files) == 0 {
		p.main = u.name
	}
	p.files = append(p.files, file)
	p.rules = append(p.rules, u.rules...)
	p.facts = append(p.facts, u.facts...)
	p.decls = append(p.decls, u.decls...)
	for _, used := range u.uses {
		if err := p.use(used, folder); err != nil {
			return "", err
		}
	}
	return u.name, nil
}

func (p *Program) use(used use, folder fs.FS) error {
	path := strings.ReplaceAll(used.name, ".", "/") + ".mg"
	if slices.ContainsFunc(p.files, func(f *source.File) bool { return f.Name == path }) || used.name == p.main {
		return nil
	}
	err := fs.ErrNotExist
	var file *source.File
	if folder != nil {
		file, err = source.ReadFile(folder, path)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return used.origin.Errorf("there is no file %s for the package `%s`", path, used.name).
			Hintf("put it beside this program, beginning with `Package %s!`", used.name)
	} else if err != nil {
		return used.origin.Errorf("cannot read the package `%s`: %v", used.name, err)
	}
	name, err := p.parse(file, folder)
	if err == nil && name != used.name {
		return used.origin.Errorf("%s does not begin with `Package %s!`", path, used.name)
	}
	return err
}

func readUnit(file *source.File) (*unit, error) {
	u := &unit{}
	for l, first := (&lexer{file: file}), true; ; first = false {
		statement, err := l.statement()
		if err != nil || statement.Text() == "" {
			return u, err
		}
		if f, ok := plainFact(statement); ok {
			u.facts = append(u.facts, f)
			continue
		}
		parsed, err := parseStatement(statement, statement.Text())
		if err != nil {
			return nil, err
		}
		for _, c := range parsed.Clauses {
			u.rules = append(u.rules, rule{Clause: c, origin: statement})
		}
		for _, d := range parsed.Decls {
			switch d.DeclaredAtom.Predicate.Symbol {
			case "Package":
				if name := d.PackageID(); name != "" && !first {
					return nil, statement.Errorf("`Package` must come first in its file")
				} else if name != "" {
					u.name = name
				}
			case "Use":
				u.uses = append(u.uses, use{d.Descr[0].Args[0].(ast.Constant).Symbol, statement})
			default:
				u.decls = append(u.decls, decl{Decl: d, origin: statement})
			}
		}
	}
}

// parseStatement runs Mangle's parser on text, which begins as the statement does.
func parseStatement(statement source.Span, text string) (parsed parse.SourceUnit, err error) {
	defer func() {
		// Mangle's parser panics on some malformed terms.
		if recover() != nil {
			err = statement.Errorf("this is not a fact, a rule or a declaration")
		}
	}()
	if parsed, err = parse.Unit(strings.NewReader(text)); err != nil {
		return parsed, syntaxError(statement, err)
	}
	return parsed, nil
}

// syntaxError rewords the first of Mangle's complaints, which speak of its grammar.
func syntaxError(statement source.Span, err error) error {
	var line, column int
	complaint, _, _ := strings.Cut(err.Error(), "\n")
	if _, err := fmt.Sscanf(complaint, "%d:%d", &line, &column); err != nil {
		return statement.Errorf("%s", complaint)
	}
	_, complaint, _ = strings.Cut(complaint, " ")
	offset := statement.Start + (&source.File{Text: statement.Text()}).At(line, column+1).Start

	l := &lexer{file: statement.File, end: statement.Start}
	before, previous, token := l.span(), "", l.next()
	for l.end <= offset && l.end < statement.End {
		before, previous, token = l.span(), token, l.next()
	}
	here := l.span()
	switch {
	case strings.Contains(complaint, "value out of range"):
		return here.Errorf("the number %s does not fit in 64 bits", here.Summary())
	case strings.HasPrefix(complaint, "expected fn application"):
		return here.Errorf("a transform takes a function here, as in `fn:plus(X, 1)`")
	case strings.HasPrefix(complaint, "expected base term"), strings.HasPrefix(complaint, "not a base term"):
		return here.Errorf("a value is expected here, and `%s` starts an atom", token).Hintf("the names of functions begin with `fn:`")
	case strings.HasPrefix(complaint, "expected atom"), strings.HasPrefix(complaint, "parse error"), strings.HasPrefix(complaint, "not a literal"):
		return here.Errorf("an atom such as `edge(X, Y)` is expected here")
	case !strings.Contains(complaint, "'"):
		return here.Errorf("%s", complaint)
	case offset >= statement.End:
		return source.Span{File: here.File, Start: here.End, End: here.End}.Errorf("the clause ends too soon").
			Hintf("%s", syntaxHint(token, ""))
	case previous != "" && 'a' <= previous[0] && previous[0] <= 'z' && !reserved[previous] && token != "(" && !isQuote(previous[len(previous)-1]):
		return before.Errorf("`%s` has no arguments", before.Summary()).
			Hintf("write a text as \"%[1]s\" and a name as /%[1]s; variables begin with a capital", before.Summary())
	}
	return here.Errorf("unexpected `%s`", here.Summary()).Hintf("%s", syntaxHint(previous, token))
}

func syntaxHint(previous, token string) string {
	capital := func(s string) bool { return s != "" && 'A' <= s[0] && s[0] <= 'Z' }
	switch {
	case strings.HasPrefix(previous, "/") && strings.HasSuffix(previous, "."):
		return "a name takes in the point after it: put a blank between them"
	case token == "":
		return "a clause ends with a point"
	case token == "+" || token == "-" || token == "*" || token == "/":
		return "arithmetic is written with functions: fn:plus(X, 1), fn:minus, fn:mult, fn:div"
	case token == "==":
		return "equality is written `=`"
	case token == "%" || strings.HasPrefix(token, "//"):
		return "a comment begins with #"
	case token == "@":
		return "rule programs have no parameters: give the value in the query, as in --query 'r(1, Y)'"
	case strings.ContainsAny(token[:1], "\"'`"):
		return `if this text is where it should be, look at its escapes: \n \t \\ \" \' \xhh \u{hhhh}`
	case strings.ContainsAny(token, "“”„‘’") && len(token) <= 3:
		return `use plain quotes: " or '`
	case (capital(token) || token[0] == '_') && strings.Contains(token, "_") && token != "_":
		return "a variable is a capital followed by letters and digits, without _"
	case token == "(" && capital(previous):
		return "a predicate begins with a small letter"
	case previous == ")" && (isLetter(token[0]) || token == "!"):
		return "a comma or a point may be missing before it"
	}
	return ""
}

// qualify puts the package's name before the predicates that the unit defines.
func (u *unit) qualify() error {
	own := u.Defined()
	qualified := func(p ast.PredicateSym) ast.PredicateSym {
		if u.name != "" && own[p] {
			p.Symbol = u.name + "." + p.Symbol
		}
		return p
	}
	for i := range u.facts {
		u.facts[i].predicate = qualified(u.facts[i].predicate)
	}
	for i := range u.decls {
		u.decls[i].DeclaredAtom.Predicate = qualified(u.decls[i].DeclaredAtom.Predicate)
	}
	for i := range u.rules {
		r := &u.rules[i]
		r.Head.Predicate = qualified(r.Head.Predicate)
		for j, premise := range r.Premises {
			atom, ok := atomOf(premise)
			if !ok {
				continue
			}
			other := packageOf(atom.Predicate.Symbol)
			if other != "" && other != u.name && !own[atom.Predicate] && !slices.ContainsFunc(u.uses, func(x use) bool { return x.name == other }) {
				return find(r.origin, atom.Predicate.Symbol).Errorf("the package `%s` is not in use", other).
					Hintf("add `Use %s!` at the top", other)
			}
			atom.Predicate = qualified(atom.Predicate)
			if r.Premises[j] = atom; isNegated(premise) {
				r.Premises[j] = ast.NegAtom{Atom: atom}
			}
		}
	}
	return nil
}

func isNegated(premise ast.Term) bool {
	_, negated := premise.(ast.NegAtom)
	return negated
}

func packageOf(predicate string) string {
	return predicate[:max(0, strings.LastIndexByte(predicate, '.'))]
}

// unqualified returns a predicate's name as its own package writes it.
func unqualified(predicate string) string {
	return predicate[strings.LastIndexByte(predicate, '.')+1:]
}
