package main

import (
	"errors"
	"os"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/pbnjay/memory"
)

// A byteSize is the value of a flag such as 512MiB.
type byteSize int64

func (b *byteSize) Type() string { return "size" }

func (b *byteSize) String() string { return strconv.FormatInt(int64(*b), 10) }

func (b *byteSize) Set(text string) error {
	parts := regexp.MustCompile(`^([0-9.]+) ?(?:([KMGT])(I?))?(B?)$`).FindStringSubmatch(strings.ToUpper(text))
	if parts == nil {
		return errors.New("write a size such as 512MiB or 2GB")
	}
	size, err := strconv.ParseFloat(parts[1], 64)
	unit := 1024.0
	if parts[3] == "" && parts[4] == "B" {
		unit = 1000
	}
	for i := 0; parts[2] != "" && i <= strings.Index("KMGT", parts[2]); i++ {
		size *= unit
	}
	if err != nil || size < 1<<20 || size >= 1<<62 {
		return errors.New("write a size of at least 1MiB, such as 512MiB or 2GB")
	}
	*b = byteSize(size)
	return nil
}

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
