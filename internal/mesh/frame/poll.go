package frame

// Polls, answers and knocks are outside the policy's entries. They are sent to
// the broadcast address, so that only an entry's frames name their receiver in the clear.

// AnswerSize is an answer with no records, FCS included.
const AnswerSize = Overhead + 4

// Poll opens an exchange that belongs to no flow. It brings parcels, and asks for records.
type Poll struct {
	To Addr
	// Ack is as in a Request.
	Ack     uint8
	Parcels []byte
}

// Append adds the message to b.
func (p Poll) Append(b []byte) []byte {
	return append(append(appendUint(b, uint64(p.To), 2), p.Ack), p.Parcels...)
}

// ParsePoll reads the message of a KindPoll frame.
func ParsePoll(msg []byte) (Poll, error) {
	r := reader{rest: msg}
	p := Poll{To: Addr(r.uint(2)), Ack: uint8(r.uint(1))}
	p.Parcels = r.rest
	return p, r.err
}

// Answer closes the exchange that a poll opened.
type Answer struct {
	To Addr
	// Full says that the poll's parcels were not taken, and More that records which press found no room.
	Full, More bool
	// Batch and Records are as in a Reply.
	Batch   uint8
	Records []byte
}

// Append adds the message to b.
func (a Answer) Append(b []byte) []byte {
	return append(append(appendUint(b, uint64(a.To), 2), bit(a.Full, 1)|bit(a.More, 2), a.Batch), a.Records...)
}

// ParseAnswer reads the message of a KindAnswer frame.
func ParseAnswer(msg []byte) (Answer, error) {
	r := reader{rest: msg}
	to, flags := Addr(r.uint(2)), r.uint(1)
	a := Answer{To: to, Full: flags&1 != 0, More: flags&2 != 0, Batch: uint8(r.uint(1))}
	a.Records = r.rest
	r.require(flags <= 3)
	return a, r.err
}

// Knock asks a neighbour for a poll. It may bring alarms ahead of that.
type Knock struct {
	To      Addr
	Records []byte
}

// Append adds the message to b.
func (k Knock) Append(b []byte) []byte {
	return append(append(appendUint(b, uint64(k.To), 2), byte(len(k.Records))), k.Records...)
}

// ParseKnock reads the message of a KindKnock frame.
func ParseKnock(msg []byte) (Knock, error) {
	r := reader{rest: msg}
	k := Knock{To: Addr(r.uint(2))}
	k.Records = r.bytes(int(r.uint(1)))
	r.require(len(r.rest) == 0)
	return k, r.err
}

func bit(set bool, value byte) byte {
	if set {
		return value
	}
	return 0
}
