package reference

import (
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/google/mangle/ast"
	"github.com/google/mangle/parse"
)

// A model is a rule program and its facts so far. A stratum is computed by applying
// all its rules to all the facts until nothing changes.
type model struct {
	*evaluation
	rules map[ast.PredicateSym][]ast.Clause
	decls map[ast.PredicateSym]ast.Decl
	facts map[ast.PredicateSym]map[string][]ast.Constant // by their text
	depth int
}

func newModel(e *evaluation) *model {
	return &model{evaluation: e, rules: map[ast.PredicateSym][]ast.Clause{}, decls: map[ast.PredicateSym]ast.Decl{},
		facts: map[ast.PredicateSym]map[string][]ast.Constant{}}
}

func (m *model) add(text string) {
	unit, err := parse.Unit(strings.NewReader(text))
	check(err)
	for _, d := range unit.Decls[1:] {
		_, reflects := d.Reflects()
		if m.decls[d.DeclaredAtom.Predicate] = d; reflects || d.Bounds != nil || d.Constraints != nil || d.DeclaredAtom.Predicate.Symbol == "Use" {
			unsupported("this declaration")
		}
	}
	if unit.Decls[0].PackageID() != "" {
		unsupported("a package")
	}
	for _, c := range unit.Clauses {
		// Each _ in a positive atom is a variable of its own.
		used := map[ast.Variable]bool{}
		ast.AddVarsFromClause(c, used)
		for i, p := range c.Premises {
			if _, negated := p.(ast.NegAtom); !negated {
				c.Premises[i] = ast.ReplaceWildcards(used, p)
			}
		}
		m.rules[c.Head.Predicate] = append(m.rules[c.Head.Predicate], c)
	}
}

func (m *model) addFile(name string) {
	text, err := fs.ReadFile(m.Folder, name)
	check(err)
	m.add(string(text))
}

func runRules(e *evaluation) [][][]string {
	var rows [][]string
	m := newModel(e)
	m.add(e.Text)
	goal, err := parse.Atom(e.Query)
	if !strings.Contains(e.Query, "(") {
		known := slices.Collect(maps.Keys(m.rules))
		i := slices.IndexFunc(known, func(p ast.PredicateSym) bool { return p.Symbol == e.Query })
		if i < 0 {
			unsupported("a run without a derived predicate as its query")
		}
		goal, err = ast.NewQuery(known[i]), nil
	}
	check(err)
	var named []ast.BaseTerm
	for _, arg := range goal.Args {
		if v, ok := arg.(ast.Variable); ok && v.Symbol != "_" && !slices.Contains(named, arg) {
			named = append(named, v)
		}
	}
	if named == nil {
		named = []ast.BaseTerm{ast.TrueConstant}
	}
	head := ast.NewAtom("the query", named...)
	m.rules[head.Predicate] = []ast.Clause{ast.NewClause(head, []ast.Term{goal})}
	for _, fact := range m.relation(head.Predicate) {
		var row []string
		for _, c := range fact {
			if c.Type == ast.StringType {
				row = append(row, c.Symbol)
			} else {
				row = append(row, show(c))
			}
		}
		rows = append(rows, row)
	}
	return [][][]string{rows}
}

func atomIn(premise ast.Term) (a ast.Atom, negated, ok bool) {
	if n, negated := premise.(ast.NegAtom); negated {
		return n.Atom, true, true
	}
	a, ok = premise.(ast.Atom)
	return a, false, ok
}

// below returns the predicates that p depends on, directly or not.
func (m *model) below(p ast.PredicateSym, found map[ast.PredicateSym]bool) map[ast.PredicateSym]bool {
	for _, c := range m.rules[p] {
		for _, premise := range c.Premises {
			if a, _, ok := atomIn(premise); ok && !a.Predicate.IsBuiltin() && !found[a.Predicate] {
				found[a.Predicate] = true
				m.below(a.Predicate, found)
			}
		}
	}
	return found
}

func (m *model) isDeferred(p ast.PredicateSym) bool { return m.decls[p].DeferredPredicate() }

