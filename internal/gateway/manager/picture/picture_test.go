package picture_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/internal/gateway/manager/meshtime"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/burst"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// diamond has two ways from the gateway to c, and d behind c. Each field node has a flow of its name.
func diamond() synth.Network {
	n := synth.Network{
		Gateway: "gw", MinLinkQuality: 0.7, Nodes: []synth.Node{{Name: "gw"}},
		Links: []synth.Link{{A: "gw", B: "a"}, {A: "gw", B: "b"}, {A: "a", B: "c"}, {A: "b", B: "c"}, {A: "c", B: "d"}},
	}
	for _, name := range []string{"a", "b", "c", "d"} {
		n.Nodes = append(n.Nodes, synth.Node{Name: name})
		n.Flows = append(n.Flows, synth.Flow{Name: name, From: name, To: "gw", Period: 100})
	}
	return n
}

type site struct{ picture.Site }

// newSite returns a site whose nodes have all joined, but for any that have no join key.
func newSite(t *testing.T, n synth.Network, keyless ...string) *site {
	t.Helper()
	n = n.WithDefaults()
	dir, err := compile.NewDirectory(n)
	if err != nil {
		t.Fatal(err)
	}
	clock, announce := &meshtime.Clock{Now: 100, Slot: n.Slot, Round: 100, Pace: 1}, func(telemetry.Event) {}
	s := &site{picture.Site{
		Network: n, Dir: dir,
		Roster: membership.New(membership.Config{Clock: clock, Announce: announce, Order: func(mesh.Order) {}}),
		Links: linkhealth.New(linkhealth.Config{
			Clock: clock, Announce: announce, Peer: func(frame.Addr) linkhealth.Peer { return linkhealth.Peer{Running: true, Heard: clock.Now} },
		}),
	}}
	keys := map[string]frame.Key{}
	for _, node := range n.Nodes {
		if !slices.Contains(keyless, node.Name) {
			keys[node.Name] = frame.Key{}
		}
	}
	s.Roster.Declare(n, keys, dir)
	s.Links.Declare(n, dir)
	for _, node := range s.Roster.Nodes[1:] {
		j := frame.Join{Epoch: s.Roster.Epoch, Node: node.EUI}
		s.Roster.Admit(s.Node("gw"), record.Join{At: 100, Node: j.Node, MIC: frame.MICOf(j.Seal(nil, j.Session(frame.Key{}), frame.Broadcast, 100))})
	}
	return s
}

func (s *site) review() { s.Links.Review(func(_, _ frame.Addr) slotclock.ASN { return 0 }) }

// exchange reports a link's first exchanges, which repeat a pattern of "." and, for a loss, "x".
func (s *site) exchange(a, b, pattern string) {
	log := record.LinkLog{At: 100}
	for _, o := range strings.Repeat(pattern, 60) {
		log.Outcomes = append(log.Outcomes, byte(burst.NewOutcome(11, o == 'x')))
	}
	s.Links.TakeLog(s.Dir.Addr(a), s.Dir.Addr(b), log)
	s.review()
}

// Patterns for links of quality 0.5, 0.33, 0.2 and 0.
const sagging, poor, poorer, dead = ".x.x.x", ".xx", ".xxxx", "x"

func lose(names ...string) func(*site) {
	return func(s *site) {
		for _, name := range names {
			s.Roster.Lose(s.Node(name), "it is off")
		}
	}
}

func list[T any](items []T, name func(T) string) string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	return strings.Join(names, " ")
}

func nodes(all []synth.Node) string { return list(all, func(n synth.Node) string { return n.Name }) }

// links spells a link as a-b, followed by any floor of its own.
func links(all []synth.Link) string {
	return list(all, func(l synth.Link) string {
		return strings.TrimSuffix(fmt.Sprintf("%s-%s@%g", l.A, l.B, l.MinQuality), "@0")
	})
}

