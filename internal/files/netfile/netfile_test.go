package netfile

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/synth"
)

const tidy = `name: hall 1
gateway: "40"
slot: 20ms
channels: [11, 15, 20, 25]
min_link_quality: 0.6
flood: concurrent
power: {radio_ma: 16, sleep_ua: 1.5}
nodes:
  - {name: "007", eui64: '00:12:4b:00:1c:aa:01:03', battery: true, capacity_mah: 220.5, memory: 16384}
  - {name: "40"}
  - {name: "null"}
links:
  - {a: "40", b: "007", quality: 0.93}
  - {a: "40", b: "null", min_quality: 0.85}
flows:
  - {name: "1e3", from: "007", to: "40", period: 500ms, reliability: 0.99, payload: 16}
  - {name: loop, from: "007", to: "null", period: 1s, deadline: 400ms, phase: 100ms, reliability: 0.9, priority: 0, payload: 8, path: ["007", "40", "null"]}
`

func parse(t *testing.T, text string) synth.Network {
	t.Helper()
	n, err := Parse([]byte(text), "n.yaml")
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, text)
	}
	return n
}

func TestParse(t *testing.T) {
	want := synth.Network{
		Name: "hall 1", Gateway: "40", Slot: 20 * time.Millisecond, Channels: []synth.Channel{11, 15, 20, 25},
		MinLinkQuality: 0.6, Flood: synth.Concurrent, PHY: synth.Network{}.WithDefaults().PHY, Power: synth.Power{RadioMA: 16, SleepUA: 1.5},
		Nodes: []synth.Node{{Name: "007", EUI64: 0x00124b001caa0103, Battery: true, CapacityMAh: 220.5, Memory: 16384}, {Name: "40"}, {Name: "null"}},
		Links: []synth.Link{{A: "40", B: "007", Quality: 0.93}, {A: "40", B: "null", MinQuality: 0.85}},
		Flows: []synth.Flow{
			{Name: "1e3", From: "007", To: "40", Period: 25, Deadline: 25, Reliability: 0.99, Payload: 16},
			{
				Name: "loop", From: "007", To: "null", Period: 50, Deadline: 20, Phase: 5, Reliability: 0.9,
				Priority: new(0), Payload: 8, Path: []string{"007", "40", "null"},
			},
		},
	}
	unquoted := strings.NewReplacer(`"40"`, "40", `"007"`, "007", `"1e3"`, "1e3").Replace(tidy)
	for _, text := range []string{tidy, unquoted} {
		if got := parse(t, text); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v", got)
		}
	}
	var out strings.Builder
	if err := Write(&out, want); err != nil || out.String() != tidy {
		t.Errorf("wrote %s, %v", &out, err)
	}
}

func TestEUI64Spellings(t *testing.T) {
	for _, s := range []string{
		"00:12:4b:00:10:20:01:03", "00-12-4B-00-10-20-01-03", "00124b0010200103",
		"0x00124B0010200103", "0012.4b00.1020.0103", "00 12 4B 00 10 20 01 03",
	} {
		if got := parse(t, "gateway: g\nnodes: [{name: g, eui64: "+s+"}]").Nodes[0].EUI64; got != 0x00124b0010200103 {
			t.Errorf("%s: got %016x", s, got)
		}
	}
}

const (
	star = "gateway: gw\nlinks: [{a: gw, b: p, quality: 0.65, min_quality: 0.6}]\n"
	up   = "flows: [{name: f, from: p, to: gw, period: 1s}]\n"
)

func flow(fields string) string { return star + "flows: [{name: f, from: p, to: gw, " + fields + "}]" }

