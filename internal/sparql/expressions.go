package sparql

import (
	"regexp"
	"strings"

	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

// operand returns a term that must be of some kinds, since an error would only drop its row.
func (s *scope) operand(l rules.Literal, t rules.Term, kinds static.Kinds) string {
	if s.sorts.Of(t).Kinds&^kinds != 0 {
		s.refuse(s.clause.Origin, "`%s` may meet a value of the wrong type here, and it would leave that row out in silence", l.Name)
	}
	return s.term(t)
}

func (s *scope) function(l rules.Literal) string {
	word, isFloat := strings.CutPrefix(strings.TrimPrefix(l.Name, "fn:"), "float:")
	symbol := map[string]string{"plus": " + ", "minus": " - ", "mult": " * ", "div": " / "}[word]
	if symbol == "" {
		s.refuse(s.clause.Origin, "it has no counterpart of `%s`", l.Name)
		return missing
	}
	var operands []string
	if len(l.Args) < 3 {
		operands = []string{map[bool]string{true: "1", false: "0"}[word == "mult" || word == "div"]}
	}
	for _, t := range l.Args[1:] {
		operands = append(operands, s.operand(l, t, map[bool]static.Kinds{true: static.Number, false: static.Int}[isFloat]))
	}
	text := operands[0]
	if isFloat {
		text = "xsd:double(" + text + ")"
	}
	for _, next := range operands[1:] {
		if text = "(" + text + symbol + next + ")"; word == "div" && !isFloat {
			text = "xsd:integer" + text
		}
	}
	return text
}

func (s *scope) test(l rules.Literal) string {
	if symbol := static.Comparisons[l.Name]; symbol != "" {
		kinds := static.Number
		if s.sorts.Of(l.Args[0]).Kinds&kinds == 0 {
			kinds = static.Text
		}
		test := s.operand(l, l.Args[0], kinds|static.Missing) + " " + symbol + " " + s.operand(l, l.Args[1], kinds|static.Missing)
		if len(symbol) == 2 { // some engines take any term as equal to itself
			test = "isLiteral(" + s.term(l.Args[0]) + ") && " + test
		}
		return test
	} else if function := map[string]string{":string:starts_with": "STRSTARTS", ":string:ends_with": "STRENDS", ":string:contains": "CONTAINS"}[l.Name]; function != "" {
		return function + "(" + s.term(l.Args[0]) + ", " + s.operand(l, l.Args[1], static.Text) + ")"
	} else if l.Name != ":string:like" || l.Args[1].Var != "" {
		s.refuse(s.clause.Origin, "it has no counterpart of `%s`", l.Name)
		return "false"
	}
	expression := regexp.MustCompile(`(?s)\\.|.`).ReplaceAllStringFunc(l.Args[1].Value.Symbol, func(c string) string {
		if wild := map[string]string{"%": ".*", "_": "."}[c]; wild != "" {
			return wild
		} else if len(c) > 1 && c[0] == '\\' {
			c = c[1:]
		}
		return regexp.QuoteMeta(c)
	})
	return "REGEX(" + s.term(l.Args[0]) + ", " + quoted("^"+expression+"$") + `, "s")`
}

func (s *scope) aggregate(l rules.Literal) string {
	if len(l.Args) == 1 {
		return "COUNT(*)"
	}
	v, kinds := s.term(l.Args[1]), s.sorts.Of(l.Args[1]).Kinds
	summed := func(allowed static.Kinds) string {
		if s.operand(l, l.Args[1], allowed|static.Missing); kinds&static.Missing != 0 {
			return "IF(isIRI(" + v + "), 0, " + v + ")"
		}
		return v
	}
	switch {
	case l.Name == "fn:sum":
		return "SUM(" + summed(static.Int) + ")"
	case l.Name == "fn:float:sum":
		return "xsd:double(SUM(xsd:double(" + summed(static.Number) + ")))"
	case kinds&static.Missing != 0:
		s.refuse(s.clause.Origin, "`%s` would not skip the missing values", l.Name)
	case l.Name == "fn:count_distinct" && len(l.Args) == 2:
		return "COUNT(DISTINCT " + v + ")"
	case l.Name == "fn:pick_any":
		return "MIN(" + v + ")"
	case l.Name == "fn:min" || l.Name == "fn:max":
		return strings.ToUpper(l.Name[3:]) + "(" + s.operand(l, l.Args[1], map[bool]static.Kinds{true: static.Text, false: static.Number}[kinds == static.Text]) + ")"
	case l.Name == "fn:avg" || l.Name == "fn:float:min" || l.Name == "fn:float:max":
		return strings.ToUpper(l.Name[len(l.Name)-3:]) + "(xsd:double(" + s.operand(l, l.Args[1], static.Number) + "))"
	}
	s.refuse(s.clause.Origin, "it has no counterpart of `%s`", l.Name)
	return v
}
