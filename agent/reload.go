package agent

import (
	"errors"
	"maps"
	"os"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// keySource is where the join keys come from.
type keySource struct {
	// stateDir may be empty. Its keys override the fixed ones.
	stateDir string
	fixed    map[string][16]byte
	// seen is the key file as of the last load, or nil if there was none.
	seen os.FileInfo
}

func (s *keySource) stat() os.FileInfo {
	if s.stateDir == "" {
		return nil
	}
	info, _ := os.Stat(keyfile.Path(s.stateDir)) // load reports a fault
	return info
}

func (s *keySource) changed() bool {
	now := s.stat()
	if now == nil || s.seen == nil {
		return (now == nil) != (s.seen == nil)
	}
	return !os.SameFile(now, s.seen) || !now.ModTime().Equal(s.seen.ModTime()) || now.Size() != s.seen.Size()
}

func (s *keySource) load() (map[string]frame.Key, error) {
	keys := map[string]frame.Key{}
	for name, key := range s.fixed {
		keys[name] = key
	}
	if s.stateDir == "" {
		return keys, nil
	}
	s.seen = s.stat()
	stored, err := keyfile.Load(s.stateDir)
	for name, e := range stored {
		keys[name] = frame.Key(e.Key)
	}
	return keys, err
}

// reloadKeys stands apart from reloadNetwork, so that a wrong network file
// cannot hold up a revocation.
func (a *agent) reloadKeys() error {
	keys, err := a.keys.load()
	if err != nil || !maps.Equal(keys, a.declared.JoinKeys) {
		return a.redeclare("the join keys", manager.Declared{Network: a.declared.Network, JoinKeys: keys}, err)
	}
	return nil
}

func (a *agent) reloadNetwork() error {
	if a.networkFile == "" {
		return errors.New("there is no network file to read, as the network is built in")
	}
	network, err := netfile.Load(a.networkFile)
	return a.redeclare(a.networkFile, manager.Declared{Network: network, JoinKeys: a.declared.JoinKeys}, err)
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
	}
	a.noteState()
	a.takeSnapshot()
	a.announce(telemetry.Event{ASN: a.gateway.ASN(), Type: telemetry.Reloaded, Detail: what})
	a.warnOfSecurity()
	return nil
}

func (a *agent) warnOfSecurity() {
	n := a.declared.Network.WithDefaults()
	if n.Unsecured {
		a.log.Warn("security is off: anyone in radio range can join as a declared node, and read or forge traffic")
		return
	}
	var keyless []string
	for _, node := range n.Nodes {
		if _, ok := a.declared.JoinKeys[node.Name]; !ok && node.Name != n.Gateway {
			keyless = append(keyless, node.Name)
		}
	}
	if len(keyless) == 0 {
		return
	}
	remedy := "run 'recorp key issue' for each"
	if a.keys.stateDir == "" {
		remedy = "give the agent a state directory, and " + remedy
	}
	a.log.Warn("nodes with no join key cannot join: "+remedy, zap.Strings("nodes", keyless))
}
