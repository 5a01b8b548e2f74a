package rollout

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/slotclock"
)

// awakeFor is how long a mesh stays awake after the last reason to. A node that has
// just joined learns its clock's drift in that time.
const awakeFor = 20 * time.Second

// flags is what the gateway has been told to say in its beacons.
type flags struct {
	rolling, awake bool
	// Sleeping nodes have heard that the mesh is awake by awakeAt. It is wanted so until awakeUntil.
	awakeAt, awakeUntil slotclock.ASN
}

func (f *flags) awakeBy(now slotclock.ASN) bool { return f.awake && now >= f.awakeAt }

// KeepAwake has the nodes that sleep follow every flood for a while.
func (r *Roller) KeepAwake() { r.flags.awakeUntil = r.Clock.Now + r.Clock.Wait(awakeFor) }

// flag orders a change of the beacons' flags, if one is due.
func (r *Roller) flag() {
	f, now, w := &r.flags, r.Clock.Now, r.Active.Wire
	rolling, awake := r.Next.shared() || r.Active.shared() && r.Active.Forming || now < r.mailer.busyUntil, now < f.awakeUntil
	if awake && !f.awake {
		wake := uint64(max(w.Sharing.Wake, 1))
		round := w.Layout.LastFlood(now+r.Clock.Slots(orderTime))/wake*wake + wake
		if f.awakeAt = w.Layout.WindowOf(round) + slotclock.ASN(w.Layout.Span()); wake == 1 || r.Active.Forming {
			f.awakeAt = now
		}
	}
	if rolling != f.rolling || awake != f.awake {
		f.rolling, f.awake = rolling, awake
		r.Order(mesh.Order{Kind: mesh.Flag, Rolling: rolling, Awake: awake})
	}
}
