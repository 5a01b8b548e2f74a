package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// hostileName would retitle the page if it were ever taken for markup.
const hostileName = `<img src=x onerror=document.title=1>`

// renderedPage is the document after the page's script has run for a few polls.
type renderedPage string

func renderPage(t *testing.T, address string) renderedPage {
	t.Helper()
	args := []string{
		"--headless", "--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--no-first-run", "--user-data-dir=" + demoDir(t), "--window-size=1400,1000", "--virtual-time-budget=2500", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	cmd := exec.CommandContext(t.Context(), "chromium", append(args, address)...)
	cmd.Stderr = new(bytes.Buffer)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, cmd.Stderr)
	}
	return renderedPage(out)
}

// panel returns the markup from the element with this id to the end of its section.
func (p renderedPage) panel(id string) string {
	_, rest, _ := strings.Cut(string(p), ` id="`+id+`"`)
	return regexp.MustCompile(`</section>|</header>`).Split(rest, 2)[0]
}

func (p renderedPage) expect(t *testing.T, id string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(p.panel(id)) {
			t.Errorf("panel %s lacks %s:\n%s", id, pattern, p.panel(id))
		}
	}
}

// relay stands before an agent. It passes on each request that answer declines.
func relay(t *testing.T, agentURL string, answer func(http.ResponseWriter, *http.Request) bool) string {
	target, err := url.Parse(agentURL)
	if err != nil {
		t.Fatal(err)
	}
	proxy := httputil.NewSingleHostReverseProxy(target)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !answer(w, r) {
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestWebPage(t *testing.T) {
	needProgram(t, "chromium")
	network := filepath.Join(t.TempDir(), "network.yaml")
	text := fmt.Sprintf("name: works\ngateway: gw\nlinks: [{a: gw, b: pump}, {a: pump, b: %[1]q}]\n"+
		"flows: [{name: level, from: %[1]q, to: gw, period: 500ms}]\n", hostileName)
	if err := os.WriteFile(network, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd, out, _ := startBinary(t, buildBinary(t), "demo", network, "--json")
	defer stopBinary(t, cmd, syscall.SIGTERM)
	var demo demoSummary
	for lines, links := json.NewDecoder(out), []ctl.Link(nil); demo.Delivered == 0 || len(links) < 2; {
		err := lines.Decode(&demo)
		if err == nil {
			links, err = ctl.NewClient(demo.Socket).Links(t.Context())
		}
		if err != nil {
			t.Fatal(err)
		}
	}

	t.Run("the demo", func(t *testing.T) {
		page := renderPage(t, demo.HTTPURL)
		name := regexp.QuoteMeta(html.EscapeString(hostileName))
		page.expect(t, "silence", `^[^>]* hidden`)
		page.expect(t, "status", "works", "✓ ready", "✓ 2/2")
		page.expect(t, "topology", `node gateway[^>]*><title>gw`, name+": joined", `<path class="wire [^>]*><title>gw – pump`)
		page.expect(t, "links", "gw – pump", "pump – "+name, `class="allowed"`, "floor 70%")
		page.expect(t, "flows", "<td>level</td><td>"+name+" → pump → gw", `%<small> [1-9]\d*/\d+</small></td><td>99[.\d]*%`, "hold")
		page.expect(t, "policy", `Slot \d+, offset \d+: pump\nlevel: `+name+" → pump", `Slot \d+: flood`)
		page.expect(t, "events", "node joined</td><td>"+name, "policy active")
		if s := string(page); strings.Contains(s, "<img") || !strings.Contains(s, "<title>works · recorp</title>") {
			t.Errorf("a name was taken for markup:\n%s", s)
		}
	})

	t.Run("a thousand nodes and a long layer", func(t *testing.T) { checkLargePage(t, demo) })

	t.Run("trouble, then silence", func(t *testing.T) {
		status := demo.Status
		status.Warnings = []ctl.Warning{{Text: "the disk is full"}}
		links := []ctl.Link{
			{A: "pump", B: hostileName, State: telemetry.LinkOK, Weak: true, Attempts: 100, Losses: 28, PDR: 0.72, MinQuality: 0.7, DeclaredMinQuality: 0.7},
			{
				A: "gw", B: "pump", State: telemetry.LinkViolated, Attempts: 119, Losses: 20, PDR: 0.83,
				Bursts: []int{5, 0, 5}, MinQuality: 0.5, DeclaredMinQuality: 0.7,
			},
		}
		links = append(links, sagging("gw", hostileName))
		flows := []ctl.Flow{
			{Name: "level", State: telemetry.FlowSuspended, Reason: "no route"},
			{Name: "flow", State: telemetry.FlowRunning, Guaranteed: true, Bound: 0.9999, Released: 100, Delivered: 99},
		}
		// A lost packet and a missed slot are no fault while the guarantees hold.
		status.FlowsGuaranteed, status.Released, status.Delivered, status.Served, status.Missed = status.Flows, 100, 99, 1344, 1
		events := make([]ctl.Event, 101)
		for i := range events {
			events[i].Type, events[i].Flow, events[i].Detail = ctl.EventGuaranteeWithdrawn, fmt.Sprint("f", i), "the gateway hears no node"
		}
		events[100].Type, events[100].Detail = ctl.EventGuaranteeRestored, ""
		policy := ctl.Policy{Version: status.PolicyVersion, Channels: []int{11, 26}, Policy: synth.Policy{Slots: 6000}}
		for slot := range policy.Slots {
			policy.Entries = append(policy.Entries, synth.Entry{Slot: slot, Coordinator: "gw", Service: []synth.Service{}})
		}
		var silent atomic.Bool
		page := renderPage(t, relay(t, demo.HTTPURL, func(w http.ResponseWriter, r *http.Request) bool {
			if silent.Load() {
				panic(http.ErrAbortHandler)
			}
			switch body := json.NewEncoder(w); r.URL.Path {
			case "/v1/status":
				_ = body.Encode(status)
			case "/v1/links":
				_ = body.Encode(links)
			case "/v1/flows":
				_ = body.Encode(flows)
			case "/v1/events":
				_ = body.Encode(events)
			case "/v1/policy": // The last request of the first poll.
				_ = body.Encode(policy)
				silent.Store(true)
			default:
				return false
			}
			return true
		}))
		page.expect(t, "silence", `^ role="alert">The agent is not answering.*What is shown is from`)
		page.expect(t, "status", "Warning: the disk is full")
		page.expect(t, "topology", `wire bad"[^>]*><title>gw – pump: violated`, `wire near"[^>]*><title>pump – `,
			`wire near"[^>]*><title>gw – [^<]*: weak, 34% of 43`)
		page.expect(t, "links", "✕ violated.*! weak.*! weak", "lowered to 50%",
			`class="run"[^>]*><title>Runs of 1 or more: 10, or 10%. The floor allows 30%`,
			`class="run over"[^>]*><title>Runs of 3 or more: 5, or 5%. The floor allows 2.7%`)
		page.expect(t, "flows", "✕ suspended.*no route", `99/100</small></td><td>99.99%</td><td><span class="badge good">✓ holds`)
		if strings.Contains(page.panel("status"), "badge bad") {
			t.Errorf("the status is red:\n%s", page.panel("status"))
		}
		page.expect(t, "events", `! guarantee withdrawn</span></td><td><span[^>]*>100 flows</span></td><td>the gateway hears no node`,
			"✓ guarantee restored</span></td><td>f100")
		page.expect(t, "policy-summary", `slots 0–\d\d of 6000`, "channels 11, 26")
		if cells := strings.Count(page.panel("policy"), `class="cell`); cells == 0 || cells > 100 {
			t.Errorf("%d cells are drawn, want a panel's width of them", cells)
		}
	})
}

func checkLargePage(t *testing.T, demo demoSummary) {
	policy := ctl.Policy{Version: demo.PolicyVersion, Channels: []int{11}, Policy: synth.Policy{
		Slots: 10, Reserved: []synth.Reserved{{Slot: 0, Kind: "flood"}}, Layers: []synth.Layer{{Slots: 60_000}},
		Entries: []synth.Entry{{Slot: 1, Coordinator: "gw", Service: []synth.Service{}}},
	}}
	nodes, links := []ctl.Node{{Name: "gw", State: telemetry.NodeGateway}}, []ctl.Link{}
	for i := range 1000 {
		name := fmt.Sprint("n", i)
		nodes, links = append(nodes, ctl.Node{Name: name, Parent: "gw", State: telemetry.NodeJoined}), append(links, sagging("gw", name))
	}
	for slot := synth.Slots(2); slot < 60_000; slot += 5 {
		policy.Layers[0].Entries = append(policy.Layers[0].Entries, synth.Entry{Slot: slot, Coordinator: fmt.Sprint("n", slot%1000), Service: []synth.Service{}})
	}
	page := renderPage(t, relay(t, demo.HTTPURL, func(w http.ResponseWriter, r *http.Request) bool {
		switch body := json.NewEncoder(w); r.URL.Path {
		case "/v1/nodes":
			_ = body.Encode(nodes)
		case "/v1/links":
			_ = body.Encode(links)
		case "/v1/policy":
			_ = body.Encode(policy)
		default:
			return false
		}
		return true
	}))
	page.expect(t, "policy-summary", `of 60000\. Its layers repeat every 10 and 60000 slots`)
	page.expect(t, "policy", "Slot 20: flood", "Slot 21, offset 0: gw", "Slot 22, offset 0: n22")
	page.expect(t, "links", "worst 120 of 1000 links")
}
