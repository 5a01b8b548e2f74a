package main

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func newSendCommand(f *ctlFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "send FLOW HEX",
		Short: "Set the next value of a flow that starts at the gateway",
		Long: `Set the next value of a flow that starts at the gateway, and say what became of
it. The value goes out once, in the flow's next instance, or not at all. It needs
root or the agent's user, and exits with 1 unless the value went out and is not
known to be lost.`,
		Example: "  recorp ctl send valve-position 2a00",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			payload, err := hex.DecodeString(strings.TrimPrefix(args[1], "0x"))
			if err != nil {
				return badInput(fmt.Sprintf("%q is not bytes in hex, such as 2a00", args[1]))
			}
			client, err := f.client(cmd.Context())
			if err != nil {
				return err
			}
			d, err := client.Send(cmd.Context(), args[0], ctl.Value{Payload: payload})
			if err != nil {
				return err
			}
			return printDelivery(cmd, d, f.asJSON)
		},
	}
}

func printDelivery(cmd *cobra.Command, d ctl.Delivery, asJSON bool) error {
	if asJSON {
		if err := jsonEncoder(cmd.OutOrStdout()).Encode(d); err != nil {
			return err
		}
	}
	text := fmt.Sprintf("Delivered in instance %d.", d.Instance)
	switch d.Outcome {
	case telemetry.Arrived:
	case telemetry.Unconfirmed:
		text = fmt.Sprintf("Sent in instance %d; the node has not confirmed it.", d.Instance)
	case telemetry.Refused:
		return badInput(d.Error)
	case telemetry.Lost:
		return fmt.Errorf("the value was lost on the way, in instance %d", d.Instance)
	default:
		return fmt.Errorf("the value was not sent: it was %s before its turn came", d.Outcome)
	}
	if !asJSON {
		fmt.Fprintln(cmd.OutOrStdout(), text)
	}
	return nil
}
