package agent_test

import (
	"encoding/json"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
)

func TestWritesOverNATSAreOffUntilEnabled(t *testing.T) {
	for allowed, want := range map[bool]map[string]string{
		false: {`{"payload":"AQ=="}`: "nats_writes: true"},
		true:  {`{"payload":"AQ=="}`: "is not running", `AQ==`: "must be JSON", `{}`: "from 1 to 4 bytes"},
	} {
		cfg := newConfig(t)
		cfg.NATSWrites = allowed
		r := start(t, cfg, agent.Options{})
		conn := must(nats.Connect(r.NATSURL, nats.NoReconnect()))
		for body, cause := range want {
			var d ctl.Delivery
			err := json.Unmarshal(must(conn.Request("recorp.plant.api.send.blower-speed", []byte(body), patience)).Data, &d)
			if err != nil || d.Outcome != "refused" || !strings.Contains(d.Error, cause) {
				t.Errorf("%s gave %+v, %v", body, d, err)
			}
		}
		if d := must(r.ctl.Send(t.Context(), "no such & flow", ctl.Value{Payload: []byte{1}})); !strings.Contains(d.Error, `no flow "no such & flow"`) {
			t.Errorf("the socket gave %+v", d)
		}
		late := ctl.Value{Payload: []byte{1}, Expires: time.Now().Add(-time.Second)}
		if d := must(r.ctl.Send(t.Context(), "blower-speed", late)); d.Outcome != ctl.ValueExpired {
			t.Errorf("a late value gave %+v", d)
		}
		conn.Close()
		r.stop()
	}
}

func TestAHungClientIsDroppedAndReported(t *testing.T) {
	t.Parallel()
	r := start(t, newConfig(t), agent.Options{})
	conn := must(net.Dial("unix", r.Socket))
	t.Cleanup(func() { _ = conn.Close() })
	must(conn.Write([]byte("GET /v1/sta")))
	r.status()
	r.until(func(m message) bool { return m.Type == "warning" && strings.HasPrefix(m.Detail, "hung_client") })
}
