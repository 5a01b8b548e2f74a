package doctor

import (
	"cmp"
	"slices"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

// detours finds out whether the links that are known leave a way round a part.
type detours struct {
	gateway string
	places  map[string]int
	members []member
	// reached holds the results of earlier searches.
	reached map[search][]bool
}

type member struct {
	peers   []int
	battery bool
	// neighbours may exceed the peers, since a link that is learned but not used is not listed.
	neighbours int
}

type search struct {
	from    string
	without ctl.Part
}

func newDetours(s ctl.Snapshot, n synth.Network) *detours {
	d := &detours{gateway: n.Gateway, places: map[string]int{}, reached: map[search][]bool{}}
	for _, node := range s.Nodes {
		if node.State == ctl.NodeJoined || node.State == ctl.NodeGateway {
			d.places[node.Name] = len(d.members)
			d.members = append(d.members, member{neighbours: node.Neighbours})
		}
	}
	for _, node := range n.Nodes {
		if i, ok := d.places[node.Name]; ok {
			d.members[i].battery = node.Battery
		}
	}
	usable := map[[2]string]bool{}
	for _, l := range n.Links {
		usable[ends(l.A, l.B)] = l.Quality == 0 || l.Quality >= cmp.Or(l.MinQuality, n.MinLinkQuality)
	}
	for _, l := range s.Links {
		usable[ends(l.A, l.B)] = l.State != ctl.LinkViolated
	}
	for link, ok := range usable {
		a, hasA := d.places[link[0]]
		b, hasB := d.places[link[1]]
		if ok && hasA && hasB {
			d.members[a].peers, d.members[b].peers = append(d.members[a].peers, b), append(d.members[b].peers, a)
		}
	}
	return d
}

func ends(a, b string) [2]string { return [2]string{min(a, b), max(a, b)} }

// obstacle says what keeps a route from having a backup that avoids one of its parts.
// A backup passes through the gateway if the route does.
func (d *detours) obstacle(path []string, part ctl.Part) ctl.Obstacle {
	start := path[0]
	if slices.Contains(path, d.gateway) {
		start = d.gateway
	}
	found, near := ctl.ObstacleNoRoom, d.reach(search{start, part})
	for _, end := range []string{path[0], path[len(path)-1]} {
		switch i, joined := d.places[end]; {
		case joined && near[i]:
		case d.allKnown(near) || d.allKnown(d.reach(search{end, part})):
			return ctl.ObstacleNoRoute
		default:
			found = ctl.ObstacleNoRouteOrRoom
		}
	}
	return found
}

// reach marks the members that a search gets to. A battery node relays no backup.
func (d *detours) reach(s search) []bool {
	if seen, ok := d.reached[s]; ok {
		return seen
	}
	seen := make([]bool, len(d.members))
	d.reached[s] = seen
	start := d.place(s.from)
	if start < 0 {
		return seen
	}
	relay, a, b := d.place(s.without.Node), d.place(s.without.A), d.place(s.without.B)
	seen[start] = true
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, peer := range d.members[at].peers {
			if seen[peer] || peer == relay || at == a && peer == b || at == b && peer == a {
				continue
			}
			if seen[peer] = true; !d.members[peer].battery {
				queue = append(queue, peer)
			}
		}
	}
	return seen
}

// place is -1 for a name that is no member's.
func (d *detours) place(name string) int {
	if i, ok := d.places[name]; ok {
		return i
	}
	return -1
}

// allKnown reports whether every link of the marked members is known.
func (d *detours) allKnown(marked []bool) bool {
	for i, m := range d.members {
		if marked[i] && m.neighbours > len(m.peers) {
			return false
		}
	}
	return true
}
