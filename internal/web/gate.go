package web

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

const (
	policy      = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
	tokenCookie = "gramlog-token"
)

// gate keeps out other sites. A foreign name in Host is how a page would reach the server
// through its own DNS.
func (s *Server) gate(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range map[string]string{"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin", "Cache-Control": "no-store"} {
			w.Header().Set(name, value)
		}
		host, origin := (&url.URL{Host: r.Host}).Hostname(), r.Header.Get("Origin")
		address, err := netip.ParseAddr(host)
		switch {
		case host != "localhost" && !slices.Contains(s.Hosts, host) && (err != nil || s.Token == "" && !address.IsLoopback()):
			http.Error(w, "this is not the server's host name", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host:
			http.Error(w, "requests from other sites are refused", http.StatusForbidden)
		case s.Token == "" || s.isToken(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")) || slices.ContainsFunc(r.CookiesNamed(tokenCookie), func(c *http.Cookie) bool { return s.isToken(c.Value) }):
			next.ServeHTTP(w, r)
		case r.URL.Path == "/" && s.isToken(r.URL.Query().Get("token")):
			http.SetCookie(w, &http.Cookie{Name: tokenCookie, Value: s.Token, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
			http.Redirect(w, r, "/", http.StatusSeeOther)
		default:
			http.Error(w, "open the address that the server printed, with its token", http.StatusUnauthorized)
		}
	})
}

func (s *Server) isToken(given string) bool {
	return subtle.ConstantTimeCompare([]byte(given), []byte(s.Token)) == 1
}
