// Package demo runs a virtual plant for a real agent, in the same process or in
// another. It owns the ptys between them, the plant's tie to the real clock, the
// commands that it takes, and the built-in network. It knows nothing of flags or
// of where its words are printed.
package demo

import (
	"context"
	_ "embed" // for the built-in network
	"errors"
	"fmt"
	"os"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/synth"
)

//go:embed plant.yaml
var builtIn []byte

// Network returns the built-in network.
func Network() (synth.Network, error) { return netfile.Parse(builtIn, "built-in plant") }

// Demo is a virtual plant with its own agent, which needs no Device. Time 0 of
// the events is when the mesh has formed and the real clock takes over.
type Demo struct {
	Options
	// Ready is called as agent.Options says, for the agent's first start. It gets
	// the plant's socket for commands, or "".
	Ready func(at agent.Endpoints, control string)
}

// Run runs the demo until ctx ends. An agent without a state directory gets one
// for that long, since it needs one to resume and to learn the keys of new nodes.
func (d Demo) Run(ctx context.Context) (err error) {
	d.Agent.Socket = agentSocket(d.Agent)
	if d.Agent.StateDir == "" {
		if d.Agent.StateDir, err = os.MkdirTemp("", "recorp-demo-"); err != nil {
			return fmt.Errorf("%w; give --state-dir", err)
		}
		defer func() { err = errors.Join(err, os.RemoveAll(d.Agent.StateDir)) }()
	}
	keys, err := joinKeys(d.Agent.StateDir, d.Site.Network, nil)
	if err != nil {
		return err
	}
	r, err := newRehearsal(d.Options, keys)
	if err != nil {
		return err
	}
	// The agent warns of a priority that is not allowed.
	r.agent, r.rig.Priority = newSupervisor(r), service.NewRealtime(zap.NewNop())
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return r.rig.Run(ctx) })
	group.Go(func() error {
		return r.agent.run(ctx, func(at agent.Endpoints) {
			told := make(chan struct{})
			group.Go(func() error {
				r.attend(ctx, func(control string) {
					defer close(told)
					d.Ready(at, control)
				})
				return nil
			})
			<-told
		})
	})
	return errors.Join(group.Wait(), r.rig.Close())
}

// Run runs a Demo that has no other options.
func Run(ctx context.Context, site sim.Config, cfg agent.Config, ready func(agent.Endpoints)) error {
	return Demo{Options: Options{Site: site, Agent: cfg}, Ready: func(at agent.Endpoints, _ string) { ready(at) }}.Run(ctx)
}
