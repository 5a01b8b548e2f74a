package agent

import "github.com/recorp-net/recorp/ctl"

// pace says whether slots run in real time yet. See Options.FastForward.
type pace struct {
	fastForward func(ctl.Mesh) bool
	// live is closed once they do, which hands the manager to its own goroutine.
	live chan struct{}
	// before is the slot loop's record at that moment.
	before ctl.Slots
}

func newPace(fastForward func(ctl.Mesh) bool) pace {
	p := pace{fastForward: fastForward, live: make(chan struct{})}
	if fastForward == nil {
		close(p.live)
	}
	return p
}

func (p *pace) isLive() bool {
	select {
	case <-p.live:
		return true
	default:
		return false
	}
}

// afterBatch keeps the manager in step with a clock that would outrun it. That
// never sleeps, so priority comes only with real time.
func (a *agent) afterBatch() {
	if a.pace.isLive() {
		a.realtime.Keep()
		return
	}
	a.publishOutput(a.gateway.Manage())
	if !a.pace.fastForward(a.gateway.Mesh()) {
		a.pace.before = a.gateway.Slots()
		a.gateway.ForgetTiming()
		close(a.pace.live)
	}
}

// liveSlots counts as served or missed only the slots that ran in real time.
func (a *agent) liveSlots() ctl.Slots {
	live := a.pace.isLive()
	s := a.gateway.Slots()
	before := s
	if live {
		before, s.Timing = a.pace.before, a.gateway.Timing()
	}
	s.Timing.Realtime, s.Timing.MemoryLocked = a.realtime.On(), a.realtime.Locked()
	s.Served -= before.Served
	s.Missed -= before.Missed
	return s
}
