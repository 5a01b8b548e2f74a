package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
)

const (
	// storyEnds is how many lines a long story keeps at each end.
	storyEnds = 100
	// foldSeconds is how long after a guarantee goes or comes back others join its line.
	foldSeconds = 5
	// mostNamed is how many flows such a line names.
	mostNamed = 3
)

type storyLine struct {
	at        float64
	who, what string
}

// story sets what was done to the plant among what the gateway made of it.
func story(r simReport, applied []sim.Event, duration time.Duration) table {
	var lines []storyLine
	for _, e := range applied {
		// Links set at the start are the site, not something that happened to it.
		if e.At < duration && (e.At > 0 || e.Kind != sim.SetLink) {
			lines = append(lines, storyLine{e.At.Seconds(), "plant", plantEventText(e)})
		}
	}
	for _, group := range foldGuarantees(r.Events, applied) {
		e := group[0]
		forming := r.FlowsBegan == 0 || e.At < r.FlowsBegan
		if !forming || e.Type != telemetry.NodeJoin && e.Type != telemetry.PolicyActive {
			lines = append(lines, storyLine{e.At, "gateway", groupText(group)})
		}
	}
	slices.SortStableFunc(lines, func(a, b storyLine) int { return cmp.Compare(a.at, b.at) })
	t := table{{"TIME", "WHERE", "EVENT"}}
	for i, l := range lines {
		switch {
		case i < storyEnds || i >= len(lines)-storyEnds:
			t.add(time.Duration(l.at*float64(time.Second)).Round(100*time.Millisecond).String(), l.who, l.what)
		case i == storyEnds:
			t.add("...", "", count(len(lines)-2*storyEnds, "line")+" left out; --json has all of the gateway's events")
		}
	}
	return t
}

// foldGuarantees puts each event in a group of its own, but for guarantees that go
// or come back together. It keeps the order of each flow's events, and moves
// none to before something that was done to the plant.
func foldGuarantees(events []sim.TimedEvent, applied []sim.Event) (groups [][]sim.TimedEvent) {
	ofType, ofFlow := map[telemetry.EventType]int{}, map[string]int{}
	for _, e := range events {
		i, open := ofType[e.Type]
		if open {
			began := groups[i][0].At
			between := func(a sim.Event) bool { return a.At.Seconds() > began && a.At.Seconds() <= e.At }
			open = e.At-began <= foldSeconds && ofFlow[e.Flow] <= i && !slices.ContainsFunc(applied, between)
		}
		if !open {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], e)
		if e.Type == telemetry.GuaranteeWithdrawn || e.Type == telemetry.GuaranteeRestored {
			ofType[e.Type], ofFlow[e.Flow] = i, i
		}
	}
	return groups
}

// groupText gives the first event's reason, and says if others had another.
func groupText(group []sim.TimedEvent) string {
	e := group[0].Event
	if len(group) == 1 {
		return gatewayEventText(e)
	}
	var names []string
	for _, member := range group[:min(len(group), mostNamed)] {
		names = append(names, member.Flow)
	}
	if len(group) > mostNamed {
		names = append(names, "...")
	}
	if slices.ContainsFunc(group, func(other sim.TimedEvent) bool { return other.Detail != e.Detail }) {
		e.Detail += ", among other reasons"
	}
	e.Flow = fmt.Sprintf("for %d flows (%s)", len(group), strings.Join(names, ", "))
	return gatewayEventText(e)
}

func plantEventText(e sim.Event) string {
	switch e.Kind {
	case sim.SetLink:
		text := fmt.Sprintf("link %s - %s goes to quality %g", e.Node, e.Peer, e.Quality)
		if e.MeanBurst > 0 {
			text += fmt.Sprintf(", with losses in runs of %g", e.MeanBurst)
		}
		return text
	case sim.PowerOff:
		return e.Node + " is switched off"
	case sim.PowerOn:
		return e.Node + " is switched on"
	case sim.Jam:
		if len(e.Channels) == 0 {
			return "the jamming ends"
		}
		if e.Share > 0 && e.Share < 1 {
			return fmt.Sprintf("channels %d are jammed for %.3g%% of the time", e.Channels, 100*e.Share)
		}
		return fmt.Sprintf("channels %d are jammed", e.Channels)
	case sim.Alarm:
		return e.Node + " raises an alarm"
	case sim.Message:
		return e.Node + " sends a message"
	case sim.Restart:
		return fmt.Sprintf("the agent is away for %v", e.Away)
	case sim.Leave:
		return e.Node + " leaves"
	default:
		return "the network file is reloaded"
	}
}

func gatewayEventText(e telemetry.Event) string {
	words := []string{strings.ReplaceAll(string(e.Type), "_", " ")}
	switch {
	case e.A != "":
		words = append(words, e.A, "-", e.B)
	case e.Flow != "" || e.Node != "":
		words = append(words, cmp.Or(e.Flow, e.Node))
	case e.Channel != 0:
		words = append(words, fmt.Sprint(e.Channel))
	case e.PolicyVersion != 0:
		words = append(words, fmt.Sprintf("(version %d)", e.PolicyVersion))
	}
	if len(e.Payload) > 0 {
		words = append(words, fmt.Sprintf("%q", e.Payload))
	}
	if e.LatencyMS > 0 {
		words = append(words, "after", milliseconds(e.LatencyMS))
	}
	if e.Detail == "" {
		return strings.Join(words, " ")
	}
	return strings.Join(words, " ") + ": " + e.Detail
}
