// Package air owns the virtual radio medium: which node hears which, airtime,
// loss, collisions and drifting clocks. It knows nothing of slots or policies,
// and of a frame it reads only the destination address.
//
// A frame is received if the radio listened on its channel from the start of
// its preamble to its end, the link delivered it, and it survived any overlap.
// Identical frames that start within half a microsecond are copies of one
// frame, each with its own chance. Any other audible frames that overlap
// destroy each other, unless one is 3 dB above the sum of the rest and started
// first or within the first one's preamble. A frame that its link loses still
// interferes.
//
// Nodes are numbered from 0. Nothing here is safe for concurrent use.
package air

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/sim/vtime"
	"github.com/recorp-net/recorp/radio"
)

// Times that are the same at any bit rate.
const (
	preambleTime = 128 * time.Microsecond
	// syncTime adds the start-of-frame delimiter.
	syncTime = 160 * time.Microsecond
	// turnaroundTime runs from assessing the channel to sending.
	turnaroundTime = 192 * time.Microsecond
)

// overheadBytes is the length byte and the FCS.
const overheadBytes = 1 + 2

const defaultByteTime = 32 * time.Microsecond

// Config sets up an Air.
type Config struct {
	Seed uint64
	// ByteTime is the airtime of one byte. Zero means 32 µs, or 250 kbit/s.
	ByteTime time.Duration
	// Jitter is the most by which a receive stamp is early or late.
	Jitter time.Duration
}

// Sent is a frame on the air. CCA says that its sender first checked that the channel was clear.
type Sent struct {
	PSDU []byte
	CCA  bool
}

// Air carries frames between radios. Its hooks only observe: they must not
// drive a radio, nor change or keep the bytes that they are shown.
type Air struct {
	// OnCollision is called for each pair of different or misaligned audible
	// frames that overlap at a listening node, even if one is captured.
	OnCollision func(node int, a, b Sent)
	// OnTransmit is called as a frame's preamble starts.
	OnTransmit func(node int, ch radio.Channel, psdu []byte)

	queue                        *vtime.Queue
	links                        *Links
	byteTime, jitter             time.Duration
	seed                         uint64
	loss, fading, bursts, stamps *rand.Rand
	radios                       []*Radio
	// active holds each channel's frames on the air, oldest first.
	active [math.MaxUint8 + 1][]*transmission
	// delivered is a receiver's own copy of a frame, which it may overwrite.
	delivered []byte
}

// transmission is a frame on the air. Each radio has one, which it reuses.
type transmission struct {
	from       int
	channel    radio.Channel
	psdu       []byte
	cca        bool
	start, end time.Duration
	// hearers are the radios that have held a signal of this frame.
	hearers []*Radio
}

// New returns an air with no radios. The links may change while it runs.
func New(q *vtime.Queue, links *Links, cfg Config) *Air {
	if cfg.ByteTime == 0 {
		cfg.ByteTime = defaultByteTime
	}
	return &Air{
		queue:    q,
		links:    links,
		byteTime: cfg.ByteTime,
		jitter:   cfg.Jitter,
		seed:     vtime.Stream(cfg.Seed, "air interferer").Uint64(),
		stamps:   vtime.Stream(cfg.Seed, "air stamps"),
		loss:     vtime.Stream(cfg.Seed, "air loss"),
		fading:   vtime.Stream(cfg.Seed, "air fading"),
		bursts:   vtime.Stream(cfg.Seed, "air bursts"),
		radios:   make([]*Radio, len(links.from)),
	}
}

// AddNode makes room for one more node, which hears nobody, and returns its number.
func (a *Air) AddNode() int {
	a.links.from, a.radios = append(a.links.from, nil), append(a.radios, nil)
	return len(a.radios) - 1
}

func (a *Air) airtime(bytes int) time.Duration { return time.Duration(bytes) * a.byteTime }

// begin puts a frame on the air.
func (a *Air) begin(tx *transmission) {
	if a.OnTransmit != nil {
		a.OnTransmit(tx.from, tx.channel, tx.psdu)
	}
	a.active[tx.channel] = append(a.active[tx.channel], tx)
	tx.hearers = tx.hearers[:0]
	paths := a.links.from[tx.from]
	for i := range paths {
		if r := a.radios[paths[i].to]; r != nil && r.mode == mode(tx.channel) {
			r.hear(tx, &paths[i])
		}
	}
}

// withdraw takes a frame that has ended off its channel.
func (a *Air) withdraw(tx *transmission) {
	active := a.active[tx.channel]
	i := slices.Index(active, tx)
	a.active[tx.channel] = append(active[:i], active[i+1:]...)
}

// tuneIn lets a radio hear the frames that are already on its new channel.
func (a *Air) tuneIn(r *Radio, ch radio.Channel) {
	for _, tx := range a.active[ch] {
		if p := a.links.find(tx.from, r.node); p != nil && tx.end > a.queue.Now() {
			r.hear(tx, p)
		}
	}
}

// busy is the clear-channel assessment of a node that is about to send. As on
// a real radio, it misses a frame that began during the turnaround to sending.
func (a *Air) busy(node int, ch radio.Channel) bool {
	now := a.queue.Now()
	for _, tx := range a.active[ch] {
		if tx.end <= now || now-tx.start < turnaroundTime {
			continue
		}
		if p := a.links.find(tx.from, node); p != nil && p.on(ch).pdr > 0 {
			return true
		}
	}
	return a.disturbed(ch, now, now)
}
