package ctl

import (
	"errors"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestSlowReaderLosesTheOldestEvents(t *testing.T) {
	var log EventLog
	for range keptEvents + 7 {
		log.Add(telemetry.Event{}, time.Time{})
	}
	if got, _ := log.after(2); len(got) != keptEvents || got[0].Seq != 8 || got[keptEvents-1].Seq != keptEvents+7 {
		t.Errorf("got %d events from %d", len(got), got[0].Seq)
	}
}

func TestFollowGivesOldEventsAndThenNew(t *testing.T) {
	path, log := socketPath(t), new(EventLog)
	l, err := Listen(path)
	must(t, err)
	done := make(chan error)
	go func() { done <- Serve(t.Context(), l, Backend{Events: log}) }()
	t.Cleanup(func() { must(t, <-done) })
	log.Add(telemetry.Event{ASN: 1}, time.Now())
	var seen uint64
	wantError(t, NewClient(path).Follow(t.Context(), func(e Event) error {
		if seen++; e.Seq != seen || uint64(e.ASN) != seen {
			t.Errorf("event %d is %+v", seen, e)
		}
		if seen == 3 {
			return errors.New("enough")
		}
		log.Add(telemetry.Event{ASN: e.ASN + 1}, time.Now())
		return nil
	}), "enough")
}
