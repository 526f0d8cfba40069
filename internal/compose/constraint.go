package compose

import (
	"fmt"
	"strings"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/rules"
)

// A Violations is a rule program whose answer is the witnesses against a constraint.
type Violations struct {
	Rules, Message string
}

// Violations returns the programs that test a constraint on attributes.
func (s *Schema) Violations(c load.Constraint) (all []Violations, err error) {
	known, err := s.Attributes(c.Type.Text)
	relation := func(name load.Word) string {
		if _, fault := findColumn(name, known, 0); fault != nil && err == nil {
			err = fault
		}
		return rules.PredicateName(c.Type.Text, name.Text)
	}
	member := rules.PredicateName(c.Type.Text) + "(Element)"
	if s.Graph().IsEdge(c.Type.Text) {
		member = rules.PredicateName(c.Type.Text, "edge") + "(Element, _, _)"
	}
	for _, name := range c.Required {
		all = append(all, Violations{fmt.Sprintf("violation_(Element) :- %s, !%s(Element, _).", member, relation(name)), c.Type.Text + " requires " + name.Text + ", but these lack it"})
	}
	var names, keys, body []string
	for i, name := range c.Determinant {
		names, keys = append(names, name.Text), append(keys, fmt.Sprint("K", i))
		body = append(body, fmt.Sprintf("%s(Element, K%d)", relation(name), i))
	}
	several := func(premise, collected, message string) {
		all = append(all, Violations{Message: message, Rules: fmt.Sprintf(
			"groups_(%[1]s, All) :- %[2]s%[3]s |> do fn:group_by(%[1]s), let All = fn:collect_distinct(%[4]s).\nviolation_(%[1]s, All) :- groups_(%[1]s, All), fn:list:len(All) > 1.",
			strings.Join(keys, ", "), strings.Join(body, ", "), premise, collected)})
	}
	if subject := c.Type.Text + "'s " + strings.Join(names, ", "); c.Dependent == nil && keys != nil {
		several("", "Element", subject+" is a key, but these values have several elements")
	} else {
		for _, name := range c.Dependent {
			several(", "+relation(name)+"(Element, V)", "V", subject+" determines "+name.Text+", but these values have several")
		}
	}
	return all, err
}
