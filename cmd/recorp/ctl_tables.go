package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func statusTable(s ctl.Status) table {
	radio := string(s.Radio)
	if detail := cmp.Or(s.RadioError, s.Firmware); detail != "" {
		radio += ": " + detail
	}
	policy := "none yet"
	if s.PolicyVersion > 0 {
		policy = fmt.Sprintf("version %d, cycle of %s", s.PolicyVersion, count(s.CycleSlots, "slot"))
	}
	return table{
		{"Network", fmt.Sprintf("%s, %s", s.Network, s.Phase)},
		{"Uptime", fmt.Sprintf("%s, ASN %d", seconds(s.UptimeS), s.ASN)},
		{"Radio", radio},
		{"NATS", s.NATSURL},
		{"Policy", policy},
		{"Nodes", fmt.Sprintf("%d of %d joined", s.NodesJoined, s.Nodes)},
		{"Flows", fmt.Sprintf("%d of %d running", s.FlowsRunning, s.Flows)},
		{"Samples", fmt.Sprintf("%d of %d delivered", s.Delivered, s.Released)},
		{"Links", fmt.Sprintf("%d violated", s.LinksViolated)},
		{"Slots", fmt.Sprintf("%d served, %d missed", s.Served, s.Missed)},
		{"Skipped", fmt.Sprintf("%d serial frames, %d air frames, %d queued results", s.SerialGarbage, s.AirGarbage, s.Overflows)},
	}
}

func linksTable(links []ctl.Link) table {
	t := table{{"A", "B", "STATE", "TRIES", "PDR", "BURST", "FITTED", "FLOOR", "RSSI"}}
	for _, l := range links {
		tried := l.Attempts > 0
		t.add(l.A, l.B, string(l.State), strconv.Itoa(l.Attempts),
			known(tried, fmt.Sprintf("%.3f", l.PDR)), known(tried, strconv.Itoa(l.LongestBurst)),
			known(tried, fmt.Sprintf("%.3f", l.FittedQuality)), fmt.Sprintf("%.2f", l.MinQuality),
			known(l.RSSI != 0, strconv.Itoa(l.RSSI)))
	}
	return t
}

func flowsTable(flows []ctl.Flow) table {
	t := table{{"FLOW", "STATE", "PERIOD", "BOUND", "SAMPLES", "DELIVERED", "ROUTE"}}
	for _, f := range flows {
		planned := len(f.Path) > 0
		t.add(f.Name, string(f.State), milliseconds(f.PeriodMS), known(planned, bound(f.Bound)),
			strconv.FormatUint(f.Released, 10), share(f.Delivered, f.Released), known(planned, strings.Join(f.Path, " > ")))
	}
	return t
}

func nodesTable(nodes []ctl.Node) table {
	t := table{{"NODE", "STATE", "PARENT", "HOPS", "POLICY", "DUTY", "SILENT", "EUI-64"}}
	for _, n := range nodes {
		present := n.State != telemetry.NodeAbsent
		t.add(n.Name, string(n.State), cmp.Or(n.Parent, "-"), known(present, strconv.Itoa(n.Depth)),
			known(n.PolicyVersion > 0, strconv.FormatUint(uint64(n.PolicyVersion), 10)), known(n.DutyCycle > 0, percent(n.DutyCycle)),
			known(present && n.State != telemetry.NodeGateway, seconds(n.SilentS)), cmp.Or(n.EUI64, "-"))
	}
	return t
}

// known returns a cell, or a dash where it would mean nothing.
func known(ok bool, cell string) string {
	if !ok {
		return "-"
	}
	return cell
}
