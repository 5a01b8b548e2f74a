package manager

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

const (
	// fewestHellos is how many turns each way give a link an estimate. Older
	// turns count for half each time that there are manyHellos.
	fewestHellos, manyHellos = 8, 64
	// qualityStep is how far above its floor a link's estimate must be for it to be
	// learned, and how far below the estimate a lowered floor is set.
	qualityStep = 0.05
	// lowestFloor is as far as a floor is lowered.
	lowestFloor = 0.1
	// A link that failed is avoided for firstHold, and twice as long each time, up to longestHold.
	firstHold, longestHold = 10 * time.Minute, 160 * time.Minute
)

// pair names a link whichever end coordinates it.
type pair struct{ low, high frame.Addr }

func pairOf(a, b frame.Addr) pair { return pair{min(a, b), max(a, b)} }

// edge is what is believed of two nodes that may be neighbours.
type edge struct {
	pair
	// declared is nil for a link that the network file does not have.
	declared *synth.Link
	// learned is the estimate at which an undeclared link was found fit, or 0.
	learned float64
	// introduced is set if a request to join came over it.
	introduced bool
	// hellos has what the low end heard, and then the high end.
	hellos [2]hellos
	// lowered is the floor in force while the link is used below its own, or 0.
	lowered float64
	// An avoided link was good for only quality, and may be tried again at retryAt.
	avoided bool
	quality float64
	retryAt slotclock.ASN
	hold    time.Duration
	// firm is set once a lowered floor has failed too, and may not be raised on hope.
	firm bool
	// blamed is set if a node was lost for failing to answer over it.
	blamed bool
}

type hellos struct {
	heard, of float64
	// reported is the listener's last record.
	reported record.Neighbour
}

// estimate returns the chance of an exchange by the hellos, erring low.
func (e *edge) estimate() (quality float64, known bool) {
	a, b := e.hellos[0], e.hellos[1]
	return a.heard / (a.of + 1) * b.heard / (b.of + 1), min(a.of, b.of) >= fewestHellos || max(a.of, b.of) >= 3*fewestHellos
}

type topology struct {
	// all is in order of first mention.
	all    []*edge
	byPair map[pair]*edge
}

func (t *topology) edge(a, b frame.Addr) *edge {
	p := pairOf(a, b)
	if t.byPair[p] == nil {
		if t.byPair == nil {
			t.byPair = map[pair]*edge{}
		}
		t.byPair[p] = &edge{pair: p}
		t.all = append(t.all, t.byPair[p])
	}
	return t.byPair[p]
}

// heardBy returns one end's count of the other's hellos.
func (e *edge) heardBy(listener frame.Addr) *hellos {
	if listener == e.low {
		return &e.hellos[0]
	}
	return &e.hellos[1]
}

func (t *topology) expectRestart(listener frame.Addr) {
	for _, e := range t.all {
		if e.low == listener || e.high == listener {
			e.heardBy(listener).reported, e.blamed = record.Neighbour{}, false
		}
	}
}

func (m *Manager) declareLinks() {
	for _, e := range m.topology.all {
		e.declared = nil
	}
	for i, l := range m.network.Links {
		m.topology.edge(m.dir.Addr(l.A), m.dir.Addr(l.B)).declared = &m.network.Links[i]
	}
}

func (m *Manager) remember(learned []synth.Link) {
	known := map[string]bool{}
	for _, n := range m.network.Nodes {
		known[n.Name] = true
	}
	for _, l := range learned {
		if known[l.A] && known[l.B] && l.A != l.B && l.Quality > 0 && l.Quality <= 1 {
			m.topology.edge(m.dir.Addr(l.A), m.dir.Addr(l.B)).learned = l.Quality
		}
	}
}

// Learned returns the undeclared links that have been found fit for use.
func (m *Manager) Learned() (links []synth.Link) {
	for _, e := range m.topology.all {
		if e.declared == nil && m.sound(e) && m.roster.at(e.low).declared && m.roster.at(e.high).declared {
			links = append(links, synth.Link{A: m.dir.Name(e.low), B: m.dir.Name(e.high), Quality: e.learned})
		}
	}
	return links
}

