// Package backend lets queries run on PostgreSQL or Apache Spark. It is apart because its
// clients are large.
//
//	b, err := backend.Parse("postgres://user:password@host/database")
//	result, err := db.Run(ctx, program, gramlog.Options{Backend: b})
package backend

import (
	"github.com/gramlog/gramlog"
	"github.com/gramlog/gramlog/internal/remote"
)

// Parse returns the backend at a URL that begins with postgres:// or, for Spark Connect, with sc://.
// It does not connect: each call that is given the backend has a connection of its own.
func Parse(url string) (*gramlog.Backend, error) { return remote.Parse(url) }
