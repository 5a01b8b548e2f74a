// Package doctor judges an agent's snapshot, and says what to do about each
// fault. It owns the thresholds and the remedies, and knows nothing of how the
// snapshot was made or how findings are shown.
package doctor

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/synth"
)

const (
	// mostMissed is the share of recent slots that may be missed.
	mostMissed = 0.001
	leastFree  = 64 << 20
	mostNamed  = 5
)

// Examine runs every check. n is the network that runs.
func Examine(s ctl.Snapshot, n synth.Network, d Disk) []ctl.Finding {
	return []ctl.Finding{
		radio(s.Status).of("radio"), timing(s.Status).of("timing"), links(s.Links).of("links"), parents(s.Nodes).of("parents"),
		headroom(s).of("headroom"), nats(s.Status).of("nats"), disk(s.Status, d).of("disk"), networkFile(s.Status).of("file"),
		protocol(s.Nodes).of("protocol"), resources(s.Nodes).of("resources"), protection(s, n),
	}
}

// result fails if it has a remedy.
type result struct{ detail, remedy string }

func (r result) of(check string) ctl.Finding {
	return ctl.Finding{Check: check, Pass: r.remedy == "", Detail: r.detail, Remedy: r.remedy}
}

func some(items []string) string {
	if len(items) > mostNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:mostNamed], ", "), len(items)-mostNamed)
	}
	return strings.Join(items, ", ")
}

func radio(s ctl.Status) result {
	switch s.Radio {
	case ctl.RadioReady:
		return result{detail: "ready: " + s.Firmware}
	case ctl.RadioLost:
		return result{"lost: " + s.RadioError, "Plug the dongle in, and see that the config's device names it. The agent keeps trying, and needs no restart."}
	default:
		return result{"still starting", "Ask again in a few seconds."}
	}
}

func timing(s ctl.Status) result {
	t := s.Timing
	slots := t.Served + t.Missed
	if slots == 0 {
		return result{"no recent slots to judge by", "Mend the radio first; if it is ready, ask again in a few seconds."}
	}
	r := result{detail: fmt.Sprintf("%d of %d recent slots missed; 99%% woke within %d us", t.Missed, slots, t.LateP99)}
	remedy := "Stop other heavy work on this machine, or lengthen the slot."
	if !t.Realtime {
		r.detail += ", at ordinary priority"
		remedy = "Allow real-time priority, with LimitRTPRIO=40 or CAP_SYS_NICE, and restart the agent."
	}
	if float64(t.Missed) > mostMissed*float64(slots) {
		r.remedy = remedy
	}
	return r
}

// warnings joins the texts of the warnings of the given kinds.
func warnings(s ctl.Status, kinds ...string) string {
	var texts []string
	for _, w := range s.Warnings {
		if slices.Contains(kinds, w.Kind) {
			texts = append(texts, w.Text)
		}
	}
	return strings.Join(texts, "; ")
}

func nats(s ctl.Status) result {
	if text := warnings(s, "uplink_down", "forwarding_failed"); text != "" {
		return result{text, "See that the plant's NATS server is up and in reach, and takes the agent's credentials."}
	}
	if text := warnings(s, "store_failed", "store_damaged", "store_overflow", "no_store"); text != "" {
		return result{text, "Messages may be lost in an outage. See that the state directory is set, writable and has room."}
	}
	if text := warnings(s, "slow_subscriber"); text != "" {
		return result{text, "Have that subscriber read faster, or subscribe to less."}
	}
	return result{detail: "no faults at " + s.NATSURL}
}

func networkFile(s ctl.Status) result {
	if text := warnings(s, "network_file", "network_shrank"); text != "" {
		return result{text, "Mend the file, try it with 'recorp ctl check FILE', and run 'recorp ctl reload'."}
	}
	return result{detail: "the agent started on its network file, or has reloaded it since"}
}

// Disk is the room in the state directory. Dir is empty if there is none.
type Disk struct {
	Dir  string
	Free uint64
	Err  error
}

// DiskOf measures the room in dir, which may be empty.
func DiskOf(dir string) Disk {
	var fs unix.Statfs_t
	err := unix.Statfs(dir, &fs)
	if err == nil {
		err = unix.Access(dir, unix.W_OK)
	}
	return Disk{Dir: dir, Free: fs.Bavail * uint64(fs.Bsize), Err: err}
}

func disk(s ctl.Status, d Disk) result {
	const mend = "Free some space there, and see that it is mounted and writable."
	free := fmt.Sprintf("%d MiB free in %s", d.Free>>20, d.Dir)
	switch unsaved, damaged := warnings(s, "state_unsaved"), warnings(s, "state_damaged"); {
	case d.Dir == "":
		return result{"there is no state directory, so nothing outlives a restart", "Set state_dir in the config, and restart the agent."}
	case d.Err != nil:
		return result{d.Dir + ": " + d.Err.Error(), mend}
	case unsaved != "":
		return result{unsaved, mend}
	case d.Free < leastFree:
		return result{"only " + free, mend}
	case damaged != "":
		return result{damaged, "Check the disk. A restart of the agent clears this warning."}
	}
	return result{detail: free}
}
