package sql

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/gramlog/gramlog/internal/source"
)

// A Dialect is the SQL of one engine. Most of its fields are formats; an empty one is
// something that the engine lacks.
type Dialect struct {
	// Title is the engine's name, for people.
	Title string

	types                      [4]string // by Form
	identifierQuote, character string
	sameOrNull, differs        string // equality and its opposite, with NULL as a value
	byBytes, usualOrder        string // give a text the order of its bytes, and take that away again
	position, field            string // of a text in another, from 1; the nth among those that commas divide
	elements                   string // the table of the distinct such fields, with an alias and the column v
	gather                     string // the aggregate that joins texts in some order
	replacePattern             string // a text, a regular expression, and what replaces each match
	group                      string // the sign before the number of a group in the last
	least, greatest            string
	quotient                   string // of integers, cut towards zero
	floatText                  string // a text that gives the float back
	floatSum                   string // the aggregate; where it can be, exact and rounded once
	percentEncoded             string
	check                      string // is true unless a condition holds, and then fails with a message

	raisesOverflow, raisesByZero, raisesInfinity bool
	// recursion says how the recursive terms of WITH RECURSIVE are put together.
	recursion recursionStyle
}

type recursionStyle int

const (
	flatTerms    recursionStyle = iota // each behind a UNION
	groupedTerms                       // all in one pair of brackets
	oneReference                       // so too, and only one may name the table
	withRepeats                        // there is only UNION ALL, so a cycle ends in an error
)

// The dialects.
var (
	Postgres = &Dialect{
		Title: "PostgreSQL", types: [4]string{"TEXT", "BIGINT", "DOUBLE PRECISION", "TEXT"}, identifierQuote: `"`, character: "chr(%d)",
		// IS NOT DISTINCT FROM would rule out a hash join.
		sameOrNull: "(COALESCE(%[1]s, '0') = COALESCE(%[2]s, '0') AND (%[1]s IS NULL) = (%[2]s IS NULL))", differs: "%s IS DISTINCT FROM %s",
		byBytes: `%s COLLATE "C"`, usualOrder: `%s COLLATE "default"`,
		position: "strpos(%s, %s)", field: "split_part(%s, ',', CAST(%s AS INTEGER))",
		elements: "LATERAL (SELECT DISTINCT unnest(string_to_array(%s, ',')) AS v) AS %s", gather: "string_agg(%s, '' ORDER BY %s)",
		replacePattern: "regexp_replace(%s, %s, %s, 'g')", group: `\`, least: "LEAST", greatest: "GREATEST",
		quotient: "/", floatText: "CAST(%s + 0 AS TEXT)",
		// A cast to NUMERIC would keep only 15 digits.
		floatSum: "CAST(SUM(CAST(to_char(%s, '9.' || repeat('9', 80) || 'EEEE') AS NUMERIC)) AS DOUBLE PRECISION)",
		percentEncoded: `CASE WHEN %[1]s ~ '^[A-Za-z0-9._~-]*$' THEN %[1]s ELSE (
    SELECT string_agg(CASE WHEN u.c ~ '[A-Za-z0-9._~-]' THEN u.c
      ELSE regexp_replace(upper(encode(convert_to(u.c, 'UTF8'), 'hex')), '(..)', E'%%\\1', 'g') END, '' ORDER BY u.i)
    FROM regexp_split_to_table(%[1]s, '') WITH ORDINALITY AS u (c, i)) END`,
		check:          "CAST(CASE WHEN %s THEN %s END AS INTEGER) IS NULL",
		raisesOverflow: true, raisesByZero: true, raisesInfinity: true, recursion: oneReference,
	}
	SQLite = &Dialect{
		Title: "SQLite", types: [4]string{"TEXT", "INTEGER", "REAL", "TEXT"}, identifierQuote: `"`, character: "char(%d)",
		sameOrNull: "%s IS %s", differs: "%s IS NOT %s", byBytes: "%s", usualOrder: "%s",
		position: "instr(%s, %s)", least: "min", greatest: "max", quotient: "/", floatText: "NULLIF(quote(%s + 0.0), 'NULL')",
		percentEncoded: `CASE WHEN %[1]s NOT GLOB '*[^A-Za-z0-9._~-]*' THEN %[1]s ELSE (
    WITH RECURSIVE u (done, rest) AS (
      SELECT '', %[1]s
      UNION ALL SELECT done || CASE WHEN rest GLOB '[A-Za-z0-9._~-]*' THEN substr(rest, 1, 1)
        ELSE rtrim(printf('%%%%%%.2s%%%%%%.2s%%%%%%.2s%%%%%%.2s', hex(substr(rest, 1, 1)), substr(hex(substr(rest, 1, 1)), 3),
          substr(hex(substr(rest, 1, 1)), 5), substr(hex(substr(rest, 1, 1)), 7)), '%%') END, substr(rest, 2)
      FROM u WHERE rest <> '')
    SELECT done FROM u WHERE rest = '') END`,
		check: "json_extract('{}', CASE WHEN %s THEN %s END) IS NULL", floatSum: "SUM(%s)", recursion: flatTerms,
	}
	DuckDB = &Dialect{
		Title: "DuckDB", types: [4]string{"TEXT", "BIGINT", "DOUBLE", "TEXT"}, identifierQuote: `"`, character: "chr(%d)",
		sameOrNull: "%s IS NOT DISTINCT FROM %s", differs: "%s IS DISTINCT FROM %s", byBytes: "%s", usualOrder: "%s",
		position: "strpos(%s, %s)", field: "split_part(%s, ',', %s)",
		elements: "unnest(list_distinct(string_split(%s, ','))) AS %s (v)", gather: "string_agg(%s, '' ORDER BY %s)",
		replacePattern: "regexp_replace(%s, %s, %s, 'g')", group: `\`, least: "LEAST", greatest: "GREATEST",
		quotient: "//", floatText: "CAST(CASE WHEN %[1]s = 0 THEN 0 ELSE %[1]s END AS TEXT)", percentEncoded: "url_encode(%s)",
		check: "CASE WHEN %s THEN error(%s) ELSE TRUE END", raisesOverflow: true, floatSum: "fsum(%s)", recursion: groupedTerms,
	}
	Spark = &Dialect{
		Title: "Spark", types: [4]string{"STRING", "BIGINT", "DOUBLE", "STRING"}, identifierQuote: "`", character: `'\u%04x'`,
		sameOrNull: "%s <=> %s", differs: "NOT (%s <=> %s)", byBytes: "%s", usualOrder: "%s",
		position: "instr(%s, %s)", field: "split_part(%s, ',', CAST(%s AS INT))",
		elements: "LATERAL explode(array_distinct(split(%s, ','))) AS %s (v)", gather: "listagg(%s, '') WITHIN GROUP (ORDER BY %s)",
		replacePattern: "regexp_replace(%s, %s, %s)", group: "$", least: "LEAST", greatest: "GREATEST",
		quotient: "DIV", floatText: "CAST(CASE WHEN %[1]s = 0 THEN 0.0D ELSE %[1]s END AS STRING)",
		percentEncoded: "replace(replace(replace(url_encode(%s), '+', '%%20'), '*', '%%2A'), '%%7E', '~')",
		check:          "CASE WHEN %s THEN raise_error(%s) ELSE TRUE END",
		raisesOverflow: true, raisesByZero: true, floatSum: "SUM(%s)", recursion: withRepeats,
	}
)