func (m *model) relation(p ast.PredicateSym) map[string][]ast.Constant {
	if m.facts[p] != nil {
		return m.facts[p]
	}
	stratum := []ast.PredicateSym{p}
	for q := range m.below(p, map[ast.PredicateSym]bool{}) {
		if !m.below(q, map[ast.PredicateSym]bool{})[p] {
			m.relation(q)
		} else if q != p {
			stratum = append(stratum, q)
		}
	}
	for _, q := range stratum {
		m.facts[q] = map[string][]ast.Constant{}
		stored, found := m.stored(q)
		if _, declared := m.decls[q]; !found && !declared && m.rules[q] == nil {
			fail("unknown predicate %s", q.Symbol)
		}
		for _, row := range stored {
			m.insert(q, row)
		}
		for _, c := range m.rules[q] {
			for _, premise := range c.Premises {
				if a, negated, _ := atomIn(premise); slices.Contains(stratum, a.Predicate) && (negated || reduces(c)) {
					fail("recursion through negation or a reducer")
				}
			}
		}
	}
	for changed := true; changed; {
		changed = false
		for _, q := range stratum {
			for i := 0; i < len(m.rules[q]) && !m.isDeferred(q); i++ {
				for _, row := range m.apply(m.rules[q][i], binding{}) {
					changed = m.insert(q, row) || changed
				}
			}
		}
	}
	return m.facts[p]
}

func reduces(c ast.Clause) bool { return c.Transform != nil && !c.Transform.IsLetTransform() }

func (m *model) insert(p ast.PredicateSym, row []ast.Constant) bool {
	columns, by := m.decls[p].MergePredicate()
	key := slices.Clone(row)
	if columns != nil {
		key = slices.Delete(key, columns[0], columns[0]+1)
	}
	old, known := m.facts[p][showAll(key)]
	if known && columns != nil {
		if by.Symbol != "min" && by.Symbol != "max" {
			unsupported("a merge predicate")
		}
		c := order(plain(row[columns[0]]), plain(old[columns[0]]))
		known = c == 0 || c > 0 != (by.Symbol == "max")
	}
	if !known {
		m.facts[p][showAll(key)] = row
	}
	return !known
}

type binding map[ast.Variable]ast.Constant

// apply returns the heads that a rule gives.
func (m *model) apply(c ast.Clause, given binding) (heads [][]ast.Constant) {
	distinct := map[string]binding{}
	m.solve(c.Premises, given, nil, func(b binding) { distinct[b.String()] = b })
	rows := slices.Collect(maps.Values(distinct))
	for t := c.Transform; t != nil; t = t.Next {
		if !t.IsLetTransform() {
			rows = m.group(rows, t.Statements)
			continue
		}
		for i, b := range rows {
			rows[i] = maps.Clone(b)
			for _, s := range t.Statements {
				rows[i][*s.Var] = rows[i].must(s.Fn)
			}
		}
	}
	for _, b := range rows {
		var head []ast.Constant
		for _, arg := range c.Head.Args {
			head = append(head, b.must(arg))
		}
		heads = append(heads, head)
	}
	return heads
}

func (b binding) String() string {
	var parts []string
	for v, c := range b {
		parts = append(parts, v.Symbol+"="+show(c))
	}
	return strings.Join(slices.Sorted(slices.Values(parts)), " ")
}

func (b binding) knows(t ast.Term) bool {
	vars := map[ast.Variable]bool{}
	ast.AddVars(t, vars)
	for v := range vars {
		if _, ok := b[v]; !ok {
			return false
		}
	}
	return true
}

func (b binding) must(t ast.BaseTerm) ast.Constant {
	if !b.knows(t) {
		fail("%v is not bound", t)
	}
	c, err := b.evaluate(t)
	check(err)
	return c
}

