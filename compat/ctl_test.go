package compat

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const ctlNetwork = `
gateway: gw
slot: 80ms
channels: [15, 20]
links: [{a: gw, b: pump}]
flows:
  - {name: level, from: pump, to: gw, period: 2s}
  - {name: speed, from: gw, to: pump, period: 2s, fields: [{name: rpm, type: uint8}]}
`

// ctlCase is a command line, and patterns for what it prints without and with --json.
type ctlCase struct {
	command, table, json string
	// exits lists the exit codes that it may give. Empty is 0 alone.
	exits []int
}

// ctlQueries each print the body of the route with their name.
var ctlQueries = []ctlCase{
	{command: "status", table: `(?s)plant, running.*Radio +ready.*1 of 1 joined.*2 of 2 running`, json: `"flows_running": 2`},
	{command: "links", table: `(gw +pump|pump +gw) +(ok|unknown|violated) +[1-9]`, json: `"attempts": [1-9]`},
	{command: "flows", table: `(?s)level +running +2s +\d.*pump > gw`, json: `"period_ms": 2000`},
	{command: "nodes", table: `pump +joined +gw +1 `, json: `"parent": "gw"`},
	{command: "policy", table: `(?s)slots of 80ms.*level +2s .*pump > gw`, json: `"slot_ms": 80`},
	{command: "events", table: `node_joined pump`, json: `"type": "node_joined"`},
	// With one parent and a busy host, some checks fail.
	{command: "doctor", table: `radio +pass`, json: `(?s)"radio",\s+"pass": true`, exits: []int{0, 1}},
}

var ctlActions = []ctlCase{
	{command: "send speed 2a", table: `Delivered in instance [1-9]`, json: `"outcome": "delivered"`},
	{command: "send speed rpm=43", table: `Delivered in instance [1-9]`, json: `"outcome": "delivered"`},
	{command: "send level 2a", table: `^$`, json: `"outcome": "refused"`, exits: []int{2}},
	{command: "check slower.yaml", table: `(?s)flow +level .*It fits`, json: `(?s)"outcome": "fits".*"name": "level"`},
	{command: "check hasty.yaml", table: `The agent runs on`, json: `"outcome": "unschedulable"`, exits: []int{3}},
	{command: "backup -o -", table: `"join_keys":\{"pump"`, json: `"join_keys":\{"pump"`},
	// A pcapng section begins with these bytes, and its frames take hundreds more.
	{command: "capture -o - --duration 2s --show-key", table: `(?s)^\n\r\r\n.{200}`, json: `^\n\r\r\n`},
	{command: "reload", table: `Reloaded`, json: `"outcome": "reloaded"`},
	{command: "replan", table: `Policy [1-9]\d* runs until`, json: `"replaces": [1-9]`},
}

func TestReleasedCtlWorks(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) {
		cases := slices.Concat(ctlQueries, ctlActions)
		s, radios := newSite(t, ctlNetwork), radiosInARow(t, 2)
		checkEveryCommandHasACase(s, released, cases)
		s.write("slower.yaml", strings.Replace(ctlNetwork, "period: 2s", "period: 4s", 1))
		s.write("hasty.yaml", strings.Replace(ctlNetwork, "period: 2s", "period: 2s, deadline: 80ms", 1))
		s.startNode(current, "pump", radios[1])
		s.startAgent(current, radios[0])
		s.start(released, "followed", "ctl", "--socket", agentSocket, "events", "--follow")
		s.start(released, "followed.json", "ctl", "--socket", agentSocket, "events", "--follow", "--json")
		s.awaitFlows()

		// A busy host can lose a value or a link for a while, so each is tried until it holds.
		for _, c := range ctlQueries {
			eventually(t, "the keys of "+c.command, func() error { return checkKeys(s, released, c) })
		}
		for _, c := range cases {
			eventually(t, c.command, func() error { return c.prints(s, released, c.table) })
			eventually(t, c.command+" --json", func() error { return c.prints(s, released, c.json, "--json") })
		}
		eventually(t, "the followed events", func() error {
			return errors.Join(matches(s.read("followed"), `(?s)node_joined pump.*reloaded`), matches(s.read("followed.json"), `"type":"reloaded"`))
		})
		setpoint, err := s.ask("pump.sock", http.MethodGet, "/v1/setpoints/speed", "")
		check(t, err, matches(setpoint, `"Kw=="`)) // 43
		_, err = s.ctl(released, "backup", "-o", "plant.backup")
		check(t, err, matches(s.run(current, "restore", "plant.backup", "--state-dir", "restored"), `1\s+join\s+key`))
	})
}

func (c ctlCase) run(s site, v version, flags ...string) (string, error) {
	out, err := s.ctl(v, append(strings.Fields(c.command), flags...)...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && slices.Contains(c.exits, exit.ExitCode()) {
		return out, nil
	}
	if err == nil && len(c.exits) > 0 && !slices.Contains(c.exits, 0) {
		err = fmt.Errorf("it exited with 0, and printed %s", out)
	}
	return out, err
}

func (c ctlCase) prints(s site, v version, pattern string, flags ...string) error {
	out, err := c.run(s, v, flags...)
	return errors.Join(err, matches(out, pattern))
}

func matches(text, pattern string) error {
	if !regexp.MustCompile(pattern).MatchString(text) {
		return fmt.Errorf("nothing matches %#q in\n%s", pattern, text)
	}
	return nil
}

// checkKeys finds keys that the agent no longer sends, for which the released ctl would print a zero.
func checkKeys(s site, released version, c ctlCase) error {
	printed, err := c.run(s, released, "--json")
	body, askErr := s.ask(agentSocket, http.MethodGet, "/v1/"+c.command, "")
	if err := errors.Join(err, askErr); err != nil {
		return err
	}
	// Counts move between the two answers. Lists must not, or their members would go unchecked.
	notAList := func(was, _ json.RawMessage) bool { return was[0] != '[' }
	if losses := lost(c.command, []byte(printed), []byte(body), notAList); len(losses) > 0 {
		return errors.New(strings.Join(losses, "\n"))
	}
	return nil
}

func checkEveryCommandHasACase(s site, released version, cases []ctlCase) {
	_, commands, _ := strings.Cut(s.run(released, "ctl", "--help"), "Available Commands:\n")
	commands, _, found := strings.Cut(commands, "\n\n")
	if !found {
		s.t.Fatal("ctl --help lists no commands")
	}
	for line := range strings.Lines(commands) {
		name := strings.Fields(line)[0]
		if !slices.ContainsFunc(cases, func(c ctlCase) bool { return strings.Fields(c.command)[0] == name }) {
			s.t.Errorf("ctl %s has no case", name)
		}
	}
}
