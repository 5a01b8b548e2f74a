// Package rcp owns the virtual co-processor: Spinel on one side, a radio of the
// virtual air on the other, and the delays and single transmit buffer of real
// firmware in between. It knows nothing of slots, policies or the real clock.
//
// It has no address of its own, so it passes on frames only in promiscuous mode
// and neither sends nor awaits acknowledgements.
//
// Nothing here is safe for concurrent use.
package rcp

import "time"

// Profile describes a kind of co-processor and its link to the host.
type Profile struct {
	// Firmware is the version string that it reports.
	Firmware string
	// Baud is the rate of the serial line in each direction. It must be positive.
	Baud int
	// BusLatency and FirmwareTime are each added to every transfer, either way.
	BusLatency, FirmwareTime time.Duration
	// RadioLead is the least time from the firmware taking a frame to the start
	// of its preamble.
	RadioLead time.Duration
}

// DefaultProfile is a co-processor on a direct UART at 1 Mbaud.
func DefaultProfile() Profile {
	return Profile{
		Firmware:     "RECORP; VIRTUAL RCP",
		Baud:         1_000_000,
		BusLatency:   100 * time.Microsecond,
		FirmwareTime: 200 * time.Microsecond,
		RadioLead:    348 * time.Microsecond,
	}
}
