package main

import (
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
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