// solve takes the first premise that can be evaluated. If a function fails, the
// premise is left out; the failure counts if all that can still be evaluated hold.
func (m *model) solve(premises []ast.Term, b binding, failed error, found func(binding)) {
	m.step()
	for i, p := range premises {
		next, ready, err := m.try(p, b)
		if !ready {
			continue
		}
		rest := slices.Delete(slices.Clone(premises), i, i+1)
		if err != nil {
			m.solve(rest, b, err, found)
		}
		for _, b := range next {
			m.solve(rest, b, failed, found)
		}
		return
	}
	if check(failed); len(premises) > 0 {
		fail("a variable in %v is not bound", premises[0])
	}
	found(b)
}

// try returns the bindings that extend b and satisfy a premise.
func (m *model) try(premise ast.Term, b binding) (next []binding, ready bool, err error) {
	var args []ast.BaseTerm
	var given func(i int) bool
	var rows func(inputs []ast.Constant) ([][]ast.Constant, error)
	a, negated, isAtom := atomIn(premise)
	switch {
	case !isAtom:
		eq, isEq := premise.(ast.Eq)
		if negated = !isEq; negated {
			eq = ast.Eq(premise.(ast.Ineq))
		}
		if args = []ast.BaseTerm{eq.Left, eq.Right}; !b.knows(eq.Left) {
			args = []ast.BaseTerm{eq.Right, eq.Left}
		}
		given = func(i int) bool { return i == 0 }
		rows = func(in []ast.Constant) ([][]ast.Constant, error) { return [][]ast.Constant{{in[0], in[0]}}, nil }
	case a.Predicate.IsBuiltin():
		args, given = a.Args, func(i int) bool { return !slices.Contains(outputs[a.Predicate.Symbol], i) }
		rows = func(in []ast.Constant) ([][]ast.Constant, error) { return builtinRows(a.Predicate.Symbol, in) }
	case m.isDeferred(a.Predicate):
		args, given = a.Args, func(i int) bool { return m.decls[a.Predicate].Modes()[0][i] == ast.ArgModeInput }
		rows = func(in []ast.Constant) ([][]ast.Constant, error) { return m.call(a.Predicate, given, in), nil }
	default:
		args, given = a.Args, func(int) bool { return false }
		rows = func([]ast.Constant) ([][]ast.Constant, error) {
			return slices.Collect(maps.Values(m.relation(a.Predicate))), nil
		}
	}
	values := make([]ast.Constant, len(args))
	for i, arg := range args {
		if _, computed := arg.(ast.ApplyFn); (given(i) || computed || negated && arg.String() != "_") && !b.knows(arg) {
			return nil, false, nil
		}
	}
	for i, arg := range args {
		if b.knows(arg) {
			if values[i], err = b.evaluate(arg); err != nil {
				return nil, true, err
			}
		}
	}
	candidates, err := rows(values)
	for _, row := range candidates {
		m.step()
		if extended, ok := b.match(args, row); ok {
			next = append(next, extended)
		}
	}
	switch {
	case err != nil || negated && next != nil:
		return nil, true, err
	case negated:
		return []binding{b}, true, nil
	}
	return next, true, nil
}

func (b binding) match(args []ast.BaseTerm, row []ast.Constant) (binding, bool) {
	for i, arg := range args {
		if v, isVar := arg.(ast.Variable); isVar && v.Symbol == "_" {
			continue
		} else if isVar && !b.knows(v) {
			b = maps.Clone(b)
			b[v] = row[i]
		} else if !same(b.must(arg), row[i]) {
			return nil, false
		}
	}
	return b, true
}

func (m *model) call(p ast.PredicateSym, given func(int) bool, inputs []ast.Constant) (rows [][]ast.Constant) {
	if m.depth++; m.depth > 200 {
		unsupported("a deferred predicate that recurs so deeply")
	}
	for _, c := range m.rules[p] {
		b, ok := binding{}, true
		for i := 0; i < len(inputs) && ok; i++ {
			if given(i) {
				b, ok = b.match(c.Head.Args[i:i+1], inputs[i:i+1])
			}
		}
		if ok {
			rows = append(rows, m.apply(c, b)...)
		}
	}
	m.depth--
	return rows
}

