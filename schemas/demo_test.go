package schemas_test

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// patience only keeps a broken test from hanging.
const patience = time.Minute

// startDemo returns a connection, and a subscription on it that has missed nothing.
func startDemo(t *testing.T) (at agent.Endpoints, conn *nats.Conn, sub *nats.Subscription) {
	dir := must(os.MkdirTemp("", "recorp")) // t.TempDir may be too long for a socket
	cfg := agent.Config{
		NATSListen: "127.0.0.1:0", HTTPListen: "127.0.0.1:0", NATSWrites: true,
		Socket: filepath.Join(dir, "s"), LogLevel: zapcore.ErrorLevel,
	}
	ctx, cancel := context.WithCancel(context.Background())
	ready, done := make(chan struct{}), make(chan struct{})
	t.Cleanup(func() { cancel(); <-done; _ = os.RemoveAll(dir) })
	go func() {
		defer close(done)
		err := demo.Run(ctx, sim.Config{Network: must(demo.Network()), Seed: 1}, cfg, func(e agent.Endpoints) {
			at, conn = e, must(nats.Connect(e.NATSURL, nats.NoReconnect()))
			sub = must(conn.SubscribeSync(e.Subjects))
			must(conn.RTT())
			close(ready)
		})
		if err != nil {
			t.Error(err)
		}
	}()
	select {
	case <-ready:
	case <-done:
		t.FailNow()
	}
	t.Cleanup(conn.Close)
	return at, conn, sub
}

func TestDemoKeepsToTheSchemas(t *testing.T) {
	at, conn, sub := startDemo(t)
	check := func(name string, body []byte) {
		t.Helper()
		if err := validate(name, body); err != nil {
			t.Fatalf("%s: %v", body, err)
		}
	}
	unseen := map[string]bool{"flow": true, "link": true, "event": true, "status": true}
	for deadline := time.Now().Add(patience); len(unseen) > 0; {
		m := must(sub.NextMsg(time.Until(deadline)))
		kind := strings.Split(m.Subject, ".")[2]
		check(kind, m.Data)
		var s telemetry.Sample
		if kind != "flow" {
			delete(unseen, kind)
		} else if json.Unmarshal(m.Data, &s) == nil && s.Flow == "pump-vibration" && s.Quality == telemetry.QualityGood {
			delete(unseen, kind)
			if c := s.Values["temperature"]; len(s.Values) != 3 || c < 20 || c > 45 || s.Units["temperature"] != "°C" {
				t.Errorf("an implausible sample: %s", m.Data)
			}
		}
	}
	for route, name := range map[string]string{
		"/v1/status": "ctl-status", "/v1/links": "ctl-links", "/v1/flows": "ctl-flows", "/v1/nodes": "ctl-nodes",
		"/v1/events": "ctl-events", "/v1/doctor": "ctl-doctor", "/healthz": "health", "/nowhere": "ctl-error",
	} {
		answer, err := http.Get(at.HTTPURL + route)
		if err != nil {
			t.Fatal(err)
		}
		check(name, must(io.ReadAll(answer.Body)))
		_ = answer.Body.Close()
	}
	for _, c := range []struct {
		body, refusal string
		wellFormed    bool
	}{
		{`{"values":{"speed":1450.5,"run":1}}`, "", true},
		{`{"values":{"speed":1,"run":1},"expires":"2020-01-01T00:00:00+01:00"}`, "", true},
		{`{"payload":"AQ==","expires":"soon"}`, "RFC 3339", false},
		{`{"payload":"EgA=","whole":true}`, "speed=NUMBER run=NUMBER", true},
		{`{"values":{"speed":7000,"run":1}}`, "from 0 to 6553.5 rpm", true},
		{`{"values":{"speed":null,"run":1}}`, "is null", false},
		{`{"values":{"speed":1,"run":1},"payload":"AQ=="}`, "not both", false},
	} {
		if err := validate("send-request", []byte(c.body)); (err == nil) != c.wellFormed {
			t.Errorf("%s: the schema says %v", c.body, err)
		}
		answer := must(conn.Request("recorp.plant.api.send.blower-speed", []byte(c.body), patience)).Data
		check("send-answer", answer)
		var d ctl.Delivery
		if json.Unmarshal(answer, &d) != nil || (d.Outcome == telemetry.Refused) != (c.refusal != "") || !strings.Contains(d.Error, c.refusal) {
			t.Errorf("%s gave %s", c.body, answer)
		}
	}
}
