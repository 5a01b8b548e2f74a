package linkhealth

import (
	"fmt"
	"math"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/telemetry"
)

const (
	// recheckLength is how many of a link's exchanges are judged again without the channels under suspicion.
	recheckLength = 300
	// An avoided link's quality is estimated again every reestimateEvery exchanges, over at most reestimateOver.
	reestimateEvery, reestimateOver = 60, 300
	// mendedOdds is the log of the odds that a link must show to have recovered from
	// a first verdict. It doubles with each strike, up to maxStrikes.
	mendedOdds, maxStrikes = 7.0, 7
	// burstyStrikes is the least that a verdict of bursts counts for, since such a link does well between them.
	burstyStrikes = 3
	// strikeMemory is how long after a verdict the next one adds to it.
	strikeMemory = time.Hour
)

// weigh tests an exchange against the link's floors.
func (t *Table) weigh(l *link, o burst.Outcome) {
	e := l.edge
	if found, ok := l.judge.Add(o, e.Floor); ok && t.standsAlone(l, e.Floor) {
		if e.mended = 0; !e.Avoided || !l.violated {
			t.avoid(l, found, fmt.Sprintf("its losses are too many or too bunched for a floor of %g", e.Floor))
		}
	}
	// A link that margin carries has no lowered floor, but may get worse all the same.
	low := e.Lowered
	if low == 0 && e.Avoided && !e.Down() {
		low = e.LowFloor()
	}
	if low == 0 {
		return
	}
	if found, ok := l.lowJudge.Add(o, low); ok && t.standsAlone(l, low) {
		// A lowered floor that has failed must go down by a real step.
		found.Quality = min(found.Quality, low-QualityStep)
		t.avoid(l, found, fmt.Sprintf("its losses are too many or too bunched even for a floor of %g", low))
	}
}

// standsAlone reports whether a verdict holds without the channels that are under suspicion.
func (t *Table) standsAlone(l *link, floor float64) bool {
	suspects := t.Channels.suspects(t.floor)
	if suspects == 0 {
		return true
	}
	var again burst.Judge
	for _, o := range l.window.Latest(recheckLength) {
		if !suspects.has(o.Channel()) {
			if _, found := again.Add(o, floor); found {
				return true
			}
		}
	}
	return false
}

// avoid has routes avoid a link, or plan it for what it was found to be good for.
func (t *Table) avoid(l *link, found burst.Finding, why string) {
	e := l.edge
	if !l.violated {
		l.violated = true
		t.Announce(telemetry.Event{Type: telemetry.LinkViolation, A: t.dir.Name(l.a), B: t.dir.Name(l.b), Detail: why})
	}
	if !e.Avoided {
		if t.Clock.Since(e.avoidedAt) > strikeMemory {
			e.strikes = 0
		}
		e.Avoided, e.strikes, e.mean = true, min(e.strikes+1, maxStrikes), e.Floor
		t.eachLink(e, func(l *link) { l.sinceAvoided = 0 })
	}
	if e.bursty = e.bursty || found.Bursty; e.bursty {
		e.strikes = max(e.strikes, burstyStrikes)
	}
	if e.quality = min(found.Quality, e.Floor-QualityStep); found != (burst.Finding{}) {
		e.quality = max(e.quality, lowestFloor)
	}
	e.avoidedAt, e.mended, l.sinceVerdict = t.Clock.Now, 0, 0
	e.hellos[0].forget()
	e.hellos[1].forget()
	t.Revision++
}

// weighRecovery tests an avoided link for being at its floor again, and keeps its quality up to date.
func (t *Table) weighRecovery(l *link, o burst.Outcome) {
	e := l.edge
	good := min(e.Floor, 0.99)
	// A weak link's quality errs low, so a link that has not changed would soon pass a test against that.
	bad := good / 7
	if !e.Down() {
		bad = max(good-2*QualityStep, bad)
	}
	if e.mended = max(0, e.mended-burst.Evidence(o, good, bad)); e.mended >= math.Ldexp(mendedOdds, e.strikes-1) {
		t.restore(e, "it keeps to its floor again")
		return
	}
	// The exchanges that led to a verdict were picked for their losses, so those after it say more.
	l.sinceAvoided++
	if mean, due := l.reestimate(l.sinceAvoided); due {
		was := e.FairOnAverage()
		if e.mean = mean; e.FairOnAverage() != was {
			t.Revision++
		}
	}
	l.sinceVerdict++
	quality, due := l.reestimate(l.sinceVerdict)
	if quality = min(quality, e.Floor-QualityStep); due && !e.bursty && quality >= lowestFloor && (e.Down() || quality >= e.quality+2*QualityStep) {
		e.quality = quality
		t.Revision++
	}
}

// reestimate gives the share of successes among a link's latest exchanges, if so many make it due.
func (l *link) reestimate(exchanges int) (share float64, due bool) {
	if exchanges%reestimateEvery != 0 {
		return 0, false
	}
	var count burst.Count
	for _, o := range l.window.Latest(min(exchanges, reestimateOver)) {
		count.Add(o)
	}
	return count.PDR(), count.Attempts >= reestimateEvery
}

func (t *Table) restore(e *Edge, why string) {
	e.Avoided, e.bursty, e.mended = false, false, 0
	t.Revision++
	t.eachLink(e, func(l *link) {
		if l.violated {
			t.Announce(telemetry.Event{Type: telemetry.LinkRecovery, A: t.dir.Name(l.a), B: t.dir.Name(l.b), Detail: why})
		}
		l.violated = false
		t.clear(l)
	})
}
