package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// storeStream holds each message under storeRoot, in place of the live subject's first token.
	storeStream = "RECORP"
	storeRoot   = "recorp-store"
	allStored   = storeRoot + ".>"
	// idHeader is not Nats-Msg-Id, for which the server would keep a table in memory.
	idHeader = "Recorp-Id"
	// batchSize bounds the messages that await their acknowledgements, and so what a live value can be behind.
	batchSize     = 128
	answerTimeout = 5 * time.Second
	// reopenEvery is the pause between tries at a store that failed.
	reopenEvery = 2 * time.Second
)

// store is the stream on this host's disk.
type store struct {
	cfg    Config
	server *embedded
	js     jetstream.JetStream
	queue  chan *message
	// last is the newest message's place in the stream, and grown has a token once that changes.
	last  atomic.Uint64
	grown chan struct{}
	// unstored counts messages that never reached the disk.
	unstored atomic.Uint64
	// damaged counts messages that were stored and can no longer be read.
	damaged atomic.Uint64
	fault   fault
	// found is what the store held when it first opened, and nil until then.
	found atomic.Pointer[found]

	// mu guards mark and its file.
	mu   sync.Mutex
	mark mark
}

// found is the store as earlier boots left it.
type found struct {
	// next is this boot's first place, and unsent the mark's.
	next, unsent uint64
	newest       time.Time
}

// openStore succeeds even if the disk is full or read-only, so that live values still flow.
func openStore(c Config, srv *embedded, js jetstream.JetStream) *store {
	s := &store{cfg: c, server: srv, js: js, queue: make(chan *message, queueLength), grown: make(chan struct{}, 1)}
	if s.fault.set(srv.noStore); srv.noStore == nil {
		s.fault.set(s.declare())
	}
	return s
}

// note changes the mark, and returns it.
func (s *store) note(change func(*mark)) mark {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.mark
	if change(&s.mark); s.mark != before && s.found.Load() != nil {
		_ = s.mark.write(s.cfg.Dir) // without it a loss may go uncounted, but nothing is lost
	}
	return s.mark
}

// takeStock counts what the stream has lost since the mark, before a change of its limits removes any more.
func (s *store) takeStock() {
	var state server.StreamState
	full := false
	if open := s.server.streams()[storeStream]; open != nil {
		state = *open
		if stream, err := s.js.Stream(context.Background(), storeStream); err == nil {
			limits := stream.CachedInfo().Config
			full = limits.MaxAge > 0 || int64(state.Bytes) > limits.MaxBytes-probeBytes
		}
	}
	s.note(func(m *mark) {
		if s.found.Load() == nil {
			corrected := m.Corrected
			if *m = readMark(s.cfg.Dir); corrected != 0 {
				m.Corrected = corrected
			}
			s.found.Store(&found{next: state.LastSeq + 1, unsent: min(m.Unsent, state.LastSeq+1), newest: state.LastTime})
		}
		s.damaged.Add(m.missing(state, full))
		m.First, m.Last, m.Holes = state.FirstSeq, state.LastSeq, uint64(state.NumDeleted)
		_ = m.write(s.cfg.Dir) // the file may differ from a mark that has not changed
	})
}

// declare sets no age limit: that is the keeper's work.
func (s *store) declare() error {
	s.takeStock()
	stream, err := s.js.CreateOrUpdateStream(context.Background(), jetstream.StreamConfig{
		Name: storeStream, Subjects: []string{allStored}, Storage: jetstream.FileStorage,
		MaxBytes: s.cfg.StoreBytes, AllowDirect: true,
		// A limit for each subject, though never reached, halves the server's blocks and their caches.
		MaxMsgsPerSubject: 1 << 40,
	})
	if err == nil {
		s.last.Store(stream.CachedInfo().State.LastSeq)
	}
	return err
}

