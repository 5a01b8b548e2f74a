package nats

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// patience only keeps a broken test from hanging.
const patience = 30 * time.Second

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("never: " + what)
		}
	}
}

func freePort(t testing.TB) int {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, l.Close())
	return l.Addr().(*net.TCPAddr).Port
}

// plant is an outside server, which keeps its ports and its disk when it restarts.
type plant struct {
	*server.Server
	t    testing.TB
	opts *server.Options
}

// newPlant does not start it.
func newPlant(t testing.TB) *plant {
	return &plant{t: t, opts: &server.Options{
		Host: "127.0.0.1", Port: freePort(t), NoSigs: true, NoLog: true, JetStream: true, JetStreamDomain: "hub", StoreDir: t.TempDir(),
		LeafNode: server.LeafNodeOpts{Host: "127.0.0.1", Port: freePort(t)},
	}}
}

func (p *plant) start() *plant {
	var err error
	p.Server, err = server.NewServer(p.opts.Clone())
	must(p.t, err)
	p.Start()
	p.t.Cleanup(p.stop)
	if !p.ReadyForConnections(patience) {
		p.t.Fatal("the plant did not start")
	}
	return p
}

func (p *plant) stop() {
	p.Shutdown()
	p.WaitForShutdown()
}

func (p *plant) config(mode bus.Mode) Config {
	c := standalone(p.t)
	c.Mode, c.URLs = mode, []string{fmt.Sprint("nats://127.0.0.1:", p.opts.Port)}
	if mode == bus.Leaf {
		c.Domain, c.URLs = "hub", []string{fmt.Sprint("nats://127.0.0.1:", p.opts.LeafNode.Port)}
	}
	return c
}

func standalone(t testing.TB) Config {
	return Config{Network: "plant", Listen: "127.0.0.1:0", Dir: t.TempDir() + "/nats", Wall: wall}
}

func connect(t testing.TB, url string, opts ...nats.Option) *nats.Conn {
	conn, err := nats.Connect(url, opts...)
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

func subscribe(t testing.TB, conn *nats.Conn, subject string) *nats.Subscription {
	sub, err := conn.SubscribeSync(subject)
	must(t, err)
	must(t, conn.Flush())
	return sub
}

// gateway is a bus and its warnings.
type gateway struct {
	*Outlet
	t     testing.TB
	stop  func()
	told  sync.Map
	count int
}

func open(t testing.TB, c Config) *gateway {
	b, err := Open(c)
	must(t, err)
	g := &gateway{Outlet: b, t: t}
	ctx, cancel := context.WithCancel(context.Background())
	go b.Watch(ctx, func(kind, text string) { g.told.Store(kind, text) }, func(kind string) { g.told.Delete(kind) })
	g.stop = sync.OnceFunc(func() { cancel(); must(t, b.Close()) })
	t.Cleanup(g.stop)
	return g
}

func (g *gateway) warned(kind, part string) {
	g.t.Helper()
	eventually(g.t, kind+": "+part, func() bool {
		text, ok := g.told.Load(kind)
		return ok && strings.Contains(text.(string), part)
	})
}

func (g *gateway) cleared(kind string) {
	g.t.Helper()
	eventually(g.t, "the end of "+kind, func() bool { _, ok := g.told.Load(kind); return !ok })
}

// publish sends samples on three flows, and returns their ids in order.
func (g *gateway) publish(n int) (ids []string) {
	for range n {
		flow := fmt.Sprint("f", g.count%3)
		must(g.t, g.Sample(telemetry.Sample{Flow: flow, Instance: uint64(g.count), Payload: make([]byte, 16), LatencyMS: 30}))
		ids = append(ids, fmt.Sprint(g.boot, flow, g.count/3+1))
		g.count++
	}
	return ids
}

// settle waits until the plant has all that was published.
func (g *gateway) settle() {
	g.t.Helper()
	defer func() {
		if g.t.Failed() {
			g.t.Log(g.forwarder.fault.get(), g.linkFault.get(), g.store.fault.get(), g.forwarder.next.Load(), g.store.last.Load())
		}
	}()
	eventually(g.t, "an empty backlog", func() bool {
		return g.forwarder.met.Load() && g.forwarder.next.Load()+g.store.unstored.Load() == g.store.found.Load().next+uint64(g.count) && g.forwarder.fault.get() == nil
	})
}

// wantHistory checks that a stream holds just these messages, in order.
func wantHistory(t testing.TB, url, name string, want []string) {
	t.Helper()
	js, err := jetstream.New(connect(t, url))
	must(t, err)
	consumer, err := js.CreateConsumer(t.Context(), name, jetstream.ConsumerConfig{Durable: nats.NewInbox()[len(nats.InboxPrefix):], AckPolicy: jetstream.AckNonePolicy})
	must(t, err)
	if n := consumer.CachedInfo().NumPending; n != uint64(len(want)) {
		t.Fatalf("%s has %d messages, want %d", name, n, len(want))
	}
	messages, err := consumer.Messages()
	must(t, err)
	defer messages.Stop()
	for i, id := range want {
		m, err := messages.Next()
		must(t, err)
		var b struct {
			Boot, Flow string
			Seq        int
		}
		must(t, json.Unmarshal(m.Data(), &b))
		if got := fmt.Sprint(b.Boot, b.Flow, b.Seq); got != id {
			t.Fatalf("message %d is %s, want %s", i, got, id)
		}
	}
}
