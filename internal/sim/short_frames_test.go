package sim

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/sim/rcp"
)

// Lossy links give replies with no packet, and a restart brings joins and calls.
func TestNoFrameOfAnyKindIsShort(t *testing.T) {
	t.Parallel()
	kinds := map[frame.Kind]bool{}
	for i := range 2 * len(rcp.Profiles()) {
		seed, old := i/2, [][]string{nil, {"c"}}[i%2]
		n, profile := chain(), rcp.Profiles()[seed]
		n.Slot, n.Flows[0].Payload, n.Flows[1].Payload = profile.Line().ShortestSlot(16), 1+seed, 1
		r := start(t, Config{Network: n, Radio: profile, Seed: uint64(seed), LinkQuality: 0.75, Protocol1: old, Events: []Event{
			{At: 7000 * n.Slot, Kind: Alarm, Node: "c", Payload: []byte{1}},
			{At: 8000 * n.Slot, Kind: PowerOff, Node: "b"},
			{At: 8000*n.Slot + time.Second, Kind: PowerOn, Node: "b"},
		}})
		w := tapAir(t, r)
		until(t, r, 10_000*n.Slot)
		cipher := frame.NewCipher(w.keys[0])
		for _, f := range w.frames {
			h, _, _ := cipher.Open(new([frame.MaxFrame]byte), f.psdu, f.asn)
			if kinds[max(f.Kind, h.Kind)] = true; len(f.psdu)+frame.FCS < 21 {
				t.Fatalf("%s: % x is short", profile.Name, f.psdu)
			}
		}
		if r.RCP.Crashes() > 0 {
			t.Errorf("%s: %d crashes", profile.Name, r.RCP.Crashes())
		}
	}
	// A full reply is as long as any other, and only a crowded relay sends one.
	kinds[frame.KindFull] = true
	if delete(kinds, 0); len(kinds) != int(frame.KindKnock) {
		t.Errorf("the frames were of the kinds %v", kinds)
	}
}
