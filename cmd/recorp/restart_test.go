package main

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/study/site"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// killOften kills an agent at random and starts it again within a time. It
// returns how long after each start data was back, and checks the capture of the air.
func (s stage) killOften(kills int, within time.Duration) (back []time.Duration) {
	random := rand.New(rand.NewPCG(1, 1))
	pause := func(most time.Duration) { time.Sleep(time.Duration(random.Int64N(int64(most)))) }
	plant, agent := s.startPlant("--pcap", "air.pcapng"), s.start("agent", "--config", "agent.yaml")
	s.awaitStatus("formed mesh", func(s ctl.Status) bool { return s.Delivered > 0 && s.FlowsRunning == s.Flows })
	key, err := s.agent.Key(s.Context())
	s.need(err)
	formed := time.Now()
	for range kills {
		pause(within)
		agent.kill()
		pause(within)
		began := time.Now()
		agent = s.start("agent", "--config", "agent.yaml")
		s.awaitStatus("sample", func(s ctl.Status) bool { return s.Delivered > 0 })
		back = append(back, time.Since(began))
		events, err := s.agent.Events(s.Context())
		if s.need(err); !slices.ContainsFunc(events, func(e ctl.Event) bool { return e.Type == telemetry.Resumed }) {
			s.Fatalf("it did not resume: %+v", events)
		}
	}
	agent.stop()
	plant.stop()
	s.checkAir(key, formed)
	return back
}

// checkAir requires that after a time no node asks to join, and that one key
// opens every other frame, each under a nonce of its own.
func (s stage) checkAir(key ctl.Key, since time.Time) {
	type nonce struct {
		sender uint64
		asn    slotclock.ASN
	}
	secret, err := hex.DecodeString(regexp.MustCompile(`[0-9a-f]{32}`).FindString(key.Option))
	s.need(err)
	file, err := os.ReadFile(s.path("air.pcapng"))
	s.need(err)
	capture, err := pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.DefaultNgReaderOptions)
	s.need(err)
	network, err := netfile.Load(s.path("net.yaml"))
	s.need(err)
	cipher, used := frame.NewCipher(frame.Key(secret)), map[nonce]bool{}
	// The last beacon gives each frame's slot, nearly. Its sequence number gives the rest.
	var beacon frame.Beacon
	var beaconAt time.Time
	for {
		packet, info, err := capture.ReadPacketData()
		if errors.Is(err, io.EOF) {
			break
		}
		s.need(err)
		psdu := packet[binary.LittleEndian.Uint16(packet[2:]):]
		h, msg, err := frame.Peek(psdu)
		s.need(err)
		if b, err := frame.ParseBeacon(msg); err == nil && h.Kind == frame.KindBeacon {
			beacon, beaconAt = b, info.Timestamp
		}
		if h.Kind == frame.KindJoin {
			if info.Timestamp.After(since) {
				s.Fatalf("%x asked to join again", h.Joiner)
			}
			continue
		}
		if beaconAt.IsZero() {
			continue
		}
		near := beacon.ASN + slotclock.ASN(info.Timestamp.Sub(beaconAt)/network.Slot)
		n := nonce{h.Sender(), near + slotclock.ASN(int8(h.Seq-uint8(near)))}
		if _, _, err := cipher.Open(new([frame.MaxFrame]byte), psdu, n.asn); err != nil || used[n] {
			s.Fatalf("%+v in slot %d: used before %v, %v", h, n.asn, used[n], err)
		}
		used[n] = true
	}
	if len(used) < 20 {
		s.Fatalf("the capture has %d frames", len(used))
	}
	s.Logf("%d frames, each under a nonce of its own", len(used))
}

func TestAKilledAgentResumes(t *testing.T) {
	newStage(t, "device: tty\n").killOften(3, time.Second)
}

// generatedSite returns the file of a site on which so many nodes send once a second.
func generatedSite(tb testing.TB, shape site.Shape, flows int, period synth.Slots) string {
	n, err := site.Generate(shape, 1)
	for _, node := range n.WithDefaults().Nodes {
		if node.Name != n.Gateway && len(n.Flows) < flows {
			n.Flows = append(n.Flows, synth.Flow{Name: "from-" + node.Name, From: node.Name, To: n.Gateway, Period: period})
		}
	}
	var file strings.Builder
	if err := errors.Join(err, netfile.WriteJSON(&file, n.WithDefaults())); err != nil {
		tb.Fatal(err)
	}
	return file.String()
}

// BenchmarkRestarts runs the built agent against recorp plant, on 41 nodes.
func BenchmarkRestarts(b *testing.B) {
	binary := buildBinary(b)
	for b.Loop() {
		back := stageFor(b, binary, generatedSite(b, site.Small, 30, 100), "device: tty\n").killOften(50, 3*time.Second)
		slices.Sort(back)
		b.ReportMetric(back[len(back)/2].Seconds(), "s-median")
		b.ReportMetric(back[len(back)-1].Seconds(), "s-longest")
	}
}
