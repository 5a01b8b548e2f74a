package main

import (
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/northbound/web"
	"github.com/recorp-net/recorp/synth"
)

func TestThePageShowsBackupsAndBundles(t *testing.T) {
	needProgram(t, "chromium")
	hop := func(h int) []synth.Service { return []synth.Service{{Flow: "level", Hop: h}} }
	policy := ctl.Policy{Version: 1, Channels: []int{11, 26}, Policy: synth.Policy{
		Slots: 4,
		Flows: []synth.PlannedFlow{{
			Name: "level", Path: []string{"tank", "gw"}, Bundles: []int{1}, Backup: &synth.Backup{Path: []string{"tank", hostileName, "gw"}},
		}},
		Entries:       []synth.Entry{{Slot: 1, Coordinator: "gw", Service: hop(0)}},
		BackupEntries: []synth.Entry{{Slot: 1, Coordinator: "gw", Service: hop(1)}},
		Layers:        []synth.Layer{{Slots: 8, BackupEntries: []synth.Entry{{Slot: 6, Offset: 1, Coordinator: "tank", Service: hop(0)}}}},
	}}
	answers := http.NewServeMux()
	answers.Handle("/", web.Handler())
	answers.HandleFunc("/v1/", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "[]") })
	answers.HandleFunc("/v1/policy", func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(policy) })
	answers.HandleFunc("/v1/status", func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(ctl.Status{Mesh: ctl.Mesh{PolicyVersion: 1}})
	})
	server := httptest.NewServer(answers)
	defer server.Close()
	page, name := renderPage(t, server.URL), regexp.QuoteMeta(html.EscapeString(hostileName))
	page.expect(t, "policy",
		`Slot 1, offset 0: gw\nlevel: tank → gw, in a bundle\nlevel \(backup\): `+name+` → gw<`,
		`Slot 6, offset 1: tank\nlevel \(backup\): tank → `+name+`<`)
	if strings.Contains(string(page), "<img") {
		t.Errorf("a name was taken for markup:\n%s", page)
	}
}
