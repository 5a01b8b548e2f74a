package probe

import (
	"time"

	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// What a probe found of a usable radio's receive stamps.
const (
	StampsGood = "good"
	// StampsUnknown means that too few frames were heard.
	StampsUnknown = "unknown"
)

const (
	// stampDwell is how long a channel must be silent before the next is tried.
	stampDwell = 100 * time.Millisecond
	// After each frame the readings pause for some sevenths of a round trip, or
	// they would fall in step with periodic traffic.
	pauses = 7
	// goodFrames is how many frames must be shown to be stamped in time.
	goodFrames = 5
	// handlingTime is more than firmware takes from a frame's end to its report.
	handlingTime = 600 * time.Microsecond
)

// checkStamps sweeps the channels for anyone's frames, and reads the radio's
// clock all the while. The driver finds stamps that are useless. A stamp is good
// if the clock was read well after it and the frame was reported later still.
// The host's clock only ends the sweep.
func checkStamps(port radio.Port, rcp *radio.RCP, duration time.Duration) (verdict string, err error) {
	var clock slotclock.Stamp
	var hopAt, askAt slotclock.HostTime
	var good, hops, frames, pause int
	var hasClock bool
	for end := port.Now().Add(duration); err == nil && port.Now() < end; {
		if now := port.Now(); now >= hopAt {
			err = rcp.Listen(radio.Channel(firstChannel + hops%channelCount))
			hops, hopAt = hops+1, now.Add(stampDwell)
		} else if now >= askAt {
			err, askAt = rcp.AskTime(), now.Add(stampDwell)
		} else {
			var e radio.Event
			switch e, err = rcp.Next(min(hopAt, askAt, end)); e.Kind {
			case radio.ClockRead:
				clock, hasClock, askAt = e.At, true, e.Answered.Add(e.Answered.Sub(e.Asked)*time.Duration(pause)/pauses)
				pause = 0
			case radio.Received:
				frames++
				hopAt, pause = port.Now().Add(stampDwell), frames%pauses
				if hasClock && stampedBefore(e.At, clock) {
					good++
				}
			default:
			}
		}
		if good == goodFrames {
			return StampsGood, nil
		}
	}
	return StampsUnknown, err
}

// stampedBefore reports whether a frame that was reported after the clock was
// read had been stamped before that, and not implausibly long before.
func stampedBefore(stamp, clock slotclock.Stamp) bool {
	lead := time.Duration(int32(clock-stamp)) * time.Microsecond
	return lead > handlingTime && lead < stampDwell
}
