package agent

import (
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func TestEveryNodeWhoseTagChangesIsNamed(t *testing.T) {
	old := synth.Network{Gateway: "gw", Flows: []synth.Flow{{Name: "loop", From: "tank", To: "pump", Period: 100, Fields: []synth.Field{
		{Name: "level", Type: synth.Uint16, Binding: synth.Binding{Input: "AIN0", Output: "P0.15", Safe: new(0.0)}},
	}}}}
	next := old.WithDefaults()
	next.Flows[0].Fields[0].Binding.Invert = true
	if warning := strings.Join(staleImages(old, next), ""); !strings.Contains(warning, `"pump"`) || !strings.Contains(warning, `"tank"`) {
		t.Errorf("got %q", warning)
	}
}

func TestAChangeThatNeedsANewImageNamesItsNode(t *testing.T) {
	old := synth.Network{Gateway: "gw", Flows: []synth.Flow{{Name: "loop", From: "tank", To: "pump", Period: 100, Fields: []synth.Field{
		{Name: "full", Type: synth.Bool, Binding: synth.Binding{Input: "P0.13", Output: "P0.15", Safe: new(0.0)}},
	}}}}
	for _, c := range []struct {
		change        func(*synth.Flow)
		detail, stale string
	}{
		{func(f *synth.Flow) { f.Fields[0].Binding.Pull = synth.PullUp }, "becomes (full from P0.13 pull up to P0.15 safe 0)", `: "tank"`},
		{func(f *synth.Flow) { f.Period = 200 }, "period 1s becomes 2s", `: "pump"`},
		{func(f *synth.Flow) { f.Reliability = 0.9 }, "reliability", ""},
	} {
		next := old.WithDefaults()
		c.change(&next.Flows[0])
		listed, warning := changes(old, next), strings.Join(staleImages(old, next), "")
		if len(listed) != 1 || !strings.Contains(listed[0].Detail, c.detail) || !strings.HasSuffix(warning, c.stale) || (warning == "") != (c.stale == "") {
			t.Errorf("want %q and %q, got %+v and %q", c.detail, c.stale, listed, warning)
		}
	}
}
