package compat

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// checkStore has the release and this tree each serve a copy of a message store.
func checkStore(t *testing.T, old site, released, current version) {
	before, after, began := copyOf(t, old), copyOf(t, old), time.Now()
	before.startAgent(released, noRadio)
	// The release adds messages of its own to its copy.
	want := slices.DeleteFunc(readStore(before), func(m *jetstream.RawStreamMsg) bool { return m.Time.After(began) })
	for _, subject := range []string{"recorp-store.works.flow.level", "recorp-store.works.event.node_joined"} {
		if !slices.ContainsFunc(want, func(m *jetstream.RawStreamMsg) bool { return m.Subject == subject }) {
			t.Fatalf("none of the release's %d messages is on %s", len(want), subject)
		}
	}

	after.startAgent(current, noRadio)
	// The missing radio raises an event, which shows that the store still takes messages.
	var got []*jetstream.RawStreamMsg
	eventually(t, "a new message", func() error {
		if got = readStore(after); len(got) == 0 || got[len(got)-1].Time.Before(began) {
			return fmt.Errorf("all %d are old", len(got))
		}
		return nil
	})
	checkUndamaged(after)
	if len(got) <= len(want) {
		t.Fatalf("there are %d messages, and the release alone stored %d", len(got), len(want))
	}
	for i, w := range want {
		g := got[i]
		if g.Sequence != w.Sequence || g.Subject != w.Subject || !g.Time.Equal(w.Time) || !bytes.Equal(g.Data, w.Data) ||
			!slices.Equal(g.Header.Values("Recorp-Id"), w.Header.Values("Recorp-Id")) {
			t.Errorf("message %d is %s %v %s\nand was %s %v %s", w.Sequence, g.Subject, g.Header, g.Data, w.Subject, w.Header, w.Data)
		}
	}
}

// readStore returns every message in the running agent's stream.
func readStore(s site) (messages []*jetstream.RawStreamMsg) {
	conn, err := nats.Connect(s.status().NATSURL, nats.Timeout(patience))
	check(s.t, err)
	defer conn.Close()
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(patience))
	check(s.t, err)
	stream, err := js.Stream(s.t.Context(), "RECORP")
	check(s.t, err)
	held := stream.CachedInfo().State
	for seq := max(held.FirstSeq, 1); seq <= held.LastSeq; seq++ {
		m, err := stream.GetMsg(s.t.Context(), seq)
		check(s.t, err)
		messages = append(messages, m)
	}
	return messages
}
