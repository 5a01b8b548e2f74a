package ctl

import (
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const keptEvents = 500

// Event is an event with its place in the agent's run.
type Event struct {
	// Seq counts from 1 at each start of the agent. A gap means lost events.
	Seq  uint64        `json:"seq"`
	Time time.Time     `json:"time"`
	ASN  slotclock.ASN `json:"asn"`
	telemetry.Event
}

// EventLog keeps the latest events. Readers copy from it at their own pace, so
// a slow one misses events and holds up nobody. The zero value is ready, and
// it is safe for concurrent use.
type EventLog struct {
	mu   sync.Mutex
	ring [keptEvents]Event
	last uint64
	// grown is closed at the next event, if anyone waits for one.
	grown chan struct{}
}

// Add notes an event that happened at the given time.
func (l *EventLog) Add(e telemetry.Event, at time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.last++
	l.ring[l.last%keptEvents] = Event{Seq: l.last, Time: at.UTC(), ASN: e.ASN, Event: e}
	if l.grown != nil {
		close(l.grown)
		l.grown = nil
	}
}

// Last returns the Seq of the latest event.
func (l *EventLog) Last() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.last
}

// after returns the kept events that follow seq, and a channel that closes when there are more.
func (l *EventLog) after(seq uint64) ([]Event, <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	events := []Event{}
	for seq = max(seq, l.last-min(l.last, keptEvents)); seq < l.last; seq++ {
		events = append(events, l.ring[(seq+1)%keptEvents])
	}
	if l.grown == nil {
		l.grown = make(chan struct{})
	}
	return events, l.grown
}

func (b Backend) events(w http.ResponseWriter, r *http.Request) {
	events, grown := b.Events.after(0)
	if r.URL.Query().Get("follow") != "1" || r.Method == http.MethodHead {
		answer(w, http.StatusOK, events)
		return
	}
	w.Header().Set("Content-Type", "application/x-ndjson")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	s := newStream(w, b.Hung)
	if _, err := s.Write(nil); err != nil { // sends the header
		return
	}
	for lines, seq := json.NewEncoder(s), uint64(0); ; events, grown = b.Events.after(seq) {
		for _, e := range events {
			if lines.Encode(e) != nil {
				return
			}
			seq = e.Seq
		}
		select {
		case <-grown:
		case <-r.Context().Done():
			return
		}
	}
}
