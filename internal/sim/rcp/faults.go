package rcp

import "github.com/recorp-net/recorp/internal/rcp/spinel"

const (
	// Bits of a frame's first byte.
	securityEnabled, ackRequest = 0x08, 0x20
	// shortestSecured is the shortest secured frame, FCS included, that OpenThread
	// can parse if it has short addresses, a key index and a 4-byte MIC.
	shortestSecured = 21
	// bridgeBuffer is how many bytes a USB bridge takes while the host reads none.
	bridgeBuffer = 512
)

// Crashes returns how often the firmware has asserted, hung or locked its line.
func (d *Device) Crashes() int { return d.crashes }

// Streaming reports whether the device passes received frames on to the host.
func (d *Device) Streaming() bool { return d.settings.stream }

// SetReading says whether a host reads the line. A Port calls it itself.
func (d *Device) SetReading(reading bool) { d.unattended, d.unread = !reading, 0 }

func (d *Device) assert() {
	d.crashes++
	d.reset(statusAssert)
}

// hang leaves the device deaf and silent until its power is cut.
func (d *Device) hang() {
	d.crashes++
	d.PowerOff()
	d.powered, d.hung = true, true
}

// tripsOn reports whether the firmware failed on parsing a frame that it is done with.
func (d *Device) tripsOn(t transmit) bool {
	switch {
	case !t.short || d.profile.Short == SendsShort:
		return false
	case d.profile.Short == HangsOnShort:
		d.hang()
	default:
		d.assert()
	}
	return true
}

// backUp counts bytes that nobody reads.
func (d *Device) backUp(n int) {
	if d.unread += n; d.profile.LocksUnread && d.unread > bridgeBuffer {
		d.hang()
	}
}

// keepsBuffer reports whether a frame stays in its receive buffer, waiting for
// an ack that a promiscuous radio never sends.
func (d *Device) keepsBuffer(psdu []byte) bool {
	if d.profile.AckBuffers == 0 || len(psdu) == 0 || psdu[0]&ackRequest == 0 {
		return false
	}
	if d.settings.keptBuffers++; d.settings.keptBuffers < d.profile.AckBuffers {
		return true
	}
	d.settings.keptBuffers = 0
	if t := d.waiting; t.held && d.radio.Waiting() {
		d.vacate()
		d.done(t.tid, statusAborted, t.headerUpdated)
	}
	return true
}

// resetStack answers the host's request for a reset.
func (d *Device) resetStack() {
	if d.profile.ResetAsserts && d.holding() {
		d.assert()
	} else {
		d.reset(spinel.StatusPowerOn)
	}
}
