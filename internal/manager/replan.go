package manager

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/recorp-net/recorp/internal/manager/draft"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// Joins are gathered into one plan until there has been none for joinLull
// floods, or the first has waited for joinWait.
const (
	joinLull = 6
	joinWait = 24
)

// A forming mesh starts the flows without its missing nodes once none has
// joined for both this long and this many floods.
const (
	formingLull       = 15 * time.Second
	formingLullFloods = 120
)

// replan starts a roll-out if the members have changed or forming is over.
func (m *Manager) replan() {
	r := &m.roster
	waiting := r.firstJoin != 0
	gathered := waiting && (m.now >= r.lastJoin+m.rounds(joinLull) || m.now >= r.firstJoin+m.rounds(joinWait))
	forming := m.active.phase == telemetry.Forming
	var (
		next  *draft.Draft
		phase = telemetry.Running
		err   error
	)
	switch {
	case waiting && r.joined() == len(r.nodes)-1, gathered && !forming,
		forming && !waiting && m.active.Wire.Version > 1 && m.now >= m.active.since+max(m.slots(formingLull), m.rounds(formingLullFloods)):
		next, err = m.fit(m.view())
	case gathered:
		phase = telemetry.Forming
		next, err = m.dir.Forming(m.view())
	default:
		return
	}
	r.firstJoin, r.lastJoin = 0, 0
	if err == nil {
		err = m.startRollout(next, phase)
	}
	if err != nil {
		m.active.since = m.now
		m.announce(telemetry.Event{Type: telemetry.PlanFailed, Detail: err.Error()})
	}
}

// view is the part of the declared network that can run now: the joined nodes
// that have a route, and the flows among them in order of priority.
func (m *Manager) view() synth.Network {
	view := m.restrict(func(name string) bool { return m.roster.at(m.dir.Addr(name)).joined })
	tree := view.Tree()
	view = m.restrict(func(name string) bool {
		_, reached := tree.Depth(name)
		return reached
	})
	tree = view.Tree()
	for _, f := range m.flows.ranked {
		if _, routed := tree.Route(f.Flow); routed {
			view.Flows = append(view.Flows, f.Flow)
		}
	}
	return view
}

func (m *Manager) restrict(keep func(node string) bool) synth.Network {
	n := m.network
	n.Nodes = slices.DeleteFunc(slices.Clone(n.Nodes), func(node synth.Node) bool { return !keep(node.Name) })
	n.Links = slices.DeleteFunc(slices.Clone(n.Links), func(l synth.Link) bool { return !keep(l.A) || !keep(l.B) })
	n.Flows = nil
	return n
}

// fit plans as many of the flows as it can, from the first on. All of them fit
// the whole network, but missing nodes can make routes longer.
func (m *Manager) fit(view synth.Network) (*draft.Draft, error) {
	d, err := m.dir.Running(view, m.options)
	if !errors.As(err, new(*synth.Unschedulable)) {
		return d, err
	}
	all := view.Flows
	firstLeft := sort.Search(len(all)-1, func(i int) bool {
		view.Flows = all[:i+1]
		_, err := m.dir.Running(view, m.options)
		return err != nil
	})
	m.announce(telemetry.Event{
		Type: telemetry.PlanFailed, Flow: all[firstLeft].Name,
		Detail: fmt.Sprintf("%d flows wait until more nodes have joined: %v", len(all)-firstLeft, err),
	})
	view.Flows = all[:firstLeft]
	return m.dir.Running(view, m.options)
}
