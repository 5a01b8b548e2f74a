// Package timing defines the two types that agent.Config exposes. A type's import
// path is part of the released API, so they stay here. The rest of the project
// uses them through internal/mesh/timing.
package timing

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Bus is what joins a host to its co-processor.
type Bus uint8

// The buses.
const (
	// UART is a serial port of the host's own.
	UART Bus = iota
	// USBBridge is a USB-to-serial chip in front of the co-processor's UART.
	USBBridge
	// NativeUSB is the co-processor's own USB port, where the baud rate means nothing.
	NativeUSB
)

var busNames = []string{UART: "uart", USBBridge: "usb-bridge", NativeUSB: "usb"}

// ParseBus is the inverse of Bus.String.
func ParseBus(name string) (Bus, error) { return parse[Bus]("bus", busNames, name) }

func (b Bus) String() string { return busNames[b] }

// Latency is an estimate of what the bus adds to each transfer, either way.
func (b Bus) Latency() time.Duration {
	return [...]time.Duration{UART: 100, USBBridge: 1000, NativeUSB: 500}[b] * time.Microsecond
}

// Field is the slowest kind of field node in a network.
type Field uint8

// The kinds of field node.
const (
	// Microcontroller has its radio on the chip.
	Microcontroller Field = iota
	// LinuxHost has a co-processor, on a line no slower than the one described.
	LinuxHost
)

var fieldNames = []string{Microcontroller: "microcontroller", LinuxHost: "linux"}

// ParseField is the inverse of Field.String.
func ParseField(name string) (Field, error) {
	return parse[Field]("kind of field node", fieldNames, name)
}

func (f Field) String() string { return fieldNames[f] }

func parse[T ~uint8](what string, names []string, name string) (T, error) {
	i := slices.Index(names, name)
	if i < 0 {
		return 0, fmt.Errorf("%q is not a %s: use one of %s", name, what, strings.Join(names, ", "))
	}
	return T(i), nil
}
