package burst

import "math"

// FalseAlarmEvery is the least mean number of exchanges between two false
// violations on a link that never falls below its floor.
const FalseAlarmEvery = 10_000_000

const (
	// A CUSUM that stops at ln(n) runs at least n steps on average before a
	// false alarm. There are two of them.
	evidenceNeeded = math.Ln2 + 7*math.Ln10
	// probation is how many exchanges a violated link must last without new
	// evidence. It doubles with each violation, up to maxProbation.
	probation    = 200
	maxProbation = 16 * probation
)

// Judge decides whether a link is below its floor. The floor promises that an
// exchange succeeds with at least that chance whatever came before, so two
// sequential tests look for the two ways of breaking it: too many losses, and
// losses that follow losses. The zero value has found nothing.
type Judge struct {
	// level and clumping are the tests' log-likelihood ratios.
	level, clumping float64
	afterLoss       bool
	// left counts down the probation, and is positive while the link is violated.
	left int
	// penalty is the length of the last probation.
	penalty int
}

// Violated reports the verdict.
func (j *Judge) Violated() bool { return j.left > 0 }

// Forget drops the evidence, but not the verdict. It is for a gap in the record:
// what survives a gap may have been picked for its losses.
func (j *Judge) Forget() { j.level, j.clumping, j.afterLoss = 0, 0, false }

// Add weighs an exchange against the floor.
func (j *Judge) Add(o Outcome, floor float64) {
	floor = min(max(floor, 0.0001), 0.9999)
	j.level = max(0, j.level+evidence(o, floor, 0.75*floor))
	if j.afterLoss {
		j.clumping = max(0, j.clumping+evidence(o, floor, 0.2*floor))
	}
	j.afterLoss = o.Lost()
	switch strongest := max(j.level, j.clumping); {
	case strongest >= evidenceNeeded:
		if !j.Violated() {
			j.penalty = min(max(2*j.penalty, probation), maxProbation)
		}
		j.left, j.level, j.clumping = j.penalty, 0, 0
	case j.left > 1:
		j.left--
	case j.left == 1 && j.level < evidenceNeeded/4:
		// Only losses wear clumping down, so what the fault left of it would
		// otherwise count against the link after it has recovered.
		j.left, j.clumping = 0, 0
	}
}

// evidence is the log-likelihood ratio of an outcome, for a link of the worse
// quality against one at the floor.
func evidence(o Outcome, floor, worse float64) float64 {
	if o.Lost() {
		return math.Log((1 - worse) / (1 - floor))
	}
	return math.Log(worse / floor)
}
