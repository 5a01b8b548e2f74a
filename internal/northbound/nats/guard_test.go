package nats

import (
	"context"
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// serve has the gateway answer requests. It returns a line for each write, as "who|flow|payload|outcome".
func (g *gateway) serve(open bool) <-chan string {
	log := make(chan string, 64)
	must(g.t, g.Serve(g.t.Context(), Queries{Status: func() ([]byte, error) { return []byte("{}"), nil }}, Writes{
		Open: open,
		Send: func(_ context.Context, who, flow string, v telemetry.Value) <-chan telemetry.Delivery {
			log <- fmt.Sprintf("%s|%s|%x|sent", who, flow, v.Payload)
			outcome := make(chan telemetry.Delivery, 1)
			outcome <- telemetry.Delivery{Flow: flow, Outcome: telemetry.Arrived}
			return outcome
		},
		Refused: func(who, flow string, v telemetry.Value, _ string) {
			log <- fmt.Sprintf("%s|%s|%x|refused", who, flow, v.Payload)
		},
	}))
	return log
}

func quiet() nats.Option { return nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}) }

func (g *gateway) stored(n int) {
	g.t.Helper()
	eventually(g.t, "all stored", func() bool { return g.store.last.Load() == uint64(n) })
}

// reach waits until a connection's requests come to the gateway.
func reach(t *testing.T, conn *nats.Conn) {
	eventually(t, "an answer", func() bool { _, err := conn.Request("recorp.plant.api.status", nil, patience); return err == nil })
}

func TestClientsReadButCannotForgeOrAlter(t *testing.T) {
	for _, from := range []string{"anonymous", "token", "leaf", "plant"} {
		t.Run(from, func(t *testing.T) {
			t.Parallel()
			c, api, p := standalone(t), "$JS.API.", newPlant(t)
			switch from {
			case "leaf", "plant":
				c, api = p.start().config(bus.Leaf), "$JS.recorp-plant.API."
			case "token":
				c.ListenerLogin.Token = "t"
			}
			g := open(t, c)
			g.serve(true)
			url := g.URL()
			if from == "plant" {
				url = p.ClientURL()
			}
			conn := connect(t, url, nats.Token(c.ListenerLogin.Token), quiet())
			reach(t, conn)
			want := g.publish(3)
			g.stored(3)
			live := subscribe(t, connect(t, g.URL(), nats.Token(c.ListenerLogin.Token)), "recorp.plant.flow.>")
			want, _ = append(want, g.publish(1)...), drainTo(t, live, `"instance":3`)

			js, err := jetstream.NewWithAPIPrefix(conn, api)
			must(t, err)
			_, err = js.CreateConsumer(t.Context(), storeStream, jetstream.ConsumerConfig{Durable: "c"})
			must(t, err)
			for _, target := range []string{"recorp.plant.flow.f0", "recorp-store.plant.flow.f0"} {
				must(t, conn.Publish(target, []byte("{}")))
				for subject, body := range map[string]string{
					"recorp.plant.api.status": "", "recorp.plant.api.send.f0": "{}", "$SRV.PING.recorp": "", api + "INFO": "",
					api + "DIRECT.GET.RECORP": `{"seq":1}`, api + "CONSUMER.MSG.NEXT.RECORP.c": "1",
					"$JS.ACK.RECORP.c.1.1.1.1.1": "+NXT",
				} {
					must(t, conn.PublishRequest(subject, target, []byte(body)))
				}
			}
			for _, r := range [][2]string{
				{"STREAM.DELETE.RECORP"}, {"STREAM.PURGE.RECORP"}, {"STREAM.MSG.DELETE.RECORP", `{"seq":1}`}, {"STREAM.RESTORE.X", "{}"},
				{"STREAM.UPDATE.RECORP", `{"name":"RECORP","max_msgs":1}`},
				{"STREAM.SNAPSHOT.RECORP", `{"deliver_subject":"recorp.plant.flow.f0"}`},
				{"CONSUMER.CREATE.RECORP", `{"stream_name":"RECORP","config":{"deliver_subject":"recorp.plant.flow.f0"}}`},
				{"STREAM.CREATE.X", `{"name":"X","subjects":["x.*"],"republish":{"src":"x.*","dest":"{{wildcard(1)}}.plant.flow.f0"}}`},
			} {
				wantForbidden(t, conn, api+r[0], r[1])
			}
			if from == "leaf" {
				g.stored(4)
				g.settle()
				wantForbidden(t, conn, "$JS.hub.API.STREAM.PURGE.RECORP_plant", "")
				must(t, conn.Publish("recorp-history.plant.flow.f0", []byte("{}")))
			}

			own := subscribe(t, conn, "hmi.note")
			must(t, conn.Publish("hmi.note", []byte("mine")))
			drainTo(t, own, "mine")
			_, err = js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "HMI", Subjects: []string{"hmi.>"}})
			must(t, err)
			must(t, js.DeleteStream(t.Context(), "HMI"))
			reach(t, conn)
			want = append(want, g.publish(1)...)
			if others := drainTo(t, live, `"instance":4`); len(others) > 0 {
				t.Errorf("a subscriber got %q", others)
			}
			g.stored(5)
			if from == "leaf" {
				g.settle()
				wantHistory(t, p.ClientURL(), "RECORP_plant", want)
			}
			wantHistory(t, strings.Replace(g.URL(), "//", "//t@", 1), storeStream, want)
		})
	}
}

