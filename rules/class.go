package rules

import (
	"slices"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
)

// A Class says what sort of Datalog a schedule is.
type Class struct {
	// Name is "non-recursive", "stratified linear" or "stratified non-linear".
	Name string
	// NonLinear is the first rule with two premises in its own recursion, if any.
	NonLinear source.Span
	// Uses lists what the rules need beyond joins, in alphabetical order.
	Uses []string
}

// Class classifies the schedule.
func (s *Schedule) Class() Class {
	class := Class{Name: "non-recursive"}
	linear := true
	use := func(feature string, used bool) {
		if used && !slices.Contains(class.Uses, feature) {
			class.Uses = append(class.Uses, feature)
		}
	}
	for _, stratum := range s.Strata {
		if stratum.Recursive {
			class.Name = "stratified linear"
		}
		for _, p := range stratum.Predicates {
			use("deferred predicates", p.Given != nil)
			use("recursive min or max", p.Merge != nil && p.Merge.By == nil)
			use("merge predicates", p.Merge != nil && p.Merge.By != nil)
			for _, c := range p.Clauses {
				if linear && len(stratum.Recursions(c)) > 1 {
					linear, class.NonLinear = false, c.Origin
				}
				use("reducers", len(c.Reducers) > 0)
				for _, l := range c.Body {
					use(l.feature(), l.feature() != "")
				}
			}
		}
	}
	if !linear {
		class.Name = "stratified non-linear"
	}
	slices.Sort(class.Uses)
	return class
}

func (l Literal) feature() string {
	_, compares := comparisons[l.Name]
	switch {
	case l.Op == Atom && l.Negated:
		return "negation"
	case l.Op == Atom || l.Op == Equal:
		return ""
	case compares || l.Name == ":list:member" && l.Args[1].Var == "":
		return "comparisons"
	case strings.Contains(l.Name, "string") || strings.Contains(l.Name, ":name:") || l.Name == ":match_prefix":
		return "text functions"
	case l.Name == ":within_distance" || l.Op == Apply && resultType(l.Name)&^Number == 0 && l.Name != "fn:list:len":
		return "arithmetic"
	}
	return "structured values"
}
