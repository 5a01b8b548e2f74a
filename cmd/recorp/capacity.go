package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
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
	// Bottleneck is the default planner's.
	Bottleneck string            `json:"bottleneck,omitempty"`
	Planners   []plannerCapacity `json:"planners"`
}

type plannerCapacity struct {
	Planner  capacity.Planner  `json:"planner"`
	Factor   float64           `json:"factor"`
	Rate     float64           `json:"packets_per_second"`
	Share    *float64          `json:"share_of_limit"`
	Obstacle capacity.Obstacle `json:"bottleneck"`
	// Skipped is set for a baseline that cannot take the periods. The Obstacle says why.
	Skipped bool `json:"skipped,omitempty"`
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
		row := plannerCapacity{Planner: planner, Factor: result.Factor, Obstacle: result.Obstacle, Skipped: result.Skipped, Flows: []flowTiming{}}
		if result.Factor > 0 {
			row.Rate = capacity.Rate(result.Network)
		}
		if report.Limit != nil && !result.Skipped {
			row.Share = new(capacity.Share(result.Network))
		}
		for _, flow := range result.Network.Flows {
			row.Flows = append(row.Flows, flowTiming{flow.Name, flow.Period, flow.Deadline, flow.Phase})
		}
		report.Planners = append(report.Planners, row)
	}
	report.Bottleneck = report.Planners[0].Obstacle.Node
	return report, nil
}

func (r capacityReport) print(w io.Writer) error {
	if r.Flows == 0 {
		_, err := fmt.Fprintln(w, "The network has no flows, so there is nothing to speed up.")
		return err
	}
	t := table{{"PLANNER", "FACTOR", "PACKETS/S", "OF LIMIT", "BOTTLENECK"}}
	for _, p := range r.Planners {
		if p.Skipped {
			t.add(string(p.Planner), "-", "-", "-", p.Obstacle.Cause)
			continue
		}
		ofLimit := "-"
		if p.Share != nil {
			ofLimit = fmt.Sprintf("%.1f%%", 100**p.Share)
		}
		t.add(string(p.Planner), speedFactor(p.Factor), fmt.Sprintf("%.1f", p.Rate), ofLimit, cmp.Or(p.Obstacle.Node, p.Obstacle.Cause))
	}
	limit := "No flow passes the gateway, so its limit does not apply."
	if r.Limit != nil {
		limit = fmt.Sprintf("With an exchange in every slot, the gateway's limit for this mix is %.1f.", *r.Limit)
	}
	control := "No planner keeps slots for the mesh itself, so the agent would carry less."
	if r.Control {
		control = "Every planner leaves the same flood and join slots free; the limit does not. Report flows get only what the flows leave."
	}
	text := t.String() + "\n"
	for _, line := range []string{r.verdict(), fmt.Sprintf("Declared: %s, %.1f packets/s. %s", count(r.Flows, "flow"), r.Rate, limit), control} {
		text += paragraph(line)
	}
	_, err := io.WriteString(w, text)
	return err
}

func (r capacityReport) verdict() string {
	p := r.Planners[slices.Index(capacity.Planners(), capacity.Default)]
	var text string
	switch {
	case p.Factor == 0:
		text = "The flows do not fit at any speed that was tried."
	case p.Factor < 1:
		text = fmt.Sprintf("The flows do not fit now. They would at %s their speed.", speedFactor(p.Factor))
	default:
		text = fmt.Sprintf("The flows fit, and could run at %s their speed.", speedFactor(p.Factor))
	}
	if p.Obstacle.Node != "" {
		text += fmt.Sprintf(" The bottleneck is node %q, where flow %q is the first to miss its deadline.", p.Obstacle.Node, p.Obstacle.Flow)
	}
	return text
}

// speedFactor rounds down to three figures, so that it never claims more than
// was planned.
func speedFactor(factor float64) string {
	if factor == 0 {
		return "none"
	}
	decimals := max(0, 2-int(math.Floor(math.Log10(factor))))
	scale := math.Pow10(decimals)
	return fmt.Sprintf("%.*fx", decimals, math.Floor(factor*scale+1e-9)/scale)
}
