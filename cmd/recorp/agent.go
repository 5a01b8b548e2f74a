package main

import (
	"cmp"
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/service/sockpath"
	"github.com/recorp-net/recorp/synth"
)

type agentFlags struct {
	config, network, device string
	listen                  listenFlags
}

func newAgentCommand() *cobra.Command {
	var f agentFlags
	cmd := &cobra.Command{
		Use:   "agent",
		Short: "Run the gateway daemon",
		Long: `Run the gateway daemon until SIGTERM or SIGINT. It drives the radio, plans the
network, and publishes samples and link statistics on its own NATS server. While
the radio is missing it stays up and keeps trying. Flags override the config.
SIGHUP rereads the network file, the join keys and the NATS credentials.`,
		Example: `  recorp agent --config /etc/recorp/agent.yaml
  recorp agent --network plant.yaml --device /dev/ttyACM0 --state-dir state`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd.Context()) },
	}
	cmd.Flags().StringVar(&f.config, "config", "", "the agent's config `FILE`")
	cmd.Flags().StringVar(&f.network, "network", "", "the network `FILE`")
	cmd.Flags().StringVar(&f.device, "device", "", "`PATH` of the radio's serial port")
	f.listen.register(cmd, sockpath.System)
	return cmd
}

func (f *agentFlags) run(ctx context.Context) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	cfg, err := f.load()
	if err != nil {
		return err
	}
	err = netfile.Locate(agent.Run(ctx, cfg, agent.Options{Reload: hangups, ConfigFile: f.config, Realtime: true, Notify: true, Resume: true}), cfg.NetworkFile)
	if compile.Misfit(err) {
		if network, loadErr := netfile.Load(cfg.NetworkFile); loadErr == nil {
			return withRemedy(err, network, synth.Options{}, compile.Shortest)
		}
	}
	return err
}

func (f *agentFlags) load() (cfg agent.Config, err error) {
	if f.config != "" {
		if cfg, err = agent.LoadConfig(f.config); err != nil {
			return cfg, err
		}
	}
	cfg.NetworkFile = cmp.Or(f.network, cfg.NetworkFile)
	cfg.Device = cmp.Or(f.device, cfg.Device)
	switch {
	case cfg.NetworkFile == "":
		return cfg, badInput(`no network file; give --network, or a --config file with the key "network"`)
	case cfg.Device == "":
		return cfg, badInput(`no radio; give --device, or a --config file with the key "device"; 'recorp demo' needs none`)
	}
	err = f.listen.apply(&cfg)
	return cfg, err
}
