package station

import (
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// tuning is the receiver's last change of channel. An nRF52840 finishes a frame
// that it is receiving before it changes, and labels it with the new channel.
type tuning struct {
	from, to radio.Channel
	// asked is when the host gave the command, and done when it reached the radio.
	asked, done slotclock.RadioTime
}

// channelOf corrects the label of a frame that was on the air from start to end.
func (t tuning) channelOf(label radio.Channel, start, end slotclock.RadioTime) radio.Channel {
	if label == t.to && t.from != 0 && start < t.done && end > t.asked {
		return t.from
	}
	return label
}
