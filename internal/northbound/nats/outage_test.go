package nats

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/recorp-net/recorp/internal/bus"
)

// tenMinutes is that long's messages at 20 a second.
const tenMinutes = 12_000

// forgetful starts a plant whose duplicate window is shorter than any outage.
func forgetful(t *testing.T) *plant {
	p := newPlant(t).start()
	js, err := jetstream.New(connect(t, p.ClientURL()))
	must(t, err)
	_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{
		Name: "RECORP_plant", Subjects: []string{"recorp-history.plant.>"}, Duplicates: 100 * time.Millisecond,
	})
	must(t, err)
	return p
}

func TestOutageWithARestart(t *testing.T) {
	for name, mode := range map[string]bus.Mode{"leaf": bus.Leaf, "external": bus.External} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := forgetful(t)
			c := p.config(mode)
			g := open(t, c)
			want := g.publish(100)
			g.settle()
			want = append(want, g.publish(500)...) // some are under way when the plant goes
			p.stop()
			want = append(want, g.publish(tenMinutes/2)...)
			g.warned(warnUplink, "out of reach")
			g.stop()
			g = open(t, c)
			want = append(want, g.publish(tenMinutes/2)...)
			g.warned(warnUplink, "refused")
			p.start()
			g.settle()
			g.cleared(warnUplink)
			wantHistory(t, p.ClientURL(), "RECORP_plant", want)
			if g.lost() != 0 {
				t.Errorf("%d counted as lost", g.lost())
			}
		})
	}
}

func TestStoreRolledBackOrWiped(t *testing.T) {
	t.Parallel()
	p := forgetful(t)
	c, backup := p.config(bus.External), t.TempDir()
	var want []string
	boot := func(n int) {
		g := open(t, c)
		want = append(want, g.publish(n)...)
		if p.Running() {
			g.settle()
			wantHistory(t, p.ClientURL(), "RECORP_plant", want)
		}
		g.stop()
		time.Sleep(200 * time.Millisecond) // the duplicate window
	}
	restore := func() {
		must(t, os.RemoveAll(c.Dir))
		must(t, os.CopyFS(c.Dir, os.DirFS(backup)))
	}
	// A copy in mid-boot is what a power cut leaves.
	g := open(t, c)
	want = g.publish(100)
	g.settle()
	must(t, os.CopyFS(backup, os.DirFS(c.Dir)))
	want = append(want, g.publish(50)...)
	g.settle()
	g.stop()
	restore()
	boot(80)
	// The plant's last boot is unknown to the store, which gains another during an outage.
	restore()
	p.stop()
	boot(200)
	p.start()
	boot(10)
	must(t, os.RemoveAll(c.Dir))
	boot(20)
	must(t, os.RemoveAll(c.Dir))
	boot(400)
}

func TestOverflowIsCounted(t *testing.T) {
	t.Parallel()
	p := newPlant(t)
	c := p.config(bus.External)
	c.StoreBytes = 100_000
	g := open(t, c)
	all := g.publish(2000)
	g.warned(warnOverflow, "lost")
	// A plant that came back sooner would get some of the oldest, and the gap would lie after those.
	eventually(t, "a full store", func() bool { return g.store.last.Load() == uint64(len(all)) })
	p.start()
	g.settle()
	wantHistory(t, p.ClientURL(), "RECORP_plant", all[g.lost():])
}

func TestSharedStreamIsRefused(t *testing.T) {
	t.Parallel()
	c := forgetful(t).config(bus.External)
	c.Network, c.Stream = "other", "RECORP_plant"
	open(t, c).warned(warnForward, "the one subject recorp-history.other.>")
}

func TestThreeGatewaysLoseAServer(t *testing.T) {
	t.Parallel()
	var plants []*plant
	var routes []*url.URL
	for i := range 3 {
		p := newPlant(t)
		p.opts.ServerName = fmt.Sprint("s", i)
		p.opts.Cluster = server.ClusterOpts{Name: "c", Host: "127.0.0.1", Port: freePort(t)}
		plants, routes = append(plants, p), append(routes, server.RoutesFromStr(fmt.Sprint("nats://127.0.0.1:", p.opts.Cluster.Port))...)
	}
	for _, p := range plants {
		p.opts.Routes = routes
		p.start()
	}
	eventually(t, "a cluster", func() bool {
		return slices.ContainsFunc(plants, func(p *plant) bool { return len(p.JetStreamClusterPeers()) == 3 })
	})
	var gateways []*gateway
	var want [3][]string
	for i, mode := range []bus.Mode{bus.External, bus.Leaf, bus.External} {
		c := plants[0].config(mode)
		c.Network, c.Replicas = fmt.Sprint("n", i), 3
		c.URLs = slices.Concat(c.URLs, plants[1].config(mode).URLs, plants[2].config(mode).URLs)
		g := open(t, c)
		must(t, g.Serve(t.Context(), Queries{}, Writes{}))
		gateways, want[i] = append(gateways, g), g.publish(10)
	}
	for _, g := range gateways {
		g.settle()
	}
	victim := slices.IndexFunc(plants, func(p *plant) bool { return p.JetStreamIsStreamLeader("$G", "RECORP_n0") })
	for round := range 20 {
		for i, g := range gateways {
			want[i] = append(want[i], g.publish(50)...)
		}
		time.Sleep(5 * time.Millisecond)
		if round == 10 {
			plants[victim].stop()
		}
	}
	survivor := plants[(victim+1)%3].ClientURL()
	for _, g := range gateways {
		g.settle()
	}
	conn := connect(t, survivor)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Second))
	must(t, err)
	eventually(t, "a leader", func() bool { return errors.Is(js.DeleteStream(t.Context(), "none"), jetstream.ErrStreamNotFound) })
	for i := range gateways {
		wantHistory(t, survivor, fmt.Sprint("RECORP_n", i), want[i])
	}
	inbox := nats.NewInbox()
	answers := subscribe(t, conn, inbox)
	must(t, conn.PublishRequest("$SRV.PING.recorp", inbox, nil))
	for range gateways {
		_, err := answers.NextMsg(patience)
		must(t, err)
	}
}
