package main

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/ctl"
)

func TestSendSetsAnExpiryAndShowsWhatWentOut(t *testing.T) {
	dir, err := os.MkdirTemp("", "recorp") // the name of t.TempDir may be too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	l, err := ctl.Listen(dir + "/s")
	if err != nil {
		t.Fatal(err)
	}
	got, done := make(chan ctl.Value, 1), make(chan error)
	go func() {
		done <- ctl.Serve(t.Context(), l, ctl.Backend{
			Audit: func(string, string, bool) {},
			Snapshot: func() ctl.Snapshot {
				return ctl.Snapshot{Flows: []ctl.Flow{{Name: "fan", PeriodMS: 60_000, DeadlineMS: 2000}}}
			},
			Send: func(_ context.Context, _ string, v ctl.Value) <-chan ctl.Delivery {
				got <- v
				outcome := make(chan ctl.Delivery, 1)
				outcome <- ctl.Delivery{Outcome: ctl.ValueDelivered, Sent: &ctl.Sent{
					Payload: v.Payload, Values: map[string]float64{"speed": 1.8}, Units: map[string]string{"speed": "rpm"},
				}}
				return outcome
			},
		})
	}()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	for args, life := range map[string]time.Duration{"1200": 65 * time.Second, "0x1200 --expires 2s": 2 * time.Second} {
		var out strings.Builder
		cmd, began := newRootCommand(), time.Now()
		cmd.SetOut(&out)
		cmd.SetArgs(append([]string{"ctl", "--socket", dir + "/s", "send", "fan"}, strings.Fields(args)...))
		if err := cmd.ExecuteContext(t.Context()); err != nil {
			t.Fatal(err)
		}
		v := <-got
		if set := v.Expires.Add(-life); set.Before(began) || set.After(time.Now()) || v.Whole != (args == "1200") {
			t.Errorf("%s sent %+v", args, v)
		}
		if !strings.Contains(out.String(), "speed=1.8 rpm (bytes 12 00)") {
			t.Errorf("%s printed %s", args, &out)
		}
	}
}
