package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
)

func newCaptureCommand(f *ctlFlags) *cobra.Command {
	var (
		output   string
		duration time.Duration
		showKey  bool
	)
	cmd := &cobra.Command{
		Use:   "capture -o FILE",
		Short: "Record the gateway's frames for Wireshark",
		Long: `Write every frame that the gateway sends or hears as pcapng, until the duration
is over or Ctrl-C. It needs root or the agent's user.`,
		Example: `  recorp ctl capture -o mesh.pcapng --duration 30s --show-key
  recorp ctl capture -o - | wireshark -k -i -`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case output == "":
				return badInput("give -o FILE, or -o - for standard output")
			case duration < 0:
				return badInput("--duration: it cannot be negative")
			}
			client, err := f.client(cmd.Context())
			if err != nil {
				return err
			}
			// Asking for the key also shows a lack of privilege before any file is touched.
			key, err := client.Key(cmd.Context())
			if err != nil {
				return err
			}
			if showKey {
				printKeyOption(cmd.ErrOrStderr(), output, key.Option)
			}
			return record(cmd.Context(), client, output, cmd.OutOrStdout(), duration)
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "write `FILE`, or - for standard output")
	cmd.Flags().DurationVar(&duration, "duration", 0, "stop after `D` (default never)")
	cmd.Flags().BoolVar(&showKey, "show-key", false, "print how to decrypt, with the secret network key")
	return cmd
}

func record(ctx context.Context, client *ctl.Client, path string, stdout io.Writer, duration time.Duration) error {
	if duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, duration)
		defer cancel()
	}
	if path == "-" {
		return client.Capture(ctx, stdout)
	}
	file, err := os.Create(path)
	if err != nil {
		return inputError{fmt.Errorf("-o: %w", err)}
	}
	return errors.Join(client.Capture(ctx, file), file.Close())
}
