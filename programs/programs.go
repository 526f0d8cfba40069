// Package programs holds the example programs and their data, for `gramlog examples`.
package programs

import "embed"

// Files has a folder for each set of examples.
//
//go:embed expressiveness family library roads sales survey travel
var Files embed.FS
