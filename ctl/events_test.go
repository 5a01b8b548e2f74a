package ctl

import (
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
