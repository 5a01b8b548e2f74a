package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/synth"
)

type synthFlags struct {
	output, planner   string
	serviceList, ilp  int
	noControl, asJSON bool
}

func newSynthCommand() *cobra.Command {
	var f synthFlags
	cmd := &cobra.Command{
		Use:   "synth NETWORK",
		Short: "Plan a network offline",
		Long: `Plan a network as the agent would, and print each flow's route, its least
chance of delivery (the bound), and its longest response time. If the flows do
not fit, name the bottleneck and a change that would, and exit with 3.`,
		Example: `  recorp synth plant.yaml -o policy.json
  recorp synth plant.yaml --planner paper --service-list 8 --no-control`,
		Args: oneArgument("the network file"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write the policy to `FILE`, as JSON")
	flags.StringVar(&f.planner, "planner", "default", "plan with `NAME`: default, paper or sched")
	flags.IntVar(&f.serviceList, "service-list", 0, "service lists of at most `N` hops, from 1 to 12\n(default the planner's)")
	flags.BoolVar(&f.noControl, "no-control", false, "leave out the mesh's own slots, as the paper does")
	flags.IntVar(&f.ilp, "ilp", 0, "print the paper's integer program for `SLOT`, in\nLP format; needs --planner paper or sched")
	flags.BoolVar(&f.asJSON, "json", false, "print the policy as JSON")
	return cmd
}

func (f *synthFlags) run(cmd *cobra.Command, path string) error {
	options, err := f.options(cmd)
	if err != nil {
		return err
	}
	if err := checkOutput(f.output, path); err != nil {
		return err
	}
	var (
		network synth.Network
		policy  *synth.Policy
	)
	if err := await(cmd.Context(), func() (err error) {
		if network, err = netfile.Load(path); err == nil {
			policy, err = f.plan(network, options)
		}
		return netfile.Locate(err, path)
	}); err != nil {
		return err
	}
	write := func(w io.Writer) error { return json.NewEncoder(w).Encode(policy) }
	if f.output != "" {
		if err := writeOutput(f.output, write); err != nil {
			return err
		}
	}
	if cmd.Flags().Changed("ilp") {
		program, err := synth.ILP(network, options, policy, synth.Slots(f.ilp))
		if err != nil {
			return inputError{fmt.Errorf("--ilp: %w", err)}
		}
		_, err = io.WriteString(cmd.OutOrStdout(), program)
		return err
	}
	if f.asJSON {
		return write(cmd.OutOrStdout())
	}
	return printPolicy(cmd.OutOrStdout(), policy, network)
}

func (f *synthFlags) options(cmd *cobra.Command) (synth.Options, error) {
	if cmd.Flags().Changed("service-list") && f.serviceList < 1 {
		return synth.Options{}, badInput("--service-list: a list holds at least 1 hop")
	}
	planner, err := parsePlanner(f.planner)
	return synth.Options{Planner: planner, ServiceList: f.serviceList}, err
}

func parsePlanner(name string) (synth.Planner, error) {
	switch planner := synth.Planner(name); planner {
	case synth.Default, synth.Paper, synth.Sched:
		return planner, nil
	default:
		return "", badInput(fmt.Sprintf("--planner: %q is not default, paper or sched", name))
	}
}

func (f *synthFlags) plan(n synth.Network, o synth.Options) (*synth.Policy, error) {
	plan, fit := compile.Preview, compile.Shortest
	if f.noControl {
		plan, fit = synth.Plan, synth.Plan
	}
	policy, err := plan(n, o)
	if err != nil {
		// Planning does no I/O, so whatever stops it is in its input.
		return nil, inputError{withRemedy(err, n, o, fit)}
	}
	return policy, nil
}

// withRemedy adds a change that would fit to an error that says n does not.
// It passes any other error, and nil, through.
func withRemedy(err error, n synth.Network, o synth.Options, plan func(synth.Network, synth.Options) (*synth.Policy, error)) error {
	u, ok := errors.AsType[*synth.Unschedulable](err)
	if !ok {
		return err
	}
	remedy := u.RemedyFor(n, func(changed synth.Network) bool {
		_, err := plan(changed, o)
		return err == nil
	})
	return fmt.Errorf("%w\n%s", err, remedy)
}

func printPolicy(w io.Writer, p *synth.Policy, n synth.Network) error {
	span := func(s synth.Slots) string { return (time.Duration(s) * n.Slot).String() }
	t := table{{"FLOW", "PERIOD", "DEADLINE", "RESPONSE", "BOUND", "ROUTE"}}
	for _, f := range p.Flows {
		if !f.Control {
			t.add(f.Name, span(f.Period), span(f.Deadline), span(f.Response), bound(f.Bound), strings.Join(f.Path, " > "))
		}
	}
	flows := len(t) - 1
	_, err := fmt.Fprintf(w, "%s\n%s\nPlanned %s in a cycle of %s (%s).\nThe mesh keeps %s and %s for itself.\n",
		t, plannedNodesTable(p, n), count(flows, "flow"), count(int(p.Slots), "slot"), span(p.Slots),
		count(len(p.Reserved), "slot"), count(len(p.Flows)-flows, "report flow"))
	return err
}

// plannedNodesTable has no alarm bounds for a policy without control slots.
func plannedNodesTable(p *synth.Policy, n synth.Network) table {
	duties, alarms := p.DutyCycles(), map[string]synth.Slots{}
	for _, node := range p.Nodes {
		duties[node.Name], alarms[node.Name] = node.DutyCycle, node.Alarm
	}
	t := table{{"NODE", "POWER", "DUTY CYCLE", "99% OF ALARMS IN"}}
	for _, node := range n.Nodes {
		power, alarm := "mains", time.Duration(alarms[node.Name])*n.Slot
		if node.Battery {
			power = "battery"
		}
		t.add(node.Name, power, percent(duties[node.Name]), known(alarm > 0, alarm.String()))
	}
	return t
}
