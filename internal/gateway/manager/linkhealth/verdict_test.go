package linkhealth_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestADeadLinkIsToldFromADeadNode(t *testing.T) {
	hear := func(r *rig) { r.peers[a].Heard = r.Clock.Now }
	for _, c := range []struct {
		name             string
		after            func(*rig)
		down, unanswered bool
	}{
		{"the node is never heard", func(*rig) {}, false, true},
		{"it is heard, and the losses go on", func(r *rig) { hear(r); r.run(1, 0) }, true, false},
		{"it is heard only after the last loss", func(r *rig) { r.Clock.Now++; hear(r) }, false, false},
		{"it answers again", func(r *rig) { r.run(1, 1) }, false, false},
		{"it has restarted", func(r *rig) { hear(r); r.Restarted(a, r.Clock.Now); r.run(1, 0) }, false, false},
		{"it lacks the policy", func(r *rig) { hear(r); r.peers[a].Running = false; r.run(1, 0) }, false, false},
		{"the gateway was deaf", func(r *rig) { hear(r); r.Excuse(r.Clock.Now); r.run(1, 0) }, false, false},
		{"no policy uses the link", func(r *rig) { r.Follow(nil) }, false, false},
	} {
		r := newRig(t, 1)
		r.run(50, 1)
		r.run(20, 0)
		if unanswered := r.review(); len(unanswered) > 0 || len(r.events) > 0 || !r.Silent(r.link()) {
			t.Fatalf("before the node could answer: %v and %+v", unanswered, r.events)
		}
		c.after(r)
		r.Clock.Now += answerTime
		unanswered := slices.Equal(r.review(), [][2]frame.Addr{{frame.Gateway, a}})
		if e := r.link(); unanswered != c.unanswered || e.Down() != c.down || e.Sound() == c.down || (r.count(telemetry.LinkViolation) == 1) != c.down {
			t.Errorf("%s: unanswered %v, down %v, events %+v", c.name, unanswered, e.Down(), r.events)
		}
	}
}

func TestALinkThatLosesItsNodeTwiceIsBlamed(t *testing.T) {
	for _, carriedBetween := range []bool{false, true} {
		r := newRig(t, 1)
		r.run(20, 0)
		if r.Clock.Now += answerTime; len(r.review()) != 1 {
			t.Fatal("the node was not given up")
		}
		r.Clock.Now++
		r.peers[a].Heard = r.Clock.Now
		if r.Restarted(a, r.Clock.Now); carriedBetween {
			r.run(1, 1)
		}
		r.run(20, 0)
		if r.review(); r.link().Down() == carriedBetween {
			t.Errorf("carried between %v: the events are %+v", carriedBetween, r.events)
		}
	}
}

func TestTheLossesOfALateHostAreTakenBack(t *testing.T) {
	r := newRig(t, 1)
	r.run(100, 1)
	r.run(20, 0)
	r.peers[a].Heard = r.Clock.Now
	r.run(1, 0)
	r.review()
	r.HostWasLate(a, 21, r.Clock.Now)
	r.wantEvents(telemetry.LinkViolation, telemetry.LinkRecovery)
	if l := r.links()[0]; l.Attempts != 100 || l.Losses != 0 || !r.link().Sound() {
		t.Errorf("the link is %+v", l)
	}
}

func TestLossesThatAreExplainedBlameNoLink(t *testing.T) {
	const until = 10_000
	for _, c := range []struct {
		name    string
		explain func(*rig)
		blamed  bool
	}{
		{"nothing explains them", func(*rig) {}, true},
		{"another node is away", func(r *rig) { r.WasAway(b, until) }, true},
		{"the node is away", func(r *rig) { r.WasAway(a, until) }, false},
		{"all are excused", func(r *rig) { r.Excuse(until) }, false},
		{"the node lacks the policy", func(r *rig) { r.peers[a].Running = false }, false},
	} {
		r := newRig(t, 1)
		c.explain(r)
		r.run(500, 0.3)
		if r.kill(); r.link().Avoided != c.blamed || (len(r.events) > 0) != c.blamed || (len(r.links()) > 0) != c.blamed {
			t.Errorf("%s: the events are %+v", c.name, r.events)
		}
		r.Clock.Now, r.peers[a].Running = 2*until, true
		if r.run(500, 0.3); r.Violated() != 1 {
			t.Errorf("%s: the link was not blamed afterwards", c.name)
		}
	}
}

func TestOnePassingOutageIsNoViolationButSeveralAre(t *testing.T) {
	r := newRig(t, 1)
	outage := func() {
		r.run(100, 0)
		r.run(3, 1)
	}
	if outage(); r.Silent(r.link()) || !r.link().Sound() {
		t.Errorf("after one outage the events are %+v", r.events)
	}
	outage()
	outage()
	r.wantEvents(telemetry.LinkViolation)
}

func TestAWeakLinkIsAvoidedAndPlannedForWhatItGives(t *testing.T) {
	for _, quality := range []float64{0.5, 0.35} {
		var floors []float64
		for seed := range uint64(20) {
			r := newRig(t, seed)
			before := r.Revision
			r.runUntil(true, quality, 800)
			if r.wantEvents(telemetry.LinkViolation); r.Revision == before || r.links()[0].State != telemetry.LinkViolated {
				t.Errorf("quality %v, seed %d: the link is %+v", quality, seed, r.links()[0])
			}
			r.run(2000, quality)
			floors = append(floors, r.link().LowFloor())
			if e := r.link(); e.Sound() || e.Down() || r.count(telemetry.LinkRecovery) > 0 {
				t.Errorf("quality %v, seed %d: the events are %+v", quality, seed, r.events)
			}
		}
		if slices.Sort(floors); floors[10] >= quality || floors[10] < quality-0.11 || floors[19] > quality+0.11 {
			t.Errorf("quality %v: the floors are to be %v", quality, floors)
		}
	}
}

