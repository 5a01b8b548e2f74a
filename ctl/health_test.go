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

func TestMetricsGiveOnlyTheCostsThatAreKnown(t *testing.T) {
	s := sound()
	s.Nodes = append(s.Nodes, Node{Name: "tank", Protocol: 2, MemoryUsed: 300, Memory: 16384, MeanCurrentUA: 25, LifeYears: 2})
	_, body := fetch(s, routeMetrics)
	for name, want := range map[string]string{
		"protocol_version": "2", "memory_used_bytes": "300", "memory_bytes": "16384", "mean_current_amperes": "2.5e-05", "battery_life_seconds": "6.31152e+07",
	} {
		series := "recorp_node_" + name + `{network="plant",node=`
		if !strings.Contains(body, series+`"tank"} `+want+"\n") || strings.Contains(body, series+`"pump"`) {
			t.Errorf("want %s of %s for tank alone in:\n%s", name, want, body)
		}
	}
}

func TestThePolicyRoutePrefersTheBackendsPolicy(t *testing.T) {
	w := httptest.NewRecorder()
	routes(Backend{Snapshot: sound, Policy: func() Policy { return Policy{Version: 7} }}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, routePolicy, nil))
	if !strings.HasPrefix(w.Body.String(), `{"version":7,`) {
		t.Errorf("got %s", w.Body)
	}
}
