package main

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/recorp-net/recorp/internal/files/printable"
)

const (
	screenWidth = 80
	columnGap   = 2
)

// table is rows of equal length, the heading among them.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

// String lays the table out within the screen's width, with control characters
// spelled out. Cells of the widest columns wrap, so nothing is cut.
func (t table) String() string {
	widths := t.columnWidths()
	var out strings.Builder
	for _, row := range t {
		rest := make([]string, len(row))
		for i, cell := range row {
			rest[i] = printable.Line(cell)
		}
		for strings.Join(rest, "") != "" {
			var line, part string
			for i, w := range widths {
				part, rest[i] = cutLine(rest[i], w)
				line += part + strings.Repeat(" ", max(0, w-textWidth(part))+columnGap)
			}
			out.WriteString(strings.TrimRight(line, " ") + "\n")
		}
	}
	return out.String()
}

func (t table) columnWidths() []int {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for i, cell := range row {
			widths[i] = max(widths[i], min(textWidth(printable.Line(cell)), screenWidth))
		}
	}
	total := columnGap * (len(widths) - 1)
	for _, w := range widths {
		total += w
	}
	for ; total > screenWidth; total-- {
		widths[slices.Index(widths, slices.Max(widths))]--
	}
	return widths
}

// paragraph wraps text to the screen.
func paragraph(text string) string { return table{{text}}.String() }

// cutLine takes as much of s as fits in columns, up to a space if there is
// one, and at least one character.
func cutLine(s string, columns int) (line, rest string) {
	used, space := 0, 0
	for i, r := range s {
		if r == ' ' {
			space = i
		}
		if used += runeWidth(r); used > columns && i > 0 {
			if space > 0 {
				return s[:space], s[space+1:]
			}
			return s[:i], s[i:]
		}
	}
	return s, ""
}

func textWidth(s string) (columns int) {
	for _, r := range s {
		columns += runeWidth(r)
	}
	return columns
}

func runeWidth(r rune) int {
	switch kind := width.LookupRune(r).Kind(); {
	case unicode.In(r, unicode.Mn, unicode.Me):
		return 0
	case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
		return 2
	}
	return 1
}
