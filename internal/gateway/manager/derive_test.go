package manager

import (
	"testing"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/synth"
)

func TestALongerFloodIsWorthASwitch(t *testing.T) {
	n := synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "a"}, {A: "gw", B: "b"}, {A: "a", B: "b"}}, Flows: []synth.Flow{{Name: "f", From: "a", To: "gw", Period: 100}}}
	fresh, err := compile.PreviewDraft(n, synth.Options{})
	if err != nil {
		t.Fatal(err)
	}
	short, wire := *fresh, *fresh.Wire
	wire.Layout.FloodSlots--
	if short.Wire = &wire; !floodsFurther(&short, fresh) || floodsFurther(fresh, &short) || floodsFurther(fresh, fresh) {
		t.Error("of two drafts that differ only in their floods, the longer must win")
	}
}