// drainTo returns the bodies that come before one that holds a text.
func drainTo(t *testing.T, sub *nats.Subscription, text string) (before []string) {
	t.Helper()
	for {
		m, err := sub.NextMsg(patience)
		must(t, err)
		if strings.Contains(string(m.Data), text) {
			return before
		}
		before = append(before, string(m.Data))
	}
}

func wantForbidden(t *testing.T, conn *nats.Conn, subject, body string) {
	t.Helper()
	m, err := conn.Request(subject, []byte(body), patience)
	must(t, err)
	if !strings.Contains(string(m.Data), `"code":403`) {
		t.Errorf("%s gave %s", subject, m.Data)
	}
}

func wantWrite(t *testing.T, conn *nats.Conn, log <-chan string, flow, line string) {
	t.Helper()
	// The header is the server's to set.
	claim := nats.Header{"Nats-Request-Info": {`{"kind":"Client","user":"user \"admin\""}`}}
	m, err := conn.RequestMsg(&nats.Msg{Subject: "recorp.plant.api.send." + token(flow), Header: claim, Data: []byte(`{"payload":"Kg=="}`)}, patience)
	must(t, err)
	var d telemetry.Delivery
	must(t, json.Unmarshal(m.Data, &d))
	if got := <-log; got != "NATS: "+line || (d.Outcome == telemetry.Refused) != strings.HasSuffix(line, "refused") {
		t.Errorf("got %s and %s, want %s", m.Data, got, line)
	}
}

func TestWritesAreGrantedByUserAndLogged(t *testing.T) {
	t.Parallel()
	p := newPlant(t).start()
	c := p.config(bus.Leaf)
	c.ListenerLogin.Token, c.PlantWrites = "t", &bus.Grant{Flows: []string{"valve"}}
	c.Users = []bus.User{
		{Name: "admin", Password: "a", Writes: bus.Grant{All: true}},
		{Name: "hmi", Password: "h", Writes: bus.Grant{Flows: []string{"fan 1"}}},
		{Name: "viewer", Password: "v"},
	}
	g := open(t, c)
	log := g.serve(true)
	hmi, hub := connect(t, g.URL(), nats.UserInfo("hmi", "h"), nats.NoReconnect()), connect(t, p.ClientURL())
	reach(t, hub)
	wantWrite(t, hmi, log, "fan 1", `user "hmi" at 127.0.0.1|fan 1|2a|sent`)
	wantWrite(t, hmi, log, "valve", `user "hmi" at 127.0.0.1|valve|2a|refused`)
	wantWrite(t, connect(t, g.URL(), nats.UserInfo("viewer", "v")), log, "valve", `user "viewer" at 127.0.0.1|valve|2a|refused`)
	wantWrite(t, connect(t, g.URL(), nats.Token("t")), log, "valve", `the listener's token at 127.0.0.1|valve|2a|sent`)
	wantWrite(t, hub, log, "valve", `the plant|valve|2a|sent`)
	wantWrite(t, hub, log, "fan 1", `the plant|fan 1|2a|refused`)

	admin := connect(t, g.URL(), nats.UserInfo("admin", "a"), nats.NoReconnect())
	renewed := c.Settings
	renewed.Users = []bus.User{{Name: "admin", Password: "a"}, {Name: "hmi", Password: "new", Writes: bus.Grant{All: true}}}
	must(t, g.Reload(&renewed))
	eventually(t, "the old login dropped", hmi.IsClosed)
	if _, err := nats.Connect(g.URL(), nats.UserInfo("hmi", "h")); err == nil {
		t.Error("the old password is still good")
	}
	wantWrite(t, admin, log, "valve", `user "admin" at 127.0.0.1|valve|2a|refused`)
	wantWrite(t, connect(t, g.URL(), nats.UserInfo("hmi", "new")), log, "valve", `user "hmi" at 127.0.0.1|valve|2a|sent`)
	if g.Reload(&bus.Settings{}) == nil {
		t.Error("a reload opened the listener to all")
	}
}

