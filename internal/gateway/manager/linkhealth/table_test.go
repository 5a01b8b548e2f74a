package linkhealth_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// The gateway has a link to each of a to d, and a has one to leaf.
const a, b, c, d, leaf frame.Addr = 1, 2, 3, 4, 5

const (
	floor = 0.7
	// answerTime is the slots that a responder has to show that it is alive.
	answerTime = 500
)

// rig is a table whose nodes all run a policy that uses every declared link.
type rig struct {
	*linkhealth.Table
	t      *testing.T
	peers  [leaf + 1]linkhealth.Peer
	events []telemetry.Event
	random *rand.Rand
}

func newRig(t *testing.T, seed uint64) *rig {
	t.Helper()
	n := synth.Network{
		Gateway: "gw", MinLinkQuality: floor, Nodes: []synth.Node{{Name: "gw"}, {Name: "a"}, {Name: "b"}, {Name: "c"}, {Name: "d"}, {Name: "leaf"}},
		Links: []synth.Link{{A: "gw", B: "a"}, {A: "gw", B: "b"}, {A: "gw", B: "c"}, {A: "gw", B: "d"}, {A: "a", B: "leaf"}},
	}
	for ch := range synth.Channel(16) {
		n.Channels = append(n.Channels, 11+ch)
	}
	n = n.WithDefaults()
	dir, err := compile.NewDirectory(n)
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, random: rand.New(rand.NewPCG(seed, 0))}
	for i := range r.peers {
		r.peers[i].Running = true
	}
	r.Table = linkhealth.New(linkhealth.Config{
		Clock:    &meshtime.Clock{Now: 1, Slot: 10 * time.Millisecond, Round: 100, Pace: 1},
		Peer:     func(addr frame.Addr) linkhealth.Peer { return r.peers[addr] },
		Announce: func(e telemetry.Event) { r.events = append(r.events, e) },
	})
	r.Declare(n, dir)
	used := map[*linkhealth.Edge]linkhealth.Use{}
	for _, e := range r.Edges {
		used[e] = linkhealth.Use{Floor: floor}
	}
	r.Follow(used)
	return r
}

func (r *rig) review() (unanswered [][2]frame.Addr) {
	return r.Review(func(_, _ frame.Addr) slotclock.ASN { return answerTime })
}

func (r *rig) wait(d time.Duration) { r.Clock.Now += r.Clock.Slots(d) }

// exchange takes 50 ms.
func (r *rig) exchange(peer frame.Addr, channel radio.Channel, lost bool) {
	if r.Clock.Now += 5; !lost {
		r.peers[peer].Heard = r.Clock.Now
	}
	r.Observe(peer, burst.NewOutcome(channel, lost), -60, r.Clock.Now)
	r.review()
}

// hop picks one of the channels that are not barred.
func (r *rig) hop() radio.Channel {
	allowed := r.Channels.Allowed()
	return radio.Channel(allowed[r.random.IntN(len(allowed))])
}

// run has the gateway make some exchanges with a, which succeed with a chance.
func (r *rig) run(exchanges int, quality float64) {
	for range exchanges {
		r.exchange(a, r.hop(), r.random.Float64() >= quality)
	}
}

// runUntil is run until the link is avoided or not. It returns the exchanges that this took, or the limit.
func (r *rig) runUntil(avoided bool, quality float64, limit int) (n int) {
	for ; n < limit && r.link().Avoided != avoided; n++ {
		r.run(1, quality)
	}
	return n
}

// link is the one between the gateway and a.
func (r *rig) link() *linkhealth.Edge { return r.Edge(frame.Gateway, a) }

// kill has the link lose everything while a is known to be alive.
func (r *rig) kill() {
	r.run(20, 0)
	r.peers[a].Heard = r.Clock.Now
	r.run(1, 0)
}

func (r *rig) links() []telemetry.Link { return r.Links(func(frame.Addr) bool { return true }) }

func (r *rig) count(kind telemetry.EventType) (n int) {
	for _, e := range r.events {
		if e.Type == kind {
			n++
		}
	}
	return n
}

func (r *rig) wantEvents(want ...telemetry.EventType) {
	r.t.Helper()
	if !slices.EqualFunc(r.events, want, func(e telemetry.Event, kind telemetry.EventType) bool { return e.Type == kind }) {
		r.t.Errorf("the events are %+v, want %v", r.events, want)
	}
}

// log has a report its exchanges with leaf, with a loss spelled as x and a success as a dot.
func (r *rig) log(first uint16, at record.Stamp, outcomes string) {
	log := record.LinkLog{First: first, At: at}
	for _, o := range outcomes {
		log.Outcomes = append(log.Outcomes, byte(burst.NewOutcome(11, o == 'x')))
	}
	r.TakeLog(a, leaf, log)
}

func TestLogsCountOnceAndInOrder(t *testing.T) {
	type log struct {
		restarted bool
		first     uint16
		outcomes  string
	}
	for _, c := range []struct {
		name string
		logs []log
		// attempts are counted at once, and late ones when a gap is given up.
		attempts, late int
		bursts         []int
	}{
		{"overtaken", []log{{false, 3, "x."}, {false, 0, ".xx"}}, 5, 0, []int{0, 0, 1}},
		{"repeated", []log{{false, 0, ".x"}, {false, 0, ".x"}, {false, 2, "."}}, 3, 0, []int{1}},
		{"overlapping", []log{{false, 0, ".x"}, {false, 1, "xx."}}, 4, 0, []int{0, 1}},
		{"one lost", []log{{false, 0, "x."}, {false, 9, "x."}}, 2, 2, []int{2}},
		{"restarted", []log{{false, 0, "x.."}, {true, 0, "x."}}, 5, 0, []int{2}},
		{"stale join", []log{{false, 0, "x.."}, {true, 3, "x."}}, 5, 0, []int{2}},
	} {
		r := newRig(t, 1)
		for _, l := range c.logs {
			if l.restarted {
				r.Restarted(a, 1)
			}
			r.log(l.first, 1, l.outcomes)
		}
		r.review()
		early := r.links()[0].Attempts
		r.wait(3 * time.Second)
		r.review()
		if l := r.links()[0]; early != c.attempts || l.Attempts != c.attempts+c.late || !slices.Equal(l.Bursts, c.bursts) {
			t.Errorf("%s: %d attempts, and then %+v", c.name, early, l)
		}
	}
}

func TestLogsKeepTheirOrderWhenTheirNumbersWrap(t *testing.T) {
	r := newRig(t, 1)
	const last = 1<<16 - 16
	for first := uint16(0); first < last; first += 16 {
		r.log(first, 1, strings.Repeat(".", 16))
	}
	r.log(0, 1, "x.")
	r.log(last, 1, strings.Repeat(".", 15)+"x")
	if l := r.links()[0]; !slices.Equal(l.Bursts, []int{0, 1}) {
		t.Errorf("the bursts are %v", l.Bursts)
	}
}

func TestLossesFromBeforeANodeHadThePolicyAreNotItsLinks(t *testing.T) {
	r := newRig(t, 1)
	r.WasAway(leaf, 500)
	r.Clock.Now, r.peers[leaf].Heard = 5000, 500
	r.log(0, 400, strings.Repeat("x", record.MaxOutcomes))
	r.review()
	r.Clock.Now += answerTime
	if unanswered := r.review(); len(unanswered) > 0 || len(r.events) > 0 || len(r.links()) > 0 {
		t.Errorf("a log that was long on its way gave %v, %+v and %+v", unanswered, r.events, r.links())
	}
}

func TestStatusShowsOnlyListedLinksInOrder(t *testing.T) {
	r := newRig(t, 1)
	r.log(0, 1, ".")
	r.exchange(b, 11, false)
	for _, o := range "x.xx." {
		r.exchange(a, 12, o == 'x')
	}
	got := r.Links(func(addr frame.Addr) bool { return addr != b })
	if len(got) != 2 || got[1].A != "a" || got[1].B != "leaf" {
		t.Fatalf("the links are %+v", got)
	}
	channels := []telemetry.ChannelCount{{Channel: 12, Attempts: 5, Losses: 3, LongestBurst: 2}}
	if l := got[0]; l.B != "a" || l.PDR != 0.4 || l.RSSI != -60 || l.MinQuality != floor || l.State != telemetry.LinkUnknown || !slices.Equal(l.Channels, channels) {
		t.Errorf("the link is %+v", l)
	}
}
