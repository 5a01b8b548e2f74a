package bus

import (
	"context"
	"encoding/json"

	"github.com/nats-io/nats.go/micro"

	"github.com/recorp-net/recorp/ctl"
)

// Serve answers discovery, the read-only queries and api.send.<flow> until the
// bus closes. With a nil sender it refuses to send, and says how to allow it.
func (b *Bus) Serve(ctx context.Context, snapshot func() ctl.Snapshot, send Sender) error {
	service, err := micro.AddService(b.live, micro.Config{
		Name: "recorp", Version: "1.0.0", Description: "Gateway of an industrial wireless mesh",
		Metadata: map[string]string{"network": b.network, "boot": b.boot, "subjects": Wildcard(b.network)},
	})
	if err != nil {
		return err
	}
	api := service.AddGroup(subject(b.network, "api"))
	for name, answer := range map[string]func(ctl.Snapshot) ([]byte, error){
		"status": func(s ctl.Snapshot) ([]byte, error) { return json.Marshal(s.Status) },
		"links":  func(s ctl.Snapshot) ([]byte, error) { return list(s.Links) },
		"flows":  func(s ctl.Snapshot) ([]byte, error) { return list(s.Flows) },
		"nodes":  func(s ctl.Snapshot) ([]byte, error) { return list(s.Nodes) },
	} {
		err := api.AddEndpoint(name, micro.HandlerFunc(func(r micro.Request) {
			data, err := answer(snapshot())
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
	if err := serveSends(ctx, b.live, b.network, send); err != nil || b.cfg.Mode == External {
		return err
	}
	return b.live.Flush()
}

// list encodes nothing as [], not null.
func list[T any](items []T) ([]byte, error) { return json.Marshal(append([]T{}, items...)) }
