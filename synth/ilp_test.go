package synth_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/synth"
)

var (
	lpLegend = regexp.MustCompile(`(?m)^\\ (I\d+): flow "(.*)" instance (\d+) hop (\d+)$`)
	lpChosen = regexp.MustCompile(`(?m)^\s*\d+ (I\d+)\s+(\S+)`)
)

// posedSlot is a slot's program, and the variables that the policy sets.
type posedSlot struct {
	name, lp string
	active   int
	served   []string
}

func poseSlot(tb testing.TB, n synth.Network, o synth.Options, p *synth.Policy, slot synth.Slots) posedSlot {
	lp, err := synth.ILP(n, o, p, slot)
	if err != nil {
		tb.Fatal(err)
	}
	variables := map[string]string{}
	for _, m := range lpLegend.FindAllStringSubmatch(lp, -1) {
		variables[strings.Join(m[2:], " ")] = m[1]
	}
	posed := posedSlot{name: fmt.Sprintf("%s slot %d", n.Name, slot), lp: lp, active: len(variables)}
	for _, e := range p.Entries {
		if e.Slot != slot {
			continue
		}
		for _, s := range e.Service {
			// A hop that the program lacks gives "", which no solution has.
			posed.served = append(posed.served, variables[fmt.Sprintf("%s %d %d", s.Flow, s.Instance, s.Hop)])
		}
	}
	slices.Sort(posed.served)
	return posed
}

// busySlots lists the slots before end that have entries.
func busySlots(p *synth.Policy, end synth.Slots) []synth.Slots {
	var slots []synth.Slots
	for _, e := range p.Entries {
		if e.Slot < end {
			slots = append(slots, e.Slot)
		}
	}
	return slices.Compact(slots)
}

func needCBC(tb testing.TB) {
	if _, err := exec.LookPath("cbc"); err != nil {
		if os.Getenv("CI") != "" {
			tb.Fatal(err)
		}
		tb.Skip("cbc is not installed (Debian package coinor-cbc)")
	}
}

// runCBC returns the time that one run takes.
func runCBC(tb testing.TB, args ...string) time.Duration {
	start := time.Now()
	if out, err := exec.CommandContext(tb.Context(), "cbc", args...).CombinedOutput(); err != nil {
		tb.Fatalf("cbc: %v\n%s", err, out)
	}
	return time.Since(start)
}

// disagreements returns the slots whose optimum is not the policy's choice, and
// the time that cbc took. Weights are distinct powers of two, so only one choice
// of hops is optimal.
func disagreements(tb testing.TB, slots []posedSlot) (differ []string, took time.Duration) {
	dir := tb.TempDir()
	for i, s := range slots {
		in, out := filepath.Join(dir, fmt.Sprint(i, ".lp")), filepath.Join(dir, fmt.Sprint(i, ".txt"))
		if err := os.WriteFile(in, []byte(s.lp), 0o600); err != nil {
			tb.Fatal(err)
		}
		took += runCBC(tb, in, "-solve", "-solution", out)
		solution, err := os.ReadFile(out)
		if err != nil {
			tb.Fatal(err)
		}
		status, _, _ := strings.Cut(string(solution), " ")
		var chosen []string
		for _, m := range lpChosen.FindAllStringSubmatch(string(solution), -1) {
			if value, _ := strconv.ParseFloat(m[2], 64); value > 0.5 {
				chosen = append(chosen, m[1])
			}
		}
		if slices.Sort(chosen); status != "Optimal" || !slices.Equal(chosen, s.served) {
			differ = append(differ, fmt.Sprintf("%s, %d hops: cbc says %s with %v, and the policy has %v", s.name, s.active, status, chosen, s.served))
		}
	}
	return differ, took
}

// contendedCase has flows that start nearly together, few enough for their
// weights to be exact in cbc. The paper's program has no seam, so no instance
// wraps and only the first half of the cycle is to be posed.
func contendedCase(seed uint64) (synth.Network, synth.Options) {
	const period = 500
	r := rand.New(rand.NewPCG(seed, 4))
	nodes := 6 + r.IntN(25)
	n := randomTree(r, nodes)
	n.Name = fmt.Sprint("seed", seed)
	for c := range []int{1, 2, 2, 3, 3, 4, 16}[seed%7] {
		n.Channels = append(n.Channels, synth.Channel(11+c))
	}
	if seed%4 == 0 {
		n.Nodes = []synth.Node{{Name: fmt.Sprint(1 + r.IntN(nodes-1)), Battery: true}}
	}
	for i := range 8 + r.IntN(13) {
		from := r.IntN(nodes)
		n.Flows = append(n.Flows, synth.Flow{
			Name: fmt.Sprint("f", i), From: fmt.Sprint(from), To: fmt.Sprint((from + 1 + r.IntN(nodes-1)) % nodes),
			Period: period, Phase: synth.Slots(r.IntN(10)), Deadline: synth.Slots(period - 10 - r.IntN(20)),
		})
	}
	return n, synth.Options{
		Planner: synth.Paper, ServiceList: 1 + r.IntN(6), Cycle: 2 * period,
		Reserved: []synth.Reserved{{Slot: synth.Slots(r.IntN(20)), Kind: "flood"}},
	}
}

