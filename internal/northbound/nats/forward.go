package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// historyRoot replaces the live subject's first token in the plant's stream.
	historyRoot = "recorp-history"
	// placeHeader is the message's place in the store that it came from.
	placeHeader = "Recorp-Store-Seq"
)

var errUnlinked = errors.New("the uplink is down")

// forwarder copies the store to the plant's stream, in order and once.
//
// It keeps no position on disk, which a power cut or a restore could falsify:
// after any failure it asks the plant what it has. Each publish names the place
// that it must take in the plant's stream, so none can overtake one that was lost.
type forwarder struct {
	cfg    Config
	store  *store
	plant  jetstream.JetStream
	linked func() bool
	boot   string
	// opened is the store's first place of this boot.
	opened uint64
	// met is whether the plant has said what it has of earlier boots.
	met bool

	// next is the first place in the store that the plant lacks.
	next atomic.Uint64
	// dropped counts messages that left the store before the plant had them.
	dropped atomic.Uint64
	fault   fault
}

func newForwarder(c Config, s *store, plant jetstream.JetStream, linked func() bool) *forwarder {
	f := &forwarder{cfg: c, store: s, plant: plant, linked: linked, opened: s.last.Load() + 1}
	f.next.Store(f.opened)
	return f
}

// busy reports whether there is a backlog that is moving.
func (f *forwarder) busy() bool { return f.fault.get() == nil && f.next.Load() <= f.store.last.Load() }

func (f *forwarder) run(ctx context.Context) {
	for {
		f.fault.set(f.session(ctx))
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryEvery):
		}
	}
}

// session forwards until something fails.
func (f *forwarder) session(ctx context.Context) error {
	local, err := f.store.js.Stream(ctx, storeStream)
	if err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	first := local.CachedInfo().State.FirstSeq
	f.skipTo(first)
	if !f.linked() {
		return errUnlinked
	}
	remote, err := f.plantStream(ctx)
	if err != nil {
		return err
	}
	next, err := resume(ctx, local, remote, f.subjects(), f.boot)
	if err != nil {
		return err
	}
	if gone := min(first, f.opened); !f.met && next < gone {
		f.dropped.Add(gone - next)
	}
	f.met = true
	f.next.Store(max(next, first))
	for end := remote.CachedInfo().State.LastSeq; err == nil; {
		end, err = f.forwardBatch(ctx, local, end)
	}
	return err
}

// skipTo counts what lies before a place and was never forwarded.
func (f *forwarder) skipTo(place uint64) {
	if next := f.next.Load(); place > next {
		f.dropped.Add(place - next)
		f.next.Store(place)
	}
}

func (f *forwarder) subjects() string { return reroot(Wildcard(f.cfg.Network), historyRoot) }

// plantStream finds the plant's stream, or creates it.
func (f *forwarder) plantStream(ctx context.Context) (jetstream.Stream, error) {
	want := jetstream.StreamConfig{
		Name: f.cfg.Stream, Subjects: []string{f.subjects()}, Storage: jetstream.FileStorage,
		MaxAge: 4 * f.cfg.StoreAge, Replicas: cmp.Or(f.cfg.Replicas, 3),
	}
	s, err := f.plant.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		var refusal *jetstream.APIError
		if s, err = f.plant.CreateStream(ctx, want); errors.As(err, &refusal) && f.cfg.Replicas == 0 {
			want.Replicas = 1
			s, err = f.plant.CreateStream(ctx, want)
		}
		if err != nil {
			return nil, fmt.Errorf("it is missing and cannot be created; add it with the subject %s: %w", f.subjects(), err)
		}
	}
	if err != nil {
		return nil, err
	}
	if has := s.CachedInfo().Config; !slices.Equal(has.Subjects, want.Subjects) || has.Retention != jetstream.LimitsPolicy {
		return nil, fmt.Errorf("it must have limits retention and the one subject %s", f.subjects())
	}
	return s, nil
}

// forwardBatch appends to the plant's stream, whose last place is end, and returns the new end.
func (f *forwarder) forwardBatch(ctx context.Context, local jetstream.Stream, end uint64) (uint64, error) {
	var batch []*nats.Msg
	var places []uint64
	for from := f.next.Load(); len(batch) < batchSize && from <= f.store.last.Load(); {
		m, err := read(ctx, local, from)
		if err != nil {
			return 0, err
		} else if m == nil {
			break
		}
		batch = append(batch, &nats.Msg{Subject: reroot(m.Subject, historyRoot), Data: m.Data, Header: nats.Header{
			jetstream.MsgIDHeader:           {m.Header.Get(idHeader)},
			jetstream.ExpectedLastSeqHeader: {strconv.FormatUint(end+uint64(len(batch)), 10)},
			placeHeader:                     {strconv.FormatUint(m.Sequence, 10)},
		}})
		places, from = append(places, m.Sequence), m.Sequence+1
	}
	err := publishAll(ctx, f.plant, batch, func(i int, ack *jetstream.PubAck) error {
		if end++; ack.Sequence != end {
			return fmt.Errorf("it put a message at %d, not at %d", ack.Sequence, end)
		}
		f.skipTo(places[i])
		f.next.Store(places[i] + 1)
		return nil
	})
	if err != nil {
		return 0, err
	}
	f.fault.set(nil)
	if len(batch) < batchSize {
		select {
		case <-f.store.grown:
		case <-ctx.Done():
		}
	}
	return end, ctx.Err()
}
