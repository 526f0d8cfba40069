package main

import (
	"os"
	"path"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/pbnjay/memory"
)

// availableMemory returns the least of the machine's memory, the limits of the
// process's cgroups, and its own limits. It is 0 where none of these can be read.
func availableMemory() (least int64) {
	consider := func(file, label string, unit int64) {
		text, _ := os.ReadFile(file) // a limit that cannot be read is none
		_, after, found := strings.Cut(string(text), label)
		if fields := strings.Fields(after); found && len(fields) > 0 {
			if n, err := strconv.ParseInt(fields[0], 10, 64); err == nil && (least == 0 || n*unit < least) {
				least = n * unit
			}
		}
	}
	least = int64(memory.TotalMemory())
	consider("/proc/self/limits", "Max data size", 1)
	consider("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1)
	groups, _ := os.ReadFile("/proc/self/cgroup")
	_, group, _ := strings.Cut(string(groups), "0::")
	group, _, _ = strings.Cut(group, "\n")
	for group = path.Clean("/" + group); ; group = path.Dir(group) {
		if consider(path.Join("/sys/fs/cgroup", group, "memory.max"), "", 1); group == "/" {
			return least
		}
	}
}

// paceCollector spares a small run all collections. A large one has few pointers among its
// rows, so collecting more often than is usual costs it little and lowers its peak.
func paceCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(800) // of 4 MiB
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, 50)
	}
}
