package k7

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
)

const digits = "0123456789"

// compareNames orders names as people do: "n2" comes before "n10".
func compareNames(a, b string) int {
	for x, y := a, b; x != "" || y != ""; {
		p, q := leadingRun(x), leadingRun(y)
		x, y = x[len(p):], y[len(q):]
		if c := compareRuns(p, q); c != 0 {
			return c
		}
	}
	return strings.Compare(a, b)
}

// leadingRun returns the digits that start s, or else its first byte.
func leadingRun(s string) string {
	n := len(s) - len(strings.TrimLeft(s, digits))
	return s[:min(max(n, 1), len(s))]
}

func compareRuns(p, q string) int {
	if !strings.ContainsAny(p, digits) || !strings.ContainsAny(q, digits) {
		return strings.Compare(p, q)
	}
	p, q = strings.TrimLeft(p, "0"), strings.TrimLeft(q, "0")
	return cmp.Or(cmp.Compare(len(p), len(q)), strings.Compare(p, q))
}

// token makes text safe as one token of a subject. It may come out empty.
func token(text string) string {
	const mostRunes = 32
	words := strings.FieldsFunc(text, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_'
	})
	runes := []rune(strings.Join(words, "-"))
	return strings.TrimRight(string(runes[:min(len(runes), mostRunes)]), "-")
}

// someNodes names the first few nodes, for an error.
func (t *Trace) someNodes() string {
	const most = 8
	shown := fmt.Sprintf("%q", t.nodes[:min(len(t.nodes), most)])
	shown = shown[1 : len(shown)-1]
	if len(t.nodes) > most {
		shown += fmt.Sprintf(" and %d more", len(t.nodes)-most)
	}
	return shown
}
