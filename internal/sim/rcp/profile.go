// Package rcp owns the virtual co-processor: Spinel on one side, a radio of the
// virtual air on the other, and the delays and single transmit buffer of real
// firmware in between. It knows nothing of slots, policies or the real clock.
//
// It has no address of its own, so it passes on frames only in promiscuous mode
// and neither sends nor awaits acknowledgements.
//
// Nothing here is safe for concurrent use.
package rcp

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh/timing"
)

// Profile describes a kind of co-processor and its link to the host.
type Profile struct {
	Name string
	// Firmware is the version string that it reports.
	Firmware string
	// Baud is the rate of the serial line in each direction. It must be positive.
	Baud int
	Bus  timing.Bus
	// FirmwareTime and the bus's latency are each added to every transfer, either way.
	FirmwareTime time.Duration
	// RadioLead is the least time from the firmware taking a frame to the start
	// of its preamble.
	RadioLead time.Duration
	Quirks
}

// Line returns the way from a host to the air through this co-processor.
func (p Profile) Line() timing.Line { return timing.Line{Baud: p.Baud, Bus: p.Bus} }

// DefaultProfile is a co-processor on a direct UART at 1 Mbaud.
func DefaultProfile() Profile {
	return Profile{
		Name:         "generic",
		Firmware:     "RECORP; VIRTUAL RCP",
		Baud:         1_000_000,
		FirmwareTime: 200 * time.Microsecond,
		RadioLead:    348 * time.Microsecond,
		Quirks:       Quirks{MaxPower: 20},
	}
}
