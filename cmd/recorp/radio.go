package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/rcp/probe"
)

const longestScan = time.Hour

type radioFlags struct {
	device   string
	asJSON   bool
	duration time.Duration
}

var errNoDevice = badInput("no radio; give --device, such as a path under /dev/serial/by-id")

func newRadioCommand() *cobra.Command {
	f := new(radioFlags)
	cmd := &cobra.Command{
		Use:   "radio",
		Short: "Examine a radio, and the noise that it hears",
		Long: `Examine a radio co-processor that no agent or node is using. Both commands find
its baud rate by themselves, reset it, and send nothing on the air.`,
		Example: "  recorp radio probe --device /dev/ttyACM0\n  recorp radio scan --device /dev/ttyACM0",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return badInput("say what to do: probe or scan") },
	}
	cmd.PersistentFlags().StringVar(&f.device, "device", "", "`PATH` of the radio's serial port")
	cmd.PersistentFlags().BoolVar(&f.asJSON, "json", false, "print JSON")
	scan := &cobra.Command{
		Use:     "scan --device PATH",
		Short:   "Show the noise on each channel, and suggest a channel list",
		Example: "  recorp radio scan --device /dev/ttyACM0 --duration 1m",
		Args:    cobra.NoArgs,
		RunE:    f.scan,
	}
	scan.Flags().DurationVar(&f.duration, "duration", 5*time.Second, "how long to listen")
	cmd.AddCommand(scan, &cobra.Command{
		Use:     "probe --device PATH",
		Short:   "Find a radio's settings and shortest slot, or what is wrong with it",
		Example: "  recorp radio probe --device /dev/ttyACM0",
		Args:    cobra.NoArgs,
		RunE:    f.probe,
	})
	return cmd
}

func (f *radioFlags) probe(cmd *cobra.Command, _ []string) (err error) {
	if f.device == "" {
		return errNoDevice
	}
	report := probe.Run(cmd.Context(), f.device)
	if f.asJSON {
		err = jsonEncoder(cmd.OutOrStdout()).Encode(report)
	} else {
		_, err = fmt.Fprint(cmd.OutOrStdout(), probeText(report))
	}
	if report.Problem != nil {
		return errors.Join(report.Problem, err)
	}
	return err
}

func probeText(r probe.Report) string {
	if r.Line == nil {
		return ""
	}
	baud, flow := strconv.Itoa(r.Line.Baud), "works"
	if r.Line.AnyBaud {
		baud = "any"
	}
	if !r.Line.FlowControl {
		flow = "none: the radio has no RTS/CTS, and falls silent with flow_control: true"
	}
	t := table{
		{"Baud rate", baud}, {"Flow control", flow}, {"Bus", r.Line.Bus},
		{"Firmware", r.Firmware}, {"Capabilities", strings.Join(r.Capabilities, ", ")},
	}
	if r.Radio == nil {
		return t.String()
	}
	small, linux := milliseconds(r.Radio.SlotMicrocontrollerMS), milliseconds(r.Radio.SlotLinuxMS)
	t.add("RCP API", strconv.Itoa(r.Radio.APIVersion))
	t.add("EUI-64", r.Radio.EUI64)
	t.add("Round trip", fmt.Sprintf("median %s, longest %s", milliseconds(r.Radio.RoundTripMedianMS), milliseconds(r.Radio.RoundTripMaxMS)))
	t.add("Shortest slot", small+" with microcontroller field nodes")
	t.add("", linux+" with Linux field nodes")
	return fmt.Sprintf(`%s
In the agent's or the node's config:
  device: %q
  baud: %d
  flow_control: %t
  bus: %s

In the network file, for payloads of %d bytes, at least:
  slot: %s  # %s with Linux field nodes
`, t, r.Device, r.Line.Baud, r.Line.FlowControl, r.Line.Bus, probe.Payload, small, linux)
}

func (f *radioFlags) scan(cmd *cobra.Command, _ []string) error {
	switch {
	case f.device == "":
		return errNoDevice
	case f.duration <= 0 || f.duration > longestScan:
		return badInput(fmt.Sprintf("--duration: want more than 0s and at most %v, not %v", longestScan, f.duration))
	}
	survey, err := probe.Scan(cmd.Context(), f.device, f.duration)
	if err != nil {
		return err
	}
	if f.asJSON {
		return jsonEncoder(cmd.OutOrStdout()).Encode(survey)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), scanText(survey))
	return err
}

func scanText(s probe.Survey) string {
	t := table{{"CHANNEL", "MEDIAN", "PEAK", "BUSY", "READINGS", "VERDICT"}}
	quiet := 0
	for _, c := range s.Channels {
		verdict := "noisy"
		if c.Quiet {
			verdict = "quiet"
			quiet++
		}
		t.add(strconv.Itoa(c.Channel), fmt.Sprintf("%d dBm", c.MedianDBm), fmt.Sprintf("%d dBm", c.PeakDBm),
			percent(c.Busy), strconv.Itoa(c.Readings), verdict)
	}
	var note string
	if quiet < len(s.Suggested) {
		note = "Too few channels are quiet, so the list has the least noisy of the others too.\n"
	}
	return fmt.Sprintf("%s\n%sIn the network file:\n  channels: %s\n", t, note, strings.ReplaceAll(fmt.Sprint(s.Suggested), " ", ", "))
}