// floor is a link's own floor.
func (m *Manager) floor(e *edge) float64 {
	if e.declared != nil {
		return m.network.Floor(*e.declared)
	}
	return m.network.MinLinkQuality
}

// sound reports whether routes may use a link at its own floor.
func (m *Manager) sound(e *edge) bool {
	floor := m.floor(e)
	return !e.avoided && (e.learned >= floor || e.declared != nil && cmp.Or(e.declared.Quality, floor) >= floor)
}

// overhear takes a hello that the gateway listened for.
func (m *Manager) overhear(r *mesh.Result) {
	if r.Outcome.Lost() && m.topology.byPair[pairOf(frame.Gateway, r.Peer)] == nil {
		return
	}
	heard := 0.0
	if !r.Outcome.Lost() {
		heard = 1
		m.hear(m.roster.at(r.Peer), r.ASN)
	}
	m.survey(m.topology.edge(frame.Gateway, r.Peer), frame.Gateway, heard, 1)
}

func (m *Manager) takeNeighbour(listener, speaker frame.Addr, n record.Neighbour) {
	e := m.topology.edge(listener, speaker)
	h := e.heardBy(listener)
	// A record that was overtaken seems to be nearly a whole wrap ahead.
	if heard, of := n.Heard-h.reported.Heard, n.Of-h.reported.Of; heard <= of && of < math.MaxUint8*3/4 {
		h.reported = n
		m.survey(e, listener, float64(heard), float64(of))
	}
}

func (m *Manager) survey(e *edge, listener frame.Addr, heard, of float64) {
	h := e.heardBy(listener)
	if h.heard, h.of = h.heard+heard, h.of+of; h.of > manyHellos {
		h.heard, h.of = h.heard/2, h.of/2
	}
	quality, known := e.estimate()
	switch floor := m.floor(e); {
	case !known || e.avoided:
	case !m.sound(e) && quality >= min(floor+qualityStep, (1+floor)/2):
		e.learned = math.Round(quality*100) / 100
		m.improve()
	case e.learned > 0 && quality < floor-2*qualityStep && !m.active.uses(e):
		e.learned = 0
	}
}

// avoid has routes avoid a link. It is used again, at a lowered floor, only where nothing else serves.
func (m *Manager) avoid(e *edge, quality float64) {
	if !e.avoided {
		e.hold = min(max(2*e.hold, firstHold), longestHold)
	}
	// A lowered floor that has failed must go down by a real step.
	e.quality = min(quality, cmp.Or(e.lowered, m.floor(e))-qualityStep)
	e.avoided, e.retryAt = true, m.now+m.slots(e.hold)
	e.hellos[0], e.hellos[1] = hellos{reported: e.hellos[0].reported}, hellos{reported: e.hellos[1].reported}
}

func (m *Manager) recover(e *edge, why string) {
	e.avoided, e.firm = false, false
	for _, l := range m.links.all {
		if l.edge != e {
			continue
		}
		if l.violated {
			m.announce(telemetry.Event{Type: telemetry.LinkRecovery, A: m.dir.Name(l.a), B: m.dir.Name(l.b), Detail: why})
		}
		if l.violated, l.lowJudge = false, (burst.Judge{}); l.judge.Violated() {
			l.judge, l.run = burst.Judge{}, 0
		}
	}
	m.improve()
}

// retryLinks clears the avoided links that are out of use, have been avoided
// for long enough and carry hellos well. Flows that were moved off them stay where they are.
func (m *Manager) retryLinks() {
	for _, e := range m.topology.all {
		if !e.avoided || m.now < e.retryAt {
			continue
		}
		if quality, known := e.estimate(); known && quality >= m.floor(e) && !m.active.uses(e) {
			m.recover(e, fmt.Sprintf("it is out of use, and its hellos suggest a quality of %.2f", quality))
		}
	}
}
