package textfile

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Name composes a name's accents, so that names which look alike are equal.
func Name(s string) string { return norm.NFC.String(s) }

// wholeNumber stops at two zeros, since 1.000 may be a thousand.
var wholeNumber = regexp.MustCompile(`^-?\d+[.,]00?$`)

// Whole drops the fraction that exporters give a whole number, as in 40.0. It
// returns any other text as it is.
func Whole(s string) string {
	if i := strings.IndexAny(s, ".,"); i > 0 && wholeNumber.MatchString(s) {
		return s[:i]
	}
	return s
}

// Number reads a finite number with a decimal point or comma.
func Number(s string) (float64, bool) {
	s = strings.Replace(strings.Replace(s, ",", ".", 1), "−", "-", 1)
	x, err := strconv.ParseFloat(s, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

// Share is Number that also reads a percentage. 99.9% is exactly 0.999.
func Share(s string) (float64, bool) {
	if percent, ok := strings.CutSuffix(s, "%"); ok {
		s = strings.TrimSpace(percent) + "e-2"
	}
	return Number(s)
}
