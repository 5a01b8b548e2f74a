package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/eventfile"
	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/rcp"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

const (
	maxSimDuration = 30 * 24 * time.Hour
	// simSlice is the virtual time between looks for a signal.
	simSlice = time.Second
)

type simFlags struct {
	duration                            time.Duration
	seed                                uint64
	linkQuality                         float64
	trace, events, planner, pcap, radio string
	asJSON, noRepair                    bool
}

// simReport is the outcome of a whole run.
type simReport struct {
	sim.Report
	// FlowsBegan is the second at which a policy first carried a flow, if any did.
	FlowsBegan float64 `json:"flows_began,omitempty"`
}

func newSimCommand() *cobra.Command {
	var f simFlags
	cmd := &cobra.Command{
		Use:   "sim NETWORK --duration D",
		Short: "Run the whole stack in virtual time",
		Long: `Run the gateway and every node on a virtual air, from power-on, and print each
flow's delivery beside its bound, the faults and repairs, and which guarantees
hold. The same files and seed give the same output.`,
		Example: `  recorp sim plant.yaml --duration 1h --link-quality 0.7
  recorp sim soda.yaml --duration 10m --trace soda.k7.gz --events faults.yaml`,
		Args: oneArgument("the network file"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.DurationVar(&f.duration, "duration", 0, fmt.Sprintf("simulate for `D`, such as 10m; at most %.0fh", maxSimDuration.Hours()))
	flags.Uint64Var(&f.seed, "seed", 1, "seed `N` of all that is random")
	flags.Float64Var(&f.linkQuality, "link-quality", 0, "give each link's exchanges the chance `Q` (default\nits quality, else its floor)")
	flags.StringVar(&f.trace, "trace", "", "replay the links of a `K7` trace")
	flags.StringVar(&f.events, "events", "", "apply the faults, alarms and reloads in `FILE`")
	flags.StringVar(&f.pcap, "pcap", "", "write every frame to `FILE`, as pcapng")
	flags.StringVar(&f.radio, "radio", "generic", "the gateway's co-processor, by `NAME`:\n"+strings.Join(rcp.ProfileNames(), ", "))
	flags.BoolVar(&f.noRepair, "no-repair", false, "announce faults, but do nothing about them")
	flags.StringVar(&f.planner, "planner", "default", "plan with `NAME`: default, paper or sched")
	flags.BoolVar(&f.asJSON, "json", false, "print JSON")
	return cmd
}

func (f *simFlags) run(cmd *cobra.Command, path string) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	for _, input := range []string{path, f.trace, f.events} {
		if err := checkOutput(f.pcap, input); err != nil {
			return err
		}
	}
	var (
		cfg sim.Config
		run *sim.Run
	)
	if err := await(cmd.Context(), func() (err error) {
		if cfg, err = f.load(path); err != nil {
			return err
		}
		if run, err = sim.NewRun(cfg); err != nil {
			// Starting does no I/O, so whatever stops it is in its input.
			return inputError{withRemedy(netfile.Locate(err, path), cfg.Network, cfg.Options, compile.Shortest)}
		}
		return nil
	}); err != nil {
		return err
	}
	f.warn(cmd.ErrOrStderr(), cfg)
	finish := func() error { return nil }
	if f.pcap != "" {
		var err error
		if finish, err = captureRun(run, f.pcap, cmd.ErrOrStderr()); err != nil {
			return err
		}
	}
	report, err := simulate(cmd.Context(), run, f.duration)
	if err := errors.Join(err, finish()); err != nil {
		return err
	}
	if f.asJSON {
		return jsonEncoder(cmd.OutOrStdout()).Encode(report)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), simSummary(report, cfg.Events, f.duration, f.seed))
	return err
}

func (f *simFlags) check(cmd *cobra.Command) error {
	switch qualityOK := f.linkQuality > 0 && f.linkQuality <= 1; {
	case !cmd.Flags().Changed("duration"):
		return badInput("give --duration D, the virtual time to run for, such as 10m")
	case f.duration <= 0 || f.duration > maxSimDuration:
		return badInput(fmt.Sprintf("--duration: %v is out of range: it must be above 0 and at most %.0fh", f.duration, maxSimDuration.Hours()))
	case cmd.Flags().Changed("link-quality") && !qualityOK:
		return badInput(fmt.Sprintf("--link-quality: %v is out of range: it must be above 0 and at most 1", f.linkQuality))
	}
	return nil
}

func (f *simFlags) load(path string) (cfg sim.Config, err error) {
	cfg = sim.Config{Seed: f.seed, LinkQuality: f.linkQuality, NoRepair: f.noRepair}
	if cfg.Options.Planner, err = parsePlanner(f.planner); err != nil {
		return cfg, err
	}
	if cfg.Radio, err = rcp.ProfileNamed(f.radio); err != nil {
		return cfg, inputError{fmt.Errorf("--radio: %w", err)}
	}
	if cfg.Network, err = netfile.Load(path); err != nil {
		return cfg, err
	}
	if f.events != "" {
		if cfg.Events, err = eventfile.Load(f.events, cfg.Network, cfg.Options); err != nil {
			return cfg, err
		}
	}
	if f.trace != "" {
		if cfg.Trace, err = k7.ReadFile(f.trace); err != nil {
			return cfg, inputError{err}
		}
	}
	givesLinks := func(e sim.Event) bool { return e.Kind == sim.SetLink || len(e.Network.Links) > 0 }
	if len(cfg.Network.Links) == 0 && cfg.Trace == nil && !slices.ContainsFunc(cfg.Events, givesLinks) {
		return cfg, badInput(path + " has no links, so no node could hear another: give the air its links with --trace, or with link events in --events")
	}
	return cfg, nil
}

// warn tells of input that will have less effect than its author may expect.
func (f *simFlags) warn(w io.Writer, cfg sim.Config) {
	if cfg.Trace != nil {
		if lacking := cfg.Trace.Lacks(nodeNames(cfg.Network.WithDefaults())); len(lacking) > 0 {
			fmt.Fprint(w, paragraph(fmt.Sprintf("recorp: warning: the trace lacks %s, whose links are not replayed: %s",
				count(len(lacking), "node"), strings.Join(lacking, ", "))))
		} else if f.linkQuality != 0 {
			fmt.Fprintln(w, "recorp: warning: --link-quality has no effect: the trace covers every node")
		}
	}
	late := 0
	for _, e := range cfg.Events {
		if e.At >= f.duration {
			late++
		}
	}
	if late > 0 {
		fmt.Fprintf(w, "recorp: warning: the run ends too soon for %s\n", count(late, "event"))
	}
}

func nodeNames(n synth.Network) []string {
	names := make([]string, len(n.Nodes))
	for i, node := range n.Nodes {
		names[i] = node.Name
	}
	return names
}

func simulate(ctx context.Context, run *sim.Run, duration time.Duration) (simReport, error) {
	var began float64
	for done := time.Duration(0); done < duration; done += simSlice {
		if ctx.Err() != nil {
			return simReport{}, fmt.Errorf("stopped after %v of %v: %w", done, duration, context.Cause(ctx))
		}
		if err := run.Until(min(done+simSlice, duration)); err != nil {
			return simReport{}, err
		}
		if began == 0 {
			began = carryingSince(run.Report())
		}
	}
	return simReport{run.Report(), began}, nil
}

// carryingSince is when the active policy began, or 0 if it carries no flow.
func carryingSince(r sim.Report) float64 {
	for _, e := range slices.Backward(r.Events) {
		if e.Type == telemetry.PolicyActive && r.Status.FlowsRunning > 0 {
			return e.At
		}
	}
	return 0
}
