package agent

import (
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/synth"
)

// startGateway builds the gateway on the declared network or, if that is wrong
// or does not fit, on the last good one.
func (a *agent) startGateway(cfg Config, opts Options) (err error) {
	if err := a.keys.read(); err != nil {
		return fmt.Errorf("join keys: %w", err)
	}
	base := a.withResume(gateway.Config{Baud: cfg.Baud, Bus: cfg.Bus, Nodes: cfg.FieldNodes}, cfg, opts)
	last := a.lastNetwork()
	if base.Resume != nil && base.Resume.Plans.Network.Validate() == nil {
		// The stored one may be some seconds older, and may have a node that has since been removed.
		last = &base.Resume.Plans.Network
	}
	if last != nil {
		a.keys.was = keyfile.DevicesOf(*last)
	}
	network, err := declaredNetwork(cfg)
	if err == nil {
		err = a.startOn(network, base)
	}
	switch {
	case last == nil:
		return err
	case err == nil:
		a.tellChanges(*last, network)
		return nil
	case cfg.Network != nil || cfg.NetworkFile == "" || a.startOn(*last, base) != nil:
		return err
	}
	a.warn(warnNetworkFile, "running the last good network until the file is mended and reloaded: "+err.Error())
	return nil
}

// lastNetwork returns the last good network, or nil.
func (a *agent) lastNetwork() *synth.Network {
	if a.store == nil || a.store.Mesh.Network == nil {
		return nil
	}
	last, err := netfile.Parse(a.store.Mesh.Network, "the last good network")
	if err != nil {
		return nil
	}
	return &last
}

// tellChanges logs how the network differs from the last one that ran. What has
// gone raises a warning too, since a file that was cut short may still be valid.
func (a *agent) tellChanges(last, network synth.Network) {
	const mostLogged = 100
	all := changes(last, network)
	// Removals come first, so that the limit hides none of them needlessly.
	gone := slices.DeleteFunc(slices.Clone(all), func(c ctl.Change) bool { return c.Detail != removed || c.Kind == "link" })
	all = slices.Concat(gone, slices.DeleteFunc(all, func(c ctl.Change) bool { return slices.Contains(gone, c) }))
	for _, c := range all[:min(len(all), mostLogged)] {
		a.log.Info("changed since the last run", zap.String("kind", c.Kind), zap.String("name", c.Name), zap.String("change", c.Detail))
	}
	if len(all) > mostLogged {
		a.log.Info("more has changed since the last run", zap.Int("changes", len(all)-mostLogged))
	}
	var names []string
	was, now := keyfile.DevicesOf(last), slices.Collect(maps.Values(keyfile.DevicesOf(network)))
	for _, c := range gone {
		if renamed := c.Kind == "node" && slices.Contains(now, was[c.Name]); !renamed {
			names = append(names, c.Name)
		}
	}
	if len(names) > 0 {
		a.warn(warnShrank, "the network lacks flows or nodes that it had at the last run, so see that its file is whole, and reload: "+quoted(names))
	}
}

func (a *agent) startOn(network synth.Network, cfg gateway.Config) (err error) {
	a.declared = manager.Declared{Network: network, JoinKeys: a.keys.of(network)}
	start := manager.Config{Declared: a.declared}
	_, _ = rand.Read(start.Seed[:]) // never fails
	if s := a.store; s != nil {
		start.Start, start.Addresses, start.Learned = s.Ceiling, s.Mesh.Addresses, learnedLinks(s.Mesh)
	}
	a.network, a.slot = network.Name, network.Slot
	cfg.Config = start
	if a.gateway, err = gateway.New(cfg); err == nil {
		a.logNotResumed(a.gateway.NotResumed)
	}
	return err
}

func declaredNetwork(cfg Config) (synth.Network, error) {
	switch {
	case cfg.Network != nil:
		return cfg.Network.WithDefaults(), cfg.Network.Validate()
	case cfg.NetworkFile == "":
		return synth.Network{}, errors.New("the config names no network")
	}
	return netfile.Load(cfg.NetworkFile)
}
