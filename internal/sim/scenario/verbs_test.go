package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

// script is a scenario under way. before is the report at the start of its latest span.
type script struct {
	trial
	before sim.Report
}

// verbs has each verb's least number of words, and its check.
var verbs = map[string]struct {
	words int
	check func(*script, []string) error
}{
	"until": {1, (*script).advance}, "saw": {2, (*script).saw}, "punctual": {0, (*script).punctual},
	"strangers": {1, (*script).strangers}, "floor": {2, (*script).floor},
	"node": {2, forEach(1, func(s *script, state []string, name string) error {
		return same(string(s.node(name).State), state[0])
	})},
	"flow": {2, forEach(1, func(s *script, state []string, name string) error {
		return same(string(s.flow(name).State), state[0])
	})},
	"delivered": {2, forEach(1, func(s *script, n []string, name string) error {
		released, lost := between(s.before, s.report, name)
		return cmp.Or(s.known(name), within(released-lost, n[0]))
	})},
	"lost": {2, forEach(1, func(s *script, n []string, name string) error {
		released, lost := between(s.before, s.report, name)
		if released == 0 {
			return errors.New("it released nothing")
		}
		return within(lost, n[0])
	})},
	"guaranteed": {1, forEach(0, func(s *script, _ []string, name string) error {
		if f := s.flow(name); !f.Guaranteed {
			return fmt.Errorf("it is not: %q", f.Reason)
		}
		return nil
	})},
	"unguaranteed": {2, func(s *script, w []string) error {
		if f := s.flow(w[0]); f.Guaranteed || !strings.Contains(f.Reason, strings.Join(w[1:], " ")) {
			return fmt.Errorf("guaranteed is %v, with the reason %q", f.Guaranteed, f.Reason)
		}
		return nil
	}},
	"route":  {3, func(s *script, w []string) error { return same(fmt.Sprint(s.flow(w[0]).Path), fmt.Sprint(w[1:])) }},
	"backup": {3, func(s *script, w []string) error { return same(fmt.Sprint(s.flow(w[0]).BackupPath), fmt.Sprint(w[1:])) }},
	"survives": {1, forEach(0, func(s *script, _ []string, name string) error {
		if f := s.flow(name); f.SurvivingBound < f.Reliability {
			return fmt.Errorf("its surviving bound is %g, and it hangs on %v", f.SurvivingBound, f.SinglePoints)
		}
		return nil
	})},
	"hangs": {3, func(s *script, w []string) error {
		if f := s.flow(w[0]); !slices.ContainsFunc(f.SinglePoints, func(p synth.Part) bool { return p.String() == strings.Join(w[1:], " ") }) {
			return fmt.Errorf("it hangs on %v", f.SinglePoints)
		}
		return nil
	}},
	"blacklist": {0, func(s *script, w []string) error {
		return same(fmt.Sprint(s.report.Status.ChannelsBlacklisted), fmt.Sprint(w))
	}},
	"collisions": {1, func(s *script, w []string) error { return within(float64(s.report.Collisions), w[0]) }},
}

func (s *script) do(verb string, words []string) error {
	v, known := verbs[verb]
	if !known || len(words) < v.words {
		return errors.New("unknown verb, or too few words")
	}
	return v.check(s, words)
}

// forEach checks each name that follows a verb's first few words.
func forEach(few int, check func(s *script, first []string, name string) error) func(*script, []string) error {
	return func(s *script, words []string) (all error) {
		for _, name := range words[few:] {
			if err := check(s, words[:few], name); err != nil {
				all = errors.Join(all, fmt.Errorf("%s: %w", name, err))
			}
		}
		return all
	}
}

func same(got, want string) error {
	if got != want {
		return fmt.Errorf("got %q", got)
	}
	return nil
}

// within checks a figure against a number, or a range that may lack either end.
func within(got float64, want string) error {
	low, high, ranged := strings.Cut(want, "..")
	if !ranged {
		high = low
	}
	least, errLow := strconv.ParseFloat(cmp.Or(low, "-Inf"), 64)
	most, errHigh := strconv.ParseFloat(cmp.Or(high, "Inf"), 64)
	if got < least || got > most {
		return cmp.Or(errLow, errHigh, fmt.Errorf("got %g", got))
	}
	return cmp.Or(errLow, errHigh)
}

