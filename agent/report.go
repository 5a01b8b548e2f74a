package agent

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

const reportEvery = 4 * time.Second

// report is the reporter goroutine. It publishes the status and every link on
// a timer, and whenever the radio comes or goes.
func (a *agent) report(ctx context.Context) {
	tick := time.NewTicker(reportEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case change := <-a.radio.changes:
			a.announce(radioEvent(change))
		case <-tick.C:
		}
		a.watchRivals()
		a.announceWarnings()
		a.publishSnapshot()
	}
}

func radioEvent(s radioState) telemetry.Event {
	if s.state == ctl.RadioReady {
		return telemetry.Event{ASN: s.asn, Type: telemetry.RadioReady, Detail: s.firmware}
	}
	return telemetry.Event{ASN: s.asn, Type: telemetry.RadioLost, Detail: s.reason}
}

func (a *agent) publishSnapshot() {
	s := a.snapshot()
	for _, l := range s.Links {
		a.warnUnsent(a.publisher.Link(s.Status.ASN, l))
	}
	a.warnUnsent(a.publishStatus(s.Status))
	a.log.Debug("status", zap.Uint64("asn", uint64(s.Status.ASN)), zap.Int("nodes_joined", s.Status.NodesJoined),
		zap.Uint64("delivered", s.Status.Delivered), zap.Uint64("slots_missed", s.Status.Missed))
}

func (a *agent) announce(e telemetry.Event) {
	logEvent(a.log, e)
	a.events.Add(e, time.Now())
	a.warnUnsent(a.publisher.Event(e))
}

func (a *agent) warnUnsent(err error) {
	if err != nil {
		a.log.Warn("message not published", zap.Error(err))
	}
}
