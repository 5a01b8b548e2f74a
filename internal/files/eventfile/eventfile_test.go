package eventfile

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

var network = synth.Network{Gateway: "gw", Links: []synth.Link{{A: "gw", B: "pump"}, {A: "gw", B: "007"}}}

func parse(text string) ([]sim.Event, error) {
	doc, err := strictyaml.Parse([]byte(text), "e.yaml")
	if err != nil {
		return nil, err
	}
	return read(doc, network, synth.Options{}, ".", func(name string) (synth.Network, error) {
		if n, ok := files[name]; ok {
			return n, nil
		}
		return synth.Network{}, errors.New("no such file")
	})
}

var files = map[string]synth.Network{
	"more.yaml":    {Gateway: "gw", Links: []synth.Link{{A: "gw", B: "pump"}, {A: "pump", B: "tank"}}},
	"renamed.yaml": {Name: "other", Gateway: "gw", Links: network.Links},
}

const sound = `- {at: 10m, link: [gw, pump], quality: 0}
- {at: 0, link: [pump, 007], quality: 0.85, mean_burst: 8}
- {at: 12m, node: pump, power: "off"}
- {at: 13m, node: gw, power: on}
- {at: 20m, jam: [11, 26]}
- {at: 21m, jam: []}
- {at: 23m, alarm: tank, payload: too hot}
- {at: 22m, reload: more.yaml}
- {at: 24m, message: pump}
- {at: 25m, leave: pump}
- {at: 26m, jam: [12], share: 0.3}
- {at: 27m, jam: [12], share: 100%}
- {at: 28m, restart: 3s}
`

func TestEveryKind(t *testing.T) {
	want := []sim.Event{
		{At: 10 * time.Minute, Kind: sim.SetLink, Node: "gw", Peer: "pump"},
		{Kind: sim.SetLink, Node: "pump", Peer: "007", Quality: 0.85, MeanBurst: 8},
		{At: 12 * time.Minute, Kind: sim.PowerOff, Node: "pump"},
		{At: 13 * time.Minute, Kind: sim.PowerOn, Node: "gw"},
		{At: 20 * time.Minute, Kind: sim.Jam, Channels: []radio.Channel{11, 26}},
		{At: 21 * time.Minute, Kind: sim.Jam},
		{At: 23 * time.Minute, Kind: sim.Alarm, Node: "tank", Payload: []byte("too hot")},
		{At: 22 * time.Minute, Kind: sim.Reload, Network: files["more.yaml"], File: "more.yaml"},
		{At: 24 * time.Minute, Kind: sim.Message, Node: "pump"},
		{At: 25 * time.Minute, Kind: sim.Leave, Node: "pump"},
		{At: 26 * time.Minute, Kind: sim.Jam, Channels: []radio.Channel{12}, Share: 0.3},
		{At: 27 * time.Minute, Kind: sim.Jam, Channels: []radio.Channel{12}, Share: 1},
		{At: 28 * time.Minute, Kind: sim.Restart, Away: 3 * time.Second},
	}
	if got, err := parse(sound); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

// Each line has one fault.
var faulty = []struct{ line, cause string }{
	{`- {link: [gw, pump], quality: 1}`, `missing key "at"`},
	{`- {at: 10, jam: []}`, "has no unit"},
	{`- {at: -1s, jam: []}`, "is negative"},
	{`- {at: 1s}`, "needs one of the keys link, node, jam"},
	{`- {at: 1s, lnik: [gw, pump], quality: 1}`, `did you mean "link"?`},
	{`- {at: 1s, node: pump, power: on, jam: [11]}`, "has node and jam"},
	{`- {at: 1s, link: [gw, pomp], quality: 1}`, `unknown node "pomp"`},
	{`- {at: 1s, link: [gw], quality: 1}`, "this has 1"},
	{`- {at: 1s, link: gw, quality: 1}`, "want a list"},
	{`- {at: 1s, link: [gw, gw], quality: 1}`, "to itself"},
	{`- {at: 1s, link: [gw, pump]}`, `missing key "quality"`},
	{`- {at: 1s, link: [gw, pump], quality: 70}`, "from 0 to 1"},
	{`- {at: 1s, link: [gw, pump], quality: 0.7, mean_burst: 0}`, "1 loss or more"},
	{`- {at: 1s, node: valve, power: off}`, `unknown node "valve"`},
	{`- {at: 1s, node: pump}`, `missing key "power"`},
	{`- {at: 1s, node: pump, power: off, quality: 1}`, `goes with "link", not with "node"`},
	{`- {at: 1s, jam: [27]}`, "from 11 to 26"},
	{`- {at: 1s, jam: [11], share: 0}`, "above 0 and up to 1"},
	{`- {at: 1s, jam: [11], share: 30}`, "above 0 and up to 1"},
	{`- {at: 1s, jam: [11], share: half}`, "half"},
	{`- {at: 1s, node: pump, power: off, share: 0.5}`, `goes with "jam", not with "node"`},
	{`- {at: 1s, alarm: gw}`, "is the gateway"},
	{`- {at: 1s, leave: gw}`, "is the gateway"},
	{`- {at: 1s, message: pump, payload: ` + strings.Repeat("x", 200) + `}`, "200 bytes are too many"},
	{`- {at: 1s, leave: pump, payload: x}`, `goes with "alarm" or "message", not with "leave"`},
	{`- {at: 1s, reload: absent.yaml}`, "no such file"},
	{`- {at: 1s, reload: renamed.yaml}`, "cannot change while the mesh runs"},
	{`- {at: 1s, alarm: tank}`, "does not exist until the reload at 2s"},
	{`- {at: 2s, reload: more.yaml, power: on}`, `goes with "node"`},
	{`- {at: 1s, restart: 3}`, "has no unit"},
	{`- {at: 1s, restart: -3s}`, "is negative"},
	{`- jam`, "want keys and values"},
}

func TestAllFaultsAtOnce(t *testing.T) {
	var text string
	for _, f := range faulty {
		text += f.line + "\n"
	}
	_, err := parse(text)
	got, ok := errors.AsType[*strictyaml.Error](err)
	if !ok || len(got.Faults) != len(faulty) {
		t.Fatalf("want %d faults, got:\n%v", len(faulty), err)
	}
	for i, f := range got.Faults {
		if f.Line != i+1 || !strings.Contains(f.Cause, faulty[i].cause) {
			t.Errorf("got %+v, want %q on line %d", f, faulty[i].cause, i+1)
		}
	}
}

// FuzzRead checks that a file is refused with lines, or can be simulated.
func FuzzRead(f *testing.F) {
	f.Add(sound)
	for _, fault := range faulty {
		f.Add(fault.line)
	}
	f.Fuzz(func(t *testing.T, text string) {
		events, err := parse(text)
		if faults, ok := errors.AsType[*strictyaml.Error](err); ok && len(faults.Faults) > 0 {
			return
		} else if err != nil {
			t.Fatalf("an error with no faults: %v", err)
		}
		plant, err := sim.NewPlant(sim.Config{Network: network, Events: events})
		if err != nil {
			t.Fatalf("accepted events that a plant refuses: %v", err)
		}
		plant.Queue.RunUntil(time.Second)
	})
}
