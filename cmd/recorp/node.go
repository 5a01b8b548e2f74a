package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/node"
)

func newNodeCommand() *cobra.Command {
	var config string
	cmd := &cobra.Command{
		Use:   "node --config FILE",
		Short: "Run a field device",
		Long: `Run a field device on a radio co-processor until SIGTERM or SIGINT. It joins the
mesh and relays for others. An application gives samples and alarms, and takes
setpoints, over HTTP on its Unix socket. 'recorp key issue' prints its config.
SIGHUP rereads the config; if that has changed, the node leaves and joins anew.`,
		Example: "  recorp node --config /etc/recorp/node.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if config == "" {
				return badInput("no config; give --config with the file that 'recorp key issue' printed")
			}
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			defer signal.Stop(hangups)
			return node.Run(cmd.Context(), config, hangups)
		},
	}
	cmd.Flags().StringVar(&config, "config", "", "the node's config `FILE`")
	return cmd
}