// faulty gives files, and the start of each of their faults.
var faulty = []struct {
	file string
	want []string
}{
	{`gateway: gw
chanels: [11]
links:
  - {a: gw, b: pump, qualty: 0.9}
  - {a: far, b: farther}
flows:
  - {name: a, from: pmup, to: gw, period: 1s}
  - {name: b, from: far, to: gw, period: 1s}
  - {name: c, from: pump, to: gw, period: 505ms}
  - name: d
    from: pump
    to: gw
    period: 1s
    deadline: 2s
  - {name: d, from: pump, to: gw, period: 500}
`, []string{
		`2: unknown key "chanels"; did you mean "channels"?`,
		`4: unknown key "qualty"; did you mean "quality"?`,
		`7: from: unknown node "pmup"`,
		`8: from: unreachable node "far"`,
		`9: period: 505ms is not a whole number of slots of 10ms; try 500ms or 510ms`,
		`14: deadline: 2s`,
		`15: period: 500 has no unit`,
		`15: name: duplicate flow "d"`,
	}},
	{"gateway: gw\nlinks: [{a: gw, b: p}, {a: GW, b: q}]\n" + up, []string{`2: a: "GW" looks like node "gw"`}},
	{"[1]", []string{"1: the file: want keys and values"}},
	{"name: x", []string{`1: the file: missing key "gateway"`}},
	{flow("period: 0s"), []string{"3: period: must be longer than 0"}},
	{flow("period: 1s, deadline: 0, reliability: 0, payload: 0, path: []"), []string{
		"3: reliability: 0 is out of range", "3: payload: want", "3: path: the list is empty", "3: deadline: must be longer",
	}},
	{flow("period: 1s, reliability: 1"), []string{"3: reliability: 1 is out of range"}},
	{flow("period: 2000000h"), []string{"3: period: 2000000h0m0s is far past"}},
	{flow("period: 505ms, deadline: 1s"), []string{"3: period: 505ms is not", "3: deadline: 1s is past the period of 505ms"}},
	{flow("peroid: 1s, deadline: 1s"), []string{`3: unknown key "peroid"`}},
	{flow("period: 15ms") + "\nslot: 5", []string{"4: slot: 5 has no unit"}},
	{flow("period: 15ms") + "\nslto: 5ms", []string{`4: unknown key "slto"`}},
	{flow("period: 1s") + "\nslot: 1h", []string{"4: slot: 1h0m0s is out of range"}},
	{star + up + "channels: [11, 27, 267, 11]", []string{`4: channels: want a channel number, found "267"`, "4: channels: channel 27", "4: channels: duplicate"}},
	{star + up + "margin: 0.1", []string{"4: margin: want"}},
	{star + up + "bundling: always\nbackup: [off]", []string{`4: bundling: want auto, on or off, found "always"`, "5: backup: want auto or off, found a list"}},
	{star + up + "bundling:\nbackup: on", []string{"4: bundling: want auto, on or off, found nothing", "5: backup: cannot be forced on; write auto"}},
	{star + up + "backup: two", []string{`4: backup: want auto or off, found "two"`}},
	{flow("period: 1s, phase: atuo"), []string{`3: phase: want auto or a time such as 100ms, found "atuo"`}},
	{flow("period: 1s, phase: [auto]"), []string{"3: phase: want auto or a time such as 100ms, found a list"}},
	{flow("period: 1s, phase: 100"), []string{"3: phase: 100 has no unit"}},
	{flow("period: 1s, backup: off"), []string{`3: unknown key "backup"`}},
	{star + up + "flood: fast", []string{"4: flood: want one of staggered, concurrent"}},
	{star + up + "nodes: [{name: p, eui64: 00:12}, {name: q, eui64: 0000000000000000}]", []string{"4: eui64: want", "4: eui64: \"0000"}},
	{"gateway: gw\nmin_link_quality: 60\nlinks: [{a: gw, b: p, quality: 0.65}]\n" + up, []string{"2: min_link_quality: 60 is out of range"}},
	{"gateway: gw\nlinks: [{a: gw, b: p, quality: 0}]\n" + up, []string{"2: quality: 0 is out of range"}},
	{"gateway: gw\nlinks: [{a: gw, b: q}, {a: gw}]\n" + up, []string{`2: links: missing key "b"`}},
	{"gateway: gw\nlinks: [{a: gw, b: q}, gw-p]\n" + up, []string{`2: links: want keys and values`}},
	{strings.Replace(star, "gw", "gww", 1) + up, []string{`1: gateway: unknown node "gww"`}},
	{strings.Replace(star, "gateway", "gatway", 1) + up, []string{`1: unknown key "gatway"`}},
	{flow("period: 25h"), []string{"3: period: 25h0m0s is past the limit of 24h0m0s"}},
	{star + up + "nodes: [{name: p, capacity_mah: 220}]", []string{"4: capacity_mah: only a battery node has a capacity"}},
	{star + up + "nodes: [{name: p, battery: maybe, capacity_mah: 220}]", []string{"4: battery: want"}},
	{star + up + "nodes: [{name: p, battery: true, capacity_mah: 0}]", []string{"4: capacity_mah: 0 is out of range"}},
	{star + up + "nodes: [{name: p, memory: 0}, {name: q, memory: 16 kbit}, {name: r, memory: 0.1KB}, {name: s, memory: KB}]", []string{
		`4: memory: want a size such as 16384 or 16KB`, "4: memory: want", "4: memory: want", "4: memory: want",
	}},
	{star + up + "power: {radio_ma: -1, sleep_ua: low, wake: 1}", []string{`4: unknown key "wake"`, "4: radio_ma: -1 is out of range", "4: sleep_ua: want a number"}},
	{star + up + "power:\n  sleep_ua: 3\n  radio_ma: 5000", []string{"6: radio_ma: 5000 is out of range"}},
	{star + up + "nodes: [{name: p, memory: 16}]", []string{"4: memory: 16 bytes is out of range"}},
	{star + up + "power: battery", []string{"4: power: want keys and values"}},
}

