package compare

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/load"
)

// A maker makes small instances of a dataset's schema.
type maker struct {
	whole   *load.Dataset
	domains map[column]*domain
	unique  map[column]bool
}

type column struct {
	*load.Table
	place int
}

// A domain is the values of some columns that have values in common, and so may be joined.
type domain struct {
	values    []string
	mentioned []string // those that the programs have as constants
	has       map[string]bool
}

var constants = lazy.Regexp(`"([^"]*)"|'([^']*)'|/\w+/([\w.~-]+)|(-?\d+(?:\.\d+)?)`)

func newMaker(whole *load.Dataset, sides [2]Side) *maker {
	m, mentioned := &maker{whole, map[column]*domain{}, map[column]bool{}}, map[string]bool{}
	for _, side := range sides {
		for _, found := range constants().FindAllStringSubmatch(side.Program.Text+" "+side.Program.Query, -1) {
			mentioned[found[1]+found[2]+found[3]+found[4]] = true
		}
		for _, value := range side.Options.Params {
			mentioned[fmt.Sprint(value)] = true
		}
	}
	var shared []column // of plain tables
	for _, t := range whole.Tables {
		for place := range t.Columns {
			c, d := column{t, place}, &domain{has: map[string]bool{}}
			for _, row := range t.Rows {
				d.add(row[place], mentioned)
			}
			m.domains[c], m.unique[c] = d, len(d.values) == len(t.Rows)
			if t.Node != nil || t.Edge != nil {
				continue
			}
			for _, earlier := range shared {
				if other := m.domains[earlier]; earlier.Types[earlier.place] == t.Types[place] && slices.ContainsFunc(other.values, func(v string) bool { return v != "" && d.has[v] }) {
					m.merge(d, other, mentioned)
				}
			}
			shared = append(shared, c)
		}
	}
	return m
}

func (d *domain) add(value string, mentioned map[string]bool) {
	if !d.has[value] {
		if d.has[value], d.values = true, append(d.values, value); mentioned[value] {
			d.mentioned = append(d.mentioned, value)
		}
	}
}

func (m *maker) merge(into, other *domain, mentioned map[string]bool) {
	for _, v := range other.values {
		into.add(v, mentioned)
	}
	for c, d := range m.domains {
		if d == other {
			m.domains[c] = into
		}
	}
}

// sample returns up to n values, the programs' constants first.
func (d *domain) sample(random *rand.Rand, n int) (values []string) {
	for _, i := range random.Perm(len(d.mentioned)) {
		if len(values) < n-1 && random.IntN(8) > 0 {
			values = append(values, d.mentioned[i])
		}
	}
	for tries := 0; len(values) < n && tries < 4*n && d.values != nil; tries++ {
		if v := d.values[random.IntN(len(d.values))]; !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	random.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
	return values
}

func (m *maker) instance(random *rand.Rand) *load.Dataset {
	out, size, acyclic := &load.Dataset{Graph: m.whole.Graph}, 2+random.IntN(4), random.IntN(3) == 0
	pools, keys := map[*domain][]string{}, map[string][]string{}
	pool := func(c column) []string {
		if d := m.domains[c]; pools[d] == nil {
			pools[d] = d.sample(random, size)
		}
		return pools[m.domains[c]]
	}
	ends := func(typeName string, c column) (all []string) {
		for _, store := range m.whole.Graph.Stores(typeName) {
			if _, hasFile := keys[store]; !hasFile {
				keys[store] = pool(c)
			}
			all = append(all, keys[store]...)
		}
		return all
	}
	for _, t := range m.whole.Tables { // node types come first
		made := *t
		made.Rows, out.Tables = nil, append(out.Tables, &made)
		if t.Columns == nil {
			continue
		}
		// Each value of the leading column has one row; otherwise there may be any number.
		choices, leading := make([][]string, len(t.Columns)), -1
		for place := range choices {
			choices[place] = pool(column{t, place})
		}
		switch {
		case t.Edge != nil:
			choices[t.Source], choices[t.Target] = ends(t.Edge.From, column{t, t.Source}), ends(t.Edge.To, column{t, t.Target})
			if t.Edge.Functional {
				leading = t.Source
			}
		case t.Node != nil && len(choices) > 0:
			leading, keys[t.Name] = t.Key, choices[t.Key]
		case len(choices) > 0 && m.unique[column{t, 0}] && random.IntN(4) > 0:
			leading = 0
		}
		made.Rows = randomRows(random, choices, leading, random.IntN(2*size+1))
		if t.Edge != nil {
			made.Rows = tidyEdges(&made, acyclic && t.Edge.From == t.Edge.To && !t.Edge.Functional)
		}
	}
	return out
}

func randomRows(random *rand.Rand, choices [][]string, leading, n int) (rows [][]string) {
	if leading >= 0 {
		n = len(choices[leading])
	}
	if slices.ContainsFunc(choices, func(values []string) bool { return len(values) == 0 }) {
		return nil
	}
	for i := range n {
		var row []string
		for _, values := range choices {
			row = append(row, values[random.IntN(len(values))])
		}
		if rows = append(rows, row); leading >= 0 {
			row[leading] = choices[leading][i]
		}
	}
	return rows
}

// tidyEdges leaves out repeated keys and, if asked, every edge that could close a cycle.
func tidyEdges(t *load.Table, acyclic bool) [][]string {
	seen := map[string]bool{}
	return slices.DeleteFunc(t.Rows, func(row []string) bool {
		if t.Key >= 0 {
			if seen[row[t.Key]] {
				return true
			}
			seen[row[t.Key]] = true
		}
		return acyclic && row[t.Source] >= row[t.Target]
	})
}
