package linkhealth

import (
	"cmp"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/radio"
)

const (
	// The latest exchanges are searched in windows that double from shortestWindow to longestWindow.
	shortestWindow, longestWindow = 64, 2048
	// splitOdds is the log of the odds against chance that a set of channels must
	// show, on top of those for having been picked from all sets of its size.
	splitOdds = 16
	// channelOdds is the log of the odds that one channel must show to be of that set.
	channelOdds = 5
	// Bad channels have had at least fewestLosses, and do under badShare as well as the others.
	fewestLosses, badShare = 12, 0.75
	// Real channels differ. Those that keep harmlessShare of the floor are left alone
	// while all channels together keep the floor, as fewer channels carry less.
	harmlessShare = 0.65
)

// channelSet has bit c set for each channel c.
type channelSet uint32

func (s channelSet) has(c radio.Channel) bool { return s>>c&1 == 1 }

// sample is an exchange, with the group of those that it is compared to: its
// link's that followed a loss, or those that did not. So neither a weak link nor a
// bursty one makes the channels that it happens to use look bad.
type sample struct {
	group   int
	outcome burst.Outcome
}

// samples holds the latest exchanges of all links, oldest first.
type samples struct {
	all []sample
	// fresh is set when a loss is added.
	fresh  bool
	groups []burst.Count
}

func (s *samples) add(link int, afterLoss bool, o burst.Outcome) {
	group := 2 * link
	if afterLoss {
		group++
	}
	if group >= len(s.groups) {
		s.groups = make([]burst.Count, 2*(group+1))
	}
	if len(s.all) == 2*longestWindow {
		s.all = slices.Delete(s.all, 0, longestWindow)
	}
	s.all, s.fresh = append(s.all, sample{group, o}), s.fresh || o.Lost()
}

func (s *samples) drop(channels channelSet) {
	s.all = slices.DeleteFunc(s.all, func(x sample) bool { return channels.has(x.outcome.Channel()) })
}

// split parts the channels into bad ones and others.
type split struct {
	bad channelSet
	// strength is the evidence as a share of what is needed.
	strength float64
	// unsure is set if some channel could as well be on the other side. It is not among the bad.
	unsure bool
	// success and others are the shares of exchanges that succeeded on each side.
	success, others float64
}

// worst returns the split with the most evidence. It compares channels with each
// other, so it finds the clean ones however few they are.
func (s *samples) worst(floor float64) (best split) {
	for window := shortestWindow; window <= longestWindow && window/2 < len(s.all); window *= 2 {
		if found := bestSplit(s.tally(s.all[max(len(s.all)-window, 0):]), floor); found.strength > best.strength {
			best = found
		}
	}
	return best
}

// tally is a channel's record, or the sum of several.
type tally struct {
	burst.Count
	channel radio.Channel
	// excess is its losses less those expected of its samples' groups, and variance that of the losses.
	excess, variance float64
}

func (t *tally) add(u tally) {
	t.Attempts, t.Losses, t.excess, t.variance = t.Attempts+u.Attempts, t.Losses+u.Losses, t.excess+u.excess, t.variance+u.variance
}

// tally returns the channels of which a window says something, worst first.
func (s *samples) tally(window []sample) []tally {
	clear(s.groups)
	for _, x := range window {
		s.groups[x.group].Add(x.outcome)
	}
	tallies := make([]tally, burst.Channels)
	for _, x := range window {
		t, success := &tallies[x.outcome.Channel()], s.groups[x.group].PDR()
		t.channel = x.outcome.Channel()
		t.Add(x.outcome)
		t.excess -= 1 - success
		t.variance += float64(success * (1 - success))
	}
	tallies = slices.DeleteFunc(tallies, func(t tally) bool { return t.variance == 0 })
	for i := range tallies {
		tallies[i].excess += float64(tallies[i].Losses)
	}
	slices.SortStableFunc(tallies, func(a, b tally) int { return cmp.Compare(b.excess/b.variance, a.excess/a.variance) })
	return tallies
}

// bestSplit tries each number of the worst channels with a Mantel-Haenszel test.
func bestSplit(tallies []tally, floor float64) (best split) {
	var all, bad tally
	for _, t := range tallies {
		all.add(t)
	}
	var set channelSet
	sets, most := 0.0, 0.0
	for i, t := range tallies[:max(len(tallies)-1, 0)] {
		bad.add(t)
		set, sets = set|1<<t.channel, sets+math.Log(float64(len(tallies)-i)/float64(i+1))
		odds := bad.excess * bad.excess / (2 * bad.variance * (1 - bad.variance/all.variance))
		others := burst.Count{Attempts: all.Attempts - bad.Attempts, Losses: all.Losses - bad.Losses}
		// The worst of many windows is an unlucky one, so they get two standard errors.
		harmless := bad.PDR()+2*math.Sqrt(bad.PDR()*(1-bad.PDR())/float64(bad.Attempts)) >= harmlessShare*floor && all.PDR() >= floor
		if odds > most && !harmless && bad.Losses >= fewestLosses && bad.PDR() < min(floor-QualityStep, badShare*others.PDR()) {
			most, best = odds, split{bad: set, strength: odds / (splitOdds + sets), success: bad.PDR(), others: others.PDR()}
		}
	}
	if best.bad != 0 {
		best.confirm(tallies)
	}
	return best
}

// confirm keeps among the bad only the channels whose own exchanges put them there.
func (s *split) confirm(tallies []tally) {
	good, bad := min(s.others, 0.95), max(s.success, 0.05)
	for _, t := range tallies {
		odds := float64(float64(t.Losses)*math.Log((1-bad)/(1-good))) + float64(float64(t.Attempts-t.Losses)*math.Log(bad/good))
		if s.unsure = s.unsure || math.Abs(odds) < channelOdds; odds < channelOdds {
			s.bad &^= 1 << t.channel
		}
	}
}
