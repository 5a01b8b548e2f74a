package delivery

import (
	"cmp"
	"fmt"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const notYet = "no policy carries it yet"

// maxWeighed bounds the work that one receipt can cause.
const maxWeighed = 4096

// guarantee is what decides a flow's Reason.
type guarantee struct {
	test test
	// withdrawn is what has been announced.
	withdrawn bool
	// troubleAt is the last slot in which the flow had a known fault. The packets
	// released up to then are not tested, since their losses have been explained.
	troubleAt slotclock.ASN
	// provenAt is the release of the latest packet that arrived.
	provenAt slotclock.ASN
}

// Route is what the manager knows of a carried flow's way.
type Route struct {
	// Fault says why its bound cannot hold, if anything does.
	Fault string
	// Heard is a slot since which every node on it has been heard.
	Heard slotclock.ASN
}

func (f *Flow) weigh(k policy.Instance, arrived bool) {
	if released := f.timing.Release(k); released > f.troubleAt {
		if f.test.add(arrived, f.Reliability); arrived {
			f.provenAt = released
		}
	}
}

// weighReceipt tests the instances between two receipts. The later one lists its
// last 32, and the losses before those are taken to be evenly spread.
func (f *Flow) weighReceipt(before, r record.Receipt) {
	unlisted, arrivals := int64(0), r.Delivered-before.Delivered
	first := max(before.Last+1, r.Last-maxWeighed)
	for k := first; k <= r.Last; k++ {
		if arrived, known := r.Arrived(k); !known {
			unlisted++
		} else if arrived {
			arrivals--
		}
	}
	explained := first > before.Last+1 || f.timing.Release(first) <= f.troubleAt
	for k := first; k <= r.Last; k++ {
		if arrived, known := r.Arrived(k); known {
			f.weigh(k, arrived)
		} else if i := int64(k - first); !explained {
			f.weigh(k, (i+1)*arrivals/unlisted > i*arrivals/unlisted)
		}
	}
}

// Judge sets every flow's Reason, and announces the guarantees that go or come back.
func (t *Table) Judge(route func(*Flow) Route) {
	for _, f := range t.Flows {
		was := f.Reason == ""
		switch f.Reason = t.reason(f, route); {
		case was && f.Reason != "":
			f.withdrawn = true
			t.Announce(telemetry.Event{Type: telemetry.GuaranteeWithdrawn, Flow: f.Name, Detail: f.Reason})
		case f.withdrawn && f.Reason == "":
			f.withdrawn = false
			t.Announce(telemetry.Event{Type: telemetry.GuaranteeRestored, Flow: f.Name})
		}
	}
}

func (t *Table) reason(f *Flow, route func(*Flow) Route) string {
	p, r := f.Planned, Route{}
	switch {
	case p == nil:
		r.Fault = cmp.Or(f.Suspended, notYet)
	case p.Period != f.Period || p.Phase != f.Phase && !f.AutoPhase || p.Response > f.Deadline || p.Bound < f.Reliability-1e-9 ||
		p.Path[0] != f.From || p.Path[len(p.Path)-1] != f.To:
		r.Fault = "the active policy is older than its declaration"
	default:
		r = route(f)
	}
	if r.Fault != "" {
		f.test, f.troubleAt, f.receiptAt = test{}, t.Clock.Now, t.Clock.Now
		return r.Fault
	}
	if !f.inbound && t.Clock.Now > f.receiptAt+2*t.Clock.PacedAt(f.to, receiptTime) {
		return fmt.Sprintf("node %s has not said what arrives for %v", f.To, t.Clock.Elapsed(f.receiptAt).Round(time.Second))
	}
	// That a fault seems to be over is not enough.
	if f.withdrawn && f.provenAt <= f.troubleAt && (r.Heard <= f.troubleAt || f.test.losses > 0) {
		return cmp.Or(t.shortfall(f), "nothing has come over its route since it last failed")
	}
	return t.shortfall(f)
}

func (t *Table) shortfall(f *Flow) string {
	return f.test.fault(f.Reliability, time.Duration(f.Period)*t.Clock.Slot)
}

// Stopped reports whether a carried flow's latest packets were all lost.
func (f *Flow) Stopped() bool { return f.test.losses >= stopRun }
