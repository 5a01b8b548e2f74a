package sheet

import (
	"errors"
	"strings"
)

var errQuote = errors.New(`a cell starts with a quotation mark and does not end with one; write a mark inside a quoted cell as ""`)

// scanner splits text into records. encoding/csv either refuses the mark in
// `2" valve` or lets an unclosed one swallow the rows after it.
type scanner struct {
	rest      string
	separator byte
	// line is that of the start of rest.
	line int
}

// record appends the next record's cells, trimmed, to cells.
func (s *scanner) record(cells []string) ([]string, error) {
	for {
		cell, err := s.cell()
		if err != nil {
			return nil, err
		}
		cells = append(cells, tidy(cell))
		if s.rest == "" {
			return cells, nil
		}
		end := s.rest[0]
		if s.rest = s.rest[1:]; end == '\n' {
			s.line++
			return cells, nil
		}
	}
}

func (s *scanner) cell() (string, error) {
	body, quoted := strings.CutPrefix(strings.TrimLeft(s.rest, " "), `"`)
	if !quoted {
		return s.bare(), nil
	}
	for at := 0; ; at += 2 {
		i := strings.IndexByte(body[at:], '"')
		if i < 0 {
			return "", errQuote
		}
		if at += i; strings.HasPrefix(body[at:], `""`) {
			continue
		}
		if s.rest = body[at+1:]; strings.TrimSpace(s.bare()) != "" {
			return "", errQuote
		}
		s.line += strings.Count(body[:at], "\n")
		return strings.ReplaceAll(body[:at], `""`, `"`), nil
	}
}

// bare takes the text up to the end of the cell.
func (s *scanner) bare() (text string) {
	n := 0
	for n < len(s.rest) && s.rest[n] != s.separator && s.rest[n] != '\n' {
		n++
	}
	text, s.rest = s.rest[:n], s.rest[n:]
	return text
}

// tidy drops what a spreadsheet does not show: padding, and the ="007" that
// keeps a number as text.
func tidy(cell string) string {
	cell = strings.TrimSpace(strings.Trim(strings.TrimSpace(cell), "\ufeff\u200b"))
	if len(cell) > 2 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		cell = cell[2 : len(cell)-1]
	}
	return strings.ReplaceAll(cell, "\u00a0", " ")
}
