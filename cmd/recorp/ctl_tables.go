package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func statusTable(s ctl.Status) annotated {
	radio := string(s.Radio)
	if detail := cmp.Or(s.RadioError, s.Firmware); detail != "" {
		radio += ": " + detail
	}
	policy := "none yet"
	if s.PolicyVersion > 0 {
		policy = fmt.Sprintf("version %d, cycle of %s, %s for control", s.PolicyVersion, count(s.CycleSlots, "slot"), percent(s.ControlShare))
	}
	channels := "none blacklisted"
	if len(s.ChannelsBlacklisted) > 0 {
		channels = strings.Trim(fmt.Sprint(s.ChannelsBlacklisted), "[]") + " blacklisted"
	}
	t, priority := s.Timing, "ordinary"
	if t.Realtime {
		priority = "real-time"
	}
	var warnings table
	for _, w := range s.Warnings {
		warnings.add("Warning", w.Text)
	}
	return annotated{notes: warnings, rows: table{
		{"Network", fmt.Sprintf("%s, %s", s.Network, s.Phase)},
		{"Uptime", fmt.Sprintf("%s, ASN %d", seconds(s.UptimeS), s.ASN)},
		{"Radio", radio},
		{"NATS", s.NATSURL},
		{"Policy", policy},
		{"Nodes", fmt.Sprintf("%d of %d joined", s.NodesJoined, s.Nodes)},
		{"Flows", fmt.Sprintf("%d of %d running, %d guaranteed", s.FlowsRunning, s.Flows, s.FlowsGuaranteed)},
		{"Samples", fmt.Sprintf("%d of %d delivered", s.Delivered, s.Released)},
		{"Links", fmt.Sprintf("%d violated", s.LinksViolated)},
		{"Channels", channels},
		{"Slots", fmt.Sprintf("%d served, %d missed", s.Served, s.Missed)},
		{"Recent", fmt.Sprintf("%d of %d slots missed, %s priority", t.Missed, t.Served+t.Missed, priority)},
		{"Lateness", fmt.Sprintf("median %d us, 99%% %d us, 99.9%% %d us, most %d us", t.LateP50, t.LateP99, t.LateP999, t.LateMax)},
		{"Skipped", fmt.Sprintf("%d serial frames, %d air frames, %d queued results", s.SerialGarbage, s.AirGarbage, s.Overflows)},
		{"Refused", fmt.Sprintf("%d forged or replayed frames, %d of other networks", s.AirRejected, s.AirForeign)},
	}}
}

func linksTable(links []ctl.Link) annotated {
	t := table{{"A", "B", "STATE", "TRIES", "PDR", "BURST", "FITTED", "FLOOR", "RSSI"}}
	var notes table
	for _, l := range links {
		if l.MinQuality < l.DeclaredMinQuality {
			notes.add(l.A+" - "+l.B, fmt.Sprintf("its floor is lowered from %.2f to %.2f", l.DeclaredMinQuality, l.MinQuality))
		}
		tried := l.Attempts > 0
		t.add(l.A, l.B, l.Health(), strconv.Itoa(l.Attempts),
			known(tried, fmt.Sprintf("%.3f", l.PDR)), known(tried, strconv.Itoa(l.LongestBurst)),
			known(tried, fmt.Sprintf("%.3f", l.FittedQuality)), fmt.Sprintf("%.2f", l.MinQuality),
			known(l.RSSI != 0, strconv.Itoa(l.RSSI)))
	}
	return annotated{rows: t, notes: notes}
}

func flowsTable(flows []ctl.Flow) annotated {
	t := table{{"FLOW", "STATE", "PERIOD", "BOUND", "HOLDS", "SAMPLES", "DELIVERED"}}
	var notes table
	for _, f := range flows {
		planned, holds := len(f.Path) > 0, "yes"
		if planned {
			notes.add(f.Name, strings.Join(f.Path, " > "))
		}
		if !f.Guaranteed {
			holds = "no"
			notes.add(f.Name, f.Reason)
		}
		t.add(f.Name, string(f.State), milliseconds(f.PeriodMS), known(planned, bound(f.Bound)), holds,
			strconv.FormatUint(f.Released, 10), share(f.Delivered, f.Released))
	}
	return annotated{rows: t, more: flowProtectionTable(flows), notes: notes}
}

func nodesTable(nodes []ctl.Node) annotated {
	t := table{{"NODE", "STATE", "PARENT", "HOPS", "POLICY", "DUTY", "SILENT", "ALARM", "PEERS"}}
	var notes table
	for _, n := range nodes {
		member := n.State == telemetry.NodeJoined || n.State == telemetry.NodeGateway
		heard := n.State != telemetry.NodeAbsent && n.State != telemetry.NodeGateway
		if n.Detail != "" {
			notes.add(n.Name, n.Detail)
		}
		if n.Rejected > 0 {
			notes.add(n.Name, "it has rejected "+count(int(n.Rejected), "frame")+" as forged or replayed")
		}
		t.add(n.Name, string(n.State), cmp.Or(n.Parent, "-"), known(member, strconv.Itoa(n.Depth)),
			known(n.PolicyVersion > 0, strconv.FormatUint(uint64(n.PolicyVersion), 10)), known(n.DutyCycle > 0, percent(n.DutyCycle)),
			known(heard, seconds(n.SilentS)), known(n.AlarmBoundMS > 0, milliseconds(n.AlarmBoundMS)), known(member, strconv.Itoa(n.Neighbours)))
	}
	return annotated{rows: t, more: resourcesTable(nodes), notes: notes}
}

// resourcesTable has a row for each node of which any of its figures is known,
// and the battery columns only if some node fills them.
func resourcesTable(nodes []ctl.Node) table {
	heading := []string{"NODE", "PROTOCOL", "MEMORY USED", "MEMORY"}
	if slices.ContainsFunc(nodes, func(n ctl.Node) bool { return n.MeanCurrentUA > 0 }) {
		heading = append(heading, "MEAN CURRENT", "LIFE")
	}
	t := table{heading}
	for _, n := range nodes {
		if n.Protocol > 0 || n.MemoryUsed > 0 || n.Memory > 0 || n.MeanCurrentUA > 0 {
			row := []string{
				n.Name, known(n.Protocol > 0, strconv.Itoa(n.Protocol)), byteSize(n.MemoryUsed), byteSize(n.Memory),
				microamperes(n.MeanCurrentUA), years(n.LifeYears),
			}
			t.add(row[:len(heading)]...)
		}
	}
	if len(t) == 1 {
		return nil
	}
	return t
}

// annotated is a table, and below it the columns and the sentences that would not fit in its rows.
type annotated struct{ rows, more, notes table }

func (a annotated) String() string {
	text := a.rows.String()
	for _, t := range []table{a.more, a.notes} {
		if len(t) > 0 {
			text += "\n" + t.String()
		}
	}
	return text
}

// known returns a cell, or a dash where it would mean nothing.
func known(ok bool, cell string) string {
	if !ok {
		return "-"
	}
	return cell
}
