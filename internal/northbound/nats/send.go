package nats

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/telemetry"
)

const (
	// maxSends bounds the requests that wait for their answers.
	maxSends = 256
	// signedRoot is where the server puts a copy of each send request, with a header that says whose it is.
	signedRoot = privateRoot + ".send."
	// longestWait is how long the server keeps the way back to a sender. It is beyond any period and deadline.
	longestWait = 6 * time.Hour
)

// Writes is what the outlet does with requests to send a value.
type Writes struct {
	// Open lets everyone write who has no grant of their own.
	Open bool
	// Send sets a flow's next value before it returns, and gives the outcome once.
	Send func(ctx context.Context, who, flow string, v telemetry.Value) <-chan telemetry.Delivery
	// Refused is told of each request that does not come to Send.
	Refused func(who, flow string, v telemetry.Value, why string)
}

// sends answers api.send.<flow>.
type sends struct {
	Writes
	outlet  *Outlet
	guard   guard
	prefix  string
	waiting chan struct{}
	// steered holds the requests whose reply subject is one of the agent's own, until their signed copies come.
	steered map[request]int
}

type request struct{ token, body string }

// serveSends answers until ctx ends or the outlet closes.
func (b *Outlet) serveSends(ctx context.Context, w Writes) error {
	s := &sends{
		Writes: w, outlet: b, guard: newGuard(b.cfg), prefix: subject(b.network, "api", "send") + ".",
		waiting: make(chan struct{}, maxSends), steered: map[request]int{},
	}
	if b.cfg.Mode == bus.External {
		_, err := b.answers.Subscribe(s.prefix+"*", func(m *nats.Msg) {
			s.handle(ctx, m, sender{name: plantSide}, strings.TrimPrefix(m.Subject, s.prefix), s.guard.forbids(m.Reply))
		})
		return err
	}
	// The signed copy hides the reply subject, so the request itself is read too. The server serves a
	// subscription that ends in > first, and one channel keeps that order.
	inbox := make(chan *nats.Msg, 4*maxSends)
	for _, subject := range []string{s.guard.api, signedRoot + "*"} {
		if _, err := b.answers.ChanSubscribe(subject, inbox); err != nil {
			return err
		}
	}
	if err := b.answers.Flush(); err != nil {
		return err
	}
	b.background.Go(func() {
		for {
			select {
			case m := <-inbox:
				s.receive(ctx, m)
			case <-b.closing.Done():
				return
			}
		}
	})
	return b.server.sign(s.prefix + "*")
}

// sign has the server copy requests to signedRoot. It names the sender only on a request that an account imports.
func (s *embedded) sign(requests string) error {
	own, signed := s.GlobalAccount(), signedRoot+"*"
	return errors.Join(own.AddServiceExport(signed, nil), own.SetServiceExportResponseThreshold(signed, longestWait),
		own.AddServiceImport(own, requests, signed), own.SetServiceImportSharing(own, signed, true))
}

func (s *sends) receive(ctx context.Context, m *nats.Msg) {
	if token, plain := strings.CutPrefix(m.Subject, s.prefix); plain && !strings.Contains(token, ".") && s.guard.forbids(m.Reply) {
		s.steered[request{token, string(m.Data)}]++
	}
	token, signed := strings.CutPrefix(m.Subject, signedRoot)
	if !signed {
		return
	}
	r := request{token, string(m.Data)}
	steered := s.steered[r] > 0
	if s.steered[r]--; s.steered[r] <= 0 {
		delete(s.steered, r)
	}
	s.handle(ctx, m, senderOf(m.Header.Get(server.ClientInfoHdr)), token, steered)
}

// sender is who made a request: a name from the authenticator, and an address if it is a client of the listeners.
type sender struct{ name, address string }

func senderOf(header string) sender {
	var info server.ClientInfo
	switch err := json.Unmarshal([]byte(header), &info); {
	case err == nil && info.Kind == "Leafnode":
		return sender{name: plantSide}
	case err == nil && info.Kind == "Client":
		return sender{name: info.User, address: " at " + info.Host}
	}
	return sender{name: "an unknown sender"}
}

func (s *sends) handle(ctx context.Context, m *nats.Msg, from sender, token string, steered bool) {
	answer := func(d telemetry.Delivery) {
		if data, _ := json.Marshal(d); !steered { // it holds only strings and finite numbers
			_ = m.Respond(data) // the sender need not ask for an answer
		}
	}
	who, flow := "NATS: "+from.name+from.address, nameOf(token)
	value, err := parseValue(m.Data)
	switch settings := *s.outlet.settings.Load(); {
	case steered:
		err = errors.New("its reply subject is one of the gateway's own")
	case !grantOf(settings, from.name, s.Open).Allows(textfile.Name(flow)):
		err = fmt.Errorf("%s may not write this flow: grant it under nats.listener.users or nats.plant_writes in the agent's config", from.name)
		if len(settings.Users) == 0 && settings.PlantWrites == nil {
			err = errors.New("writes over NATS are off: set nats_writes: true in the agent's config, or grant them by user")
		}
	case len(s.waiting) == maxSends:
		err = errors.New("too many values wait for their answers")
	}
	if err != nil {
		s.Refused(who, flow, value, err.Error())
		answer(telemetry.Delivery{Flow: flow, Outcome: telemetry.Refused, Error: err.Error()})
		return
	}
	s.waiting <- struct{}{}
	outcome := s.Send(ctx, who, flow, value)
	go func() {
		select {
		case d := <-outcome:
			answer(d)
		case <-ctx.Done():
		}
		<-s.waiting
	}()
}

func parseValue(data []byte) (v telemetry.Value, err error) {
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	if err := dec.Decode(&v); err != nil {
		return v, errors.New(`the body must be JSON such as {"payload": "AQI="}, in base64, with any expires in RFC 3339: ` + err.Error())
	}
	return v, nil
}
