package ctl

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/telemetry"
)

func sound() Snapshot {
	return Snapshot{
		Status: Status{Network: "plant", Radio: RadioReady, Mesh: Mesh{Phase: telemetry.Running}},
		Flows:  []Flow{{Name: `tank "1"`, Guaranteed: true, Delivered: 7}},
		Links:  []Link{{A: "gw", B: "pump", PDR: 0.5}},
		Nodes:  []Node{{Name: "pump", State: telemetry.NodeJoined}, {Name: "passer-by", State: telemetry.NodeStranger}},
	}
}

func fetch(s Snapshot, route string) (int, string) {
	w := httptest.NewRecorder()
	routes(Backend{Snapshot: func() Snapshot { return s }}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, route, nil))
	return w.Code, w.Body.String()
}

func TestHealthGivesItsReasons(t *testing.T) {
	if code, body := fetch(sound(), routeHealth); code != http.StatusOK || body != `{"healthy":true,"reasons":[]}`+"\n" {
		t.Errorf("got %d %s", code, body)
	}
	for want, spoil := range map[string]func(*Snapshot){
		"radio is lost: unplugged": func(s *Snapshot) { s.Status.Radio, s.Status.RadioError = RadioLost, "unplugged" },
		"forming":                  func(s *Snapshot) { s.Status.Phase = telemetry.Forming },
		"guaranteed: no route":     func(s *Snapshot) { s.Flows[0].Guaranteed, s.Flows[0].Reason = false, "no route" },
		"disk full":                func(s *Snapshot) { s.Status.Warnings = []Warning{{"store", "disk full"}} },
	} {
		s := sound()
		spoil(&s)
		if code, body := fetch(s, routeHealth); code != http.StatusServiceUnavailable || !strings.Contains(body, want) {
			t.Errorf("got %d %s, want %q", code, body, want)
		}
	}
}

func TestMetricsKeepNamesInLabels(t *testing.T) {
	code, body := fetch(sound(), routeMetrics)
	for _, want := range []string{
		`recorp_healthy{network="plant"} 1`, `recorp_flow_delivered_total{flow="tank \"1\"",network="plant"} 7`,
		`recorp_link_delivery_ratio{a="gw",b="pump",network="plant"} 0.5`, `recorp_node_joined{network="plant",node="pump"} 1`,
	} {
		if code != http.StatusOK || !strings.Contains(body, want+"\n") || strings.Contains(body, "passer-by") {
			t.Fatalf("want %s and no stranger in %d:\n%s", want, code, body)
		}
	}
}
