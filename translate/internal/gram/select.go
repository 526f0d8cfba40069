package gram

import (
	"cmp"
	"slices"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/rules"
	"github.com/gramlog/gramlog/translate/internal/path"
	"github.com/gramlog/gramlog/translate/internal/target"
)

// A selection is a query with its names resolved.
type selection struct {
	*query
	scope
	source set
	cond   *path.Cond
	cost   *path.Measure // what `keep` minimises, or nil
	window path.Window   // nil for whole hyperwalks
	result *expression   // of the hyperwalks that come out

	mirrored, plain bool
}

func (c *compiler) selection(q *query, plain bool) *selection {
	s := &selection{query: q, source: c.set(q.from, plain), plain: plain}
	s.scope = scope{b: c.b, expression: s.source.expression}
	s.cond, s.result = s.condition(q.where), s.expression
	if q.projection != nil {
		s.result = q.projection
		if !slices.EqualFunc(q.projection.walks, s.walks, func(a, b []*path.Item) bool { return sameShape(a, b, sameName) }) {
			s.window = s.scope.window(q.projection)
		}
	}
	if q.keep.choice != everyWalk && len(s.walks) > 1 {
		c.b.Fail(q.keep.span.Errorf("shortest and cheapest choose among single walks, and this expression has %d", len(s.walks)).
			Hintf("choose in a query of its own, and join that"))
	}
	switch q.keep.choice {
	case anyShortest, allShortest:
		s.cost = &path.Measure{Function: "length"}
	case anyCheapest:
		if s.cost = s.measure(q.keep.cost); !s.occurrences(q.keep.cost.name)[0].Edge {
			c.b.Fail(q.keep.cost.span.Errorf("a cost is an attribute of edges, and %s is a node type", q.keep.cost.name.Text))
		}
	}
	return s
}

// startAtSelectiveEnd reads the walk from its end if the condition says more about that.
func (s *selection) startAtSelectiveEnd() {
	walk := s.walks[0]
	s.mirrored = len(s.walks) == 1 && s.source.filter == nil && s.cond.Selectivity(walk[len(walk)-1]) > s.cond.Selectivity(walk[0])
}

// What becomes of a restriction that cannot be dropped.
type need int

const (
	needWalks     need = iota // rules apply it
	needEnds                  // so they do, unless it makes no difference to the outputs
	needStreaming             // it is left to whoever lists the walks
)

// matches applies `from`, `where` and the restriction of `keep`. It returns the
// restriction if that is left to be applied.
func (s *selection) matches(outputs []path.Operand, n need) (*path.Automaton, target.Restriction) {
	a := path.Match(s.b, path.Pattern{Walks: s.walks, Cond: s.cond, Outputs: outputs, Mirrored: s.mirrored})
	restriction := s.keep.restriction
	needless := restriction != target.Unrestricted && s.restrictionIsNeedless(a, n)
	if needless {
		restriction = target.Unrestricted
	}
	if s.source.filter != nil {
		a = a.Intersect(s.source.filter)
	}
	restrict := func(a *path.Automaton) *path.Automaton {
		a, restriction = a.Restrict(restriction), target.Unrestricted
		return a
	}
	if a = a.Measured(s.cond, s.plain, restrict); needless && s.keep.restriction == target.Acyclic {
		a = a.Open()
	}
	switch length := (&path.Measure{Function: "length"}); {
	case s.cost != nil && s.cost.Grows() && (s.cost.Attribute == nil || !s.cost.Attribute.Partial):
		return a.RestrictNearLeast(restriction, s.cost, keys(outputs)), target.Unrestricted
	case s.cost == nil && n == needEnds && len(s.walks) == 1 && !slices.ContainsFunc(outputs, s.differsBetweenLeastWalks):
		return a.RestrictNearLeast(restriction, length, keys(outputs)), target.Unrestricted
	}
	if n != needStreaming || s.cost != nil {
		a = restrict(a)
	}
	s.guardCosts(a)
	return a, restriction
}

func (s *selection) guardCosts(a *path.Automaton) {
	if s.keep.choice == anyCheapest {
		origin := s.b.Origin
		s.b.Origin = s.keep.span
		a.GuardCosts(s.cost)
		s.b.Origin = origin
	}
}

// restrictionIsNeedless reports whether cutting the cycles out of any walk gives
// one that is as good for the answer.
func (s *selection) restrictionIsNeedless(a *path.Automaton, n need) bool {
	if s.source.filter != nil || !s.cond.OnlyBoundsLength() || s.cost == nil && n != needEnds {
		return false
	}
	// A cut can put an edge under another name, which must cost the same.
	if s.keep.choice == anyCheapest && slices.ContainsFunc(path.Elements(s.walks[0]), func(e *path.Element) bool { return e.Edge && e.Name != s.cost.Name }) {
		return false
	}
	if s.cost != nil {
		a = path.Match(s.b, path.Pattern{Walks: s.walks, Cond: s.cond, Mirrored: s.mirrored})
	}
	return a.CutsCycles()
}

