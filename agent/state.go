package agent

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/state"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// ceilingAhead is how far the ASN jumps after a crash. The ceiling is raised when half of that is left.
	ceilingAhead = time.Hour
	// saveEvery is the least time between two writes of the mesh's state.
	saveEvery = 10 * time.Second
	// relearnEvery is how often learned links are stored when nothing else has changed.
	relearnEvery = time.Hour
)

// The kinds of warning about the state.
const (
	warnStateDamaged = "state_damaged"
	warnStateUnsaved = "state_unsaved"
	warnNetworkFile  = "network_file"
	warnShrank       = "network_shrank"
)

// openStore returns nil if there is no directory.
func openStore(dir string) (*state.Store, error) {
	if dir == "" {
		return nil, nil
	}
	s, err := state.Open(dir)
	if err != nil {
		return nil, fmt.Errorf("state directory: %w", err)
	}
	return s, nil
}

func learnedLinks(m state.Mesh) (links []synth.Link) {
	for _, l := range m.Learned {
		links = append(links, synth.Link{A: l.A, B: l.B, Quality: l.Quality})
	}
	return links
}

// meshState is for the manager goroutine. A forming policy is not worth keeping.
func (a *agent) meshState() (state.Mesh, error) {
	var network bytes.Buffer
	err := netfile.WriteJSON(&network, a.gateway.Network())
	m := state.Mesh{Network: network.Bytes(), Addresses: a.gateway.Addresses()}
	for _, l := range a.gateway.Learned() {
		m.Learned = append(m.Learned, state.Link{A: l.A, B: l.B, Quality: l.Quality})
	}
	if a.gateway.Mesh().Phase == telemetry.Running {
		m.Policy = a.gateway.Policy()
	}
	return m, err
}

// noteState leaves the mesh's state for the keeper. It is for the manager goroutine.
func (a *agent) noteState() {
	if m, err := a.meshState(); err != nil {
		a.warn(warnStateUnsaved, err.Error())
	} else {
		a.unsaved.Store(&m)
	}
}

// startState stores the ASN ceiling before the first slot.
func (a *agent) startState() {
	if a.store == nil {
		return
	}
	if len(a.store.Damage) > 0 {
		a.warn(warnStateDamaged, strings.Join(a.store.Damage, "; ")+"; the agent runs on without it")
	}
	a.settleKeys()
	a.noteState()
	a.saveState(ceilingAhead)
}

// keepState is the one goroutine that writes the state, so a slow or full disk holds up nothing else.
func (a *agent) keepState(ctx context.Context) {
	if a.store == nil {
		return
	}
	save, relearn := time.NewTicker(saveEvery), time.NewTicker(relearnEvery)
	defer save.Stop()
	defer relearn.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-relearn.C:
			_ = a.onManager(ctx, a.noteState) // it fails only at the end
		case <-save.C:
			a.saveState(ceilingAhead)
		}
	}
}

// stopState brings the ceiling down to a minute ahead, once the slots have stopped.
func (a *agent) stopState() {
	if a.store != nil {
		a.noteState()
		a.store.Ceiling = 0
		a.saveState(time.Minute)
	}
}

func (a *agent) saveState(ahead time.Duration) {
	var err error
	if now, slots := a.gateway.ASN(), slotclock.ASN(ahead/a.slot); now+slots/2 >= a.store.Ceiling {
		err = a.store.SaveCeiling(now + slots)
	}
	if m := a.unsaved.Swap(nil); m != nil {
		saved := *m
		if saved.Policy == nil && sameJSON(saved.Network, a.store.Mesh.Network) {
			saved.Policy = a.store.Mesh.Policy
		}
		if meshErr := a.store.SaveMesh(saved); meshErr != nil {
			a.unsaved.CompareAndSwap(nil, m)
			err = meshErr
		}
	}
	if err != nil {
		a.warn(warnStateUnsaved, "the state cannot be written, so free some space or check whether the disk has become read-only; the mesh runs on: "+err.Error())
	} else {
		a.clear(warnStateUnsaved)
	}
}

func sameJSON(a, b []byte) bool {
	var x, y bytes.Buffer
	return json.Compact(&x, a) == nil && json.Compact(&y, b) == nil && bytes.Equal(x.Bytes(), y.Bytes())
}

// backup returns a file from which a new gateway can take over.
func (a *agent) backup(ctx context.Context) ([]byte, error) {
	b := state.Backup{Taken: time.Now().UTC(), ASN: a.gateway.ASN(), Slot: a.slot, Keys: keyfile.Keys{}}
	var meshErr, keyErr error
	err := a.onManager(ctx, func() { b.Mesh, meshErr = a.meshState() })
	if a.store != nil {
		b.Keys, keyErr = keyfile.Load(a.keys.stateDir)
	}
	if err = errors.Join(err, meshErr, keyErr); err != nil {
		return nil, err
	}
	return b.Encode()
}
