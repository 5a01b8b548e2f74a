package compat

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/ctl"
)

// rowNetwork has long slots, so that busy hosts keep up. Security is on by default.
const rowNetwork = `
gateway: gw
slot: 80ms
channels: [15, 20]
links: [{a: gw, b: relay}, {a: relay, b: leaf}]
flows:
  - {name: level, from: leaf, to: gw, period: 4s}
  - {name: valve, from: gw, to: leaf, period: 4s}
`

func TestReleasedNodesJoinAndCarryFlowsBothWays(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) { runRow(t, current, released, released) })
}

func TestAMeshWithOneReleasedNodeRunsAndNamesIt(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) {
		s := runRow(t, current, current, released)
		report, _ := s.ctl(current, "doctor") // a warning is no failure
		if !regexp.MustCompile(`(?m)^.*protocol.*\bleaf\b`).MatchString(report) || regexp.MustCompile(`(?m)^.*protocol.*\brelay\b`).MatchString(report) {
			t.Errorf("the doctor says:\n%s", report)
		}
	})
}

func TestNewNodesRunUnderAReleasedAgent(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) { runRow(t, released, current, current) })
}

// runRow has each version play its part, and carries an alarm, a sample and a value.
func runRow(t *testing.T, agent, relay, leaf version) site {
	s, radios := newSite(t, rowNetwork), radiosInARow(t, 3)
	s.startNode(relay, "relay", radios[1])
	s.startNode(leaf, "leaf", radios[2])
	s.startAgent(agent, radios[0])
	s.awaitFlows()
	if key, err := s.ask(agentSocket, http.MethodGet, "/v1/key", ""); err != nil || decode[ctl.Key](t, key).Option == "" {
		t.Fatalf("security is not on: %s, %v", key, err)
	}
	conn, err := nats.Connect(s.status().NATSURL)
	check(t, err)
	defer conn.Close()
	carryUp(s, conn, http.MethodPost, "/v1/alarms", "recorp.plant.event.alarm")
	carryUp(s, conn, http.MethodPut, "/v1/samples/level", "recorp.plant.flow.level")
	carryDown(s)
	return s
}

// carryUp gives the leaf a payload until it is published on a subject.
func carryUp(s site, conn *nats.Conn, method, route, subject string) {
	payload := base64.StdEncoding.EncodeToString([]byte("upward"))
	messages, err := conn.SubscribeSync(subject)
	check(s.t, err, conn.Flush())
	eventually(s.t, subject, func() error {
		if _, err := s.ask("leaf.sock", method, route, `{"payload": "`+payload+`"}`); err != nil {
			return err
		}
		m, err := messages.NextMsg(patience / 20)
		if err == nil && decode[struct{ Payload string }](s.t, string(m.Data)).Payload != payload {
			err = fmt.Errorf("got %s", m.Data)
		}
		return err
	})
}

// carryDown sends a value until the leaf confirms it, and then finds it there.
func carryDown(s site) {
	payload := []byte("downward")
	eventually(s.t, "a value to be delivered", func() error {
		d, err := ctl.NewClient(s.path(agentSocket)).Send(s.t.Context(), "valve", ctl.Value{Payload: payload})
		if d.Outcome != ctl.ValueDelivered {
			return errors.Join(err, fmt.Errorf("%+v", d))
		}
		return err
	})
	setpoint, err := s.ask("leaf.sock", http.MethodGet, "/v1/setpoints/valve", "")
	if err != nil || !strings.Contains(setpoint, base64.StdEncoding.EncodeToString(payload)) {
		s.t.Errorf("the leaf has the setpoint %s, %v", setpoint, err)
	}
}
