package radio

import (
	"strings"
	"time"

	"github.com/recorp-net/recorp/slotclock"
)

// syncMicros runs from the start of the preamble to the end of the start-of-frame delimiter.
const syncMicros = 160

// nordicStampsFixed is when Nordic's receive stamps moved from the preamble to the delimiter.
var nordicStampsFixed = time.Date(2025, time.January, 13, 0, 0, 0, 0, time.UTC)

// skew is by how many microseconds a firmware's times come before the end of
// the start-of-frame delimiter, which is what OpenThread says that they mean.
type skew struct{ target, stamp slotclock.Stamp }

// skewOf reads a version string of the form "name/version; platform; build
// date". Firmware that it does not know is taken at OpenThread's word.
func skewOf(firmware string) (s skew) {
	_, rest, _ := strings.Cut(firmware, "; ")
	platform, date, _ := strings.Cut(rest, "; ")
	switch platform = strings.ToUpper(platform); {
	case strings.HasPrefix(platform, "NRF528"):
		s.target = syncMicros
		const layout = "Jan _2 2006"
		if built, err := time.Parse(layout, date[:min(len(date), len(layout))]); err == nil && built.Before(nordicStampsFixed) {
			s.stamp = syncMicros
		}
	case strings.HasPrefix(platform, "CC13"), strings.HasPrefix(platform, "CC26"):
		s.target = syncMicros
	}
	return s
}
