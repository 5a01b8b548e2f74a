package sim

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/bindtag"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/telemetry/payload"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// FlowResult is what became of a flow, counted from the first policy that
// carried it to the last instance whose deadline has passed.
type FlowResult struct {
	Name     string `json:"name"`
	Released uint64 `json:"released"`
	// Delivered counts the instances that arrived intact, and Late those of
	// them that arrived after their deadline.
	Delivered uint64 `json:"delivered"`
	Late      uint64 `json:"late"`
	// Bound is that of the last policy that carried the flow.
	Bound float64 `json:"reliability_bound"`
	// These count the instances at whose release the gateway called the flow guaranteed.
	ReleasedWhileGuaranteed uint64 `json:"released_while_guaranteed"`
	LostWhileGuaranteed     uint64 `json:"lost_while_guaranteed"`
	// LongestGapS is the longest time in seconds for which nothing arrived.
	LongestGapS float64 `json:"longest_gap_s"`
}

// traffic is the application on every node. It makes each packet from its flow
// and instance, so that it can tell at the far end whether the right one came.
type traffic struct {
	flows    []*flowCount
	byTag    map[policy.Tag]*flowCount
	byName   map[string]*flowCount
	arrivals []arrival
	// feeds is set if it also makes the gateway's packets, and counts what
	// arrives. Otherwise a real agent is the gateway, and sends what it is told to.
	feeds bool
}

type arrival struct {
	flowCount *flowCount
	instance  policy.Instance
	asn       slotclock.ASN
}

type flowCount struct {
	name   string
	fields []synth.Field
	// planned is the flow as last carried, and counting says that it is still declared.
	planned  synth.PlannedFlow
	counting bool
	// first is the first instance that counts under the present timing, and
	// closed how many were released under earlier ones.
	first  policy.Instance
	closed uint64
	// latest is the last instance to arrive under the present timing.
	latest          policy.Instance
	delivered, late uint64
	promises        promises
	// quietSince is when it last had an arrival or began to count, and longestGap the longest such time before.
	quietSince, longestGap slotclock.ASN
}

func (a *flowCount) timing() *policy.Flow {
	return &policy.Flow{Period: int32(a.planned.Period), Phase: int32(a.planned.Phase)}
}

func newTraffic(feeds bool) *traffic {
	return &traffic{feeds: feeds, byTag: map[policy.Tag]*flowCount{}, byName: map[string]*flowCount{}}
}

func (l *traffic) declare(n synth.Network) {
	for _, f := range n.WithDefaults().Flows {
		tag := policy.TagOf(f.Name)
		if l.byTag[tag] == nil {
			l.byTag[tag] = &flowCount{name: f.Name, latest: -1}
			l.flows, l.byName[f.Name] = append(l.flows, l.byTag[tag]), l.byTag[tag]
		}
		l.byTag[tag].fields = f.Fields
		for _, end := range bindtag.Of(f) {
			if end != 0 {
				l.byTag[end] = l.byTag[tag]
			}
		}
	}
}

// reading is a sensor's packet: a slow wave as a float32, and then the
// instance's number, both little-endian.
func reading(tag policy.Tag, k policy.Instance) (packet [8]byte) {
	value := 50 + 20*math.Sin(float64(k)/25+float64(tag%100))
	binary.LittleEndian.PutUint32(packet[:], math.Float32bits(float32(value)))
	binary.LittleEndian.PutUint32(packet[4:], uint32(k))
	return packet
}

// packet is a flow's reading, or a slow wave in each field if it declares any.
// An integer swings about a tenth of its greatest value, and a float about 50.
func (l *traffic) packet(tag policy.Tag, k policy.Instance) []byte {
	a := l.byTag[tag]
	if a == nil || len(a.fields) == 0 {
		packet := reading(tag, k)
		return packet[:]
	}
	packet, tag := make([]byte, synth.FieldsEnd(a.fields)), policy.TagOf(a.name)
	for i, f := range a.fields {
		wave := math.Sin(float64(k)/25 + float64(tag%100) + float64(i))
		switch low, high := payload.Range(f); f.Type {
		case synth.Bool:
			payload.Put(f, packet, 1+wave*0.6)
		case synth.Float32, synth.Float64:
			payload.Put(f, packet, (50+20*wave)*f.Scale)
		default:
			payload.Put(f, packet, cmp.Or(high, low)*(0.1+0.02*wave))
		}
	}
	return packet
}

