package agent

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/synth"
)

// startGateway builds the gateway on the declared network or, if that is wrong
// or does not fit, on the last good one.
func (a *agent) startGateway(cfg Config, opts Options) (err error) {
	if a.declared.JoinKeys, err = a.keys.load(); err != nil {
		return fmt.Errorf("join keys: %w", err)
	}
	base := a.withResume(gateway.Config{Baud: cfg.Baud, Bus: cfg.Bus, Nodes: cfg.FieldNodes}, cfg, opts)
	network, err := declaredNetwork(cfg)
	if err == nil {
		err = a.startOn(network, base)
	}
	if err == nil || a.store == nil || a.store.Mesh.Network == nil || cfg.NetworkFile == "" {
		return err
	}
	last, lastErr := netfile.Parse(a.store.Mesh.Network, "the last good network")
	if lastErr != nil || a.startOn(last, base) != nil {
		return err
	}
	a.warn(warnNetworkFile, "running the last good network until the file is mended and reloaded: "+err.Error())
	return nil
}

func (a *agent) startOn(network synth.Network, cfg gateway.Config) (err error) {
	a.declared.Network = network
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
