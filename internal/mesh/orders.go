package mesh

import (
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/slotclock"
)

// OrderKind says which of an Order's fields are set.
type OrderKind uint8

// The kinds of order.
const (
	// Admit floods Accept, which is for Node.
	Admit OrderKind = iota
	// Flood sends the fragments of Transfer, from Fragment on, until the next
	// Flood. Nil sends none.
	Flood
	// Switch announces that Table takes over at the slot At, or at the first
	// later one that is safe. With BreakLeases it does not wait for leases to end,
	// and with a Notice only for so many slots after the last flood. Changes goes with it.
	Switch
	// Rekey puts Key in force under KeyIndex, from the next flood on.
	Rekey
	// Probe has the gateway try the Channels, a bit for each, until the next Probe.
	Probe
	// Post sends Parcel on its way, and Broadcast in the floods.
	Post
	Broadcast
	// Flag sets Rolling and Awake in the beacons, until the next Flag.
	Flag
)

// Order is the network manager's word to the gateway. What it points to passes
// to the gateway.
type Order struct {
	Kind           OrderKind
	Accept         frame.SealedAccept
	Transfer       *fountain.Encoder
	Fragment       uint16
	Key            *frame.Cipher
	KeyIndex       uint8
	Table          *Table
	At             slotclock.ASN
	BreakLeases    bool
	Channels       uint32
	Node           frame.Addr
	Notice         slotclock.ASN
	Changes        frame.Changes
	Parcel         mail.Parcel
	Rolling, Awake bool
}

// ResultKind says which of a Result's fields are set.
type ResultKind uint8

// The kinds of result.
const (
	// Delivered sets ASN, Flow, Instance and Data, and Backup if it was that copy which came.
	Delivered ResultKind = iota
	// Observed sets ASN, Peer, Outcome and RSSI, for an exchange of the gateway's.
	Observed
	// Greeted sets ASN, Peer and Outcome, for a hello that the gateway listened for.
	Greeted
	// Reported sets ASN and Record.
	Reported
	// Switched sets ASN.
	Switched
	// Probed sets ASN and Outcome, which is a loss if the channel was busy.
	Probed
	// Accepted sets ASN and Peer, when that node's accept is first flooded.
	Accepted
)

// Result is the gateway's word to the network manager.
type Result struct {
	Kind     ResultKind
	ASN      slotclock.ASN
	Flow     frame.FlowID
	Instance policy.Instance
	Backup   bool
	Peer     frame.Addr
	Outcome  burst.Outcome
	RSSI     int8
	Record   record.Record
	// Data is valid only until Emit returns.
	Data []byte
}

// Source is App.Sample on its own.
type Source func(f *policy.Flow, k policy.Instance, buf []byte) int

// gatewayRole turns what happens in the gateway's exchanges into results.
type gatewayRole struct{ *GatewayNode }

func (g gatewayRole) Sample(f *policy.Flow, k policy.Instance, buf []byte) int {
	if g.cfg.Source == nil {
		return 0
	}
	return g.cfg.Source(f, k, buf)
}

func (g gatewayRole) Deliver(f *policy.Flow, k policy.Instance, asn slotclock.ASN, data []byte) {
	g.cfg.Emit(Result{Kind: Delivered, ASN: asn, Flow: f.ID, Instance: k, Backup: f.Backup, Data: data})
}

func (g gatewayRole) observe(peer frame.Addr, asn slotclock.ASN, o burst.Outcome, rssi int8) {
	g.cfg.Emit(Result{Kind: Observed, ASN: asn, Peer: peer, Outcome: o, RSSI: rssi})
}

func (g gatewayRole) greeted(peer frame.Addr, asn slotclock.ASN, heard bool) {
	g.cfg.Emit(Result{Kind: Greeted, ASN: asn, Peer: peer, Outcome: burst.NewOutcome(0, !heard)})
}

func (g gatewayRole) forward(r record.Record, asn slotclock.ASN) {
	g.cfg.Emit(Result{Kind: Reported, ASN: asn, Record: r})
}

func (gatewayRole) relaysFor(frame.Addr) bool { return true }

func (gatewayRole) piggyback(_ frame.Addr, _ uint8, b []byte, _ int) ([]byte, uint8) { return b, 0 }

func (gatewayRole) unsent(record.Kind) bool { return false }

func (gatewayRole) unpack(mail.Parcel, slotclock.ASN) {}
