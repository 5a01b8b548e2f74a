package node

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"

	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/synth"
)

const (
	defaultSocket = "/run/recorp/node.sock"
	// A co-processor has the channels of the 2.4 GHz band.
	firstChannel, lastChannel = 11, 26
)

// Config is what a node is installed with.
type Config struct {
	Network, Name string
	// EUI64 is 0 for a node that is declared without one.
	EUI64 uint64
	// JoinKey is zero on a network without security.
	JoinKey keyfile.Key
	// Channels are those on which to look for the network.
	Channels []radio.Channel
	service.Config
}

// LoadConfig reads a YAML config file, and fills in the defaults. Relative paths
// in it start at its directory. The error has a "file:line: cause" line for every fault.
func LoadConfig(path string) (Config, error) { return loader.Load(path) }

var loader = service.Loader[Config]{Read: readConfig, Keys: []string{
	"network", "name", "eui64", "join_key", "security", "channels",
	"device", "baud", "flow_control", "tx_power", "bus", "socket", "log_level",
}}

func readConfig(shared service.Config, m strictyaml.Map, _ string) Config {
	c := Config{Config: shared, JoinKey: readJoinKey(m), Channels: readChannels(m.Get("channels"))}
	m.Need("device")
	c.Serial.Baud, c.Socket = cmp.Or(c.Serial.Baud, service.DefaultBaud), cmp.Or(c.Socket, defaultSocket)
	c.EUI64, _ = netfile.ReadEUI64(m.Get("eui64"))
	c.Network, _ = m.Need("network").Name()
	c.Name, _ = m.Need("name").Name()
	return c
}

func readJoinKey(m strictyaml.Map) (key keyfile.Key) {
	if secure, ok := m.Get("security").Bool(); ok && !secure {
		return key
	}
	v := m.Need("join_key")
	if text, ok := v.Scalar("a key of 32 hex digits"); ok {
		if err := key.UnmarshalText([]byte(text)); err != nil {
			v.Fault(err.Error() + "; 'recorp key issue' makes one")
		}
	}
	return key
}

func readChannels(v strictyaml.Value) (channels []radio.Channel) {
	items, _ := v.List()
	for _, item := range items {
		if c, ok := item.Int(firstChannel, lastChannel); ok {
			channels = append(channels, radio.Channel(c))
		}
	}
	for c := radio.Channel(firstChannel); len(items) == 0 && c <= lastChannel; c++ {
		channels = append(channels, c)
	}
	return channels
}

// WriteConfig writes the config file for a node of a network that has its defaults.
func WriteConfig(w io.Writer, n synth.Network, node synth.Node, key keyfile.Key) error {
	var b strings.Builder
	fmt.Fprintf(&b, "# For 'recorp node --config FILE'. Keep it secret: the key is shown only once.\nnetwork: %q\nname: %q\n", n.Name, node.Name)
	if node.EUI64 != 0 {
		fmt.Fprintf(&b, "eui64: %q\n", net.HardwareAddr(binary.BigEndian.AppendUint64(nil, node.EUI64)))
	}
	fmt.Fprintf(&b, "join_key: \"%x\"\n", key[:])
	if n.Unsecured {
		b.WriteString("security: off\n")
	}
	channels := make([]string, len(n.Channels))
	for i, c := range n.Channels {
		channels[i] = strconv.Itoa(int(c))
	}
	fmt.Fprintf(&b, "channels: [%s]\ndevice: /dev/ttyACM0\n", strings.Join(channels, ", "))
	_, err := io.WriteString(w, b.String())
	return err
}
