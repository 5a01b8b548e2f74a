package linkhealth

import (
	"cmp"
	"fmt"
	"math"

	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// QualityStep is how far above its floor a link's estimate must be for it to be
	// learned, and how far below the estimate a lowered floor is set.
	QualityStep = 0.05
	// lowestFloor is as far as a floor is lowered. A link that does worse is down.
	lowestFloor = 0.1
	// introducedQuality is assumed of a link of which only a request to join is known.
	introducedQuality = 0.4
)

// pair names a link whichever end coordinates it.
type pair struct{ low, high frame.Addr }

// Edge is what is believed of two nodes that may be neighbours. Only the table changes it.
type Edge struct {
	Low, High frame.Addr
	// Declared is nil for a link that the network file does not have.
	Declared *synth.Link
	// Floor is its own, and Lowered the one in force while it is used below that, or 0.
	Floor, Lowered float64
	// Learned is the estimate at which it was found fit by its hellos, or 0.
	Learned float64
	// Avoided is set from a verdict against it until it has recovered.
	Avoided bool
	// InUse is set while the active policy has exchanges over it.
	InUse bool

	// introduced is set if a request to join came over it.
	introduced bool
	// hellos has what the low end heard, and then the high end.
	hellos [2]hellos
	// quality is what it has been good for since it was avoided.
	quality float64
	// mean is its share of successes since then. It has the benefit of the doubt until that is known.
	mean      float64
	avoidedAt slotclock.ASN
	// bursty is set if its losses come in runs, so that their mean says little.
	bursty bool
	// strikes counts its recent verdicts, and mended is the evidence that it has recovered.
	strikes int
	mended  float64
}

// Sound reports whether routes may use the link at its own floor.
func (e *Edge) Sound() bool {
	return !e.Avoided && (e.Learned >= e.Floor || e.Declared != nil && cmp.Or(e.Declared.Quality, e.Floor) >= e.Floor)
}

// Down reports whether the link has been found to carry next to nothing.
func (e *Edge) Down() bool { return e.Avoided && e.quality == 0 }

// FairOnAverage reports whether an avoided link delivers about its floor in the
// long run, and has a low quality only for its bursts.
func (e *Edge) FairOnAverage() bool {
	return e.Avoided && !e.Down() && e.mean >= e.Floor-3*QualityStep && e.mean >= e.quality+4*QualityStep
}

// Quality is what a link that is not sound may be good for, or 0 for nothing.
func (e *Edge) Quality() float64 {
	quality, known := e.estimate()
	switch {
	case e.Avoided:
		return e.quality
	case e.Lowered > 0:
		return e.Lowered + QualityStep
	case known && quality < lowestFloor:
		return 0
	case known:
		return quality
	case e.Declared != nil:
		return e.Declared.Quality
	case e.introduced:
		return introducedQuality
	}
	return 0
}

// LowFloor is the floor at which to plan a link that is not sound: a multiple of
// QualityStep below its quality.
func (e *Edge) LowFloor() float64 {
	const perUnit, slack = 1 / QualityStep, 1e-9
	return min(max((math.Floor(e.Quality()*perUnit+slack)-1)/perUnit, lowestFloor), e.Floor)
}

// Use is a link's part in the active policy.
type Use struct {
	// Floor is what the policy assumes of it, or 0 if it is only probed.
	Floor float64
}

// Follow takes the links of a policy that has become active, and announces the floors that it lowers.
func (t *Table) Follow(used map[*Edge]Use) {
	t.Revision++
	for _, e := range t.Edges {
		use, inUse := used[e]
		lowered := 0.0
		if use.Floor < e.Floor {
			lowered = use.Floor
		}
		if lowered > 0 && lowered != e.Lowered {
			t.Announce(telemetry.Event{
				Type: telemetry.FloorLowered, A: t.dir.Name(e.Low), B: t.dir.Name(e.High),
				Detail: fmt.Sprintf("it is planned for a floor of %g, since no better route serves", lowered),
			})
		}
		if lowered != e.Lowered {
			t.eachLink(e, func(l *link) { l.lowJudge = burst.Judge{} })
		}
		e.InUse, e.Lowered = inUse, lowered
	}
}
