package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/synth"
)

type importFlags struct {
	output, gateway string
	floor           float64
	period          time.Duration
	asJSON          bool
}

// periodFlag is a duration that may be given in days.
type periodFlag time.Duration

func (*periodFlag) Type() string { return "duration" }

// String is empty for no period, which keeps a default out of the help.
func (p *periodFlag) String() string {
	if *p == 0 {
		return ""
	}
	return time.Duration(*p).String()
}

func (p *periodFlag) Set(s string) error {
	d, ok := textfile.Duration(s)
	if !ok {
		return errors.New("want a time such as 500ms, 4s or 1d")
	}
	*p = periodFlag(d)
	return nil
}

// importReport says what became of a survey.
type importReport struct {
	Output         string   `json:"output"`
	Gateway        string   `json:"gateway"`
	MinLinkQuality float64  `json:"min_link_quality"`
	Nodes          int      `json:"nodes"`
	Links          int      `json:"links"`
	Flows          int      `json:"flows"`
	Depth          int      `json:"depth"`
	Unreachable    []string `json:"unreachable"`
	// Mirrored counts the links whose unlisted direction was assumed.
	Mirrored int `json:"mirrored"`
}

func newImportCommand() *cobra.Command {
	var f importFlags
	cmd := &cobra.Command{
		Use:   "import K7 -o NETWORK",
		Short: "Turn a K7 link survey into a network file",
		Long: `Turn a K7 link survey, plain or gzip, into a network file. It keeps the nodes
that can reach the gateway over links at or above the floor, and names the rest.`,
		Example: `  recorp import soda.k7.gz --gateway 40 --min-link-quality 0.6 -o soda.yaml
  recorp import survey.k7 --period 4s -o plant.json`,
		Args: oneArgument("the K7 file"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write `FILE`: JSON if it ends in .json, else YAML")
	flags.StringVar(&f.gateway, "gateway", "", "the gateway `NODE` (default the most central)")
	flags.Float64Var(&f.floor, "min-link-quality", synth.Network{}.WithDefaults().MinLinkQuality, "keep links of quality `M` or more")
	flags.Var((*periodFlag)(&f.period), "period", "add a flow from each node, with period `D`")
	flags.BoolVar(&f.asJSON, "json", false, "print the report as JSON")
	return cmd
}

func (f *importFlags) run(cmd *cobra.Command, path string) error {
	options, err := f.options(cmd)
	if err != nil {
		return err
	}
	if err := checkOutput(f.output, path); err != nil {
		return err
	}
	var (
		network synth.Network
		report  importReport
	)
	if err := await(cmd.Context(), func() (err error) {
		network, report, err = convert(path, options)
		return err
	}); err != nil {
		return err
	}
	write := netfile.Write
	if strings.EqualFold(filepath.Ext(f.output), ".json") {
		write = netfile.WriteJSON
	}
	if err := writeOutput(f.output, func(w io.Writer) error { return write(w, network) }); err != nil {
		return err
	}
	report.Output = f.output
	if f.asJSON {
		return jsonEncoder(cmd.OutOrStdout()).Encode(report)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), report)
	return err
}

func (f *importFlags) options(cmd *cobra.Command) (k7.Options, error) {
	slot := synth.Network{}.WithDefaults().Slot
	const longest = 24 * time.Hour
	switch floorOK := f.floor > 0 && f.floor <= 1; {
	case f.output == "":
		return k7.Options{}, badInput("give -o FILE, the network file to write")
	case !floorOK:
		return k7.Options{}, badInput(fmt.Sprintf("--min-link-quality: %v is out of range: it must be above 0 and at most 1", f.floor))
	case cmd.Flags().Changed("period") && (f.period < slot || f.period > longest):
		return k7.Options{}, badInput(fmt.Sprintf("--period: %v is out of range: it must be from %v to %v", f.period, slot, longest))
	case f.period%slot != 0:
		return k7.Options{}, badInput(fmt.Sprintf("--period: %v is not a whole number of slots of %v; try %v", f.period, slot, f.period.Round(slot)))
	}
	return k7.Options{Gateway: f.gateway, MinLinkQuality: f.floor, Period: synth.Slots(f.period / slot)}, nil
}

func convert(path string, o k7.Options) (synth.Network, importReport, error) {
	trace, err := k7.ReadFile(path)
	if err != nil {
		return synth.Network{}, importReport{}, inputError{err}
	}
	n, unreachable, err := trace.Network(o)
	if err == nil {
		err = n.Validate()
	}
	if err != nil {
		return synth.Network{}, importReport{}, inputError{err}
	}
	n = n.WithDefaults()
	report := importReport{
		Gateway: n.Gateway, MinLinkQuality: n.MinLinkQuality, Nodes: len(n.Nodes), Links: len(n.Links), Flows: len(n.Flows),
		Unreachable: append([]string{}, unreachable...), Mirrored: trace.Mirrored(),
	}
	tree := n.Tree()
	for _, node := range n.Nodes {
		depth, _ := tree.Depth(node.Name)
		report.Depth = max(report.Depth, depth)
	}
	return n, report, nil
}

func (r importReport) String() string {
	text := paragraph(fmt.Sprintf("Wrote %s: %s, %s and %s; %s deep from gateway %s.", r.Output,
		count(r.Nodes, "node"), count(r.Links, "link"), count(r.Flows, "flow"), count(r.Depth, "hop"), r.Gateway))
	if r.Mirrored > 0 {
		text += paragraph(fmt.Sprintf("The survey lists %s in one direction only; the other is taken to be as good.", count(r.Mirrored, "link")))
	}
	if len(r.Unreachable) == 0 {
		return text + "Every node is reachable.\n"
	}
	return text + paragraph(fmt.Sprintf("Left out %s, unreachable at a floor of %v: %s",
		count(len(r.Unreachable), "node"), r.MinLinkQuality, strings.Join(r.Unreachable, ", ")))
}
