package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/rcp/probe"
	"github.com/recorp-net/recorp/internal/service"
)

const longestScan = time.Hour

type radioFlags struct {
	device   string
	asJSON   bool
	duration time.Duration
	listen   time.Duration
	txPower  int
}

var errNoDevice = badInput("no radio; give --device, such as a path under /dev/serial/by-id")

func newRadioCommand() *cobra.Command {
	f := new(radioFlags)
	cmd := &cobra.Command{
		Use:   "radio",
		Short: "Examine a radio, and the noise that it hears",
		Long: `Examine a radio co-processor that no agent or node is using. Both commands find
its baud rate by themselves, send nothing on the air, and leave it reset.`,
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
	examine := &cobra.Command{
		Use:     "probe --device PATH",
		Short:   "Find a radio's settings and shortest slot, or what is wrong with it",
		Example: "  recorp radio probe --device /dev/ttyACM0",
		Args:    cobra.NoArgs,
		RunE:    f.probe,
	}
	examine.Flags().DurationVar(&f.listen, "listen", 2*time.Second, "how long to wait for frames that test its stamps")
	examine.Flags().IntVar(&f.txPower, "tx-power", 0, "try a transmit power of `DBM`, and read it back")
	cmd.AddCommand(scan, examine)
	return cmd
}

func (f *radioFlags) probe(cmd *cobra.Command, _ []string) (err error) {
	options := probe.Options{Listen: f.listen}
	switch {
	case f.device == "":
		return errNoDevice
	case f.listen < 0 || f.listen > longestScan:
		return badInput(fmt.Sprintf("--listen: want 0s to %v, not %v", longestScan, f.listen))
	case f.txPower < service.MinTxPower || f.txPower > service.MaxTxPower:
		return badInput(fmt.Sprintf("--tx-power: want %d to %d dBm, not %d", service.MinTxPower, service.MaxTxPower, f.txPower))
	case cmd.Flags().Changed("tx-power"):
		options.TxPower = &f.txPower
	}
	report := probe.Run(cmd.Context(), f.device, options)
	if f.asJSON {
		err = jsonEncoder(cmd.OutOrStdout()).Encode(report)
	} else {
		_, err = fmt.Fprint(cmd.OutOrStdout(), probeText(report, options.TxPower))
	}
	if report.Problem != nil {
		return errors.Join(report.Problem, err)
	}
	return err
}

func probeText(r probe.Report, asked *int) string {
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
	power, setting := powerText(r.Radio.TxPowerDBm, asked)
	t.add("Transmit power", power)
	if r.Radio.Stamps == probe.StampsGood {
		t.add("Receive stamps", "good")
	} else {
		t.add("Receive stamps", "unknown: too few frames were heard; probe near a running mesh, with a longer --listen")
	}
	if r.Caveat != "" {
		t.add("", r.Caveat)
	}
	t.add("Shortest slot", small+" with microcontroller field nodes")
	t.add("", linux+" with Linux field nodes")
	return fmt.Sprintf(`%s
In the agent's or the node's config:
  device: %q
  baud: %d
  flow_control: %t
  bus: %s
%s
In the network file, for payloads of %d bytes, at least:
  slot: %s  # %s with Linux field nodes
`, t, r.Device, r.Line.Baud, r.Line.FlowControl, r.Line.Bus, setting, probe.Payload, small, linux)
}

// powerText describes the power that was read back. If one was asked for, it
// also gives the config's line for it.
func powerText(got *int8, asked *int) (finding, setting string) {
	if asked != nil {
		setting = fmt.Sprintf("  tx_power: %d\n", *asked)
	}
	switch {
	case got == nil:
		return "unknown: the firmware does not tell", setting
	case asked != nil && *asked != int(*got):
		return fmt.Sprintf("%d dBm, which the firmware took for %d dBm", *got, *asked), setting
	}
	return fmt.Sprintf("%d dBm", *got), setting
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
