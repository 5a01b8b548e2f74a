package demo

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/internal/service"
)

// Plant is a virtual plant for an agent that runs elsewhere. Its dongle is at
// the path of the agent's Device.
type Plant struct {
	Options
	// Ports are for the field nodes that are real processes.
	Ports []NodePort
	// Pcap, if set, is the file for all frames on the air.
	Pcap string
	// Ready is called once the ports are there, with the socket for commands or "".
	Ready func(control string)
}

// Run runs the plant on the real clock until ctx ends, and removes its ports.
// It issues the join keys that the state directory lacks.
func (p Plant) Run(ctx context.Context) (err error) {
	paths := []string{p.Agent.Device}
	for _, port := range p.Ports {
		paths, p.Site.Hosted = append(paths, port.Path), append(p.Site.Hosted, port.Node)
	}
	if err := p.Site.CheckHosted(); err != nil {
		return SiteError{err}
	}
	// The paths come first, so that a gateway with a real radio keeps its keys as they are.
	links, err := claimLinks(paths)
	defer func() {
		for _, l := range links {
			err = errors.Join(err, l.close())
		}
	}()
	if err != nil {
		return err
	}
	keys, err := joinKeys(p.Agent.StateDir, p.Site.Network, p.Site.EveryNode())
	if err != nil {
		return err
	}
	r, err := newRehearsal(p.Options, keys)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.rig.Close()) }()
	for i, port := range p.Ports {
		defer func() { err = errors.Join(err, port.removeConfig()) }()
		if err := port.writeConfig(r.Site); err != nil {
			return err
		}
		if err := links[1+i].point(r.rig.nodeDevice(port.Node)); err != nil {
			return err
		}
	}
	return p.serve(ctx, r, links[0])
}

// claimLinks returns those that it got even with an error.
func claimLinks(paths []string) (links []*deviceLink, _ error) {
	for _, path := range paths {
		l, err := claimLink(path)
		if err != nil {
			return links, err
		}
		links = append(links, l)
	}
	return links, nil
}

func (p Plant) serve(ctx context.Context, r *rehearsal, gateway *deviceLink) (err error) {
	r.rig.Priority = service.NewRealtime(service.NewLogger(zapcore.WarnLevel).With(zap.String("process", "plant")))
	if p.Pcap != "" {
		rec, openErr := newRecorder(p.Pcap)
		if openErr != nil {
			return SiteError{openErr}
		}
		defer func() { err = errors.Join(err, rec.close()) }()
		r.rig.plant.Tap(time.Now(), rec.take)
	}
	r.rig.GoLive()
	if err := gateway.point(r.rig.Device()); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return r.rig.Run(ctx) })
	group.Go(func() error {
		r.attend(ctx, p.Ready)
		return nil
	})
	return group.Wait()
}
