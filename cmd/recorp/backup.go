package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/atomicfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/gateway/state"
)

func newBackupCommand(f *ctlFlags) *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "backup -o FILE",
		Short: "Save all that a new gateway needs to take over",
		Long: `Save the join keys, the network, the addresses, the learned links and the ASN in
one file, for 'recorp restore'. Whoever has the file can join the mesh as any
node. It needs root or the agent's user.`,
		Example: "  recorp ctl backup -o plant.backup",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if output == "" {
				return badInput("give -o FILE, or -o - for standard output")
			}
			if err := checkOutput(output, ""); err != nil {
				return err
			}
			client, err := f.client(cmd.Context())
			if err != nil {
				return err
			}
			file, err := client.Backup(cmd.Context())
			switch {
			case err != nil:
				return err
			case output == "-":
				_, err = cmd.OutOrStdout().Write(file)
				return err
			}
			return atomicfile.WriteSecret(output, file)
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "write `FILE`, or - for standard output")
	return cmd
}

func newRestoreCommand() *cobra.Command {
	var (
		f       keyFlags
		network string
	)
	cmd := &cobra.Command{
		Use:   "restore BACKUP",
		Short: "Put a backup in a new gateway's state directory",
		Long: `Put what 'recorp ctl backup' saved in a state directory, while its agent is
stopped. Switch the old gateway off, and start the new one: the field nodes
rejoin by themselves.`,
		Example: "  recorp restore plant.backup --state-dir /var/lib/recorp -o network.yaml",
		Args:    oneArgument("the backup"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := errors.Join(f.resolve(), checkOutput(network, args[0])); err != nil {
				return err
			}
			return restore(cmd.OutOrStdout(), args[0], f, network)
		},
	}
	cmd.Flags().StringVar(&f.config, "config", "", "the agent's config `FILE`")
	cmd.Flags().StringVar(&f.stateDir, "state-dir", "", "the agent's state `DIR`")
	cmd.Flags().BoolVar(&f.replace, "replace", false, "replace the keys and network that are there")
	cmd.Flags().StringVarP(&network, "output", "o", "", "also write the backup's network to `FILE`")
	return cmd
}

func restore(w io.Writer, path string, f keyFlags, networkFile string) (err error) {
	b, err := state.ReadBackup(path)
	if err != nil {
		return inputError{err}
	}
	n, err := netfile.Parse(b.Mesh.Network, path)
	if err != nil {
		return err
	}
	store, err := state.Open(f.stateDir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	for _, damage := range store.Damage {
		fmt.Fprint(w, paragraph(damage+"."))
	}
	if err := store.Restore(b, f.replace, time.Now()); errors.Is(err, state.ErrOccupied) {
		return badInput(fmt.Sprintf("%s: %v; give --replace to lose them", f.stateDir, err))
	} else if err != nil {
		return err
	}
	if networkFile != "" {
		if err := writeOutput(networkFile, func(w io.Writer) error { return netfile.Write(w, n) }); err != nil {
			return err
		}
	}
	fmt.Fprint(w, paragraph(fmt.Sprintf("Restored network %s as of %s, with %s and %s.", n.Name,
		b.Taken.Format(time.DateTime+" MST"), count(len(b.Keys), "join key"), count(len(b.Mesh.Learned), "learned link"))))
	return nil
}
