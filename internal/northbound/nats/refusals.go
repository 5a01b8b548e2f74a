package nats

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// refusalsLast is how long messages are skipped for being like one that the plant refused.
	refusalsLast = time.Minute
	// lookAhead bounds the messages whose subjects are probed at once.
	lookAhead = 1024
)

// refusals are the kinds of message that the plant has lately shown that it does not take.
type refusals struct {
	until    time.Time
	subjects []string
	// bytes, unless 0, is the size of a message for which the plant dropped the link.
	bytes int
}

// covers returns why a message is not worth trying, or nil.
func (r *refusals) covers(m *nats.Msg) error {
	switch {
	case time.Now().After(r.until):
		*r = refusals{}
	case r.bytes > 0 && len(m.Data) >= r.bytes:
		return nats.ErrMaxPayload
	case slices.Contains(r.subjects, m.Subject):
		return fmt.Errorf("the plant takes nothing on %s", m.Subject)
	}
	return nil
}

// refusedForItself reports whether an error is about the one message, so that the next may pass.
func refusedForItself(err error) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	if !ok {
		return errors.Is(err, nats.ErrMaxPayload)
	}
	code := server.ErrorIdentifier(refusal.ErrorCode)
	return code == server.JSStreamMessageExceedsMaximumErr || code == server.JSStreamHeaderExceedsMaximumErr ||
		code == server.JSStreamStoreFailedF && slices.Contains([]string{server.ErrMaxMsgsPerSubject.Error(), server.ErrMsgTooLarge.Error()}, refusal.Description)
}

// diagnose looks for a reason, in the message itself, why the plant did not answer for the first of a batch.
// If the plant answers for no message, the fault is not theirs and none is skipped.
func (f *forwarder) diagnose(ctx context.Context, local jetstream.Stream, first pending) {
	if n := f.oversize.Swap(0); n > 0 {
		// A hub drops a leaf that sends too much. The first time, a live value may have been the cause.
		if f.suspect == first.place {
			f.refused.bytes, f.refused.until = len(first.Data), time.Now().Add(refusalsLast)
		}
		f.suspect = first.place
		return
	}
	if !f.linked() || time.Since(f.probed) < f.cfg.patience {
		return
	}
	f.probed = time.Now()
	var subjects []string
	for from, n := first.place, 0; n < lookAhead; n++ {
		m, err := read(ctx, local, from, f.stored())
		if err != nil || m == nil {
			break
		}
		if from = m.Sequence + 1; !slices.Contains(subjects, reroot(m.Subject, historyRoot)) {
			subjects = append(subjects, reroot(m.Subject, historyRoot))
		}
	}
	if silent := f.silentAmong(ctx, subjects); len(silent) > 0 {
		f.refused.subjects, f.refused.until = silent, time.Now().Add(refusalsLast)
	}
}

// silentAmong returns the subjects on which the plant's stream does not answer, though it answers on another both before and after.
// Each probe names a place that no stream has, so none is stored.
func (f *forwarder) silentAmong(ctx context.Context, subjects []string) (silent []string) {
	var probes []jetstream.PubAckFuture
	for _, subject := range slices.Concat(subjects, subjects, subjects) {
		future, err := f.plant.PublishMsgAsync(&nats.Msg{Subject: subject, Header: nats.Header{
			jetstream.ExpectedLastSeqHeader: {strconv.FormatInt(math.MaxInt64, 10)},
		}}, jetstream.WithRetryAttempts(0))
		if err != nil {
			return nil
		}
		probes = append(probes, future)
	}
	answers := make([]int, len(subjects))
	for i, probe := range probes {
		select {
		case err := <-probe.Err():
			if _, answered := errors.AsType[*jetstream.APIError](err); answered {
				answers[i%len(subjects)]++
			}
		case <-probe.Ok():
			return nil
		case <-ctx.Done():
			return nil
		}
	}
	for i, subject := range subjects {
		if answers[i] == 0 && slices.Contains(answers, len(probes)/len(subjects)) {
			silent = append(silent, subject)
		}
	}
	return silent
}