func TestBuilderChoosesTheILPOptimum(t *testing.T) {
	needCBC(t)
	r := rand.New(rand.NewPCG(3, 4))
	var slots []posedSlot
	byChannels, contended := map[int]int{}, 0
	for seed := range uint64(56) {
		n, o := contendedCase(seed)
		p, err := synth.Plan(n, o)
		if errors.As(err, new(*synth.Unschedulable)) {
			continue
		} else if err != nil {
			t.Fatal(err)
		}
		busy := busySlots(p, p.Slots/2)
		for _, i := range r.Perm(len(busy))[:8] {
			s := poseSlot(t, n, o, p, busy[i])
			slots = append(slots, s)
			byChannels[len(n.Channels)]++
			if len(s.served) < s.active {
				contended++
			}
		}
	}
	t.Logf("%d slots, %d of which leave a hop out; by channel count %v", len(slots), contended, byChannels)
	if contended < 300 || len(byChannels) < 5 || slices.Min(slices.Collect(maps.Values(byChannels))) < 30 {
		t.Fatal("too few slots to show anything")
	}
	differ, _ := disagreements(t, slots)
	for _, d := range differ {
		t.Error(d)
	}
}

func TestILPCatchesAWorseChoice(t *testing.T) {
	needCBC(t)
	n, paper := star(6, 0.7), synth.Options{Planner: synth.Paper}
	inverted := mustPlan(t, n, paper)
	slices.Reverse(inverted.Flows)
	// Two pairs of nodes could talk at once, given a channel each.
	wide := line("gw", "a", "b", "c")
	wide.Flows = []synth.Flow{{Name: "x", From: "a", To: "gw", Period: 100}, {Name: "y", From: "c", To: "b", Path: []string{"c", "b"}, Period: 100}}
	narrow := wide
	narrow.Channels = []synth.Channel{11}
	worse := []posedSlot{
		poseSlot(t, n, paper, mustPlan(t, n, synth.Options{Planner: synth.Paper, ServiceList: 3}), 0),
		poseSlot(t, n, paper, inverted, 0),
		poseSlot(t, wide, paper, mustPlan(t, narrow, paper), 0),
	}
	if differ, _ := disagreements(t, worse); strings.Count(strings.Join(differ, ""), "cbc says Optimal") != len(worse) {
		t.Errorf("of a short list, inverted priorities and an idle channel, caught only %q", differ)
	}
}

func TestILPRefusesASlotWithoutAChoice(t *testing.T) {
	n, o := star(1, 0.7), synth.Options{Planner: synth.Paper, Reserved: []synth.Reserved{{Slot: 1, Kind: "flood"}}}
	p := mustPlan(t, n, o)
	for slot, want := range map[synth.Slots]string{-1: "outside", 100: "outside", 1: "reserved", 50: "no hop waits"} {
		if _, err := synth.ILP(n, o, p, slot); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("slot %d: got %v, want %q", slot, err, want)
		}
	}
	if _, err := synth.ILP(n, synth.Options{}, p, 0); err == nil {
		t.Error("posed a program for the default planner")
	}
}

// fullCollection gives 50 flows to the gateway of an 85-node site the shortest
// periods, in the ratio 1:2:5, that o can plan.
func fullCollection(b *testing.B, o synth.Options) (synth.Network, *synth.Policy) {
	n, err := site.Generate(site.Large, 1)
	if err != nil {
		b.Fatal(err)
	}
	sources := slices.DeleteFunc(slices.Clone(n.Nodes), func(node synth.Node) bool { return node.Name == n.Gateway })
	for base := synth.Slots(30); base < 1000; base++ {
		n.Flows = nil
		for i, node := range sources[:50] {
			n.Flows = append(n.Flows, synth.Flow{Name: fmt.Sprint("f", i), From: node.Name, To: n.Gateway, Period: base * []synth.Slots{1, 2, 5}[i%3]})
		}
		if p, err := synth.Plan(n, o); err == nil {
			return n, p
		}
	}
	b.Fatal("no period fits")
	return n, nil
}

// BenchmarkBuilderAgainstCBC times a whole plan, and then cbc on each of its
// slots, less the time that cbc takes to start and do nothing. Slots differ
// where there are so many hops that their weights defeat cbc's arithmetic.
func BenchmarkBuilderAgainstCBC(b *testing.B) {
	needCBC(b)
	o := synth.Options{Planner: synth.Paper}
	n, p := fullCollection(b, o)
	for b.Loop() {
		if _, err := synth.Plan(n, o); err != nil {
			b.Fatal(err)
		}
	}
	var slots []posedSlot
	for _, slot := range busySlots(p, p.Slots) {
		slots = append(slots, poseSlot(b, n, o, p, slot))
	}
	differ, took := disagreements(b, slots)
	for range slots {
		took -= runCBC(b, "-quit")
	}
	b.Log(strings.Join(differ, "\n"))
	b.ReportMetric(float64(len(slots)), "slots")
	b.ReportMetric(float64(len(differ)), "differing-slots")
	b.ReportMetric(took.Seconds(), "cbc-s")
	b.ReportMetric(took.Seconds()/b.Elapsed().Seconds()*float64(b.N), "cbc/builder")
}
