package sql

import (
	"fmt"
	"strings"

	"github.com/gramlog/gramlog/internal/load"
	"github.com/gramlog/gramlog/internal/static"
	"github.com/gramlog/gramlog/rules"
)

func (d *Dialect) rawText(c load.Cell) string {
	if c.Collated {
		return fmt.Sprintf(d.usualOrder, d.cast(d.quote(c.Name), Text))
	}
	return d.cast(d.quote(c.Name), Text)
}

// cellText returns a stored column as text, with NULL where it has no value.
func (d *Dialect) cellText(c load.Cell) string {
	text, absent := d.rawText(c), []string{"''"}
	for _, word := range c.Missing {
		absent = append(absent, d.Literal(word))
	}
	if c.Missing != nil {
		return d.when(text+" NOT IN ("+list(absent)+")", text, Text)
	} else if c.Type&(rules.Number|rules.Bool) != 0 || !c.Column.Partial {
		return text
	}
	return call("NULLIF", text, "''")
}

// cell returns a stored column in the form of its type.
func (d *Dialect) cell(c load.Cell) string {
	stored, wanted := d.quote(c.Name), c.Column.Type
	if c.Spelt || c.Missing != nil || c.Type != wanted {
		stored = d.cellText(c)
	}
	switch {
	case wanted == 0:
		return missing
	case wanted == rules.Name:
		return coalesce(d.cellText(c), missing)
	case wanted == rules.Bool:
		truth := "CAST(" + stored + " AS BOOLEAN)"
		return "CASE WHEN " + truth + " THEN '/true' WHEN NOT " + truth + " THEN '/false' ELSE " + missing + " END"
	case wanted != rules.Text:
		return d.cast(stored, FormOf(static.OfColumn(c.Column)))
	case !c.EmptyText || c.Key:
		return d.cellText(c)
	}
	// In a plain table, an empty cell is "" and only the listed words are missing.
	text := d.rawText(c)
	if c.Missing != nil {
		return "CASE WHEN " + coalesce(text, "''") + " = '' THEN '' ELSE " + d.cellText(c) + " END"
	} else if c.Column.Blank && !c.Column.Partial {
		return coalesce(text, "''")
	}
	return text
}

// Infer returns the query for the types of some columns of texts, each as the number of its
// [rules.Type]. It is for Spark, and follows the rule for the cells of files.
func (d *Dialect) Infer(from string, cells []load.Cell) string {
	var row []string
	for _, c := range cells {
		c.Column.Partial = true
		text := d.cellText(c)
		like := func(pattern string) string { return text + " RLIKE " + d.Literal(`\A(`+pattern+`)\z`) }
		digits := call("regexp_replace", call("regexp_replace", text, `'[eE].*|[-.]'`, "''"), `'^0+|0+$'`, "''")
		isInteger := and(like(`0|-?[1-9]\d*`), "try_cast("+text+" AS BIGINT) IS NOT NULL")
		isFloat := and(like(`-?((0|[1-9]\d*)?\.\d+([eE][-+]?\d+)?|(0|[1-9]\d*)[eE][-+]\d+)`), "length("+digits+") <= 17")
		all := func(condition string) string { return "bool_and(" + or(text+" IS NULL", condition) + ")" }
		row = append(row, d.cast(fmt.Sprintf("CASE WHEN %s THEN 0 WHEN %s THEN %d WHEN %s THEN %d WHEN %s THEN %d ELSE %d END",
			"COUNT("+text+") = 0", all(isInteger), rules.Int, all(or(isFloat, and(isInteger, "length("+text+") <= 15"))), rules.Float,
			all(like(`(?i)true|false`)), rules.Bool, rules.Text), Integer))
	}
	return query{columns: row, from: []string{from}}.String()
}

// The counts that Survey gives for each cell.
const (
	MissingValues = iota
	NegativeValues
	BlankValues
	InfiniteValues
	RepeatedValues
	SurveyCounts
)

// Survey returns the query that counts some things in each of some typed cells. Repeated values are costly, and counted only if asked.
func (d *Dialect) Survey(from string, cells []load.Cell, repeats bool) string {
	var inner, row []string
	for i, c := range cells {
		// What is still to be found out must be allowed for. Only listed words are missing in a text of a plain table.
		c.Column.Blank, c.Column.Partial = true, !c.EmptyText || c.Column.Type != rules.Text
		inner = append(inner, d.cell(c))
		v := newValue(columnsOf("cells", i+1)[i], static.OfColumn(rules.Column{Type: c.Column.Type, Partial: true}))
		conditions := [RepeatedValues]string{v.test(static.Missing), never, never, never}
		switch v.form() {
		case Double:
			conditions[InfiniteValues] = d.isInfinite(v.sql) // NaN is above all in these engines
			fallthrough
		case Integer:
			conditions[NegativeValues] = v.sql + " < 0"
		case Text:
			conditions[BlankValues] = v.sql + " = ''"
		}
		for _, condition := range conditions {
			row = append(row, "COUNT(CASE WHEN "+condition+" THEN 1 END)")
		}
		row = append(row, map[bool]string{true: "COUNT(*) - COUNT(DISTINCT " + v.sql + ")", false: "COUNT(*)"}[repeats])
	}
	return query{columns: row, from: []string{nested(query{columns: numbered(inner), from: []string{from}}.String(), "cells")}}.String()
}

// View returns the statement that gives the files at a path a name. It is for Spark.
func (d *Dialect) View(name string, at *load.Place) string {
	format, options := "parquet", [][2]string{{"path", at.Path}}
	if at.Delimiter != 0 {
		format = "csv"
		options = append(options, [][2]string{{"header", fmt.Sprint(at.Header)}, {"sep", string(at.Delimiter)}, {"escape", `"`}, {"multiLine", "true"},
			{"mode", "FAILFAST"}, {"columnPruning", "false"}, {"enforceSchema", "false"}, {"ignoreLeadingWhiteSpace", "true"}, {"ignoreTrailingWhiteSpace", "true"}}...)
	}
	if at.Encoding != "" {
		options = append(options, [2]string{"encoding", at.Encoding})
	}
	var settings []string
	for _, option := range options {
		settings = append(settings, option[0]+" "+strings.ReplaceAll(d.plainLiteral(option[1]), "\t", `\t`))
	}
	return "CREATE OR REPLACE TEMPORARY VIEW " + name + " USING " + format + " OPTIONS (" + list(settings) + ")"
}
