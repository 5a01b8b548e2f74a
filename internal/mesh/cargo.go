package mesh

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	// maxAccepts bounds the accepts that wait for a flood. A node asks again.
	maxAccepts = 512
	// Accepts leave every other flood to a transfer, and one in parcelsEvery to parcels.
	parcelsEvery = 4
)

// beaconCargo is what waits for the gateway's beacons.
type beaconCargo struct {
	// The first repeated of the accepts have been in one flood.
	accepts  []waitingAccept
	repeated int
	transfer *fountain.Encoder
	fragment uint16
	parcels  mail.Queue

	rolling, awake bool
	changes        frame.Changes
	changesUntil   slotclock.ASN

	// acceptFloods counts the latest floods that had accepts, and extended says that the last had an extension.
	acceptFloods int
	extended     bool
	bytes        [frame.MaxCargo]byte
}

type waitingAccept struct {
	node   frame.Addr
	sealed frame.SealedAccept
}

func newBeaconCargo() beaconCargo {
	return beaconCargo{accepts: make([]waitingAccept, 0, maxAccepts), parcels: mail.NewQueue(maxParcels)}
}

// admit lets an accept take the place of one for the same node that has not been sent.
func (c *beaconCargo) admit(node frame.Addr, sealed frame.SealedAccept) {
	if i := slices.IndexFunc(c.accepts[c.repeated:], func(a waitingAccept) bool { return a.node == node }); i >= 0 {
		c.accepts[c.repeated+i].sealed = sealed
	} else if len(c.accepts) < maxAccepts {
		c.accepts = append(c.accepts, waitingAccept{node, sealed})
	}
}

// load returns the cargo of the flood that begins at asn. It is valid until the next.
func (c *beaconCargo) load(t *Table, asn slotclock.ASN, emit func(Result)) (frame.Cargo, []byte) {
	if asn >= c.changesUntil {
		c.changes = frame.Changes{}
	}
	kind, cargo, wanted := frame.NoCargo, c.bytes[:0], t.whole == nil || c.rolling
	yields := c.transfer != nil && c.acceptFloods > 0 || c.parcels.Len() > 0 && c.acceptFloods+1 >= parcelsEvery
	switch {
	case len(c.accepts) > 0 && !yields:
		room := frame.MaxCargo / frame.AcceptSize
		if wanted && (!c.extended || c.changes.Base != 0 || t.wake() > 1 && t.Layout.RoundOf(asn)%t.wake() == 0) {
			room--
		}
		kind, cargo = frame.CargoAccepts, c.loadAccepts(cargo, room, asn, emit)
		c.acceptFloods++
	case c.transfer != nil:
		kind, cargo, c.acceptFloods = frame.CargoFragment, c.transfer.Append(cargo, c.fragment), 0
		c.fragment++
	default:
		c.acceptFloods = 0
	}
	if c.extended = wanted && len(cargo)+frame.MaxExtension <= frame.MaxCargo; c.extended {
		cargo = frame.Extension{
			Rolling: c.rolling, Awake: c.awake, Stride: t.Layout.Stride, Wake: t.Sharing.Wake, Inboxes: t.Sharing.Inboxes,
			Cycle: uint16(t.Layout.Cycle), Rounds: uint16(t.Layout.Rounds), Changes: c.changes,
		}.Append(cargo)
	}
	if c.extended && kind == frame.NoCargo {
		cargo = c.parcels.Load(cargo, frame.Broadcast, frame.MaxCargo-len(cargo))
		c.parcels.Taken(frame.Broadcast)
	}
	return kind, cargo
}

// loadAccepts sends each accept twice, unless new ones need the room.
func (c *beaconCargo) loadAccepts(cargo []byte, room int, asn slotclock.ASN, emit func(Result)) []byte {
	skipped := min(c.repeated, max(len(c.accepts)-room, 0))
	end := min(len(c.accepts), skipped+room)
	for i := skipped; i < end; i++ {
		if cargo = append(cargo, c.accepts[i].sealed[:]...); i >= c.repeated {
			emit(Result{Kind: Accepted, ASN: asn, Peer: c.accepts[i].node})
		}
	}
	c.accepts, c.repeated = slices.Delete(c.accepts, 0, c.repeated), max(end-c.repeated, 0)
	return cargo
}
