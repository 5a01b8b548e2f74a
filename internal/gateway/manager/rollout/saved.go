package rollout

import (
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// Saved is what a roller needs, beside its drafts, to go on in another process.
type Saved struct {
	// Version is the last that was given.
	Version frame.Version `json:"version"`
	// SwitchAt counts if a switch has been ordered.
	SwitchAt    slotclock.ASN `json:"switch_at"`
	LeasedUntil slotclock.ASN `json:"leased_until,omitempty"`
}

// Save returns the roller's state.
func (r *Roller) Save() Saved {
	return Saved{Version: r.version, SwitchAt: r.switchAt, LeasedUntil: r.leasedUntil}
}

// Restore verifies the active draft again, and the next if its switch had been
// ordered. Nodes may have heard of that switch, so it is ordered for the same slot.
func Restore(cfg Config, s Saved, active, next *compile.Draft) (r *Roller, err error) {
	r = &Roller{Config: cfg, version: s.Version}
	if r.Active, err = verify(active, active.Wire.Version); err != nil {
		return nil, err
	}
	r.leasedUntil = s.LeasedUntil
	if r.Active.Since = cfg.Clock.Now; next == nil {
		return r, nil
	}
	if r.Next, err = verify(next, next.Wire.Version); err != nil {
		return nil, err
	}
	r.changes = changesOf(r.Active, r.Next)
	r.orderSwitch(max(s.SwitchAt, cfg.Clock.Now), 0, false)
	return r, nil
}
