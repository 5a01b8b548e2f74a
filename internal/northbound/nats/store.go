package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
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
	fault    fault
}

// openStore succeeds even if the disk is full, so that live values still flow.
func openStore(c Config, srv *embedded, js jetstream.JetStream) *store {
	s := &store{cfg: c, server: srv, js: js, queue: make(chan *message, queueLength), grown: make(chan struct{}, 1)}
	s.fault.set(s.declare())
	return s
}

func (s *store) declare() error {
	stream, err := s.js.CreateOrUpdateStream(context.Background(), jetstream.StreamConfig{
		Name: storeStream, Subjects: []string{storeRoot + ".>"}, Storage: jetstream.FileStorage,
		MaxBytes: s.cfg.StoreBytes, MaxAge: s.cfg.StoreAge, AllowDirect: true,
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
	if streamState(s.server) == nil && hasStream(s.cfg.Dir) {
		return errors.New("its stream does not open; a restart will move it aside")
	}
	return s.declare()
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

// read returns the first message at or after a place, or nil if there is none.
func read(ctx context.Context, local jetstream.Stream, from uint64) (*jetstream.RawStreamMsg, error) {
	m, err := local.GetMsg(ctx, cmp.Or(from, 1), jetstream.WithGetMsgSubject(storeRoot+".>"))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("reading the store: %w", err)
	}
	return m, nil
}
