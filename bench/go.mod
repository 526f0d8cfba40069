module github.com/gramlog/gramlog/bench

go 1.26.0

require (
	github.com/google/mangle v0.3.0
	golang.org/x/tools v0.52.0
)

require (
	bitbucket.org/creachadair/stringset v0.0.11 // indirect
	github.com/antlr4-go/antlr/v4 v4.13.0 // indirect
	go.uber.org/multierr v1.11.0 // indirect
	golang.org/x/exp v0.0.0-20240707233637-46b078467d37 // indirect
)
