package gateway

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/internal/telemetry/payload"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// confirmWait is how long after a value's deadline word of it is waited for.
const confirmWait = 3 * time.Second

// value is a payload on its way from the manager goroutine to the slot
// goroutine. Whoever takes it out of its mailbox decides its outcome.
type value struct {
	flow synth.Flow
	data []byte
	// latest is the last release that may carry it.
	latest slotclock.ASN
	// expires may be zero. wall gives a slot's time, to hold against it.
	expires time.Time
	wall    func(slotclock.ASN) time.Time
	// taken is 1 more than the instance that carries it, or stale, or 0 while it waits.
	taken atomic.Int64
	done  func(telemetry.Delivery)
}

const stale = -1

// expiresBy reports whether an instance with this release could still be on the air after the value expires.
// The gateway repeats a packet until it is acknowledged, so all of the deadline counts.
func (v *value) expiresBy(release slotclock.ASN) bool {
	return !v.expires.IsZero() && v.wall(release+slotclock.ASN(v.flow.Deadline)).After(v.expires)
}

func (v *value) expired() bool { return !v.expires.IsZero() && time.Now().After(v.expires) }

type mailboxes map[policy.Tag]*atomic.Pointer[value]

type downlink struct {
	// boxes is replaced, never changed.
	boxes atomic.Pointer[mailboxes]
	// open is the manager goroutine's.
	open []*value
}

// sample is a mesh.Source. An instance with no value of its own is empty, so no
// value is ever sent twice or late.
func (d *downlink) sample(f *policy.Flow, k policy.Instance, buf []byte) int {
	box := (*d.boxes.Load())[f.Tag]
	if box == nil {
		return 0
	}
	v := box.Swap(nil)
	switch {
	case v == nil:
		return 0
	case f.Release(k) > v.latest || v.expiresBy(f.Release(k)) || len(v.data) > len(buf):
		v.taken.Store(stale)
		return 0
	}
	v.taken.Store(int64(k) + 1)
	return copy(buf, v.data)
}

// Send makes a request the next value of a flow that starts at the gateway. Unless it
// fails, it or a later Manage, Send or DropValues calls done once. It is for the manager goroutine.
func (g *Gateway) Send(name string, request telemetry.Value, done func(telemetry.Delivery)) error {
	f, err := g.outbound(name)
	if err != nil {
		return err
	}
	data, err := bytesOf(f, request)
	if err != nil {
		return err
	}
	d := &g.downlink
	v := &value{flow: f, data: data, expires: request.Expires, wall: g.Wall, done: done}
	switch {
	case v.expired():
		// It must not take the place of a value that is still good.
		done(telemetry.Delivery{Flow: name, Outcome: telemetry.Expired})
		return nil
	case !slices.ContainsFunc(g.Policy().Flows, func(f synth.PlannedFlow) bool { return f.Name == name }):
		return fmt.Errorf("flow %q is not running", name)
	}
	v.latest = g.ASN() + slotclock.ASN(v.flow.Period) + slotclock.ASN(batch/g.slot) + 1
	if old := d.box(name).Swap(v); old != nil {
		d.open = slices.DeleteFunc(d.open, func(o *value) bool { return o == old })
		old.done(telemetry.Delivery{Flow: name, Outcome: telemetry.Superseded})
	}
	d.open = append(d.open, v)
	return nil
}

// bytesOf returns the payload that a request stands for.
func bytesOf(f synth.Flow, request telemetry.Value) ([]byte, error) {
	switch size, need := len(request.Payload), synth.FieldsEnd(f.Fields); {
	case len(request.Values) > 0 && size > 0:
		return nil, errors.New("give a payload or values, not both")
	case len(request.Values) > 0:
		return payload.Encode(f, request.Values)
	case request.Whole && size < need:
		var names []string
		for _, field := range f.Fields {
			names = append(names, field.Name+"=NUMBER")
		}
		return nil, fmt.Errorf("%x is read as bytes in hex, and the fields of flow %q take %d bytes, not %d: give %s",
			request.Payload, f.Name, need, size, strings.Join(names, " "))
	case size == 0 || size > f.Payload:
		return nil, fmt.Errorf("flow %q takes from 1 to %d bytes, not %d", f.Name, f.Payload, size)
	}
	return slices.Clone(request.Payload), nil
}

