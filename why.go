package gramlog

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/gramlog/gramlog/fixpoint"
	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// Why returns a shallowest proof of a fact, such as ancestor("Mary", "Ana"), down to the
// rows of the data. For a program in a graph language, the fact is one of its rules'.
func (db *DB) Why(ctx context.Context, p Program, fact string, options Options) (text string, err error) {
	if err := options.refuseBackend("a proof"); err != nil {
		return "", err
	}
	if lang, _ := p.language(); lang.translate != nil {
		if p.Text, err = db.Translate(ctx, p, ToRules, options); err != nil {
			return "", err
		}
		p.Name, p.Language, options.Params = "translation", Rules, nil
	}
	ctx, done := guard(ctx, options)
	defer done(&err)
	p.Query = cmp.Or(strings.TrimSpace(fact), "?")
	c, err := db.compile(ctx, p, options, nil, asWritten)
	if err != nil {
		return "", err
	}
	r := db.newRun(ctx, c, options)
	proof, err := fixpoint.Prove(ctx, c.optimized, c.data, c.dict, r.engineOptions())
	if err != nil || proof == nil {
		return "", cmp.Or(err, error(source.Errorf("%s does not follow from the program and the data", fact)))
	}
	schema, err := db.session(ctx, options)
	if err != nil {
		return "", err
	}
	defer schema.End()
	w := &proofWriter{run: r, locate: schema.Locate, shown: map[*fixpoint.Proof]bool{}}
	w.write(proof, "", "")
	return w.out.String(), nil
}

type proofWriter struct {
	*run
	out    strings.Builder
	locate func(*rules.Input, []index.Value) string
	shown  map[*fixpoint.Proof]bool
	lines  int
}

const mostProofLines = 2000

func (w *proofWriter) write(p *fixpoint.Proof, lead, indent string) {
	// Helpers that stand for one other fact are no steps of the user's.
	for len(p.Premises) > 0 && !p.Premises[0].Negated && (strings.HasSuffix(p.Pred.Name, "/query") || p.Rule.Origin.File == nil || strings.HasPrefix(p.Premises[0].Pred.Name, p.Pred.Name+"/")) {
		p = p.Premises[0]
	}
	if w.lines++; w.lines > mostProofLines {
		if w.lines == mostProofLines+1 {
			fmt.Fprintf(&w.out, "(the proof goes on beyond %d lines)\n", mostProofLines)
		}
		return
	}
	name, _, _ := strings.Cut(p.Pred.Name, "/")
	var args []string
	for _, v := range p.Row {
		if args = append(args, "_"); v != 0 {
			args[len(args)-1] = source.Clip(w.dict.Format(v), 200)
		}
	}
	reason := "a fact that was given"
	switch {
	case p.Negated:
		reason, name = "cannot be derived", "!"+name
	case w.shown[p] && p.Premises != nil:
		reason = "as above"
	case p.Rule != nil && p.Premises == nil && (p.Rule.Reducers != nil || p.Pred.Merge != nil || p.Pred.Given != nil):
		reason = fmt.Sprintf("computed as a whole, at %s", p.Rule.Origin)
	case p.Rule != nil:
		reason = fmt.Sprintf("by the rule at %s", p.Rule.Origin)
	case p.Pred.Input != nil:
		reason = cmp.Or(w.locate(p.Pred.Input, p.Row), "in the data")
	}
	w.out.WriteString(lead + source.Printable(fmt.Sprintf("%s(%s)  %s", name, strings.Join(args, ", "), reason)) + "\n")
	if w.shown[p] {
		return
	}
	w.shown[p] = true
	for i, premise := range p.Premises {
		if i < len(p.Premises)-1 {
			w.write(premise, indent+"├─ ", indent+"│  ")
		} else {
			w.write(premise, indent+"└─ ", indent+"   ")
		}
	}
}
