// Package repl is the interactive shell.
//
// Each language has a list of the definitions typed so far. A statement that asks nothing is
// checked and joins that list; a query runs behind it. The data stays loaded between them.
package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/peterh/liner"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/lazy"
	"github.com/gramlog/gramlog/internal/source"
)

// A Shell reads statements from the terminal.
type Shell struct {
	DB       *gramlog.DB
	Folder   string // of imports
	Language gramlog.Language
	Options  gramlog.Options
	Style    gramlog.Style
	// Words are offered for completion.
	Words []string
	// History is the file that keeps the typed lines, or "".
	History string
	// Limit gives each statement its context.
	Limit func(context.Context) (context.Context, context.CancelFunc)

	definitions map[gramlog.Language][]string
}

type dialect struct {
	end     string
	defines func() *regexp.Regexp
}

var dialects = map[gramlog.Language]dialect{
	gramlog.Rules:    {".", lazy.Regexp(`^[^?]`)},
	gramlog.Gram:     {";", lazy.Regexp(`(?i)^(let|import)\b`)},
	gramlog.GOAL:     {";", lazy.Regexp(`(?i)^((nodes|paths|graphs|import)\s|\w+\s*=[^=])`)},
	gramlog.Context:  {";", lazy.Regexp(`(?i)^(edge|let|import)\s`)},
	gramlog.GraphLog: {".", lazy.Regexp(`^[^?]`)},
}

const help = `A statement ends with ; or, in rules and GraphLog, with a point. An empty line ends it too.
In rules, ?r(1, Y). asks a question. Definitions stay. Tab completes; Ctrl-C cancels.
  :rules :gram :goal :context :graphlog   change the language
  :format NAME                            table, csv, json and so on
  :list  :clear                           show or forget this language's definitions
  :help  :quit
`

var commands = strings.Fields(":rules :gram :goal :context :graphlog :format :list :clear :help :quit")

// Run reads until the end of the input.
func (s *Shell) Run(ctx context.Context) error {
	if _, known := dialects[s.Language]; !known {
		return source.Errorf("unknown language `%s`", s.Language).WithKind(source.Usage)
	}
	s.definitions = map[gramlog.Language][]string{}
	line := liner.NewLiner()
	defer line.Close()
	line.SetCtrlCAborts(true)
	line.SetMultiLineMode(true)
	line.SetTabCompletionStyle(liner.TabPrints)
	line.SetWordCompleter(s.complete)
	defer s.keepHistory(line)()
	fmt.Println("Type :help for help.")
	for {
		text, err := s.read(line)
		switch {
		case errors.Is(err, liner.ErrPromptAborted) || err == nil && text == "":
			continue
		case errors.Is(err, io.EOF) && text == "" || text == ":quit":
			return nil
		case err != nil && !errors.Is(err, io.EOF):
			return err
		}
		if line.AppendHistory(strings.ReplaceAll(text, "\n", " ")); text[0] == ':' {
			s.command(strings.Fields(text))
		} else {
			s.statement(ctx, text)
		}
	}
}

// keepHistory reads the history, and returns the function that writes it. A shell works without one.
func (s *Shell) keepHistory(line *liner.State) func() {
	if f, err := os.Open(s.History); err == nil {
		_, _ = line.ReadHistory(f)
		_ = f.Close()
	}
	return func() {
		if f, err := os.OpenFile(s.History, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600); err == nil {
			_, _ = line.WriteHistory(f)
			_ = f.Close()
		}
	}
}

var comment = lazy.Regexp(`^((?:"(?:[^"\\]|\\.)*"|'[^']*'|[^#])*?)\s*(#.*)?$`)

func (s *Shell) read(line *liner.State) (text string, err error) {
	for prompt := string(s.Language) + "> "; ; prompt = strings.Repeat(" ", len(prompt)-2) + "| " {
		more, err := line.Prompt(prompt)
		if parts := comment().FindStringSubmatch(more); parts != nil {
			more = parts[1]
		}
		if text = strings.TrimSpace(text + "\n" + more); err != nil || more == "" || text == "" || text[0] == ':' || strings.HasSuffix(text, dialects[s.Language].end) {
			return text, err
		}
	}
}

var lastWord = lazy.Regexp(`^:\w*$|[\pL\d_]+(:\w*)?$`)

func (s *Shell) complete(line string, position int) (head string, completions []string, tail string) {
	head, tail = string([]rune(line)[:position]), string([]rune(line)[position:])
	begun := lastWord().FindString(head)
	for _, word := range slices.Concat(commands, s.Words) {
		if strings.HasPrefix(word, begun) && (begun != "" || word[0] != ':') && (s.Language == gramlog.Rules || !strings.Contains(word[1:], ":")) {
			completions = append(completions, word)
		}
	}
	return strings.TrimSuffix(head, begun), completions, tail
}

func (s *Shell) command(words []string) {
	_, isLanguage := dialects[gramlog.Language(words[0][1:])]
	switch {
	case isLanguage:
		s.Language = gramlog.Language(words[0][1:])
	case words[0] == ":format" && len(words) == 2:
		s.Style.Format = words[1]
	case words[0] == ":list":
		for _, text := range s.definitions[s.Language] {
			fmt.Println(source.Printable(strings.ReplaceAll(text, "\n", " ")))
		}
	case words[0] == ":clear":
		s.definitions[s.Language] = nil
	default:
		fmt.Print(help)
	}
}

func (s *Shell) statement(ctx context.Context, text string) {
	ctx, stop := signal.NotifyContext(context.WithoutCancel(ctx), os.Interrupt)
	defer stop()
	limited, cancel := s.Limit(ctx)
	defer cancel()
	start := time.Now()
	switch err := s.evaluate(limited, text); {
	case ctx.Err() != nil:
		fmt.Println("cancelled")
	case err != nil:
		fmt.Println(err)
	default:
		fmt.Printf("%.1f ms\n", time.Since(start).Seconds()*1000)
	}
}

func (s *Shell) evaluate(ctx context.Context, text string) error {
	d, earlier := dialects[s.Language], s.definitions[s.Language]
	if !strings.HasSuffix(text, d.end) {
		text += " " + d.end
	}
	p := gramlog.Program{Name: "input", Language: s.Language, Folder: gramlog.Dir(s.Folder), Text: strings.Join(append(slices.Clip(earlier), text), "\n")}
	if d.defines().MatchString(text) {
		// A rule may use a predicate that is still to come, and a context need not be total.
		err := s.DB.Check(ctx, p, s.Options)
		if fault, ok := errors.AsType[*gramlog.Error](err); ok && (strings.HasPrefix(fault.Message, "unknown predicate") || strings.Contains(fault.Message, "has no value for")) {
			fmt.Println("note:", source.Printable(fault.Message))
		} else if err != nil {
			return err
		}
		s.definitions[s.Language] = append(earlier, text)
		return nil
	}
	if s.Language == gramlog.Rules {
		p.Text, p.Query = strings.Join(earlier, "\n"), strings.Trim(text, "?-. ")
	}
	result, err := s.DB.Run(ctx, p, s.Options)
	if err != nil {
		return err
	}
	return result.Write(ctx, os.Stdout, s.Style)
}