func TestAllWellGivesTheDeclaredNetwork(t *testing.T) {
	for _, c := range []struct {
		name   string
		change func(*synth.Network)
	}{
		{"plain", func(*synth.Network) {}},
		{"links in another order", func(n *synth.Network) { slices.Reverse(n.Links) }},
		{"measured links with their own floors", func(n *synth.Network) { n.Links[0].Quality, n.Links[0].MinQuality = 0.65, 0.6 }},
		{"a link measured below its floor", func(n *synth.Network) { n.Links = append(n.Links, synth.Link{A: "b", B: "d", Quality: 0.4}) }},
		{"a declared path", func(n *synth.Network) { n.Flows[2].Path = []string{"c", "b", "gw"} }},
		{"a few channels", func(n *synth.Network) { n.Channels = []synth.Channel{25, 15, 20} }},
	} {
		n := diamond()
		c.change(&n)
		s := newSite(t, n)
		p := s.Draw()
		if !reflect.DeepEqual(p.Request().Network, s.Network) || !reflect.DeepEqual(p.Bare().Network, s.Network) || p.Missing > 0 || p.Unsurveyed {
			t.Errorf("%s: the picture is %+v", c.name, p)
		}
	}
}

func TestWhatIsDrawn(t *testing.T) {
	for _, c := range []struct {
		name  string
		fault func(*site)
		// Each present field node has its flow.
		present, links, awaited, probes string
	}{
		{"a leaf is lost", lose("d"), "a b c", "gw-a gw-b a-c b-c", "d", ""},
		{"a relay with a double is lost", lose("a"), "b c d", "gw-b b-c c-d", "a", ""},
		{"an only relay is lost", lose("c"), "a b", "gw-a gw-b", "c d", ""},
		{"all are lost", lose("d", "c", "b", "a"), "", "", "a b c d", ""},
		{"a node is doubted", func(s *site) { s.Roster.Doubt(s.Node("d")) }, "a b c", "gw-a gw-b a-c b-c", "d", ""},
		{"a link with a double is dead", func(s *site) { s.exchange("a", "c", dead) }, "a b c d", "gw-a gw-b b-c c-d", "", "c-a"},
		{"an only link is dead", func(s *site) { s.exchange("c", "d", dead) }, "a b c", "gw-a gw-b a-c b-c", "d", "d-c"},
		{"a link with a double sags", func(s *site) { s.exchange("a", "c", sagging) }, "a b c d", "gw-a gw-b a-c@0.4 b-c c-d", "", ""},
		{"a link with a double is poor", func(s *site) { s.exchange("a", "c", poor) }, "a b c d", "gw-a gw-b b-c c-d", "", "c-a"},
		{"an only link is poor", func(s *site) { s.exchange("c", "d", poor) }, "a b c d", "gw-a gw-b a-c b-c c-d@0.3", "", ""},
		{
			"both ways are poor", func(s *site) { s.exchange("a", "c", poorer); s.exchange("b", "c", poor) },
			"a b c d", "gw-a gw-b c-d b-c@0.3", "", "c-a",
		},
		{
			"both first hops are poor, and one is enough", func(s *site) { s.exchange("gw", "a", poor); s.exchange("gw", "b", poor) },
			"a b c d", "a-c b-c c-d gw-a@0.3", "", "b-gw",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSite(t, diamond())
			well := s.Draw()
			c.fault(s)
			p := s.Draw()
			n, request := p.Network, p.Request()
			flows := list(n.Flows, func(f synth.Flow) string { return f.Name })
			if nodes(n.Nodes[1:]) != c.present || flows != c.present || links(n.Links) != c.links {
				t.Errorf("the nodes are %q, the flows %q and the links %q", nodes(n.Nodes), flows, links(n.Links))
			}
			probes := list(request.Probes, func(p [2]string) string { return p[0] + "-" + p[1] })
			if nodes(p.Awaited) != c.awaited || p.Missing != len(p.Awaited) || len(request.Awaited) != p.Missing || probes != c.probes {
				t.Errorf("%d are missing, %q awaited and %q probed", p.Missing, nodes(p.Awaited), probes)
			}
			if p.Equal(well) || !p.Equal(s.Draw()) || !reflect.DeepEqual(s.Network, diamond().WithDefaults()) {
				t.Error("the fault makes no difference, or drawing does")
			}
			checkRequest(t, p)
		})
	}
}

