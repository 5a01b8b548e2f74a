package textfile

import (
	"math"
	"strings"
	"time"
)

// Duration is time.ParseDuration with days too, which come first, as in 1d or 1d12h.
func Duration(s string) (time.Duration, bool) {
	days, rest, found := strings.Cut(s, "d")
	if !found {
		d, err := time.ParseDuration(s)
		return d, err == nil
	}
	if strings.Trim(days, "0123456789.") != "" {
		return 0, false
	}
	hours, err := time.ParseDuration(days + "h")
	var more time.Duration
	if err == nil && rest != "" {
		more, err = time.ParseDuration("+" + rest)
	}
	if err != nil || hours > (math.MaxInt64-more)/24 {
		return 0, false
	}
	return 24*hours + more, true
}