func (m *model) group(rows []binding, statements []ast.TransformStmt) (out []binding) {
	keys, groups := statements[0].Fn.Args, map[string][]binding{}
	for _, b := range rows {
		var key []ast.Constant
		for _, v := range keys {
			key = append(key, b.must(v))
		}
		groups[showAll(key)] = append(groups[showAll(key)], b)
	}
	if len(keys)+len(rows) == 0 && len(statements) > 1 && !slices.ContainsFunc(statements[1:], func(s ast.TransformStmt) bool {
		return !strings.Contains(s.Fn.Function.Symbol, "count") && !strings.Contains(s.Fn.Function.Symbol, "sum")
	}) {
		groups[""] = nil
	}
	for _, members := range groups {
		result := binding{}
		for _, v := range keys {
			result[v.(ast.Variable)] = members[0].must(v)
		}
		for _, s := range statements[1:] {
			var values []ast.Constant
			for _, b := range members {
				if len(s.Fn.Args) == 0 {
					values = append(values, ast.TrueConstant)
				} else if v := b.must(ast.ApplyFn{Function: ast.FunctionSym{Symbol: "fn:tuple", Arity: -1}, Args: s.Fn.Args}); plain(v) != nil {
					values = append(values, v)
				}
			}
			result[*s.Var] = reduce(s.Fn, values)
		}
		out = append(out, result)
	}
	return out
}

// stored returns the rows of a plain table, or of one of the graph's relations.
func (m *model) stored(p ast.PredicateSym) (rows [][]ast.Constant, found bool) {
	add := func(values ...value) {
		var row []ast.Constant
		for _, v := range values {
			row = append(row, constantOf(v))
		}
		rows = append(rows, row)
	}
	if t := m.plainTable(p.Symbol); t != nil && len(t.names) == p.Arity {
		for _, row := range t.rows {
			row = slices.Clone(row)
			for c, v := range row {
				if v == nil && slices.ContainsFunc(t.rows, func(r []value) bool { _, ok := r[c].(string); return ok }) {
					row[c] = ""
				}
			}
			add(row...)
		}
		return rows, true
	}
	prefix, attribute, _ := strings.Cut(p.Symbol, ":")
	for _, typeName := range slices.Concat(slices.Collect(maps.Keys(m.Nodes)), slices.Collect(maps.Keys(m.attributes))) {
		found = found || strings.ToLower(typeName) == prefix
		for _, x := range slices.Concat(m.nodes, m.edges) {
			switch {
			case strings.ToLower(typeName) != prefix || !m.isA(x.typeName, typeName):
			case attribute == "" && p.Arity == 1 && !x.isEdge():
				add(x)
			case attribute == "" && p.Arity == 2 && x.isEdge():
				add(x.from, x.to)
			case attribute == "edge" && p.Arity == 3 && x.isEdge():
				add(x, x.from, x.to)
			case p.Arity == 2 && x.get(attribute) != nil:
				add(x, x.get(attribute))
			}
		}
	}
	return rows, found
}

// ask returns the values of an imported predicate that follow the given ones.
func (m *model) ask(name string, arity int, given ...value) (rest [][]ast.Constant) {
	p := ast.PredicateSym{Symbol: strings.ToLower(name[:1]) + name[1:], Arity: arity}
	for _, row := range m.relation(p) {
		if slices.EqualFunc(row[:len(given)], given, func(c ast.Constant, v value) bool { return same(c, constantOf(v)) }) {
			rest = append(rest, row[len(given):])
		}
	}
	return rest
}

func constantOf(v value) ast.Constant {
	text := "/missing"
	switch v := v.(type) {
	case int64:
		return ast.Number(v)
	case float64:
		return ast.Float64(v)
	case string:
		return ast.String(v)
	case bool:
		text = fmt.Sprint("/", v)
	case *element:
		text = "/" + v.typeName + "/"
		for _, c := range []byte(v.key) {
			if c|0x20-'a' < 26 || c-'0' < 10 || strings.IndexByte("._~-", c) >= 0 {
				text += string(rune(c))
			} else {
				text += fmt.Sprintf("%%%02X", c)
			}
		}
	}
	name, _ := ast.Name(text)
	return name
}
