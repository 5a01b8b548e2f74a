package main

import (
	"bytes"
	"errors"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/synth"
)

func newCheckCommand(f *ctlFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "check FILE",
		Short: "Say whether a network file would fit, and what it would change",
		Long: `Say whether a network file would fit, and how it differs from the network that
runs. It changes nothing. It exits with 2 if the file is wrong, and with 3 if it
does not fit.`,
		Example: "  recorp ctl check plant.yaml",
		Args:    oneArgument("the network file"),
		RunE: func(cmd *cobra.Command, args []string) error {
			var file bytes.Buffer
			if err := await(cmd.Context(), func() error {
				network, err := netfile.Load(args[0])
				if err != nil {
					return inputError{err}
				}
				return netfile.WriteJSON(&file, network)
			}); err != nil {
				return err
			}
			client, err := f.client(cmd.Context())
			if err != nil {
				return err
			}
			v, err := client.Check(cmd.Context(), file.Bytes())
			if err != nil {
				return err
			}
			v.File = args[0]
			return errors.Join(printAnswer(cmd, f, v, verdictText), verdictError(v))
		},
	}
}

func newReloadCommand(f *ctlFlags) *cobra.Command {
	cmd := newQueryCommand(f, "reload", "Put the agent's network file and join keys in force", (*ctl.Client).Reload, verdictText, verdictError)
	cmd.Long = `Have the agent read its network file and join keys again. A file that is wrong
(exit 2) or does not fit (exit 3) leaves the running network alone. It needs root
or the agent's user.`
	return cmd
}

func verdictText(v ctl.Verdict) string {
	text := ""
	if len(v.Changes) > 0 {
		t := table{{"WHAT", "NAME", "CHANGE"}}
		for _, c := range v.Changes {
			if c.Restart {
				c.Detail += " (needs a restart)"
			}
			t.add(c.Kind, c.Name, c.Detail)
		}
		text = t.String() + "\n"
	} else if v.Error == "" {
		text = "No change to the network.\n"
	}
	for _, warning := range v.Warnings {
		text += paragraph("Warning: " + warning + ".")
	}
	switch v.Outcome {
	case ctl.Reloaded:
		return text + "Reloaded.\n"
	case ctl.Fits:
		return text + "It fits. 'recorp ctl reload' puts the agent's own file in force.\n"
	case ctl.Unplanned:
		return text + "It is valid. With no links declared, its fit shows only as they are learned.\n"
	case ctl.NeedsRestart:
		return text + "It is valid, but a reload would refuse it: restart the agent to use it.\n"
	default:
		return text + "The agent runs on.\n"
	}
}

// doesNotFit is an agent's word that a network is unschedulable.
type doesNotFit string

func (e doesNotFit) Error() string { return string(e) }
func (doesNotFit) Unwrap() error   { return new(synth.Unschedulable) }

func verdictError(v ctl.Verdict) error {
	switch {
	case v.Outcome == ctl.Unschedulable:
		return doesNotFit(v.Error)
	case len(v.Faults) > 0:
		var faults synth.Faults
		for _, f := range v.Faults {
			faults = append(faults, synth.Fault(f))
		}
		return netfile.Locate(faults, v.File)
	case v.Outcome == ctl.Wrong:
		return badInput(v.Error)
	}
	return nil
}
