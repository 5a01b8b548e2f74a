package synth_test

import (
	"testing"

	"github.com/recorp-net/recorp/synth"
)

// handLayered adds to handMade a flow from c to a with a period of 50 slots, on
// trips every 20 in a layer of 40. An instance waits up to 10 slots.
func handLayered() (*synth.Network, *synth.Policy) {
	n, p := handMade()
	path := []string{"c", "a"}
	n.Flows = append(n.Flows, synth.Flow{Name: "slow", From: "c", To: "a", Path: path, Period: 50, Phase: 33, Deadline: 20, Reliability: 0.9})
	p.Format = synth.LayeredFormat
	p.Flows = append(p.Flows, synth.PlannedFlow{
		Name: "slow", Path: path, Period: 50, Phase: 33, Deadline: 20, Bound: 0.9, Response: 12, Trip: synth.Trip{Layer: 1, Period: 20, Phase: 3},
	})
	p.Layers = []synth.Layer{{Slots: 40, Entries: []synth.Entry{
		{Slot: 4, Offset: 0, Coordinator: "a", Service: []synth.Service{{Flow: "slow"}}},
		{Slot: 24, Offset: 1, Coordinator: "a", Service: []synth.Service{{Flow: "slow", Instance: 1}}},
	}}}
	return n, p
}

func TestVerifyFindsDamageToLayers(t *testing.T) {
	type P = *synth.Policy
	if n, p := handLayered(); synth.Verify(*n, p) != nil {
		t.Fatal(synth.Verify(*n, p))
	}
	for want, damage := range map[string]func(P){
		`a policy of format 1 has no layers`:                   func(p P) { p.Format = 1 },
		`it has a trip, and a policy of format 1 has none`:     func(p P) { p.Format, p.Layers = 1, nil },
		`layer 1 has a cycle of 45 slots`:                      func(p P) { p.Layers[0].Slots = 45 },
		`layer 1 has a cycle of 10 slots`:                      func(p P) { p.Layers[0].Slots = 10 },
		`layer 1 has a cycle of 60010 slots`:                   func(p P) { p.Layers[0].Slots = 60_010 },
		`its trips are in layer 2`:                             func(p P) { p.Flows[2].Trip.Layer = 2 },
		`its period of 50 slots does not divide`:               func(p P) { p.Flows[2].Trip = synth.Trip{} },
		`its trip period of 30 slots does not divide`:          func(p P) { p.Flows[2].Trip.Period = 30 },
		`its trip period of 0 slots does not divide`:           func(p P) { p.Flows[2].Trip.Period = 0 },
		`two instances would take one trip`:                    func(p P) { p.Layers[0].Slots, p.Flows[2].Trip.Period = 80, 80 },
		`its trip phase of 20 slots is outside`:                func(p P) { p.Flows[2].Trip.Phase = 20 },
		`its response time is 12 slots, and the policy claims`: func(p P) { p.Flows[2].Response = 2 },
		// A trip that starts just before a release makes that instance wait 19 slots.
		`instance 0 is served 22 slots after its release`:          func(p P) { p.Flows[2].Trip.Phase = 2 },
		`instance 1 is served 21 slots after its release`:          func(p P) { p.Layers[0].Entries[1].Slot = 33 },
		`slot 25, node "a": it coordinates an entry in a reserved`: func(p P) { p.Layers[0].Entries[1].Slot = 25 },
		`slot 29, node "a": it is in two entries`:                  func(p P) { p.Layers[0].Entries[1].Slot = 29 },
		`slot 31, node "c": it is in two entries`:                  func(p P) { p.Layers[0].Entries[1].Slot = 31 },
		`in layer 1 shares offset 3 with that of "gw"`:             func(p P) { p.Layers[0].Entries[1].Slot, p.Layers[0].Entries[1].Offset = 32, 3 },
		`its entry is outside the cycle of 40 slots`:               func(p P) { p.Layers[0].Entries[1].Slot = 40 },
		`it repeats the channel of its entry in slot 4`:            func(p P) { p.Layers[0].Entries[1].Offset = 0 },
		`hop 0 of instance 1 has no entry`:                         func(p P) { p.Layers[0].Entries = p.Layers[0].Entries[:1] },
		`it has no instance 2`:                                     func(p P) { p.Layers[0].Entries[1].Service[0].Instance = 2 },
		`a list of layer 0 names it`:                               func(p P) { p.Entries[4].Service = p.Layers[0].Entries[0].Service },
		`has a bound of 0.9, and the policy claims 0.95`:           func(p P) { p.Flows[2].Bound = 0.95 },
	} {
		n, p := handLayered()
		damage(p)
		wantViolation(t, synth.Verify(*n, p), want)
	}
}

func TestVerifyRefusesATripThatOutlastsItsPeriod(t *testing.T) {
	n, p := handLayered()
	n.Flows[2].Deadline, p.Flows[2].Deadline = 50, 50
	p.Layers[0].Entries[0].Slot = 23
	wantViolation(t, synth.Verify(*n, p), "trip 0 is served 21 slots after its start, when the next has begun")
}
