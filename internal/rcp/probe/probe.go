package probe

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/radio"
)

const (
	// Limit is the longest that Run takes, besides Options.Listen.
	Limit = 15 * time.Second
	// Payload is the size of sample for which the slots are worked out.
	Payload = 16

	roundTrips       = 50
	roundTripTimeout = time.Second
)

// Options say what Run does beyond reading.
type Options struct {
	// TxPower, if set, is tried on the radio, in dBm.
	TxPower *int
	// Listen is the longest that Run listens for frames by which to check receive stamps.
	Listen time.Duration
}

// Report is what Run found. Each part is absent if Run did not get that far.
type Report struct {
	Device       string   `json:"device"`
	Line         *Line    `json:"line,omitempty"`
	Firmware     string   `json:"firmware,omitempty"`
	Capabilities []string `json:"capabilities,omitempty"`
	// Caveat says why the firmware may be unfit, if no frames settled that.
	Caveat string `json:"caveat,omitempty"`
	Radio  *Radio `json:"radio,omitempty"`
	// Problem is why the radio cannot be used.
	Problem *Problem `json:"problem,omitempty"`
}

// Line is how to reach a radio.
type Line struct {
	Baud int `json:"baud"`
	// AnyBaud means that the radio answers at another rate too.
	AnyBaud bool `json:"any_baud"`
	// FlowControl means that the radio answers with RTS/CTS on.
	FlowControl bool   `json:"flow_control"`
	Bus         string `json:"bus"`
}

// Radio is what is known of a radio that is fit for use.
type Radio struct {
	APIVersion            int     `json:"rcp_api"`
	EUI64                 string  `json:"eui64"`
	RoundTripMedianMS     float64 `json:"round_trip_median_ms"`
	RoundTripMaxMS        float64 `json:"round_trip_max_ms"`
	SlotMicrocontrollerMS float64 `json:"slot_microcontroller_ms"`
	SlotLinuxMS           float64 `json:"slot_linux_ms"`
	// TxPowerDBm is as read back, and absent if the firmware does not tell.
	TxPowerDBm *int8 `json:"tx_power_dbm,omitempty"`
	// Stamps is StampsGood or StampsUnknown.
	Stamps string `json:"receive_stamps"`
}

// Run examines the radio on a device, and resets it before and after. It sends nothing on the air.
func Run(ctx context.Context, device string, o Options) Report {
	ctx, cancel := context.WithTimeoutCause(ctx, Limit+o.Listen, fmt.Errorf("the radio answers too slowly to be probed in %v", Limit))
	defer cancel()
	r := Report{Device: device}
	if err := r.fill(ctx, o); errors.Is(ctx.Err(), context.Canceled) && err != nil {
		r.Problem = asProblem("interrupted", err)
	} else if err != nil {
		r.Problem = asProblem("failed", err)
	}
	return r
}

func (r *Report) fill(ctx context.Context, o Options) error {
	c, err := find(ctx, r.Device)
	if err != nil {
		return err
	}
	other := c
	if other.Baud = 115_200; other == c {
		other.Baud = bauds[0]
	}
	atOther, err := hail(ctx, other)
	if err != nil {
		return err
	}
	anyBaud := atOther == radio.SpinelGreeting
	if anyBaud {
		c.Baud = bauds[0]
	}
	c.FlowControl = true
	withFlow, err := hail(ctx, c)
	if err != nil {
		return err
	}
	c.FlowControl = withFlow == radio.SpinelGreeting
	line := timing.Line{Baud: c.Baud, Bus: busOf("/sys/class/tty", r.Device, anyBaud)}
	r.Line = &Line{Baud: c.Baud, AnyBaud: anyBaud, FlowControl: c.FlowControl, Bus: line.Bus.String()}
	return withPort(ctx, c, func(port radio.Port) error { return r.examine(port, line, o) })
}

func (r *Report) examine(port radio.Port, line timing.Line, o Options) error {
	d, err := radio.Describe(port)
	r.Firmware, r.Capabilities = d.Firmware, d.Capabilities
	if err != nil {
		return err
	}
	err = withRadio(port, func(rcp *radio.RCP) error { return r.measure(port, rcp, line, o) })
	switch {
	case errors.Is(err, radio.ErrStamps):
		return asProblem("useless_stamps", err)
	case err != nil && len(d.Capabilities) > 0 && !slices.Contains(d.Capabilities, "timed-transmit"):
		return asProblem("no_timed_transmit", err)
	}
	return err
}

func (r *Report) measure(port radio.Port, rcp *radio.RCP, line timing.Line, o Options) error {
	if o.TxPower != nil {
		if err := rcp.SetTxPower(*o.TxPower); err != nil {
			return err
		}
	}
	power, powerKnown, err := rcp.TxPower()
	if err != nil {
		return err
	}
	trips := make([]time.Duration, roundTrips)
	for i := range trips {
		if trips[i], err = roundTrip(port, rcp); err != nil {
			return err
		}
	}
	slices.Sort(trips)
	stamps, err := checkStamps(port, rcp, o.Listen)
	if err != nil {
		return err
	}
	slot := func(field timing.NodeKind) float64 {
		line.Nodes = field
		return milliseconds(line.ShortestSlot(Payload))
	}
	info := rcp.Info()
	r.Radio = &Radio{
		APIVersion: info.APIVersion, EUI64: net.HardwareAddr(info.EUI64[:]).String(),
		RoundTripMedianMS: milliseconds(trips[len(trips)/2]), RoundTripMaxMS: milliseconds(trips[len(trips)-1]),
		SlotMicrocontrollerMS: slot(timing.Microcontroller), SlotLinuxMS: slot(timing.LinuxHost), Stamps: stamps,
	}
	if powerKnown {
		r.Radio.TxPowerDBm = &power
	}
	if stamps != StampsGood {
		r.Caveat = info.Caveat
	}
	return nil
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

func roundTrip(port radio.Port, rcp *radio.RCP) (time.Duration, error) {
	err := rcp.AskTime()
	for deadline := port.Now().Add(roundTripTimeout); err == nil && port.Now() < deadline; {
		var e radio.Event
		if e, err = rcp.Next(deadline); e.Kind == radio.ClockRead {
			return e.Answered.Sub(e.Asked), nil
		}
	}
	if err == nil {
		err = fmt.Errorf("the radio did not give its time within %v: check its cable, or flash a newer image", roundTripTimeout)
	}
	return 0, err
}

// busOf asks the kernel's directory of terminals how a device is attached. A
// modem-class USB device to which the baud rate matters has a UART behind it.
func busOf(terminals, device string, anyBaud bool) timing.Bus {
	if target, err := filepath.EvalSymlinks(device); err == nil {
		device = target
	}
	link, _ := os.Readlink(filepath.Join(terminals, filepath.Base(device), "device", "subsystem")) // a pty has none
	switch subsystem := filepath.Base(link); {
	case subsystem == "usb" && anyBaud:
		return timing.NativeUSB
	case subsystem == "usb", subsystem == "usb-serial":
		return timing.USBBridge
	}
	return timing.UART
}
