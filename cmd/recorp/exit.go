package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

const (
	exitDone = iota
	exitFailed
	exitBadInput
	exitUnschedulable
)

// inputError marks an error as the fault of the user's flags or files.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

func badInput(cause string) error { return inputError{errors.New(cause)} }

// execute runs the command line, reports its error, and returns the exit code.
func execute(ctx context.Context, root *cobra.Command) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	// Cobra's errors have no type, but all come before a command starts.
	started := false
	onStart(root, func() { started = true })
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	text := printable.Lines(strings.ReplaceAll(strings.TrimSpace(err.Error()), "\n\t", "\n  "))
	if !started {
		fmt.Fprintf(root.ErrOrStderr(), "recorp: %s\nSee '%s --help'.\n", text, cmd.CommandPath())
		return exitBadInput
	}
	if _, ok := errors.AsType[*strictyaml.Error](err); !ok {
		text = "recorp: " + text // a file's faults start with its name, for editors
	}
	fmt.Fprintln(root.ErrOrStderr(), text)
	return exitCode(err)
}

func onStart(cmd *cobra.Command, hook func()) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			hook()
			return run(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		onStart(sub, hook)
	}
}

func exitCode(err error) int {
	switch {
	case errors.As(err, new(*synth.Unschedulable)), errors.As(err, new(*synth.Unsound)):
		return exitUnschedulable
	case errors.As(err, new(inputError)), errors.As(err, new(*strictyaml.Error)), errors.As(err, new(synth.Faults)):
		return exitBadInput
	}
	return exitFailed
}

// oneArgument accepts exactly one argument, and says what it should be.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument, %s, and got %d", cmd.Name(), what, len(args))
		}
		return nil
	}
}
