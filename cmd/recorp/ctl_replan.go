package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
)

// replanAnswer is what --json prints.
type replanAnswer struct {
	ctl.Replanning
	// Outcome is left out by --no-wait.
	Outcome *ctl.Event `json:"outcome,omitempty"`
}

func newReplanCommand(f *ctlFlags) *cobra.Command {
	var noWait bool
	cmd := &cobra.Command{
		Use:   "replan",
		Short: "Plan every flow afresh",
		Long: `Plan every flow afresh, where a repair keeps what it can, and wait for the
outcome. It exits with 1 if no plan was found. It needs root or the agent's user.`,
		Example: "  recorp ctl replan\n  recorp ctl replan --no-wait --json",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return replan(cmd, f, !noWait) },
	}
	cmd.Flags().BoolVar(&noWait, "no-wait", false, "return at once; the event 'replanned' gives the outcome")
	return cmd
}

func replan(cmd *cobra.Command, f *ctlFlags, wait bool) error {
	client, err := f.client(cmd.Context())
	if err != nil {
		return err
	}
	var a replanAnswer
	if a.Replanning, err = client.Replan(cmd.Context()); err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	if !f.asJSON {
		fmt.Fprintf(out, "Planning afresh. Policy %d runs until the nodes have the new one.\n", a.Replaces)
	}
	var failure string
	if wait && a.AfterEvent != 0 {
		if a.Outcome, failure, err = awaitReplan(cmd.Context(), client, a.AfterEvent); err != nil {
			return err
		}
	}
	if f.asJSON {
		err = jsonEncoder(out).Encode(a)
	}
	switch {
	case a.Outcome == nil:
	case a.Outcome.PolicyVersion == 0:
		err = fmt.Errorf("%s: %s", a.Outcome.Detail, failure)
	case !f.asJSON:
		_, err = fmt.Fprintf(out, "Policy %d: %s.\n", a.Outcome.PolicyVersion, a.Outcome.Detail)
	}
	return err
}

// awaitReplan returns the first outcome after an event, and why the last plan before it failed.
func awaitReplan(ctx context.Context, client *ctl.Client, after uint64) (outcome *ctl.Event, failure string, err error) {
	found := errors.New("found")
	err = client.Follow(ctx, func(e ctl.Event) error {
		switch {
		case e.Seq <= after:
		case e.Type == ctl.EventRadioLost:
			return errors.New("the radio was lost, so the plan waits for it; the event 'replanned' will give the outcome")
		case e.Type == ctl.EventPlanFailed:
			failure = e.Detail
		case e.Type == ctl.EventReplanned:
			outcome = &e
			return found
		}
		return nil
	})
	if errors.Is(err, found) {
		err = nil
	}
	return outcome, failure, err
}
