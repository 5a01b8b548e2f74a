// Package printable makes users' text safe to show on a terminal. It knows
// nothing of where the text came from.
package printable

import (
	"strconv"
	"strings"
	"unicode"
)

// Line spells out, as Go escapes, every character of s that could move the
// cursor, change colours or reorder text. The result is one line of valid UTF-8.
func Line(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

// Lines is Line for text whose line breaks are meant.
func Lines(s string) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = Line(line)
	}
	return strings.Join(lines, "\n")
}
