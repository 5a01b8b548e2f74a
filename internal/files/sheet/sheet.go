// Package sheet finds the table in the text of a CSV file that a spreadsheet
// saved. It owns separators, quoting and the spelling of headings, and knows
// nothing of what a cell means.
package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const (
	separators = ",;\t|"
	// maxTitleLines bounds the search for the headings.
	maxTitleLines = 50
)

// Table is what stands under the headings. Empty rows are left out.
type Table struct {
	Separator byte
	// Line is that of the headings.
	Line    int
	Columns []Column
	Rows    []Row
}

// Column is one heading.
type Column struct {
	Heading string
	// Key is the one that the heading spells, or "".
	Key string
	// Unit is the "ms" of "Period (ms)", or "".
	Unit string
}

// Row is one record. It may have fewer or more cells than there are columns,
// and its last cell is not empty.
type Row struct {
	Line  int
	Cells []string
}

// Read takes the first line that names one of the keys for the headings. The
// text's lines end with "\n". With an error it returns the line at fault.
func Read(text string, keys []string, maxRows int) (t Table, line int, err error) {
	s, ok := t.findHeadings(text, keys)
	if !ok {
		return Table{}, 1, fmt.Errorf("no row of headings in the first %d lines; the columns here are %s",
			maxTitleLines, strings.Join(keys, ", "))
	}
	var cells []string
	for s.rest != "" {
		line = s.line
		if cells, err = s.record(cells[:0]); err != nil {
			return Table{}, line, err
		}
		if cells = trimEnd(cells); len(cells) == 0 {
			continue
		}
		if len(t.Rows) == maxRows {
			return Table{}, line, fmt.Errorf("the file passes the limit of %d rows", maxRows)
		}
		t.Rows = append(t.Rows, Row{line, slices.Clone(cells)})
	}
	return t, 0, nil
}

func trimEnd(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// findHeadings tries each separator on each line, and returns a scanner that
// stands after the headings.
func (t *Table) findHeadings(text string, keys []string) (after scanner, ok bool) {
	const longest = 32 << 10
	for line := 1; line <= maxTitleLines && !ok; line++ {
		head, most := text[:min(len(text), longest)], 0
		for _, separator := range []byte(separators) {
			s := scanner{head, separator, line}
			cells, err := s.record(nil)
			if err != nil || s.rest == "" && len(head) < len(text) {
				continue
			}
			if columns, known := columnsOf(trimEnd(cells), keys); known > most {
				s.rest = text[len(head)-len(s.rest):]
				*t, most, after, ok = Table{Separator: separator, Line: line, Columns: columns}, known, s, true
			}
		}
		_, text, _ = strings.Cut(text, "\n")
	}
	return after, ok
}

var withUnit = regexp.MustCompile(`^(.+?)(?: in |[ _/(\[]+)(ms|s|sec|min|h|d|days|%|bytes|kb|kib)[)\]]?$`)

func columnsOf(headings, keys []string) (columns []Column, known int) {
	const longest = 64
	for _, heading := range headings {
		c := Column{Heading: heading}
		if heading != "" && len(heading) <= longest && !c.IsRemark() {
			name, unit := strings.ToLower(heading), ""
			if m := withUnit.FindStringSubmatch(name); m != nil {
				name, unit = m[1], m[2]
			}
			name = letters(name)
			if i := slices.IndexFunc(keys, func(key string) bool { return letters(key) == name }); i >= 0 {
				c.Key, c.Unit = keys[i], unit
				known++
			}
		}
		columns = append(columns, c)
	}
	return columns, known
}

// letters makes "Min. Quality" and "min_quality" equal, and "Capacity (mAh)" and "capacity_mah".
func letters(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("_-.()[]", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, s)
}

var remarks = []string{"note", "notes", "comment", "comments", "remark", "remarks", "description", "location"}

// IsRemark reports whether the column is for people only.
func (c Column) IsRemark() bool {
	return strings.HasPrefix(c.Heading, "#") || slices.Contains(remarks, strings.ToLower(c.Heading))
}
