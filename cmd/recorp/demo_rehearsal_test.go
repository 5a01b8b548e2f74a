package main

import (
	"syscall"
	"testing"

	"github.com/recorp-net/recorp/ctl"
)

func (s stage) startDemo(args ...string) *program {
	p := s.start(append([]string{"demo", "--config", "agent.yaml"}, args...)...)
	p.awaitText("Elsewhere  recorp plant break link gw pump --control 'state/recorp.sock.plant'")
	return p
}

func TestDemoBreaksAndMends(t *testing.T) {
	s := newStage(t, "")
	demo := s.startDemo()
	demo.enter("brake link gw pump", `unknown command "brake"`)
	demo.enter("break node pomp", `no node "pomp"; the plant has gw, pump`)
	demo.enter("break link gw pump", "link gw - pump goes to quality 0")
	broken := s.awaitStatus("losses", func(s ctl.Status) bool { return s.Released >= s.Delivered+2 })
	s.run(exitDone, "is mended", "plant", "mend", "link", "pump", "gw", "--config", "agent.yaml")
	s.awaitStatus("samples after the mending", func(s ctl.Status) bool { return s.Delivered > broken.Delivered })
	demo.stop()
}

func TestDemoFollowsItsNetworkFile(t *testing.T) {
	s := newStage(t, "")
	demo := s.startDemo()
	s.write("net.yaml", rehearsalNetwork+"colour: red\n")
	s.run(exitBadInput, "colour", "ctl", "--socket", "state/recorp.sock", "reload")
	s.write("net.yaml", rehearsalNetwork+"  - {a: gw, b: tank, quality: 1}\n")
	s.run(exitDone, "tank", "ctl", "--socket", "state/recorp.sock", "reload")
	s.awaitJoin("tank")
	s.write("net.yaml", rehearsalNetwork+"  - {a: gw, b: valve}\n")
	s.need(demo.cmd.Process.Signal(syscall.SIGHUP))
	demo.awaitText("switches on valve")
	demo.stop()
}

func TestDemoActsOnEvents(t *testing.T) {
	s := newStage(t, "")
	s.write("more.yaml", rehearsalNetwork+"  - {a: gw, b: tank, quality: 1}\n")
	s.write("events.yaml", "- {at: 1s, reload: more.yaml}\n")
	demo := s.startDemo("--events", "events.yaml")
	s.awaitJoin("tank")
	demo.stop()
}

func TestDemoRestartsItsAgentAtTheSameAddresses(t *testing.T) {
	s := newStage(t, "")
	s.write("events.yaml", "- {at: 1s, restart: 300ms}\n")
	demo := s.startDemo("--events", "events.yaml")
	demo.awaitText("the agent stops, and starts again after 300ms")
	demo.awaitText("the agent is back")
	status := s.awaitStatus("sample", func(s ctl.Status) bool { return s.Delivered > 0 })
	demo.awaitText("nats sub -s " + status.NATSURL + " ")
	demo.enter("restart 1h", "starts again after 1h")
	s.await("absence", func() bool { return !s.has("state/recorp.sock") })
	demo.stop()
}

func TestDemoOfTheBuiltInNetworkHasNoFileToReload(t *testing.T) {
	s := newStage(t, "")
	demo := s.start("demo", "--socket", "sock", "--nats-listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0")
	demo.awaitText("Elsewhere")
	s.run(exitBadInput, "no network file", "ctl", "--socket", "sock", "reload")
	s.need(demo.cmd.Process.Signal(syscall.SIGHUP))
	demo.awaitText("recorp: there is no network file")
	demo.stop()
}
