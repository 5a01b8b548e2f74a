package share

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// LegID names one of a visit's hops.
func (v *Visit) LegID(hop int) policy.HopID { return v.HopID(int(v.FirstHop) + hop) }

// find returns the visit that has a hop, and the hop's place in it.
func (s *Share) find(id policy.HopID) (*Visit, int) {
	i, _ := slices.BinarySearchFunc(s.Visits, id, func(v Visit, id policy.HopID) int { return v.LegID(len(v.Path) - 2).Compare(id) })
	if i == len(s.Visits) || s.Visits[i].LegID(0).Compare(id) > 0 {
		return nil, 0
	}
	return &s.Visits[i], int(id.Hop - s.Visits[i].LegID(0).Hop)
}

// SoundBundles reports whether each hop that rides has a lead with runs, the same ends,
// coordinator and trips, and whether every bundle fits in an exchange.
func (s *Share) SoundBundles() bool {
	sizes := map[policy.HopID]int{}
	for i := range s.Visits {
		v := &s.Visits[i]
		for hop, h := range v.Hops {
			if !h.Rides {
				continue
			}
			lead, place := s.find(h.Lead)
			if lead == nil || lead.Hop(place).Rides || !slices.Equal(lead.Path[place:place+2], v.Path[hop:hop+2]) ||
				lead.Pushed>>place&1 != v.Pushed>>hop&1 || lead.Trips(s.Layout.Cycle) != v.Trips(s.Layout.Cycle) {
				return false
			}
			if sizes[h.Lead] += 1 + int(v.Payload); sizes[h.Lead]+1+int(lead.Payload) > frame.Room {
				return false
			}
		}
	}
	return true
}
