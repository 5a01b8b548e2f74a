package strictyaml

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/files/textfile"
)

var (
	bareNumber = regexp.MustCompile(`^\d{1,18}([.,]\d{1,18})?$`)
	// grouped matches a number whose mark may be a decimal one or part thousands.
	grouped = regexp.MustCompile(`^([-+]?[1-9]\d{0,2})([.,])(\d{3})(\D*)$`)
	// sized matches a number and the unit of a size, if it has one.
	sized    = regexp.MustCompile(`(?i)^(.*?)[ \p{Zs}]*(?:([km])i?b|b|bytes?)?$`)
	unitWord = regexp.MustCompile(`[ \p{Zs}]*\pL+[ \p{Zs}]*`)
)

// Int returns a decimal whole number from low to high.
func (v Value) Int(low, high int) (int, bool) {
	what := fmt.Sprintf("a whole number from %d to %d", low, high)
	s, ok := v.Scalar(what)
	if !ok {
		return 0, false
	}
	n, err := strconv.Atoi(strings.Replace(textfile.Whole(s), "−", "-", 1))
	if err != nil || n < low || n > high {
		v.Want(what)
		return 0, false
	}
	return n, true
}

// Float returns a finite number.
func (v Value) Float() (float64, bool) {
	s, ok := v.Scalar("a number")
	if !ok || v.ambiguous(s) {
		return 0, false
	}
	x, ok := textfile.Number(s)
	if !ok {
		v.Want("a number")
		return 0, false
	}
	return x, true
}

// Bytes returns a size from 1 byte to 1 GiB. KB and KiB both mean 1024 bytes,
// as they do in a microcontroller's data sheet, and MB and MiB 1024 of those.
func (v Value) Bytes() (int, bool) {
	const what = "a size such as 16384 or 16KB"
	s, ok := v.Scalar(what)
	if !ok || v.ambiguous(s) {
		return 0, false
	}
	var size float64
	if m := sized.FindStringSubmatch(s); m != nil {
		size, ok = textfile.Number(m[1])
		size *= map[string]float64{"": 1, "k": 1 << 10, "m": 1 << 20}[strings.ToLower(m[2])]
	}
	if !ok || size < 1 || size > 1<<30 || size != math.Trunc(size) {
		v.Want(what)
		return 0, false
	}
	return int(size), true
}

// Share returns a fraction, which may be written as a percentage.
func (v Value) Share() (float64, bool) {
	const what = "a number such as 0.99 or 99%"
	s, ok := v.Scalar(what)
	if !ok {
		return 0, false
	}
	x, ok := textfile.Share(s)
	if !ok {
		v.Want(what)
		return 0, false
	}
	return x, true
}

// ambiguous records a fault if s may be a number a thousand times another.
func (v Value) ambiguous(s string) bool {
	m := grouped.FindStringSubmatch(s)
	if m == nil || m[2] == "." && !v.doc.mayGroupByDots {
		return false
	}
	small := strings.TrimSuffix(m[1]+"."+strings.TrimRight(m[3], "0"), ".")
	if !strings.HasSuffix(m[3], "0") {
		small += "0"
	}
	v.Fault(fmt.Sprintf("%s is ambiguous; write %s or %s", quote(s), m[1]+m[3]+m[4], small+m[4]))
	return true
}

// Duration returns a time of zero or more. All but zero need a unit.
func (v Value) Duration() (time.Duration, bool) {
	const what = "a time such as 500ms, 4s or 10m"
	s, ok := v.Scalar(what)
	if !ok || v.ambiguous(s) {
		return 0, false
	}
	d, ok := textfile.Duration(unitWord.ReplaceAllStringFunc(strings.Replace(textfile.Whole(s), ",", ".", 1), shortUnit))
	switch {
	case ok && d >= 0:
		return d, true
	case ok:
		v.Fault(quote(s) + " is negative")
	case bareNumber.MatchString(s):
		v.Fault(fmt.Sprintf("%[1]s has no unit; write %[1]sms or %[1]ss", s))
	default:
		v.Want(what)
	}
	return 0, false
}

func shortUnit(word string) string {
	switch word = strings.ToLower(strings.TrimSpace(word)); strings.TrimSuffix(word, "s") {
	case "msec", "millisecond":
		return "ms"
	case "sec", "second":
		return "s"
	case "min", "minute":
		return "m"
	case "hr", "hour":
		return "h"
	case "day":
		return "d"
	}
	return word
}
