// Package nats owns the gateway's side of NATS: the embedded server, the uplink
// to the plant, the store, the subjects, and the fields that every body has.
// It knows nothing of how the mesh comes by what it publishes.
package nats

import (
	"cmp"
	"context"
	"crypto/sha256"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/slotclock"
)

// Config is the operator's settings and what the agent adds to them.
type Config struct {
	bus.Settings
	Network string
	// Listen is the embedded server's HOST:PORT. Port 0 picks a free one.
	Listen string
	// Dir holds the store. Without it nothing is stored.
	Dir string
	// Wall gives a slot's time.
	Wall func(slotclock.ASN) time.Time

	// Only tests set these: the wall clock, and how long the plant may take to answer.
	now      func() time.Time
	patience time.Duration
}

// Outlet is one network's telemetry on its way out.
type Outlet struct {
	*Publisher
	cfg Config
	// settings are those of cfg, with the logins and grants of the last reload.
	settings atomic.Pointer[bus.Settings]
	// server, store, keeper and forwarder are nil where the config needs none.
	server    *embedded
	store     *store
	keeper    *keeper
	forwarder *forwarder
	// live carries live values, and answers takes requests. conns has them and the others, and uplinks those that go to the plant.
	live, answers  *nats.Conn
	conns, uplinks []*nats.Conn
	// linkFault is the latest reason for the uplink to be down.
	linkFault *fault
	// damage says what was wrong with the store at the start.
	damage string

	twin twin

	// renewing guards proofs, the digest of what the uplink was made with.
	renewing sync.Mutex
	proofs   [sha256.Size]byte

	// closing ends the work in the background.
	closing    context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open starts what the config asks for. It does not wait for the plant.
func Open(c Config) (*Outlet, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	c.Settings = withDefaults(c.Settings, c.Network)
	if c.now == nil {
		c.now = time.Now
	}
	c.patience = cmp.Or(c.patience, answerTimeout)
	b := &Outlet{cfg: c, linkFault: new(fault), proofs: proofs(c.Settings)}
	b.settings.Store(&c.Settings)
	if err := b.open(); err != nil {
		b.disconnect()
		return nil, err
	}
	b.Publisher = newPublisher(c, b.live, b.store)
	b.closing, b.stop = context.WithCancel(context.Background())
	start := func(work func(context.Context)) { b.background.Go(func() { work(b.closing) }) }
	if b.forwarder != nil {
		b.forwarder.boot = b.boot
		start(b.forwarder.run)
	}
	if b.store != nil {
		b.keeper = &keeper{store: b.store, forwarder: b.forwarder}
		start(b.keeper.run)
	}
	if c.Mode != bus.Embedded {
		start(b.seekTwins)
	}
	if c.Mode == bus.Leaf {
		start(b.renewWhileDown)
	}
	return b, nil
}

func (b *Outlet) open() (err error) {
	c := b.cfg
	if c.Mode != bus.External || c.Dir != "" {
		if b.server, b.damage, err = startOnSoundStore(c, newAuthenticator(c, &b.settings)); err != nil {
			return err
		}
	}
	if c.Mode == bus.Leaf {
		b.linkFault = &b.server.log.last
	}
	if err := b.openLive(); err != nil || c.Dir == "" {
		return err
	}
	conn, err := b.connect("store", agentUser, privateRoot+".inbox")
	if err != nil {
		return err
	}
	local, err := jetstream.NewWithAPIPrefix(conn, b.server.gate.bypass+localAPI, timeouts(answerTimeout)...)
	if err != nil {
		return err
	}
	b.store = openStore(c, b.server, local)
	if c.Mode == bus.Embedded {
		return nil
	}
	plant, err := b.plantJetStream()
	b.forwarder = &forwarder{cfg: c, store: b.store, plant: plant, linked: b.linked, twin: &b.twin, oversize: &b.server.log.oversize}
	return err
}

func (b *Outlet) openLive() (err error) {
	if b.cfg.Mode == bus.External {
		b.live, err = b.dial("live")
		b.answers = b.live
		return err
	}
	conn, err := b.connect("gate", agentUser, ownInbox)
	if err != nil {
		return err
	}
	if err := b.server.gate.serve(conn); err != nil {
		return err
	}
	if b.live, err = b.connect("live", agentUser, ownInbox); err != nil {
		return err
	}
	b.answers, err = b.connect("answers", answerUser, ownInbox)
	return err
}

func timeouts(d time.Duration) []jetstream.JetStreamOpt {
	return []jetstream.JetStreamOpt{jetstream.WithDefaultTimeout(d), jetstream.WithPublishAsyncTimeout(d)}
}

func (b *Outlet) plantJetStream() (jetstream.JetStream, error) {
	var conn *nats.Conn
	var err error
	api := localAPI
	if b.cfg.Domain != "" {
		api = "$JS." + b.cfg.Domain + ".API."
	}
	if b.cfg.Mode == bus.Leaf {
		api = b.server.gate.bypass + api
		conn, err = b.connect("forwarder", agentUser, ownInbox)
	} else {
		conn, err = b.dial("forwarder")
	}
	if err != nil {
		return nil, err
	}
	return jetstream.NewWithAPIPrefix(conn, api, timeouts(b.cfg.patience)...)
}

func (b *Outlet) connect(job, user, inbox string) (*nats.Conn, error) {
	conn, err := b.server.connect(job, user, inbox)
	if err == nil {
		b.conns = append(b.conns, conn)
	}
	return conn, err
}

func (b *Outlet) dial(job string) (*nats.Conn, error) {
	conn, err := dial(&b.settings, b.cfg.Network+" "+job, b.linkFault)
	if err == nil {
		b.conns, b.uplinks = append(b.conns, conn), append(b.uplinks, conn)
	}
	return conn, err
}

// linked reports whether the uplink, if there is to be one, is up.
func (b *Outlet) linked() bool {
	if b.cfg.Mode == bus.Leaf {
		return b.server.NumLeafNodes() > 0
	}
	return b.live.IsConnected()
}

// URL returns the address at which to subscribe.
func (b *Outlet) URL() string {
	if b.cfg.Mode == bus.External {
		return strings.Join(b.cfg.URLs, ",")
	}
	return b.server.url
}

// Close stores what was published, gives it a moment to reach the plant, and stops everything.
func (b *Outlet) Close() error {
	b.drain()
	for end := time.Now().Add(time.Second); b.forwarder != nil && b.forwarder.busy() && time.Now().Before(end); {
		time.Sleep(5 * time.Millisecond)
	}
	b.stop()
	b.background.Wait()
	if b.keeper != nil {
		b.keeper.survey()
	}
	var err error
	if b.cfg.Mode != bus.External {
		err = b.live.FlushTimeout(writeDeadline)
	}
	b.disconnect()
	return err
}

func (b *Outlet) disconnect() {
	for _, conn := range b.conns {
		conn.Close()
	}
	if b.server != nil {
		b.server.close()
		_ = keepOwner(b.cfg.Dir) // the next start says which file it cannot use
	}
}
