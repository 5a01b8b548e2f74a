package main

import (
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func newSendCommand(f *ctlFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "send FLOW {HEX | NAME=NUMBER...}",
		Short: "Set the next value of a flow that starts at the gateway",
		Long: `Set the next value of a flow that starts at the gateway, and say what became of
it. The value goes out once, in the flow's next instance, or not at all. It needs
root or the agent's user, and exits with 1 unless the value went out and is not
known to be lost. A flow that declares fields takes a number for each, by name.`,
		Example: "  recorp ctl send valve-position 2a00\n  recorp ctl send blower-speed speed=1450.5 run=1",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			value, err := parseSendValue(args[1:])
			if err != nil {
				return err
			}
			client, err := f.client(cmd.Context())
			if err != nil {
				return err
			}
			d, err := client.Send(cmd.Context(), args[0], value)
			if err != nil {
				return err
			}
			return printDelivery(cmd, d, f.asJSON)
		},
	}
}

func parseSendValue(args []string) (v ctl.Value, err error) {
	if len(args) == 1 && !strings.Contains(args[0], "=") {
		if v.Payload, err = hex.DecodeString(strings.TrimPrefix(args[0], "0x")); err != nil {
			return v, badInput(fmt.Sprintf("%q is not bytes in hex, such as 2a00, or NAME=NUMBER", args[0]))
		}
		return v, nil
	}
	v.Values = ctl.Numbers{}
	for _, arg := range args {
		name, text, _ := strings.Cut(arg, "=")
		number, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return v, badInput(fmt.Sprintf("%q is not NAME=NUMBER, such as speed=1450.5 or run=1", arg))
		}
		if _, twice := v.Values[name]; twice {
			return v, badInput(fmt.Sprintf("field %q is given twice", name))
		}
		v.Values[name] = number
	}
	return v, nil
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
