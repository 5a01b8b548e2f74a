package main

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

func newDoctorCommand(f *ctlFlags) *cobra.Command {
	cmd := newQueryCommand(f, "doctor", "Look for faults, and say what to do about each", (*ctl.Client).Doctor, findingsText, findingsError)
	cmd.Long = `Check the radio, timing, links, parents, headroom, NATS, disk and network file,
and the nodes' protocols, batteries and memory. Give the remedy for each check
that fails, and exit with 1 if any does. Also say what the loss of one link or
relay would do to the flows, which fails no check.`
	return cmd
}

func findingsText(findings []ctl.Finding) string {
	t := table{{"CHECK", "RESULT", "DETAIL"}}
	for _, f := range findings {
		if f.Pass {
			t.add(f.Check, "pass", f.Detail)
			t = append(t, protectionNotes(f.Protection)...)
			continue
		}
		t.add(f.Check, "FAIL", f.Detail)
		t.add("", "remedy", f.Remedy)
	}
	return t.String()
}

func findingsError(findings []ctl.Finding) error {
	var failed []string
	for _, f := range findings {
		if !f.Pass {
			failed = append(failed, f.Check)
		}
	}
	if failed == nil {
		return nil
	}
	return fmt.Errorf("failed: %s", strings.Join(failed, ", "))
}

func policyText(p ctl.Policy) string {
	span := func(slots int) string { return milliseconds(float64(slots) * p.SlotMS) }
	cycle := []string{"Cycle", fmt.Sprintf("%s of %s, %d kept for the mesh", count(int(p.Slots), "slot"), span(1), len(p.Reserved))}
	if len(p.Layers) > 0 {
		cycles := cycleList(&p.Policy, func(s synth.Slots) string { return span(int(s)) })
		cycle = []string{"Cycles", fmt.Sprintf("%s, in slots of %s; %d of every %d kept for the mesh", cycles, span(1), len(p.Reserved), p.Slots)}
	}
	text := table{
		{"Version", strconv.FormatUint(uint64(p.Version), 10)},
		cycle,
		{"Channels", strings.Trim(fmt.Sprint(p.Channels), "[]")},
	}.String()
	t := table{{"FLOW", "PERIOD", "DEADLINE", "RESPONSE", "BOUND", "ROUTE"}}
	for _, f := range p.Flows {
		if !f.Control {
			t.add(f.Name, span(int(f.Period)), span(int(f.Deadline)), span(int(f.Response)), bound(f.Bound), strings.Join(f.Path, " > "))
		}
	}
	if len(t) == 1 {
		return text + "\nIt carries no flows.\n"
	}
	return text + "\n" + t.String()
}

func newEventsCommand(f *ctlFlags) *cobra.Command {
	var follow bool
	cmd := newQueryCommand(f, "events", "Show the latest events", (*ctl.Client).Events, func(events []ctl.Event) string {
		var text strings.Builder
		for _, e := range events {
			text.WriteString(eventText(e))
		}
		return text.String()
	}, nil)
	cmd.Example = "  recorp ctl events\n  recorp ctl events --follow --json"
	cmd.Flags().BoolVarP(&follow, "follow", "f", false, "go on until Ctrl-C; with --json, one object a line")
	list := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !follow {
			return list(cmd, args)
		}
		return followEvents(cmd, f)
	}
	return cmd
}

func followEvents(cmd *cobra.Command, f *ctlFlags) error {
	client, err := f.client(cmd.Context())
	if err != nil {
		return err
	}
	var last uint64
	return client.Follow(cmd.Context(), func(e ctl.Event) error {
		if last > 0 && e.Seq > last+1 {
			fmt.Fprintf(cmd.ErrOrStderr(), "recorp: missed %s\n", count(int(e.Seq-last-1), "event"))
		}
		if last = e.Seq; f.asJSON {
			return json.NewEncoder(cmd.OutOrStdout()).Encode(e)
		}
		_, err := fmt.Fprint(cmd.OutOrStdout(), eventText(e))
		return err
	})
}

func eventText(e ctl.Event) string {
	text := string(e.Type)
	for _, part := range []struct {
		known bool
		text  string
	}{
		{e.Node != "", " " + e.Node}, {e.Flow != "", " " + e.Flow}, {e.A != "", " " + e.A + " - " + e.B},
		{e.PolicyVersion > 0, fmt.Sprintf(" version %d", e.PolicyVersion)}, {e.Channel > 0, fmt.Sprintf(" %d", e.Channel)},
		{len(e.Payload) > 0, fmt.Sprintf(" %x", e.Payload)}, {e.Detail != "", ": " + e.Detail},
	} {
		if part.known {
			text += part.text
		}
	}
	return table{{e.Time.Local().Format(time.DateTime), text}}.String()
}
