package bus

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

const flushTimeout = 2 * time.Second

// Publisher puts one network's telemetry on its subjects. It is safe for
// concurrent use.
type Publisher struct {
	conn    *nats.Conn
	network string
	boot    string
	wall    func(slotclock.ASN) time.Time

	// mu is held while publishing, so each subject's bodies leave in seq order.
	mu  sync.Mutex
	seq map[string]uint64
}

// NewPublisher returns a publisher that owns conn, and stamps each body with
// the time that wall gives for its slot.
func NewPublisher(conn *nats.Conn, network string, wall func(slotclock.ASN) time.Time) *Publisher {
	return &Publisher{conn: conn, network: network, boot: rand.Text(), wall: wall, seq: make(map[string]uint64)}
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

// Status publishes the agent's status.
func (p *Publisher) Status(s ctl.Status) error {
	return p.publish(s.ASN, &statusBody{nestedStatus: nestedStatus{s}}, "status")
}

// publish spends a sequence number even if it fails, so that the loss shows.
func (p *Publisher) publish(asn slotclock.ASN, b body, kind string, names ...string) error {
	to := subject(append([]string{p.network, kind}, names...)...)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.seq[to]++
	*b.head() = header{
		Schema:  "recorp." + kind + ".v1",
		Network: p.network,
		Time:    p.wall(asn).UTC(),
		ASN:     asn,
		Boot:    p.boot,
		Seq:     p.seq[to],
	}
	data, err := json.Marshal(b)
	if err == nil {
		err = p.conn.Publish(to, data)
	}
	if err != nil {
		return fmt.Errorf("publish %s: %w", to, err)
	}
	return nil
}

// Close waits briefly for the server to take what was published, and closes
// the connection.
func (p *Publisher) Close() error {
	defer p.conn.Close()
	return p.conn.FlushTimeout(flushTimeout)
}
