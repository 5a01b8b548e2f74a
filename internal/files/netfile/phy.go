package netfile

import (
	"math"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

type phyRow struct {
	Name         string `json:"name" yaml:"name"`
	BitRate      int    `json:"bit_rate" yaml:"bit_rate"`
	FrameSize    int    `json:"frame_size" yaml:"frame_size"`
	FirstChannel int    `json:"first_channel" yaml:"first_channel"`
	LastChannel  int    `json:"last_channel" yaml:"last_channel"`
	Slot         string `json:"slot" yaml:"slot"`
}

// readPHY takes a profile's name, or a mapping that also changes its values.
func readPHY(v strictyaml.Value) (p synth.PHY) {
	if v.IsMap() {
		m, _ := v.Map("name", "bit_rate", "frame_size", "first_channel", "last_channel", "slot")
		p.BitRate, _ = m.Get("bit_rate").Int(1, math.MaxInt32)
		p.FrameSize, _ = m.Get("frame_size").Int(1, math.MaxInt32)
		first, _ := m.Get("first_channel").Int(1, math.MaxUint8)
		last, _ := m.Get("last_channel").Int(1, math.MaxUint8)
		p.FirstChannel, p.LastChannel = synth.Channel(first), synth.Channel(last)
		p.Slot, _ = span(m.Get("slot"))
		v = m.Get("name")
	}
	names := []string{synth.OQPSK, synth.UWB}
	if i, ok := v.Choice(names...); ok {
		p.Name = names[i]
	}
	return p
}
