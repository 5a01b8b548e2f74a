package station

import (
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/slotclock"
)

// dozer notes when it is told to turn itself off.
type dozer struct {
	*fakeRadio
	off []time.Duration
}

func (d *dozer) OffAt(at slotclock.RadioTime) { d.off = append(d.off, time.Duration(at)) }

func newDozingBench(t *testing.T, slot time.Duration, a mesh.Action, brief bool) (*bench, *dozer) {
	a.Brief = brief
	b := newBench(t, timing.Line{}, slot, a)
	d := &dozer{fakeRadio: &b.radio}
	b.Station.radio, b.dozer = d, d
	return b, d
}

func TestABriefActionTurnsADozerOff(t *testing.T) {
	var line timing.Line
	for name, c := range map[string]struct {
		action      mesh.Action
		slot, after time.Duration
	}{
		"a responder":     {await, 10 * ms, timing.LateBy},
		"a coordinator":   {ask, 10 * ms, line.Tail(frame.RequestSize) + timing.Turnaround + timing.LateBy},
		"one with a host": {ask, 20 * ms, 20*ms - timing.TxOffset - timing.Guard},
		"a relay":         {beacon, 10 * ms, line.Tail(frame.MaxPSDU)},
		"a join slot":     {mesh.Action{Op: mesh.HearCalls, Channel: 11}, 10 * ms, 11*320*us + timing.LateBy},
	} {
		for brief, want := range map[bool][]time.Duration{false: nil, true: {c.slot + timing.TxOffset + c.after}} {
			b, d := newDozingBench(t, c.slot, c.action, brief)
			if b.wake(); !slices.Equal(d.off, want) {
				t.Errorf("%s, brief %t: off at %v, want %v", name, brief, d.off, want)
			}
		}
	}
}

func TestADozerIsOffOnceItsExchangeIsOver(t *testing.T) {
	const size = 30
	for _, c := range []struct {
		reply []byte
		want  time.Duration
	}{{nil, 11268 * us}, {make([]byte, size-frame.FCS), 11768*us + timing.Line{}.Tail(size)}} {
		b, d := newDozingBench(t, 10*ms, await, true)
		b.node.response = mesh.Response{Done: true, Reply: c.reply}
		b.wake()
		if b.hear(10500*us, 11268*us); !slices.Equal(d.off[1:], []time.Duration{c.want}) {
			t.Errorf("with a reply of %d bytes it is off at %v, want %v", len(c.reply), d.off, c.want)
		}
	}
}
