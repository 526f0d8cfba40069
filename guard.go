package gramlog

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/source"
)

// guard begins a call from outside. The context that it returns ends when memory
// runs over the limit, and has the link to a backend. The function must be deferred; it turns a panic, which is a
// fault of gramlog's, into an error.
func guard(ctx context.Context, options Options) (context.Context, func(*error)) {
	ctx, stop := watchMemory(ctx, options.MaxMemory)
	ctx, disconnect := drive.Begin(ctx, options.Backend)
	return ctx, func(err *error) {
		disconnect()
		stop()
		if r := recover(); r != nil {
			*err = fmt.Errorf("internal error: %v\n%s", r, debug.Stack())
		}
	}
}

func watchMemory(ctx context.Context, limit int64) (_ context.Context, stop func()) {
	if limit <= 0 {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		tick := time.NewTicker(4 * time.Millisecond)
		defer tick.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-tick.C:
			}
			if memoryInUse() <= limit {
				continue
			}
			// Part of it may be garbage.
			if runtime.GC(); memoryInUse() > limit/10*9 {
				cancel(source.Errorf("the memory limit of %d MiB was reached", limit>>20).WithKind(LimitError).
					Hintf("raise it with --max-memory, ask for less, or look for a rule that makes new values without end"))
			}
		}
	}()
	return ctx, func() {
		cancel(nil)
		<-stopped
	}
}

func memoryInUse() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() + samples[1].Value.Uint64())
}
