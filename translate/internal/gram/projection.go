package gram

import (
	"slices"

	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/translate/internal/path"
)

// window finds where a projection's walks lie in the expression, by Definitions
// 4.4 and 4.5. Its parts are in the projection's order.
func (s scope) window(projection *expression) path.Window {
	if len(projection.walks) > len(s.walks) {
		s.b.Fail(projection.span.Errorf("illegal projection: it has more walks than `%s` (Definition 4.5, condition 2)", s.expression))
	}
	places := make([][]path.Part, len(projection.walks))
	for j, part := range projection.walks {
		for track, walk := range s.walks {
			for first := 0; first+len(part) <= len(walk); first++ {
				if sameShape(walk[first:first+len(part)], part, sameName) {
					places[j] = append(places[j], path.Part{Track: track, First: first, Last: first + len(part) - 1})
				}
			}
		}
		if places[j] == nil {
			s.b.Fail(projection.span.Errorf("illegal projection: `%s` is no subexpression of a walk in `%s` (Definition 4.4; Definition 4.5, condition 2)", format(part), s.expression).
				Hintf("it must stand there as a whole, with the same names, and outside every star"))
		}
	}
	var legal []path.Window
	var fault *source.Error
	var search func(w path.Window)
	search = func(w path.Window) {
		if s.b.Spend(1); len(w) == len(places) {
			legal = append(legal, w)
			return
		}
		for _, part := range places[len(w)] {
			if len(legal) > 1 || slices.ContainsFunc(w, func(p path.Part) bool { return p.Track == part.Track }) {
				continue
			}
			longer := append(slices.Clip(w), part)
			if err := s.checkSharing(longer, projection); err != nil {
				fault = err
			} else {
				search(longer)
			}
		}
	}
	switch search(nil); {
	case len(legal) > 1:
		s.b.Fail(projection.span.Errorf("the projection is ambiguous: it fits `%s` in several ways", s.expression).
			Hintf("rename the occurrences, as in CITY_1 and CITY_2"))
	case legal == nil && fault != nil:
		s.b.Fail(fault)
	case legal == nil:
		s.b.Fail(projection.span.Errorf("illegal projection: each of its walks must come from a different walk of `%s` (Definition 4.5, condition 3)", s.expression))
	}
	return legal[0]
}

// checkSharing checks that the last part of a window, and each before it, keep
// all occurrences of the names that they share.
func (s scope) checkSharing(w path.Window, projection *expression) *source.Error {
	last := len(w) - 1
	for j := range last {
		shared := sharedNames(projection.walks[j], projection.walks[last])
		for _, part := range []path.Part{w[j], w[last]} {
			for _, e := range path.Elements(s.walks[part.Track]) {
				if slices.Contains(shared, e.Name) && (e.Item.Place < part.First || e.Item.Place > part.Last) {
					return projection.span.Errorf("illegal projection: its walks share %s, but it drops an occurrence of %[1]s in `%s` (Definition 4.5, condition 3)",
						e.Name, format(s.walks[part.Track])).Hintf("the shared node might be the one dropped; keep them all, or rename that one")
				}
			}
		}
	}
	return nil
}
