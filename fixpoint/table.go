package fixpoint

import (
	"slices"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/tries"
)

// A table is a growing relation: for each prefix, the set of last values.
type table struct {
	prefixes keySet
	groups   []group
	bags     []*bag // those from used on are left from before a reset
	used     int
	row, few []index.Value
}

// A group holds a few values itself, and more in a bag.
type group struct {
	few  [3]index.Value
	size uint32 // of few; beyond that, len(few)+1 plus the number of a bag
}

const firstBag = 4

func newTable(prefixWidth int) *table { return &table{prefixes: keySet{width: prefixWidth}} }

func (t *table) span(id int) span {
	g := &t.groups[id]
	if g.size >= firstBag {
		return t.bags[g.size-firstBag].span()
	}
	return span{list: g.few[:g.size]}
}

func (t *table) lookUp(prefix []index.Value) span {
	if id := t.prefixes.find(prefix); id >= 0 {
		return t.span(id)
	}
	return span{}
}

// insert adds rows, of which there is at least one. It returns the prefix's
// number, and fresh with the values that are new.
func (t *table) insert(prefix []index.Value, s span, fresh []index.Value) (int, []index.Value) {
	id := 0
	if len(prefix) > 0 || len(t.groups) == 0 {
		if id = t.prefixes.intern(prefix); id == len(t.groups) {
			t.groups = append(t.groups, group{})
		}
	}
	g := &t.groups[id]
	if g.size < firstBag {
		if s.list == nil && s.size() <= len(g.few) {
			s = span{list: s.values(&t.few)}
		}
		for len(s.list) > 0 {
			if v := s.list[0]; !slices.Contains(g.few[:g.size], v) {
				if int(g.size) == len(g.few) {
					break
				}
				g.few[g.size], fresh = v, append(fresh, v)
				g.size++
			}
			s.list = s.list[1:]
		}
		if s.size() == 0 {
			return id, fresh
		}
		t.moveToBag(g)
	}
	return id, t.bags[g.size-firstBag].insert(s, fresh)
}

func (t *table) moveToBag(g *group) {
	if t.used == len(t.bags) {
		t.bags = append(t.bags, &bag{roomy: t.prefixes.width == 0})
	}
	b := t.bags[t.used]
	b.reset()
	t.row = b.insert(span{list: g.few[:g.size]}, t.row[:0])
	g.size = firstBag + uint32(t.used)
	t.used++
}

func (t *table) each(visit func(prefix []index.Value, last span)) {
	for id := range t.groups {
		visit(t.prefixes.key(id), t.span(id))
	}
}

// addTo adds the rows to a builder, each behind the values of outer.
func (t *table) addTo(b *tries.Builder, outer []index.Value) {
	for id := range t.groups {
		t.row = append(append(t.row[:0], outer...), t.prefixes.key(id)...)
		s := t.span(id)
		s.addTo(b, t.row)
	}
}

func (t *table) reset() {
	t.prefixes.reset()
	t.groups, t.used = t.groups[:0], 0
}

// A memo remembers the bindings that a plan has continued from, so that it does
// not continue from one again merely because a dead variable differs. Forgetting
// is always safe.
type memo struct {
	seen  *table
	outer []int // registers of outer loops: when one changes, nothing seen comes back
	keys  []int // the other live registers
	held  []index.Value
	key   []index.Value
	fresh []index.Value

	size, offered, kept, pause int
}

func newMemo(outer, keys []int) *memo {
	return &memo{seen: newTable(len(keys)), outer: outer, keys: keys,
		held: make([]index.Value, len(outer)), key: make([]index.Value, len(keys))}
}

func (m *memo) forget() {
	m.seen.reset()
	m.size = 0
}

// unseen returns the values of s that are new under the live registers.
func (m *memo) unseen(regs []index.Value, s span) span {
	const (
		capacity = 1 << 22
		trial    = 1 << 15
	)
	if m.pause > 0 {
		m.pause -= s.size()
		return s
	}
	changed := m.size > capacity
	for i, reg := range m.outer {
		changed = changed || m.held[i] != regs[reg]
		m.held[i] = regs[reg]
	}
	if changed {
		m.forget()
	}
	_, m.fresh = m.seen.insert(gather(m.key, regs, m.keys), s, m.fresh[:0])
	m.size, m.kept = m.size+len(m.fresh), m.kept+len(m.fresh)
	if m.offered += s.size(); m.offered > trial {
		// Where hardly anything repeats, remembering costs more than it saves.
		if m.kept > m.offered/8*7 {
			m.pause = 16 * m.offered
		}
		m.offered, m.kept = 0, 0
	}
	if len(m.fresh) == s.size() {
		return s
	}
	return span{list: m.fresh}
}

func gather(to, regs []index.Value, from []int) []index.Value {
	for i, reg := range from {
		to[i] = regs[reg]
	}
	return to
}
