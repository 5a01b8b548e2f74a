package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/node"
	"github.com/recorp-net/recorp/synth"
)

type keyFlags struct {
	config, stateDir, network string
	replace, asJSON           bool
}

func newKeyCommand() *cobra.Command {
	f := new(keyFlags)
	cmd := &cobra.Command{
		Use:   "key",
		Short: "Issue, list and revoke the nodes' join keys",
		Long: `Manage the join keys in the agent's state directory. A node needs one to join.
A running agent takes up each change by itself.`,
		Example: "  recorp key issue pump-3 --config agent.yaml > node.yaml",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return badInput("say what to do: issue, list or revoke") },
	}
	cmd.PersistentFlags().StringVar(&f.config, "config", "", "the agent's config `FILE`")
	cmd.PersistentFlags().StringVar(&f.stateDir, "state-dir", "", "the agent's state `DIR`")
	issue := &cobra.Command{
		Use:     "issue NODE",
		Short:   "Make a node's key, and print it once in a config for that node",
		Example: "  recorp key issue pump-3 --config agent.yaml > node.yaml\n  recorp key issue pump-3 --state-dir state --network plant.yaml --replace",
		Args:    oneArgument("the node's name"),
		RunE:    f.issue,
	}
	issue.Flags().BoolVar(&f.replace, "replace", false, "replace the node's key, which puts it out of the mesh")
	issue.Flags().StringVar(&f.network, "network", "", "the network `FILE` (default the config's)")
	list := &cobra.Command{
		Use:     "list",
		Short:   "Show which nodes have keys, but not the keys",
		Example: "  recorp key list --config agent.yaml",
		Args:    cobra.NoArgs,
		RunE:    f.list,
	}
	list.Flags().BoolVar(&f.asJSON, "json", false, "print JSON")
	cmd.AddCommand(issue, list, &cobra.Command{
		Use:     "revoke NODE",
		Short:   "Delete a node's key, which puts it out of the mesh",
		Example: "  recorp key revoke pump-3 --config agent.yaml",
		Args:    oneArgument("the node's name"),
		RunE:    f.revoke,
	})
	return cmd
}

var errNoStateDir = badInput(`no state directory; give --state-dir, or a --config file with the key "state_dir"`)

// resolve fills in from the config what the flags leave out.
func (f *keyFlags) resolve() error {
	if f.config != "" {
		cfg, err := agent.LoadConfig(f.config)
		if err != nil {
			return err
		}
		f.stateDir, f.network = cmp.Or(f.stateDir, cfg.StateDir), cmp.Or(f.network, cfg.NetworkFile)
	}
	if f.stateDir == "" {
		return errNoStateDir
	}
	return nil
}

func (f *keyFlags) issue(cmd *cobra.Command, args []string) error {
	if err := f.resolve(); err != nil {
		return err
	}
	network, declared, warning, err := f.declaration(textfile.Name(args[0]))
	if err != nil {
		return err
	}
	// A renamed node has its key already. The new key is then told whose it is.
	devices := keyfile.DevicesOf(network)
	if err := keyfile.Follow(f.stateDir, nil, devices); err != nil {
		return err
	}
	key, err := keyfile.Issue(f.stateDir, declared.Name, f.replace)
	if err == nil {
		_ = keyfile.Follow(f.stateDir, nil, devices) // else the agent does it, and the key must be printed
	}
	if errors.Is(err, keyfile.ErrIssued) {
		return badInput(fmt.Sprintf("node %q: %v; --replace makes a new one, and the old one stops working", declared.Name, err))
	} else if err != nil {
		return err
	}
	if warning != "" {
		fmt.Fprint(cmd.ErrOrStderr(), paragraph("recorp: warning: "+warning))
	}
	if err := node.WriteConfig(cmd.OutOrStdout(), network, declared, key); err != nil {
		return fmt.Errorf("the key is stored but was not printed, so issue it again with --replace: %w", err)
	}
	return nil
}

// declaration returns what the network file says of a node, or else the defaults.
func (f *keyFlags) declaration(name string) (n synth.Network, declared synth.Node, warning string, err error) {
	declared = synth.Node{Name: name}
	if err := (synth.Network{Gateway: name}).Validate(); err != nil {
		return n, declared, "", badInput(fmt.Sprintf("%q cannot be a node's name: %v", name, err))
	}
	if f.network == "" {
		return n.WithDefaults(), declared, "with no --network file, the config assumes the default network name and channels, and no eui64", nil
	}
	if n, err = netfile.Load(f.network); err != nil {
		return n, declared, "", err
	}
	n = n.WithDefaults()
	switch i := slices.IndexFunc(n.Nodes, func(d synth.Node) bool { return d.Name == name }); {
	case name == n.Gateway:
		err = badInput(fmt.Sprintf("%q is the gateway, which needs no join key", name))
	case i < 0:
		warning = fmt.Sprintf("%s does not declare %q, which cannot join until it does", f.network, name)
	default:
		declared = n.Nodes[i]
	}
	if n.Unsecured {
		warning = f.network + " says security: off, so the key is not used until that changes"
	}
	return n, declared, warning, err
}

func (f *keyFlags) list(cmd *cobra.Command, _ []string) error {
	if err := f.resolve(); err != nil {
		return err
	}
	if _, err := os.Stat(f.stateDir); err != nil {
		return inputError{fmt.Errorf("state directory: %w", err)}
	}
	keys, err := keyfile.Load(f.stateDir)
	if err != nil {
		return err
	}
	type row struct {
		Node   string    `json:"node"`
		Issued time.Time `json:"issued"`
	}
	rows, t := []row{}, table{{"NODE", "ISSUED"}}
	for _, name := range slices.Sorted(maps.Keys(keys)) {
		rows = append(rows, row{name, keys[name].Issued})
		t.add(name, keys[name].Issued.Format(time.RFC3339))
	}
	if f.asJSON {
		return jsonEncoder(cmd.OutOrStdout()).Encode(rows)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), t)
	return err
}

func (f *keyFlags) revoke(cmd *cobra.Command, args []string) error {
	if err := f.resolve(); err != nil {
		return err
	}
	if err := keyfile.Revoke(f.stateDir, textfile.Name(args[0])); errors.Is(err, keyfile.ErrNoKey) {
		return badInput(fmt.Sprintf("node %q: %v; see 'recorp key list'", args[0], err))
	} else if err != nil {
		return err
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "Revoked the join key of %q.\n", args[0])
	return err
}