// Dialects has them by the names that users give.
var Dialects = map[string]*Dialect{"postgres": Postgres, "sqlite": SQLite, "duckdb": DuckDB, "spark": Spark}

// Type returns the SQL type of a form.
func (d *Dialect) Type(f Form) string { return d.types[f] }

// use fills in a format, or refuses what it would have done.
func (d *Dialect) use(format, what string, args ...any) string {
	if format == "" {
		refuse("SQL for " + d.Title + " cannot " + what)
	}
	return fmt.Sprintf(format, args...)
}

func (d *Dialect) cast(expression string, f Form) string {
	return "CAST(" + expression + " AS " + d.types[f] + ")"
}

func (d *Dialect) null(f Form) string { return d.cast("NULL", f) }

// when returns an expression that is NULL unless a condition holds.
func (d *Dialect) when(condition, expression string, f Form) string {
	switch condition {
	case always:
		return expression
	case never:
		return d.null(f)
	}
	// Spark drops a CASE whose branches are equal, and with it an error that the condition would raise.
	if d == Spark && strings.Contains(expression, "CAST(NULL AS") && strings.HasSuffix(condition, ") ELSE TRUE END") {
		expression += " ELSE " + d.cast("0", f)
	}
	return "CASE WHEN " + condition + " THEN " + expression + " END"
}

func (d *Dialect) quote(name string) string {
	// Spark replaces ${…} before it reads a statement.
	if source.Printable(name) != name || d == Spark && strings.Contains(name, "${") {
		refuse("the name `" + name + "` has characters that cannot be quoted in SQL")
	}
	return d.identifierQuote + strings.ReplaceAll(name, d.identifierQuote, d.identifierQuote+d.identifierQuote) + d.identifierQuote
}

// Path returns the quoted name of a table, given in parts.
func (d *Dialect) Path(parts []string) string {
	var quoted []string
	for _, part := range parts {
		if quoted = append(quoted, d.quote(part)); d == Postgres && len(part) > 63 {
			refuse("the name `" + part + "` is longer than the 63 bytes that PostgreSQL keeps")
		}
	}
	return strings.Join(quoted, ".")
}

// checkText refuses what an engine's texts cannot hold.
func (d *Dialect) checkText(s string) {
	if !utf8.ValidString(s) || d != Spark && strings.Contains(s, "\x00") {
		refuse(fmt.Sprintf("%s cannot hold the text %q", d.Title, source.Clip(s, 80)))
	}
}

// Literal returns a text as an expression on one line, without control characters.
func (d *Dialect) Literal(s string) string {
	d.checkText(s)
	var parts []string
	for s != "" || parts == nil {
		end := strings.IndexFunc(s, func(r rune) bool { return source.Printable(string(r)) != string(r) })
		if end == 0 {
			r, size := utf8.DecodeRuneInString(s)
			parts, s = append(parts, fmt.Sprintf(d.character, r)), s[size:]
			continue
		} else if end < 0 {
			end = len(s)
		}
		parts, s = append(parts, d.plainLiteral(s[:end])), s[end:]
	}
	return concat(parts...)
}

func (d *Dialect) plainLiteral(s string) string {
	switch {
	case d == Spark:
		return "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`, "${", `\u0024{`).Replace(s) + "'"
	case d == Postgres && strings.Contains(s, `\`): // this form does not depend on a setting
		return "E'" + strings.NewReplacer(`\`, `\\`, `'`, `''`).Replace(s) + "'"
	}
	return "'" + strings.ReplaceAll(s, "'", "''") + "'"
}

// comment ends with a line break. To Spark, a backslash before that would continue it.
func comment(format string, args ...any) string {
	text := strings.ReplaceAll(source.Printable(fmt.Sprintf(format, args...)), "${", "$ {")
	if strings.HasSuffix(text, `\`) {
		text += " "
	}
	return "-- " + text + "\n"
}
