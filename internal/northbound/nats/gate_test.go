package nats

import (
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/recorp-net/recorp/internal/bus"
)

// ask makes a request whose answer must hold a text.
func ask(t *testing.T, conn *nats.Conn, subject, body, text string) {
	t.Helper()
	m, err := conn.Request(subject, []byte(body), patience)
	must(t, err)
	if !strings.Contains(string(m.Data), text) {
		t.Fatalf("%s gave %s, want %s", subject, m.Data, text)
	}
}

// ownStream makes a stream with a consumer c, on the subject of its name.
func ownStream(t *testing.T, conn *nats.Conn, api, name string) {
	t.Helper()
	ask(t, conn, api+"STREAM.CREATE."+name, fmt.Sprintf(`{"name":%q,"storage":"memory"}`, name), `"created"`)
	ask(t, conn, api+"CONSUMER.CREATE."+name+".c", consumerOn(name), `"created"`)
}

func consumerOn(stream string) string {
	return fmt.Sprintf(`{"stream_name":%q,"config":{"durable_name":"c","ack_policy":"explicit"}}`, stream)
}

func TestOwnStreamsCannotPassForLive(t *testing.T) {
	t.Parallel()
	conn := connect(t, open(t, standalone(t)).URL())
	const forged = `{"src":"mine","dest":"recorp.plant.flow.level"}`
	for _, part := range []string{
		`"subjects":["mine"],"subject_transform":` + forged,
		`"sources":[{"name":"A","subject_transforms":[` + forged + `]}]`,
		`"mirror":{"name":"A","subject_transforms":[{"src":"*","dest":"{{wildcard(1)}}.plant.status"}]}`,
	} {
		wantForbidden(t, conn, localAPI+"STREAM.CREATE.X", `{"name":"X",`+part+`}`)
	}
	ask(t, conn, localAPI+"STREAM.CREATE.Y", `{"name":"Y","sources":[{"name":"RECORP","subject_transforms":[
		{"src":"recorp-store.plant.flow.>","dest":"copy.>"},{"src":"recorp-store.plant.link.>"}]}]}`, `"created"`)

	ownStream(t, conn, localAPI, "mine")
	wantForbidden(t, conn, localAPI+"CONSUMER.CREATE.mine", `{"stream_name":"mine","config":{"deliver_subject":"recorp.plant.x"}}`)
	subscribe(t, conn, "recorp.plant.>")
	ask(t, conn, "mine", "first", `"seq":1`)
	ask(t, conn, "mine", "second", `"seq":2`)
	must(t, conn.PublishRequest(localAPI+"CONSUMER.MSG.NEXT.mine.c", "recorp.plant.x", nil))
	ask(t, conn, localAPI+"CONSUMER.MSG.NEXT.mine.c", "", "first")
}

func TestAcknowledgementsCannotAimDeliveries(t *testing.T) {
	for _, c := range []struct{ api, stream, target string }{
		{localAPI, "$MQTT_x", "recorp-store.plant.flow.f0"},
		{"$JS.hub.API.", "far", "recorp-history.plant.flow.f0"},
	} {
		t.Run(c.stream, func(t *testing.T) {
			t.Parallel()
			g := open(t, newPlant(t).start().config(bus.Leaf))
			g.publish(1)
			g.settle()
			conn := connect(t, g.URL())
			ownStream(t, conn, c.api, c.stream)
			ask(t, conn, c.stream, "first", `"seq":1`)
			ask(t, conn, c.stream, "second", `"seq":2`)
			ack := ackRoot + c.stream + ".c.1.1.1.1.1"
			must(t, conn.PublishRequest(ack, c.target, []byte("+NXT")))
			ask(t, conn, ack, "+NXT", "first")
		})
	}
}

func TestAcknowledgementsStayGuardedAfterARestart(t *testing.T) {
	t.Parallel()
	c := standalone(t)
	g := open(t, c)
	conn := connect(t, g.URL())
	ask(t, conn, localAPI+"STREAM.CREATE.mine", `{"name":"mine"}`, `"created"`)
	ask(t, conn, localAPI+"CONSUMER.DURABLE.CREATE.mine.c", consumerOn("mine"), `"created"`)
	ask(t, conn, "mine", "first", `"seq":1`)
	ask(t, conn, "mine", "second", `"seq":2`)
	g.stop()
	conn = connect(t, open(t, c).URL())
	must(t, conn.PublishRequest(ackRoot+"mine.c.1.1.1.1.1", "recorp-store.plant.flow.f0", []byte("+NXT")))
	ask(t, conn, ackRoot+"mine.c.1.1.1.1.1", "+NXT", "first")
}

