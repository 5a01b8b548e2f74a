package linkhealth_test

import (
	"math"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestAnUndeclaredLinkIsLearnedFromHellos(t *testing.T) {
	type count struct{ heard, of uint8 }
	for _, row := range []struct {
		name     string
		byB, byC []count
		sound    bool
		quality  float64
	}{
		{"all are heard", []count{{8, 8}}, []count{{8, 8}}, true, 0.83},
		{"too few turns", []count{{7, 7}}, []count{{8, 8}}, false, 0},
		{"one way only", []count{{30, 30}}, []count{{0, 30}}, false, 0},
		{"some are missed", []count{{16, 20}}, []count{{16, 20}}, false, 0.48},
		{"a record comes twice", []count{{4, 4}, {4, 4}}, []count{{8, 8}}, false, 0},
		{"a record is overtaken", []count{{8, 8}, {4, 4}}, []count{{8, 8}}, true, 0.83},
		{"more are heard than were sent", []count{{9, 8}}, []count{{8, 8}}, false, 0},
		{"it fades", []count{{8, 8}}, []count{{8, 8}, {12, 24}}, false, 0.31},
	} {
		r := newRig(t, 1)
		for _, n := range row.byB {
			r.TakeNeighbour(b, c, record.Neighbour{Heard: n.heard, Of: n.of})
		}
		for _, n := range row.byC {
			r.TakeNeighbour(c, b, record.Neighbour{Heard: n.heard, Of: n.of})
		}
		if e := r.Edge(b, c); e.Sound() != row.sound || math.Abs(e.Quality()-row.quality) > 0.01 {
			t.Errorf("%s: sound %v, quality %.2f", row.name, e.Sound(), e.Quality())
		}
	}
}

func TestOtherWordOfALink(t *testing.T) {
	for _, row := range []struct {
		name     string
		tell     func(*linkhealth.Table)
		sound    bool
		lowFloor float64
	}{
		{"a request to join", func(t *linkhealth.Table) { t.Introduce(c, b) }, false, 0.35},
		{"an earlier run", func(t *linkhealth.Table) { t.Remember(c, b, 0.8) }, true, 0},
		{"an earlier run with a lower floor", func(t *linkhealth.Table) { t.Remember(c, b, 0.6) }, false, 0.1},
	} {
		r := newRig(t, 1)
		row.tell(r.Table)
		if e := r.Edge(b, c); e.Sound() != row.sound || !row.sound && e.LowFloor() != row.lowFloor {
			t.Errorf("%s: sound %v, with a floor to be of %v", row.name, e.Sound(), e.LowFloor())
		}
	}
}

func TestHellosClearOnlyALinkThatIsLongOutOfUse(t *testing.T) {
	for _, c := range []struct {
		inUse   bool
		after   time.Duration
		cleared bool
	}{{false, 10 * time.Minute, true}, {false, 9 * time.Minute, false}, {true, time.Hour, false}} {
		r := newRig(t, 1)
		if r.kill(); !c.inUse {
			r.Follow(nil)
		}
		r.wait(c.after)
		r.TakeNeighbour(a, frame.Gateway, record.Neighbour{Heard: 8, Of: 8})
		for range 8 {
			r.Overhear(a, true)
		}
		if r.link().Sound() != c.cleared || (r.count(telemetry.LinkRecovery) == 1) != c.cleared {
			t.Errorf("%+v: the events are %+v", c, r.events)
		}
	}
}