func (s *script) flow(name string) telemetry.Flow {
	if i := slices.IndexFunc(s.report.Guarantees, func(f telemetry.Flow) bool { return f.Name == name }); i >= 0 {
		return s.report.Guarantees[i]
	}
	return telemetry.Flow{State: "undeclared"}
}

func (s *script) node(name string) telemetry.Node {
	if i := slices.IndexFunc(s.report.Nodes, func(n sim.NodeResult) bool { return n.Name == name }); i >= 0 {
		return s.report.Nodes[i].Node
	}
	return telemetry.Node{State: "undeclared"}
}

func (s *script) known(flow string) error { return same(result(s.report, flow).Name, flow) }

func (s *script) advance(w []string) error {
	end, err := time.ParseDuration(w[0])
	if err != nil || end <= s.now {
		return errors.New("want a later time")
	}
	s.before = s.report
	s.until(end)
	return s.err
}

func (s *script) span(kind telemetry.EventType) []sim.TimedEvent {
	return slices.DeleteFunc(slices.Clone(s.report.Events[len(s.before.Events):]), func(e sim.TimedEvent) bool { return e.Type != kind })
}

func linkName(a, b string) string { return min(a, b) + "-" + max(a, b) }

// subject is what an event is about. A link's ends are in alphabetical order.
func subject(e telemetry.Event) string {
	switch {
	case e.A != "":
		return linkName(e.A, e.B)
	case e.Channel != 0:
		return strconv.Itoa(e.Channel)
	}
	return cmp.Or(e.Flow, e.Node)
}

// eventTypes keeps a misspelt "saw 0" from passing.
var eventTypes = []telemetry.EventType{
	telemetry.PolicyActive, telemetry.PlanFailed, telemetry.LinkViolation, telemetry.LinkRecovery, telemetry.FloorLowered,
	telemetry.NodeJoin, telemetry.NodeLoss, telemetry.NodeLeft, telemetry.NodeRemoved, telemetry.Stranger, telemetry.KeyReplaced,
	telemetry.FlowSuspension, telemetry.FlowRestoration, telemetry.ChannelBarred, telemetry.ChannelRetried, telemetry.Alarm, telemetry.Message,
	telemetry.GuaranteeWithdrawn, telemetry.GuaranteeRestored, telemetry.Resumed,
}

func (s *script) saw(w []string) error {
	kind := telemetry.EventType(w[1])
	if !slices.Contains(eventTypes, kind) {
		return errors.New("unknown type of event")
	}
	if len(w) == 2 {
		return within(float64(len(s.span(kind))), w[0])
	}
	return forEach(2, func(s *script, _ []string, name string) error {
		return within(float64(len(slices.DeleteFunc(s.span(kind), func(e sim.TimedEvent) bool { return subject(e.Event) != name }))), w[0])
	})(s, w)
}

func (s *script) strangers(w []string) error {
	listed := slices.DeleteFunc(slices.Clone(s.report.Nodes), func(n sim.NodeResult) bool { return n.State != telemetry.NodeStranger })
	return within(float64(len(listed)), w[0])
}

func (s *script) floor(w []string) error {
	for _, l := range s.report.Links {
		if linkName(l.A, l.B) == w[1] {
			return within(l.MinQuality, w[0])
		}
	}
	return errors.New("the gateway knows no such link")
}

// punctual times each alarm of the events file, which it knows by node and payload.
func (s *script) punctual([]string) error {
	arrived := s.since(0, telemetry.Alarm)
	for _, raised := range s.Events {
		if raised.Kind != sim.Alarm {
			continue
		}
		i := slices.IndexFunc(arrived, func(e sim.TimedEvent) bool { return e.Node == raised.Node && slices.Equal(e.Payload, raised.Payload) })
		if i < 0 {
			return fmt.Errorf("the alarm at %v never came", raised.At)
		}
		if took, bound := 1000*(arrived[i].At-raised.At.Seconds()), s.node(raised.Node).AlarmBoundMS; took > bound {
			return fmt.Errorf("the alarm at %v took %.0f ms, and its bound is %.0f", raised.At, took, bound)
		}
	}
	return nil
}
