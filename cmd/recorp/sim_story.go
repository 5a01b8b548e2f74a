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

// storyEnds is how many lines a long story keeps at each end.
const storyEnds = 100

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
	for _, e := range r.Events {
		forming := r.FlowsBegan == 0 || e.At < r.FlowsBegan
		if !forming || e.Type != telemetry.NodeJoin && e.Type != telemetry.PolicyActive {
			lines = append(lines, storyLine{e.At, "gateway", gatewayEventText(e.Event)})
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
