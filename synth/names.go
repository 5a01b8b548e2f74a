package synth

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// reportPrefix starts the names of control flows and of no others.
const reportPrefix = "report/"

// nameFault says what is wrong with a name, or nothing.
func nameFault(name string) string {
	switch {
	case strings.TrimSpace(name) == "":
		return "a name is required"
	case len(name) > MaxName:
		return fmt.Sprintf("the name is %d bytes long; the limit is %d", len(name), MaxName)
	case !utf8.ValidString(name):
		return fmt.Sprintf("the name %q is not valid UTF-8", name)
	case strings.ContainsFunc(name, isControl):
		return fmt.Sprintf("the name %q contains a control character", name)
	}
	return ""
}

func isControl(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// nearestName finds the node whose name takes the fewest edits to reach,
// ignoring case.
func nearestName(name string, nodes []Node) (string, bool) {
	want := []rune(strings.ToLower(name))
	best, least := "", 0
	for _, node := range nodes {
		if nameFault(node.Name) != "" {
			continue
		}
		if d := editDistance(want, []rune(strings.ToLower(node.Name))); best == "" || d < least {
			best, least = node.Name, d
		}
	}
	return best, best != ""
}

func editDistance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
