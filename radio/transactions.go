package radio

import (
	"time"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/slotclock"
)

// answerTimeout is how long a co-processor may take to answer.
const answerTimeout = 2 * time.Second

type requestKind uint8

const (
	noRequest requestKind = iota
	tuneRequest
	transmitRequest
	clockRequest
	noopRequest
)

// request is a command that has not been answered.
type request struct {
	kind requestKind
	// open keeps the request's identifier from being used again.
	open    bool
	channel Channel
	at      slotclock.Stamp
	// seq numbers the requests in the order of sending.
	seq uint64
	// An answer to request endedBy, sent at since, or to any later one closes
	// this one. That is the request itself, except for a
	// transmit: there it is the one that replaced or cancelled it, or 0 while
	// it still waits.
	endedBy uint64
	since   slotclock.HostTime
}

// transactions hands out transaction identifiers. A replaced or cancelled transmit
// is never answered, but the host cannot tell that from an answer on its way.
// The co-processor works in order, though, so a later answer settles it; until
// then the identifier stays taken. A frame that was already on the air reports
// a little later still, so a closed request is remembered until its
// identifier's turn comes round.
type transactions struct {
	requests [spinel.MaxTID + 1]request
	open     int
	last     spinel.TID
	seq      uint64
	// tuning is the seq of the latest request that moves the receiver.
	tuning uint64
}

// add records a request sent now. It returns 0, for a request that expects no
// answer, if every identifier is taken.
func (l *transactions) add(r request, now slotclock.HostTime) spinel.TID {
	l.seq++
	r.open, r.seq, r.since = true, l.seq, now
	if r.kind != transmitRequest {
		r.endedBy = r.seq
	}
	if r.kind == transmitRequest || r.kind == tuneRequest {
		l.tuning = r.seq
		for i := range l.requests {
			if old := &l.requests[i]; old.kind == transmitRequest && old.endedBy == 0 {
				old.endedBy, old.since = r.seq, now
			}
		}
	}
	for range spinel.MaxTID {
		l.last = l.last%spinel.MaxTID + 1
		if !l.requests[l.last].open {
			l.requests[l.last] = r
			l.open++
			return l.last
		}
	}
	return 0
}

// settle forgets a request that was answered, and closes those that it ended.
func (l *transactions) settle(tid spinel.TID) {
	seq := l.requests[tid].seq
	for i := range l.requests {
		if r := &l.requests[i]; r.endedBy != 0 && r.endedBy <= seq {
			l.close(r)
		}
	}
	l.close(&l.requests[tid])
	l.requests[tid] = request{}
}

// expire closes requests whose answers are overdue, as when the line lost them all.
func (l *transactions) expire(now slotclock.HostTime) {
	for i := 1; l.open > 0 && i < len(l.requests); i++ {
		if r := &l.requests[i]; r.endedBy != 0 && now.Sub(r.since) > answerTimeout {
			l.close(r)
		}
	}
}

func (l *transactions) close(r *request) {
	if r.open {
		r.open = false
		l.open--
	}
}
