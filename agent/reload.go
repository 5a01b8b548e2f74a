package agent

import (
	"errors"
	"maps"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// reloadKeys stands apart from reloadNetwork, so that a wrong network file
// cannot hold up a revocation.
func (a *agent) reloadKeys() error {
	err := a.keys.read()
	if keys := a.keys.of(a.declared.Network); err != nil || !maps.Equal(keys, a.declared.JoinKeys) {
		return a.redeclare("the join keys", manager.Declared{Network: a.declared.Network, JoinKeys: keys}, err)
	}
	return nil
}

func (a *agent) reloadNetwork() error {
	if a.networkFile == "" {
		return errors.New("there is no network file to read, as the network is built in")
	}
	network, err := netfile.Load(a.networkFile)
	return a.redeclare(a.networkFile, manager.Declared{Network: network, JoinKeys: a.keys.of(network)}, err)
}

// redeclare puts d in force unless reading it gave an error, and announces the outcome.
func (a *agent) redeclare(what string, d manager.Declared, err error) error {
	if err == nil {
		err = a.gateway.Reload(d)
	}
	if err != nil {
		a.announce(telemetry.Event{ASN: a.gateway.ASN(), Type: telemetry.ReloadFailed, Detail: "refused " + what + ", and changed nothing: " + err.Error()})
		return err
	}
	a.declared = d
	if what == a.networkFile {
		a.clear(warnNetworkFile)
		a.clear(warnShrank)
	}
	a.settleKeys()
	a.noteState()
	a.takeSnapshot()
	a.announce(telemetry.Event{ASN: a.gateway.ASN(), Type: telemetry.Reloaded, Detail: what})
	a.warnOfSecurity()
	return nil
}
