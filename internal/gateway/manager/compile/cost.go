package compile

import (
	"cmp"
	"math"
	"math/bits"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/share"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/synth"
)

// Cost is what a policy asks of a field node.
type Cost struct {
	// Memory is the bytes that it needs for policies, under protocol 2.
	Memory int
	// RadioOn is the expected share of time for which a battery node's radio is on,
	// with links at their floors. It and the rest are 0 for any other node.
	RadioOn, MeanUA, LifeYears float64
}

const (
	// quietBeacon is the length of a beacon with no cargo but its extension.
	quietBeacon = 53
	// statusExchanges is the knock and the polls that fetch a status which has no ride.
	statusExchanges = 3
	hoursInYear     = 365.25 * 24
)

// radioUse adds up a node's radio time and wake-ups, each per second.
type radioUse struct{ on, wakes float64 }

func (u *radioUse) add(count float64, each, every time.Duration) {
	u.on, u.wakes = u.on+count*each.Seconds()/every.Seconds(), u.wakes+count/every.Seconds()
}

// addCurrents estimates what each battery node draws while the mesh is left alone.
func (dir *Directory) addCurrents(d *Draft) error {
	n := d.Network
	battery := dir.batteries(n)
	shares, err := share.Cut(d.Wire, func(a frame.Addr) bool { return battery[a] && a != frame.Gateway })
	if d.Costs == nil {
		d.Costs = map[string]Cost{}
	}
	floors := map[[2]frame.Addr]float64{}
	for _, l := range n.Links {
		if a, b := dir.Addr(l.A), dir.Addr(l.B); battery[a] || battery[b] {
			floors[[2]frame.Addr{a, b}], floors[[2]frame.Addr{b, a}] = n.Floor(l), n.Floor(l)
		}
	}
	power := n.Power.WithDefaults()
	for _, node := range n.Nodes {
		s := shares[dir.Addr(node.Name)]
		if s == nil {
			continue
		}
		use, cost := useOf(n, s, floors), d.Costs[node.Name]
		cost.RadioOn, cost.MeanUA = use.on, power.SleepUA+1000*power.RadioMA*use.on+power.WakeUC*use.wakes
		cost.LifeYears = 1000 * cmp.Or(node.CapacityMAh, power.CapacityMAh) / cost.MeanUA / hoursInYear
		d.Costs[node.Name] = cost
	}
	return err
}

// useOf takes every exchange to be as long as one can be.
func useOf(n synth.Network, s *share.Share, floors map[[2]frame.Addr]float64) (u radioUse) {
	line, l := timing.Line{ByteTime: n.PHY.ByteTime()}, s.Layout
	silence, beacon := timing.TxOffset+timing.LateBy, line.Tail(quietBeacon)
	exchange := func(payload int) time.Duration {
		return timing.TxOffset + line.Tail(frame.RequestSize) + timing.Turnaround + line.Tail(max(frame.ReplyLimit, frame.ReplySize+payload))
	}
	wake := time.Duration(max(s.Sharing.Wake, 1)) * time.Duration(l.Cycle) * n.Slot / time.Duration(l.Rounds)
	// The gateway sends in every other step, so a miss can cost two.
	misses := 1/math.Sqrt(cmp.Or(floors[[2]frame.Addr{s.Self.Addr, s.Parent.Addr}], n.MinLinkQuality)) - 1
	u.add(1+misses, timing.TxOffset+beacon, wake)
	u.add(1+misses, silence, wake)
	u.add(float64(s.Self.Steps), timing.Preamble+beacon, wake)
	u.add(float64(l.JoinSlots+l.ContentionSlots), silence+(mesh.Backoffs-1)*line.Backoff(n.Slot), wake)
	if len(s.Routes) > 0 {
		u.add(float64(l.Round())/mesh.Seldom, silence, wake)
	}
	rides := false
	for i := range s.Visits {
		v := &s.Visits[i]
		trips, period := v.Trips(l.Cycle), time.Duration(v.Period)*n.Slot
		for hop := range len(v.Path) - 1 {
			if !v.Hop(hop).Rides {
				u.add(1/floors[[2]frame.Addr{v.Path[hop], v.Path[hop+1]}], exchange(int(v.Payload)), period)
			}
		}
		runs, _ := v.DecodeRuns(l.Cycle) // Cut has read them
		for _, r := range runs {
			if _, responder := v.Ends(r.Hop); responder == s.Self.Addr {
				rides = rides || v.Uplinks>>r.Hop&1 == 1 && period <= mesh.RideWithin*time.Duration(s.Pace)*time.Second
				u.add(float64(1+bits.OnesCount64(r.Later))*float64(trips.Period)/float64(trips.Cycle), silence, period)
			}
		}
	}
	if !rides {
		u.add(float64(statusExchanges*(1+2*len(s.Routes))), exchange(0), mesh.StatusEvery*time.Duration(s.Pace)*time.Second)
	}
	return u
}
