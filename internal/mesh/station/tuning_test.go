package station

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// labelled is a script that notes the channel of the last frame.
type labelled struct {
	script
	channel radio.Channel
}

func (m *labelled) Receive(rx mesh.Reception) mesh.Response {
	m.channel = rx.Channel
	return mesh.Response{}
}

func TestAFrameThatSpansARetuneKeepsItsChannel(t *testing.T) {
	const retune = 18 * ms
	for at, want := range map[time.Duration]radio.Channel{retune - ms: 14, retune + 300*us: 14, retune + 500*us: 20, 20500 * us: 20} {
		node, r := &labelled{script: script{actions: []mesh.Action{{Op: mesh.HearFlood, Channel: 20}, await}}}, new(fakeRadio)
		s := New(node, r, fastLine, 10*ms, 0, 0)
		for _, r.now = range []time.Duration{5 * ms, retune} {
			if err := s.Wake(); err != nil {
				t.Fatal(err)
			}
		}
		if err := s.Hear(make([]byte, 60), 20, -60, slotclock.RadioTime(at)); err != nil || node.channel != want {
			t.Errorf("a frame at %v was on channel %d, want %d: %v", at, node.channel, want, err)
		}
	}
}
