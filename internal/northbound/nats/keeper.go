package nats

import (
	"context"
	"encoding/json"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	tendEvery = time.Second
	// longestSweep bounds the time between two removals of old messages, each of which rewrites the stream's index.
	longestSweep = 10 * time.Minute
)

// keeper tends the store: its owner, its mark and its age limit. The server's own age limit would
// remove messages that the plant lacks, and all that were stored before a slow clock was corrected.
type keeper struct {
	store *store
	// forwarder is nil without an uplink.
	forwarder *forwarder
	clock     stepWatch
	swept     time.Time
}

func (k *keeper) run(ctx context.Context) {
	tick := time.NewTicker(tendEvery)
	defer tick.Stop()
	for {
		k.tend(ctx)
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
	}
}

func (k *keeper) tend(ctx context.Context) {
	s := k.store
	_ = keepOwner(s.cfg.Dir) // Close reports a failure
	now := s.cfg.now()
	stepped, wrong := k.clock.stepped(now), now.Before(earliest)
	m := s.note(func(m *mark) {
		if wrong {
			m.Corrected = clockWrong
		} else if stepped || m.Corrected == clockWrong {
			m.Corrected = now.Unix()
		}
	})
	state := k.survey()
	if state == nil || state.Msgs == 0 || wrong || time.Since(k.swept) < min(s.cfg.StoreAge/10, longestSweep) {
		return
	}
	// What was stored before a correction is aged from then.
	if cutoff := now.Add(-s.cfg.StoreAge); state.FirstTime.Before(cutoff) && m.Corrected <= cutoff.Unix() {
		k.swept = time.Now()
		k.expire(ctx, *state, cutoff)
	}
}

// survey brings the mark up to date, and returns nil if the store is not open.
func (k *keeper) survey() (state *server.StreamState) {
	s := k.store
	s.note(func(m *mark) {
		if s.fault.get() != nil {
			return
		}
		if state = s.server.streams()[storeStream]; state == nil {
			return
		}
		holes := uint64(state.NumDeleted)
		s.damaged.Add(holes - min(holes, m.Holes))
		m.First, m.Holes = state.FirstSeq, holes
		if k.forwarder != nil {
			m.Unsent = k.forwarder.next.Load()
		}
	})
	return state
}

// expire removes the messages from before the cutoff that the plant has. After a failure the next sweep does it.
func (k *keeper) expire(ctx context.Context, state server.StreamState, cutoff time.Time) {
	s := k.store
	keep, ok := k.firstSince(cutoff, state)
	if f := k.forwarder; f != nil {
		keep, ok = min(keep, f.next.Load()), ok && f.met.Load()
	}
	if !ok || keep <= state.FirstSeq {
		return
	}
	if stream, err := s.js.Stream(ctx, storeStream); err == nil {
		// The mark goes first, so that a crash in between is not taken for damage.
		s.note(func(m *mark) { m.First = keep })
		_ = stream.Purge(ctx, jetstream.WithPurgeSequence(keep))
	}
}

// firstSince returns the place of the first message that is no older than a time.
func (k *keeper) firstSince(cutoff time.Time, state server.StreamState) (uint64, bool) {
	if state.LastTime.Before(cutoff) {
		return state.LastSeq + 1, true
	}
	query, err := json.Marshal(server.JSApiMsgGetRequest{StartTime: &cutoff})
	if err != nil {
		return 0, false
	}
	m, err := k.store.js.Conn().Request(k.store.server.gate.bypass+localAPI+"STREAM.MSG.GET."+storeStream, query, answerTimeout)
	var answer server.JSApiMsgGetResponse
	if err != nil || json.Unmarshal(m.Data, &answer) != nil || answer.Message == nil {
		return 0, false
	}
	return answer.Message.Sequence, true
}
