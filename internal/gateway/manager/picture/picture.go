// Package picture draws, from the roster and the links, the network that can run
// now. It keeps no state, and knows nothing of policies.
package picture

import (
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/membership"
	"github.com/recorp-net/recorp/synth"
)

// mildSag is how far below its floor a link may be and still be offered to every route, at a lower floor.
const mildSag = 0.25

// Site is all that a picture is drawn from.
type Site struct {
	// Network is as declared, with its defaults. Declarations counts those that there have been.
	Network      synth.Network
	Declarations int
	Dir          *compile.Directory
	Roster       *membership.Roster
	Links        *linkhealth.Table
}

// Picture is a site at one time.
type Picture struct {
	// Network has the present nodes that have a route, the links and flows among
	// them, and the channels that are not barred. All but weak links keep their declared
	// order, so when all is well it plans exactly as the declared network does.
	Network      synth.Network
	Declarations int
	// Awaited are the other nodes to which a link is known. Their places in the
	// policy let them relay as soon as they have joined.
	Awaited []synth.Node
	// Missing counts the nodes that may join and are not in Network.
	Missing int
	// Unsurveyed is set if Network rests on links of which nothing is declared or learned.
	Unsurveyed bool

	// Whole is set if some node speaks only protocol 1.
	Whole bool

	// extra has the awaited nodes' links and the probed ones.
	extra  []synth.Link
	probes [][2]string
	// bursty has the avoided links that are fair on average.
	bursty []*linkhealth.Edge
}

// Node returns a declared node.
func (s *Site) Node(name string) *membership.Node { return s.Roster.At(s.Dir.Addr(name)) }

// Edge returns what is believed of the link between two declared nodes.
func (s *Site) Edge(a, b string) *linkhealth.Edge { return s.Links.Edge(s.Dir.Addr(a), s.Dir.Addr(b)) }

// Draw uses a weak link only where it sags mildly, or where a node or a declared
// path has nothing else.
func (s *Site) Draw() *Picture { return s.draw(view{learned: true}) }

// Alternatives returns other pictures to try when flows do not fit: one with all
// the weak links that are of any use, and one without the learned links.
func (s *Site) Alternatives() (generous, plain *Picture) {
	return s.draw(view{offered: fallbackTiers[1], learned: true}), s.draw(view{})
}

// Hopeful takes the links that are fair on average to be sound. Flows over them
// have no guarantee, but deliver most of their packets, which is better than none.
func (s *Site) Hopeful() *Picture { return s.draw(view{learned: true, hopeful: true}) }

// view says which links a picture takes beside the declared ones that are sound.
type view struct {
	// offered, unless it is 0, is the quality from which weak links are taken.
	offered          float64
	learned, hopeful bool
}

func (s *Site) draw(v view) *Picture {
	p := &Picture{Network: s.Network, Declarations: s.Declarations, Whole: s.Roster.Epoch.Protocol() == 1 || s.Roster.Oldest() != nil}
	n, pinned := &p.Network, s.pinned()
	n.Channels, n.Links = s.Links.Channels.Allowed(), nil
	var weak []*linkhealth.Edge
	for _, e := range s.edges() {
		if e.FairOnAverage() {
			p.bursty = append(p.bursty, e)
		}
		switch quality := e.Quality(); {
		case !s.Roster.At(e.Low).Present() || !s.Roster.At(e.High).Present():
		case e.Sound() && (v.learned || e.Declared != nil):
			n.Links = append(n.Links, s.soundLink(e, v.learned))
		case v.hopeful && e.FairOnAverage():
			n.Links = append(n.Links, synth.Link{A: s.Dir.Name(e.Low), B: s.Dir.Name(e.High), Quality: e.Floor, MinQuality: e.Floor})
		case pinned[e] && e.Declared != nil && !e.Avoided:
			n.Links = append(n.Links, *e.Declared)
		case quality == 0:
		case pinned[e], v.offered > 0 && quality >= v.offered, e.Avoided && quality >= e.Floor-mildSag:
			n.Links = append(n.Links, s.weakLink(e))
		default:
			weak = append(weak, e)
		}
	}
	tree := s.connect(n, weak)
	cutOff := func(name string) bool {
		_, reached := tree.Depth(name)
		return !reached
	}
	s.keepUnusable(n, weak)
	n.Nodes = slices.DeleteFunc(slices.Clone(n.Nodes), func(node synth.Node) bool { return cutOff(node.Name) })
	for i, node := range n.Nodes {
		n.Nodes[i] = s.Node(node.Name).Planned()
	}
	n.Links = slices.DeleteFunc(n.Links, func(l synth.Link) bool { return cutOff(l.A) || cutOff(l.B) })
	tree = n.Tree()
	n.Flows = slices.DeleteFunc(slices.Clone(n.Flows), func(f synth.Flow) bool {
		_, routed := tree.Route(f)
		return !routed
	})
	p.Unsurveyed = slices.ContainsFunc(n.Links, func(l synth.Link) bool {
		e := s.Edge(l.A, l.B)
		return e.Declared == nil && !e.Sound() && !e.Avoided
	})
	s.await(p, tree)
	return p
}

