package policy

import (
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/slotclock"
)

// SpareParts is how many equal parts of the cycle Sharing.Spare tells apart.
const SpareParts = 32

// Sharing is what all nodes must know of a policy that is sent in shares.
type Sharing struct {
	// Wake is how many rounds apart the floods are that sleeping nodes follow. It is at least 1.
	Wake uint8
	// Inboxes is how many of the highest channel offsets are for polls and knocks.
	Inboxes uint8
	// Spare has a bit for each part of the cycle in which no entry has one of those offsets.
	Spare uint32
}

// Shared reports whether the policy is of protocol 2.
func (s Sharing) Shared() bool { return s.Wake > 0 }

// SpareAt reports whether polls and knocks may use a slot.
func (s Sharing) SpareAt(l Layout, asn slotclock.ASN) bool {
	return s.Spare>>l.Part(asn)&1 == 1 && l.Place(asn) < 0
}

// Part numbers the part of the cycle that a slot lies in.
func (l Layout) Part(asn slotclock.ASN) int {
	return int(asn%slotclock.ASN(l.Cycle)) * SpareParts / int(l.Cycle)
}

// Inbox returns the offset, among so many, on which a node listens in spare slots.
func (s Sharing) Inbox(node frame.Addr, channels int) uint8 {
	return uint8(channels - 1 - int(node)%min(max(int(s.Inboxes), 1), channels))
}
