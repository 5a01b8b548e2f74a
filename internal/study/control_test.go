package study

import (
	"math"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

func TestControlSlotsCostAndBundlesGain(t *testing.T) {
	var plain trial
	if err := plain.search(t.Context(), Site{"fork", func(uint64) (synth.Network, error) { return fork, nil }}, MIX, 1); err != nil {
		t.Fatal(err)
	}
	runs, err := Config{Seed: 1}.measureControl(t.Context(), []trial{plain})
	if err != nil {
		t.Fatal(err)
	}
	for p, planner := range capacity.Unbundled() {
		if got, without := runs[0][p].Rate, plain.outcomes[p].Rate; got >= without || got < 0.7*without {
			t.Errorf("%s: %v with control slots, and %v without", planner, got, without)
		}
	}
	// Four samples of 16 bytes fill a bundle.
	const limit = 4 * 100 * 0.7 / 0.99
	if got := runs[0][column(capacity.Bundled)]; got.Share <= 1 || got.Rate > limit || math.Abs(got.BundledShare-got.Rate/limit) > 1e-9 {
		t.Errorf("bundled: got %+v", got)
	}
}

func TestAPageSaysThatNoRunHadControlSlots(t *testing.T) {
	r := sample("site")
	r.WithControl = WithControl{}
	if text := BlankPage().Fill(r, "."); !strings.HasSuffix(text, "-->\n\nNo run was repeated with control slots.\n\n"+closeMark+"\n") {
		t.Errorf("got\n%s", text)
	}
}
