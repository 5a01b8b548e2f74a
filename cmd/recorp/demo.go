package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/internal/gateway/manager/compile"
	"github.com/recorp-net/recorp/internal/service/loopback"
	"github.com/recorp-net/recorp/internal/service/sockpath"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
	"github.com/recorp-net/recorp/synth"
)

const (
	demoSummaryEvery = 2 * time.Second
	demoHTTPListen   = "127.0.0.1:8215"
)

type demoFlags struct {
	siteFlags
	asJSON bool
	listen listenFlags
}

// demoSummary is a line of --json.
type demoSummary struct {
	ctl.Status
	Subjects string `json:"subjects"`
	Socket   string `json:"socket"`
	HTTPURL  string `json:"http_url"`
	Control  string `json:"control"`
}

func newDemoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo [NETWORK]",
		Short: "Run the real agent on a virtual plant",
		Long: `Run the real agent, through a pty, against a virtual radio and mesh, until SIGINT
or SIGTERM. It runs NETWORK, else the config's network, else a built-in plant. The
mesh forms faster than real time, and then keeps to the real clock; that is time 0
of the events. It prints the address of its web page, and how to break and mend
the plant. If the default NATS or HTTP port is taken, the demo picks a free one.
SIGHUP rereads the network file.`,
		Example: `  recorp demo
  recorp demo soda.yaml --trace soda.k7.gz
  recorp demo --config agent.yaml --events faults.yaml
  recorp demo --link-quality 0.7 --duration 30s --json`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	f.register(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.asJSON, "json", false, "print each summary as a line of JSON")
	f.listen.register(cmd, sockpath.Demo())
	flags.Lookup("http-listen").Usage = httpListenUsage(demoHTTPListen)
	return cmd
}

func (f *demoFlags) run(cmd *cobra.Command, args []string) error {
	cfg, err := f.agentConfig(cmd, args)
	if err != nil {
		return err
	}
	news := cmd.OutOrStdout()
	if f.asJSON {
		news = cmd.ErrOrStderr()
	}
	options, release, err := f.options(cmd, cfg, news)
	defer release()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	ready := func(at agent.Endpoints, control string) {
		if !f.asJSON {
			fmt.Fprint(cmd.OutOrStdout(), printable.Lines(demoBanner(options.Site, at, control)))
		}
		group.Go(func() error {
			defer stop()
			return f.watch(ctx, cmd.OutOrStdout(), demoSummary{Subjects: at.Subjects, Socket: at.Socket, HTTPURL: at.HTTPURL, Control: control})
		})
	}
	group.Go(func() error { return demo.Demo{Options: options, Ready: ready}.Run(ctx) })
	if err = blameSite(group.Wait()); cfg.NetworkFile != "" {
		err = netfile.Locate(err, cfg.NetworkFile)
	}
	return withRemedy(err, options.Site.Network, synth.Options{}, compile.Shortest)
}

func (f *demoFlags) agentConfig(cmd *cobra.Command, args []string) (cfg agent.Config, err error) {
	if err := f.check(cmd); err != nil {
		return cfg, err
	}
	if cfg.LogLevel = zapcore.WarnLevel; f.config != "" {
		if cfg, err = agent.LoadConfig(f.config); err != nil {
			return cfg, err
		}
	}
	if len(args) > 0 {
		cfg.NetworkFile = args[0]
	}
	if err := f.listen.apply(&cfg); err != nil {
		return cfg, err
	}
	if cfg.NATSListen == "" {
		cfg.NATSListen = orFreePort(agent.DefaultNATSListen)
	}
	if cfg.HTTPListen == "" {
		cfg.HTTPListen = orFreePort(demoHTTPListen)
	}
	return cfg, nil
}

// orFreePort returns address or, if that is taken, one that picks a free port.
func orFreePort(address string) string {
	if l, err := loopback.Listen(address); err != nil || l.Close() != nil {
		return "127.0.0.1:0"
	}
	return address
}

// watch prints summaries of the agent at the given addresses until ctx ends or
// the duration is over.
func (f *demoFlags) watch(ctx context.Context, w io.Writer, at demoSummary) error {
	var end <-chan time.Time
	if f.duration > 0 {
		end = time.After(f.duration)
	}
	tick := time.NewTicker(demoSummaryEvery)
	defer tick.Stop()
	// With no banner, the first line says where to subscribe, so it does not wait.
	if f.asJSON {
		if err := f.summarize(ctx, w, at); err != nil {
			return err
		}
	}
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-end:
			return f.summarize(ctx, w, at)
		case <-tick.C:
			if err := f.summarize(ctx, w, at); err != nil {
				return err
			}
		}
	}
}

func demoBanner(site sim.Config, at agent.Endpoints, control string) string {
	n := site.Network
	text := fmt.Sprintf("Running %s on virtual air: a gateway, %s and %s. Ctrl-C stops it.\n\n",
		n.Name, count(len(n.Nodes)-1, "node"), count(len(n.Flows), "flow"))
	text += fmt.Sprintf("  Web page   %s/\n  NATS       %s\n  Subjects   %s\n", at.HTTPURL, at.NATSURL, at.Subjects)
	text += fmt.Sprintf("  Subscribe  nats sub -s %s %s\n", at.NATSURL, shellWord(at.Subjects))
	text += fmt.Sprintf("  Inspect    recorp ctl --socket %s status\n", shellWord(at.Socket))
	return text + faultBanner(site, control) + "\n"
}

// summarize fails only if it cannot print: a status that is slow to come, or a
// socket that was removed, is no reason to stop the plant.
func (f *demoFlags) summarize(ctx context.Context, w io.Writer, at demoSummary) error {
	s, err := ctl.NewClient(at.Socket).Status(ctx)
	switch {
	case err == nil && f.asJSON:
		enc := json.NewEncoder(w)
		enc.SetEscapeHTML(false)
		at.Status = s
		return enc.Encode(at)
	case err == nil:
		_, err = fmt.Fprintf(w, "%5s  %s  nodes %d/%d  flows %d/%d  delivered %d/%d  links violated %d  slots on time %s\n",
			seconds(s.UptimeS), s.Phase, s.NodesJoined, s.Nodes, s.FlowsRunning, s.Flows,
			s.Delivered, s.Released, s.LinksViolated, share(s.Served, s.Served+s.Missed))
		return err
	}
	return nil
}