// Sample implements mesh.App.
func (l *traffic) Sample(f *policy.Flow, k policy.Instance, buf []byte) int {
	clear(buf)
	copy(buf, l.packet(f.Tag, k))
	return len(buf)
}

// Deliver implements mesh.App.
func (l *traffic) Deliver(f *policy.Flow, k policy.Instance, asn slotclock.ASN, data []byte) {
	a, packet := l.byTag[f.Tag], l.packet(f.Tag, k)
	if n := min(len(data), len(packet)); !l.feeds || a == nil || n == 0 || !bytes.Equal(data[:n], packet[:n]) {
		return
	}
	l.arrivals = append(l.arrivals, arrival{a, k, asn})
}

// settle counts what arrived before a slot. Arrivals wait for this, since word
// of a new policy may come just after the first of its packets.
func (l *traffic) settle(before slotclock.ASN) {
	l.arrivals = slices.DeleteFunc(l.arrivals, func(got arrival) bool {
		if a := got.flowCount; got.asn < before && a.counting && got.instance >= a.first {
			a.latest = got.instance
			a.delivered++
			a.promises.arrive(a.timing().Release(got.instance))
			a.quietSince, a.longestGap = got.asn, max(a.longestGap, got.asn-min(a.quietSince, got.asn))
			if got.asn >= a.timing().Release(got.instance)+slotclock.ASN(a.planned.Deadline) {
				a.late++
			}
		}
		return got.asn < before
	})
}

// follow takes the policy that is active from the given slot. A flow that it
// lacks goes on counting for as long as it is declared.
func (l *traffic) follow(p *synth.Policy, declared synth.Network, asn slotclock.ASN) {
	l.settle(asn)
	for _, a := range l.flows {
		i := slices.IndexFunc(p.Flows, func(f synth.PlannedFlow) bool { return f.Name == a.name })
		ends := i < 0 && !slices.ContainsFunc(declared.Flows, func(f synth.Flow) bool { return f.Name == a.name }) ||
			i >= 0 && (p.Flows[i].Period != a.planned.Period || p.Flows[i].Phase != a.planned.Phase)
		if ends && a.counting {
			a.closed, a.counting = a.closed+uint64(a.timing().InstanceAt(asn-1)+1-a.first), false
			a.promises.set(false, asn, a.timing())
		}
		if i < 0 {
			continue
		}
		if a.planned = p.Flows[i]; !a.counting {
			a.counting, a.first, a.latest, a.quietSince = true, a.timing().InstanceAt(asn-1)+1, -1, asn
		}
	}
}

// promise takes the gateway's word, in a slot, on whether a flow is guaranteed.
func (l *traffic) promise(flow string, holds bool, asn slotclock.ASN) {
	if a := l.byName[flow]; a != nil && a.counting {
		a.promises.set(holds, asn, a.timing())
	}
}

// results counts up to the given slot.
func (l *traffic) results(end slotclock.ASN, slot time.Duration) []FlowResult {
	l.settle(end)
	results := make([]FlowResult, len(l.flows))
	for i, a := range l.flows {
		r := FlowResult{Name: a.name, Released: a.closed, Delivered: a.delivered, Late: a.late, Bound: a.planned.Bound}
		gap, last := a.longestGap, policy.Instance(math.MaxInt64)
		if a.counting {
			gap = max(gap, end-min(a.quietSince, end))
			last = a.timing().InstanceAt(end - min(end, slotclock.ASN(a.planned.Deadline)))
			r.Released += uint64(max(last+1-a.first, 0))
			// The instance after the last may have arrived, though its deadline has not come.
			if a.latest > last {
				r.Delivered--
			}
		}
		r.ReleasedWhileGuaranteed, r.LostWhileGuaranteed = a.promises.count(a.timing(), last, a.latest)
		r.LongestGapS = (time.Duration(gap) * slot).Seconds()
		results[i] = r
	}
	return results
}
