package nats

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// forwardBatch appends to the plant's stream, whose last place is end, and returns the new end.
func (f *forwarder) forwardBatch(ctx context.Context, local jetstream.Stream, end uint64) (uint64, error) {
	batch, err := f.gather(ctx, local)
	if err != nil {
		return 0, err
	}
	messages := make([]*nats.Msg, len(batch))
	for i, m := range batch {
		m.Header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(end+uint64(i), 10))
		messages[i] = m.Msg
	}
	taken := 0
	err = publishAll(ctx, f.plant, messages, func(i int, ack *jetstream.PubAck) error {
		f.passTo(batch[i].place)
		f.next.Store(batch[i].place + 1)
		if taken++; ack.Sequence != end+1 {
			return fmt.Errorf("it put a message at %d, not at %d", ack.Sequence, end+1)
		}
		end++
		f.end = end
		return nil
	})
	switch _, answered := errors.AsType[*jetstream.APIError](err); {
	case refusedForItself(err):
		f.skip(batch[taken].place, batch[taken].place+1, err)
		return end, nil
	case err != nil:
		if !answered && taken < len(batch) {
			f.diagnose(ctx, local, batch[taken])
		}
		return 0, err
	}
	f.fault.set(nil)
	if f.next.Load() > f.store.last.Load() || len(batch) == 0 {
		select {
		case <-f.store.grown:
		case <-ctx.Done():
		}
	}
	return end, ctx.Err()
}

// passTo counts what lies before a message that was read, and could not be read itself.
func (f *forwarder) passTo(place uint64) {
	if next := f.next.Load(); place > next {
		if state := f.store.server.streams()[storeStream]; state != nil && state.FirstSeq <= next {
			f.unreadable.Add(place - next)
		}
		f.skipTo(place)
	}
}

// gather reads the next batch. It skips what the plant cannot take, but only while
// the batch is empty, so that the forwarder's place never passes a message that is under way.
func (f *forwarder) gather(ctx context.Context, local jetstream.Stream) (batch []pending, _ error) {
	for from := f.next.Load(); len(batch) < batchSize && from <= f.store.last.Load(); {
		m, err := read(ctx, local, from, allStored)
		if err != nil {
			return nil, err
		} else if m == nil {
			// The server says the same of a block that it cannot read, and there may be others beyond.
			from++
			continue
		}
		id := m.Header.Get(idHeader)
		out := &nats.Msg{Subject: reroot(m.Subject, historyRoot), Data: m.Data, Header: nats.Header{
			jetstream.MsgIDHeader: {id}, placeHeader: {strconv.FormatUint(m.Sequence, 10)},
		}}
		why, foreign := f.refused.covers(out), !strings.HasPrefix(m.Subject, strings.TrimSuffix(f.stored(), ">"))
		if id == "" {
			why = errors.New("the agent did not store it")
		}
		from = m.Sequence + 1
		switch {
		case why == nil && !foreign:
			batch = append(batch, pending{out, m.Sequence})
		case len(batch) > 0:
			return batch, nil
		case foreign:
			if from, err = f.nextOwn(ctx, local, from); err != nil {
				return nil, err
			}
			f.skip(m.Sequence, from, fmt.Errorf("it is of another network name, on %s", m.Subject))
		default:
			f.skip(m.Sequence, from, why)
		}
	}
	return batch, nil
}

// nextOwn returns the place of the next message of this network, or the first that may yet hold one.
func (f *forwarder) nextOwn(ctx context.Context, local jetstream.Stream, from uint64) (uint64, error) {
	beyond := f.store.last.Load() + 1
	m, err := read(ctx, local, from, f.stored())
	if m == nil {
		return max(from, beyond), err
	}
	return m.Sequence, nil
}
