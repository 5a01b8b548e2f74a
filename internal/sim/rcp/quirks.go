package rcp

import "time"

// Quirks are the ways in which firmware differs. The zero value behaves as
// OpenThread's own simulation does.
type Quirks struct {
	// TargetShift is how long after its target a frame's start-of-frame
	// delimiter ends, and StampShift how long after its receive stamp.
	TargetShift, StampShift time.Duration
	// Tick is the grain of the timer that starts a frame.
	Tick time.Duration
	// WakeTime adds to the radio's lead while the receiver is off.
	WakeTime time.Duration
	// ShortStamps and ShortClock cut receive stamps and clock readings to 32 bits.
	ShortStamps, ShortClock bool
	TimedCCA, UntimedCCA    CCARule
	Retune                  RetuneRule
	Second                  SecondRule
	// TunesEarly moves the receiver to a frame's channel as soon as it is handed over.
	TunesEarly bool
	// FinishesReception has a change of channel wait for a frame that is being
	// received, which is then labelled with the new channel.
	FinishesReception bool
	// DropsLate gives up a late frame instead of sending it at once.
	DropsLate bool
	// BlankFCS leaves a received frame's last two bytes unfilled.
	BlankFCS bool
	// LoseDoneEvery, if not zero, drops one transmit-done in so many, as any
	// firmware does while its outbound buffer is full.
	LoseDoneEvery int

	Short  ShortRule
	Stamps StampRule
	// ResetAsserts makes a reset fail an assertion while the radio holds a frame.
	ResetAsserts bool
	// LocksUnread hangs the device once it has filled a line that no host reads.
	LocksUnread bool
	// AckBuffers, if not zero, is how many frames that ask for an ack fill the
	// receive queue. It is then wiped, and a waiting transmit is aborted.
	AckBuffers int
	// MaxPower is the highest transmit power in dBm. A higher setting gives this.
	MaxPower int8
}

// ShortRule says what follows a secured frame under 21 bytes, once it has been sent.
type ShortRule uint8

// The rules for short frames.
const (
	SendsShort ShortRule = iota
	// HangsOnShort lasts until the power is cut.
	HangsOnShort
	AssertsOnShort
)

// StampRule says when a received frame is stamped.
type StampRule uint8

// The rules for receive stamps.
const (
	AtDelimiter StampRule = iota
	// AtCallback stamps a frame once it has ended.
	AtCallback
	// Never gives every frame the stamp 0.
	Never
)

// CCARule says when the radio checks that the channel is clear.
type CCARule uint8

// The rules for CCA.
const (
	AsAsked CCARule = iota
	AlwaysCCA
	NeverCCA
)

func (r CCARule) applies(asked bool) bool { return r == AlwaysCCA || r == AsAsked && asked }

// RetuneRule says what setting the channel does while the radio holds a frame.
type RetuneRule uint8

// The rules for retuning. Only a refusal lets the transmit-done come.
const (
	CancelsFrame RetuneRule = iota
	KeepsFrame
	RefusesRetune
)

// SecondRule says what a transmit does while the radio holds a frame.
type SecondRule uint8

// The rules for a second transmit. None sends a first frame that has yet to begin.
const (
	Replaces SecondRule = iota
	SendsAtOnce
	// Asserts restarts the firmware.
	Asserts
)
