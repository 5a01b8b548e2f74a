// Command recorp is the gateway daemon and the tools around it. It owns flags,
// output and exit codes, and knows nothing of how the work is done.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop, and a second one kills.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, newRootCommand()))
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "recorp",
		Short: "A gateway for real-time IEEE 802.15.4 meshes",
		Long: `A gateway for real-time IEEE 802.15.4 meshes.

Exit codes: 0 done, 1 failed, 2 bad usage or input, 3 unschedulable or unsound.`,
		Example: `  recorp demo
  recorp synth plant.yaml
  recorp agent --config agent.yaml`,
	}
	root.Version = version()
	root.SetVersionTemplate("recorp {{.Version}}\n")
	root.AddCommand(
		newAgentCommand(),
		newCapacityCommand(),
		newCtlCommand(),
		newDemoCommand(),
		newFirmwareCommand(),
		newImportCommand(),
		newKeyCommand(),
		newNodeCommand(),
		newPlantCommand(),
		newRadioCommand(),
		newRestoreCommand(),
		newSimCommand(),
		newStudyCommand(),
		newSynthCommand(),
		newVerifyCommand(),
		newVersionCommand(),
	)
	return root
}

// await returns work's error, or abandons it when ctx ends. It is for long
// computations that leave nothing behind.
func await(ctx context.Context, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
