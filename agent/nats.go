package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/northbound/nats"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// openNATS starts NATS, with its store in the state directory.
func (a *agent) openNATS(cfg Config) (err error) {
	c := nats.Config{Network: a.network, Listen: cfg.NATSListen, Wall: a.gateway.Wall}
	if cfg.NATS != nil {
		c.Settings = *cfg.NATS
	}
	if cfg.StateDir != "" {
		c.Dir = filepath.Join(cfg.StateDir, "nats")
	}
	if a.publisher, err = nats.Open(c); err != nil {
		return fmt.Errorf("NATS: %w", err)
	}
	a.natsURL = a.publisher.URL()
	return nil
}

func (a *agent) serveNATS(ctx context.Context, writes bool) error {
	queries := nats.Queries{
		Status: func() ([]byte, error) { return json.Marshal(a.snapshot().Status) },
		Links:  func() []telemetry.Link { return a.snapshot().Links },
		Flows:  func() []telemetry.Flow { return a.snapshot().Flows },
		Nodes:  func() []telemetry.Node { return a.snapshot().Nodes },
	}
	if err := a.publisher.Serve(ctx, queries, nats.Writes{Open: writes, Send: a.send, Refused: a.refuseWrite}); err != nil {
		return fmt.Errorf("NATS: %w", err)
	}
	return nil
}

// reloadNATS reads the certificates and credential files again and, if there is a
// config file, the logins and grants in it. It announces a refusal.
func (a *agent) reloadNATS() (err error) {
	var renewed *NATS
	if a.configFile != "" {
		var cfg Config
		cfg, err = LoadConfig(a.configFile)
		renewed = cmp.Or(cfg.NATS, new(NATS))
	}
	if err == nil {
		err = a.publisher.Reload(renewed)
	}
	if err != nil {
		err = fmt.Errorf("the old NATS credentials stay: %w", err)
		a.announce(telemetry.Event{ASN: a.gateway.ASN(), Type: telemetry.ReloadFailed, Detail: err.Error()})
	}
	return err
}

func (a *agent) watchNATS(ctx context.Context) { a.publisher.Watch(ctx, a.warn, a.clear) }

// statusBody puts the status a level below the header, so that the header's
// network and asn win. JSON would drop both if they were level.
type statusBody struct {
	nats.Header
	nestedStatus
}

type nestedStatus struct{ ctl.Status }

func (a *agent) publishStatus(s ctl.Status) error {
	return a.publisher.Status(s.ASN, &statusBody{nestedStatus: nestedStatus{s}})
}
