package radio

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/slotclock"
)

// ErrStamps means that the firmware does not tell when frames arrive, so slots
// cannot be kept with it. The RCP gives this error from then on.
var ErrStamps = errors.New("the radio's receive stamps are useless")

var (
	errZeroStamps = fmt.Errorf("%w: they are all 0; flash an image built with packet timestamps (in Zephyr, CONFIG_NET_PKT_TIMESTAMP), or use an nRF52840 Dongle with ot-rcp", ErrStamps)
	errLateStamps = fmt.Errorf("%w: they mark when a frame was handled, not when it began; flash an image that stamps in hardware (on an ESP32, one built with the CSL receiver), or use an nRF52840 Dongle with ot-rcp", ErrStamps)
)

const (
	airByteTime = 32 * time.Microsecond
	// stampSlack is how late a stamp may be and still serve.
	stampSlack = 200 * time.Microsecond
	// A verdict takes proofsNeeded proofs, each within proofsWithin of the last.
	proofsNeeded = 3
	proofsWithin = time.Minute
	// A frame's report adds reportBytes to it on the line, and a request for the
	// time takes askBytes.
	reportBytes, askBytes = 35, 17
)

// stampCheck finds firmware whose receive stamps are zero or late. Call frame
// and reading in the order of the line.
//
// A frame cannot be reported before it has ended, so a stamp is late if the end
// that it implies is after the report. Only upper bounds on the time of the
// report are used, and a host that is late can only raise those.
type stampCheck struct {
	exempt bool
	// byteTime is the serial line's, or 0 if that is not known.
	byteTime time.Duration
	zeros    int

	// offset is the most by which the radio's clock led the host's at the last
	// reading, if there has been one.
	offset  slotclock.Stamp
	hasRead bool
	// If frames have been heard since, end is the last one's by its stamp, and
	// needed is the least offset that explains them all.
	heard       bool
	end, needed slotclock.Stamp

	proofs    int
	lastProof slotclock.HostTime
}

func micros(d time.Duration) slotclock.Stamp { return slotclock.Stamp(d / time.Microsecond) }

// after compares two times that wrap.
func after(a, b slotclock.Stamp) bool { return int32(a-b) > 0 }

// frame takes a frame of the given size, FCS included.
func (c *stampCheck) frame(stamp uint64, size int, arrived slotclock.HostTime) error {
	if c.exempt {
		return nil
	}
	if stamp == 0 {
		if c.zeros++; c.zeros >= proofsNeeded {
			return errZeroStamps
		}
		return nil
	}
	c.zeros = 0
	c.end = slotclock.Stamp(stamp) + micros(time.Duration(1+size)*airByteTime-stampSlack)
	needed := c.end - micros(arrived.Sub(0)-time.Duration(size+reportBytes)*c.byteTime)
	if !c.heard || after(needed, c.needed) {
		c.heard, c.needed = true, needed
	}
	return nil
}

// reading judges the frames since the last reading. The offsets on both sides of
// them must be too small, so neither drift nor a step of a clock counts as proof.
func (c *stampCheck) reading(at slotclock.Stamp, asked slotclock.HostTime) error {
	offset := at - micros(asked.Sub(0)+askBytes*c.byteTime)
	proved := c.heard && (after(c.end, at) || c.hasRead && after(c.needed, c.offset) && after(c.needed, offset))
	c.offset, c.hasRead, c.heard = offset, true, false
	if !proved {
		return nil
	}
	if asked.Sub(c.lastProof) > proofsWithin {
		c.proofs = 0
	}
	if c.proofs, c.lastProof = c.proofs+1, asked; c.proofs >= proofsNeeded {
		return errLateStamps
	}
	return nil
}

// byteTime measures the line on the radio's own clock, as the time between two
// readings with padding between them. It gives 0 unless that fits a UART's rate,
// since native USB need not be as slow toward the host as from it.
func (s *setup) byteTime() time.Duration {
	const trials, padding, framing = 3, 200, 8
	least := time.Duration(math.MaxInt64)
	for i := 0; i < trials && s.err == nil; i++ {
		ask := spinel.Frame{TID: s.nextTID(), Command: spinel.CmdGet, Property: spinel.PropTimestamp}
		padded := ask
		padded.TID, padded.Value = s.nextTID(), make([]byte, padding)
		s.err = s.line.send(ask, padded)
		first := s.awaitTime(ask.TID)
		least = min(least, time.Duration(s.awaitTime(padded.TID)-first)*time.Microsecond)
	}
	if s.err != nil {
		s.err = fmt.Errorf("bringing up the radio: cannot read its clock: %w", s.err)
	}
	for _, baud := range []int{115_200, 230_400, 460_800, 1_000_000, 921_600} {
		if want := SerialTime(padding+framing, baud); (least - want).Abs() < want/20 {
			return SerialTime(1, baud)
		}
	}
	return 0
}

func (s *setup) awaitTime(tid spinel.TID) slotclock.Stamp {
	for w := (wait{deadline: s.line.port.Now().Add(answerTimeout)}); s.err == nil; {
		var f spinel.Frame
		if f, s.err = s.receive(&w); s.err == nil && f.TID == tid {
			v := spinel.NewReader(f.Value)
			return slotclock.Stamp(v.Uint64())
		}
	}
	return 0
}
