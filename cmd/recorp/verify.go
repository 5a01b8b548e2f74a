package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/policyfile"
	"github.com/recorp-net/recorp/synth"
)

// verifyReport is what verify prints as JSON.
type verifyReport struct {
	Sound      bool              `json:"sound"`
	Violations []synth.Violation `json:"violations"`
	More       int               `json:"more"`
}

func newVerifyCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "verify NETWORK POLICY",
		Short: "Check a policy from scratch",
		Long: `Check a policy against a network, sharing no logic with the planners: routes,
conflicts, channels, precedence, deadlines, and every bound recomputed. Exit
with 0 if it is sound, 3 if it is not, and 2 if a file cannot be read.`,
		Example: `  recorp synth plant.yaml -o policy.json
  recorp verify plant.yaml policy.json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return fmt.Errorf("verify takes two arguments, the network file and the policy file, and got %d", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return runVerify(cmd, args[0], args[1], asJSON) },
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the verdict as JSON")
	return cmd
}

func runVerify(cmd *cobra.Command, networkPath, policyPath string, asJSON bool) error {
	var policy *synth.Policy
	err := await(cmd.Context(), func() error {
		network, err := netfile.Load(networkPath)
		if err != nil {
			return err
		}
		if policy, err = policyfile.Load(policyPath); err != nil {
			return err
		}
		return netfile.Locate(synth.Verify(network, policy), networkPath)
	})
	v := verifyReport{Sound: err == nil, Violations: []synth.Violation{}}
	if u, ok := errors.AsType[*synth.Unsound](err); ok {
		v.Violations, v.More = u.Violations, u.More
	} else if err != nil {
		return err
	}
	if asJSON {
		return errors.Join(err, jsonEncoder(cmd.OutOrStdout()).Encode(v))
	}
	if err == nil {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The policy is sound: %s in %s.\n", flowCounts(policy), cyclesInSlots(policy))
	}
	return err
}

func cyclesInSlots(p *synth.Policy) string {
	if len(p.Layers) == 0 {
		return "a cycle of " + count(int(p.Slots), "slot")
	}
	return "cycles of " + cycleList(p, func(s synth.Slots) string { return fmt.Sprint(s) }) + " slots"
}

func flowCounts(p *synth.Policy) string {
	reports := 0
	for _, f := range p.Flows {
		if f.Control {
			reports++
		}
	}
	return count(len(p.Flows)-reports, "flow") + " and " + count(reports, "report flow")
}
