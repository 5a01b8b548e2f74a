// Package nats owns the gateway's side of NATS: the embedded server, the uplink
// to the plant, the store, the subjects, and the fields that every body has.
// It knows nothing of how the mesh comes by what it publishes.
package nats

import (
	"context"
	"strings"
	"sync"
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
}

// Outlet is one network's telemetry on its way out.
type Outlet struct {
	*Publisher
	cfg Config
	// server, store and forwarder are nil where the config needs none.
	server    *embedded
	store     *store
	forwarder *forwarder
	// live carries live values and requests. conns has it and the others.
	live  *nats.Conn
	conns []*nats.Conn
	// linkFault is the latest reason for the uplink to be down.
	linkFault *fault
	// damage says what was wrong with the store at the start.
	damage string

	stopForwarding context.CancelFunc
	forwarding     sync.WaitGroup
}

// Open starts what the config asks for. It does not wait for the plant.
func Open(c Config) (*Outlet, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	c.Settings = withDefaults(c.Settings, c.Network)
	b := &Outlet{cfg: c, linkFault: new(fault)}
	if err := b.open(); err != nil {
		b.disconnect()
		return nil, err
	}
	b.Publisher = newPublisher(c, b.live, b.store)
	var ctx context.Context
	ctx, b.stopForwarding = context.WithCancel(context.Background())
	if b.forwarder != nil {
		b.forwarder.boot = b.boot
		b.forwarding.Go(func() { b.forwarder.run(ctx) })
	}
	return b, nil
}

func (b *Outlet) open() (err error) {
	c := b.cfg
	if c.Mode != bus.External || c.Dir != "" {
		if b.server, b.damage, err = startOnSoundStore(c); err != nil {
			return err
		}
	}
	if c.Mode == bus.Leaf {
		b.linkFault = &b.server.log.last
	}
	if b.live, err = b.connect("live", c.Mode == bus.External); err != nil || c.Dir == "" {
		return err
	}
	local, err := b.jetStream("store", false, "")
	if err != nil {
		return err
	}
	b.store = openStore(c, b.server, local)
	if c.Mode == bus.Embedded {
		return nil
	}
	plant, err := b.jetStream("forwarder", c.Mode == bus.External, c.Domain)
	b.forwarder = newForwarder(c, b.store, plant, b.linked)
	return err
}

func (b *Outlet) connect(job string, outside bool) (conn *nats.Conn, err error) {
	if outside {
		conn, err = dial(b.cfg.Settings, b.cfg.Network+" "+job, b.linkFault)
	} else {
		conn, err = b.server.connect(job)
	}
	if err == nil {
		b.conns = append(b.conns, conn)
	}
	return conn, err
}

func (b *Outlet) jetStream(job string, outside bool, domain string) (jetstream.JetStream, error) {
	conn, err := b.connect(job, outside)
	if err != nil {
		return nil, err
	}
	opts := []jetstream.JetStreamOpt{jetstream.WithDefaultTimeout(answerTimeout), jetstream.WithPublishAsyncTimeout(answerTimeout)}
	if domain != "" {
		return jetstream.NewWithDomain(conn, domain, opts...)
	}
	return jetstream.New(conn, opts...)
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
	b.stopForwarding()
	b.forwarding.Wait()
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
	}
}
