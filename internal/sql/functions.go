package sql

import (
	"fmt"
	"math"
	"strings"

	"github.com/google/mangle/ast"

	"github.com/gramlog/gramlog/internal/static"
)

// An outcome is an expression or a condition, and the conditions under which it fails.
type outcome struct {
	sql    string
	fault  string // that the engine would not notice
	raised string // that it raises an error for by itself
}

func (o *outcome) failsIf(condition string, isRaised bool) {
	if isRaised {
		o.raised = or(o.raised, condition)
	} else {
		o.fault = or(o.fault, condition)
	}
}

var operators = map[string]string{"plus": "+", "minus": "-", "mult": "*", "div": "/"}

// function applies one to some values, for a result of a sort.
func (r *rule) function(name string, args []value, result static.Sort) outcome {
	word, isFloat := strings.CutPrefix(strings.TrimPrefix(name, "fn:"), "float:")
	if operators[word] != "" {
		return r.arithmetic(operators[word], isFloat, args)
	} else if o, known := r.listFunction(name, args, result); known {
		return o
	}
	switch name {
	case "fn:sqrt":
		f := r.asFloat(args[0])
		return outcome{sql: call("sqrt", f), fault: or(args[0].is(^static.Number), f+" < 0")}
	case "fn:number:to_string":
		return outcome{sql: r.cast(r.to(args[0], Integer), Text), fault: args[0].is(^static.Int)}
	case "fn:name:to_string":
		return outcome{sql: r.to(args[0], Tagged), fault: args[0].is(^(static.Name | static.Missing))}
	case "fn:string:concat":
		o, parts := outcome{}, []string{"''"}
		for _, v := range args {
			parts, o.fault = append(parts, r.spelt(v, r.to(v, Tagged))), or(o.fault, v.is(static.Composite))
		}
		o.sql = concat(parts[min(1, len(args)):]...)
		return o
	case "fn:string:replace":
		if count := args[3].constant; count == nil || count.Type != ast.NumberType || count.NumValue >= 0 || args[1].constant == nil || args[1].constant.Symbol == "" {
			refuse("SQL has fn:string:replace only for a constant text that is not empty, with the count -1")
		}
		return outcome{sql: call("replace", r.to(args[0], Text), r.to(args[1], Text), r.to(args[2], Text)),
			fault: or(args[0].is(^static.Text), args[1].is(^static.Text), args[2].is(^static.Text))}
	case "fn:name:of":
		return r.nameOf(args)
	}
	refuse("SQL has no counterpart of `" + name + "`")
	return outcome{}
}

// arithmetic folds from the left. A single argument is taken from 0 or 1.
func (r *rule) arithmetic(symbol string, isFloat bool, args []value) (o outcome) {
	if len(args) < 2 {
		args = append([]value{r.constant(ast.Number(map[bool]int64{true: 1}[symbol == "*" || symbol == "/"]))}, args...)
	}
	wide := "" // the same, in a type that does not overflow
	for i, v := range args {
		operand, word := r.asFloat(v), symbol
		if o.failsIf(v.is(^map[bool]static.Kinds{true: static.Number, false: static.Int}[isFloat]), false); !isFloat {
			operand, word = r.to(v, Integer), map[bool]string{true: r.quotient, false: symbol}[symbol == "/"]
		}
		if i == 0 {
			if o.sql, wide = operand, "CAST("+operand+" AS DECIMAL(38, 0))"; !isFloat {
				o.sql = r.typed(v, Integer)
			}
			continue
		}
		o.sql, wide = "("+o.sql+" "+word+" "+operand+")", "("+wide+" "+symbol+" "+operand+")"
		switch {
		case symbol == "/" && v.constant != nil && (v.sql == "0" || v.sql == r.float(0)):
			o.failsIf(always, false)
		case symbol == "/" && v.constant == nil:
			o.failsIf(operand+" = 0", r.raisesByZero)
		case symbol != "/" && !isFloat && r.raisesOverflow:
			o.failsIf(fmt.Sprintf("%s NOT BETWEEN %d AND %d", wide, int64(math.MinInt64), int64(math.MaxInt64)), true)
		}
	}
	if isFloat && !r.raisesInfinity && o.fault != always {
		// The test must not meet a division by zero first.
		o.failsIf("CASE WHEN "+not(or(o.fault, o.raised))+" THEN "+r.isInfinite(o.sql)+" ELSE FALSE END", false)
	} else if !isFloat && !r.raisesOverflow {
		o.failsIf("typeof("+o.sql+") = 'real'", false)
	}
	return o
}

func (d *Dialect) isInfinite(f string) string { return "abs(" + f + ") > " + d.float(math.MaxFloat64) }

// spelt returns a text or an integer as a text, and for a name the given expression.
func (r *rule) spelt(v value, name string) string {
	switch {
	case v.may(static.Float):
		refuse("SQL does not spell floats as gramlog does")
	case v.form() == Tagged && v.may(static.Int|static.Text):
		return "CASE WHEN " + v.is(static.Int|static.Text) + " THEN substr(" + v.sql + ", 2) ELSE " + name + " END"
	case v.form() == Tagged:
		return name
	case v.may(static.Missing):
		return coalesce(r.cast(v.sql, Text), name)
	}
	return r.cast(v.sql, Text)
}

