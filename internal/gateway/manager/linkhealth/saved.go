package linkhealth

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// Saved has a table's verdicts, so that another process can go on from them.
// The exchanges that led to them are not kept.
type Saved struct {
	Edges    []savedEdge    `json:"edges"`
	Channels []savedChannel `json:"channels"`
}

type savedEdge struct {
	Ends       [2]frame.Addr `json:"ends"`
	Learned    float64       `json:"learned,omitempty"`
	Lowered    float64       `json:"lowered,omitempty"`
	Introduced bool          `json:"introduced,omitempty"`
	Avoided    bool          `json:"avoided,omitempty"`
	AvoidedAt  slotclock.ASN `json:"avoided_at,omitempty"`
	Quality    float64       `json:"quality,omitempty"`
	Mean       float64       `json:"mean,omitempty"`
	Bursty     bool          `json:"bursty,omitempty"`
	Strikes    int           `json:"strikes,omitempty"`
	// Violated lists the coordinators whose link has been announced as violated.
	Violated []frame.Addr `json:"violated,omitempty"`
}

type savedChannel struct {
	Channel  radio.Channel `json:"channel"`
	Success  float64       `json:"success"`
	BarredAt slotclock.ASN `json:"barred_at"`
	Bar      time.Duration `json:"bar_ns"`
	Sensed   bool          `json:"sensed"`
}

// Save leaves out the links of which only the declaration is known.
func (t *Table) Save() (s Saved) {
	for _, e := range t.Edges {
		if e.Learned == 0 && e.Lowered == 0 && e.strikes == 0 && !e.Avoided && (!e.introduced || e.Declared != nil) {
			continue
		}
		saved := savedEdge{
			Ends: [2]frame.Addr{e.Low, e.High}, Learned: e.Learned, Lowered: e.Lowered, Introduced: e.introduced, Avoided: e.Avoided,
			AvoidedAt: e.avoidedAt, Quality: e.quality, Mean: e.mean, Bursty: e.bursty, Strikes: e.strikes,
		}
		t.eachLink(e, func(l *link) {
			if l.violated {
				saved.Violated = append(saved.Violated, l.a)
			}
		})
		s.Edges = append(s.Edges, saved)
	}
	for n, c := range t.Channels.all {
		if c.barred {
			s.Channels = append(s.Channels, savedChannel{radio.Channel(n), c.success, c.changedAt, c.bar, c.sensed})
		}
	}
	return s
}

// Restore undoes Save, on a new table that has been given the same declaration.
// It leaves out the links of nodes that are not known.
func (t *Table) Restore(s Saved, known func(frame.Addr) bool) {
	t.restored = true
	t.Revision++
	for _, saved := range s.Edges {
		low, high := saved.Ends[0], saved.Ends[1]
		if low >= high || !known(high) {
			continue
		}
		e := t.Edge(low, high)
		e.Learned, e.Lowered, e.introduced, e.Avoided, e.avoidedAt = saved.Learned, saved.Lowered, saved.Introduced, saved.Avoided, saved.AvoidedAt
		e.quality, e.mean, e.bursty, e.strikes = saved.Quality, saved.Mean, saved.Bursty, saved.Strikes
		for _, coordinator := range saved.Violated {
			if coordinator == low || coordinator == high {
				t.link(coordinator, low+high-coordinator).violated = true
			}
		}
	}
	for _, c := range s.Channels {
		if int(c.Channel) < len(t.Channels.all) {
			t.Channels.all[c.Channel] = channel{barred: true, success: c.Success, changedAt: c.BarredAt, bar: c.Bar, sensed: c.Sensed}
		}
	}
}
