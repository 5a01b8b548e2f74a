package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/internal/sim/demo"
)

// faultFlags say which running demo or plant a command is for.
type faultFlags struct{ config, control string }

func newFaultCommands() []*cobra.Command {
	commands := []*cobra.Command{
		{
			Use:     "break {link A B [Q] | node N}",
			Short:   "Break a link or a node of a running demo or plant",
			Example: "  recorp plant break link gw pump-1\n  recorp plant break link gw pump-1 30%\n  recorp plant break node pump-1 --config agent.yaml",
		},
		{
			Use:     "mend {link A B | node N}",
			Short:   "Mend a link or a node of a running demo or plant",
			Example: "  recorp plant mend link gw pump-1\n  recorp plant mend node pump-1 --config agent.yaml",
		},
		{
			Use:     "restart [D]",
			Short:   "Stop a running demo's agent, and start it again after D",
			Example: "  recorp plant restart 3s",
		},
	}
	var f faultFlags
	for _, cmd := range commands {
		cmd.RunE = f.run
		cmd.Flags().StringVar(&f.config, "config", "", "the config `FILE` that the demo or plant runs with")
		cmd.Flags().StringVar(&f.control, "control", "", "`PATH` of the plant's socket (default the config's,\nelse that of this user's demo)")
	}
	return commands
}

func (f *faultFlags) run(cmd *cobra.Command, args []string) (err error) {
	var cfg agent.Config
	if f.config != "" {
		if cfg, err = agent.LoadConfig(f.config); err != nil {
			return err
		}
	}
	done, err := demo.Send(cmd.Context(), cmp.Or(f.control, demo.ControlSocket(cfg)), append([]string{cmd.Name()}, args...))
	if errors.As(err, new(demo.Refusal)) {
		return inputError{err}
	} else if err != nil {
		return err
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), printable.Lines(done))
	return err
}
