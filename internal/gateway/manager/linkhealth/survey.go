package linkhealth

import (
	"fmt"
	"math"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
)

const (
	// fewestHellos is how many turns each way give a link an estimate. Older
	// turns count for half each time that there are manyHellos.
	fewestHellos, manyHellos = 8, 64
	// shortFrame is the power of a pair of hellos' chance that gives an exchange's,
	// whose frames are longer.
	shortFrame = 1.5
	// helloHold is how long a link is avoided, for each strike, before hellos can clear it.
	helloHold = 10 * time.Minute
)

type hellos struct {
	heard, of float64
	// reported is the listener's last record.
	reported record.Neighbour
}

func (h *hellos) restart() { h.reported = record.Neighbour{} }

func (h *hellos) forget() { h.heard, h.of = 0, 0 }

// heardBy returns one end's count of the other's hellos.
func (e *Edge) heardBy(listener frame.Addr) *hellos {
	if listener == e.Low {
		return &e.hellos[0]
	}
	return &e.hellos[1]
}

// estimate returns the chance of an exchange by the hellos, erring low.
func (e *Edge) estimate() (quality float64, known bool) {
	a, b := e.hellos[0], e.hellos[1]
	both := a.heard / (a.of + 0.5) * b.heard / (b.of + 0.5)
	return math.Pow(both, shortFrame), min(a.of, b.of) >= fewestHellos || max(a.of, b.of) >= 3*fewestHellos
}

// Remember takes a link that an earlier run found fit.
func (t *Table) Remember(a, b frame.Addr, quality float64) { t.Edge(a, b).Learned = quality }

// Introduce says that a request to join came over a link.
func (t *Table) Introduce(hearer, joiner frame.Addr) {
	if e := t.Edge(hearer, joiner); !e.introduced {
		e.introduced = true
		t.Revision++
	}
}

// Overhear takes a hello that the gateway listened for.
func (t *Table) Overhear(speaker frame.Addr, heard bool) {
	if heard {
		t.survey(t.Edge(frame.Gateway, speaker), frame.Gateway, 1, 1)
	} else if e := t.byPair[pair{frame.Gateway, speaker}]; e != nil && t.Peer(speaker).Running {
		t.survey(e, frame.Gateway, 0, 1)
	}
}

// TakeNeighbour takes a field node's count of another's hellos.
func (t *Table) TakeNeighbour(listener, speaker frame.Addr, n record.Neighbour) {
	e := t.Edge(listener, speaker)
	h := e.heardBy(listener)
	// A record that was overtaken seems to be nearly a whole wrap ahead.
	if heard, of := n.Heard-h.reported.Heard, n.Of-h.reported.Of; heard <= of && of < math.MaxUint8*3/4 {
		h.reported = n
		t.survey(e, listener, float64(heard), float64(of))
	}
}

func (t *Table) survey(e *Edge, listener frame.Addr, heard, of float64) {
	h := e.heardBy(listener)
	_, knew := e.estimate()
	if h.heard, h.of = h.heard+heard, h.of+of; h.of > manyHellos {
		h.heard, h.of = h.heard/2, h.of/2
	}
	switch quality, known := e.estimate(); {
	case !known:
	case e.Avoided:
		if !e.InUse && quality >= e.Floor && t.Clock.Since(e.avoidedAt) >= helloHold*time.Duration(e.strikes) {
			t.restore(e, fmt.Sprintf("it is out of use, and its hellos suggest a quality of %.2f", quality))
		}
	case !e.Sound() && quality >= min(e.Floor+QualityStep, (1+e.Floor)/2):
		e.Learned = math.Round(quality*100) / 100
		t.Revision++
	case e.Learned > 0 && quality < e.Floor-2*QualityStep && !e.InUse:
		e.Learned = 0
		t.Revision++
	case !knew && !e.Sound():
		t.Revision++
	}
}
