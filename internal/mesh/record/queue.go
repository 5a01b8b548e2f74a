package record

import "slices"

// Capacity is the most records that wait at one node.
const Capacity = 96

// Queue holds records until the next node toward the gateway has them. It sends
// one batch at a time and keeps it until that batch is acknowledged. The zero
// value is ready.
type Queue struct {
	// waiting is in order of kind, then of arrival.
	waiting []queued
	batch   uint8
	// acked is the number that the receiver last named. It names it again until
	// another batch arrives, so no new batch may take it.
	acked uint8
}

type queued struct {
	Record
	inFlight bool
}

// Len is the number of records waiting.
func (q *Queue) Len() int { return len(q.waiting) }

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
	q.waiting = slices.Insert(q.waiting, q.firstFrom(int(r.Kind)+1), queued{Record: r})
	if len(q.waiting) > Capacity {
		oldest := q.firstFrom(int(q.waiting[Capacity].Kind))
		q.waiting = slices.Delete(q.waiting, oldest, oldest+1)
	}
}

func (q *Queue) firstFrom(kind int) int {
	i, _ := slices.BinarySearchFunc(q.waiting, kind, func(w queued, kind int) int { return int(w.Kind) - kind })
	return i
}

func (r *Record) supersedes(old *Record) bool {
	if r.Kind != old.Kind || r.About != old.About {
		return false
	}
	switch r.Kind {
	case KindJoin:
		return true
	case KindAck, KindStatus, KindReceipt:
		return r.Origin == old.Origin
	default:
		return false
	}
}

// Ack removes the last batch if that is the one named. Call it before each Batch.
func (q *Queue) Ack(batch uint8) {
	q.acked = batch
	if batch == q.batch {
		q.waiting = slices.DeleteFunc(q.waiting, func(w queued) bool { return w.inFlight })
	}
}

// Batch appends the most urgent records that fit in room bytes, and returns
// the batch's number, or 0 if none fits. Records of one kind keep their order.
func (q *Queue) Batch(b []byte, room int) ([]byte, uint8) {
	start := len(b)
	blocked := -1
	for i := range q.waiting {
		w := &q.waiting[i]
		w.inFlight = int(w.Kind) != blocked && len(b)-start+w.Size() <= room
		if w.inFlight {
			b = w.Append(b)
		} else {
			blocked = int(w.Kind)
		}
	}
	if len(b) == start {
		return b, 0
	}
	q.batch = q.batch%255 + 1
	if q.batch == q.acked {
		q.batch = q.batch%255 + 1
	}
	return b, q.batch
}
