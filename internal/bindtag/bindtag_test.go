package bindtag

import (
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// A tag that changed between releases would stop every node that has been flashed.
func TestTheTagsAreAsDocumented(t *testing.T) {
	level := synth.Field{Name: "level", Type: synth.Int16, Offset: new(2), Scale: 0.1}
	flow := synth.Flow{Name: "tank", Fields: []synth.Field{level}}
	if got := Of(flow); got != [2]policy.Tag{} {
		t.Errorf("with no bindings the tags are %x", got)
	}
	flow.Fields[0].Binding = synth.Binding{Input: "AIN0", Volts: [2]float64{0.48, 2.4}, Range: [2]float64{0, 100}, Output: "P0.17", PWM: [2]float64{0, 100}, Safe: new(0.0)}
	want := [2]policy.Tag{
		policy.TagOf("tank\nlevel int16 false 2 0.1 false AIN0 [0.48 2.4] [0 100] "),
		policy.TagOf("tank\nlevel int16 false 2 0.1 false P0.17 [0 100]"),
	}
	if got := Of(flow); got != want {
		t.Errorf("got %x, want %x", got, want)
	}
}
