// Package remote has the clients of the engines that can be backends: PostgreSQL through
// pgx's connection layer, and Spark through Spark Connect.
package remote

import (
	"net/url"
	"strings"
	"time"

	"github.com/gramlog/gramlog/internal/drive"
	"github.com/gramlog/gramlog/internal/source"
)

const (
	// connectTime bounds the wait for an engine that does not answer.
	connectTime = 15 * time.Second
	// partingTime bounds the wait for an engine to stop its work and to clean up. If it is not told, it finds out by itself.
	partingTime = 2 * time.Second
)

// Parse returns the backend at a URL. No error repeats any part of that, since it may have a password.
func Parse(text string) (*drive.Backend, error) {
	scheme, rest, _ := strings.Cut(text, "://")
	// With an unescaped / in the password, its rest would be taken for the name of the database.
	if at := strings.IndexAny(rest, "/?#"); scheme != "sc" && at >= 0 && strings.Contains(rest[at:], "@") {
		return nil, badURL("has an @ behind its host")
	}
	switch scheme {
	case "postgres", "postgresql":
		return parsePostgres(text)
	case "sc":
		address, parameters, _ := strings.Cut(rest, "/")
		if u, err := url.Parse("sc://" + address); err == nil && u.Host == address && u.Hostname() != "" && !strings.ContainsAny(address, ";=") {
			return parseSpark(u, parameters)
		}
		return nil, badURL("has no valid host and port")
	}
	return nil, badURL("begins with neither postgres:// nor sc://")
}

func badURL(why string) error {
	return source.Errorf("the URL of the backend %s", why).WithKind(source.Usage).
		Hintf("write postgres://USER:PASSWORD@HOST:5432/DATABASE or sc://HOST:15002/;token=TOKEN, with special characters percent-encoded")
}
