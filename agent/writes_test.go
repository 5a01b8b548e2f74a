package agent_test

import (
	"context"
	"fmt"
	"regexp"
	"testing"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/ctl"
)

func TestEachWriteIsLogged(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.InfoLevel)
	cfg, ready, done := newConfig(t), make(chan agent.Endpoints, 1), make(chan error, 1)
	cfg.NATS = &agent.NATS{Users: []agent.NATSUser{{Name: "hmi", Password: "h"}}}
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		done <- agent.Run(ctx, cfg, agent.Options{Logger: zap.New(core), Ready: func(at agent.Endpoints) { ready <- at }})
	}()
	var at agent.Endpoints
	select {
	case at = <-ready:
	case err := <-done:
		t.Fatal(err)
	}
	defer func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	}()
	conn := must(nats.Connect(at.NATSURL, nats.UserInfo("hmi", "h")))
	defer conn.Close()
	must(conn.Request("recorp.plant.api.send.blower-speed", []byte(`{"values":{"speed":7}}`), patience))
	must(ctl.NewClient(at.Socket).Send(ctx, "blower-speed", ctl.Value{Payload: []byte{0x12, 0}, Whole: true}))

	var got string
	for _, entry := range logs.FilterMessage("write").All() {
		f := entry.ContextMap()
		got += fmt.Sprintf("%.16s|%v|%v|%v|%v\n", f["by"], f["flow"], f["values"], f["payload_hex"], f["outcome"])
	}
	want := regexp.MustCompile(`^NATS: user "hmi"\|blower-speed\|\[speed:7\]\|<nil>\|refused\nuid \d.*\|blower-speed\|<nil>\|1200\|refused\n$`)
	if !want.MatchString(got) {
		t.Errorf("the log has\n%s", got)
	}
}