func TestMQTTClientsCannotForge(t *testing.T) {
	t.Parallel()
	const publisher = "mosquitto_pub" //nolint:misspell // the program's name
	if _, err := exec.LookPath(publisher); err != nil {
		t.Skip(publisher + " is not installed")
	}
	c, port := standalone(t), fmt.Sprint(freePort(t))
	c.MQTTListen = "127.0.0.1:" + port
	g := open(t, c)
	log := g.serve(true)
	live := subscribe(t, connect(t, g.URL()), "recorp.plant.>")
	for _, topic := range []string{"recorp/plant/flow/f0", "recorp-store/plant/flow/f0", "recorp/plant/api/send/valve", "recorp/plant/note"} {
		must(t, exec.Command(publisher, "-h", "127.0.0.1", "-p", port, "-u", "admin", "-q", "1", "-r", "-t", topic, "-m", `{"payload":"Kg=="}`).Run())
	}
	if m, err := live.NextMsg(patience); err != nil || m.Subject != "recorp.plant.note" {
		t.Errorf("a subscriber got %+v, %v", m, err)
	}
	if got := <-log; got != "NATS: anonymous at 127.0.0.1|valve|2a|sent" {
		t.Errorf("logged %s", got)
	}
	wantHistory(t, g.URL(), storeStream, nil)
}

func FuzzRules(f *testing.F) {
	f.Add("$JS.API.STREAM.CREATE.X", []byte(`{"republish":{"dest":"a.$1.{{ partition(1, 2) }}"},"sources":[{"external":{"api":"x"}}]}`))
	f.Add("$JS.hub.API.CONSUMER.CREATE.RECORP", []byte(`{"config":{"deliver_subject":"recorp.a.status"}}`))
	r := rules{guard: newGuard(Config{Network: "plant"}), plantAPI: "$JS.hub.API."}
	f.Fuzz(func(t *testing.T, subject string, body []byte) {
		if r.check(subject, body) == nil && !strings.HasPrefix(subject, "$JS.") {
			t.Errorf("%q passes", subject)
		}
		if r.check("$JS.API.STREAM.UPDATE.RECORP", body) == nil {
			t.Errorf("%q changes the store", body)
		}
	})
}

func FuzzSendRequest(f *testing.F) {
	f.Add(`{"payload":"Kg==","expires":"2030-01-01T00:00:00.5+01:00"}`)
	f.Add(`{"kind":"Client","user":"anonymous"}`)
	f.Fuzz(func(t *testing.T, text string) {
		if v, err := parseValue([]byte(text)); err == nil && len(v.Payload) > len(text) {
			t.Errorf("%q gave %d bytes", text, len(v.Payload))
		}
		if from := senderOf(text); grantOf(bus.Settings{}, from.name, false).Allows("valve") {
			t.Errorf("%+v may write", from)
		}
	})
}
