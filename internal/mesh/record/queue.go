package record

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// Capacity is the most records that wait at one node.
const Capacity = 96

// maxJoins bounds the requests to join, which anybody can make. A node asks again.
const maxJoins = 8

// maxReceivers is how many coordinators a queue keeps track of.
const maxReceivers = 7

// taken is the bit that stands for a receiver in Take.
const taken = 1 << maxReceivers

// Queue holds records until some node toward the gateway has them. Each
// receiver gets one batch at a time, which stays until one of them acknowledges
// it. The zero value is ready.
type Queue struct {
	// waiting is in order of kind, then of arrival.
	waiting   []queued
	receivers [maxReceivers]receiver
	oldest    int
}

type receiver struct {
	addr frame.Addr
	// batch numbers the last one sent to it.
	batch uint8
}

type queued struct {
	Record
	// sentTo has a bit for each receiver whose last batch held the record.
	sentTo uint8
}

// Len is the number of records waiting.
func (q *Queue) Len() int { return len(q.waiting) }

// Count is the number of records of one kind and origin that wait.
func (q *Queue) Count(kind Kind, origin frame.Addr) (count int) {
	for i := range q.waiting {
		if w := &q.waiting[i]; w.Kind == kind && w.Origin == origin {
			count++
		}
	}
	return count
}

// Has reports whether a record still waits.
func (q *Queue) Has(r Record) bool {
	return slices.ContainsFunc(q.waiting, func(w queued) bool { return w.Record == r })
}

// Unsent reports whether a record of a kind up to last is in no batch yet.
func (q *Queue) Unsent(last Kind) bool {
	for i := 0; i < len(q.waiting) && q.waiting[i].Kind <= last; i++ {
		if q.waiting[i].sentTo&^taken == 0 {
			return true
		}
	}
	return false
}

// Push adds a record, in place of an older one that it makes pointless. A full
// queue gives up the oldest record of its least urgent kind.
func (q *Queue) Push(r Record) {
	for i := range q.waiting {
		if w := &q.waiting[i]; w.Record == r {
			return
		} else if r.supersedes(&w.Record) {
			*w = queued{Record: r}
			return
		}
	}
	if r.Kind == KindJoin && q.firstFrom(int(KindJoin)+1)-q.firstFrom(int(KindJoin)) >= maxJoins {
		return
	}
	if r.Kind == KindFailure {
		q.promoteLogs(r)
	}
	q.waiting = slices.Insert(q.waiting, q.firstFrom(int(r.Kind)+1), queued{Record: r})
	if len(q.waiting) > Capacity {
		oldest := q.firstFrom(int(q.waiting[Capacity].Kind))
		q.waiting = slices.Delete(q.waiting, oldest, oldest+1)
	}
}

// promoteLogs makes the logs that a failure would overtake as urgent as it is, since
// the manager must count a link's exchanges in order.
func (q *Queue) promoteLogs(failure Record) {
	for i := range q.waiting {
		if w := &q.waiting[i]; w.Kind == KindLinkLog && w.Origin == failure.Origin && w.About == failure.About {
			w.Kind = KindFailure
		}
	}
	slices.SortStableFunc(q.waiting, func(a, b queued) int { return int(a.Kind) - int(b.Kind) })
}

func (q *Queue) firstFrom(kind int) int {
	i, _ := slices.BinarySearchFunc(q.waiting, kind, func(w queued, kind int) int { return int(w.Kind) - kind })
	return i
}

func (r *Record) supersedes(old *Record) bool {
	if r.Kind != old.Kind {
		return false
	}
	switch r.Kind {
	case KindJoin:
		return r.About == old.About
	case KindLeave, KindAck, KindStatus:
		return r.Origin == old.Origin
	case KindReceipt, KindNeighbour:
		return r.Origin == old.Origin && r.About == old.About
	default:
		return false
	}
}

// Piggyback takes a receiver's ack, and appends the most urgent records that fit in
// room bytes. It returns their batch's number, or 0 if none fits.
func (q *Queue) Piggyback(to frame.Addr, ack uint8, b []byte, room int) ([]byte, uint8) {
	i := q.receiver(to)
	r, bit := &q.receivers[i], uint8(1)<<i
	if ack == r.batch {
		q.waiting = slices.DeleteFunc(q.waiting, func(w queued) bool { return w.sentTo&bit != 0 })
	}
	start := len(b)
	if b = q.mark(bit, b, room); len(b) == start {
		return b, 0
	}
	// A receiver repeats its ack until a batch arrives, so none may take that number.
	if r.batch = r.batch%255 + 1; r.batch == ack {
		r.batch = r.batch%255 + 1
	}
	return b, r.batch
}

// Take is Piggyback for a frame that nothing acknowledges. Alarms and messages stay,
// since no later record makes up for their loss.
func (q *Queue) Take(b []byte, room int) []byte {
	b = q.mark(taken, b, room)
	q.waiting = slices.DeleteFunc(q.waiting, func(w queued) bool { return w.sentTo&taken != 0 && !w.Kind.Notice() })
	return b
}

// receiver returns a receiver's place. A new one takes the oldest place.
func (q *Queue) receiver(addr frame.Addr) int {
	i := slices.IndexFunc(q.receivers[:], func(r receiver) bool { return r.addr == addr })
	if i < 0 {
		i, q.oldest = q.oldest, (q.oldest+1)%maxReceivers
		q.receivers[i].addr = addr
		q.mark(1<<i, nil, 0)
	}
	return i
}

// mark sets a bit on just the records that it appends. Records of one kind keep their order.
func (q *Queue) mark(bit uint8, b []byte, room int) []byte {
	end, blocked := len(b)+room, -1
	for i := range q.waiting {
		w := &q.waiting[i]
		if int(w.Kind) != blocked && len(b)+w.Size() <= end {
			w.sentTo, b = w.sentTo|bit, w.Append(b)
		} else {
			w.sentTo, blocked = w.sentTo&^bit, int(w.Kind)
		}
	}
	return b
}
