package mesh

import (
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// rejoin makes node 1 cold, and lets it ask to join with the given answer.
func (b *bench) rejoin(answer frame.Accept) *FieldNode {
	f := b.nodes[1].(*FieldNode)
	f.loseTime(b.step)
	for range 10 {
		if f.synced {
			b.accept(f, answer)
		}
		b.run(1)
	}
	return f
}

func TestAnAcceptCountsOnlyIfItsKeySealedTheBeacon(t *testing.T) {
	for key, want := range map[frame.Key]frame.Addr{benchKey: 1, {9}: frame.Unassigned} {
		b := newBench()
		f := b.nodes[1].(*FieldNode)
		f.loseTime(b.step)
		for !f.synced {
			b.run(1)
		}
		b.accept(f, frame.Accept{Addr: 1, KeyIndex: 1, Key: key})
		if b.run(2); f.Addr() != want {
			t.Errorf("with key %x its address is %d", key, f.Addr())
		}
	}
}

func TestRejoiningDoesNotLetAStepBeSealedAgain(t *testing.T) {
	b := newBench()
	// A clock that ran ahead has used the steps up to here.
	used := b.step + 100*benchCycle
	b.nodes[1].(*FieldNode).sealed = used
	f := b.rejoin(frame.Accept{Addr: 1, KeyIndex: 1, Key: benchKey})
	if f.Addr() != 1 || f.seal(used, f.begin(frame.KindCall, used, frame.Broadcast)) != nil {
		t.Errorf("with address %d, it sealed a step that it had used", f.Addr())
	}
}

func TestANewKeyDropsTheAcceptsThatWait(t *testing.T) {
	b := newBench()
	b.accept(b.nodes[1].(*FieldNode), frame.Accept{Addr: 1, KeyIndex: 1, Key: benchKey})
	b.gateway.Obey(Order{Kind: Rekey, Key: frame.NewCipher(frame.Key{2}), KeyIndex: 2})
	if b.run(1); b.gateway.beacon.Kind == frame.CargoAccepts {
		t.Error("the old key was handed out under the new one")
	}
}
