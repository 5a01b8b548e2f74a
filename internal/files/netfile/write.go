package netfile

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"net"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/synth"
)

// Write writes n as YAML, one line to each node, link and flow. Parse gives
// back n with its defaults, and with its names in Unicode's composed form.
func Write(w io.Writer, n synth.Network) error {
	var top yaml.Node
	if err := top.Encode(fileOf(n)); err != nil {
		return err
	}
	quoteWholes(&top)
	for _, value := range top.Content {
		for _, item := range value.Content {
			if item.Kind == yaml.MappingNode {
				item.Style = yaml.FlowStyle
			}
		}
	}
	enc := yaml.NewEncoder(w)
	enc.SetIndent(2)
	return errors.Join(enc.Encode(&top), enc.Close())
}

// quoteWholes quotes the text, such as 40,0, that a reader would take for a whole number.
func quoteWholes(n *yaml.Node) {
	if n.Tag == "!!str" && textfile.Whole(n.Value) != n.Value {
		n.Style = yaml.SingleQuotedStyle
	}
	for _, child := range n.Content {
		quoteWholes(child)
	}
}

// WriteJSON is Write in JSON.
func WriteJSON(w io.Writer, n synth.Network) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	return enc.Encode(fileOf(n))
}

type file struct {
	Name            string    `json:"name" yaml:"name"`
	Gateway         string    `json:"gateway" yaml:"gateway"`
	PHY             *phyRow   `json:"phy,omitempty" yaml:"phy,omitempty,flow"`
	Slot            string    `json:"slot" yaml:"slot"`
	Channels        []int     `json:"channels" yaml:"channels,flow"`
	MinLinkQuality  float64   `json:"min_link_quality" yaml:"min_link_quality"`
	Flood           string    `json:"flood" yaml:"flood"`
	ContentionSlots int       `json:"contention_slots,omitempty" yaml:"contention_slots,omitempty"`
	Security        string    `json:"security,omitempty" yaml:"security,omitempty"`
	Margin          string    `json:"margin,omitempty" yaml:"margin,omitempty"`
	Bundling        string    `json:"bundling,omitempty" yaml:"bundling,omitempty"`
	Backup          string    `json:"backup,omitempty" yaml:"backup,omitempty"`
	Power           *powerRow `json:"power,omitempty" yaml:"power,omitempty,flow"`
	Nodes           []nodeRow `json:"nodes" yaml:"nodes"`
	Links           []linkRow `json:"links,omitempty" yaml:"links,omitempty"`
	Flows           []flowRow `json:"flows,omitempty" yaml:"flows,omitempty"`
}

type nodeRow struct {
	Name        string  `json:"name" yaml:"name"`
	EUI64       string  `json:"eui64,omitempty" yaml:"eui64,omitempty"`
	Battery     bool    `json:"battery,omitempty" yaml:"battery,omitempty"`
	CapacityMAh float64 `json:"capacity_mah,omitempty" yaml:"capacity_mah,omitempty"`
	Memory      int     `json:"memory,omitempty" yaml:"memory,omitempty"`
}

type linkRow struct {
	A          string  `json:"a" yaml:"a"`
	B          string  `json:"b" yaml:"b"`
	Quality    float64 `json:"quality,omitempty" yaml:"quality,omitempty"`
	MinQuality float64 `json:"min_quality,omitempty" yaml:"min_quality,omitempty"`
}

type flowRow struct {
	Name        string     `json:"name" yaml:"name"`
	From        string     `json:"from" yaml:"from"`
	To          string     `json:"to" yaml:"to"`
	Period      string     `json:"period" yaml:"period"`
	Deadline    string     `json:"deadline,omitempty" yaml:"deadline,omitempty"`
	Phase       string     `json:"phase,omitempty" yaml:"phase,omitempty"`
	Reliability float64    `json:"reliability" yaml:"reliability"`
	Priority    *int       `json:"priority,omitempty" yaml:"priority,omitempty"`
	Payload     int        `json:"payload" yaml:"payload"`
	Path        []string   `json:"path,omitempty" yaml:"path,omitempty"`
	Fields      []fieldRow `json:"fields,omitempty" yaml:"fields,omitempty"`
}

func fileOf(n synth.Network) file {
	n = n.WithDefaults()
	f := file{Name: n.Name, Gateway: n.Gateway, Slot: n.Slot.String(), MinLinkQuality: n.MinLinkQuality, Flood: floodModes[n.Flood]}
	if f.ContentionSlots = n.ContentionSlots; n.Unsecured {
		f.Security = off
	}
	if n.NoMargin {
		f.Margin = off
	}
	if n.Bundling != synth.BundlingAuto {
		f.Bundling = BundlingWord(n.Bundling)
	}
	if n.NoBackup {
		f.Backup = off
	}
	if p := n.PHY; !p.Standard() {
		f.PHY = &phyRow{p.Name, p.BitRate, p.FrameSize, int(p.FirstChannel), int(p.LastChannel), p.Slot.String()}
	}
	if n.Power != (synth.Power{}) {
		f.Power = new(powerRow(n.Power))
	}
	for _, c := range n.Channels {
		f.Channels = append(f.Channels, int(c))
	}
	for _, node := range n.Nodes {
		row := nodeRow{Name: node.Name, Battery: node.Battery, CapacityMAh: node.CapacityMAh, Memory: node.Memory}
		if node.EUI64 != 0 {
			row.EUI64 = net.HardwareAddr(binary.BigEndian.AppendUint64(nil, node.EUI64)).String()
		}
		f.Nodes = append(f.Nodes, row)
	}
	for _, l := range n.Links {
		f.Links = append(f.Links, linkRow{A: l.A, B: l.B, Quality: l.Quality, MinQuality: l.MinQuality})
	}
	for _, flow := range n.Flows {
		f.Flows = append(f.Flows, flowRowOf(flow, n.Slot))
	}
	return f
}

func flowRowOf(f synth.Flow, slot time.Duration) flowRow {
	text := func(s synth.Slots) string { return (time.Duration(s) * slot).String() }
	row := flowRow{
		Name: f.Name, From: f.From, To: f.To, Period: text(f.Period),
		Reliability: f.Reliability, Priority: f.Priority, Payload: f.Payload, Path: f.Path, Fields: fieldRowsOf(f.Fields),
	}
	if f.Deadline != f.Period {
		row.Deadline = text(f.Deadline)
	}
	if f.AutoPhase {
		row.Phase = auto
	} else if f.Phase != 0 {
		row.Phase = text(f.Phase)
	}
	return row
}