// chosen applies the choice of `keep` too.
func (s *selection) chosen(outputs []path.Operand, n need) (*path.Automaton, target.Restriction) {
	outputs = slices.DeleteFunc(slices.Clone(outputs), func(o path.Operand) bool { return o.Measure != nil })
	a, restriction := s.matches(outputs, n)
	if s.keep.choice == anyCheapest {
		// The fewest edges among the cheapest, so that free cycles are not gone round.
		a = a.Least(s.cost, keys(outputs))
	}
	if s.cost != nil {
		a = a.Least(&path.Measure{Function: "length"}, keys(outputs))
	}
	if s.keep.choice == anyShortest || s.keep.choice == anyCheapest {
		a = a.One()
	}
	return a, restriction
}

func keys(operands []path.Operand) (keys []string) {
	for _, o := range operands {
		keys = append(keys, o.Key())
	}
	return keys
}

func (c *compiler) answer(q *query, name string) *target.Answer {
	c.b.Origin, q.limit = q.span, c.b.Limited(q.limit)
	s := c.selection(q, false)
	out := &target.Answer{Columns: s.result.columns(), Limit: q.limit, Origin: q.span}
	switch {
	case q.items != nil:
		out.Columns = nil
		for _, item := range q.items {
			out.Columns = append(out.Columns, item.span.Summary())
		}
		s.startAtSelectiveEnd()
		out.Table = s.table(name)
	case len(q.order) > 1 || len(q.order) == 1 && !s.sortsShortestFirst():
		out.Table, _ = s.listed(name)
	case s.window == nil:
		s.startAtSelectiveEnd()
		a, restriction := s.chosen(nil, needStreaming)
		a = s.economical(a, restriction)
		out.Walks = a.Walks()
		out.Walks.Mirrored, out.Walks.Restriction = s.mirrored, restriction
	default:
		s.startAtSelectiveEnd()
		a, _ := s.chosen(nil, needWalks)
		out.Walks = a.Project(s.window).Walks()
		out.Walks.Mirrored = s.mirrored
		for _, part := range s.window {
			out.Walks.Tracks = append(out.Walks.Tracks, slices.Index(byTrack(s.window), part))
		}
	}
	return out
}

// economical spares a large product graph where it can: the first few walks are
// likely to be short, and an infinite answer is likely to show at any first node.
func (s *selection) economical(a *path.Automaton, restriction target.Restriction) *path.Automaton {
	const longestTry = 2
	switch tries := s.b.Bounds[s.number]; {
	case !a.MayBeLarge():
	case s.limit < 0 && restriction == target.Unrestricted:
		a.GuardSample()
	case s.limit >= 0 && s.b.Bounds != nil && tries < longestTry:
		s.b.Guards = append(s.b.Guards, target.Guard{Rows: s.limit, Site: s.number})
		return a.Bounded(&path.Measure{Function: "length"}, tries+1)
	}
	return a
}

func byTrack(w path.Window) path.Window {
	return slices.SortedFunc(slices.Values(w), func(a, b path.Part) int { return cmp.Compare(a.Track, b.Track) })
}

func (s *selection) sortsShortestFirst() bool {
	return s.order == nil || s.order[0].function == "length" && !s.order[0].descending && s.window == nil && len(s.walks) == 1
}

// sortKeys adds the items of `order by` to some columns, where they are not there yet.
func (s *selection) sortKeys(columns []path.Operand, offset int) ([]path.Operand, []target.SortKey) {
	var order []target.SortKey
	for _, key := range s.order {
		o := s.operand(key.term)
		if !slices.Contains(keys(columns), o.Key()) {
			columns = append(columns, o)
		}
		order = append(order, target.SortKey{Column: offset + slices.Index(keys(columns), o.Key()), Descending: key.descending})
	}
	return columns, order
}

// site returns the query's number if its first rows are those of its shortest
// walks, so that a bound on the length can stand in where all are too many.
func (s *selection) site() int {
	if s.limit >= 0 && s.sortsShortestFirst() {
		return s.number
	}
	return 0
}

// table writes the rules for a list of items.
func (s *selection) table(name string) *target.Table {
	var visible []path.Operand
	for _, item := range s.items {
		visible = append(visible, s.operand(item))
	}
	columns, order := s.sortKeys(visible, 0)
	bound, bounded := s.b.Bounds[s.number]
	length := path.Operand{Measure: &path.Measure{Function: "length"}, Type: rules.Int}
	if bounded {
		columns, order = append(columns, length), append(order, target.SortKey{Column: len(columns)})
	}
	sortable := name
	if len(columns) > len(visible) {
		sortable = s.b.Fresh(name + "_with_order")
	}
	t := &target.Table{Order: order}
	if s.cost != nil && !slices.ContainsFunc(columns, s.differsBetweenLeastWalks) {
		var ends []path.Operand
		for _, o := range columns {
			if o.Element != nil {
				ends = append(ends, path.Operand{Element: o.Element, Type: rules.Name})
			}
		}
		a, _ := s.matches(ends, needWalks)
		t.Predicate = a.LeastRows(s.cost, sortable, columns)
	} else {
		n := needEnds
		if slices.ContainsFunc(columns, func(o path.Operand) bool { return o.Measure != nil }) {
			n = needWalks
		}
		a, _ := s.chosen(columns, n)
		if bounded {
			a = a.Bounded(length.Measure, bound)
		}
		for i, o := range columns {
			if o.Measure != nil && i < len(visible) && !bounded {
				a = a.Measure(o.Measure, s.site())
			} else if o.Measure != nil {
				a = a.Measure(o.Measure, 0)
			}
		}
		t.Predicate = a.Rows(sortable, keys(columns)...)
	}
	s.finishTable(t, name, len(visible))
	return t
}

