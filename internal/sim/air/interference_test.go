package air

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/radio"
)

func TestAnInterfererTakesItsShareOfTheTime(t *testing.T) {
	const n = 10_000
	w := newPair()
	w.links.Jam([]radio.Channel{11}, 0.3)
	busy := 0.0
	for range n {
		if w.RunUntil(w.Now() + spell); w.air.busy(0, 11) {
			busy++
		}
		if w.air.busy(0, 12) {
			t.Fatal("another channel is busy")
		}
	}
	near(t, "the share found busy", busy/n, 0.3, 0.02)
	short, _ := losses(arrivals(w, "a", n, 2*spell))
	near(t, "loss of frames within one spell", short, 0.3, 0.02)
	long, _ := losses(arrivals(w, padded(1, 125), n, 2*spell))
	near(t, "loss of frames across two spells", long, 1-0.7*0.7, 0.02)
}

func TestAllListenersMeetTheSameInterference(t *testing.T) {
	w := newWorld(3, 1)
	w.links.Set(0, 1, 1)
	w.links.Set(0, 2, 1)
	w.links.Jam([]radio.Channel{11}, 0.5)
	for i := range 100 {
		w.send(0, string(rune(i)), 0)
		w.RunUntil(w.Now() + spell)
	}
	if !slices.Equal(w.heard[1], w.heard[2]) || len(w.heard[1]) < 30 || len(w.heard[1]) > 70 {
		t.Errorf("they heard %q and %q", w.heard[1], w.heard[2])
	}
}
