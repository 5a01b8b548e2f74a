package main

import (
	"encoding/json"
	"fmt"
	"io"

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
chance of delivery (the bound), and its longest response time; then its backup,
and the bound that survives the loss of any one link or relay, or else its
single points of failure; then each node's memory and battery life. If the flows
do not fit, name the bottleneck and a change that would, and exit with 3.`,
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
		draft   *compile.Draft
	)
	if err := await(cmd.Context(), func() (err error) {
		if network, err = netfile.Load(path); err == nil {
			draft, err = f.plan(network, options)
		}
		return netfile.Locate(err, path)
	}); err != nil {
		return err
	}
	var policy *synth.Policy
	if f.output != "" || f.asJSON || cmd.Flags().Changed("ilp") {
		policy = draft.Plan.Unrolled(network)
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
	return printPolicy(cmd.OutOrStdout(), draft, network)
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

func (f *synthFlags) plan(n synth.Network, o synth.Options) (*compile.Draft, error) {
	plan, fit := compile.PreviewDraft, compile.Shortest
	if f.noControl {
		plan, fit = planWithoutControl, synth.Plan
	}
	draft, err := plan(n, o)
	if err != nil {
		// Planning does no I/O, so whatever stops it is in its input.
		return nil, inputError{withRemedy(err, n, o, fit)}
	}
	nameSinglePoints(draft.Plan, n.Gateway)
	return draft, nil
}

// planWithoutControl gives a draft that has only a plan.
func planWithoutControl(n synth.Network, o synth.Options) (*compile.Draft, error) {
	policy, err := synth.Plan(n, o)
	if err == nil && o.Planner == synth.Default {
		policy, err = synth.Protect(n, o, policy, nil)
	}
	return &compile.Draft{Plan: policy}, err
}

// withRemedy adds a change that would fit to an error that says n does not.
// It passes any other error, and nil, through.
func withRemedy(err error, n synth.Network, o synth.Options, plan func(synth.Network, synth.Options) (*synth.Policy, error)) error {
	if !compile.Misfit(err) {
		return err
	}
	remedy := compile.Remedy(err, n, o, func(changed synth.Network) bool {
		_, err := plan(changed, o)
		return err == nil
	})
	return fmt.Errorf("%w\n%s", err, remedy)
}
