package nats

import (
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/telemetry"
)

var uplinks = map[string]bus.Mode{"leaf": bus.Leaf, "external": bus.External}

func TestMessagesOfAnOldNameAreSkippedAndCounted(t *testing.T) {
	t.Parallel()
	p := newPlant(t).start()
	c := p.config(bus.External)
	g := open(t, c)
	g.publish(20)
	g.settle()
	p.stop()
	g.publish(7)
	g.stop()
	p.start()
	c.Network = "renamed"
	g = open(t, c)
	want := g.publish(5)
	g.settle()
	g.warned(warnSkipped, "7 stored messages")
	wantHistory(t, p.ClientURL(), "RECORP_renamed", want)
}

func TestAMessageThatThePlantRefusesIsSkippedAndCounted(t *testing.T) {
	for cause, refuse := range map[string]func(*plant){
		"stream limit": func(p *plant) {
			js, err := jetstream.New(connect(p.t, p.start().ClientURL()))
			must(p.t, err)
			_, err = js.CreateStream(p.t.Context(), jetstream.StreamConfig{Name: "RECORP_plant", Subjects: []string{"recorp-history.plant.>"}, MaxMsgSize: 2000})
			must(p.t, err)
			p.stop()
		},
		"server limit": func(p *plant) { p.opts.MaxPayload = 2000 },
		"permission": func(p *plant) {
			p.opts.NoAuthUser, p.opts.Users = "u", []*server.User{{Username: "u", Password: "p", Permissions: &server.Permissions{
				Publish: &server.SubjectPermission{Deny: []string{"recorp-history.plant.flow.big"}},
			}}}
		},
	} {
		for name, mode := range uplinks {
			t.Run(cause+" "+name, func(t *testing.T) {
				t.Parallel()
				p := newPlant(t)
				refuse(p)
				c := p.config(mode)
				c.patience = answerTimeout / 5
				g := open(t, c)
				want := g.publish(6)
				for range 2 {
					must(t, g.Sample(telemetry.Sample{Flow: "big", Payload: make([]byte, 3000)}))
				}
				want = append(want, g.publish(5)...)
				g.count += 2
				g.stored(g.count)
				p.start()
				g.settle()
				wantHistory(t, p.ClientURL(), "RECORP_plant", want)
				g.warned(warnSkipped, "stored messages")
				if n := g.forwarder.skipped.Load(); n != 2 || g.lost() != 0 {
					t.Errorf("%d skipped and %d lost", n, g.lost())
				}
			})
		}
	}
}

func TestAFullPlantLosesNothing(t *testing.T) {
	t.Parallel()
	p := newPlant(t).start()
	js, err := jetstream.New(connect(t, p.ClientURL()))
	must(t, err)
	limit := func(n int64) {
		_, err = js.CreateOrUpdateStream(t.Context(), jetstream.StreamConfig{
			Name: "RECORP_plant", Subjects: []string{"recorp-history.plant.>"}, MaxMsgs: n, Discard: jetstream.DiscardNew,
		})
		must(t, err)
	}
	limit(4)
	g := open(t, p.config(bus.External))
	want := g.publish(10)
	g.warned(warnForward, "maximum messages")
	limit(-1)
	g.settle()
	wantHistory(t, p.ClientURL(), "RECORP_plant", want)
}

func TestTwoGatewaysOfOneNameEachSaySo(t *testing.T) {
	t.Parallel()
	p := newPlant(t).start()
	var all []*gateway
	for _, c := range []struct {
		network string
		mode    bus.Mode
	}{
		{"alone", bus.Leaf}, {"a", bus.Leaf}, {"a", bus.Leaf}, {"b", bus.Leaf}, {"b", bus.External}, {"c", bus.External}, {"c", bus.External},
	} {
		config := p.config(c.mode)
		config.Network = c.network
		g := open(t, config)
		g.serve(false)
		all = append(all, g)
	}
	for _, g := range all[1:] {
		g.warned(warnTwin, `also has the name "`+g.network)
	}
	if all[0].twin.recent() != nil {
		t.Error("a gateway with a name of its own saw a twin")
	}
}
