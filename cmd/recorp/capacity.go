package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

type capacityFlags struct{ noControl, asJSON bool }

// capacityReport is the load as declared, and the most that each planner fitted.
type capacityReport struct {
	Control bool    `json:"control"`
	Flows   int     `json:"flows"`
	Rate    float64 `json:"packets_per_second"`
	// Limit is nil if no flow passes the gateway.
	Limit *float64 `json:"limit_packets_per_second"`
	// BundledLimit is the limit for bundled samples, and is nil when Limit is.
	BundledLimit *float64 `json:"bundled_limit_packets_per_second"`
	// Verdict names the row that the agent would carry under the file's setting for bundling.
	Verdict capacity.Planner `json:"verdict_planner,omitempty"`
	// Bottleneck is the default planner's.
	Bottleneck string            `json:"bottleneck,omitempty"`
	Planners   []plannerCapacity `json:"planners"`
}

type plannerCapacity struct {
	Planner capacity.Planner `json:"planner"`
	Factor  float64          `json:"factor"`
	Rate    float64          `json:"packets_per_second"`
	// Share is of the report's Limit, which bundles may pass. BundledShare is of its BundledLimit.
	Share        *float64          `json:"share_of_limit"`
	BundledShare *float64          `json:"share_of_bundled_limit"`
	Obstacle     capacity.Obstacle `json:"bottleneck"`
	// Skipped is set for a baseline that cannot take the periods. The Obstacle says why.
	Skipped bool `json:"skipped,omitempty"`
	// Bundles is set if samples share exchanges in the plan.
	Bundles bool `json:"bundles,omitempty"`
	// Flows are the timings that were planned.
	Flows []flowTiming `json:"flows"`
}

type flowTiming struct {
	Name     string      `json:"name"`
	Period   synth.Slots `json:"period_slots"`
	Deadline synth.Slots `json:"deadline_slots"`
	Phase    synth.Slots `json:"phase_slots"`
}

func newCapacityCommand() *cobra.Command {
	var f capacityFlags
	cmd := &cobra.Command{
		Use:   "capacity NETWORK",
		Short: "Find how much faster the flows could run",
		Long: `Shorten every period, deadline and phase alike, and find the fastest speed that
each planner can plan. A factor under 1 means that the flows must slow down.
The agent's planner has two rows: default sends each sample alone, and bundled
lets samples share an exchange. The verdict follows the file's bundling setting.
The planners cllf and fcp are there for comparison: the agent cannot run them.
They need one cycle that every period divides, and are skipped if too long.`,
		Example: `  recorp capacity plant.yaml
  recorp capacity plant.yaml --no-control --json`,
		Args: oneArgument("the network file"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().BoolVar(&f.noControl, "no-control", false, "leave out the mesh's own slots, as the paper does")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print the report as JSON")
	return cmd
}

func (f *capacityFlags) run(cmd *cobra.Command, path string) error {
	var report capacityReport
	if err := await(cmd.Context(), func() error {
		n, err := netfile.Load(path)
		if err == nil {
			report, err = f.measure(cmd, n)
		}
		return netfile.Locate(err, path)
	}); err != nil {
		if cmd.Context().Err() != nil {
			fmt.Fprintln(cmd.ErrOrStderr()) // the line of progress is still open
		}
		return err
	}
	if f.asJSON {
		return jsonEncoder(cmd.OutOrStdout()).Encode(report)
	}
	return report.print(cmd.OutOrStdout())
}

func (f *capacityFlags) measure(cmd *cobra.Command, n synth.Network) (capacityReport, error) {
	report := capacityReport{Control: !f.noControl, Flows: len(n.Flows), Rate: capacity.Rate(n), Planners: []plannerCapacity{}}
	if len(n.Flows) == 0 {
		return report, nil
	}
	if used := capacity.Share(n); used > 0 {
		report.Limit = new(report.Rate / used)
		report.BundledLimit = new(report.Rate / capacity.BundledShare(n))
	}
	progress := cmd.ErrOrStderr()
	for _, planner := range capacity.Planners() {
		fmt.Fprintf(progress, "Planning with %s ", planner)
		search := capacity.Search{Planner: planner, Control: report.Control, OnPlan: func() { fmt.Fprint(progress, ".") }}
		result, err := search.Run(cmd.Context(), n)
		fmt.Fprintln(progress)
		if err != nil {
			return report, err
		}
		report.Planners = append(report.Planners, newPlannerCapacity(planner, result, report.Limit != nil))
	}
	plain := report.row(capacity.Default)
	report.Bottleneck, report.Verdict = plain.Obstacle.Node, capacity.Default
	if n.Bundling != synth.BundlingOff && report.row(capacity.Bundled).Factor > plain.Factor {
		report.Verdict = capacity.Bundled
	}
	return report, nil
}

// newPlannerCapacity leaves out the shares unless the gateway's limit applies.
func newPlannerCapacity(planner capacity.Planner, result capacity.Result, limited bool) plannerCapacity {
	row := plannerCapacity{
		Planner: planner, Factor: result.Factor, Obstacle: result.Obstacle,
		Skipped: result.Skipped, Bundles: result.Plan.Bundles(), Flows: []flowTiming{},
	}
	if result.Factor > 0 {
		row.Rate = capacity.Rate(result.Network)
	}
	if limited && !result.Skipped {
		row.Share, row.BundledShare = new(capacity.Share(result.Network)), new(capacity.BundledShare(result.Network))
	}
	// Only the plan has the phases that were left to the planner.
	phases := map[string]synth.Slots{}
	for _, flow := range result.Plan.Flows {
		phases[flow.Name] = flow.Phase
	}
	for _, flow := range result.Network.Flows {
		row.Flows = append(row.Flows, flowTiming{flow.Name, flow.Period, flow.Deadline, phases[flow.Name]})
	}
	return row
}

func (r capacityReport) row(p capacity.Planner) plannerCapacity {
	return r.Planners[slices.Index(capacity.Planners(), p)]
}