// finishTable derives a table's visible columns under a name, where it has more.
func (s *selection) finishTable(t *target.Table, name string, width int) {
	all := ast.NewQuery(t.Predicate)
	visible := ast.NewAtom(name, all.Args[:width]...)
	if t.Predicate.Symbol != name {
		s.b.Comment("The answer, without the columns that only serve to sort it.")
		s.b.Rule(visible, all)
		s.b.Keep(name)
	}
	if _, bounded := s.b.Bounds[s.number]; bounded {
		s.b.Guards = append(s.b.Guards, target.Guard{Enough: &visible.Predicate, Rows: s.limit, Site: s.number})
	}
}

func (s *selection) differsBetweenLeastWalks(o path.Operand) bool {
	if o.Measure != nil {
		return o.Measure.Key() != s.cost.Key()
	}
	return o.Element.Item.Place != 0 && o.Element.Item.Place != len(s.walks[0])-1
}

// listed writes the rules for the hyperwalks as rows, with what they are sorted by.
func (s *selection) listed(name string) (*target.Table, []path.Arc) {
	width := len(s.result.walks)
	length := &path.Measure{Function: "length", Window: s.window}
	columns, order := s.sortKeys(nil, width)
	a, _ := s.chosen(columns, needWalks)
	site := s.site()
	if bound, bounded := s.b.Bounds[s.number]; bounded {
		a, site = a.Bounded(length, bound), 0
	}
	a, walks := a.Listed(s.window, site, "the walks have to be listed to be sorted or cut off, but are infinitely many")
	for _, o := range columns {
		if o.Measure != nil {
			a = a.Measure(o.Measure, 0)
		}
	}
	a = a.MeasureListed(length)
	t := &target.Table{Order: append(order, target.SortKey{Column: width + len(columns)}), Cells: slices.Repeat([]target.Cell{target.Walk}, width)}
	t.Predicate = a.Rows(s.b.Fresh(name+"_with_order"), slices.Concat(walks, keys(columns), []string{length.Key()})...)
	s.finishTable(t, name, width)
	return t, a.Arcs()
}

// subquery translates a query whose result is an operand.
func (c *compiler) subquery(q *query, plain bool) set {
	s := c.selection(q, plain)
	if q.items != nil {
		if len(q.items) > 1 || q.items[0].function != "" || q.items[0].hasAttribute() || s.element(q.items[0].name).Edge {
			c.b.Fail(q.items[0].span.To(q.items[len(q.items)-1].span).Errorf("this query gives a table, and an operand must be a set of hyperwalks").
				Hintf("select * or a part of the expression here, and the items in the outer query"))
		}
		node := s.element(q.items[0].name).Item
		s.window = path.Window{{Track: node.Track, First: node.Place, Last: node.Place}}
		s.result = &expression{path.Number([]*path.Item{node}), q.items[0].span}
	}
	s.sortKeys(nil, 0) // without a limit they have no effect, but must make sense
	out := set{expression: s.result, exact: true}
	switch {
	case q.limit >= 0:
		t, arcs := s.listed(c.b.Fresh("operand"))
		out.filter = path.Spell(c.b, path.First(c.b, *t, len(s.result.walks), q.limit), arcs)
	case s.window != nil && !slices.Equal(s.window, byTrack(s.window)):
		a, _ := s.chosen(nil, needWalks)
		a, walks := a.Listed(s.window, 0, "an operand whose walks change places has to be listed, but is infinite")
		out.filter = path.Spell(c.b, a.Rows(c.b.Fresh("operand"), walks...), a.Arcs())
	case q.items != nil:
		node := path.Operand{Element: s.element(q.items[0].name), Type: rules.Name}
		a, _ := s.chosen([]path.Operand{node}, needEnds)
		out.filter = path.Nodes(c.b, a.Rows(c.b.Fresh("nodes"), node.Key()).Symbol)
	case s.window != nil:
		a, _ := s.chosen(nil, needWalks)
		out.filter = a.Project(s.window)
	case q.where == nil && q.keep == (mode{}):
		return s.source
	default:
		a, _ := s.chosen(nil, needWalks)
		out.filter = a.Outputs()
	}
	return out
}
