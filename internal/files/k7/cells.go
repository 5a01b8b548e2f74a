package k7

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/radio"
)

// dateLayouts each take a fraction of a second too.
// Day and month between slashes are left out, since they may be either way round.
var dateLayouts = []string{
	"2006-01-02T15:04:05", time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04",
	"2006/1/2T15:04:05", "2.1.2006T15:04:05", "2TJan 2006 15:04:05",
}

// parseDate returns the time since 1970. A date with no zone is in UTC.
func parseDate(cell string) (time.Duration, error) {
	const firstYear, lastYear = 1970, 2199
	text := strings.Replace(cell, " ", "T", 1)
	for _, layout := range dateLayouts {
		t, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		if t.Year() < firstYear || t.Year() > lastYear {
			return 0, fmt.Errorf("datetime %s is outside the years %d to %d", quote(cell), firstYear, lastYear)
		}
		return time.Duration(t.UnixNano()), nil
	}
	return 0, fmt.Errorf("datetime %s is not a date such as 2018-01-11 16:32:22", quote(cell))
}

func checkName(col column, name string) error {
	switch {
	case name == "":
		return fmt.Errorf("%s is empty: a row needs both its nodes", columnNames[col])
	case len(name) > maxNameBytes:
		return fmt.Errorf("%s %s passes the limit of %d bytes", columnNames[col], quote(name), maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }):
		return fmt.Errorf("%s %s is not printable UTF-8", columnNames[col], quote(name))
	}
	return nil
}

func parseChannel(cell string) (radio.Channel, error) {
	if isBlank(cell) {
		return everyChannel, nil
	}
	n, ok := parseNumber(cell, 0, maxChannel)
	if !ok || n != math.Trunc(n) {
		return 0, fmt.Errorf("channel %s is not a whole number from 0 to %d", quote(cell), maxChannel)
	}
	return radio.Channel(n), nil
}

func parseRSSI(cell string) (int8, error) {
	if isBlank(cell) {
		return 0, nil
	}
	n, ok := parseNumber(cell, math.MinInt8, math.MaxInt8)
	if !ok {
		return 0, fmt.Errorf("mean_rssi %s is not a number of dBm from -128 to 127", quote(cell))
	}
	return int8(math.Round(n)), nil
}

func parsePDR(cell string) (uint16, error) {
	n, ok := textfile.Share(cell)
	if !ok || n < 0 || n > 1 {
		return 0, fmt.Errorf("pdr %s is not a number from 0 to 1, or a percentage such as 90%%", quote(cell))
	}
	return uint16(math.Round(n * pdrScale)), nil
}

// parseNumber takes a decimal point or comma.
func parseNumber(cell string, least, most float64) (float64, bool) {
	n, ok := textfile.Number(cell)
	return n, ok && n >= least && n <= most
}

// isBlank knows the ways in which exporters write "no value".
func isBlank(text string) bool {
	switch text {
	case "", "null", "NULL", "None", "nan", "NaN", "NA", "n/a", "N/A", "#N/A":
		return true
	}
	return false
}

// quote makes the file's text short and safe to print.
func quote(text string) string {
	const most = 60
	if len(text) > most {
		return strconv.Quote(text[:most]) + "..."
	}
	return strconv.Quote(text)
}