func TestAnAvoidedLinkThatGetsWorseIsSeenTo(t *testing.T) {
	r := newRig(t, 1)
	r.runUntil(true, 0.5, 800)
	if r.run(300, 0.2); r.link().Lowered != 0 || r.link().LowFloor() > 0.25 {
		t.Errorf("its floor is to be %v", r.link().LowFloor())
	}
}

func TestALinkAtItsFloorIsLeftAlone(t *testing.T) {
	r := newRig(t, 1)
	r.run(10_000, floor)
	r.wantEvents()
}

func TestALoweredFloorIsAnnouncedAndTested(t *testing.T) {
	r := newRig(t, 1)
	r.runUntil(true, 0.5, 800)
	for range 2 {
		r.Follow(map[*linkhealth.Edge]linkhealth.Use{r.link(): {Floor: 0.4}})
	}
	r.run(1000, 0.5)
	if l := r.links()[0]; l.MinQuality != 0.4 || l.DeclaredMinQuality != floor || r.link().LowFloor() < 0.35 {
		t.Errorf("the link is %+v, with a floor to be of %v", l, r.link().LowFloor())
	}
	if r.run(1000, 0.2); r.link().LowFloor() > 0.25 {
		t.Errorf("its floor is to be %v", r.link().LowFloor())
	}
	r.wantEvents(telemetry.LinkViolation, telemetry.FloorLowered)
}

func TestRecoveryTakesLongerAfterEachVerdict(t *testing.T) {
	r := newRig(t, 1)
	for i, c := range []struct {
		pause time.Duration
		want  int
	}{{0, 4}, {0, 8}, {0, 15}, {0, 29}, {0, 58}, {0, 756}, {0, 2209}, {0, 2209}, {61 * time.Minute, 4}} {
		r.wait(c.pause)
		r.events = nil
		r.kill()
		// A success weighs ln 7 while the link is down, and ln(0.7/0.6) once 60 exchanges have shown that it is not.
		if n := r.runUntil(false, 1, 5000); n != c.want || r.Violated() > 0 {
			t.Errorf("verdict %d: it recovered after %d exchanges, want %d", i, n, c.want)
		}
		r.wantEvents(telemetry.LinkViolation, telemetry.LinkRecovery)
	}
}

func TestAMendedLinkStartsWithACleanRecord(t *testing.T) {
	r := newRig(t, 1)
	r.kill()
	r.runUntil(false, 1, 100)
	r.run(15, 0)
	r.run(1, 1)
	r.wantEvents(telemetry.LinkViolation, telemetry.LinkRecovery)
}

func TestAPacketEndsAnOutageThatALogReported(t *testing.T) {
	r := newRig(t, 1)
	r.Clock.Now = 1000
	r.log(0, 900, strings.Repeat("x", 20))
	if r.Carried(leaf, a, 900); !r.Silent(r.Edge(a, leaf)) {
		t.Error("a packet from before the last loss ended it")
	}
	if r.Carried(leaf, a, 901); r.Silent(r.Edge(a, leaf)) {
		t.Error("a later packet did not end it")
	}
}

func TestASlowLinkStallsBeforeItIsSilent(t *testing.T) {
	for _, c := range []struct {
		losses  int
		apart   time.Duration
		stalled bool
	}{{8, time.Second, true}, {7, time.Second, false}, {8, 0, false}} {
		r := newRig(t, 1)
		for range c.losses {
			r.wait(c.apart)
			r.run(1, 0)
		}
		if r.Stalled(r.link(), 300) != c.stalled || r.Silent(r.link()) {
			t.Errorf("%+v does not hold", c)
		}
	}
}

func TestDeafness(t *testing.T) {
	for _, c := range []struct {
		name     string
		children int
		// misses is by child.
		misses  []int
		silence time.Duration
		deaf    bool
	}{
		{"all are missed often", 2, []int{8, 8}, 0, true},
		{"four of many are missed often", 10, []int{4, 4, 4, 4}, 0, true},
		{"three of many are missed", 10, []int{9, 9, 9}, time.Minute, false},
		{"one of two is missed", 2, []int{50}, time.Minute, false},
		{"too few misses", 2, []int{8, 7}, time.Minute, false},
		{"one is missed only once", 2, []int{15, 1}, time.Second, false},
		{"one is missed only once, in a long silence", 2, []int{15, 1}, 3 * time.Second, true},
		{"an only child, briefly", 1, []int{50}, time.Second, false},
		{"an only child, in a long silence", 1, []int{16}, 3 * time.Second, true},
	} {
		var gateway linkhealth.Deafness
		clock := &meshtime.Clock{Now: 1000, Slot: 10 * time.Millisecond}
		gateway.Hear(clock.Now)
		for child, misses := range c.misses {
			for range misses {
				gateway.Miss(frame.Addr(child + 1))
			}
		}
		if clock.Now += clock.Slots(c.silence); gateway.Deaf(clock, c.children) != c.deaf {
			t.Errorf("%s: want deaf %v", c.name, c.deaf)
		}
		if gateway.Hear(clock.Now); gateway.Deaf(clock, c.children) {
			t.Errorf("%s: it is deaf after hearing a frame", c.name)
		}
	}
}
