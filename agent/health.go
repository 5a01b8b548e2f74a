package agent

import (
	"slices"
	"sync"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// health holds what is wrong with the agent itself, one warning of each kind.
type health struct {
	mu       sync.Mutex
	warnings []ctl.Warning
	// news holds the changes that the reporter has yet to announce.
	news []telemetry.Event

	// checking is held while a file is planned for ctl, so that checks cannot take every core.
	checking sync.Mutex
}

// maxNews bounds what a flapping fault can queue between two reports.
const maxNews = 64

// warn sets the warning of a kind. Only its first setting raises an event. It
// is safe on any goroutine, and never publishes or waits.
func (a *agent) warn(kind, text string) {
	h := &a.health
	h.mu.Lock()
	defer h.mu.Unlock()
	if i := slices.IndexFunc(h.warnings, func(w ctl.Warning) bool { return w.Kind == kind }); i >= 0 {
		h.warnings[i].Text = text
		return
	}
	h.warnings = append(h.warnings, ctl.Warning{Kind: kind, Text: text})
	h.note(telemetry.Event{Type: telemetry.Warning, Detail: kind + ": " + text})
}

// clear ends the warning of a kind, if there is one.
func (a *agent) clear(kind string) {
	h := &a.health
	h.mu.Lock()
	defer h.mu.Unlock()
	if i := slices.IndexFunc(h.warnings, func(w ctl.Warning) bool { return w.Kind == kind }); i >= 0 {
		h.warnings = slices.Delete(h.warnings, i, i+1)
		h.note(telemetry.Event{Type: telemetry.WarningCleared, Detail: kind})
	}
}

func (h *health) note(e telemetry.Event) {
	if len(h.news) < maxNews {
		h.news = append(h.news, e)
	}
}

func (h *health) current() []ctl.Warning {
	h.mu.Lock()
	defer h.mu.Unlock()
	return append([]ctl.Warning{}, h.warnings...)
}

func (a *agent) announceWarnings() {
	h := &a.health
	h.mu.Lock()
	news := h.news
	h.news = nil
	h.mu.Unlock()
	for _, e := range news {
		e.ASN = a.gateway.ASN()
		a.announce(e)
	}
}
