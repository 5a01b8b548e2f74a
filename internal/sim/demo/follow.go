package demo

import (
	"context"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// agentCheck is how often an agent that is away is looked for.
const agentCheck = 250 * time.Millisecond

// declaration is the network file that the plant follows, and what it last held.
type declaration struct {
	mu      sync.Mutex
	file    string
	network synth.Network
}

func (d *declaration) path() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.file
}

func (d *declaration) set(file string, n synth.Network) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.file, d.network = file, n
}

// followAgent rereads the network file whenever the agent has read it: at its
// start, and at each reload that it accepts. So a file that is half edited or
// refused changes nothing.
func (r *rehearsal) followAgent(ctx context.Context) {
	client := ctl.NewClient(agentSocket(r.Agent))
	var last ctl.Event
	for ok := true; ok; ok = pause(ctx, agentCheck) {
		// The error only says that the agent is away.
		_ = client.Follow(ctx, func(e ctl.Event) error {
			if e.Seq <= last.Seq && !e.Time.After(last.Time) {
				return nil
			}
			last = e
			if e.Seq == 1 || e.Type == telemetry.Reloaded && strings.Contains(e.Detail, filepath.Base(r.declared.path())) {
				r.reread(ctx)
			}
			return nil
		})
	}
}

// reread has the plant take up what has changed in the network file.
func (r *rehearsal) reread(ctx context.Context) {
	r.declared.mu.Lock()
	defer r.declared.mu.Unlock()
	if r.declared.file == "" {
		return
	}
	n, err := netfile.Load(r.declared.file)
	if err == nil && !reflect.DeepEqual(n, r.declared.network) {
		err = r.install(ctx, n)
	}
	if err == nil {
		r.declared.network = n
	} else if ctx.Err() == nil {
		r.Warn(fmt.Errorf("the plant cannot follow %s, and stays as it is: %w", r.declared.file, err))
	}
}

// install issues keys only to nodes that are new, so that a revoked key stays revoked.
func (r *rehearsal) install(ctx context.Context, n synth.Network) error {
	var newcomers []synth.Node
	if err := r.rig.do(ctx, func(p *sim.Plant) error {
		newcomers = p.Lacks(n)
		return p.CanFollow(n)
	}); err != nil {
		return err
	}
	keys, err := joinKeys(r.Agent.StateDir, n, newcomers)
	if err != nil {
		return err
	}
	if err := r.rig.do(ctx, func(p *sim.Plant) error {
		p.Follow(n, keys)
		return nil
	}); err != nil {
		return err
	}
	text := "the plant follows " + r.declared.file
	for i, node := range newcomers {
		if i == 0 {
			text += ", and switches on " + node.Name
		} else {
			text += ", " + node.Name
		}
	}
	r.Say(text)
	return nil
}
