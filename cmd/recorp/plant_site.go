package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/eventfile"
	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/sim/demo"
)

// siteFlags are the flags of both commands that run a virtual plant in real time.
type siteFlags struct {
	config, trace, events string
	seed                  uint64
	linkQuality           float64
	duration              time.Duration
}

func (f *siteFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.config, "config", "", "the agent's config `FILE`")
	flags.StringVar(&f.trace, "trace", "", "replay the links of this `K7` trace")
	flags.StringVar(&f.events, "events", "", "apply the faults and alarms in `FILE`")
	flags.Uint64Var(&f.seed, "seed", 1, "seed `N` of the plant's losses and clocks")
	flags.Float64Var(&f.linkQuality, "link-quality", 0, "give every declared link quality `Q`")
	flags.DurationVar(&f.duration, "duration", 0, "stop after `D` of real time (default never)")
}

func (f *siteFlags) check(cmd *cobra.Command) error {
	switch qualityOK := f.linkQuality > 0 && f.linkQuality <= 1; {
	case cmd.Flags().Changed("link-quality") && !qualityOK:
		return badInput(fmt.Sprintf("--link-quality: %v is out of range: it must be above 0 and at most 1", f.linkQuality))
	case cmd.Flags().Changed("duration") && f.duration <= 0:
		return badInput(fmt.Sprintf("--duration: %v is out of range: it must be above 0", f.duration))
	}
	return nil
}

// options loads the plant for an agent. What is done to the plant is printed on
// news. The caller must call stop at the end.
func (f *siteFlags) options(cmd *cobra.Command, cfg agent.Config, news io.Writer) (o demo.Options, stop func(), err error) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	// Reading the terminal would otherwise stop a job in the background.
	signal.Ignore(syscall.SIGTTIN)
	say := func(text string) { fmt.Fprintln(news, printable.Lines(text)) }
	o = demo.Options{
		Agent: cfg, AgentFile: f.config, Reload: hangups, Typed: cmd.InOrStdin(), Say: say,
		Happened: func(e sim.Event) { say(plantEventText(e)) },
		Warn:     func(err error) { fmt.Fprintln(cmd.ErrOrStderr(), "recorp:", printable.Lines(err.Error())) },
	}
	o.Site, err = f.site(cfg.NetworkFile, cmd.ErrOrStderr())
	return o, func() { signal.Stop(hangups) }, err
}

// site takes the built-in network if there is no file.
func (f *siteFlags) site(file string, notes io.Writer) (site sim.Config, err error) {
	site = sim.Config{Seed: f.seed, LinkQuality: f.linkQuality}
	if file == "" {
		site.Network, err = demo.Network()
	} else {
		site.Network, err = netfile.Load(file)
	}
	if err == nil && f.events != "" {
		site.Events, err = eventfile.Load(f.events, site.Network, site.Options)
	}
	if err != nil {
		return site, err
	}
	if f.trace != "" {
		site.Trace, err = f.readTrace(nodeNames(site.Network), notes)
	} else if len(site.Network.Links) == 0 && !slices.ContainsFunc(site.Events, func(e sim.Event) bool { return e.Kind == sim.SetLink }) {
		printWarning(notes, "the network has no links, so no node can hear another: give the air its links with --trace, or with link events in --events")
	}
	return site, err
}

func (f *siteFlags) readTrace(names []string, notes io.Writer) (*k7.Trace, error) {
	trace, err := k7.ReadFile(f.trace)
	if err != nil {
		return nil, inputError{err}
	}
	switch lacking := trace.Lacks(names); {
	case len(lacking) == len(names):
		return nil, badInput(fmt.Sprintf("%s has none of the network's nodes; 'recorp import' makes a network from it", f.trace))
	case len(lacking) > 0:
		printWarning(notes, fmt.Sprintf("the trace lacks %s, whose links are not replayed: %s", count(len(lacking), "node"), strings.Join(lacking, ", ")))
	}
	return trace, nil
}

func printWarning(w io.Writer, text string) { fmt.Fprint(w, paragraph("recorp: warning: "+text)) }

// blameSite marks a plant that cannot be built as the fault of the input.
func blameSite(err error) error {
	if errors.As(err, new(demo.SiteError)) {
		return inputError{err}
	}
	return err
}

// faultBanner says how to break and mend, with a link of the plant's own as the example.
func faultBanner(site sim.Config, control string) string {
	example := "break link A B"
	if links := site.Network.Links; len(links) > 0 && !strings.ContainsAny(links[0].A+links[0].B, " \"'$&;|<>()*?`\\") {
		example = fmt.Sprintf("break link %s %s", links[0].A, links[0].B)
	}
	text := fmt.Sprintf("  Faults     type: %s, mend link A B, break node N, mend node N, help\n", example)
	if control != "" {
		text += fmt.Sprintf("  Elsewhere  recorp plant %s --control %s\n", example, shellWord(control))
	}
	return text
}

func shellWord(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }
