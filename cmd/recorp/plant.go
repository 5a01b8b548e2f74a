package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
)

type plantFlags struct {
	siteFlags
	pcap  string
	ports []string
}

func newPlantCommand() *cobra.Command {
	var f plantFlags
	cmd := &cobra.Command{
		Use:   "plant --config AGENT.yaml",
		Short: "Run a virtual dongle and mesh for a real agent",
		Long: `Run a virtual dongle and the field nodes of an agent's network, on the real clock,
until SIGINT or SIGTERM. The dongle appears at the config's device path, which
must be free. The nodes use the join keys in the config's state directory, and
those that are missing are issued. Agents may come and go. Commands that break
and mend the plant can be typed, or given from another terminal.`,
		Example: `  recorp plant --config agent.yaml &
  recorp agent --config agent.yaml
  recorp plant break link gw pump-1 --config agent.yaml
  recorp plant --config agent.yaml --events faults.yaml --node pump-1`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	f.register(cmd)
	cmd.Flags().StringVar(&f.pcap, "pcap", "", "write every frame to `FILE`, as pcapng")
	cmd.Flags().StringArrayVar(&f.ports, "node", nil, "give a real 'recorp node' a dongle, as `NAME[=PATH]`\n(default beside the device); may be repeated")
	cmd.AddCommand(newFaultCommands()...)
	return cmd
}

func (f *plantFlags) run(cmd *cobra.Command, _ []string) error {
	cfg, err := f.agentConfig(cmd)
	if err != nil {
		return err
	}
	options, release, err := f.options(cmd, cfg, cmd.OutOrStdout())
	defer release()
	if err != nil {
		return err
	}
	if cfg.StateDir == "" && !options.Site.Network.Unsecured {
		return badInput(f.config + ` lacks the key "state_dir", where the agent and the plant find the join keys`)
	}
	plant := demo.Plant{Options: options, Pcap: f.pcap}
	if plant.Ports, err = f.nodePorts(cfg.Device); err != nil {
		return err
	}
	warnOfPlant(cmd.ErrOrStderr(), plant)
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	plant.Ready = func(control string) {
		fmt.Fprint(cmd.OutOrStdout(), printable.Lines(f.banner(plant, control)))
		if f.duration > 0 {
			time.AfterFunc(f.duration, stop)
		}
	}
	return blameSite(plant.Run(ctx))
}

func (f *plantFlags) agentConfig(cmd *cobra.Command) (cfg agent.Config, err error) {
	if f.config == "" {
		return cfg, badInput("no config; give --config with the agent's config file")
	}
	if err := f.check(cmd); err != nil {
		return cfg, err
	}
	switch cfg, err = agent.LoadConfig(f.config); {
	case err != nil:
		return cfg, err
	case cfg.NetworkFile == "":
		return cfg, badInput(f.config + ` lacks the key "network"`)
	case cfg.Device == "":
		return cfg, badInput(f.config + ` lacks the key "device", a free path for the dongle; 'recorp demo --config' needs none`)
	}
	for _, input := range []string{f.config, cfg.NetworkFile, cfg.Device, f.trace, f.events} {
		if err := checkOutput(f.pcap, input); err != nil {
			return cfg, badInput("--pcap" + strings.TrimPrefix(err.Error(), "-o"))
		}
	}
	return cfg, nil
}

func (f *plantFlags) nodePorts(device string) (ports []demo.NodePort, _ error) {
	paths := []string{filepath.Clean(device)}
	for _, text := range f.ports {
		name, path, _ := strings.Cut(text, "=")
		name = textfile.Name(name)
		path = filepath.Clean(cmp.Or(path, device+"-"+url.PathEscape(name)))
		if slices.Contains(paths, path) {
			return nil, badInput(fmt.Sprintf("--node %s: another port is at %s", name, path))
		}
		ports, paths = append(ports, demo.NodePort{Node: name, Path: path}), append(paths, path)
	}
	return ports, nil
}

// warnOfPlant tells of input that will not do what its author may expect.
func warnOfPlant(w io.Writer, p demo.Plant) {
	if slices.ContainsFunc(p.Site.Events, func(e sim.Event) bool { return e.Kind == sim.Restart }) {
		printWarning(w, "the plant cannot restart an agent that it did not start, so the restart events have no effect; 'recorp demo' acts on them")
	}
	line := timing.Line{Baud: cmp.Or(p.Agent.Baud, service.DefaultBaud), Bus: p.Agent.Bus, Nodes: timing.LinuxHost}
	if err := line.Check(p.Site.Network.WithDefaults().Slot, 0); err != nil && len(p.Ports) > 0 {
		printWarning(w, err.Error())
	}
}

func (f *plantFlags) banner(p demo.Plant, control string) string {
	n := p.Site.Network
	text := fmt.Sprintf("Running %s on virtual air: a dongle and %s. Ctrl-C stops it.\n\n", n.Name, count(len(n.Nodes)-1, "node"))
	text += fmt.Sprintf("  Dongle     %s\n  Agent      recorp agent --config %s\n", p.Agent.Device, shellWord(f.config))
	for _, port := range p.Ports {
		text += fmt.Sprintf("  Node       recorp node --config %s    # %s, with its API at %s\n", shellWord(port.Config()), port.Node, port.Socket())
	}
	if p.Pcap != "" {
		text += fmt.Sprintf("  Capture    %s\n", p.Pcap)
	}
	return text + faultBanner(p.Site, control) + "\n"
}
