package telemetry

import "testing"

func TestRate(t *testing.T) {
	for name, c := range map[string]struct {
		attempts     int
		pdr, planned float64
		violated     bool
		state        LinkState
		health       string
	}{
		"good":                  {1000, 0.9, 0.7, false, LinkOK, "ok"},
		"too few tries":         {19, 0.1, 0.7, false, LinkUnknown, "unknown"},
		"far below its floor":   {43, 0.34, 0.7, false, LinkUnknown, "weak"},
		"below it by chance":    {43, 0.65, 0.7, false, LinkOK, "ok"},
		"near its floor":        {100, 0.74, 0.7, false, LinkOK, "weak"},
		"its floor was lowered": {100, 0.9, 0.5, false, LinkOK, "weak"},
		"violated":              {100, 0.9, 0.7, true, LinkViolated, "violated"},
	} {
		l := Link{Attempts: c.attempts, PDR: c.pdr, MinQuality: c.planned, DeclaredMinQuality: 0.7}
		if l.Rate(c.violated); l.State != c.state || l.Health() != c.health || l.Weak != (c.violated || c.health == "weak") {
			t.Errorf("%s: %+v reads as %s", name, l, l.Health())
		}
	}
}
