package mail

import (
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// leastPiece is the fewest bytes that are cut off a longer parcel.
const leastPiece = 8

// Queue holds parcels until the next node on their way has them. Call Load for a
// frame to that node, and Taken if it replies. The zero value is ready.
type Queue struct{ waiting []held }

type held struct {
	Parcel
	next frame.Addr
	// loaded is how much of the data was in the last frame to next.
	loaded int
}

// NewQueue returns a queue that does not allocate until it holds so many parcels.
func NewQueue(parcels int) Queue { return Queue{make([]held, 0, parcels)} }

// Size is the bytes that wait, with their headers.
func (q *Queue) Size() (size int) {
	for i := range q.waiting {
		size += q.waiting[i].overhead() + len(q.waiting[i].Data)
	}
	return size
}

// Len counts the parcels.
func (q *Queue) Len() int { return len(q.waiting) }

// Has reports whether anything waits for a node.
func (q *Queue) Has(next frame.Addr) bool {
	for i := range q.waiting {
		if q.waiting[i].next == next {
			return true
		}
	}
	return false
}

// Holds reports whether some of a parcel's message still waits to go the same way.
func (q *Queue) Holds(p Parcel) bool {
	return slices.ContainsFunc(q.waiting, func(h held) bool {
		return h.Number == p.Number && h.Way == p.Way.Past(h.next) && h.to() == p.Way[p.Way.Len()-1].Addr()
	})
}

// Add takes a parcel whose way is as it will be at next. It keeps the data, which
// must not change, and gives up any older message to the same destination.
func (q *Queue) Add(p Parcel, next frame.Addr) {
	h := held{Parcel: p, next: next}
	q.waiting = slices.DeleteFunc(q.waiting, func(old held) bool { return old.to() == h.to() && old.Number != p.Number })
	for i := range q.waiting {
		old := &q.waiting[i]
		if known := old.Offset + len(old.Data) - p.Offset; old.next == next && old.Way == p.Way && p.Offset >= old.Offset && known >= 0 {
			old.Data = append(slices.Clip(old.Data), p.Data[min(known, len(p.Data)):]...)
			return
		}
	}
	q.waiting = append(q.waiting, h)
}

func (h *held) to() frame.Addr {
	if n := h.Way.Len(); n > 0 {
		return h.Way[n-1].Addr()
	}
	return h.next
}

// Load appends what waits for a node, oldest first, in up to room bytes.
func (q *Queue) Load(b []byte, next frame.Addr, room int) []byte {
	end := len(b) + room
	for i := range q.waiting {
		h := &q.waiting[i]
		if h.next != next {
			continue
		}
		if h.loaded = min(len(h.Data), end-len(b)-h.overhead()); h.loaded < min(len(h.Data), leastPiece) {
			// Nothing may overtake it.
			h.loaded, end = 0, len(b)
			continue
		}
		piece := h.Parcel
		piece.Data = h.Data[:h.loaded]
		b = piece.Append(b)
	}
	return b
}

// Taken drops what was last loaded for a node.
func (q *Queue) Taken(next frame.Addr) {
	for i := range q.waiting {
		if h := &q.waiting[i]; h.next == next {
			h.Data, h.Offset, h.loaded = h.Data[h.loaded:], h.Offset+h.loaded, 0
		}
	}
	q.waiting = slices.DeleteFunc(q.waiting, func(h held) bool { return len(h.Data) == 0 })
}

// Drop gives up all that waits for a node.
func (q *Queue) Drop(next frame.Addr) {
	q.waiting = slices.DeleteFunc(q.waiting, func(h held) bool { return h.next == next })
}
