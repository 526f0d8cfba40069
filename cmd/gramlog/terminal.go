package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime/metrics"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/progress"
	"github.com/gramlog/gramlog/internal/source"
)

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func takesColour(f *os.File) bool {
	return isTerminal(f) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

// terminalStyle fits a style to standard output, if that is a terminal.
func terminalStyle(style gramlog.Style) gramlog.Style {
	if style.Terminal = isTerminal(os.Stdout); style.Terminal {
		style.Width, _, _ = term.GetSize(int(os.Stdout.Fd())) // 0 cuts nothing
		style.Rows, style.Colour = 1000, takesColour(os.Stdout)
	}
	return style
}

// A statusLine shows the progress of a long run on standard error. Whatever else goes
// to the terminal must pass through it, so that the line is wiped first.
type statusLine struct {
	mu            sync.Mutex
	shown, closed bool
}

var status statusLine

func (l *statusLine) wipe() {
	if l.shown {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
	l.shown = false
}

// close wipes the line, and keeps it away.
func (l *statusLine) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wipe()
	l.closed = true
}

// afterStatus is a writer to the terminal.
type afterStatus struct {
	io.Writer
	final bool // whether the line must not come back
}

func (w afterStatus) Write(text []byte) (int, error) {
	status.mu.Lock()
	defer status.mu.Unlock()
	status.wipe()
	status.closed = status.closed || w.final
	return w.Writer.Write(text)
}

// show begins after a second, and goes on until the context ends.
func (l *statusLine) show(ctx context.Context) context.Context {
	if !isTerminal(os.Stderr) || os.Getenv("TERM") == "dumb" {
		return ctx
	}
	state := new(progress.State)
	go func() {
		for wait := time.Second; ; wait = 200 * time.Millisecond {
			select {
			case <-ctx.Done():
				return
			case <-time.After(wait):
				l.update(state)
			}
		}
	}()
	return progress.With(ctx, state)
}

func (l *statusLine) update(state *progress.State) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return
	}
	phase, round, facts := state.Read()
	if phase = source.Printable(source.Clip(phase, 24)); round > 0 {
		phase += fmt.Sprint(", round ", round)
	}
	memory := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(memory)
	fmt.Fprintf(os.Stderr, "\r\x1b[K%s: %d facts, %d MiB", phase, facts, memory[0].Value.Uint64()>>20)
	l.shown = true
}
