package k7

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/radio"
)

// header is what matters of the first line. Its counts and dates are often
// missing or wrong, so those come from the rows.
type header struct {
	location string
	channels []radio.Channel
}

// unsheet undoes what a spreadsheet does to the header: it pads the line with
// separators, and quotes the pieces that it took for cells.
func unsheet(line string) string {
	line = strings.TrimRight(line, ",;\t ")
	c := columns{separator: ","}
	if line[0] == '"' && c.split(line) == nil {
		return strings.Join(c.fields, ",")
	}
	return line
}

// parseHeader returns what it could read even with an error.
func parseHeader(line string) (*header, error) {
	var raw struct{ Location, Channels json.RawMessage }
	h := &header{}
	if err := json.Unmarshal([]byte(line), &raw); err != nil {
		return h, fmt.Errorf("the header is not valid JSON: %w", err)
	}
	if location := unquote(raw.Location); !isBlank(location) {
		h.location = location
	}
	channels := unquote(raw.Channels)
	if isBlank(channels) {
		return h, nil
	}
	var list []json.RawMessage
	if json.Unmarshal([]byte(channels), &list) != nil {
		return h, fmt.Errorf("the header's channels %s are not a list such as [11, 12]", quote(channels))
	}
	for _, item := range list {
		ch, err := parseChannel(unquote(item))
		if err != nil {
			return h, fmt.Errorf("in the header, %w", err)
		}
		if ch != everyChannel {
			h.channels = append(h.channels, ch)
		}
	}
	return h, nil
}

// unquote returns the text of a JSON string, or any other value as written.
func unquote(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

// column is one that the reader uses. It skips any others, such as tx_count.
type column int

// The columns before colChannel are required.
const (
	colDate column = iota
	colSrc
	colDst
	colPDR
	colChannel
	colRSSI
	columnCount
)

var columnNames = [columnCount]string{"datetime", "src", "dst", "pdr", "channel", "mean_rssi"}

// columns is the layout of the rows.
type columns struct {
	separator string
	// place is each column's position, or -1 if the file does not have it.
	place [columnCount]int
	// A row has from least to most fields: unused ones at its end may be cut off.
	least, most int
	fields      []string
}

func parseColumns(line string) (*columns, error) {
	c := &columns{separator: ","}
	for _, other := range []string{";", "\t"} {
		if strings.Count(line, other) > strings.Count(line, c.separator) {
			c.separator = other
		}
	}
	if err := c.split(strings.ToLower(line)); err != nil {
		return nil, err
	}
	for i, field := range c.fields {
		c.fields[i] = strings.NewReplacer(" ", "_", "-", "_").Replace(field)
	}
	c.most = len(c.fields)
	var missing []string
	for col, name := range columnNames {
		i := slices.Index(c.fields, name)
		if i >= 0 && slices.Contains(c.fields[i+1:], name) {
			return nil, fmt.Errorf("two columns are named %s", name)
		}
		if i < 0 && column(col) < colChannel {
			missing = append(missing, name)
		}
		c.place[col], c.least = i, max(c.least, i+1)
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("no column named %s in %s: a K7 trace starts with a JSON header and then "+
			"datetime,src,dst,channel,mean_rssi,pdr,tx_count", strings.Join(missing, ", "), quote(line))
	}
	return c, nil
}

// cells returns a row's text by column.
func (c *columns) cells(line string) (cells [columnCount]string, err error) {
	if err := c.split(line); err != nil {
		return cells, err
	}
	for len(c.fields) > c.most && c.fields[len(c.fields)-1] == "" {
		c.fields = c.fields[:len(c.fields)-1]
	}
	if n := len(c.fields); n < c.least || n > c.most {
		return cells, fmt.Errorf("the row has %d fields, but there are %d columns", n, c.most)
	}
	for col, i := range c.place {
		if i >= 0 {
			cells[col] = c.fields[i]
		}
	}
	return cells, nil
}

// split takes one line at a time, so that a stray quote spoils only its own.
func (c *columns) split(line string) error {
	if strings.Contains(line, `"`) {
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.TrimLeadingSpace = rune(c.separator[0]), c.separator != "\t"
		var err error
		if c.fields, err = r.Read(); err != nil {
			return errors.New("a quotation mark is out of place")
		}
	} else {
		c.fields = c.fields[:0]
		for field := range strings.SplitSeq(line, c.separator) {
			c.fields = append(c.fields, field)
		}
	}
	for i, field := range c.fields {
		c.fields[i] = strings.TrimSpace(field)
	}
	return nil
}
