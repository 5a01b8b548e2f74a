package synth_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

const day = 24 * 3600 * 100

// withPeriods is a star with a flow of each period.
func withPeriods(periods ...synth.Slots) synth.Network {
	n := star(len(periods), 0.7)
	for i, period := range periods {
		n.Flows[i].Period = period
	}
	return n
}

// planLayered tries the layerings in order, with two slots in 50 reserved.
func planLayered(n synth.Network, o synth.Options) (p *synth.Policy, _ synth.Options, err error) {
	for _, o.Cycles = range n.Layerings(100, 6000) {
		o.Reserved = nil
		for slot := synth.Slots(20); slot < o.Cycles[0]; slot += 25 {
			o.Reserved = append(o.Reserved, synth.Reserved{Slot: slot, Kind: "flood"})
		}
		if p, err = synth.Plan(n, o); err == nil {
			break
		}
	}
	return p, o, err
}

// randomMix is a small mesh under a light load, with periods from 50 ms to a day.
func randomMix(seed uint64) synth.Network {
	r := rand.New(rand.NewPCG(seed, 13))
	nodes := 3 + r.IntN(12)
	n := randomTree(r, nodes)
	n.MinLinkQuality = []float64{0.7, 0.8, 0.95}[r.IntN(3)]
	for range nodes {
		l := synth.Link{A: fmt.Sprint(r.IntN(nodes)), B: fmt.Sprint(r.IntN(nodes))}
		if l.A != l.B && !slices.ContainsFunc(n.Links, func(o synth.Link) bool { return o == l || o.A == l.B && o.B == l.A }) {
			n.Links = append(n.Links, l)
		}
	}
	tree, load := n.Tree(), 0.0
	for i := range 1 + r.IntN(24) {
		f := synth.Flow{Name: fmt.Sprint("f", i), From: fmt.Sprint(1 + r.IntN(nodes-1)), To: "0"}
		hops, _ := tree.Depth(f.From)
		if r.IntN(4) == 0 {
			f.From, f.To = f.To, f.From
		}
		f.Period = synth.Slots(5 * math.Pow(day/5, r.Float64()))
		f.Phase, f.Deadline = synth.Slots(r.IntN(int(f.Period))), f.Period
		if r.IntN(4) == 0 {
			f.Deadline = min(f.Period, synth.Slots(50+r.IntN(1000)))
		}
		tries := math.Ceil(math.Log(0.01/float64(hops)) / math.Log(1-n.MinLinkQuality))
		if share := tries * float64(hops) / float64(f.Deadline); load+share <= 0.3 || i == 0 && share <= 0.6 {
			load, n.Flows = load+share, append(n.Flows, f)
		}
	}
	return n
}

// replay follows real releases slot by slot, in a window that starts at from. It
// checks that no node or offset is used twice in a slot, and that each instance
// has all its hops in order within its response time.
func replay(t *testing.T, p *synth.Policy, from, length int64) {
	t.Helper()
	type progress struct {
		release int64
		hop     int
	}
	flows, last := map[string]synth.PlannedFlow{}, map[string]progress{}
	for _, f := range p.Flows {
		flows[f.Name] = f
	}
	served := map[string]map[int64]bool{}
	layers := p.AllLayers()
	for now := from; now < from+length; now++ {
		var used []string
		for _, l := range layers {
			slot := synth.Slots(now % int64(l.Slots))
			i, _ := slices.BinarySearchFunc(l.Entries, slot, func(e synth.Entry, s synth.Slots) int { return int(e.Slot - s) })
			for ; i < len(l.Entries) && l.Entries[i].Slot == slot; i++ {
				own := []string{fmt.Sprint("offset ", l.Entries[i].Offset)}
				for _, s := range l.Entries[i].Service {
					f := flows[s.Flow]
					trip := f.Trips()
					own = append(own, f.Path[s.Hop:s.Hop+2]...)
					start := now - int64((slot+l.Slots-trip.Phase-synth.Slots(s.Instance)*trip.Period)%l.Slots)
					release := start - (start+int64(f.Period-f.Phase))%int64(f.Period)
					if release < from || start-release >= int64(trip.Period) {
						continue // the trip is empty
					}
					at, begun := last[f.Name]
					if !begun || at.release != release {
						at = progress{release, -1}
					}
					if s.Hop != at.hop && s.Hop != at.hop+1 || now-release >= int64(f.Response) || f.Response > f.Deadline {
						t.Fatalf("%+v has hop %d at %d, after %+v", f, s.Hop, now, at)
					}
					if last[f.Name] = (progress{release, s.Hop}); s.Hop == len(f.Path)-2 {
						if served[f.Name] == nil {
							served[f.Name] = map[int64]bool{}
						}
						served[f.Name][release] = true
					}
				}
				if slices.ContainsFunc(own, func(x string) bool { return slices.Contains(used, x) }) {
					t.Fatalf("at %d, %v meet %v", now, own, used)
				}
				used = append(used, own...)
			}
		}
		if len(used) > 0 && slices.ContainsFunc(p.Reserved, func(r synth.Reserved) bool { return int64(r.Slot) == now%int64(p.Slots) }) {
			t.Fatalf("%d is reserved", now)
		}
	}
	for _, f := range p.Flows {
		period := int64(f.Period)
		for release := from + (int64(f.Phase)+period-from%period)%period; release+int64(f.Response) <= from+length; release += period {
			if !served[f.Name][release] {
				t.Fatalf("%+v is not served after its release at %d", f, release)
			}
		}
	}
}

