package eventfile

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/radio"
)

// kind is one sort of event.
type kind struct {
	// key marks an event as of this kind. Its details go only with the kinds that list them.
	key     string
	details []string
	read    func(reader, strictyaml.Map) sim.Event
}

var kinds = []kind{
	{"link", []string{"quality", "mean_burst"}, reader.link},
	{"node", []string{"power"}, reader.power},
	{"jam", []string{"share"}, reader.jam},
	{"alarm", []string{"payload"}, reader.alarm},
	{"message", []string{"payload"}, reader.message},
	{"leave", nil, reader.leave},
	{"reload", nil, reader.reload},
	{"restart", nil, reader.restart},
}

func (r reader) link(m strictyaml.Map) sim.Event {
	e := sim.Event{Kind: sim.SetLink}
	e.Node, e.Peer = r.ends(m.Get("link"))
	var ok bool
	if e.Quality, ok = m.Need("quality").Share(); ok && (e.Quality < 0 || e.Quality > 1) {
		m.Get("quality").Want("a chance from 0 to 1")
	}
	if e.MeanBurst, ok = m.Get("mean_burst").Float(); ok && e.MeanBurst < 1 {
		m.Get("mean_burst").Want("a mean run of 1 loss or more")
	}
	return e
}

func (r reader) ends(v strictyaml.Value) (a, b string) {
	items, ok := v.List()
	var names []string
	for _, item := range items {
		names = append(names, r.node(item))
	}
	switch {
	case !ok:
	case len(names) != 2:
		v.Fault(fmt.Sprintf("a link has 2 ends, as in [gw, pump-3], and this has %d", len(names)))
	case names[0] == names[1]:
		if _, known := r.nodes[names[0]]; !known {
			break
		}
		v.Fault(fmt.Sprintf("the link joins node %q to itself", names[0]))
	default:
		return names[0], names[1]
	}
	return "", ""
}

func (r reader) power(m strictyaml.Map) sim.Event {
	e := sim.Event{Kind: sim.PowerOff, Node: r.node(m.Get("node"))}
	// Tools that write YAML 1.1 turn a bare on or off into true or false.
	if on, _ := m.Need("power").Bool(); on {
		e.Kind = sim.PowerOn
	}
	return e
}

func (r reader) jam(m strictyaml.Map) sim.Event {
	e := sim.Event{Kind: sim.Jam}
	items, _ := m.Get("jam").List()
	for _, item := range items {
		ch, _ := item.Int(int(r.network.PHY.FirstChannel), int(r.network.PHY.LastChannel))
		e.Channels = append(e.Channels, radio.Channel(ch))
	}
	var ok bool
	if e.Share, ok = m.Get("share").Share(); ok && (e.Share <= 0 || e.Share > 1) {
		m.Get("share").Want("a share of the time, above 0 and up to 1")
	}
	return e
}

func (r reader) alarm(m strictyaml.Map) sim.Event {
	return sim.Event{Kind: sim.Alarm, Node: r.fieldNode(m.Get("alarm")), Payload: payload(m.Get("payload"))}
}

func (r reader) message(m strictyaml.Map) sim.Event {
	return sim.Event{Kind: sim.Message, Node: r.fieldNode(m.Get("message")), Payload: payload(m.Get("payload"))}
}

func (r reader) leave(m strictyaml.Map) sim.Event {
	return sim.Event{Kind: sim.Leave, Node: r.fieldNode(m.Get("leave"))}
}

func (reader) restart(m strictyaml.Map) sim.Event {
	away, _ := m.Get("restart").Duration()
	return sim.Event{Kind: sim.Restart, Away: away}
}

func (r reader) fieldNode(v strictyaml.Value) string {
	name := r.node(v)
	if name == r.network.Gateway {
		v.Fault(fmt.Sprintf("%q is the gateway, and this event is for a field node", name))
	}
	return name
}

func payload(v strictyaml.Value) []byte {
	text, _ := v.Scalar("text")
	if len(text) > record.MaxNotice {
		v.Fault(fmt.Sprintf("%d bytes are too many: the limit is %d", len(text), record.MaxNotice))
	}
	return append([]byte(nil), text...)
}

// reload checks against the first network, since what a reload may not change
// is the same in all of them.
func (r reader) reload(m strictyaml.Map) sim.Event {
	v := m.Get("reload")
	name, ok := v.Scalar("a network file")
	if !ok {
		return sim.Event{}
	}
	path := name
	if !filepath.IsAbs(path) {
		path = filepath.Join(r.dir, name)
	}
	n, err := r.open(path)
	prefix := "" // the reader's errors name the file
	if err == nil {
		r.install(n)
		err, prefix = manager.CheckChange(r.network, n, r.options), fmt.Sprintf("%q: ", name)
	}
	if err != nil {
		for cause := range strings.SplitSeq(err.Error(), "\n") {
			v.Fault(prefix + cause)
		}
	}
	return sim.Event{Kind: sim.Reload, Network: n, File: path}
}
