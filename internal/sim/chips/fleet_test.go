//go:build firmware

package chips

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/files/image"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/nrf52"
	"github.com/recorp-net/recorp/internal/sim/unicorn"
)

const built = firmware + "/build/"

var seed = flag.Uint64("seed", 1, "the seed of the runs")

// device is a board, and its chip while that has power.
type device struct {
	nrf52.Board
	name string
	chip *nrf52.Chip
	// missedAt is the address of the firmware's own count of missed deadlines.
	missedAt, missed uint32
}

// The ready application raises no alarms, and does not say goodbye.
func (*device) Alarm([]byte) {}
func (*device) Send([]byte)  {}
func (*device) Leave() bool  { return false }

func (d *device) Stop() {
	d.missed += d.chip.Word(d.missedAt)
	d.chip.PowerOff()
	d.chip = nil
}

// fleet has a device for each node whose name begins with "chip". They take the boards in turn.
type fleet struct {
	testing.TB
	// dir has the images within the build. boards, if set, are the only ones there.
	dir     string
	boards  []image.Board
	devices []*device
}

func (f *fleet) device(name string) *device {
	i := slices.IndexFunc(f.devices, func(d *device) bool { return d.name == name })
	if i < 0 {
		i, f.devices = len(f.devices), append(f.devices, &device{name: name})
	}
	return f.devices[i]
}

// start is for sim.Config.Firmware. A node is flashed the first time, from the file that a user would flash.
func (f *fleet) start(b sim.Board) sim.Program {
	if !strings.HasPrefix(b.Name, "chip") {
		return nil
	}
	d := f.device(b.Name)
	if d.Image == nil {
		if f.boards == nil {
			f.boards = image.Boards()
		}
		board := f.boards[slices.Index(f.devices, d)%len(f.boards)]
		path := fmt.Sprint(built, f.dir, board)
		blank := must(image.Load(path + ".hex"))
		if err := blank.Install(b.Network, b.Name, b.JoinKey); err != nil {
			panic(err)
		}
		d.Start, d.Image = must(image.Parse(must(blank.Encode(image.HEX)))).Flash()
		d.OnUSB, d.missedAt = board == image.Dongle && !b.Battery, symbol(path+".elf", "missed_deadlines")
	}
	d.chip = must(nrf52.PowerOn(&d.Board, b.Queue, b.Radio, b.Rand, unicorn.New))
	return d
}

// finish switches all off, fails if any did wrong, and returns their worst figures and their totals.
func (f *fleet) finish() (all nrf52.Figures) {
	f.Helper()
	for _, d := range f.devices {
		if d.chip != nil {
			d.Stop()
		}
		// A dongle on USB resets once in its life, to raise its pins' voltage.
		if d.Refusal != nil || d.missed > 0 || (d.Resets > 0) != d.OnUSB || d.Resets > 1 {
			f.Errorf("%s missed %d deadlines: %+v", d.name, d.missed, d.Figures)
		}
		all.Frames, all.Replies, all.Running = all.Frames+d.Frames, all.Replies+d.Replies, max(all.Running, d.Running)
		all.Turnaround, all.ReplyError, all.Stack = max(all.Turnaround, d.Turnaround), max(all.ReplyError, d.ReplyError), max(all.Stack, d.Stack)
	}
	return all
}
