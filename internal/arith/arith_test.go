package arith

import "testing"

func TestDivisorsAndMultiples(t *testing.T) {
	for _, c := range []struct{ a, b, gcd, up int }{{0, 4, 4, 0}, {12, 18, 6, 18}, {18, 6, 6, 18}, {13, 4, 1, 16}} {
		if gcd, up := GCD(c.a, c.b), RoundUp(c.a, c.b); gcd != c.gcd || up != c.up {
			t.Errorf("got %d and %d for %+v", gcd, up, c)
		}
	}
}