// edges returns the declared links in their order, and then the others.
func (s *Site) edges() []*linkhealth.Edge {
	edges := make([]*linkhealth.Edge, 0, len(s.Links.Edges))
	for _, l := range s.Network.Links {
		edges = append(edges, s.Edge(l.A, l.B))
	}
	for _, e := range s.Links.Edges {
		if e.Declared == nil {
			edges = append(edges, e)
		}
	}
	return edges
}

// pinned returns the links on declared paths.
func (s *Site) pinned() map[*linkhealth.Edge]bool {
	pinned := map[*linkhealth.Edge]bool{}
	for _, f := range s.Network.Flows {
		for i := 1; i < len(f.Path); i++ {
			pinned[s.Edge(f.Path[i-1], f.Path[i])] = true
		}
	}
	return pinned
}

// keepUnusable adds the links that are declared as below their floors. No route
// takes one, but the flood is planned so as not to collide over it.
func (s *Site) keepUnusable(n *synth.Network, weak []*linkhealth.Edge) {
	listed := make(map[*linkhealth.Edge]bool, len(n.Links))
	for _, l := range n.Links {
		listed[s.Edge(l.A, l.B)] = true
	}
	for _, e := range weak {
		if e.Declared != nil && !e.Avoided && !listed[e] && e.Declared.Quality > 0 && e.Declared.Quality < e.Floor {
			n.Links = append(n.Links, *e.Declared)
		}
	}
}

func (s *Site) soundLink(e *linkhealth.Edge, learned bool) synth.Link {
	l := synth.Link{A: s.Dir.Name(e.Low), B: s.Dir.Name(e.High), Quality: e.Learned}
	if e.Declared != nil {
		if l = *e.Declared; learned && l.Quality > 0 && l.Quality < e.Floor {
			l.Quality = e.Learned
		}
	}
	return l
}

func (s *Site) weakLink(e *linkhealth.Edge) synth.Link {
	return synth.Link{A: s.Dir.Name(e.Low), B: s.Dir.Name(e.High), MinQuality: e.LowFloor()}
}

// Bare asks for a policy of the present nodes alone.
func (p *Picture) Bare() compile.Request { return compile.Request{Network: p.Network, Whole: p.Whole} }

// Request asks for a policy that also has places for the awaited nodes, and probes.
func (p *Picture) Request() compile.Request {
	r := compile.Request{Network: p.Network, Awaited: map[string]bool{}, Probes: p.probes, Whole: p.Whole}
	r.Network.Nodes, r.Network.Links = slices.Concat(p.Network.Nodes, p.Awaited), slices.Concat(p.Network.Links, p.extra)
	for _, n := range p.Awaited {
		r.Awaited[n.Name] = true
	}
	return r
}

// Equal reports whether two pictures of one site call for the same policy.
func (p *Picture) Equal(q *Picture) bool {
	a, b := p.Network, q.Network
	return p.Declarations == q.Declarations && p.Missing == q.Missing && p.Whole == q.Whole && slices.Equal(a.Channels, b.Channels) &&
		slices.Equal(a.Nodes, b.Nodes) && slices.Equal(a.Links, b.Links) && slices.Equal(p.extra, q.extra) && slices.Equal(p.bursty, q.bursty) &&
		slices.EqualFunc(a.Flows, b.Flows, func(f, g synth.Flow) bool { return f.Name == g.Name })
}
