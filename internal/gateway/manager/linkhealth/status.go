package linkhealth

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// Violated counts the links against which a verdict stands.
func (t *Table) Violated() (count int) {
	for _, l := range t.links {
		if l.violated {
			count++
		}
	}
	return count
}

// RecoveredWithin reports whether some link that works again was found at fault within so long.
func (t *Table) RecoveredWithin(d time.Duration) bool {
	return slices.ContainsFunc(t.Edges, func(e *Edge) bool { return !e.Down() && e.strikes > 0 && t.Clock.Since(e.avoidedAt) < d })
}

// Links returns, in order of address, the links between listed nodes that have had an exchange.
func (t *Table) Links(listed func(frame.Addr) bool) []telemetry.Link {
	all := slices.SortedFunc(slices.Values(t.links), func(x, y *link) int {
		return cmp.Or(cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b))
	})
	links := make([]telemetry.Link, 0, len(all))
	for _, l := range all {
		if (l.window.Len() > 0 || l.violated) && listed(l.a) && listed(l.b) {
			links = append(links, t.status(l))
		}
	}
	return links
}

func (t *Table) status(l *link) telemetry.Link {
	stats := l.window.Stats()
	s := telemetry.Link{
		A: t.dir.Name(l.a), B: t.dir.Name(l.b), Attempts: stats.Attempts, Losses: stats.Losses, PDR: telemetry.Rounded(stats.PDR()),
		LongestBurst: len(stats.Runs), Bursts: stats.Runs, FittedQuality: telemetry.Rounded(stats.Fit()),
		MinQuality: cmp.Or(l.edge.Lowered, l.edge.Floor), DeclaredMinQuality: l.edge.Floor, RSSI: int(math.Round(l.rssi)),
	}
	s.Rate(l.violated)
	for channel, c := range stats.ByChannel {
		if c.Attempts > 0 {
			s.Channels = append(s.Channels, telemetry.ChannelCount{
				Channel: channel, Attempts: c.Attempts, Losses: c.Losses, LongestBurst: stats.LongestByChannel[channel],
			})
		}
	}
	return s
}
