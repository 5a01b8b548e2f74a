package slotclock

import (
	"math/rand/v2"
	"testing"
	"time"
)

const (
	slot = 10 * time.Millisecond
	us   = time.Microsecond
)

// local is when a point of the gateway's grid falls on a clock that is off by ppm.
func local(asn ASN, offset time.Duration, ppm int64) RadioTime {
	d := time.Duration(asn)*slot + offset
	return RadioTime(7*time.Second + d + d/1e6*time.Duration(ppm))
}

func TestLocateRoundsDown(t *testing.T) {
	g := NewGrid(slot, 100, RadioTime(5*time.Second))
	for _, c := range []struct {
		at     time.Duration
		asn    ASN
		offset time.Duration
	}{
		{5 * time.Second, 100, 0},
		{5*time.Second - 1, 99, slot - 1},
		{5025 * time.Millisecond, 102, 5 * time.Millisecond},
		{4 * time.Second, 0, 0},
		{3 * time.Second, 0, -time.Second},
	} {
		if asn, offset := g.Locate(RadioTime(c.at)); asn != c.asn || offset != c.offset {
			t.Errorf("Locate(%v) = %d, %v; want %d, %v", c.at, asn, offset, c.asn, c.offset)
		}
	}
}

func TestSlotEdgesAreExactForYears(t *testing.T) {
	const decade = 10 * 365 * 24 * 3600 * 100
	rng := rand.New(rand.NewPCG(1, 1))
	for _, ppm := range []int64{0, 80, -80} {
		g := NewGrid(slot, 0, 0)
		g.Align(0, 0, local(0, 0, ppm))
		g.Align(1000, 0, local(1000, 0, ppm))
		for range 5000 {
			asn := ASN(1 + rng.Uint64N(decade))
			edge := g.Time(asn, 0)
			if miss := edge.Sub(local(asn, 0, ppm)).Abs(); miss > 1 {
				t.Fatalf("%d ppm: slot %d is off by %v", ppm, asn, miss)
			}
			at, offset := g.Locate(edge)
			before, _ := g.Locate(edge - 1)
			if at != asn || offset > 1 || before != asn-1 {
				t.Fatalf("%d ppm: edge of %d is in %d at %v, after %d", ppm, asn, at, offset, before)
			}
		}
	}
}

func TestAlignPredicts(t *testing.T) {
	for _, c := range []struct {
		name           string
		jitter, within time.Duration
		settle         int
		ahead          ASN
	}{
		{"exact stamps", 0, 100, 1, 4},
		{"jitter", 30 * us, 35 * us, 60, 100},
	} {
		rng := rand.New(rand.NewPCG(2, 2))
		g := NewGrid(slot, 0, 0)
		asn := ASN(5e10)
		for i := range 2000 {
			asn += 50
			if i%17 == 16 {
				asn += 600
			}
			seen := local(asn, time.Millisecond, 80).Add(time.Duration(rng.Int64N(int64(2*c.jitter+1))) - c.jitter)
			g.Align(asn, time.Millisecond, seen)
			if got := g.Time(asn, time.Millisecond); got != seen {
				t.Fatalf("%s: aligned to %d, got %d", c.name, seen, got)
			}
			if miss := g.Time(asn+c.ahead, 0).Sub(local(asn+c.ahead, 0, 80)); i >= c.settle && miss.Abs() > c.within {
				t.Fatalf("%s: off by %v after %d alignments", c.name, miss, i+1)
			}
		}
	}
}

func TestAlignKeepsAStepOutOfTheRate(t *testing.T) {
	g := NewGrid(slot, 0, 0)
	g.Align(0, 0, local(0, 0, -40))
	for asn := ASN(50); asn < 1000; asn += 50 {
		step := time.Duration(asn/500) * 3 * time.Millisecond
		g.Align(asn, 0, local(asn, 0, -40).Add(step))
		if got := g.Time(asn+100, 0).Sub(g.Time(asn, 0)); got != time.Second-40*us {
			t.Fatalf("at slot %d a second lasts %v", asn, got)
		}
	}
}

func TestAlignClampsTheRate(t *testing.T) {
	g := NewGrid(slot, 0, 0)
	g.Align(0, 0, local(0, 0, 1500))
	g.Align(50, 0, local(50, 0, 1500))
	if got := g.Time(150, 0).Sub(g.Time(50, 0)); got != time.Second+250*us {
		t.Errorf("a second lasts %v", got)
	}
}
