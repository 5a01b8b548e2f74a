package netfile

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

const (
	// anyFloor stands in for a spoilt floor, so that it cuts no node off.
	anyFloor    = math.SmallestNonzeroFloat64
	maxPriority = 1_000_000
)

// floodModes is indexed by synth.FloodMode.
var floodModes = []string{synth.Staggered: "staggered", synth.Concurrent: "concurrent"}

// reader builds a network from a document, and remembers where each part was.
type reader struct {
	doc     *strictyaml.Document
	network synth.Network
	top     *row
	power   strictyaml.Map
	// rows holds each section's rows, in step with the network's slices.
	rows map[string][]*row
	// slot is the length of a slot, or 0 if that is spoilt.
	slot time.Duration
	// unsure is set if a fault hides which links there are.
	unsure bool
}

func newReader(doc *strictyaml.Document) *reader {
	return &reader{doc: doc, rows: make(map[string][]*row)}
}

// readNetwork reports whether the file had the shape of a network at all.
func (r *reader) readNetwork() bool {
	m, ok := r.doc.Root().Map("name", "gateway", "phy", "slot", "channels", "min_link_quality", "flood",
		"contention_slots", "security", "margin", "bundling", "backup", "power", "nodes", "links", "flows")
	if !ok {
		return false
	}
	r.top = &row{Map: m}
	r.readSettings()
	r.readNodes()
	r.readLinks()
	r.readFlows()
	return true
}

func (r *reader) readSettings() {
	r.top.need("gateway")
	flood, _ := r.top.Get("flood").Choice(floodModes...)
	r.network = synth.Network{
		Name:            get(r.top, "name", name),
		Gateway:         get(r.top, "gateway", name),
		PHY:             readPHY(r.top.Get("phy")),
		Slot:            get(r.top, "slot", span),
		Channels:        get(r.top, "channels", channels),
		MinLinkQuality:  floor(r.top, "min_link_quality"),
		Flood:           synth.FloodMode(flood),
		ContentionSlots: get(r.top, "contention_slots", between(0, math.MaxInt32)),
		Power:           r.readPower(),
		Bundling:        readBundling(r.top.Get("bundling")),
		NoBackup:        readNoBackup(r.top.Get("backup")),
	}
	if secure, ok := r.top.Get("security").Bool(); ok {
		r.network.Unsecured = !secure
	}
	if margin, ok := r.top.Get("margin").Bool(); ok {
		r.network.NoMargin = !margin
	}
	if !r.top.isSpoilt("slot") && soundSlot(r.network.Slot) {
		r.slot = r.network.WithDefaults().Slot
	}
}

func soundSlot(slot time.Duration) bool {
	return synth.Network{Gateway: "gateway", Slot: slot}.Validate() == nil
}

func floor(row *row, key string) float64 {
	if q := get(row, key, chance); !row.isSpoilt(key) {
		return q
	}
	return anyFloor
}

// section returns the rows of a list or a CSV file, and whether none had to be left out.
func (r *reader) section(key string, limit int, needed []string, others ...string) (rows []*row, whole bool) {
	maps, whole := r.top.Get(key).Rows(strictyaml.Table{Keys: slices.Concat(needed, others), Needed: needed, MaxRows: limit})
	for _, m := range maps {
		row := &row{Map: m}
		row.need(needed...)
		rows = append(rows, row)
	}
	r.rows[key] = rows
	return rows, whole && !r.top.isSpoilt(key)
}

func (r *reader) readNodes() {
	rows, _ := r.section("nodes", synth.MaxNodes, []string{"name"}, "eui64", "battery", "capacity_mah", "memory")
	for _, row := range rows {
		node := synth.Node{
			Name:    get(row, "name", name),
			EUI64:   get(row, "eui64", ReadEUI64),
			Battery: get(row, "battery", strictyaml.Value.Bool),
			Memory:  get(row, "memory", strictyaml.Value.Bytes),
		}
		node.CapacityMAh = readCapacity(row, node.Battery)
		r.network.Nodes = append(r.network.Nodes, node)
	}
}

func (r *reader) readLinks() {
	rows, whole := r.section("links", synth.MaxLinks, []string{"a", "b"}, "quality", "min_quality")
	for _, row := range rows {
		r.network.Links = append(r.network.Links, synth.Link{
			A:          get(row, "a", name),
			B:          get(row, "b", name),
			Quality:    get(row, "quality", chance),
			MinQuality: floor(row, "min_quality"),
		})
		whole = whole && !row.isSpoilt("a") && !row.isSpoilt("b")
	}
	r.unsure = !whole
}

func (r *reader) readFlows() {
	rows, _ := r.section("flows", synth.MaxFlows, []string{"name", "from", "to", "period"},
		"deadline", "phase", "reliability", "priority", "payload", "fields", "path")
	for _, row := range rows {
		f := synth.Flow{
			Name:        get(row, "name", name),
			From:        get(row, "from", name),
			To:          get(row, "to", name),
			Reliability: get(row, "reliability", chance),
			Payload:     get(row, "payload", between(1, math.MaxInt32)),
			Fields:      readFields(row),
			Path:        get(row, "path", names),
		}
		if priority, ok := row.Get("priority").Int(-maxPriority, maxPriority); ok {
			f.Priority = &priority
		}
		r.readTiming(row, &f)
		r.network.Flows = append(r.network.Flows, f)
	}
}

func (r *reader) readTiming(row *row, f *synth.Flow) {
	period, deadline := get(row, "period", span), get(row, "deadline", span)
	f.Period = r.slots(row, "period", period)
	f.Deadline = r.slots(row, "deadline", deadline)
	r.readPhase(row, f)
	// Validate can compare only whole slots.
	if (f.Period == 0 || f.Deadline == 0) && 0 < period && period < deadline {
		row.Get("deadline").Fault(fmt.Sprintf("%v is past the period of %v", deadline, period))
	}
}

// slots converts a key's time, and spoils the key if it cannot.
func (r *reader) slots(row *row, key string, d time.Duration) synth.Slots {
	switch {
	case r.slot == 0:
	case d/r.slot > math.MaxInt32/2:
		row.Get(key).Fault(fmt.Sprintf("%v is far past the limit of %v", d, max(24*time.Hour, synth.MaxCycle*r.slot)))
	case d%r.slot != 0:
		below := d.Truncate(r.slot)
		nearby := (below + r.slot).String()
		if below > 0 {
			nearby = below.String() + " or " + nearby
		}
		row.Get(key).Fault(fmt.Sprintf("%v is not a whole number of slots of %v; try %s", d, r.slot, nearby))
	default:
		return synth.Slots(d / r.slot)
	}
	row.spoil(key)
	return 0
}
