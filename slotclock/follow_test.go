package slotclock

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestNoRunOfBeaconsMovesAGridFasterThanDrift(t *testing.T) {
	const slot = 10 * time.Millisecond
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		g, asn := NewGrid(slot, 0, 0), ASN(0)
		bias := time.Duration(random.IntN(8000)-4000) * time.Microsecond
		asns, times := []ASN{0}, []RadioTime{0}
		for range 50 {
			asn += ASN(1 + random.IntN(300))
			g.Follow(asn, 0, g.Time(asn, 0).Add(bias+time.Duration(random.IntN(4000)-2000)*time.Microsecond))
			for i, earlier := range asns {
				span := time.Duration(asn-earlier) * slot
				if moved := g.Time(asn, 0).Sub(times[i]) - span; moved.Abs() > time.Millisecond+span/4000+time.Microsecond {
					t.Fatalf("it moved by %v in %v", moved, span)
				}
			}
			asns, times = append(asns, asn), append(times, g.Time(asn, 0))
		}
	}
}

func TestFollowKeepsUpWithDriftAndAGatewayThatKeepsRestarting(t *testing.T) {
	const slot = 10 * time.Millisecond
	for _, sign := range []time.Duration{-1, 1} {
		g, at := NewGrid(slot, 0, 0), RadioTime(0)
		for second := 1; second < 600; second++ {
			if at = at.Add(time.Second + sign*80*time.Microsecond); second%10 == 7 {
				at = at.Add(sign * time.Millisecond)
			}
			if asn := ASN(100 * second); second%10 < 7 {
				if g.Follow(asn, 0, at); g.Time(asn, 0) != at {
					t.Fatalf("after %d s it is off by %v", second, g.Time(asn, 0).Sub(at))
				}
			}
		}
	}
}