func TestEachFaultOnceAtItsLine(t *testing.T) {
	for _, c := range faulty {
		_, err := Parse([]byte(c.file), "n.yaml")
		if err == nil {
			t.Errorf("accepted:\n%s", c.file)
			continue
		}
		lines := strings.Split(err.Error(), "\n")
		ok := len(lines) == len(c.want)
		for i := 0; ok && i < len(lines); i++ {
			ok = strings.HasPrefix(lines[i], "n.yaml:"+c.want[i])
		}
		if !ok {
			t.Errorf("%s\ngot:\n%v\nwant:\n%s", c.file, err, strings.Join(c.want, "\n"))
		}
	}
}

func roundTrip(t *testing.T, n synth.Network) {
	for _, write := range []func(io.Writer, synth.Network) error{Write, WriteJSON} {
		var out bytes.Buffer
		if err := write(&out, n); err != nil {
			t.Fatal(err)
		}
		if back := parse(t, out.String()); !reflect.DeepEqual(back, n) {
			t.Fatalf("%+v\ncame back as %+v\nthrough %s", n, back, &out)
		}
	}
}

func TestMarginIsOnUnlessSwitchedOff(t *testing.T) {
	for line, off := range map[string]bool{"": false, "margin: on": false, "margin: off": true, `margin: "off"`: true} {
		n := parse(t, star+up+line)
		var written strings.Builder
		if err := Write(&written, n); err != nil || n.NoMargin != off || strings.Contains(written.String(), "margin") != off {
			t.Errorf("%q gave %+v, written with error %v as\n%s", line, n, err, &written)
		}
		roundTrip(t, n)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(tidy)
	f.Add(flow("period: 1s, phase: auto") + "\nbundling: on\nbackup: off")
	f.Add(flow("period: 1d, deadline: 0.5 days") + "\nnodes: [{name: p, memory: 1.5 KiB}]\npower: {wake_uc: 1e-7, capacity_mah: 19000}")
	for _, c := range faulty {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, err := Parse([]byte(text), "n.yaml")
		if err != nil {
			if _, ok := errors.AsType[*strictyaml.Error](err); !ok {
				t.Fatalf("untyped error %v", err)
			}
			return
		}
		if err := n.Validate(); err != nil {
			t.Fatalf("accepted an unsound network: %v", err)
		}
		roundTrip(t, n)
	})
}

// Reading gives every name its composed form, which may be longer, and even too long.
func FuzzNamesSurviveWriting(f *testing.F) {
	for _, s := range []string{"0x1F", "1_000", "~", "no", "<<", "a: b", "a, b]", "#x", "Kühler 😀", "2001-01-01", "*x", `"\`} {
		f.Add(s)
	}
	for _, s := range []string{"00,0", "P", "\ufb2c", "Ku\u0308hler", "\u212b", strings.Repeat("\ufb2c", 40), "a" + strings.Repeat("\u0301", 40)} {
		f.Add(s)
	}
	named := func(s string) synth.Network {
		return synth.Network{Gateway: s, Links: []synth.Link{{A: s, B: "p"}}}.WithDefaults()
	}
	f.Fuzz(func(t *testing.T, s string) {
		n, want := named(s), named(textfile.Name(s))
		if n.Validate() != nil {
			return
		}
		sound := want.Validate() == nil
		for _, write := range []func(io.Writer, synth.Network) error{Write, WriteJSON} {
			var out bytes.Buffer
			if err := write(&out, n); err != nil {
				t.Fatal(err)
			}
			if back, err := Parse(out.Bytes(), "n.yaml"); (err == nil) != sound || sound && !reflect.DeepEqual(back, want) {
				t.Fatalf("%+q came back as %+v with error %v\nthrough %s", s, back, err, &out)
			}
		}
		if sound {
			roundTrip(t, want)
		}
	})
}

func TestPHYByNameOrWithChanges(t *testing.T) {
	for text, frameSize := range map[string]int{"uwb": 1023, "{name: UWB, frame_size: 255, last_channel: 5}": 255} {
		n := parse(t, "gateway: gw\nphy: "+text)
		var written strings.Builder
		if err := Write(&written, n); err != nil {
			t.Fatal(err)
		}
		if n.PHY.FrameSize != frameSize || n.Slot != 2*time.Millisecond || !reflect.DeepEqual(parse(t, written.String()), n) {
			t.Errorf("%s gave %+v, written as\n%s", text, n, &written)
		}
	}
	if _, err := Parse([]byte("gateway: gw\nphy: {frame_size: 20}"), "n.yaml"); err == nil || !strings.HasPrefix(err.Error(), "n.yaml:2: phy: a frame size") {
		t.Errorf("got %v", err)
	}
}
