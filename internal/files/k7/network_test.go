package k7

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func TestQuality(t *testing.T) {
	for name, c := range map[string]struct {
		rows []string
		want []float64
	}{
		"product by channel": {[]string{"0 a b 11 1", "0 b a 11 0.8", "0 a b 12 0.2", "0 b a 12 1"}, []float64{0.5}},
		"lost burst": {
			[]string{"0 a b 11 1", "0 a c 11 1", "60 a c 11 1", "0 b a 11 1", "0 c a 11 1"}, []float64{0.5, 1},
		},
		"no channel, no bursts": {
			[]string{"0 a b - 0.9", "0 a c - 1", "60 a c - 0.5", "0 b a - 1", "0 c a - 1"}, []float64{0.9, 0.75},
		},
		"one way in a survey": {[]string{"0 a b 11 1", "0 b a 11 1", "0 a c 11 1"}, []float64{1}},
		"one way in a log":    {[]string{"0 b a - 0.9", "0 c b - 0.8"}, []float64{0.81, 0.64}},
	} {
		got := survey(t, c.rows...).links()
		if !slices.EqualFunc(got, c.want, func(l link, q float64) bool { return math.Abs(l.quality-q) < 1e-9 }) {
			t.Errorf("%s: got %v, want qualities %v", name, got, c.want)
		}
	}
}

func line(t *testing.T) *Trace {
	t.Helper()
	return survey(t, "0 n2 n10 11 0.7", "0 n10 n2 11 1", "0 n10 n9 11 0.9123", "0 n9 n10 11 0.9",
		"0 n2 n9 11 0.5", "0 n9 n2 11 0.5", "0 a b 11 1", "0 b a 11 1")
}

func TestNetwork(t *testing.T) {
	got, left, err := line(t).Network(Options{Period: 400})
	want := synth.Network{
		Name: "plant", Gateway: "n10", Channels: []synth.Channel{11}, MinLinkQuality: 0.7,
		Nodes: []synth.Node{{Name: "n2"}, {Name: "n9"}, {Name: "n10"}},
		Links: []synth.Link{{A: "n2", B: "n10", Quality: 0.7}, {A: "n9", B: "n10", Quality: 0.8211}},
		Flows: []synth.Flow{
			{Name: "from-n2", From: "n2", To: "n10", Period: 400}, {Name: "from-n9", From: "n9", To: "n10", Period: 400},
		},
	}
	if err != nil || !reflect.DeepEqual(got, want) || !slices.Equal(left, []string{"a", "b"}) {
		t.Errorf("got %+v without %v (%v), want %+v without a and b", got, left, err, want)
	}
}

func TestRoundingStaysAtTheFloor(t *testing.T) {
	n, _, err := survey(t, "0 a b 11 0.70004", "0 b a 11 1").Network(Options{MinLinkQuality: 0.70002})
	if err != nil || n.Links[0].Quality != 0.70002 {
		t.Errorf("got %v (%v), want quality 0.70002", n.Links, err)
	}
}

func TestNetworkErrors(t *testing.T) {
	for want, o := range map[string]Options{
		`no node "gw" to be the gateway; its nodes are "a" "b" "n2" "n9" "n10"`:             {Gateway: "gw"},
		`no link of gateway "n2" reaches the minimum link quality of 0.8; the best has 0.7`: {Gateway: "n2", MinLinkQuality: 0.8},
		"must be above 0 and at most 1":                                                     {MinLinkQuality: 70},
		"cannot be negative":                                                                {Period: -1},
		"does not make a valid network":                                                     {Period: 8_640_001},
	} {
		if _, _, err := line(t).Network(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestHeaderGivesNameAndChannels(t *testing.T) {
	header := `{"location": " Hall 3.> *Zürich\n", "channels": [20, 15]}`
	n, _, err := read(t, header+"\n"+columnLine+"2018-01-11 16:32:22,a,b,,,1,\n").Network(Options{})
	if err != nil || n.Name != "Hall-3-Zürich" || !slices.Equal(n.Channels, []synth.Channel{15, 20}) {
		t.Errorf("name %q and channels %v (%v)", n.Name, n.Channels, err)
	}
}

func TestNaturalOrder(t *testing.T) {
	names := []string{"-", "02", "2", "10", "a", "a-1", "a2", "a2b", "a10", "a99999999999999999999", "ab"}
	for i, a := range names {
		for _, b := range names[i+1:] {
			if compareNames(a, b) >= 0 || compareNames(b, a) <= 0 {
				t.Errorf("%q must come before %q", a, b)
			}
		}
	}
}
