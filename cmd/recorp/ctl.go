package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/service/sockpath"
)

type ctlFlags struct {
	socket string
	asJSON bool
}

// answer is what an agent can be asked for.
type answer interface {
	ctl.Status | []ctl.Link | []ctl.Flow | []ctl.Node | ctl.Policy | []ctl.Event | []ctl.Finding | ctl.Verdict
}

// query is one of the client's methods.
type query[A answer] func(*ctl.Client, context.Context) (A, error)

func newCtlCommand() *cobra.Command {
	f := new(ctlFlags)
	cmd := &cobra.Command{
		Use:   "ctl",
		Short: "Ask a running agent",
		Long: `Ask a running agent over its control socket. Without --socket, try
` + sockpath.System + ` and then the socket of this user's demo.`,
		Example: `  recorp ctl status
  recorp ctl --socket state/recorp.sock links --json`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return badInput("say what to ask for: doctor, status, links, flows or nodes; --help has the rest")
		},
	}
	cmd.PersistentFlags().StringVar(&f.socket, "socket", "", "`PATH` of the agent's control socket")
	cmd.PersistentFlags().BoolVar(&f.asJSON, "json", false, "print JSON")
	cmd.AddCommand(
		newQueryCommand(f, "status", "Show the radio, the mesh and the slot loop", (*ctl.Client).Status, asText(statusTable), nil),
		newQueryCommand(f, "links", "Show each link's losses against its floor", (*ctl.Client).Links, asText(linksTable), nil),
		newQueryCommand(f, "flows", "Show each flow's delivery beside its bound", (*ctl.Client).Flows, asText(flowsTable), nil),
		newQueryCommand(f, "nodes", "Show each node's place in the mesh", (*ctl.Client).Nodes, asText(nodesTable), nil),
		newQueryCommand(f, "policy", "Show the active policy", (*ctl.Client).Policy, policyText, nil),
		newEventsCommand(f),
		newDoctorCommand(f),
		newCheckCommand(f),
		newReloadCommand(f),
		newReplanCommand(f),
		newSendCommand(f),
		newCaptureCommand(f),
		newBackupCommand(f),
	)
	return cmd
}

// newQueryCommand makes a command that prints an answer. judge, unless nil, says if that is a failure.
func newQueryCommand[A answer](f *ctlFlags, name, short string, q query[A], show func(A) string, judge func(A) error) *cobra.Command {
	return &cobra.Command{
		Use:     name,
		Short:   short,
		Example: fmt.Sprintf("  recorp ctl %[1]s\n  recorp ctl %[1]s --json", name),
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			client, err := f.client(cmd.Context())
			if err != nil {
				return err
			}
			a, err := q(client, cmd.Context())
			if err != nil {
				return err
			}
			if err := printAnswer(cmd, f, a, show); err != nil || judge == nil {
				return err
			}
			return judge(a)
		},
	}
}

func printAnswer[A answer](cmd *cobra.Command, f *ctlFlags, a A, show func(A) string) error {
	if f.asJSON {
		return jsonEncoder(cmd.OutOrStdout()).Encode(a)
	}
	_, err := fmt.Fprint(cmd.OutOrStdout(), show(a))
	return err
}

func asText[A answer](show func(A) annotated) func(A) string {
	return func(a A) string { return show(a).String() }
}

func (f *ctlFlags) sockets() []string {
	if f.socket != "" {
		return []string{f.socket}
	}
	return []string{sockpath.System, sockpath.Demo()}
}

// client returns a client of the first of the sockets at which an agent is running.
func (f *ctlFlags) client(ctx context.Context) (*ctl.Client, error) {
	sockets := f.sockets()
	for _, socket := range sockets {
		client := ctl.NewClient(socket)
		if _, err := client.Status(ctx); !errors.Is(err, ctl.ErrNoAgent) {
			return client, err
		}
	}
	return nil, fmt.Errorf("%w at %s\nSee 'systemctl status recorp', or start 'recorp agent' or 'recorp demo'.\n"+
		"If it runs with --socket or --state-dir,\n"+
		"give --socket PATH or --socket DIR/recorp.sock", ctl.ErrNoAgent, strings.Join(sockets, " or "))
}
