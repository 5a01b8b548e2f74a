package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/rcp"
)

// Options are what a demo and a plant of its own both take. The functions may
// be nil, and may be called from several goroutines at once.
type Options struct {
	// Site is the plant. Its radio is made to suit Agent, and its keys are those in Agent's state directory.
	Site sim.Config
	// Agent is the agent's config. Its NetworkFile, if any, is where Site's network was read.
	Agent agent.Config
	// AgentFile is where Agent was read, if anywhere.
	AgentFile string
	// Reload has the network file read again at each signal.
	Reload <-chan os.Signal
	// Typed, if set, has a command on each line.
	Typed io.Reader

	// Happened is told of each of Site's events, other than a restart, as it happens.
	Happened func(sim.Event)
	// Say is told what else was done to the plant, and Warn what could not be.
	Say  func(string)
	Warn func(error)
}

// rehearsal is a plant on the real clock that takes commands and follows the network file.
type rehearsal struct {
	Options
	rig      *Rig
	declared declaration
	// keys are those that the first nodes were installed with.
	keys map[string][16]byte
	// happened has room for every event of Site, so the plant never waits for their reader.
	happened chan sim.Event
	// agent is nil if that is someone else's.
	agent *supervisor
}

// typedRestarts is the room that rehearsal.happened has for events that commands add.
const typedRestarts = 64

func newRehearsal(o Options, keys map[string][16]byte) (*rehearsal, error) {
	if o.Happened == nil {
		o.Happened = func(sim.Event) {}
	}
	if o.Say == nil {
		o.Say = func(string) {}
	}
	if o.Warn == nil {
		o.Warn = func(error) {}
	}
	o.Site.RealAgent, o.Site.EventsWait, o.Site.JoinKeys = true, true, keys
	o.Site.Radio = cmp.Or(o.Site.Radio, rcp.DefaultProfile())
	o.Site.Radio.Baud, o.Site.Radio.Bus = cmp.Or(o.Agent.Baud, o.Site.Radio.Baud), cmp.Or(o.Agent.Bus, o.Site.Radio.Bus)
	plant, err := sim.NewPlant(o.Site)
	if err != nil {
		return nil, SiteError{err}
	}
	r := &rehearsal{Options: o, keys: plant.JoinKeys(), happened: make(chan sim.Event, len(o.Site.Events)+typedRestarts)}
	r.declared.set(o.Agent.NetworkFile, o.Site.Network)
	plant.OnEvent = func(e sim.Event) {
		select {
		case r.happened <- e:
		default:
		}
	}
	r.rig, err = NewRig(plant)
	return r, err
}

// SiteError is the error for a plant that cannot be built as it was described.
type SiteError struct{ error }

// Unwrap returns the cause.
func (e SiteError) Unwrap() error { return e.error }

// attend starts the events once the plant is live, and serves commands and
// reloads until ctx ends. It calls ready with the plant's socket, or with "" if
// there can be none.
func (r *rehearsal) attend(ctx context.Context, ready func(control string)) {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	control := ControlSocket(r.Agent)
	if l, err := ctl.Listen(control); err != nil {
		r.Warn(fmt.Errorf("the plant takes no commands from other terminals: %w", err))
		control = ""
	} else {
		tasks.Go(func() { serveControl(ctx, l, r.command) })
	}
	ready(control)
	if r.rig.do(ctx, func(p *sim.Plant) error { p.StartEvents(); return nil }) != nil {
		return
	}
	if r.Typed != nil {
		tasks.Go(func() { r.takeTyped(ctx) })
	}
	// With neither a socket nor a state directory, the agent cannot be told from any other.
	if cmp.Or(r.Agent.Socket, r.Agent.StateDir) != "" {
		tasks.Go(func() { r.followAgent(ctx) })
	}
	for {
		select {
		case <-ctx.Done():
			return
		case e := <-r.happened:
			r.react(e)
		case signal := <-r.Reload:
			r.hangUp(ctx, signal)
		}
	}
}

// hangUp has the network file read: by the demo's agent, which the plant then
// follows, or else by the plant alone.
func (r *rehearsal) hangUp(ctx context.Context, signal os.Signal) {
	switch {
	case r.declared.path() == "":
		r.Warn(errors.New("there is no network file to read, as the network is built in"))
	case r.agent != nil:
		r.agent.reload(signal)
	default:
		r.reread(ctx)
	}
}

// errNotOurs is why a plant of its own does not restart the agent.
var errNotOurs = errors.New("'recorp plant' cannot restart an agent that it did not start; stop and start the agent yourself")

// react does the agent's part of an event.
func (r *rehearsal) react(e sim.Event) {
	switch {
	case e.Kind == sim.Restart && r.agent == nil:
		r.Warn(errNotOurs)
	case e.Kind == sim.Restart:
		r.Say(restartText(e.Away))
		r.agent.restart()
	case e.Kind == sim.Reload && r.agent == nil:
		r.Happened(e)
		r.Warn(fmt.Errorf("only the plant has taken up %s; copy it over the agent's network file, and run 'recorp ctl reload'", e.File))
	case e.Kind == sim.Reload:
		r.Happened(e)
		r.declared.set(e.File, e.Network)
		r.agent.restart()
	default:
		r.Happened(e)
	}
}

// command carries out a command, and returns what it did.
func (r *rehearsal) command(ctx context.Context, words []string) (done string, err error) {
	c, err := parseCommand(words)
	if err != nil {
		return "", err
	}
	if c.verb == restart && r.agent == nil {
		return "", errNotOurs
	}
	if err := r.rig.do(ctx, func(p *sim.Plant) (err error) {
		done, err = c.apply(p)
		return err
	}); err != nil {
		return "", err
	}
	// A restart is announced as its event happens.
	if c.verb != help && c.verb != restart {
		r.Say(done)
	}
	return done, nil
}
