package nats

import (
	"context"
	"encoding/json"

	"github.com/nats-io/nats.go/micro"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/telemetry"
)

const serviceName = "recorp"

// Queries give the answers to the read-only requests. They are called from many goroutines.
type Queries struct {
	// Status returns JSON.
	Status func() ([]byte, error)
	Links  func() []telemetry.Link
	Flows  func() []telemetry.Flow
	Nodes  func() []telemetry.Node
}

// Serve answers discovery, the read-only queries and api.send.<flow> until the
// outlet closes.
func (b *Outlet) Serve(ctx context.Context, q Queries, w Writes) error {
	service, err := micro.AddService(b.answers, micro.Config{
		Name: serviceName, Version: "1.0.0", Description: "Gateway of an industrial wireless mesh",
		Metadata: map[string]string{"network": b.network, "boot": b.boot, "subjects": Wildcard(b.network)},
	})
	if err != nil {
		return err
	}
	guard := newGuard(b.cfg)
	api := service.AddGroup(subject(b.network, "api"))
	for name, answer := range map[string]func() ([]byte, error){
		"status": q.Status,
		"links":  func() ([]byte, error) { return list(q.Links()) },
		"flows":  func() ([]byte, error) { return list(q.Flows()) },
		"nodes":  func() ([]byte, error) { return list(q.Nodes()) },
	} {
		err := api.AddEndpoint(name, micro.HandlerFunc(func(r micro.Request) {
			if guard.forbids(r.Reply()) {
				return
			}
			data, err := answer()
			if err == nil {
				err = r.Respond(data)
			}
			if err != nil {
				_ = r.Error("500", err.Error(), nil) // nobody else can be told
			}
		}))
		if err != nil {
			return err
		}
	}
	if err := b.serveSends(ctx, w); err != nil || b.cfg.Mode == bus.External {
		return err
	}
	return b.answers.Flush()
}

// list encodes nothing as [], not null.
func list[T any](items []T) ([]byte, error) { return json.Marshal(append([]T{}, items...)) }