// DropValues answers for every open value, as the gateway stops. It is for the manager goroutine.
func (g *Gateway) DropValues() {
	g.settleValues()
	for _, v := range g.downlink.open {
		delivery := telemetry.Delivery{Flow: v.flow.Name, Outcome: telemetry.Expired}
		if !g.downlink.box(v.flow.Name).CompareAndSwap(v, nil) && v.taken.Load() != stale {
			delivery.Outcome, delivery.Instance, delivery.Sent = telemetry.Unconfirmed, uint64(max(v.taken.Load()-1, 0)), v.sent()
		}
		v.done(delivery)
	}
	g.downlink.open = nil
}

func (v *value) sent() *telemetry.Sent {
	sent := &telemetry.Sent{Payload: v.data}
	if sent.Values, _ = payload.Decode(v.flow.Fields, v.data); sent.Values != nil {
		sent.Units = payload.Units(v.flow.Fields)
	}
	return sent
}

// outbound finds a flow that starts at the gateway.
func (g *Gateway) outbound(name string) (synth.Flow, error) {
	n := g.Network()
	i := slices.IndexFunc(n.Flows, func(f synth.Flow) bool { return f.Name == name })
	switch {
	case i < 0:
		return synth.Flow{}, fmt.Errorf("there is no flow %.*q", synth.MaxName, name)
	case n.Flows[i].From != n.Gateway:
		return synth.Flow{}, fmt.Errorf("flow %q starts at %q, and only one that starts at the gateway can be sent to", name, n.Flows[i].From)
	}
	return n.Flows[i], nil
}

func (d *downlink) box(name string) *atomic.Pointer[value] {
	boxes, tag := *d.boxes.Load(), policy.TagOf(name)
	if boxes[tag] == nil {
		boxes = maps.Clone(boxes)
		boxes[tag] = new(atomic.Pointer[value])
		d.boxes.Store(&boxes)
	}
	return boxes[tag]
}

// settleValues answers for the values whose outcome is known, or has been waited for long enough.
func (g *Gateway) settleValues() {
	g.downlink.open = slices.DeleteFunc(g.downlink.open, func(v *value) bool {
		delivery := g.outcomeOf(v)
		if delivery.Outcome != "" {
			v.done(delivery)
		}
		return delivery.Outcome != ""
	})
}

func (g *Gateway) outcomeOf(v *value) telemetry.Delivery {
	delivery, f := telemetry.Delivery{Flow: v.flow.Name}, v.flow
	taken := v.taken.Load()
	overdue := g.ASN() > v.latest+slotclock.ASN(f.Deadline) || v.expired()
	if taken == stale || overdue && g.downlink.box(f.Name).CompareAndSwap(v, nil) {
		delivery.Outcome = telemetry.Expired
	}
	if taken <= 0 {
		return delivery
	}
	delivery.Instance = uint64(taken - 1)
	deadline := g.manager.Release(f.Name, policy.Instance(delivery.Instance)) + slotclock.ASN(f.Deadline)
	switch arrived, known := g.manager.Arrived(f.Name, policy.Instance(delivery.Instance)); {
	case arrived:
		delivery.Outcome = telemetry.Arrived
	case known:
		delivery.Outcome = telemetry.Lost
	case g.ASN() > deadline+slotclock.ASN(confirmWait/g.slot):
		delivery.Outcome = telemetry.Unconfirmed
	default:
		return delivery
	}
	delivery.Sent = v.sent()
	return delivery
}
