package node

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

const longSlot = 40 * time.Millisecond

func (s *site) give(method, path, payload string) {
	s.t.Helper()
	if code, body := s.leaf.ask(method, path, string(must(json.Marshal(packet{[]byte(payload)})))); code != http.StatusAccepted {
		s.t.Fatalf("%s: %d %s", path, code, body)
	}
}

func TestLifeBehindARelay(t *testing.T) {
	for _, slot := range []time.Duration{shortestSlot(timing.Line{Baud: 1_000_000}), longSlot} {
		for seed := range byte(3) {
			t.Run(fmt.Sprint(slot, "/", seed), func(t *testing.T) { live(newSite(t, slot, seed), 50*slot) })
		}
	}
}

func live(s *site, period time.Duration) {
	s.form()
	var given []string
	for i := range 20 {
		given = append(given, fmt.Sprint("level ", i))
		s.give(http.MethodPut, "/v1/samples/level", given[i])
		s.run(2 * period)
	}
	if got := s.values(); !slices.Equal(got, given) {
		s.t.Errorf("each value must arrive once: %q", got)
	}

	if code, body := s.leaf.ask(http.MethodGet, "/v1/setpoints/valve", ""); code != http.StatusNotFound {
		s.t.Errorf("an empty packet became a setpoint: %s", body)
	}
	s.command = "open"
	s.await("setpoint", 3*period, func() bool {
		_, body := s.leaf.ask(http.MethodGet, "/v1/setpoints/valve", "")
		return strings.Contains(body, `"payload":"b3Blbg=="`)
	})

	s.give(http.MethodPost, "/v1/alarms", "fire")
	s.await("alarm", 10*time.Second, s.event(telemetry.Alarm, "leaf", "fire"))
	s.give(http.MethodPost, "/v1/messages", "hello")
	s.await("message", time.Minute, s.event(telemetry.Message, "leaf", "hello"))
	for _, m := range []*member{s.relay, s.leaf} {
		if c := m.status(); c.Missed*100 > c.Served {
			s.t.Errorf("too many slots missed: %+v", c)
		}
	}

	s.leaf.stop()
	s.await("stop", leaveWait/2, func() bool { return s.leaf.stopped })
	s.await("leave", time.Minute, s.event(telemetry.NodeLeft, "leaf", ""))
}

func TestOldValueIsNeverSent(t *testing.T) {
	s := newSite(t, longSlot, 1)
	s.give(http.MethodPut, "/v1/samples/level", "old")
	s.form()
	s.run(10 * time.Second)
	if f := s.leaf.status().Flows[0]; len(s.samples) == 0 || len(s.values()) > 0 || f.Discarded != 1 || f.Sent != 0 || f.Empty == 0 {
		t.Errorf("%+v", f)
	}
	if code, body := s.leaf.ask(http.MethodPut, "/v1/samples/level", `{"payload": "`+strings.Repeat("AAAA", 6)+`"}`); code != http.StatusRequestEntityTooLarge {
		t.Errorf("18 bytes for a flow of 16: %d %s", code, body)
	}
}

func TestRelayOutlivesARadioReset(t *testing.T) {
	s := newSite(t, longSlot, 1)
	s.form()
	s.relay.device.PowerOff()
	s.relay.device.PowerOn()
	s.run(2 * time.Second)
	s.await("sample", 10*time.Second, func() bool {
		s.give(http.MethodPut, "/v1/samples/level", "new")
		return len(s.values()) > 0
	})
}

func TestStaysOutOfAShortSlot(t *testing.T) {
	s := newSite(t, 10*time.Millisecond, 1)
	s.run(time.Minute)
	if c := s.relay.status(); c.State != stateTooShort || !strings.Contains(c.Detail, "slot of 10ms is too short") || s.gateway.Mesh().NodesJoined != 0 {
		t.Errorf("%+v", c)
	}
}

func TestStreamFollowsSetpoints(t *testing.T) {
	s := newSite(t, longSlot, 1)
	s.form()
	server := httptest.NewServer(s.leaf.routes())
	defer server.Close()
	response, err := server.Client().Get(server.URL + "/v1/setpoints/valve/stream")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	lines := json.NewDecoder(response.Body)
	for _, s.command = range []string{"open", "shut"} {
		s.run(6 * time.Second)
		for got := (setpoint{}); string(got.Payload) != s.command; {
			if err := lines.Decode(&got); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	s := newSite(t, longSlot, 1)
	for range noticeBacklog {
		s.give(http.MethodPost, "/v1/messages", "hello")
	}
	s.give(http.MethodPost, "/v1/alarms", "fire")
	for _, c := range []struct {
		method, path, body string
		code               int
	}{
		{"POST", "/v1/messages", `{"payload": "AA=="}`, 503},
		{"POST", "/v1/alarms", `{"payload": "` + strings.Repeat("AAAA", 40) + `"}`, 413},
		{"POST", "/v1/alarms", strings.Repeat(" ", maxBody+1), 413},
		{"PUT", "/v1/samples/level", `{"payload": "21.5"}`, 400},
		{"PUT", "/v1/samples/level", `{"value": 1}`, 400},
		{"PUT", "/v1/samples/level", `{}`, 400},
		{"GET", "/v1/alarms", "", 405},
		{"GET", "/v1/nothing", "", 404},
	} {
		if code, body := s.leaf.ask(c.method, c.path, c.body); code != c.code || !strings.HasPrefix(body, `{"error":`) {
			t.Errorf("%s %s: %d %s", c.method, c.path, code, body)
		}
	}
}

func TestWrittenConfigReadsBack(t *testing.T) {
	var text bytes.Buffer
	declared, key := synth.Node{Name: `pümp "3": #1`, EUI64: 0x00124b001caa0103}, keyfile.Key{15: 1}
	if err := WriteConfig(&text, synth.Network{Name: "007", Channels: []synth.Channel{15, 20}}, declared, key); err != nil {
		t.Fatal(err)
	}
	c := must(loader.Decode(must(strictyaml.Parse(text.Bytes(), "node.yaml")), "."))
	if c.Network != "007" || c.Name != declared.Name || c.EUI64 != declared.EUI64 || c.JoinKey != key || len(c.Channels) != 2 {
		t.Errorf("%+v from\n%s", c, &text)
	}
}

func FuzzInput(f *testing.F) {
	f.Add([]byte(`{"payload": "AA=="}`))
	f.Add([]byte("{network: a, name: b, device: c, security: off, channels: [11], eui64: 00-12-4b-00-1c-aa-01-03}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if payload, err := parsePacket(data); err == nil && len(payload) == 0 {
			t.Error("took an empty payload")
		}
		if doc, err := strictyaml.Parse(data, "node.yaml"); err == nil {
			if c, err := loader.Decode(doc, "."); err == nil && (len(c.Channels) == 0 || c.Name == "" || c.Serial.Baud == 0) {
				t.Errorf("took %+v", c)
			}
		}
	})
}
