package node

import (
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
)

// maxFlows bounds the names that an application may use.
const maxFlows = 1024

// flow is where the application and the slot goroutine meet over one flow.
type flow struct {
	// name is nil until the application has used it: a policy has only tags.
	name                   atomic.Pointer[string]
	maxPayload             atomic.Uint32
	next                   atomic.Pointer[sample]
	latest                 atomic.Pointer[arrival]
	sent, empty, discarded atomic.Uint64
}

type sample struct {
	data []byte
	at   slotclock.HostTime
}

// arrival is a setpoint. A flow's first has seq 0, and stands for none.
type arrival struct {
	sample
	seq      uint64
	instance policy.Instance
	// superseded is closed when the next has come.
	superseded chan struct{}
}

type flowMap map[policy.Tag]*flow

// flowTable is copied on each addition, so nobody waits for a lock.
type flowTable struct{ byTag atomic.Pointer[flowMap] }

func (t *flowTable) tagged(tag policy.Tag) *flow {
	for {
		old := t.byTag.Load()
		if f := (*old)[tag]; f != nil {
			return f
		}
		f, grown := new(flow), maps.Clone(*old)
		f.latest.Store(&arrival{superseded: make(chan struct{})})
		grown[tag] = f
		t.byTag.CompareAndSwap(old, &grown)
	}
}

func (t *flowTable) named(name string) (*flow, error) {
	tag := policy.TagOf(name)
	if known := *t.byTag.Load(); known[tag] == nil && len(known) >= maxFlows {
		return nil, fmt.Errorf("a node keeps at most %d flows", maxFlows)
	}
	f := t.tagged(tag)
	f.name.CompareAndSwap(nil, &name)
	return f, nil
}

// Sample implements mesh.App. A value goes out once, and only if it was given
// no earlier than a period before the instance's release. Otherwise the packet is empty.
func (n *node) Sample(p *policy.Flow, k policy.Instance, buf []byte) int {
	f := n.flows.tagged(p.Tag)
	f.maxPayload.Store(uint32(p.Payload))
	if s := f.next.Swap(nil); s != nil {
		slots := int64(n.loop.host.ASN()) + 1 - int64(p.Release(k)) + int64(p.Period)
		if len(s.data) <= len(buf) && n.now().Sub(s.at) <= time.Duration(slots)*n.loop.field.slot {
			f.sent.Add(1)
			return copy(buf, s.data)
		}
		f.discarded.Add(1)
	}
	f.empty.Add(1)
	return 0
}

// Deliver implements mesh.App. An empty packet says that the source had no
// value, so the last setpoint stands, and ages.
func (n *node) Deliver(p *policy.Flow, k policy.Instance, _ slotclock.ASN, data []byte) {
	f := n.flows.tagged(p.Tag)
	if len(data) == 0 {
		f.empty.Add(1)
		return
	}
	old := f.latest.Load()
	f.latest.Store(&arrival{sample: sample{slices.Clone(data), n.now()}, seq: old.seq + 1, instance: k, superseded: make(chan struct{})})
	close(old.superseded)
}
