package manager

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/gateway/manager/linkhealth"
	"github.com/recorp-net/recorp/internal/gateway/manager/picture"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

// bounds works out what a policy still promises with its links as they are now.
// A flow keeps its guarantee on a sagging link until that has spent its margin.
type bounds struct {
	site *picture.Site
	// plan is flat.
	plan     *synth.Policy
	channels []byte
	// floors are what the policy assumes.
	floors map[*linkhealth.Edge]float64
	// numbers gives each flow's place in the plan, backups that of its backup, and edges the links that they use.
	numbers, backups map[string]int
	edges            []*linkhealth.Edge

	// qualities has those of the edges that are below their floors, and barred the
	// channels in use that are bad, as of revision. now is by flow, and nil if there are none.
	qualities map[*linkhealth.Edge]float64
	barred    []byte
	revision  int
	now       []float64
	// culprits has, by flow, the link that is to blame for its bound.
	culprits map[string]string
}

func newBounds(s *picture.Site, d *compile.Draft) bounds {
	b := bounds{site: s, plan: d.Flat, channels: d.Wire.Channels, floors: map[*linkhealth.Edge]float64{}, numbers: map[string]int{}, backups: map[string]int{}, revision: -1}
	for _, l := range d.Network.Links {
		b.floors[s.Edge(l.A, l.B)] = d.Network.Floor(l)
	}
	seen := map[*linkhealth.Edge]bool{}
	for i, f := range d.Flat.Flows {
		if b.numbers[f.Name] = i; f.BackupOf != "" {
			b.backups[f.BackupOf] = i
		}
		for h, to := range f.Path[1:] {
			if e := s.Edge(f.Path[h], to); !f.Control && !seen[e] {
				seen[e], b.edges = true, append(b.edges, e)
			}
		}
	}
	return b
}

// of is the bound of the flow or backup at a place in the plan.
func (b *bounds) of(place int) float64 {
	if b.update(); b.now == nil {
		return b.plan.Flows[place].Bound
	}
	return min(b.now[place], b.plan.Flows[place].Bound)
}

// shortfall says why the bound of a carried flow, or of its backup, is now below its target, if it is.
func (b *bounds) shortfall(f synth.Flow, backup bool) string {
	i, carried := b.numbers[f.Name]
	if backup {
		i, carried = b.backups[f.Name]
	}
	if !carried || b.of(i) >= min(f.Reliability, b.plan.Flows[i].Bound)-1e-9 {
		return ""
	}
	if b.culprits == nil {
		b.culprits = b.blame()
	}
	if culprit := b.culprits[b.plan.Flows[i].Name]; culprit != "" {
		return fmt.Sprintf("%s, which lowers its bound to %.4g", culprit, b.now[i])
	}
	if len(b.barred) > 0 {
		return fmt.Sprintf("channel %d is bad and still in use, which lowers its bound to %.4g", b.barred[0], b.now[i])
	}
	// The figure is a little low where nothing has changed, as small chances are left out.
	return ""
}

func (b *bounds) update() {
	revision := b.site.Roster.Revision + b.site.Links.Revision
	if revision == b.revision {
		return
	}
	qualities := map[*linkhealth.Edge]float64{}
	for _, e := range b.edges {
		switch {
		case !b.site.Roster.At(e.Low).Joined() || !b.site.Roster.At(e.High).Joined() || b.site.Links.Silent(e):
			qualities[e] = 0
		case e.Avoided && e.Quality() < b.floors[e]:
			qualities[e] = e.Quality()
		}
	}
	channels := &b.site.Links.Channels
	barred := slices.DeleteFunc(slices.Clone(b.channels), func(c byte) bool { return !channels.Barred(radio.Channel(c)) })
	if b.revision = revision; maps.Equal(qualities, b.qualities) && slices.Equal(barred, b.barred) {
		return
	}
	if b.qualities, b.barred, b.now, b.culprits = qualities, barred, nil, nil; len(qualities)+len(barred) > 0 {
		b.now = b.plan.Bounds(func(from, to string) float64 {
			e := b.site.Edge(from, to)
			quality, below := qualities[e]
			if !below {
				quality = b.floors[e]
			}
			return channels.Leaves(quality, b.channels)
		})
	}
}

// blame finds, for each flow, a failing link on its path or else one that holds it
// up. A hop that fails takes the slots of those behind it in a service list, and
// they in turn take those of others.
func (b *bounds) blame() map[string]string {
	culprits, bundles := map[string]string{}, map[int]string{}
	// late has the link that is to blame for each hop that may need more slots than planned.
	late := map[synth.Service]string{}
	var entries []synth.Entry
	for _, l := range b.plan.AllLayers() {
		entries = append(entries, l.Entries...)
	}
	for range 2 {
		for _, entry := range entries {
			ahead := ""
			for _, s := range entry.Service {
				path := b.plan.Flows[b.numbers[s.Flow]].Path
				if _, below := b.qualities[b.site.Edge(path[s.Hop], path[s.Hop+1])]; below {
					late[s] = fmt.Sprintf("the link between %s and %s", path[s.Hop], path[s.Hop+1])
				} else if ahead != "" && late[s] == "" {
					late[s], culprits[s.Flow] = ahead, cmp.Or(culprits[s.Flow], sharesSlots(ahead))
				}
				ahead = cmp.Or(ahead, late[s])
			}
		}
	}
	// Lists name only one hop of a bundle.
	for s, link := range late {
		if number := b.plan.Flows[b.numbers[s.Flow]].Bundle(s.Hop); number > 0 {
			bundles[number] = max(bundles[number], link)
		}
	}
	for _, f := range b.plan.Flows {
		for h, to := range f.Path[1:] {
			if _, below := b.qualities[b.site.Edge(f.Path[h], to)]; below {
				culprits[f.Name] = fmt.Sprintf("the link between %s and %s is below its floor", f.Path[h], to)
			} else if link := bundles[f.Bundle(h)]; link != "" {
				culprits[f.Name] = cmp.Or(culprits[f.Name], sharesSlots(link))
			}
		}
	}
	return culprits
}

func sharesSlots(link string) string { return "it shares slots with " + link + ", which is failing" }
