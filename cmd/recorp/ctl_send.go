package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/telemetry"
)

// sendPatience is how long a request may be held up on its way to the agent, by default.
const sendPatience = 3 * time.Second

func newSendCommand(f *ctlFlags) *cobra.Command {
	var life time.Duration
	cmd := &cobra.Command{
		Use:   "send FLOW {HEX | NAME=NUMBER...}",
		Short: "Set the next value of a flow that starts at the gateway",
		Long: `Set the next value of a flow that starts at the gateway, and say what became of
it. The value goes out once, in the flow's next instance, or not at all. It needs
root or the agent's user, and exits with 1 unless the value went out and is not
known to be lost. A flow that declares fields takes a number for each, by name.
Bytes in hex must cover its fields, unless they begin with 0x.`,
		Example: "  recorp ctl send valve-position 2a00\n  recorp ctl send blower-speed speed=1450.5 run=1",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			value, err := parseSendValue(args[1:])
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("expires") && life <= 0 {
				return badInput("--expires must be a time to come, such as 5s")
			}
			client, err := f.client(cmd.Context())
			if err != nil {
				return err
			}
			d, err := sendValue(cmd.Context(), client, args[0], value, life)
			if err != nil {
				return err
			}
			return printDelivery(cmd, d, f.asJSON)
		},
	}
	cmd.Flags().DurationVar(&life, "expires", 0, "never send the value after this long (default: the flow's period and deadline, and 3s)")
	return cmd
}

// sendValue gives a value its expiry, counted from the call, and sends it.
func sendValue(ctx context.Context, client *ctl.Client, flow string, v ctl.Value, life time.Duration) (ctl.Delivery, error) {
	began := time.Now()
	if life == 0 {
		flows, err := client.Flows(ctx)
		if err != nil {
			return ctl.Delivery{}, err
		}
		life = sendPatience
		if i := slices.IndexFunc(flows, func(f ctl.Flow) bool { return f.Name == textfile.Name(flow) }); i >= 0 {
			life += time.Duration((flows[i].PeriodMS + flows[i].DeadlineMS) * float64(time.Millisecond))
		}
	}
	v.Expires = began.Add(life).UTC()
	d, err := client.Send(ctx, flow, v)
	if err != nil && strings.Contains(err.Error(), `unknown field "expires"`) {
		err = fmt.Errorf("the running agent is older than this command, and cannot let a value expire; restart it: %w", err)
	}
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("the agent stopped before it answered, so the value may or may not have been sent; its log has the outcome unless it crashed: %w", err)
	}
	return d, err
}

func parseSendValue(args []string) (v ctl.Value, err error) {
	if len(args) == 1 && !strings.Contains(args[0], "=") {
		if v.Payload, err = hex.DecodeString(strings.TrimPrefix(args[0], "0x")); err != nil {
			return v, badInput(fmt.Sprintf("%q is not bytes in hex, such as 2a00, or NAME=NUMBER", args[0]))
		}
		v.Whole = !strings.HasPrefix(args[0], "0x")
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
	if d.Sent != nil && !asJSON {
		fmt.Fprintln(cmd.OutOrStdout(), "Value:", describeSent(*d.Sent))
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

// describeSent gives the numbers as the node will read them, and the bytes.
func describeSent(s ctl.Sent) string {
	bytes := fmt.Sprintf("bytes % x", s.Payload)
	var fields []string
	for _, name := range slices.Sorted(maps.Keys(s.Values)) {
		fields = append(fields, strings.TrimSpace(name+"="+strconv.FormatFloat(s.Values[name], 'f', -1, 64)+" "+s.Units[name]))
	}
	if len(fields) == 0 {
		return bytes
	}
	return printable.Line(strings.Join(fields, ", ")) + " (" + bytes + ")"
}
