package radio

import (
	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/slotclock"
)

// maxLateReads bounds the search for a frame once its deadline has passed. It
// is enough to get through a terminal's full input buffer twice.
const maxLateReads = 8

// line carries Spinel frames over a Port.
type line struct {
	port    Port
	decoder hdlc.Decoder
	garbage uint64

	in      [1024]byte
	unread  []byte             // the part of in that the decoder has not seen
	arrived slotclock.HostTime // when in was read

	payload, wire []byte // reused by send
}

// send writes the frames in one go.
func (l *line) send(frames ...spinel.Frame) error {
	l.wire = l.wire[:0]
	for _, f := range frames {
		l.payload = f.Append(l.payload[:0])
		l.wire = hdlc.Append(l.wire, l.payload)
	}
	return l.port.Write(l.wire)
}

// wait is a deadline, and how often the port has given bytes since it passed.
type wait struct {
	deadline  slotclock.HostTime
	lateReads int
}

// receive returns the next frame, valid until the next call, or false once the
// wait is over.
func (l *line) receive(w *wait) (spinel.Frame, bool, error) {
	for {
		if f, ok := l.decode(); ok {
			return f, true, nil
		}
		if w.lateReads == maxLateReads {
			return spinel.Frame{}, false, nil
		}
		n, err := l.port.Read(l.in[:], w.deadline)
		if n == 0 || err != nil {
			return spinel.Frame{}, false, err
		}
		l.unread, l.arrived = l.in[:n], l.port.Now()
		if l.arrived >= w.deadline {
			w.lateReads++
		}
	}
}

// decode returns the next good frame among the bytes already read.
func (l *line) decode() (spinel.Frame, bool) {
	for len(l.unread) > 0 {
		payload, rest, err := l.decoder.Decode(l.unread)
		l.unread = rest
		if payload != nil {
			var f spinel.Frame
			if f, err = spinel.Parse(payload); err == nil {
				return f, true
			}
		}
		if err != nil {
			l.garbage++
		}
	}
	return spinel.Frame{}, false
}
