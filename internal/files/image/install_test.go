package image

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/bindtag"
	"github.com/recorp-net/recorp/internal/files/image/imagetest"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

const site = `gateway: gw
channels: [11, 26]
nodes: [{name: n, eui64: "01:02:03:04:05:06:07:08", battery: true}]
flows:
  - name: up
    from: n
    to: m
    period: 1s
    fields:
      - {name: a, type: int16, order: big, scale: 0.1, input: AIN7, volts: [0.5, 2.5], range: [0, 100], output: P0.01, pwm: [0, 9], safe: 0}
      - {name: b, type: bool, input: P1.10, pull: up, invert: true}
      - {name: c, type: int8, scale: 0.5, input: temperature}
      - {name: d, type: float32, input: supply}
      - {name: e, type: uint8, input: P0.13, pull: down}
  - name: down
    from: gw
    to: n
    period: 2s
    deadline: 1s
    fields:
      - {name: f, type: uint16, scale: 10, output: P0.15, safe: 50, invert: true}
      - {name: g, type: int32, scale: 0.5, output: P1.00, pwm: [4, 20], safe: 8, timeout: 1m}
      - {name: h, type: float64, output: P1.01, pwm: [0, 8], invert: true, safe: 2}
`

func blankAndSite(t *testing.T, text string) (*Image, synth.Network) {
	t.Helper()
	im, imageErr := Parse(imagetest.Hex(0x1000, imagetest.Flash(1, 0x800)))
	n, networkErr := netfile.Parse([]byte(text), "n.yaml")
	if err := errors.Join(imageErr, networkErr); err != nil {
		t.Fatal(err)
	}
	return im, n
}

func TestTheBlockIsAsDocumented(t *testing.T) {
	im, n := blankAndSite(t, site)
	key, le := [16]byte{0: 0xaa, 15: 0xbb}, binary.LittleEndian
	if err := im.Install(n, "n", key); err != nil {
		t.Fatal(err)
	}
	want := imagetest.Flash(1, 0x800)
	block := want[imagetest.BlockStart:imagetest.BlockEnd]
	clear(block[24:])
	le.PutUint16(block[28:], uint16(mesh.PANOf("plant")))
	copy(block[30:], []byte{1, 8, 8, 7, 6, 5, 4, 3, 2, 1})
	copy(block[40:], key[:])
	le.PutUint32(block[56:], 1<<11|1<<26)
	for i, b := range []struct {
		flow             string
		fromKindToOffset []byte
		gain, bias, safe float32
		timeout          uint32
	}{
		{"up", []byte{1, 7, 5, 1, 0}, 500, -250, 0, 0},
		{"up", []byte{2, 42, 1, 2, 2}, -1, 1, 0, 0},
		{"up", []byte{3, 0, 3, 0, 3}, 2, 0, 0, 0},
		{"up", []byte{4, 0, 8, 0, 4}, 1, 0, 0, 0},
		{"up", []byte{2, 13, 2, 4, 8}, 1, 0, 0, 0},
		{"down", []byte{5, 15, 4, 0, 0}, -1, 1, 0, 7000},
		{"down", []byte{6, 32, 7, 0, 2}, 1.0 / 32, -0.25, 0.25, 60000},
		{"down", []byte{6, 33, 9, 0, 6}, -0.125, 1, 0.75, 7000},
	} {
		at := block[64+32*i:]
		end := i / 5
		le.PutUint32(at, uint32(bindtag.Of(n.WithDefaults().Flows[end])[end]))
		le.PutUint32(at[28:], uint32(policy.TagOf(b.flow)))
		copy(at[4:], b.fromKindToOffset)
		for j, word := range []uint32{math.Float32bits(b.gain), math.Float32bits(b.bias), math.Float32bits(b.safe), b.timeout} {
			le.PutUint32(at[12+4*j:], word)
		}
	}
	le.PutUint32(block[24:], crc32.ChecksumIEEE(block[28:]))
	if _, got := im.Flash(); !bytes.Equal(got, want) {
		t.Errorf("got\n%x\nwant\n%x", im.block()[:320], block[:320])
	}
	if err := im.Install(n, "m", key); !errors.Is(err, ErrInstalled) {
		t.Errorf("a second identity gave %v", err)
	}
}

func TestAnUnsecuredNetworkHasTheZeroKey(t *testing.T) {
	im, n := blankAndSite(t, site+"security: off\n")
	if err := im.Install(n, "m", [16]byte{1}); err != nil || !bytes.Equal(im.block()[40:56], make([]byte, 16)) {
		t.Errorf("got %v and %x", err, im.block()[40:56])
	}
}

func TestARefusalLeavesTheImageBlank(t *testing.T) {
	for want, change := range map[string]func(*synth.Network){
		`field "a": input AIN3 cannot be used`: func(n *synth.Network) { n.Flows[0].Fields[0].Binding.Input = "AIN3" },
		"keeps pin P1.15":                      func(n *synth.Network) { n.Flows[1].Fields[0].Binding.Output = "P1.15" },
		"32-bit floats":                        func(n *synth.Network) { n.Flows[1].Fields[2].Binding.PWM[1] = 1e300 },
		"needs safe":                           func(n *synth.Network) { n.Flows[1].Fields[0].Binding.Safe = nil },
		"250 kbit/s":                           func(n *synth.Network) { n.PHY.BitRate *= 2 },
		"staggered":                            func(n *synth.Network) { n.Flood = synth.Concurrent },
		`no node "n"`:                          func(n *synth.Network) { n.Nodes, n.Flows = slices.Delete(n.Nodes, 0, 1), nil },
	} {
		im, n := blankAndSite(t, site)
		change(&n)
		if err := im.Install(n, "n", [16]byte{1}); err == nil || !strings.Contains(err.Error(), want) || !im.Blank() {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAnImageLinkedElsewhereFitsNoBootloader(t *testing.T) {
	for board, format := range map[byte]Format{1: DFU, 3: UF2} {
		im, err := Parse(imagetest.Hex(0, imagetest.Flash(board, 0x600)))
		if err == nil {
			_, err = im.Encode(format)
		}
		if err == nil || !strings.Contains(err.Error(), "starts at 0x0") {
			t.Errorf("%s gave %v", format, err)
		}
	}
}
