package rcp

import (
	"time"

	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

// pipe is one direction of the serial line. It carries one byte at a time, so
// messages queue behind each other.
type pipe struct {
	queue   *vtime.Queue
	timer   *vtime.Timer
	line    timing.Line
	delay   time.Duration
	deliver func([]byte)

	free time.Duration // when the last byte handed over will have left
	// messages are those on their way, oldest first, with their bytes in data.
	messages []message
	data     []byte
	arriving []byte // reused by arrive
}

type message struct {
	due  time.Duration
	size int
}

func newPipe(q *vtime.Queue, p Profile, deliver func([]byte)) *pipe {
	l := &pipe{queue: q, line: p.Line(), delay: p.Bus.Latency() + p.FirmwareTime, deliver: deliver}
	l.timer = q.NewTimer(l.arrive)
	return l
}

// occupy takes up the line for n more bytes.
func (l *pipe) occupy(n int) {
	l.free = max(l.free, l.queue.Now()) + l.line.Wire(n)
}

// post delivers a copy of p when the bytes that occupy the line have arrived.
func (l *pipe) post(p []byte) {
	l.messages = append(l.messages, message{due: l.free + l.delay, size: len(p)})
	l.data = append(l.data, p...)
	if len(l.messages) == 1 {
		l.timer.Set(l.messages[0].due)
	}
}

func (l *pipe) arrive() {
	size := l.messages[0].size
	l.arriving = append(l.arriving[:0], l.data[:size]...)
	l.data = append(l.data[:0], l.data[size:]...)
	l.messages = append(l.messages[:0], l.messages[1:]...)
	if len(l.messages) > 0 {
		l.timer.Set(l.messages[0].due)
	}
	l.deliver(l.arriving)
}

// cut loses everything that is on its way.
func (l *pipe) cut() {
	l.timer.Stop()
	l.free, l.messages, l.data = 0, l.messages[:0], l.data[:0]
}
