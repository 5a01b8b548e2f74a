package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/ctl"
)

func TestFlowsTableSaysWhatOneLossDoes(t *testing.T) {
	flows := []ctl.Flow{
		{Name: "idle"},
		{Name: "level", SurvivingBound: 0.99999, BackupPath: []string{"tank", "valve", "gw"}},
		{Name: "loop", SinglePoints: []ctl.Part{{Node: "p\x1b"}, {A: "tank", B: "p\x1b"}, {A: "p\x1b", B: "gw"}, {A: "gw", B: "v"}}},
	}
	const want = `FLOW   IF ONE LINK OR RELAY FAILS             BACKUP ROUTE
level  bound 0.9999                           tank > valve > gw
loop   stopped by relay p\x1b or link gw - v  -
`
	if got := flowsTable(flows).String(); !strings.Contains(got, "\n\n"+want) {
		t.Errorf("got\n%s", got)
	}
	if got := flowsTable(flows[:1]).String(); strings.Contains(got, "FAILS") {
		t.Errorf("with nothing to say, got\n%s", got)
	}
}

func protectionFindings(p ctl.Protection) []ctl.Finding {
	return []ctl.Finding{{Check: "protection", Pass: true, Detail: "some survive", Protection: &p}}
}

func TestDoctorGroupsFlowsByTheirPart(t *testing.T) {
	findings := protectionFindings(ctl.Protection{Advice: []string{"Add a link."}, Flows: []ctl.FlowProtection{
		{Name: "a", SurvivingBound: 0.999},
		{Name: "b", SurvivingBound: 0.995},
		{Name: "far", SinglePoints: []ctl.Part{{Node: "pump"}, {A: "tank", B: "pump"}, {A: "pump", B: "gw"}}},
		{Name: "up", SinglePoints: []ctl.Part{{A: "valve", B: "gw"}}},
		{Name: "down", SinglePoints: []ctl.Part{{A: "gw", B: "valve"}}},
	}})
	const want = `CHECK       RESULT  DETAIL
protection  pass    some survive
            note    surviving bounds, lowest first: b (0.9950), a (0.9990)
            note    losing link gw - valve would stop up, down
            note    losing relay pump would stop far
            advice  Add a link.
`
	if got, err := findingsText(findings), findingsError(findings); got != want || err != nil {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestDoctorStaysShortWithManyFlows(t *testing.T) {
	var p ctl.Protection
	for i := range 250 {
		f := ctl.FlowProtection{Name: fmt.Sprint("temperature-", i), SurvivingBound: 0.995}
		if i >= 50 {
			f.SurvivingBound, f.SinglePoints = 0, []ctl.Part{{Node: fmt.Sprint("r", i%20)}}
		}
		p.Flows = append(p.Flows, f)
	}
	text := findingsText(protectionFindings(p))
	if strings.Count(text, "\n") > 24 || strings.Count(text, "losing relay") != mostParts || !strings.Contains(text, "150 more flows") {
		t.Errorf("got\n%s", text)
	}
}
