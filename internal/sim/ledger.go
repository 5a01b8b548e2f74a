package sim

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/recorp-net/recorp/internal/mesh/policy"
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
}

// ledger is the application on every node. It makes each packet from its flow
// and instance, so that it can tell at the far end whether the right one came.
type ledger struct {
	accounts []*account
	byTag    map[policy.Tag]*account
}

type account struct {
	synth.Flow
	timing policy.Flow
	bound  float64
	// first is the first instance that counts, once bound is set.
	first policy.Instance
	// The instances that arrived run from earliest to latest.
	earliest, latest policy.Instance
	delivered, late  uint64
}

func newLedger(n synth.Network) *ledger {
	l := &ledger{byTag: map[policy.Tag]*account{}}
	for _, f := range n.Flows {
		a := &account{Flow: f, timing: policy.Flow{Tag: policy.TagOf(f.Name), Period: int32(f.Period), Phase: int32(f.Phase)}}
		l.accounts, l.byTag[a.timing.Tag] = append(l.accounts, a), a
	}
	return l
}

// reading is a sensor's packet: a slow wave as a float32, and then the
// instance's number, both little-endian.
func reading(tag policy.Tag, k policy.Instance) (packet [8]byte) {
	value := 50 + 20*math.Sin(float64(k)/25+float64(tag%100))
	binary.LittleEndian.PutUint32(packet[:], math.Float32bits(float32(value)))
	binary.LittleEndian.PutUint32(packet[4:], uint32(k))
	return packet
}

// Sample implements mesh.App.
func (*ledger) Sample(f *policy.Flow, k policy.Instance, buf []byte) int {
	packet := reading(f.Tag, k)
	clear(buf)
	copy(buf, packet[:])
	return len(buf)
}

// Deliver implements mesh.App.
func (l *ledger) Deliver(f *policy.Flow, k policy.Instance, asn slotclock.ASN, data []byte) {
	a, packet := l.byTag[f.Tag], reading(f.Tag, k)
	if n := min(len(data), len(packet)); a == nil || len(data) != a.Payload || !bytes.Equal(data[:n], packet[:n]) {
		return
	}
	if a.delivered == 0 {
		a.earliest = k
	}
	a.latest = k
	a.delivered++
	if asn >= a.timing.Release(k)+slotclock.ASN(a.Deadline) {
		a.late++
	}
}

// carry notes that a policy carries a flow from the given slot.
func (l *ledger) carry(name string, bound float64, asn slotclock.ASN) {
	a := l.byTag[policy.TagOf(name)]
	if a.bound == 0 {
		a.first = a.timing.InstanceAt(asn-1) + 1
	}
	a.bound = bound
}

// results closes the books before the given slot.
func (l *ledger) results(end slotclock.ASN) []FlowResult {
	results := make([]FlowResult, len(l.accounts))
	for i, a := range l.accounts {
		results[i] = FlowResult{Name: a.Name, Bound: a.bound}
		last := a.timing.InstanceAt(end - min(end, slotclock.ASN(a.Deadline)))
		if a.bound == 0 || last < a.first {
			continue
		}
		r := &results[i]
		r.Released, r.Delivered, r.Late = uint64(last-a.first+1), a.delivered, a.late
		// One instance may straddle each end of the count.
		if a.delivered > 0 && a.earliest < a.first {
			r.Delivered--
		}
		if a.delivered > 0 && a.latest > last {
			r.Delivered--
		}
	}
	return results
}
