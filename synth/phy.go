package synth

import (
	"cmp"
	"fmt"
	"time"
)

// PHY is a radio's physical layer. Zero fields take the values of the profile
// that Name picks.
type PHY struct {
	// Name is OQPSK, the default, or UWB.
	Name string
	// BitRate is in bits a second, and FrameSize is the longest frame in bytes.
	BitRate, FrameSize int
	// The radio has the channels from FirstChannel to LastChannel.
	FirstChannel, LastChannel Channel
	// Slot is the slot of a network that sets none.
	Slot time.Duration
}

// The names of the PHY profiles.
const (
	// OQPSK is IEEE 802.15.4 at 2.4 GHz, the only one that the agent can drive.
	OQPSK = "oqpsk"
	// UWB is IEEE 802.15.4a at its highest rate.
	UWB = "uwb"
)

// Limits on a PHY.
const (
	minBitRate, maxBitRate     = 20_000, 100_000_000
	minFrameSize, maxFrameSize = 127, 1023
	maxChannel                 = 26
	// frameOverhead is what the mesh adds to a payload.
	frameOverhead = 24
)

func (p PHY) withDefaults() PHY {
	base := PHY{Name: OQPSK, BitRate: 250_000, FrameSize: 127, FirstChannel: 11, LastChannel: 26, Slot: 10 * time.Millisecond}
	if p.Name == UWB {
		base = PHY{Name: UWB, BitRate: 27_240_000, FrameSize: 1023, FirstChannel: 1, LastChannel: 15, Slot: 2 * time.Millisecond}
	}
	return PHY{
		Name: cmp.Or(p.Name, base.Name), BitRate: cmp.Or(p.BitRate, base.BitRate), FrameSize: cmp.Or(p.FrameSize, base.FrameSize),
		FirstChannel: cmp.Or(p.FirstChannel, base.FirstChannel), LastChannel: cmp.Or(p.LastChannel, base.LastChannel),
		Slot: cmp.Or(p.Slot, base.Slot),
	}
}

// Standard reports whether p is the OQPSK profile, unchanged.
func (p PHY) Standard() bool { return p.withDefaults() == PHY{}.withDefaults() }

// MaxPayload is the largest sample that fits in a frame.
func (p PHY) MaxPayload() int { return p.withDefaults().FrameSize - frameOverhead }

// ByteTime is how long one byte is on the air, rounded up to a nanosecond.
func (p PHY) ByteTime() time.Duration {
	rate := time.Duration(p.withDefaults().BitRate)
	return (8*time.Second + rate - 1) / rate
}

func (v *validator) checkPHY() {
	p, top := v.PHY, v.at("", 0)
	if p.Name != OQPSK && p.Name != UWB {
		top.fault("phy", fmt.Sprintf("unknown profile %q: use %s or %s", p.Name, OQPSK, UWB))
	}
	if p.BitRate < minBitRate || p.BitRate > maxBitRate {
		top.fault("phy", fmt.Sprintf("a bit rate of %d is out of range: it runs from %d to %d", p.BitRate, minBitRate, maxBitRate))
	}
	if p.FrameSize < minFrameSize || p.FrameSize > maxFrameSize {
		top.fault("phy", fmt.Sprintf("a frame size of %d is out of range: it runs from %d to %d", p.FrameSize, minFrameSize, maxFrameSize))
	}
	if p.FirstChannel > p.LastChannel || p.LastChannel > maxChannel {
		top.fault("phy", fmt.Sprintf("channels %d to %d are no range within 1 to %d", p.FirstChannel, p.LastChannel, maxChannel))
	}
}
