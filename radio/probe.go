package radio

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
)

// Greeting is how a device answered Hail.
type Greeting uint8

// The greetings, from the least to the most promising.
const (
	// NoGreeting means that no byte came.
	NoGreeting Greeting = iota
	// GarbledGreeting is what a wrong baud rate or foreign firmware gives.
	GarbledGreeting
	// ConsoleGreeting comes from OpenThread's command line, or Zephyr's shell.
	ConsoleGreeting
	// SpinelGreeting comes from a co-processor.
	SpinelGreeting
)

// Hail finds out, within patience, what is at the far end of port. It changes
// nothing in the device.
func Hail(port Port, patience time.Duration) (Greeting, error) {
	// Firmware that has only just seen DTR misses the first request.
	const requests = 2
	step := patience / (requests + 1)
	s := setup{line: &line{port: port}, tid: 1}
	for range requests {
		w := wait{deadline: port.Now().Add(step)}
		err := s.line.send(spinel.Frame{TID: s.tid, Command: spinel.CmdGet, Property: spinel.PropProtocolVersion})
		for err == nil {
			var f spinel.Frame
			if f, err = s.receive(&w); err == nil && s.answers(f, spinel.PropProtocolVersion) {
				return SpinelGreeting, nil
			}
		}
		if !errors.Is(err, errSilent) {
			return NoGreeting, err
		}
	}
	greeting, err := hailConsole(port, step)
	if s.line.arrived != 0 {
		greeting = max(greeting, GarbledGreeting)
	}
	return greeting, err
}

// hailConsole ends the line that the Spinel requests have begun. A console
// then says that it knows no such command, or prompts for the next.
func hailConsole(port Port, patience time.Duration) (Greeting, error) {
	deadline := port.Now().Add(patience)
	err := port.Write([]byte("\r\n"))
	var text [1024]byte
	n := 0
	for more := 1; err == nil && more > 0 && n < len(text); n += more {
		more, err = port.Read(text[n:], deadline)
	}
	for _, sign := range []string{"InvalidCommand", "\n> ", "uart:~$"} {
		if bytes.Contains(text[:n], []byte(sign)) {
			return ConsoleGreeting, err
		}
	}
	if n > 0 {
		return GarbledGreeting, err
	}
	return NoGreeting, err
}

// radioCapNames are the bits of spinel.PropRadioCaps, lowest first.
var radioCapNames = []string{
	"ack-timeout", "energy-scan", "retries", "csma-backoff", "sleep-to-transmit", "transmit-security",
	"timed-transmit", "timed-receive", "receive-when-idle", "per-frame-power", "second-short-address",
}

// Description is what a co-processor says of itself, fit for use or not.
type Description struct {
	// Firmware is as in Info.
	Firmware string
	// Capabilities names what the radio can do, such as "timed-transmit".
	Capabilities []string
}

// Describe asks a co-processor about itself without resetting it. Firmware
// with no raw radio has no capabilities.
func Describe(port Port) (Description, error) {
	var d Description
	var caps []uint32
	s := setup{line: &line{port: port}, tid: 1}
	s.get("read the firmware version", spinel.PropNCPVersion, func(v *spinel.Reader) { d.Firmware = strings.Map(printable, v.Text()) })
	s.get("read the capabilities", spinel.PropCaps, func(v *spinel.Reader) {
		for v.Len() > 0 {
			caps = append(caps, v.Packed())
		}
	})
	if !slices.Contains(caps, spinel.CapRawMAC) {
		return d, s.err
	}
	s.get("read the radio capabilities", spinel.PropRadioCaps, func(v *spinel.Reader) {
		mask := v.Packed()
		for bit, name := range radioCapNames {
			if mask&(1<<bit) != 0 {
				d.Capabilities = append(d.Capabilities, name)
			}
		}
	})
	return d, s.err
}
