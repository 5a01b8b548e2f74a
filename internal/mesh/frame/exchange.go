package frame

// FlowID is a flow's number in the policy.
type FlowID uint16

// Sizes of an exchange in bytes, FCS included.
const (
	// RequestSize and ReplySize are the frames with no sample and no records,
	// before any padding to MinPSDU.
	RequestSize = Overhead + 5
	ReplySize   = Overhead + 2
	// MaxPayload is the largest sample. Its size takes one more byte.
	MaxPayload = MaxFrame - RequestSize - 1
	// ReplyLimit is how far records may fill a reply. It is below MaxPSDU to
	// leave a gateway behind a serial line time to decide the next slot.
	ReplyLimit = 94
	// Room is what a sample, parcels and records may take of one exchange together.
	Room = ReplyLimit - ReplySize
)

// Packet is an instance's sample, or word that an earlier hop dropped it.
type Packet struct {
	// Present is false when the packet was dropped upstream, and in the half of
	// an exchange that carries none.
	Present bool
	Data    []byte
}

// A packet begins with its size in one byte or, from longPacket on, in two.
const (
	longPacket = 0xf0
	noPacket   = 0xff
)

// Append adds the packet to b.
func (p Packet) Append(b []byte) []byte {
	if !p.Present {
		return append(b, noPacket)
	}
	if len(p.Data) >= longPacket {
		b = append(b, longPacket|byte(len(p.Data)>>8))
	}
	return append(append(b, byte(len(p.Data))), p.Data...)
}

func (r *reader) packet() Packet {
	size := int(r.uint(1))
	if size == noPacket {
		return Packet{}
	}
	if size >= longPacket {
		size = (size-longPacket)<<8 | int(r.uint(1))
		r.require(size >= longPacket && size <= MaxPayload)
	}
	return Packet{Present: true, Data: r.bytes(size)}
}

// ParsePacket takes the first packet off a bundle's data.
func ParsePacket(data []byte) (p Packet, rest []byte, err error) {
	r := reader{rest: data}
	p = r.packet()
	return p, r.rest, r.err
}

// Request opens an exchange. A pull asks for the packet and a push carries it.
// Both ends work out the instance from the slot.
type Request struct {
	Flow FlowID
	Hop  uint8
	// Ack is the last batch of records that the coordinator got from this responder.
	Ack    uint8
	Packet Packet
	// Parcels go only to a node of protocol 2.
	Parcels []byte
}

// Append adds the message to b.
func (q Request) Append(b []byte) []byte {
	b = appendUint(b, uint64(q.Flow), 2)
	return append(q.Packet.Append(append(b, q.Hop, q.Ack)), q.Parcels...)
}

// ParseRequest reads the message of a KindRequest frame.
func ParseRequest(msg []byte) (Request, error) {
	r := reader{rest: msg}
	q := Request{Flow: FlowID(r.uint(2)), Hop: uint8(r.uint(1)), Ack: uint8(r.uint(1)), Packet: r.packet()}
	if len(r.rest) > 0 {
		q.Parcels = r.rest
	}
	return q, r.err
}

// Reply closes an exchange. Records bound for the gateway ride on it.
type Reply struct {
	// Batch numbers the records, from 1. It is 0 when there are none, and then
	// Records is at most padding.
	Batch   uint8
	Packet  Packet
	Records []byte
}

// Append adds the message to b.
func (p Reply) Append(b []byte) []byte {
	return append(p.Packet.Append(append(b, p.Batch)), p.Records...)
}

// ParseReply reads the message of a KindReply frame.
func ParseReply(msg []byte) (Reply, error) {
	r := reader{rest: msg}
	p := Reply{Batch: uint8(r.uint(1)), Packet: r.packet()}
	p.Records = r.rest
	return p, r.err
}
