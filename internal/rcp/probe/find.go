// Package probe owns the examination of a radio before it is put to work: its
// line settings, its fitness and the noise that it hears. It knows nothing of
// networks, or of how its findings are printed.
package probe

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

// bauds are the rates of RCP images, the likeliest first.
var bauds = []int{1_000_000, 460_800, 115_200, 921_600, 230_400, 2_000_000}

const (
	// patience is the time given to one setting of the line.
	patience = 300 * time.Millisecond
	// interruptDelay is the longest that a read goes on after its context ends.
	interruptDelay = 50 * time.Millisecond
)

// find returns settings at which a co-processor answers. Most answer without
// flow control even if they have it, so the second pass also serves a dongle
// that restarts when it is first opened.
func find(ctx context.Context, device string) (radio.SerialConfig, error) {
	best := radio.NoGreeting
	for _, flowControl := range []bool{false, true} {
		for _, baud := range bauds {
			c := radio.SerialConfig{Device: device, Baud: baud, FlowControl: flowControl}
			greeting, err := hail(ctx, c)
			switch {
			case err != nil:
				return c, err
			case greeting == radio.SpinelGreeting:
				return c, nil
			case greeting == radio.ConsoleGreeting:
				return c, &Problem{"cli_firmware", fmt.Sprintf(
					"%q has a command line at %d baud, so it runs CLI firmware: flash the RCP image, ot-rcp", device, baud)}
			}
			best = max(best, greeting)
		}
	}
	if best == radio.GarbledGreeting {
		return radio.SerialConfig{}, &Problem{"not_spinel", fmt.Sprintf(
			"%q sends bytes, but no Spinel at any of %v baud: it may run Zigbee firmware or a bootloader, so flash OpenThread RCP firmware%s",
			device, bauds, holders(device))}
	}
	return radio.SerialConfig{}, &Problem{"silent", fmt.Sprintf(
		"%q is silent at each of %v baud, with and without flow control: check that it is the radio's port, the wiring and the power, and flash OpenThread RCP firmware%s",
		device, bauds, holders(device))}
}

func hail(ctx context.Context, c radio.SerialConfig) (greeting radio.Greeting, err error) {
	err = withPort(ctx, c, func(port radio.Port) error {
		greeting, err = radio.Hail(port, patience)
		return err
	})
	// Neither a rate that the adapter lacks nor a stalled line rules out other settings.
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EAGAIN) {
		return radio.NoGreeting, nil
	}
	return greeting, err
}

func withPort(ctx context.Context, c radio.SerialConfig, use func(radio.Port) error) error {
	port, err := radio.OpenSerial(c)
	if err != nil {
		return openProblem(c.Device, err)
	}
	return errors.Join(use(&interruptible{Port: port, ctx: ctx}), port.Close())
}

// withRadio brings up the radio on a port, and leaves it quiet whatever use returns.
func withRadio(port radio.Port, use func(*radio.RCP) error) error {
	rcp, err := radio.Open(port)
	if err != nil {
		return err
	}
	err = use(rcp)
	// The findings stand even if the radio has since gone.
	_ = rcp.Quiet()
	return err
}

// interruptible is a Port on which one read fails once a context has ended.
// Later reads work, so that the radio can still be left quiet.
type interruptible struct {
	radio.Port
	ctx         context.Context
	interrupted bool
}

func (p *interruptible) Read(buf []byte, deadline slotclock.HostTime) (int, error) {
	if p.interrupted {
		return p.Port.Read(buf, deadline)
	}
	for p.ctx.Err() == nil {
		until := min(deadline, p.Now().Add(interruptDelay))
		if n, err := p.Port.Read(buf, until); n > 0 || err != nil || until == deadline {
			return n, err
		}
	}
	p.interrupted = true
	return 0, context.Cause(p.ctx)
}
