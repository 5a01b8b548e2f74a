// Package demo runs the real agent against a virtual plant. It owns the pty
// between them, the plant's tie to the real clock, and the built-in network. It
// knows nothing of flags or of what is printed.
package demo

import (
	"context"
	_ "embed" // for the built-in network
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/synth"
)

//go:embed plant.yaml
var builtIn []byte

// Network returns the built-in network.
func Network() (synth.Network, error) { return netfile.Parse(builtIn, "built-in plant") }

// Run runs an agent on a virtual plant until ctx ends. The agent gets the
// plant's network and radio. It calls ready as agent.Options says.
func Run(ctx context.Context, site sim.Config, cfg agent.Config, ready func(agent.Endpoints)) error {
	site.RealAgent = true
	plant, err := sim.NewPlant(site)
	if err != nil {
		return err
	}
	rig, err := NewRig(plant)
	if err != nil {
		return err
	}
	cfg.Network = &site.Network
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return rig.Run(ctx) })
	group.Go(func() error {
		return agent.Run(ctx, cfg, agent.Options{OpenPort: rig.OpenPort, FastForward: rig.FastForward, JoinKeys: plant.JoinKeys(), Ready: ready, Realtime: true})
	})
	return errors.Join(group.Wait(), rig.Close())
}
