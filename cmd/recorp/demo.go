package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/k7"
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
	trace       string
	seed        uint64
	linkQuality float64
	duration    time.Duration
	asJSON      bool
	listen      listenFlags
}

// demoSummary is a line of --json.
type demoSummary struct {
	ctl.Status
	Subjects string `json:"subjects"`
	Socket   string `json:"socket"`
	HTTPURL  string `json:"http_url"`
}

func newDemoCommand() *cobra.Command {
	var f demoFlags
	cmd := &cobra.Command{
		Use:   "demo [NETWORK]",
		Short: "Run the real agent on a virtual plant",
		Long: `Run the real agent, through a pty, against a virtual radio and mesh, until SIGINT
or SIGTERM. Without NETWORK it runs a built-in plant. The mesh forms faster than
real time, and then keeps to the real clock. It prints the address of its web
page. If the default NATS or HTTP port is taken, the demo picks a free one.`,
		Example: `  recorp demo
  recorp demo soda.yaml --trace soda.k7.gz
  recorp demo --link-quality 0.7 --duration 30s --json`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.trace, "trace", "", "replay the links of this `K7` trace")
	flags.Uint64Var(&f.seed, "seed", 1, "seed `N` of the plant's losses and clocks")
	flags.Float64Var(&f.linkQuality, "link-quality", 0, "give every declared link quality `Q`")
	flags.DurationVar(&f.duration, "duration", 0, "stop after `D` of real time (default never)")
	flags.BoolVar(&f.asJSON, "json", false, "print each summary as a line of JSON")
	f.listen.register(cmd, sockpath.Demo())
	flags.Lookup("http-listen").Usage = httpListenUsage(demoHTTPListen)
	return cmd
}

func (f *demoFlags) run(cmd *cobra.Command, args []string) error {
	cfg, err := f.agentConfig(cmd)
	if err != nil {
		return err
	}
	site, err := f.site(args, cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return demo.Run(ctx, site, cfg, func(at agent.Endpoints) {
			group.Go(func() error {
				defer stop()
				return f.watch(ctx, cmd.OutOrStdout(), site.Network, at)
			})
		})
	})
	if err = group.Wait(); len(args) > 0 {
		err = netfile.Locate(err, args[0])
	}
	return withRemedy(err, site.Network, synth.Options{}, compile.Shortest)
}

func (f *demoFlags) agentConfig(cmd *cobra.Command) (agent.Config, error) {
	cfg := agent.Config{LogLevel: zapcore.WarnLevel}
	switch qualityOK := f.linkQuality > 0 && f.linkQuality <= 1; {
	case cmd.Flags().Changed("link-quality") && !qualityOK:
		return cfg, badInput(fmt.Sprintf("--link-quality: %v is out of range: it must be above 0 and at most 1", f.linkQuality))
	case cmd.Flags().Changed("duration") && f.duration <= 0:
		return cfg, badInput(fmt.Sprintf("--duration: %v is out of range: it must be above 0", f.duration))
	}
	if err := f.listen.apply(&cfg); err != nil {
		return cfg, err
	}
	if cfg.StateDir == "" {
		cfg.Socket = cmp.Or(cfg.Socket, sockpath.Demo())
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

func (f *demoFlags) site(args []string, notes io.Writer) (site sim.Config, err error) {
	site = sim.Config{Seed: f.seed, LinkQuality: f.linkQuality}
	if len(args) == 0 {
		site.Network, err = demo.Network()
	} else {
		site.Network, err = netfile.Load(args[0])
	}
	if err != nil || f.trace == "" {
		return site, err
	}
	if site.Trace, err = k7.ReadFile(f.trace); err != nil {
		return site, inputError{err}
	}
	names := nodeNames(site.Network)
	switch lacking := site.Trace.Lacks(names); {
	case len(lacking) == len(names):
		return site, badInput(fmt.Sprintf("%s has none of the network's nodes; 'recorp import' makes a network from it", f.trace))
	case len(lacking) > 0:
		fmt.Fprint(notes, paragraph(fmt.Sprintf("recorp: warning: the trace lacks %s, whose links are not replayed: %s",
			count(len(lacking), "node"), strings.Join(lacking, ", "))))
	}
	return site, nil
}

// watch says where the agent is, and prints summaries until ctx ends or the
// duration is over.
func (f *demoFlags) watch(ctx context.Context, w io.Writer, n synth.Network, at agent.Endpoints) error {
	if !f.asJSON {
		fmt.Fprint(w, printable.Lines(demoBanner(n, at)))
	}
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

func demoBanner(n synth.Network, at agent.Endpoints) string {
	text := fmt.Sprintf("Running %s on virtual air: a gateway, %s and %s. Ctrl-C stops it.\n\n",
		n.Name, count(len(n.Nodes)-1, "node"), count(len(n.Flows), "flow"))
	text += fmt.Sprintf("  Web page   %s/\n  NATS       %s\n  Subjects   %s\n", at.HTTPURL, at.NATSURL, at.Subjects)
	text += fmt.Sprintf("  Subscribe  nats sub -s %s %s\n", at.NATSURL, shellWord(at.Subjects))
	return text + fmt.Sprintf("  Inspect    recorp ctl --socket %s status\n\n", shellWord(at.Socket))
}

func shellWord(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }

// summarize fails only if it cannot print: a status that is slow to come, or a
// socket that was removed, is no reason to stop the plant.
func (f *demoFlags) summarize(ctx context.Context, w io.Writer, at agent.Endpoints) error {
	s, err := ctl.NewClient(at.Socket).Status(ctx)
	switch {
	case err == nil && f.asJSON:
		enc := json.NewEncoder(w)
		enc.SetEscapeHTML(false)
		return enc.Encode(demoSummary{Status: s, Subjects: at.Subjects, Socket: at.Socket, HTTPURL: at.HTTPURL})
	case err == nil:
		_, err = fmt.Fprintf(w, "%5s  %s  nodes %d/%d  flows %d/%d  delivered %d/%d  links violated %d  slots on time %s\n",
			seconds(s.UptimeS), s.Phase, s.NodesJoined, s.Nodes, s.FlowsRunning, s.Flows,
			s.Delivered, s.Released, s.LinksViolated, share(s.Served, s.Served+s.Missed))
		return err
	}
	return nil
}
