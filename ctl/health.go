package ctl

import (
	"fmt"
	"net/http"

	"github.com/recorp-net/recorp/internal/northbound/metrics"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// Health says whether a plant can rely on the agent now.
type Health struct {
	Healthy bool `json:"healthy"`
	// Reasons say why not. Their kinds are radio, phase, guarantee and those of the status's warnings.
	Reasons []Warning `json:"reasons"`
}

func healthOf(s Snapshot) Health {
	reasons, status := []Warning{}, s.Status
	if status.Radio != RadioReady {
		reasons = append(reasons, Warning{"radio", because("the radio is "+string(status.Radio), status.RadioError)})
	}
	if status.Phase != telemetry.Running {
		reasons = append(reasons, Warning{"phase", "the mesh is forming, and carries no flows"})
	}
	// Either of those voids every guarantee, and listing them all would bury it.
	if len(reasons) == 0 {
		for _, f := range s.Flows {
			if !f.Guaranteed {
				reasons = append(reasons, Warning{"guarantee", because(fmt.Sprintf("flow %q is not guaranteed", f.Name), f.Reason)})
			}
		}
	}
	reasons = append(reasons, status.Warnings...)
	return Health{Healthy: len(reasons) == 0, Reasons: reasons}
}

func because(fact, cause string) string {
	if cause == "" {
		return fact
	}
	return fact + ": " + cause
}

func (b Backend) health(w http.ResponseWriter, _ *http.Request) {
	h, code := healthOf(b.Snapshot()), http.StatusOK
	if !h.Healthy {
		code = http.StatusServiceUnavailable
	}
	answer(w, code, h)
}

func (b Backend) reading() metrics.Reading {
	s := b.Snapshot()
	return metrics.Reading{
		Network: s.Status.Network, Healthy: healthOf(s).Healthy, RadioReady: s.Status.Radio == RadioReady,
		UptimeS: s.Status.UptimeS, Warnings: len(s.Status.Warnings), Mesh: s.Status.Mesh, Slots: s.Status.Slots,
		Flows: s.Flows, Links: s.Links, Nodes: s.Nodes,
	}
}
