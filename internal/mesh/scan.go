package mesh

import (
	"cmp"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/radio"
)

const (
	// scanDwell is how many steps a cold node listens on one channel.
	scanDwell = 32
	// narrowDwells is how many of those it spends before it tries the whole band.
	narrowDwells = 64
)

// A battery node earns a step of scanning for each earnEvery that pass, and can save
// up fullCredit. While it has some saved, it listens for one dwell in eagerEvery.
// At 10 ms slots that is 7 s of listening within a minute, and then 0.5% of the time.
const earnEvery, eagerEvery, fullCredit = 200, 8, 1400

// scanner is a cold node's search for the network.
type scanner struct {
	// dwells counts the channels that it has tried since it last had the time.
	dwells int
	credit Step
	// rest is the steps for which a battery node's radio is off now, or 0 while it listens.
	rest      Step
	listening bool
}

// restart takes how long the node had the time for.
func (s *scanner) restart(after Step) {
	*s = scanner{credit: min(s.credit+after/earnEvery, fullCredit)}
}

// wait is the steps until the scanner's next action.
func (s *scanner) wait() Step { return cmp.Or(s.rest, scanDwell) }

// scan is a cold node's action. A battery node rests for a random time between
// dwells, so that it does not keep in step with the floods.
func (f *FieldNode) scan() Action {
	s := &f.scanner
	if s.listening, s.rest = !s.listening || !f.cfg.Battery, 0; s.listening {
		return Action{Op: HearFlood, Channel: f.scanChannel(), Expect: frame.MaxPSDU}
	}
	mean := (earnEvery - 1) * scanDwell
	if s.credit >= scanDwell {
		s.credit, mean = s.credit-scanDwell, (eagerEvery-1)*scanDwell
	}
	s.rest = Step(mean/2 + f.cfg.Rand.IntN(mean))
	return Action{}
}

// scanChannel begins with the channels that the node was given and those of the
// last beacon. If the network is not there, every other pick is from the whole band.
func (f *FieldNode) scanChannel() radio.Channel {
	f.scanner.dwells++
	var among channelSet
	switch {
	case f.scanner.dwells > narrowDwells && f.scanner.dwells%2 == 0:
		among = channelSet(f.cfg.Band)
	case f.beacon.Channels != 0 && f.cfg.Rand.IntN(2) == 0:
		among = channelSet(f.beacon.Channels)
	default:
		return f.cfg.Scan[f.cfg.Rand.IntN(len(f.cfg.Scan))]
	}
	return among.nth(f.cfg.Rand.IntN(among.len()))
}
