package demo

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/files/atomicfile"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/node"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/synth"
)

// configMark begins each node config that a plant writes, and may therefore replace.
const configMark = "# Written by 'recorp plant', which replaces it at each start and removes it at the end.\n"

// NodePort is a virtual dongle for a real recorp node.
type NodePort struct{ Node, Path string }

// Config returns the path of the config that the plant writes for the node.
func (p NodePort) Config() string { return p.Path + ".yaml" }

// Socket returns the socket that the node has under that config.
func (p NodePort) Socket() string { return p.Path + ".sock" }

func (p NodePort) writeConfig(site sim.Config) error {
	if exists(p.Config()) && !p.ownsConfig() {
		return taken(p.Config())
	}
	nodes := site.EveryNode()
	declared := nodes[slices.IndexFunc(nodes, func(n synth.Node) bool { return n.Name == p.Node })]
	var issued strings.Builder
	if err := node.WriteConfig(&issued, site.Network.WithDefaults(), declared, site.JoinKeys[p.Node]); err != nil {
		return err
	}
	text := bytes.NewBufferString(configMark)
	for line := range strings.Lines(issued.String()) {
		key, _, _ := strings.Cut(line, ":")
		if !strings.HasPrefix(line, "#") && key != "device" && (key != "join_key" || !site.Network.Unsecured) {
			text.WriteString(line)
		}
	}
	fmt.Fprintf(text, "device: %q\nsocket: %q\nbaud: %d\nbus: %v\n", filepath.Base(p.Path), filepath.Base(p.Socket()), site.Radio.Baud, site.Radio.Bus)
	return atomicfile.WriteSecret(p.Config(), text.Bytes())
}

func (p NodePort) ownsConfig() bool {
	if info, err := os.Lstat(p.Config()); err != nil || !info.Mode().IsRegular() {
		return false
	}
	head, err := textfile.ReadHead(p.Config(), int64(len(configMark)))
	return err == nil && bytes.HasPrefix(head, []byte(configMark))
}

func (p NodePort) removeConfig() error {
	if !p.ownsConfig() {
		return nil
	}
	return removeIfThere(p.Config())
}
