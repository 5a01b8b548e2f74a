package nats

import (
	"context"
	"encoding/json"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
)

const (
	pingTwinsEvery = 5 * time.Second
	// twinLinger is how long a warning outlasts the last sign of the other gateway.
	twinLinger = 3 * pingTwinsEvery
)

// twin is the last sign of another gateway of this name at the plant.
type twin struct{ last atomic.Pointer[sighting] }

type sighting struct {
	boot string
	at   time.Time
}

func (t *twin) saw(boot string) { t.last.Store(&sighting{boot, time.Now()}) }

// recent returns nil if there has been no sign of late.
func (t *twin) recent() *sighting {
	if s := t.last.Load(); s != nil && time.Since(s.at) < twinLinger {
		return s
	}
	return nil
}

// seekTwins asks who else serves this network, by the discovery that every gateway answers.
func (b *Outlet) seekTwins(ctx context.Context) {
	inbox := nats.NewInbox()
	_, err := b.live.Subscribe(inbox, func(m *nats.Msg) {
		var ping micro.Ping
		if json.Unmarshal(m.Data, &ping) == nil && ping.Metadata["network"] == b.network && ping.Metadata["boot"] != b.boot {
			b.twin.saw(ping.Metadata["boot"])
		}
	})
	if err != nil {
		return // the connection has closed
	}
	tick := time.NewTicker(retryEvery)
	defer tick.Stop()
	// up counts the ticks since the uplink came up. Subscriptions take a moment to cross it, so the first few all ask.
	for up := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		if up++; !b.linked() {
			up = 0
		} else if up <= 3 || up%int(pingTwinsEvery/retryEvery) == 0 {
			_ = b.live.PublishRequest("$SRV.PING."+serviceName, inbox, nil) // the next will do
		}
	}
}
