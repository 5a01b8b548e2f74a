package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/doctor"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// check plans on the caller's goroutine, one file at a time, and changes nothing.
func (a *agent) check(ctx context.Context, file []byte) (ctl.Verdict, error) {
	if !a.health.checking.TryLock() {
		return ctl.Verdict{}, errors.New("another file is being checked; try again when that is done")
	}
	defer a.health.checking.Unlock()
	next, err := netfile.Parse(file, "network")
	if err != nil {
		return refusal(err), nil
	}
	var (
		running synth.Network
		keys    map[string]frame.Key
	)
	if err := a.onManager(ctx, func() { running, keys = a.declared.Network, a.keys.of(next) }); err != nil {
		return ctl.Verdict{}, err
	}
	v := ctl.Verdict{Outcome: ctl.Fits}
	switch err := cmp.Or(a.gateway.CheckLine(next), manager.Check(next, synth.Options{})); {
	case err != nil:
		v = refusal(err)
		if compile.Misfit(err) {
			v.Error += "\n" + compile.Remedy(err, next, synth.Options{}, func(n synth.Network) bool { return ctx.Err() == nil && manager.Check(n, synth.Options{}) == nil })
		}
	case len(next.Links) == 0:
		v.Outcome = ctl.Unplanned
	}
	v.Changes, v.Warnings = changes(running, next), append(lockOuts(running, next, keys), staleImages(running, next)...)
	if v.Error == "" && slices.ContainsFunc(v.Changes, func(c ctl.Change) bool { return c.Restart }) {
		v.Outcome = ctl.NeedsRestart
	}
	return v, nil
}

func refusal(err error) ctl.Verdict {
	v := ctl.Verdict{Outcome: ctl.Wrong, Error: err.Error()}
	if errors.As(err, new(*synth.Unschedulable)) {
		v.Outcome = ctl.Unschedulable
	}
	faults, _ := errors.AsType[synth.Faults](err)
	for _, f := range faults {
		v.Faults = append(v.Faults, ctl.Fault(f))
	}
	return v
}

// reloadNow does what a SIGHUP does, and tells the outcome.
func (a *agent) reloadNow(ctx context.Context) (v ctl.Verdict, err error) {
	var (
		before, after       synth.Network
		keysErr, networkErr error
		keys                map[string]frame.Key
	)
	if err := a.onManager(ctx, func() {
		before = a.declared.Network
		keysErr, networkErr = a.reloadKeys(), a.reloadNetwork()
		after, keys = a.declared.Network, a.declared.JoinKeys
	}); err != nil {
		return v, err
	}
	switch natsErr := a.reloadNATS(); {
	case natsErr != nil && keysErr == nil && networkErr == nil:
		v = ctl.Verdict{Outcome: ctl.Wrong, Error: fmt.Sprintf("the network is in force, but %v", natsErr)}
	case keysErr != nil && networkErr == nil:
		v = ctl.Verdict{Outcome: ctl.Wrong, Error: fmt.Sprintf("the network is in force, but the old join keys stay: %v", keysErr)}
	case keysErr != nil:
		v = refusal(errors.Join(networkErr, keysErr))
		v.Faults = nil // they would hide the fault of the keys
	case networkErr != nil:
		v = refusal(networkErr)
	default:
		v.Outcome = ctl.Reloaded
	}
	v.Changes, v.Warnings = changes(before, after), append(lockOuts(before, after, keys), staleImages(before, after)...)
	if a.networkFile != "" {
		v.File, _ = filepath.Abs(a.networkFile) // the name is only a help
	}
	return v, nil
}

func (a *agent) replan(ctx context.Context) (r ctl.Replanning, err error) {
	if a.radio.current.Load().state == ctl.RadioLost && a.mesh.Load().Status.Phase == telemetry.Running {
		return r, errors.New("no policy can be sent while the radio is lost")
	}
	var refused error
	err = a.onManager(ctx, func() {
		r.Replaces, r.AfterEvent, refused = a.gateway.Mesh().PolicyVersion, a.events.Last(), a.gateway.Replan()
	})
	return r, errors.Join(err, refused)
}

func (a *agent) examine() []ctl.Finding {
	return doctor.Examine(a.snapshot(), a.active.Load().network, doctor.DiskOf(a.keys.stateDir))
}
