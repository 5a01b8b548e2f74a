package telemetry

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
