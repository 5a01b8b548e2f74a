package telemetry

import "math"

// Link is a link's record over the sliding window, as its coordinator saw it.
type Link struct {
	// A is the coordinator.
	A        string  `json:"a"`
	B        string  `json:"b"`
	Attempts int     `json:"attempts"`
	Losses   int     `json:"losses"`
	PDR      float64 `json:"pdr"`
	// LongestBurst is the longest run of losses.
	LongestBurst int `json:"longest_burst"`
	// Bursts[k-1] is the number of runs of exactly k losses.
	Bursts        []int   `json:"bursts"`
	FittedQuality float64 `json:"fitted_quality"`
	MinQuality    float64 `json:"min_quality"`
	// DeclaredMinQuality is above MinQuality while the manager has lowered the floor.
	// State is judged against it.
	DeclaredMinQuality float64   `json:"declared_min_quality"`
	State              LinkState `json:"state"`
	// Weak is set if the link is below its floor or near it.
	Weak bool `json:"weak"`
	// RSSI is the recent mean strength of B's frames at A, in dBm, or 0 if A heard none.
	RSSI     int            `json:"rssi"`
	Channels []ChannelCount `json:"channels"`
}

// ChannelCount is a link's record on one channel.
type ChannelCount struct {
	Channel      int `json:"channel"`
	Attempts     int `json:"attempts"`
	Losses       int `json:"losses"`
	LongestBurst int `json:"longest_burst"`
}

// LinkState says whether a link keeps to its floor.
type LinkState string

// The states of a link.
const (
	LinkOK       LinkState = "ok"
	LinkViolated LinkState = "violated"
	LinkUnknown  LinkState = "unknown"
)

const (
	// A link is judged by its share of successes after fewestAttempts, and is seen
	// to be near its floor after manyAttempts.
	fewestAttempts, manyAttempts = 20, 100
	// nearFloor is how little above its floor a weak link is.
	nearFloor = 0.05
	// sureBelow is how many standard errors below its floor a link is not ok.
	sureBelow = 3
)

// Rate sets State and Weak from the link's figures and the manager's verdict.
// It is the one rule for both.
func (l *Link) Rate(violated bool) {
	floor := l.DeclaredMinQuality
	below := l.Attempts >= fewestAttempts && l.PDR < floor-sureBelow*math.Sqrt(floor*(1-floor)/float64(l.Attempts))
	near := l.Attempts >= manyAttempts && l.PDR < min(floor+nearFloor, (1+floor)/2)
	l.Weak = violated || below || near || l.MinQuality < floor
	switch {
	case violated:
		l.State = LinkViolated
	case below || l.Attempts < fewestAttempts:
		l.State = LinkUnknown
	default:
		l.State = LinkOK
	}
}

// Health is the word for people: the state, or "weak" for a weak link that is not violated.
func (l *Link) Health() string {
	if l.Weak && l.State != LinkViolated {
		return "weak"
	}
	return string(l.State)
}

// Rounded gives a share to four places.
func Rounded(share float64) float64 { return math.Round(share*1e4) / 1e4 }