// nameOf makes the name of an element from its type and the values of its key.
func (r *rule) nameOf(args []value) outcome {
	if args[0].constant == nil || args[0].form() != Text || args[0].constant.Symbol == "" {
		refuse("SQL has fn:name:of only for a type that is a constant text")
	}
	var parts []string
	for i, v := range args[1:] {
		if v.may(static.Composite) {
			refuse("SQL cannot make a key of list-valued results")
		}
		// What follows the second slash, or else the first. It is encoded already, but for further slashes.
		rest := r.body(v)
		part := call("replace", call("substr", rest, fmt.Sprintf(r.position, rest, "'/'")+" + 1"), "'/'", "'%2F'")
		if part = r.spelt(v, part); v.may(static.Text) {
			part = "CASE WHEN " + v.is(static.Text) + " THEN " + fmt.Sprintf(r.percentEncoded, r.to(v, Text)) + " ELSE " + part + " END"
		}
		if len(args) > 2 && v.may(static.Text|static.Name) {
			part = r.quotedIfOdd(part)
		}
		if i > 0 {
			parts = append(parts, "'%2C'")
		}
		parts = append(parts, part)
	}
	return outcome{sql: concat(r.namePrefix(args[0].constant.Symbol), coalesce(call("NULLIF", concat(parts...), "''"), "'%22%22'"))}
}

// quotedIfOdd puts an encoded part of a key in quotes if it is empty or has one of ,"[].
func (r *rule) quotedIfOdd(part string) string {
	odd, escaped := []string{part + " = ''"}, part
	for _, code := range []string{"'%2C'", "'%22'", "'%5B'", "'%5D'"} {
		odd = append(odd, fmt.Sprintf(r.position, part, code)+" > 0")
	}
	for _, pair := range [][2]string{{"5C", "%5C"}, {"22", "%22"}, {"0A", "n"}, {"0D", "r"}, {"09", "t"}} {
		escaped = call("replace", escaped, "'%"+pair[0]+"'", "'%5C"+pair[1]+"'")
	}
	return "CASE WHEN " + or(odd...) + " THEN " + concat("'%22'", escaped, "'%22'") + " ELSE " + part + " END"
}

// test returns the condition of a built-in predicate that binds nothing.
func (r *rule) test(name string, args []value) outcome {
	if symbol := static.Comparisons[name]; symbol != "" {
		a, b := args[0], args[1]
		// The rule is known to have no /missing here only because of this very test.
		isMissing := or(a.test(static.Missing), b.test(static.Missing))
		ordered := or(and(a.is(static.Number|static.Missing), b.is(static.Number|static.Missing)), and(a.is(static.Text|static.Missing), b.is(static.Text|static.Missing)))
		return outcome{sql: r.compare(a, symbol, b), fault: and(not(ordered), not(isMissing))}
	}
	switch name {
	case ":filter":
		return outcome{sql: r.same(args[0], r.constant(ast.TrueConstant))}
	case ":match_nil":
		return outcome{sql: r.same(args[0], r.constant(ast.ListNil))}
	case ":match_prefix":
		whole, prefix := r.to(args[0], Tagged), r.to(args[1], Tagged)
		return outcome{sql: and(startsWith(whole, prefix), whole+" <> "+prefix), fault: args[1].is(^(static.Name | static.Missing))}
	case ":within_distance":
		return r.withinDistance(args)
	case ":string:starts_with", ":string:ends_with", ":string:contains", ":string:like":
		return outcome{sql: r.textTest(name, r.to(args[0], Text), args[1]), fault: args[1].is(^static.Text)}
	}
	refuse("SQL has no counterpart of `" + name + "`")
	return outcome{}
}

func startsWith(text, prefix string) string {
	return call("substr", text, "1", call("length", prefix)) + " = " + prefix
}

func (r *rule) textTest(name, text string, second value) string {
	switch part := r.to(second, Text); {
	case name == ":string:starts_with":
		return startsWith(text, part)
	case name == ":string:ends_with":
		return call("substr", text, call("length", text)+" - "+call("length", part)+" + 1") + " = " + part
	case name == ":string:contains":
		return fmt.Sprintf(r.position, text, part) + " > 0"
	case second.constant == nil:
		refuse("SQL has :string:like only for a constant pattern")
	}
	// SQLite's LIKE ignores case, and the engines differ on needless escapes.
	var like, glob strings.Builder
	for pattern := []rune(second.constant.Symbol); len(pattern) > 0; pattern = pattern[1:] {
		if c := pattern[0]; c == '%' || c == '_' {
			like.WriteRune(c)
			glob.WriteString(map[rune]string{'%': "*", '_': "?"}[c])
			continue
		} else if c == '\\' && len(pattern) > 1 {
			pattern = pattern[1:]
		}
		c := string(pattern[0])
		like.WriteString(strings.NewReplacer("%", "!%", "_", "!_", "!", "!!").Replace(c))
		glob.WriteString(strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]").Replace(c))
	}
	if r.Dialect == SQLite {
		return text + " GLOB " + r.Literal(glob.String())
	}
	return text + " LIKE " + r.Literal(like.String()) + " ESCAPE '!'"
}

func (r *rule) withinDistance(args []value) (o outcome) {
	integers, anyMissing := always, never
	for _, v := range args {
		o.fault = or(o.fault, and(not(anyMissing), v.is(^(static.Number|static.Missing))))
		integers, anyMissing = and(integers, v.is(static.Int)), or(anyMissing, v.is(static.Missing))
	}
	exactly := "abs(CAST(" + r.to(args[0], Integer) + " AS DECIMAL(38, 0)) - " + r.to(args[1], Integer) + ") < " + r.to(args[2], Integer)
	o.sql = or(and(integers, exactly), and(not(integers), "abs("+r.asFloat(args[0])+" - "+r.asFloat(args[1])+") < "+r.asFloat(args[2])))
	return o
}
