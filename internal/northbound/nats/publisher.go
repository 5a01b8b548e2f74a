package nats

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

// queueLength bounds the messages that wait for the live connection, and those that wait for the disk.
const queueLength = 1 << 15

// message is a body on its way. Its subject is the live one.
type message struct {
	subject string
	seq     uint64
	data    []byte
}

// id is the same wherever the message goes, and no other message has it.
func (m *message) id(boot string) string {
	return boot + "/" + m.subject + "/" + strconv.FormatUint(m.seq, 10)
}

func bootOf(id string) string {
	boot, _, _ := strings.Cut(id, "/")
	return boot
}

// Publisher puts one network's telemetry on its subjects and in the store. It
// is safe for concurrent use, and waits for neither the network nor the disk.
type Publisher struct {
	network string
	boot    string
	wall    func(slotclock.ASN) time.Time
	marshal func(any) ([]byte, error)
	store   *store
	workers sync.WaitGroup
	// skipped counts live values that found the queue full.
	skipped atomic.Uint64

	// mu is held while queueing, so each subject's bodies leave in seq order.
	mu     sync.Mutex
	seq    map[string]uint64
	queue  chan *message
	closed bool
}

func newPublisher(c Config, conn *nats.Conn, s *store) *Publisher {
	p := &Publisher{
		network: c.Network, boot: rand.Text(), wall: c.Wall, marshal: json.Marshal, store: s,
		seq: make(map[string]uint64), queue: make(chan *message, queueLength),
	}
	if c.CBOR {
		mode, _ := cbor.EncOptions{Time: cbor.TimeRFC3339Nano, TextMarshaler: cbor.TextMarshalerTextString}.EncMode() // valid constants
		p.marshal = mode.Marshal
	}
	p.workers.Go(func() {
		for m := range p.queue {
			_ = conn.Publish(m.subject, m.data) // it fails while the uplink is down, which Watch tells
		}
	})
	if s != nil {
		p.workers.Go(func() { s.write(p.boot) })
	}
	return p
}

// Link publishes a link's statistics as of a slot.
func (p *Publisher) Link(asn slotclock.ASN, l telemetry.Link) error {
	return p.publish(asn, &linkBody{Link: l}, "link", l.A, l.B)
}

// Sample publishes a delivered sample, or word that it was lost.
func (p *Publisher) Sample(s telemetry.Sample) error {
	return p.publish(s.ASN, &flowBody{Sample: s}, "flow", s.Flow)
}

// Event publishes an event.
func (p *Publisher) Event(e telemetry.Event) error {
	return p.publish(e.ASN, &eventBody{Event: e}, "event", string(e.Type))
}

// Status publishes the agent's status. It is not stored.
func (p *Publisher) Status(asn slotclock.ASN, status Body) error {
	return p.publish(asn, status, "status")
}

// publish spends a sequence number even if it fails, so that the loss shows.
func (p *Publisher) publish(asn slotclock.ASN, b Body, kind string, names ...string) error {
	to := subject(append([]string{p.network, kind}, names...)...)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return fmt.Errorf("publish %s: %w", to, nats.ErrConnectionClosed)
	}
	p.seq[to]++
	*b.head() = Header{
		Schema:  "recorp." + kind + ".v1",
		Network: p.network,
		Time:    p.wall(asn).UTC(),
		ASN:     asn,
		Boot:    p.boot,
		Seq:     p.seq[to],
	}
	data, err := p.marshal(b)
	if err != nil {
		return fmt.Errorf("publish %s: %w", to, err)
	}
	m := &message{subject: to, seq: p.seq[to], data: data}
	offer(p.queue, m, &p.skipped)
	if p.store != nil && kind != "status" {
		offer(p.store.queue, m, &p.store.unstored)
	}
	return nil
}

func offer(queue chan<- *message, m *message, refused *atomic.Uint64) {
	select {
	case queue <- m:
	default:
		refused.Add(1)
	}
}

// drain takes no more messages, and waits for those in the queues.
func (p *Publisher) drain() {
	p.mu.Lock()
	p.closed = true
	close(p.queue)
	if p.store != nil {
		close(p.store.queue)
	}
	p.mu.Unlock()
	p.workers.Wait()
}