func checkLayered(t *testing.T, n synth.Network, o synth.Options, p *synth.Policy) {
	t.Helper()
	if err := synth.Verify(n, p); err != nil {
		t.Fatal(err)
	}
	for i, bound := range p.Bounds(func(_, _ string) float64 { return n.WithDefaults().MinLinkQuality }) {
		if bound < p.Flows[i].Bound-1e-6 {
			t.Fatalf("Bounds gives %v to %+v", bound, p.Flows[i])
		}
	}
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			if !o.BorrowSpare && e.Offset >= len(n.WithDefaults().Channels)-o.SpareOffsets {
				t.Fatalf("%+v is on a spare offset", e)
			}
		}
	}
	if len(p.Flows) > 0 {
		slowest := p.Flows[len(p.Flows)-1]
		replay(t, p, int64(slowest.Phase)+3*int64(slowest.Period), max(3000, int64(slowest.Response)))
	}
}

func TestRandomMixes(t *testing.T) {
	for seed := range uint64(mixes) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n := randomMix(seed)
			p, o, err := planLayered(n, synth.Options{SpareOffsets: int(seed % 3)})
			if err != nil {
				t.Fatal(err, n.Layerings(100, 6000), n.Flows)
			}
			checkLayered(t, n, o, p)
			for _, f := range p.Flows {
				if trip := f.Trips(); o.Cycles[trip.Layer]/trip.Period > 256 && n.Cycle() > synth.MaxCycle {
					t.Errorf("%+v has too many trips in %v", f, o.Cycles)
				}
			}
			if same, err := synth.Amend(n, o, p); err != nil || !reflect.DeepEqual(same.Entries, p.Entries) || !reflect.DeepEqual(same.Layers, p.Layers) {
				t.Fatalf("amending nothing changed the policy: %v", err)
			}
			// One link fails, one flow comes, and one more offset is spare.
			o.SpareOffsets++
			n.Flows = append(n.Flows, synth.Flow{Name: "new", From: "1", To: "0", Period: 1009 << (seed % 8)})
			if n.Links[0].Quality = 0.1; n.Validate() != nil {
				n.Links[0].Quality = 0
			}
			amended, err := synth.Amend(n, o, p)
			if errors.As(err, new(*synth.Unschedulable)) && n.Links[0].Quality != 0 {
				t.Skip("the detour is too long")
			} else if err != nil {
				t.Fatal(err)
			}
			checkLayered(t, n, o, amended)
		})
	}
}

const mixes = 400

func TestShow(t *testing.T) {
	for _, ps := range [][]synth.Slots{{20, 6000}, {360000}, {1600, 30000}, {400, 800, 1600, 3200, 6000}, {10, 100, 200, 6000, 30000, 60000, 90000, 180000, 360000}, {12000}, {59999}, {997, 1001}, {7, 11, 13}, {11, 13, 17, 19}, {5, day}, {day - 1}, {20, 100}, {30, 6000}, {6000}, {3200, 6000}} {
		t.Log(ps, withPeriods(ps...).Layerings(100, 6000))
	}
}
