package nats

import (
	"errors"
	"net"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wall(asn slotclock.ASN) time.Time {
	return time.Date(2030, 1, 1, 1, 0, 0, 0, time.FixedZone("", 3600)).Add(time.Duration(asn) * 10 * time.Millisecond)
}

type uptime struct {
	Header
	UptimeS float64 `json:"uptime_s"`
}

func TestPlainSubscriberSeesFlatBodies(t *testing.T) {
	p, err := Open(Config{Network: "hall 1", Listen: "localhost:0", Wall: wall})
	must(t, err)
	subscriber, err := nats.Connect(p.URL())
	must(t, err)
	defer subscriber.Close()
	sub, err := subscriber.SubscribeSync(Wildcard("hall 1"))
	must(t, err)
	must(t, subscriber.Flush())

	must(t, errors.Join(
		p.Sample(telemetry.Sample{ASN: 5, Flow: "level", Instance: 7, Quality: "good", Payload: []byte{1, 2}, LatencyMS: 30}),
		p.Link(6, telemetry.Link{A: "gw", B: "a.>", Attempts: 4}),
		p.Sample(telemetry.Sample{ASN: 7, Flow: "level", Instance: 8, Lost: true, Quality: "lost"}),
		p.Event(telemetry.Event{ASN: 8, Type: telemetry.NodeJoin, Node: "pump"}),
		p.Status(9, &uptime{UptimeS: 2}),
		p.Close(),
	))
	for _, want := range []string{
		`flow.level {"schema":"recorp.flow.v1","network":"hall 1","time":"2030-01-01T00:00:00.05Z","asn":5,"boot":"B","seq":1,"flow":"level","instance":7,"lost":false,"quality":"good","payload":"AQI=","latency_ms":30}`,
		`link.gw.a~2E~3E {"schema":"recorp.link.v1","network":"hall 1","time":"2030-01-01T00:00:00.06Z","asn":6,"boot":"B","seq":1,"a":"gw","b":"a.\u003e","attempts":4,`,
		`flow.level {"schema":"recorp.flow.v1","network":"hall 1","time":"2030-01-01T00:00:00.07Z","asn":7,"boot":"B","seq":2,"flow":"level","instance":8,"lost":true,"quality":"lost"}`,
		`event.node_joined {"schema":"recorp.event.v1","network":"hall 1","time":"2030-01-01T00:00:00.08Z","asn":8,"boot":"B","seq":1,"type":"node_joined","node":"pump"}`,
		`status {"schema":"recorp.status.v1","network":"hall 1","time":"2030-01-01T00:00:00.09Z","asn":9,"boot":"B","seq":1,"uptime_s":2}`,
	} {
		msg, err := sub.NextMsg(10 * time.Second)
		must(t, err)
		got := msg.Subject + " " + strings.Replace(string(msg.Data), p.boot, "B", 1)
		if !strings.HasPrefix(got, "recorp.hall~201."+want) {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func TestTakenPortIsNamed(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { must(t, l.Close()) }()
	if _, err := Open(Config{Listen: l.Addr().String()}); err == nil || !strings.Contains(err.Error(), l.Addr().String()+" is taken") {
		t.Errorf("got %v", err)
	}
}

// A token that decodes to its name shows that no two names share one.
func FuzzToken(f *testing.F) {
	for _, name := range []string{"pump-3_A", "a.b", "a~2Eb", "*", ">", "a b\r\nPUB x 0", "Kühler", "~", "%41", "\xff"} {
		f.Add(name)
	}
	safe, ordinary := regexp.MustCompile(`^[\w~-]+$`), regexp.MustCompile(`^[\w-]+$`)
	f.Fuzz(func(t *testing.T, name string) {
		got := token(name)
		if !safe.MatchString(got) || ordinary.MatchString(name) != (got == name) {
			t.Fatalf("token(%q) = %q", name, got)
		}
		if back, _ := url.PathUnescape(strings.ReplaceAll(got, "~", "%")); back != name {
			t.Fatalf("token(%q) = %q, which decodes to %q", name, got, back)
		}
	})
}
