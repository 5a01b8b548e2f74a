package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/service/loopback"
)

// listenFlags are the flags of every command that runs an agent.
type listenFlags struct {
	nats, http, socket, stateDir string
}

// register adds the flags to cmd. Its help gives defaultSocket as the socket
// of an agent with no state directory.
func (f *listenFlags) register(cmd *cobra.Command, defaultSocket string) {
	flags := cmd.Flags()
	flags.StringVar(&f.nats, "nats-listen", "", "loopback `HOST:PORT` for NATS; port 0 picks one\n(default 127.0.0.1:4222)")
	flags.StringVar(&f.http, "http-listen", "", httpListenUsage("off"))
	flags.StringVar(&f.socket, "socket", "", "`PATH` of the control socket (default in the state\ndirectory, else "+defaultSocket+")")
	flags.StringVar(&f.stateDir, "state-dir", "", "`DIR` that this agent alone may use")
}

func httpListenUsage(byDefault string) string {
	return "loopback `HOST:PORT` for the web page and JSON API\n(default " + byDefault + ")"
}

// apply overrides cfg with the flags that were given.
func (f *listenFlags) apply(cfg *agent.Config) error {
	for _, flag := range []struct{ name, value string }{{"nats-listen", f.nats}, {"http-listen", f.http}} {
		if _, err := loopback.Parse(flag.value); err != nil && flag.value != "" {
			return inputError{fmt.Errorf("--%s: %w", flag.name, err)}
		}
	}
	cfg.NATSListen = cmp.Or(f.nats, cfg.NATSListen)
	cfg.HTTPListen = cmp.Or(f.http, cfg.HTTPListen)
	cfg.Socket = cmp.Or(f.socket, cfg.Socket)
	cfg.StateDir = cmp.Or(f.stateDir, cfg.StateDir)
	return nil
}