// reopen restarts JetStream, which takes no more writes once one has failed.
func (s *store) reopen() error {
	if err := usable(s.cfg.Dir); err != nil {
		return err
	}
	sessions := s.mqttStreams()
	if err := s.server.DisableJetStream(); err != nil {
		return err
	}
	config := &server.JetStreamConfig{
		StoreDir: s.cfg.Dir, MaxStore: diskBytes, MaxMemory: memoryBytes,
		SyncInterval: syncInterval, Domain: localDomain(s.cfg),
	}
	if err := s.server.EnableJetStream(config); err != nil {
		return err
	}
	for _, config := range sessions {
		_, _ = s.js.CreateStream(context.Background(), config) // the store may have it already
	}
	s.server.gate.guardOpen()
	if s.server.streams()[storeStream] == nil && hasStream(s.cfg.Dir) {
		return errors.New("its stream does not open; a restart will move it aside")
	}
	return s.declare()
}

// mqttPrefix begins the names of the streams that the server keeps for MQTT.
const mqttPrefix = "$MQTT_"

// mqttStreams returns the streams that MQTT has made in a temporary directory, and makes only once.
func (s *store) mqttStreams() (configs []jetstream.StreamConfig) {
	for name := range s.server.streams() {
		if s.server.scratch == "" || !strings.HasPrefix(name, mqttPrefix) {
			continue
		}
		if stream, err := s.js.Stream(context.Background(), name); err == nil {
			configs = append(configs, stream.CachedInfo().Config)
		}
	}
	return configs
}

// write stores the queue's messages until it is closed. While the disk fails they are counted and dropped.
func (s *store) write(boot string) {
	var retry time.Time
	batch := make([]*nats.Msg, 0, batchSize)
	for m := range s.queue {
		batch = append(batch[:0], stored(m, boot))
		for len(batch) < batchSize && len(s.queue) > 0 {
			batch = append(batch, stored(<-s.queue, boot))
		}
		err := s.fault.get()
		if err != nil && time.Now().Before(retry) {
			s.unstored.Add(uint64(len(batch)))
			continue
		}
		if err != nil {
			err = s.reopen()
		}
		taken := 0
		if err == nil {
			err = publishAll(context.Background(), s.js, batch, func(_ int, ack *jetstream.PubAck) error {
				taken++
				s.last.Store(ack.Sequence)
				return nil
			})
		}
		s.unstored.Add(uint64(len(batch) - taken))
		if taken > 0 {
			s.note(func(m *mark) { m.Last = s.last.Load() })
		}
		s.fault.set(err)
		retry = time.Now().Add(reopenEvery)
		select {
		case s.grown <- struct{}{}:
		default:
		}
	}
}

func stored(m *message, boot string) *nats.Msg {
	return &nats.Msg{Subject: reroot(m.subject, storeRoot), Data: m.data, Header: nats.Header{idHeader: {m.id(boot)}}}
}

// reroot replaces a subject's first token.
func reroot(subject, root string) string {
	_, rest, _ := strings.Cut(subject, ".")
	return root + "." + rest
}

// publishAll sends a batch without waiting, then hands over each acknowledgement in order, up to the first failure.
func publishAll(ctx context.Context, js jetstream.JetStream, batch []*nats.Msg, acked func(int, *jetstream.PubAck) error) error {
	var unsent error
	futures := make([]jetstream.PubAckFuture, 0, len(batch))
	for _, m := range batch {
		future, err := js.PublishMsgAsync(m, jetstream.WithRetryAttempts(0))
		if unsent = err; err != nil {
			break
		}
		futures = append(futures, future)
	}
	for i, future := range futures {
		select {
		case ack := <-future.Ok():
			if err := acked(i, ack); err != nil {
				return err
			}
		case err := <-future.Err():
			return err
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return unsent
}

// read returns the first message at or after a place whose subject fits the filter, or nil if there is none.
func read(ctx context.Context, local jetstream.Stream, from uint64, filter string) (*jetstream.RawStreamMsg, error) {
	m, err := local.GetMsg(ctx, cmp.Or(from, 1), jetstream.WithGetMsgSubject(filter))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("reading the store: %w", err)
	}
	return m, nil
}
