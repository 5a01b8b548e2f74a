package synth_test

import (
	"errors"
	"maps"
	"testing"
	"time"

	"github.com/recorp-net/recorp/synth"
)

func TestAPHYSetsSlotChannelsAndLargestPayload(t *testing.T) {
	for _, c := range []struct {
		phy               synth.PHY
		slot, byteTime    time.Duration
		channels, payload int
	}{
		{synth.PHY{}, 10 * time.Millisecond, 32 * time.Microsecond, 16, 103},
		{synth.PHY{Name: synth.UWB}, 2 * time.Millisecond, 294, 15, 999},
		{synth.PHY{Name: synth.UWB, BitRate: 8_000_000, FrameSize: 224, LastChannel: 4}, 2 * time.Millisecond, time.Microsecond, 4, 200},
	} {
		n := star(1, 0.7)
		n.PHY, n.Flows[0].Payload = c.phy, c.payload
		if d := n.WithDefaults(); d.Slot != c.slot || len(d.Channels) != c.channels || c.phy.ByteTime() != c.byteTime || n.Validate() != nil {
			t.Errorf("%+v gives %+v: %v", c.phy, d, n.Validate())
		}
		n.Flows[0].Payload++
		if faults, _ := errors.AsType[synth.Faults](n.Validate()); len(faults) != 1 || faults[0].Field != "payload" {
			t.Errorf("%+v with a payload of %d: %v", c.phy, c.payload+1, faults)
		}
	}
}

func TestDutyCycleCountsEachSlotOnce(t *testing.T) {
	x, y, z := synth.Service{Flow: "x"}, synth.Service{Flow: "y"}, synth.Service{Flow: "y", Hop: 1}
	p := synth.Policy{
		Slots: 10, Reserved: []synth.Reserved{{Slot: 9}},
		Flows: []synth.PlannedFlow{{Name: "x", Path: []string{"a", "gw"}}, {Name: "y", Path: []string{"b", "a", "gw"}}},
		Entries: []synth.Entry{
			{Slot: 0, Service: []synth.Service{y}}, {Slot: 1, Service: []synth.Service{x, z}}, {Slot: 2, Service: []synth.Service{z}},
		},
	}
	if got, want := p.DutyCycles(), map[string]float64{"gw": 0.3, "a": 0.4, "b": 0.2}; !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
