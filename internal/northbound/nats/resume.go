package nats

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// run is the places in the store that one boot filled, up to last.
type run struct {
	boot string
	last uint64
}

// reached gives, for a boot, the last place of the store that the plant has.
type reached map[string]uint64

func (r reached) note(h nats.Header) (place uint64) {
	place, _ = strconv.ParseUint(h.Get(placeHeader), 10, 64) // 0 if it is not ours
	r[bootOf(h.Get(jetstream.MsgIDHeader))] = place
	return place
}

// resume returns the first place in the store that the plant lacks, which may
// have left the store already. It trusts no clock, and a place only within its
// boot: a store that was rolled back or wiped uses its places again.
func resume(ctx context.Context, local, remote jetstream.Stream, subjects, boot string) (uint64, error) {
	state, plant := local.CachedInfo().State, remote.CachedInfo()
	if plant.State.Msgs == 0 {
		return max(state.FirstSeq, 1), nil
	}
	last, err := remote.GetLastMsgForSubject(ctx, subjects)
	if err != nil {
		return 0, fmt.Errorf("asking for its last message: %w", err)
	}
	// A direct read may come from a replica that lags.
	if last.Sequence > plant.State.LastSeq || last.Sequence < plant.State.LastSeq && plant.Config.AllowDirect {
		return 0, errors.New("its last message is not at its end")
	}
	has := reached{}
	place := has.note(last.Header)
	if _, ok := has[boot]; ok {
		return place + 1, nil
	}
	runs, err := runsOf(ctx, local)
	if err != nil {
		return 0, err
	}
	if next, ok := has.after(runs); ok {
		return next, nil
	}
	// The plant's last boot is not in the store. Earlier ones may be, if it was restored.
	if slices.ContainsFunc(runs, func(r run) bool { return r.boot != boot }) {
		if err := has.scan(ctx, remote); err != nil {
			return 0, fmt.Errorf("reading what it has: %w", err)
		}
		if next, ok := has.after(runs); ok {
			return next, nil
		}
	}
	if place < state.FirstSeq {
		return place + 1, nil
	}
	return 1, nil
}

// after returns the place that follows all that the plant has of the runs.
func (r reached) after(runs []run) (uint64, bool) {
	for _, run := range slices.Backward(runs) {
		if place, ok := r[run.boot]; ok {
			return min(place, run.last) + 1, true
		}
	}
	return 0, false
}

// scan reads the headers of the plant's whole stream.
func (r reached) scan(ctx context.Context, remote jetstream.Stream) error {
	consumer, err := remote.CreateConsumer(ctx, jetstream.ConsumerConfig{
		AckPolicy: jetstream.AckNonePolicy, HeadersOnly: true, MemoryStorage: true, InactiveThreshold: 2 * answerTimeout,
	})
	if err != nil {
		return err
	}
	for left, n := consumer.CachedInfo().NumPending, uint64(0); left > 0 && ctx.Err() == nil; {
		batch, err := consumer.Fetch(int(min(left, 1024)), jetstream.FetchMaxWait(answerTimeout))
		if err != nil {
			return err
		}
		before := n
		for m := range batch.Messages() {
			meta, err := m.Metadata()
			if n++; err != nil || meta.Sequence.Consumer != n {
				return errors.New("a message went missing")
			}
			r.note(m.Headers())
			left = meta.NumPending
		}
		if n == before {
			return errors.Join(errors.New("no answer"), batch.Error())
		}
	}
	return ctx.Err()
}

// runsOf finds the store's runs, oldest first, by bisection.
func runsOf(ctx context.Context, local jetstream.Stream) (runs []run, err error) {
	state := local.CachedInfo().State
	for from := state.FirstSeq; from <= state.LastSeq; {
		m, err := read(ctx, local, from, allStored)
		if err != nil || m == nil {
			return runs, err
		}
		r := run{boot: bootOf(m.Header.Get(idHeader)), last: m.Sequence}
		for beyond := state.LastSeq + 1; r.last+1 < beyond; {
			middle := (r.last + beyond) / 2
			if m, err = read(ctx, local, middle, allStored); err != nil {
				return nil, err
			}
			if m != nil && bootOf(m.Header.Get(idHeader)) == r.boot {
				r.last = m.Sequence
			} else {
				beyond = middle
			}
		}
		runs, from = append(runs, r), r.last+1
	}
	return runs, nil
}
