package nats

import (
	"fmt"
	"net/url"
	"strings"
)

// Wildcard returns the subject that matches all that a network publishes.
func Wildcard(network string) string { return subject(network) + ".>" }

func subject(names ...string) string {
	s := "recorp"
	for _, name := range names {
		s += "." + token(name)
	}
	return s
}

// token turns a name into one subject token, and no two names into the same.
// ASCII letters, digits, '-' and '_' stay; any other byte becomes '~' and two
// hex digits. The tilde means nothing to NATS, MQTT or SCADA tag paths.
func token(name string) string {
	if name == "" {
		return "~"
	}
	var b strings.Builder
	for _, c := range []byte(name) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_' {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "~%02X", c)
		}
	}
	return b.String()
}

// nameOf undoes token. What is no token of ours comes back as it is.
func nameOf(t string) string {
	name, err := url.PathUnescape(strings.ReplaceAll(t, "~", "%"))
	if err != nil || token(name) != t {
		return t
	}
	return name
}
