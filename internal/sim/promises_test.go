package sim

import (
	"math"
	"testing"
	"time"
)

func TestLossesCountAgainstAGuaranteeOnlyWhileItIsGiven(t *testing.T) {
	t.Parallel()
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1, Events: []Event{
		{At: time.Minute, Kind: PowerOff, Node: "c"}, {At: 2 * time.Minute, Kind: PowerOn, Node: "c"},
	}})
	for _, f := range until(t, r, time.Minute).Flows {
		if f.ReleasedWhileGuaranteed < 30 || f.ReleasedWhileGuaranteed > f.Released || f.LostWhileGuaranteed != 0 || math.Abs(f.LongestGapS-1) > 0.5 {
			t.Errorf("with no fault: %+v", f)
		}
	}
	// A gap that has not ended counts too.
	during := until(t, r, 2*time.Minute)
	for _, f := range during.Flows {
		if f.LostWhileGuaranteed == 0 || f.LostWhileGuaranteed > 15 || f.Released-f.Delivered < 58 || math.Abs(f.LongestGapS-60) > 1.5 {
			t.Errorf("after a minute without its node: %+v", f)
		}
	}
	for i, f := range until(t, r, 4*time.Minute).Flows {
		before := during.Flows[i]
		if f.ReleasedWhileGuaranteed < before.ReleasedWhileGuaranteed+60 || f.LostWhileGuaranteed != before.LostWhileGuaranteed ||
			math.Abs(f.LongestGapS-float64(f.Released-f.Delivered+1)) > 1 {
			t.Errorf("it went from %+v to %+v", before, f)
		}
	}
}

func TestAGatewayThatIsOffGuaranteesNothing(t *testing.T) {
	t.Parallel()
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1, Events: []Event{{At: time.Minute, Kind: PowerOff, Node: "gw"}}})
	before, after := until(t, r, 59*time.Second), until(t, r, 2*time.Minute)
	if before.GatewayOff || before.Status.FlowsGuaranteed != 2 || !after.GatewayOff || after.Status.FlowsGuaranteed != 0 {
		t.Errorf("the status went from %+v to %+v", before.Status, after.Status)
	}
	for i, f := range after.Flows {
		if after.Guarantees[i].Guaranteed || f.ReleasedWhileGuaranteed > before.Flows[i].ReleasedWhileGuaranteed+2 || f.LostWhileGuaranteed > 1 {
			t.Errorf("%+v, %+v", f, after.Guarantees[i])
		}
	}
}
