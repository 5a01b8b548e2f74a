package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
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

var (
	errUnlinked = errors.New("the uplink is down")
	errNoStore  = errors.New("the store is not open")
)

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
	twin   *twin
	// oversize counts the times that the plant dropped a leaf's link for a message's size.
	oversize *atomic.Uint64

	// began is the first place whose loss is counted as it happens, or 0 until the store is open.
	began uint64
	// met is whether the plant has said what it has of earlier boots.
	met atomic.Bool
	// end is the plant's last place after this boot's last write to it, or 0.
	end uint64
	// counted is the place below which nothing is counted as skipped again.
	counted uint64
	refused refusals
	// suspect is the place at which the link was last dropped for size. probed is when subjects were last probed.
	suspect uint64
	probed  time.Time

	// next is the first place in the store that the plant lacks.
	next atomic.Uint64
	// dropped counts messages that left the store before the plant had them.
	dropped atomic.Uint64
	// unreadable counts those of them that damage took.
	unreadable atomic.Uint64
	// skipped counts messages that the plant cannot take, and whySkipped is the latest reason.
	skipped    atomic.Uint64
	whySkipped fault
	fault      fault
}

// pending is a message on its way to the plant, and its place in the store.
type pending struct {
	*nats.Msg
	place uint64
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
	found := f.store.found.Load()
	if found == nil {
		return errNoStore
	}
	if f.began == 0 {
		f.began, f.counted = cmp.Or(found.unsent, found.next), found.unsent
		f.next.Store(f.began)
	}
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
	next, err := f.position(ctx, local, remote)
	if err != nil {
		return err
	}
	if gone := min(first, f.began); !f.met.Load() && next < gone {
		f.dropped.Add(gone - next)
	}
	f.next.Store(max(next, first))
	f.met.Store(true)
	for end := remote.CachedInfo().State.LastSeq; err == nil; {
		end, err = f.forwardBatch(ctx, local, end)
	}
	return err
}

// position returns the first place that the plant lacks. If another gateway has written
// to its stream since this one did, the stream's end says nothing of that.
func (f *forwarder) position(ctx context.Context, local, remote jetstream.Stream) (uint64, error) {
	if f.end > 0 && remote.CachedInfo().State.LastSeq > f.end {
		last, err := remote.GetLastMsgForSubject(ctx, f.subjects())
		if err != nil {
			return 0, fmt.Errorf("asking for its last message: %w", err)
		}
		runs, err := runsOf(ctx, local)
		if err != nil {
			return 0, err
		}
		if boot := bootOf(last.Header.Get(jetstream.MsgIDHeader)); !slices.ContainsFunc(runs, func(r run) bool { return r.boot == boot }) {
			if last.Header.Get(placeHeader) != "" {
				f.twin.saw(boot)
			}
			return f.next.Load(), nil
		}
	}
	return resume(ctx, local, remote, f.subjects(), f.boot)
}

// skip passes over the places from one up to another, which the plant cannot take.
func (f *forwarder) skip(from, to uint64, why error) {
	f.skipTo(from)
	if from = max(from, f.counted); to > from {
		f.whySkipped.set(why)
		f.skipped.Add(to - from)
		f.counted = to
	}
	f.next.Store(to)
}

// skipTo counts what lies before a place and was never forwarded.
func (f *forwarder) skipTo(place uint64) {
	if next := f.next.Load(); place > next {
		f.dropped.Add(place - next)
		f.next.Store(place)
	}
}

func (f *forwarder) subjects() string { return reroot(Wildcard(f.cfg.Network), historyRoot) }

func (f *forwarder) stored() string { return reroot(Wildcard(f.cfg.Network), storeRoot) }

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
