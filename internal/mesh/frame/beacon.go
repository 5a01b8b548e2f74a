package frame

import (
	"time"

	"github.com/recorp-net/recorp/slotclock"
)

// Version numbers the policies of one epoch. Zero means no policy.
type Version uint16

// Epoch names one run of the gateway. Addresses and versions hold within it.
type Epoch uint32

// Protocol is the highest version that the epoch's gateway speaks. One of protocol 1 draws only odd epochs.
func (e Epoch) Protocol() uint8 { return 2 - uint8(e&1) }

// Cargo says what a beacon carries.
type Cargo uint8

// The kinds of cargo.
const (
	NoCargo Cargo = iota
	CargoFragment
	CargoAccepts
	cargoEnd
)

// Sizes in bytes.
const (
	beaconSize = 28
	// MaxCargo is the room for cargo in a beacon.
	MaxCargo = MaxPSDU - Overhead - beaconSize
)

// MaxSlot is the longest slot that a beacon can announce.
const MaxSlot = time.Second

// AllChannels has a bit for each channel of any PHY, 1 to 26.
const AllChannels uint32 = 1<<27 - 2

const flagConcurrent = 0x80

// Beacon is the message that the gateway floods. It tells a node the time and
// all else that it needs before it has a policy.
type Beacon struct {
	// Relay is the relay counter: the step of the flood in which this copy is sent.
	Relay uint8
	Epoch Epoch
	// ASN is the flood's first slot.
	ASN  slotclock.ASN
	Slot time.Duration
	// Channels has bit c set for each channel c in use.
	Channels   uint32
	Concurrent bool
	// FloodSlots is the flood's length. JoinSlots join slots follow it.
	FloodSlots, JoinSlots uint8
	// Lease is how many slots after ASN a node may go on transmitting.
	Lease  uint16
	Active Version
	// Next, unless zero, replaces Active SwitchIn slots after ASN.
	Next     Version
	SwitchIn uint16
	Kind     Cargo
	Cargo    []byte
}

// Append adds the message to b.
func (m Beacon) Append(b []byte) []byte {
	flags := byte(m.Kind)
	if m.Concurrent {
		flags |= flagConcurrent
	}
	b = append(b, m.Relay, flags, m.FloodSlots, m.JoinSlots)
	b = appendUint(b, uint64(m.Epoch), 4)
	b = appendUint(b, uint64(m.ASN), 5)
	b = appendUint(b, uint64(m.Slot/time.Microsecond), 3)
	b = appendUint(b, uint64(m.Channels), 4)
	b = appendUint(b, uint64(m.Lease), 2)
	b = appendUint(b, uint64(m.Active), 2)
	b = appendUint(b, uint64(m.Next), 2)
	b = appendUint(b, uint64(m.SwitchIn), 2)
	return append(b, m.Cargo...)
}

// ParseBeacon reads the message of a KindBeacon frame.
func ParseBeacon(msg []byte) (Beacon, error) {
	r := reader{rest: msg}
	relay, flags := uint8(r.uint(1)), byte(r.uint(1))
	m := Beacon{
		Relay:      relay,
		Kind:       Cargo(flags &^ flagConcurrent),
		Concurrent: flags&flagConcurrent != 0,
		FloodSlots: uint8(r.uint(1)),
		JoinSlots:  uint8(r.uint(1)),
		Epoch:      Epoch(r.uint(4)),
		ASN:        slotclock.ASN(r.uint(5)),
		Slot:       time.Duration(r.uint(3)) * time.Microsecond,
		Channels:   uint32(r.uint(4)),
		Lease:      uint16(r.uint(2)),
		Active:     Version(r.uint(2)),
		Next:       Version(r.uint(2)),
		SwitchIn:   uint16(r.uint(2)),
	}
	m.Cargo = r.rest
	r.require(m.Kind < cargoEnd && len(m.Cargo) <= MaxCargo && m.Channels != 0 && m.Channels&^AllChannels == 0)
	r.require(m.Lease > 0 && m.Slot > 0 && m.Slot <= MaxSlot)
	r.require(int(m.Relay) < 2*int(m.FloodSlots))
	return m, r.err
}