// checkRequest checks that every node has a place, and that no flow takes what was added for awaited nodes and probes.
func checkRequest(t *testing.T, p *picture.Picture) {
	t.Helper()
	full, bare := p.Request().Network.Tree(), p.Bare().Network.Tree()
	for _, n := range p.Awaited {
		if _, placed := full.Depth(n.Name); !placed {
			t.Errorf("%s has no place", n.Name)
		}
	}
	for _, f := range p.Network.Flows {
		got, _ := full.Route(f)
		if want, _ := bare.Route(f); !slices.Equal(got, want) {
			t.Errorf("flow %s takes %v, want %v", f.Name, got, want)
		}
	}
}

func TestANodeThatCannotJoinIsNotAwaited(t *testing.T) {
	for _, c := range []struct {
		keyless string
		missing int
	}{{"d", 0}, {"c", 1}} {
		if p := newSite(t, diamond(), c.keyless).Draw(); p.Missing != c.missing || len(p.Awaited) > 0 {
			t.Errorf("%+v: %d are missing, and %q awaited", c, p.Missing, nodes(p.Awaited))
		}
	}
}

func TestADeclaredPathKeepsItsLinkWhileThatCarriesAnything(t *testing.T) {
	for _, c := range []struct {
		pattern, links string
		flows          int
	}{{poor, "gw-a gw-b a-c@0.3 b-c c-d", 4}, {dead, "gw-a gw-b b-c c-d", 3}} {
		n := diamond()
		n.Flows[2].Path = []string{"c", "a", "gw"}
		s := newSite(t, n)
		s.exchange("a", "c", c.pattern)
		if got := s.Draw().Network; links(got.Links) != c.links || len(got.Flows) != c.flows {
			t.Errorf("%q: %d flows, and the links %q", c.pattern, len(got.Flows), links(got.Links))
		}
	}
}

func TestNoProbeSpendsABattery(t *testing.T) {
	n := diamond()
	n.Nodes[1].Battery = true
	s := newSite(t, n)
	if s.exchange("a", "c", dead); len(s.Draw().Request().Probes) > 0 {
		t.Errorf("the probes are %v", s.Draw().Request().Probes)
	}
}

func TestAlternatives(t *testing.T) {
	s := newSite(t, diamond())
	s.exchange("a", "c", poor)
	s.Links.Remember(s.Dir.Addr("b"), s.Dir.Addr("d"), 0.9)
	generous, plain := s.Alternatives()
	for _, c := range []struct {
		name string
		p    *picture.Picture
		want string
	}{
		{"usual", s.Draw(), "gw-a gw-b b-c c-d b-d"},
		{"generous", generous, "gw-a gw-b a-c@0.3 b-c c-d b-d"},
		{"plain", plain, "gw-a gw-b b-c c-d"},
	} {
		if got := links(c.p.Network.Links); got != c.want {
			t.Errorf("%s: the links are %q, want %q", c.name, got, c.want)
		}
	}
}

func TestASiteWithoutLinksGrowsFromRequestsToJoin(t *testing.T) {
	n := diamond()
	n.Links = nil
	s := newSite(t, n)
	s.Links.Introduce(frame.Gateway, s.Dir.Addr("a"))
	if p := s.Draw(); links(p.Network.Links) != "gw-a@0.35" || !p.Unsurveyed || p.Missing != 3 || len(p.Awaited) > 0 {
		t.Errorf("after a request to join the picture is %+v", p)
	}
	s.Links.Remember(frame.Gateway, s.Dir.Addr("a"), 0.9)
	if p := s.Draw(); !slices.Equal(p.Network.Links, []synth.Link{{A: "gw", B: "a", Quality: 0.9}}) || p.Unsurveyed {
		t.Errorf("once the link is learned the picture is %+v", p)
	}
}

func TestBarredChannelsAreLeftOut(t *testing.T) {
	n := diamond()
	n.Channels = []synth.Channel{25, 15, 20, 11}
	s := newSite(t, n)
	well := s.Draw()
	for i := range 200 {
		channel := radio.Channel(n.Channels[i%4])
		s.Links.Observe(s.Dir.Addr("a"), burst.NewOutcome(channel, channel == 15), 0, 100)
	}
	s.Links.Clock.Now += s.Links.Clock.Slots(time.Second)
	s.review()
	if p := s.Draw(); !slices.Equal(p.Network.Channels, []synth.Channel{25, 20, 11}) || p.Equal(well) {
		t.Errorf("the channels are %v", p.Network.Channels)
	}
}
