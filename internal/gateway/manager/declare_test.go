package manager

import (
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func TestAChangedBindingCallsForNoNewPolicy(t *testing.T) {
	r := newRig(t)
	reload := func(field synth.Field) (replans bool) {
		n, before := r.Network().WithDefaults(), r.site.Draw()
		n.Flows[1].Fields = []synth.Field{field}
		if err := r.Reload(Declared{Network: n, JoinKeys: r.joinKeys}); err != nil || r.Network().Flows[1].Fields[0].Binding != field.Binding {
			t.Fatalf("%v, with %+v", err, r.Network())
		}
		return !before.Equal(r.site.Draw())
	}
	reload(synth.Field{Name: "level", Type: synth.Int16})
	if reload(synth.Field{Name: "level", Type: synth.Int16, Binding: synth.Binding{Input: "AIN0"}}) {
		t.Error("a binding alone calls for a new policy")
	}
	if !reload(synth.Field{Name: "level", Type: synth.Int32, Binding: synth.Binding{Input: "AIN1"}}) {
		t.Error("a binding hid another change")
	}
}
