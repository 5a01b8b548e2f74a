package agent

import (
	"cmp"

	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/internal/service/loopback"
	"github.com/recorp-net/recorp/internal/service/sockpath"
	"github.com/recorp-net/recorp/synth"
)

// DefaultNATSListen is the default of Config.NATSListen.
const DefaultNATSListen = "127.0.0.1:4222"

type (
	// Bus is what joins the host to its radio.
	Bus = timing.Bus
	// NodeKind is the slowest kind of field node in a network.
	NodeKind = timing.NodeKind
)

// The buses.
const (
	// BusUART is a serial port of the host's own.
	BusUART = timing.UART
	// BusUSBBridge is a USB-to-serial chip in front of the radio's UART.
	BusUSBBridge = timing.USBBridge
	// BusUSB is the radio's own USB port.
	BusUSB = timing.NativeUSB
)

// The kinds of field node.
const (
	MicrocontrollerNodes = timing.Microcontroller
	LinuxNodes           = timing.LinuxHost
)

// Config is what an operator may set. Zero fields take their defaults.
type Config struct {
	// NetworkFile is the path of the network file. It is read at the start if
	// Network is nil, and at each reload.
	NetworkFile string
	Network     *synth.Network

	// Device is the radio's serial port.
	Device string
	// Baud defaults to 1000000.
	Baud int
	// FlowControl turns on RTS/CTS.
	FlowControl bool
	// TxPower is the transmit power in dBm, from -40 to 20. Nil leaves the firmware's.
	TxPower *int
	// Bus, by default a UART, and FieldNodes, by default microcontrollers, bear on the shortest slot.
	Bus        Bus
	FieldNodes NodeKind

	// NATSListen is the embedded NATS server's HOST:PORT, by default
	// 127.0.0.1:4222. The host must be loopback unless NATS gives the listener
	// credentials. Port 0 picks a free one.
	NATSListen string
	// NATS, if set, has the uplink, the credentials and the store's limits.
	NATS *NATS
	// NATSWrites lets NATS clients send values on flows.
	NATSWrites bool
	// HTTPListen, if set, serves the control socket's routes on such an address too.
	HTTPListen string
	// Socket is the control socket. It defaults to recorp.sock in StateDir or,
	// without one, in /run/recorp.
	Socket string
	// StateDir, if set, is created if missing and locked against a second agent.
	// It holds the join keys.
	StateDir string

	// LogLevel applies unless Options has a Logger.
	LogLevel zapcore.Level
}

func (c Config) withDefaults() Config {
	c.Baud = cmp.Or(c.Baud, service.DefaultBaud)
	c.NATSListen = cmp.Or(c.NATSListen, DefaultNATSListen)
	if c.StateDir != "" {
		c.Socket = cmp.Or(c.Socket, sockpath.InStateDir(c.StateDir))
	}
	c.Socket = cmp.Or(c.Socket, sockpath.System)
	return c
}

// LoadConfig reads a YAML config file. Relative paths in it start at its
// directory. The error has a "file:line: cause" line for every fault.
func LoadConfig(path string) (Config, error) { return loader.Load(path) }

var loader = service.Loader[Config]{Read: readConfig, Keys: []string{
	"network", "device", "baud", "flow_control", "tx_power", "bus", "field_nodes",
	"nats", "nats_listen", "nats_writes", "http_listen", "socket", "state_dir", "log_level",
}}

func readConfig(shared service.Config, m strictyaml.Map, dir string) Config {
	nats := readNATS(m.Get("nats"), dir)
	c := Config{
		Device: shared.Serial.Device, Baud: shared.Serial.Baud, FlowControl: shared.Serial.FlowControl,
		TxPower: shared.TxPower, Bus: shared.Bus, Socket: shared.Socket, LogLevel: shared.LogLevel,

		NATS:        nats,
		NetworkFile: service.ReadPath(m.Get("network"), dir),
		NATSListen:  readListen(m.Get("nats_listen"), nats != nil && nats.Guarded()),
		HTTPListen:  readListen(m.Get("http_listen"), false),
		StateDir:    service.ReadPath(m.Get("state_dir"), dir),
		FieldNodes:  service.ReadKind(m.Get("field_nodes"), timing.ParseNodeKind),
	}
	c.NATSWrites, _ = m.Get("nats_writes").Bool()
	return c
}

func readListen(v strictyaml.Value, credentials bool) string {
	address, ok := v.Scalar("HOST:PORT")
	if _, err := loopback.ParseGuarded(address, credentials); ok && err != nil {
		v.Fault(err.Error())
	}
	return address
}
