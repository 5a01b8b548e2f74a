package mesh

import (
	"math/rand/v2"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/radio"
)

const wholeBand channelSet = 2<<26 - 1<<11

// scanned returns the channels on which a cold node listens in its next dwells,
// and how many of those it spends on channel 11.
func scanned(f *FieldNode, s *Step, dwells int) (all channelSet, onEleven int) {
	for range dwells {
		ch := f.Act(*s).Channel
		if all |= 1 << ch; ch == 11 {
			onEleven++
		}
		*s = f.Next(*s)
	}
	return all, onEleven
}

func TestANodeThatFindsNothingScansTheWholeBand(t *testing.T) {
	f := NewFieldNode(FieldConfig{Band: uint32(wholeBand), Scan: []radio.Channel{11}, App: counter{}, Rand: rand.New(rand.NewPCG(1, 1))})
	var s Step
	if got, _ := scanned(f, &s, narrowDwells); got != 1<<11 || s != narrowDwells*scanDwell {
		t.Errorf("it began on channels %b, until step %d", got, s)
	}
	if got, own := scanned(f, &s, 400); got != wholeBand || own < 200 {
		t.Errorf("it went on to channels %b, with %d of 400 dwells on its own", got, own)
	}
}

func TestANodeThatLostTheNetworkLooksWhereItLastWas(t *testing.T) {
	b := newBench()
	f := b.nodes[2].(*FieldNode)
	f.cfg.Band = uint32(wholeBand)
	b.lost = func(int, frame.Header) bool { return true }
	for f.synced {
		b.run(1)
	}
	if got, _ := scanned(f, &b.step, narrowDwells/2); got != 1<<11|1<<12 {
		t.Errorf("it looked on channels %b", got)
	}
}
