package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// simSummary words a run for people.
func simSummary(r simReport, applied []sim.Event, duration time.Duration, seed uint64) string {
	t := table{{"FLOW", "RELEASED", "DELIVERED", "LATE", "DELIVERY", "BOUND"}}
	var released, delivered, late uint64
	for _, f := range r.Flows {
		t.add(f.Name, strconv.FormatUint(f.Released, 10), strconv.FormatUint(f.Delivered, 10), strconv.FormatUint(f.Late, 10),
			known(f.Released > 0, bound(float64(f.Delivered)/float64(f.Released))), known(f.Bound > 0, bound(f.Bound)))
		released, delivered, late = released+f.Released, delivered+f.Delivered, late+f.Late
	}
	sections := []string{t.String()}
	if told := story(r, applied, duration); len(told) > 1 {
		sections = slices.Insert(sections, 0, told.String())
	}
	broken := table{{"NOT GUARANTEED", "STATE", "REASON"}}
	for _, f := range r.Guarantees {
		if !f.Guaranteed {
			broken.add(f.Name, string(f.State), f.Reason)
		}
	}
	if len(broken) > 1 {
		sections = append(sections, broken.String())
	}
	violated := slices.DeleteFunc(slices.Clone(r.Links), func(l telemetry.Link) bool { return l.State != telemetry.LinkViolated })
	if len(violated) > 0 {
		sections = append(sections, linksTable(violated).String())
	}
	violations := 0
	for _, e := range r.Events {
		if e.Type == telemetry.LinkViolation {
			violations++
		}
	}
	totals := table{{"Simulated", fmt.Sprintf("%v with seed %d", duration, seed)}}
	if r.GatewayOff {
		totals.add("Gateway", "off at the end; nodes, flows and links are as it last saw them")
	}
	totals = append(totals, table{
		{"Nodes", joinedNodes(r)},
		{"Flows", flowsBegan(r)},
		{"Guarantees", fmt.Sprintf("%d of %d hold at the end", r.Status.FlowsGuaranteed, r.Status.Flows)},
		{"Samples", fmt.Sprintf("%d of %d delivered, %d late", delivered, released, late)},
		{"Links", fmt.Sprintf("%d violated at the end, %s in all", len(violated), count(violations, "violation"))},
		{"Collisions", fmt.Sprintf("%d in scheduled entries", r.Collisions)},
	}...)
	return strings.Join(append(sections, totals.String()), "\n")
}

func joinedNodes(r simReport) string {
	names := map[telemetry.NodeState][]string{}
	for _, n := range r.Nodes {
		names[n.State] = append(names[n.State], n.Name)
	}
	text := fmt.Sprintf("%d of %d joined", r.Status.NodesJoined, r.Status.Nodes)
	for _, state := range []telemetry.NodeState{telemetry.NodeAbsent, telemetry.NodeLost, telemetry.NodeStranger} {
		if len(names[state]) > 0 {
			text += fmt.Sprintf("; %s: %s", state, strings.Join(names[state], ", "))
		}
	}
	return text
}

func flowsBegan(r simReport) string {
	text := fmt.Sprintf("%d of %d running", r.Status.FlowsRunning, r.Status.Flows)
	if r.FlowsBegan == 0 {
		return text + "; none began"
	}
	return text + "; began at " + milliseconds(r.FlowsBegan*1000)
}
