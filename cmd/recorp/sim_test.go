package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestLongStoryKeepsItsEnds(t *testing.T) {
	var events []sim.Event
	for i := range 250 {
		events = append(events, sim.Event{At: time.Duration(i) * time.Second, Kind: sim.Alarm, Node: "a"})
	}
	got := story(simReport{}, events, time.Hour)
	if len(got) != 202 || got[100][0] != "1m39s" || !strings.HasPrefix(got[101][2], "50 lines left out") || got[102][0] != "2m30s" {
		t.Errorf("got:\n%s", got)
	}
}

func TestGuaranteesThatGoTogetherShareALine(t *testing.T) {
	var r simReport
	add := func(at float64, kind telemetry.EventType, flow, detail string) {
		r.Events = append(r.Events, sim.TimedEvent{At: at, Event: telemetry.Event{Type: kind, Flow: flow, Detail: detail}})
	}
	for i := range 100 {
		add(10+float64(i)/50, telemetry.GuaranteeWithdrawn, fmt.Sprint("f", i), "the gateway hears no node")
	}
	add(13, telemetry.GuaranteeRestored, "f0", "")
	add(14, telemetry.GuaranteeWithdrawn, "f0", "node a is lost")
	add(15, telemetry.GuaranteeWithdrawn, "g", "node b is lost")
	add(17, telemetry.GuaranteeWithdrawn, "h", "node c is lost")
	add(30, telemetry.GuaranteeWithdrawn, "i", "node d is lost")
	var got []string
	for _, row := range story(r, []sim.Event{{At: 16 * time.Second, Kind: sim.PowerOff, Node: "c"}}, time.Hour)[1:] {
		got = append(got, row[0]+" "+row[2])
	}
	if want := []string{
		"10s guarantee withdrawn for 100 flows (f0, f1, f2, ...): the gateway hears no node",
		"13s guarantee restored f0",
		"14s guarantee withdrawn for 2 flows (f0, g): node a is lost, among other reasons",
		"16s c is switched off",
		"17s guarantee withdrawn h: node c is lost",
		"30s guarantee withdrawn i: node d is lost",
	}; !slices.Equal(got, want) {
		t.Errorf("got:\n%s", strings.Join(got, "\n"))
	}
}
