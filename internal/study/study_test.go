package study

import (
	"bytes"
	"encoding/xml"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

var fork = synth.Network{Gateway: "gw", Links: []synth.Link{
	{A: "gw", B: "a"}, {A: "a", B: "b"}, {A: "gw", B: "c"}, {A: "c", B: "cut off", Quality: 0.1},
}}.WithDefaults()

func TestWorkloads(t *testing.T) {
	for w, want := range map[Workload][]string{COL: {"up"}, DIS: {"down"}, MIX: {"down", "up"}, RTB: {"through"}} {
		n, classes := w.draw(fork, 1)
		var kinds []string
		for _, f := range n.Flows {
			switch n.Gateway {
			case f.To:
				kinds = append(kinds, "up")
			case f.From:
				kinds = append(kinds, "down")
			default:
				kinds = append(kinds, "through")
			}
			if f.Period != startPeriod*[]synth.Slots{1, 2, 5}[classes[f.Name]] {
				t.Errorf("%s: %+v is not of class %d", w, f, classes[f.Name])
			}
		}
		if slices.Sort(kinds); len(kinds) != 50 || !slices.Equal(slices.Compact(kinds), want) || n.Validate() != nil {
			t.Errorf("%s: got %v, %v", w, kinds, n.Validate())
		}
	}
}

func TestExecutionMatchesChancesWorkedByHand(t *testing.T) {
	n := fork
	n.Flows = []synth.Flow{{Name: "f", From: "b", To: "gw", Period: 20}}
	// At a quality of a half: five tries at each hop, or 2 successes in 7 steps.
	const dedicated, shared = 31.0 / 32 * 31 / 32, 1 - 8.0/128
	for p, want := range map[capacity.Planner]float64{capacity.Paper: dedicated, capacity.Sched: dedicated, capacity.CLLF: dedicated, capacity.FCP: shared} {
		plan, err := p.Plan(n, false)
		if err != nil {
			t.Fatal(err)
		}
		if got := newMachine(plan).execute(rand.New(rand.NewPCG(1, 1)), 0.5, 1_000_000); math.Abs(got.All-want) > 0.0007 || got.Worst != got.All {
			t.Errorf("%s: got %+v, want %v", p, got, want)
		}
	}
}

func TestExecutionServesAListInOrder(t *testing.T) {
	both := []synth.Service{{Flow: "first"}, {Flow: "second"}}
	flows := []synth.PlannedFlow{{Name: "first", Path: []string{"a", "gw"}, Period: 2}, {Name: "second", Path: []string{"c", "gw"}, Period: 2}}
	policy := &synth.Policy{Slots: 2, Entries: []synth.Entry{{Service: both}, {Slot: 1, Service: both}}}
	// The first needs one success in two tries, and the second needs both.
	got := newMachine(capacity.Plan{Flows: flows, Policy: policy}).execute(rand.New(rand.NewPCG(1, 1)), 0.5, 100_000)
	if math.Abs(got.All-0.5) > 0.005 || math.Abs(got.Worst-0.25) > 0.005 {
		t.Errorf("got %+v", got)
	}
}

// sample has four runs in which every planner's figures are 1, 2, 4 and 9.
func sample(site string) *Results {
	r := &Results{Runs: 4, Planners: capacity.Unbundled(), Cases: []Case{{Site: site, Workload: MIX}}}
	r.Delivery = Delivery{Site: site, Percents: []int{70}, Delivered: slices.Repeat([][]Delivered{{{0.999999, 0.5}}}, 5)}
	r.WithControl = WithControl{Runs: 4, Payload: 16, Planners: capacity.Planners(), Cases: []ControlCase{{Site: site, Workload: MIX}}}
	for _, v := range []float64{9, 1, 4, 2} {
		r.WithControl.Cases[0].Runs = append(r.WithControl.Cases[0].Runs, slices.Repeat([]Load{{Rate: 2 * v, Share: v / 5, BundledShare: v / 20}}, 6))
		r.Cases[0].Runs = append(r.Cases[0].Runs, slices.Repeat([]Outcome{{Rate: v, Share: v / 10, AtPaperLoad: v}}, 5))
	}
	return r
}

func TestTablesAndPlots(t *testing.T) {
	r := sample("<b>|&\x1b")
	text := BlankPage().Fill(r, "my plots")
	for _, want := range []string{
		`| \<b\>\|\&\\x1b | MIX | 3.0 (30.0%) |`, "| 70% | 99.99 (50.00) |", "(my%20plots/capacity.svg)", "| 0 of 4 |",
		"| MIX " + strings.Repeat("| 6.0 (60.0%) ", 5) + "| 6.0 (15.0%) |\n", "samples of 16 bytes", "(my%20plots/control.svg)",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
	for _, p := range r.Plots() {
		var svg struct {
			Texts []string `xml:"text"`
		}
		if err := xml.Unmarshal(p.SVG, &svg); err != nil || !strings.Contains(strings.Join(svg.Texts, " "), "<b>|&") || bytes.Contains(p.SVG, []byte("NaN")) {
			t.Errorf("%s: %v in\n%s", p.Name, err, p.SVG)
		}
	}
}

// FuzzParsePage checks that filling a page twice is the same as filling it once.
func FuzzParsePage(f *testing.F) {
	r := sample("site")
	f.Add(BlankPage().Fill(r, "."))
	f.Add("mine\r\n<!-- study:run -->\r\nold\r\n<!-- /study -->\r\nmine")
	f.Add("<!-- study:run -->")
	f.Fuzz(func(t *testing.T, text string) {
		page, err := ParsePage(text)
		if err != nil {
			return
		}
		once := page.Fill(r, ".")
		if page, err = ParsePage(once); err != nil || page.Fill(r, ".") != once {
			t.Errorf("%q was not kept: %v", once, err)
		}
	})
}

// At full load this draw has more states than the verifier's first try follows.
func TestThePlannersLongestListsVerify(t *testing.T) {
	if err := new(trial).search(t.Context(), Generated()[0], RTB, 5); err != nil {
		t.Fatal(err)
	}
}
