package rollout

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// A random policy has a first cycle of firstCycle slots, and all of them repeat after commonCycle.
const firstCycle, commonCycle = 5, 5 * 60

func randomLayers(r *rand.Rand) *synth.Policy {
	entries := func(cycle synth.Slots) (entries []synth.Entry) {
		for range r.IntN(5) {
			entries = append(entries, synth.Entry{Slot: synth.Slots(r.IntN(int(cycle))), Offset: r.IntN(2), Coordinator: fmt.Sprint(r.IntN(6))})
		}
		return entries
	}
	p := &synth.Policy{Slots: firstCycle, Entries: entries(firstCycle)}
	for range r.IntN(4) {
		cycle := synth.Slots(firstCycle * (2 + r.IntN(5)))
		p.Layers = append(p.Layers, synth.Layer{Slots: cycle, Entries: entries(cycle)})
	}
	return p
}

func entriesAt(p *synth.Policy, asn synth.Slots) (entries []synth.Entry) {
	for _, l := range p.AllLayers() {
		for _, e := range l.Entries {
			if asn%l.Slots == e.Slot {
				entries = append(entries, e)
			}
		}
	}
	return entries
}

func TestCollidersAreThoseThatAWalkOfTheSlotsFinds(t *testing.T) {
	for seed := range uint64(500) {
		r := rand.New(rand.NewPCG(seed, 0))
		old, next, want := randomLayers(r), randomLayers(r), map[string]bool{}
		for asn := range synth.Slots(commonCycle) {
			for _, was := range entriesAt(old, asn) {
				for _, is := range entriesAt(next, asn) {
					if was.Offset == is.Offset && was.Coordinator != is.Coordinator {
						want[was.Coordinator] = true
					}
				}
			}
		}
		if got := colliders(old, next); !maps.Equal(got, want) {
			t.Errorf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}
