package timing

import released "github.com/recorp-net/recorp/internal/timing"

type (
	// Bus is what joins a host to its co-processor.
	Bus = released.Bus
	// NodeKind is the slowest kind of field node in a network.
	NodeKind = released.Field
)

// The buses, and the kinds of field node.
const (
	UART            = released.UART
	USBBridge       = released.USBBridge
	NativeUSB       = released.NativeUSB
	Microcontroller = released.Microcontroller
	LinuxHost       = released.LinuxHost
)

// ParseBus is the inverse of Bus.String.
func ParseBus(name string) (Bus, error) { return released.ParseBus(name) }

// ParseNodeKind is the inverse of NodeKind.String.
func ParseNodeKind(name string) (NodeKind, error) { return released.ParseField(name) }
