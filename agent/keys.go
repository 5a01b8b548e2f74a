package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/synth"
)

// keySource is where the join keys come from.
type keySource struct {
	// stateDir may be empty. Its keys override the fixed ones.
	stateDir string
	fixed    map[string][16]byte
	// seen is the key file as of the last read, or nil if there was none. stored is from the last that worked.
	seen   os.FileInfo
	stored keyfile.Keys
	// retry is set while the file cannot be read at all.
	retry bool
	// was has the devices of the network in force, or else of the last run's.
	was keyfile.Devices
}

func (s *keySource) stat() os.FileInfo {
	if s.stateDir == "" {
		return nil
	}
	info, _ := os.Stat(keyfile.Path(s.stateDir)) // read reports a fault
	return info
}

func (s *keySource) changed() bool {
	if s.retry {
		_, err := keyfile.Load(s.stateDir)
		_, unreadable := errors.AsType[*fs.PathError](err)
		return !unreadable
	}
	now := s.stat()
	if now == nil || s.seen == nil {
		return (now == nil) != (s.seen == nil)
	}
	return !os.SameFile(now, s.seen) || !now.ModTime().Equal(s.seen.ModTime()) || now.Size() != s.seen.Size()
}

func (s *keySource) read() error {
	if s.stateDir == "" {
		return nil
	}
	s.seen = s.stat()
	stored, err := keyfile.Load(s.stateDir)
	// A revocation must not be lost to a fault that passes.
	if _, s.retry = errors.AsType[*fs.PathError](err); err == nil {
		s.stored = stored
	}
	return err
}

// of returns the keys by the names that a network gives their devices.
func (s *keySource) of(n synth.Network) map[string]frame.Key {
	keys := map[string]frame.Key{}
	for name, key := range s.fixed {
		keys[name] = key
	}
	for name, e := range s.stored.Following(s.was, keyfile.DevicesOf(n)) {
		keys[name] = frame.Key(e.Key)
	}
	return keys
}

// settleKeys has the key file follow the network in force.
func (a *agent) settleKeys() {
	s, now := &a.keys, keyfile.DevicesOf(a.declared.Network)
	if s.stateDir == "" {
		return
	}
	if err := keyfile.Follow(s.stateDir, s.was, now); err != nil {
		a.log.Warn("the key file cannot be told which device each key is for", zap.Error(err))
		return
	}
	s.stored, s.was = s.stored.Following(s.was, now), now
}

func keyless(n synth.Network, keys map[string]frame.Key) (names []string) {
	for _, node := range n.Nodes {
		if _, ok := keys[node.Name]; !ok && node.Name != n.Gateway && !n.Unsecured {
			names = append(names, node.Name)
		}
	}
	return names
}

func (a *agent) warnOfSecurity() {
	n := a.declared.Network.WithDefaults()
	if n.Unsecured {
		a.log.Warn("security is off: anyone in radio range can join as a declared node, and read or forge traffic")
	}
	names, remedy := keyless(n, a.declared.JoinKeys), "run 'recorp key issue' for each"
	if a.keys.stateDir == "" {
		remedy = "give the agent a state directory, and " + remedy
	}
	if len(names) > 0 {
		a.log.Warn("nodes with no join key cannot join: "+remedy, zap.Strings("nodes", names))
	}
}

// lockOuts says which nodes could not join under the next network, given its keys.
func lockOuts(running, next synth.Network, keys map[string]frame.Key) (warnings []string) {
	running, next = running.WithDefaults(), next.WithDefaults()
	if running.Name != next.Name {
		warnings = append(warnings, fmt.Sprintf("the nodes look for the network %q, so each must be set up again for the new name", running.Name))
	}
	if running.Unsecured != next.Unsecured {
		warnings = append(warnings, "each node must be set up again, since a node has a join key only while security is on")
	}
	was, now := keyfile.DevicesOf(running), keyfile.DevicesOf(next)
	declared, known := map[keyfile.EUI64]bool{}, map[keyfile.EUI64]bool{}
	for _, device := range now {
		declared[device] = true
	}
	for _, device := range was {
		known[device] = true
	}
	without := keyless(next, keys)
	if len(without) > 0 {
		warnings = append(warnings, fmt.Sprintf("these have no join key, and cannot join until 'recorp key issue' makes one: %s", quoted(without)))
	}
	newcomers := false
	for _, device := range now {
		newcomers = newcomers || !known[device]
	}
	for _, node := range running.Nodes {
		device, field := was[node.Name]
		eui := membership.FormatEUI(frame.EUI64(device))
		switch _, stays := now[node.Name]; {
		case !field || now[node.Name] == device:
		case declared[device]:
			warnings = append(warnings, fmt.Sprintf("%q keeps its key under its new name, but must join again, so its flows pause", node.Name))
		case stays:
			warnings = append(warnings, fmt.Sprintf("%q gets another EUI-64, so its present device, %s, is put out", node.Name, eui))
		case newcomers:
			warnings = append(warnings, fmt.Sprintf("%q is put out; if it has only been renamed, give the new name the eui64 %s", node.Name, eui))
		}
	}
	return warnings
}

// quoted lists the first few names.
func quoted(names []string) string {
	const most = 10
	list := strings.Trim(fmt.Sprintf("%q", names[:min(len(names), most)]), "[]")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return list
}
