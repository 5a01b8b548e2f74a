package burst

import "math"

// evidenceNeeded keeps false findings 10 million exchanges apart on average. A
// CUSUM that stops at ln(n) runs at least n steps before one, and there are two.
const evidenceNeeded = math.Ln2 + 7*math.Ln10

// Judge decides whether a link is below its floor. The floor promises that an
// exchange succeeds with at least that chance whatever came before, so two
// sequential tests look for the two ways of breaking it: too many losses, and
// losses that follow losses. The zero value has seen nothing.
type Judge struct {
	level, clumping cusum
	afterLoss       bool
}

// cusum is a log-likelihood ratio, with the exchanges since it was last zero.
type cusum struct {
	ratio float64
	since Count
}

func (c *cusum) add(o Outcome, floor, worse float64) {
	c.since.Add(o)
	if c.ratio += Evidence(o, floor, worse); c.ratio <= 0 {
		*c = cusum{}
	}
}

// Finding says what a link that is below its floor has been good for.
type Finding struct {
	Quality float64
	// Bursty is set if the link does well enough on average, and Quality is its chance after a loss.
	Bursty bool
}

// Add weighs an exchange against the floor. After a finding the judge starts afresh.
func (j *Judge) Add(o Outcome, floor float64) (f Finding, found bool) {
	floor = min(max(floor, 0.0001), 0.9999)
	sagged := 0.75 * floor
	j.level.add(o, floor, sagged)
	if j.afterLoss {
		j.clumping.add(o, floor, 0.2*floor)
	}
	j.afterLoss = o.Lost()
	switch {
	case j.level.ratio >= evidenceNeeded:
		// Losses led to the finding, so a short record is tempered with a few exchanges of the quality tested for.
		const temper = 10
		c := j.level.since
		f = Finding{Quality: (float64(c.Attempts-c.Losses) + float64(temper*sagged)) / float64(c.Attempts+temper)}
	case j.clumping.ratio >= evidenceNeeded:
		f = Finding{Quality: j.clumping.since.PDR(), Bursty: j.level.since.Losses < j.clumping.since.Losses}
	default:
		return f, false
	}
	*j = Judge{}
	return f, true
}

// Evidence is the log-likelihood ratio of an outcome, for a link of the worse
// quality against one at the floor.
func Evidence(o Outcome, floor, worse float64) float64 {
	if o.Lost() {
		return math.Log((1 - worse) / (1 - floor))
	}
	return math.Log(worse / floor)
}