func TestMQTTAcknowledgementsPassTheGate(t *testing.T) {
	t.Parallel()
	c := standalone(t)
	c.MQTTListen = fmt.Sprint("127.0.0.1:", freePort(t))
	g := open(t, c)
	client, err := net.Dial("tcp", c.MQTTListen)
	must(t, err)
	defer func() { must(t, client.Close()) }()
	must(t, client.SetDeadline(time.Now().Add(patience)))
	exchange := func(packet string, answerBytes int) []byte {
		_, err := io.WriteString(client, packet)
		must(t, err)
		answer := make([]byte, answerBytes)
		_, err = io.ReadFull(client, answer)
		must(t, err)
		return answer
	}
	// The client connects, subscribes to topic t at QoS 1, and publishes there.
	exchange("\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01c", 4)
	exchange("\x82\x06\x00\x01\x00\x01t\x01", 5)
	_, id, found := strings.Cut(string(exchange("\x32\x06\x00\x01t\x00\x02x", 12)), "\x32\x06\x00\x01t")
	if !found {
		t.Fatal("the message did not come back")
	}
	exchange("\x40\x02"+id[:2], 0)
	eventually(t, "the message acknowledged", func() bool {
		state := g.server.streams()["$MQTT_msgs"]
		return state.LastSeq == 1 && state.Msgs == 0
	})
}

func TestAcknowledgementsDoNotCircleBetweenGateways(t *testing.T) {
	t.Parallel()
	p := newPlant(t).start()
	hub := connect(t, p.ClientURL())
	seen := subscribe(t, hub, ackRoot+storeStream+".c.>")
	var conns []*nats.Conn
	for _, name := range []string{"a", "b"} {
		c := p.config(bus.Leaf)
		c.Network = name
		g := open(t, c)
		g.publish(1)
		g.settle()
		conns = append(conns, connect(t, g.URL()))
	}
	must(t, conns[0].Publish(ackRoot+storeStream+".c.1.1.1.1.1", nil))
	// Each of these follows the acknowledgement through a gate and up to the plant.
	for i := range 8 {
		ask(t, conns[i%2], "$JS.hub.API.INFO", "", "memory")
	}
	must(t, hub.Flush())
	if n, _, _ := seen.Pending(); n > 2 {
		t.Errorf("the plant saw it %d times", n)
	}
}

func TestStreamsCannotTakeRequests(t *testing.T) {
	t.Parallel()
	conn := connect(t, open(t, standalone(t)).URL())
	for _, subject := range []string{"recorp.plant.>", "recorp.plant.api.>", "recorp.*.api.send.valve"} {
		ask(t, conn, localAPI+"STREAM.CREATE.X", `{"name":"X","subjects":["`+subject+`"]}`, "recorp.plant.status")
	}
	ask(t, conn, localAPI+"STREAM.CREATE.X", `{"name":"X","subjects":["recorp.plant.flow.>","recorp.plant.link.>","recorp.plant.event.>","recorp.plant.status"]}`, `"created"`)
}

func TestNoResponders(t *testing.T) {
	t.Parallel()
	conn := connect(t, open(t, newPlant(t).config(bus.Leaf)).URL())
	ownStream(t, conn, localAPI, "mine")
	ask(t, conn, localAPI+"CONSUMER.DELETE.mine.c", "", `"success":true`)
	for _, subject := range []string{localAPI + "CONSUMER.MSG.NEXT.mine.c", localAPI + "DIRECT.GET.none", "$JS.hub.API.INFO", ackRoot + "mine.c.1.1.1.1.1"} {
		if _, err := conn.Request(subject, nil, patience/10); !errors.Is(err, nats.ErrNoResponders) {
			t.Errorf("%s gave %v", subject, err)
		}
	}
	ask(t, conn, localAPI+"STREAM.CREATE.D", `{"name":"D","allow_direct":true}`, `"created"`)
	ask(t, conn, "D", "kept", `"seq":1`)
	ask(t, conn, localAPI+"DIRECT.GET.D", `{"seq":1}`, "kept")
}

func TestGuardedStreamsAreBounded(t *testing.T) {
	for _, api := range []string{localAPI, "$JS.hub.API."} {
		t.Run(api, func(t *testing.T) {
			t.Parallel()
			g := open(t, newPlant(t).start().config(bus.Leaf))
			g.publish(1)
			g.settle()
			conn := connect(t, g.URL())
			ask(t, conn, api+"STREAM.CREATE.bad", `{"name":"other"}`, `"error"`)
			js, err := jetstream.NewWithAPIPrefix(conn, api)
			must(t, err)
			if _, err := js.CreateConsumer(t.Context(), "none", jetstream.ConsumerConfig{}); !errors.Is(err, jetstream.ErrStreamNotFound) {
				t.Errorf("got %v", err)
			}
			wantForbidden(t, conn, api+"CONSUMER.CREATE.$1.c", consumerOn("$1"))
			for i := range maxGuarded {
				ownStream(t, conn, api, fmt.Sprint("s", i))
			}
			ask(t, conn, api+"STREAM.DELETE.s0", "", `"success":true`)
			ownStream(t, conn, api, "next")
			ask(t, conn, api+"STREAM.CREATE.over", `{"name":"over","storage":"memory"}`, `"created"`)
			wantForbidden(t, conn, api+"CONSUMER.CREATE.over.c", consumerOn("over"))
			for _, name := range []string{"bad", "none", "s0", "over"} {
				if g.server.GlobalAccount().RemoveMapping(ackRoot + name + ".>") {
					t.Errorf("%s has a mapping", name)
				}
			}
		})
	}
}
