package agent

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/synth"
)

// trait is one key of a thing in a network file, with its value as text.
type trait struct{ key, value string }

// things holds the traits of each thing of a kind, by name.
type things map[string][]trait

func traitOf[T any](key string, value T) trait {
	return trait{key, cmp.Or(strings.Trim(fmt.Sprint(value), "[]"), "none")}
}

// optionalTrait is for a key whose zero means that the file leaves it out.
func optionalTrait[T int | float64](key string, value T) trait {
	if value == 0 {
		return traitOf(key, "")
	}
	return traitOf(key, value)
}

// changes lists the differences between two valid networks.
func changes(old, next synth.Network) (all []ctl.Change) {
	old, next = old.WithDefaults(), next.WithDefaults()
	was, fixed := settingsOf(old)
	now, _ := settingsOf(next)
	for i, t := range now {
		if t != was[i] {
			all = append(all, ctl.Change{Kind: "setting", Name: t.key, Detail: was[i].value + " becomes " + t.value, Restart: i < fixed})
		}
	}
	routes := compare("route", routesOf(old), routesOf(next))
	routes = slices.DeleteFunc(routes, func(c ctl.Change) bool { return c.Detail == added || c.Detail == removed })
	return slices.Concat(all, compare("node", nodesOf(old), nodesOf(next)), compare("link", linksOf(old), linksOf(next)),
		compare("flow", flowsOf(old), flowsOf(next)), routes)
}

const added, removed = "added", "removed"

func compare(kind string, old, next things) (all []ctl.Change) {
	both := maps.Clone(old)
	maps.Copy(both, next)
	for _, name := range slices.Sorted(maps.Keys(both)) {
		var details []string
		switch was, now := old[name], next[name]; {
		case was == nil:
			details = append(details, added)
		case now == nil:
			details = append(details, removed)
		default:
			for i, t := range now {
				if t != was[i] {
					details = append(details, fmt.Sprintf("%s %s becomes %s", t.key, was[i].value, t.value))
				}
			}
		}
		if details != nil {
			all = append(all, ctl.Change{Kind: kind, Name: name, Detail: strings.Join(details, "; ")})
		}
	}
	return all
}

// settingsOf puts first those that need a restart, and says how many they are.
func settingsOf(n synth.Network) (_ []trait, fixed int) {
	off, power := map[bool]string{false: "on", true: "off"}, n.Power.WithDefaults()
	backup := map[bool]string{false: "auto", true: "off"}
	restart := []trait{traitOf("name", n.Name), traitOf("gateway", n.Gateway), traitOf("phy", n.PHY), traitOf("slot", n.Slot), traitOf("flood", [...]string{synth.Staggered: "staggered", synth.Concurrent: "concurrent"}[min(n.Flood, synth.Concurrent)])}
	return append(restart, traitOf("channels", n.Channels), traitOf("min_link_quality", n.MinLinkQuality),
		traitOf("contention_slots", n.ContentionSlots), traitOf("security", off[n.Unsecured]), traitOf("margin", off[n.NoMargin]),
		traitOf("bundling", netfile.BundlingWord(n.Bundling)), traitOf("backup", backup[n.NoBackup]),
		traitOf("power.radio_ma", power.RadioMA), traitOf("power.sleep_ua", power.SleepUA), traitOf("power.wake_uc", power.WakeUC),
		traitOf("power.capacity_mah", power.CapacityMAh)), len(restart)
}

func nodesOf(n synth.Network) things {
	all := things{}
	for _, node := range n.Nodes {
		all[node.Name] = []trait{
			traitOf("eui64", fmt.Sprintf("%016x", node.EUI64)), traitOf("battery", node.Battery),
			optionalTrait("capacity_mah", node.CapacityMAh), optionalTrait("memory", node.Memory),
		}
	}
	return all
}

func linksOf(n synth.Network) things {
	all := things{}
	for _, l := range n.Links {
		all[min(l.A, l.B)+" - "+max(l.A, l.B)] = []trait{traitOf("quality", l.Quality), traitOf("min_quality", l.MinQuality)}
	}
	return all
}

func flowsOf(n synth.Network) things {
	all, span := things{}, func(s synth.Slots) time.Duration { return time.Duration(s) * n.Slot }
	for _, f := range n.Flows {
		priority := ""
		if f.Priority != nil {
			priority = strconv.Itoa(*f.Priority)
		}
		phase := span(f.Phase).String()
		if f.AutoPhase {
			phase = "auto"
		}
		all[f.Name] = []trait{
			traitOf("from", f.From), traitOf("to", f.To), traitOf("period", span(f.Period)), traitOf("deadline", span(f.Deadline)),
			traitOf("phase", phase), traitOf("reliability", f.Reliability), traitOf("priority", priority),
			traitOf("payload", f.Payload), traitOf("fields", fieldsOf(f)), traitOf("bindings", bindingsOf(f)), traitOf("path", f.Path),
		}
	}
	return all
}

func fieldsOf(f synth.Flow) (texts []string) {
	for _, field := range f.Fields {
		text := fmt.Sprintf("%s %v x%g %s", field.Name, field.Type, cmp.Or(field.Scale, 1), field.Unit)
		if field.Offset != nil {
			text += fmt.Sprintf(" at %d", *field.Offset)
		}
		if field.BigEndian {
			text += " big-endian"
		}
		texts = append(texts, "("+strings.TrimSpace(text)+")")
	}
	return texts
}

// routesOf gives the routes over the declared links.
func routesOf(n synth.Network) things {
	all, tree := things{}, n.Tree()
	for _, f := range n.Flows {
		if path, _ := tree.Route(f); len(path) > 0 {
			all[f.Name] = []trait{{"route", strings.Join(path, " > ")}}
		}
	}
	return all
}
