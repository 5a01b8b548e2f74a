package radio

import (
	"slices"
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

// platformOf reads a version string of the form "name/version; platform; build
// date". It gives the platform in capitals.
func platformOf(firmware string) (platform, date string) {
	_, rest, _ := strings.Cut(firmware, "; ")
	platform, date, _ = strings.Cut(rest, "; ")
	return strings.ToUpper(platform), date
}

// caveatOf knows the platforms on which a build option decides whether receive
// stamps are of use. No property tells how that option was set.
func caveatOf(firmware string) string {
	switch platform, _ := platformOf(firmware); {
	case strings.HasPrefix(platform, "ESP32"):
		return "ESP32 firmware stamps frames too late unless it was built with the CSL receiver; 'recorp radio probe' tells, near a running mesh"
	case strings.HasPrefix(platform, "ZEPHYR"):
		return "Zephyr firmware does not stamp frames unless it was built with packet timestamps; 'recorp radio probe' tells, near a running mesh"
	}
	return ""
}

// hasNoAirTime knows OpenThread's simulation, whose frames end as they begin.
func hasNoAirTime(firmware string) bool {
	platform, _ := platformOf(firmware)
	return platform == "SIMULATION"
}

// skewOf takes firmware that it does not know at OpenThread's word.
func skewOf(firmware string) (s skew) {
	switch platform, date := platformOf(firmware); {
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

// Punctual reports whether the firmware is known to send a timed frame at its
// time or not at all. An EFR32 first hears out any frame that it is receiving.
func (r *RCP) Punctual() bool {
	platform, _ := platformOf(r.info.Firmware)
	return slices.ContainsFunc([]string{"NRF528", "CC13", "CC26", "VIRTUAL RCP"}, func(known string) bool { return strings.HasPrefix(platform, known) })
}
