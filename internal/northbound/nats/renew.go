package nats

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/recorp-net/recorp/internal/bus"
)

// Reload reads the certificates and credential files again. If renewed is not nil, it also takes its logins,
// users and grants; its other settings need a restart. If it fails on a file or a setting, nothing has changed.
func (b *Outlet) Reload(renewed *bus.Settings) error {
	b.renewing.Lock()
	defer b.renewing.Unlock()
	old := *b.settings.Load()
	s := old
	if renewed != nil {
		s.Login, s.ListenerLogin, s.Users, s.PlantWrites = renewed.Login, renewed.ListenerLogin, renewed.Users, renewed.PlantWrites
	}
	if old.Guarded() && !s.Guarded() {
		return errors.New("only a restart can leave the listener without credentials")
	}
	if err := errors.Join(s.Validate(), checkFiles(s)); err != nil {
		return err
	}
	b.settings.Store(&s)
	if b.cfg.Mode != bus.External {
		b.dropOutdated(old, s)
	}
	return b.relink()
}

func checkFiles(s bus.Settings) error {
	_, listenerErr := loadTLS(s.ListenerTLS)
	_, uplinkErr := loadTLS(s.TLS)
	err := errors.Join(listenerErr, uplinkErr)
	for _, path := range []string{s.CredentialsFile, s.NKeyFile} {
		if path != "" {
			_, seedErr := readSeed(path)
			err = errors.Join(err, seedErr)
		}
	}
	return err
}

// dropOutdated disconnects the clients whose login is no longer good.
func (b *Outlet) dropOutdated(old, now bus.Settings) {
	clients, err := b.server.Connz(&server.ConnzOptions{Username: true, Limit: 2 * maxClients})
	if err != nil {
		return // only wrong options fail
	}
	for _, c := range clients.Conns {
		if name := c.AuthorizedUser; name == anonymous && now.Guarded() || secretOf(old, name) != secretOf(now, name) {
			_ = b.server.DisconnectClientByID(c.Cid) // it may have gone
		}
	}
}

// proofs is a digest of all with which the gateway and the plant know each other.
func proofs(s bus.Settings) [sha256.Size]byte {
	all := fmt.Appendf(nil, "%q", s.Login)
	if s.Mode == bus.Leaf {
		s.CredentialsFile = "" // the server reads this one at each try
	}
	for _, path := range []string{s.CredentialsFile, s.NKeyFile, s.TLS.CA, s.TLS.Cert, s.TLS.Key} {
		data, _ := os.ReadFile(path) // checkFiles reports a fault
		all = append(all, data...)
	}
	return sha256.Sum256(all)
}

// relink makes the uplink afresh if its proofs have changed. The caller holds renewing.
func (b *Outlet) relink() (err error) {
	c := b.cfg
	c.Settings = *b.settings.Load()
	now := proofs(c.Settings)
	if now == b.proofs {
		return nil
	}
	if c.Mode == bus.Leaf {
		err = b.server.replaceRemote(c)
	}
	for _, conn := range slices.Clone(b.uplinks) {
		if conn.IsConnected() {
			err = errors.Join(err, conn.ForceReconnect())
		}
	}
	if err == nil {
		b.proofs = now
	}
	return err
}

// renewWhileDown lets a leaf's next try at the plant use the files as they are now. The server reads most of them only once.
func (b *Outlet) renewWhileDown(ctx context.Context) {
	tick := time.NewTicker(retryEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		if !b.linked() {
			b.renewing.Lock()
			if err := b.relink(); err != nil {
				b.linkFault.set(err)
			}
			b.renewing.Unlock()
		}
	}
}

// replaceRemote takes two steps, as the server refuses to change a remote's credentials.
// Each step drops the listeners' clients, which connect again.
func (s *embedded) replaceRemote(c Config) error {
	remote, err := leafRemote(c)
	if err != nil {
		return err
	}
	for _, remotes := range [][]*server.RemoteLeafOpts{nil, {remote}} {
		opts := s.opts.Clone()
		opts.LeafNode.Remotes = remotes
		if err := s.ReloadOptions(opts); err != nil {
			return fmt.Errorf("renewing the uplink: %w", err)
		}
	}
	return nil
}
