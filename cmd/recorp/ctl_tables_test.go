package main

import (
	"strings"
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestTablesShowFaultsWithinTheScreen(t *testing.T) {
	const stranger = "00:12:4b:00:1c:aa:01:03"
	for want, shown := range map[string]annotated{
		"12 13 blacklisted":           statusTable(ctl.Status{Mesh: ctl.Mesh{ChannelsBlacklisted: []int{12, 13}}}),
		"3 forged or replayed frames": statusTable(ctl.Status{Slots: ctl.Slots{AirRejected: 3}}),
		"lowered from 0.70 to 0.50":   linksTable([]ctl.Link{{A: "gw", B: "pump", MinQuality: 0.5, DeclaredMinQuality: 0.7}}),
		"node pump is lost":           flowsTable([]ctl.Flow{{Name: "level", Reason: "node pump is lost", Path: strings.Fields(strings.Repeat("relay ", 9))}}),
		stranger + "  heard by pump":  nodesTable([]ctl.Node{{Name: stranger, State: telemetry.NodeStranger, Detail: "heard by pump"}}),
		"1.25s":                       nodesTable([]ctl.Node{{Name: "pump", State: telemetry.NodeJoined, AlarmBoundMS: 1250}}),
	} {
		text := shown.String()
		for line := range strings.SplitSeq(text, "\n") {
			if len(line) > screenWidth || !strings.Contains(text, want) {
				t.Fatalf("want %q within %d columns:\n%s", want, screenWidth, text)
			}
		}
	}
}

// sagging has had 34% of 43 exchanges, which is too few for a verdict.
func sagging(a, b string) ctl.Link {
	l := ctl.Link{A: a, B: b, Attempts: 43, Losses: 28, PDR: 0.34, MinQuality: 0.7, DeclaredMinQuality: 0.7}
	l.Rate(false)
	return l
}

func TestLinksTableNamesWeakAndViolatedLinks(t *testing.T) {
	for _, c := range []struct {
		link ctl.Link
		want string
	}{
		{sagging("gw", "pump"), "weak"},
		{ctl.Link{State: ctl.LinkOK, Weak: true}, "weak"},
		{ctl.Link{State: ctl.LinkViolated, Weak: true}, "violated"},
		// An older agent sends no weak field.
		{ctl.Link{State: ctl.LinkViolated}, "violated"},
		{ctl.Link{State: ctl.LinkOK}, "ok"},
	} {
		if got := linksTable([]ctl.Link{c.link}).rows[1][2]; got != c.want {
			t.Errorf("%+v reads as %s, want %s", c.link, got, c.want)
		}
	}
}

func TestNodesTableShowsOnlyWhatIsKnown(t *testing.T) {
	nodes := []ctl.Node{{Name: "gw"}, {Name: "pump", Protocol: 1}, {Name: "tank", Protocol: 2, MemoryUsed: 312, Memory: 16384, MeanCurrentUA: 21.04, LifeYears: 12.99}}
	for i, want := range []string{"", `
NODE  PROTOCOL  MEMORY USED  MEMORY
pump  1         -            -
`, `
NODE  PROTOCOL  MEMORY USED  MEMORY   MEAN CURRENT  LIFE
pump  1         -            -        -             -
tank  2         312 B        16384 B  21.0 µA       12.9 y
`} {
		shown := nodesTable(nodes[:i+1])
		if got := strings.TrimPrefix(shown.String(), shown.rows.String()); got != want {
			t.Errorf("got%s\nwant%s", got, want)
		}
	}
}
