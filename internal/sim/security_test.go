package sim

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/mesh/timing"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
)

// aired is a frame that a node sent, and its slot.
type aired struct {
	frame.Header
	psdu []byte
	asn  slotclock.ASN
}

// wiretap records the air. Given the join keys, it learns the network keys as a node would.
type wiretap struct {
	frames   []aired
	sessions map[frame.Join]*frame.Cipher
	keys     []frame.Key
	// echo, if set, may give a frame for the node "spare" to send just after one of the mesh's.
	echo func(aired) []byte
}

func tapAir(t *testing.T, r *Run) *wiretap {
	w, epoch := &wiretap{sessions: map[frame.Join]*frame.Cipher{}}, frame.Epoch(0)
	accepts := map[*frame.Cipher]map[uint32]frame.SealedAccept{}
	spare, hasSpare := r.index["spare"]
	r.air.OnTransmit = func(node int, ch radio.Channel, psdu []byte) {
		if w.echo != nil && hasSpare && node == spare {
			return
		}
		h, msg, _ := frame.Peek(psdu)
		near := slotclock.ASN(r.Queue.Now() / r.cfg.Network.Slot)
		f := aired{h, bytes.Clone(psdu), near + slotclock.ASN(int8(h.Seq-uint8(near)))}
		w.frames = append(w.frames, f)
		join := frame.Join{PAN: h.PAN, Epoch: epoch, Node: h.Joiner, Challenge: h.Challenge, Protocol: epoch.Protocol()}
		for name, key := range r.joinKeys {
			if h.Joiner == mesh.Identity(name, 0) && w.sessions[join] == nil {
				w.sessions[join] = join.Session(key)
				accepts[w.sessions[join]] = map[uint32]frame.SealedAccept{}
			}
		}
		if b, err := frame.ParseBeacon(msg); err == nil {
			epoch = b.Epoch
			w.readAccepts(t, b, accepts)
		}
		if w.echo == nil {
			return
		}
		if echo, from := w.echo(f), r.fields[spare].radio; echo != nil {
			from.Send(echo, ch, from.Now().Add(timing.Preamble+timing.Line{}.Tail(len(psdu)+frame.FCS)+timing.Turnaround), false)
		}
	}
	return w
}

func (w *wiretap) readAccepts(t *testing.T, b frame.Beacon, seen map[*frame.Cipher]map[uint32]frame.SealedAccept) {
	if b.Kind != frame.CargoAccepts {
		return
	}
	for sealed := range slices.Chunk(b.Cargo, frame.AcceptSize) {
		for session, byNonce := range seen {
			a, ok := frame.FindAccept(sealed, session, b.ASN)
			if !ok {
				continue
			}
			if !slices.Contains(w.keys, a.Key) {
				w.keys = append(w.keys, a.Key)
			}
			nonce := binary.LittleEndian.Uint32(sealed)
			if was, used := byNonce[nonce]; used && was != frame.SealedAccept(sealed) {
				t.Errorf("two accepts of one session have the slot %d", nonce)
			}
			byNonce[nonce] = frame.SealedAccept(sealed)
		}
	}
}

// open returns a member's message, and the place of its key in w.keys or -1.
func (w *wiretap) open(f aired) (key int, msg []byte) {
	key = slices.IndexFunc(w.keys, func(k frame.Key) bool {
		var err error
		_, msg, err = frame.NewCipher(k).Open(new([frame.MaxFrame]byte), f.psdu, f.asn)
		return err == nil
	})
	return key, msg
}

// chainWithSpare has one more node, in range of all, that no flow needs.
func chainWithSpare() synth.Network {
	n := chain()
	n.Links = append(n.Links, synth.Link{A: "gw", B: "spare"})
	return n
}

func spareInRange() (events []Event) {
	for _, node := range []string{"gw", "a", "b", "c"} {
		events = append(events, Event{Kind: SetLink, Node: "spare", Peer: node, Quality: 1}, Event{Kind: SetLink, Node: node, Peer: "spare", Quality: 1})
	}
	return events
}

// noNonceRepeats returns how many frames were exact copies of others.
func (w *wiretap) noNonceRepeats(t *testing.T) int {
	t.Helper()
	type use struct {
		key               int
		challenge, sender uint64
		asn               slotclock.ASN
	}
	used, shared := map[use][]byte{}, 0
	for _, f := range w.frames {
		key, _ := w.open(f)
		if key < 0 && f.Kind != frame.KindJoin {
			t.Fatalf("no key opens %+v", f)
		}
		u := use{key, f.Challenge, f.Sender(), f.asn}
		if was, ok := used[u]; ok && !bytes.Equal(was, f.psdu) {
			t.Fatalf("%+v sealed % x and % x", u, was, f.psdu)
		} else if ok {
			shared++
		}
		used[u] = f.psdu
	}
	return shared
}

func TestNoKeyAndNonceSealTwoFrames(t *testing.T) {
	for _, concurrent := range []bool{false, true} {
		n, less := chainWithSpare(), chain()
		if concurrent {
			n.Flood, less.Flood = synth.Concurrent, synth.Concurrent
		}
		events := []Event{{At: 4 * time.Minute, Kind: Reload, Network: less}}
		for i, node := range []string{"b", "gw", "a", "", "c", "gw"} {
			if at := time.Duration(1+i) * time.Minute; node != "" {
				events = append(events, Event{At: at, Kind: PowerOff, Node: node}, Event{At: at + 50*time.Millisecond, Kind: PowerOn, Node: node})
			}
		}
		r := start(t, Config{Network: n, Seed: 1, LinkQuality: 0.9, Events: events})
		w := tapAir(t, r)
		until(t, r, 8*time.Minute)
		shared := w.noNonceRepeats(t)
		// Three runs of the gateway and a removal. Only concurrent relays share nonces.
		if len(w.keys) != 4 || (shared > 0) != concurrent {
			t.Errorf("concurrent %v: %d keys, and %d of %d frames were copies", concurrent, len(w.keys), shared, len(w.frames))
		}
	}
}

// reseal makes a frame under a key that is right for its slot. As a beacon, it announces another policy.
func reseal(w *wiretap, f aired, key frame.Key, pan frame.PAN) []byte {
	h, msg, _ := frame.NewCipher(w.keys[0]).Open(new([frame.MaxFrame]byte), f.psdu, f.asn)
	if b, err := frame.ParseBeacon(msg); err == nil && h.Kind == frame.KindBeacon {
		b.Active++
		msg = b.Append(nil)
	}
	h.PAN = pan
	return frame.NewCipher(key).Seal(append(h.Append(nil), msg...), f.asn)
}

func TestFalseFramesAreCountedAndChangeNothing(t *testing.T) {
	const from, to = 2 * time.Minute, 4 * time.Minute
	cfg := Config{Network: chainWithSpare(), Seed: 1, LinkQuality: 1, Events: append(spareInRange(), Event{Kind: PowerOff, Node: "spare"})}
	quiet := start(t, cfg)
	want := until(t, quiet, to)
	for name, falsify := range map[string]func(*wiretap, aired, *rand.Rand) []byte{
		"played back": func(w *wiretap, _ aired, random *rand.Rand) []byte {
			return w.frames[random.IntN(len(w.frames)-20)].psdu
		},
		"a changed byte": func(_ *wiretap, f aired, random *rand.Rand) []byte {
			changed := bytes.Clone(f.psdu)
			changed[random.IntN(len(changed))] ^= byte(1 + random.IntN(255))
			return changed
		},
		"another key": func(w *wiretap, f aired, _ *rand.Rand) []byte { return reseal(w, f, frame.Key{1}, f.PAN) },
		"another PAN": func(w *wiretap, f aired, _ *rand.Rand) []byte { return reseal(w, f, w.keys[0], f.PAN^1) },
	} {
		t.Run(name, func(t *testing.T) {
			r, random := start(t, cfg), rand.New(rand.NewPCG(1, 2))
			w := tapAir(t, r)
			before := until(t, r, from)
			// Any frame takes air time, so they are few enough to leave the links above their floor.
			w.echo = func(f aired) []byte {
				if random.IntN(15) > 0 {
					return nil
				}
				return falsify(w, f, random)
			}
			got, counted := until(t, r, to), uint64(0)
			for i, node := range []string{"a", "b", "c"} {
				f, undisturbed := r.fields[r.index[node]], quiet.fields[r.index[node]]
				if c := f.node.Counters(); name == "another PAN" {
					counted += c.Foreign
				} else {
					counted += c.Rejected
				}
				// Each hop adds the jitter of a stamp, in either run.
				asn, most := undisturbed.station.ASN(), 20*time.Microsecond+2*time.Duration(i+1)*stampJitter
				if off := f.station.Grid().Time(asn, 0).Sub(undisturbed.station.Grid().Time(asn, 0)); !f.node.Running() || off.Abs() > most {
					t.Errorf("%s: running %v, with its slots moved by %v", node, f.node.Running(), off)
				}
			}
			atGateway := got.Status.AirRejected
			if name == "another PAN" {
				atGateway = got.Status.AirForeign
			}
			if counted < 10 || atGateway == 0 || got.Status.PolicyVersion != want.Status.PolicyVersion || got.Status.NodesJoined != 3 || len(got.Events) != len(want.Events) {
				t.Errorf("%d frames were counted; %+v; events %+v", counted, got.Status, got.Events[len(before.Events):])
			}
			// An exchange that a false frame spoils is retried, which may lengthen a gap by a slot or two.
			same := func(a, b FlowResult) bool {
				near := math.Abs(a.LongestGapS-b.LongestGapS) < 0.1
				a.LongestGapS = b.LongestGapS
				return near && a == b
			}
			if !slices.EqualFunc(got.Flows, want.Flows, same) || got.Flows[0].Delivered < before.Flows[0].Delivered+119 {
				t.Errorf("flows are %+v, and without the false frames %+v", got.Flows, want.Flows)
			}
		})
	}
}

func TestOnlyADeclaredNodeWithItsKeyIsAdmitted(t *testing.T) {
	t.Parallel()
	// The reload never comes. It only puts the spare node in the plant.
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1, Events: append(spareInRange(),
		Event{At: time.Hour, Kind: Reload, Network: chainWithSpare()}, Event{Kind: PowerOn, Node: "spare"},
		Event{Kind: PowerOff, Node: "c"}, Event{At: time.Second, Kind: PowerOn, Node: "c"},
	)})
	r.joinKeys["c"] = frame.Key{1}
	report := until(t, r, 3*time.Minute)
	for node, admitted := range map[string]bool{"a": true, "b": true, "c": false, "spare": false} {
		if addr := r.fields[r.index[node]].node.Addr(); (addr != frame.Unassigned) != admitted {
			t.Errorf("%s has the address %#x", node, addr)
		}
	}
	listed := slices.ContainsFunc(report.Nodes, func(n NodeResult) bool { return n.State == telemetry.NodeStranger })
	explained := slices.ContainsFunc(report.Nodes, func(n NodeResult) bool {
		return n.Name == "c" && n.Detail == "a request in its name had the wrong join key"
	})
	if !listed || !explained || len(eventsOf(report, telemetry.Stranger)) != 1 || report.Status.NodesJoined != 2 {
		t.Errorf("nodes %+v, events %+v", report.Nodes, report.Events)
	}
}

func TestARemovedNodesKeyStopsWorking(t *testing.T) {
	t.Parallel()
	r := start(t, Config{Network: chainWithSpare(), Seed: 1, LinkQuality: 1, Events: []Event{{At: time.Minute, Kind: Reload, Network: chain()}}})
	w, spare := tapAir(t, r), r.fields[r.index["spare"]]
	if until(t, r, 59*time.Second); !spare.node.Running() {
		t.Fatal("the node was never a member")
	}
	report := until(t, r, 3*time.Minute)
	if len(eventsOf(report, telemetry.KeyReplaced)) != 1 || len(w.keys) != 2 || spare.node.Addr() != frame.Unassigned {
		t.Fatalf("%d keys, the removed node has the address %#x, and events are %+v", len(w.keys), spare.node.Addr(), report.Events)
	}
	for _, f := range report.Flows {
		if f.Released < 120 || f.Delivered != f.Released {
			t.Errorf("%+v lost packets", f)
		}
	}
	// An alarm in a member's name, sealed with the old key, and then with the new one to show that it could arrive.
	spare.powerOff()
	for i, key := range w.keys {
		w.echo = func(f aired) []byte {
			if f.Dst != frame.Gateway {
				return nil
			}
			h := frame.Header{Kind: frame.KindCall, PAN: f.PAN, Dst: frame.Broadcast, Src: f.Src, Second: true, KeyIndex: uint8(1 + i)}
			alarm := record.New(record.KindAlarm, f.Src, 1, record.Notice{})
			return frame.NewCipher(key).Seal(alarm.Append(h.Append(nil)), f.asn)
		}
		if alarms := eventsOf(until(t, r, r.Queue.Now()+5*time.Second), telemetry.Alarm); len(alarms) != i {
			t.Errorf("key %d gave the alarms %+v", i, alarms)
		}
	}
}

func TestPayloadsAndKeysNeverGoInTheClear(t *testing.T) {
	t.Parallel()
	alarm, message := []byte("boiler too hot"), []byte("filter changed")
	r := start(t, Config{Network: chain(), Seed: 1, LinkQuality: 1, Events: []Event{
		{At: time.Minute, Kind: Alarm, Node: "c", Payload: alarm}, {At: time.Minute, Kind: Message, Node: "c", Payload: message},
	}})
	w := tapAir(t, r)
	until(t, r, 90*time.Second)
	var heard, opened []byte
	for _, f := range w.frames {
		_, msg := w.open(f)
		heard, opened = append(heard, f.psdu...), append(opened, msg...)
	}
	payloads := [][]byte{alarm, message}
	for k := policy.Instance(60); k < 85; k++ {
		up, down := reading(policy.TagOf("up"), k), reading(policy.TagOf("down"), k)
		payloads = append(payloads, up[:], down[:])
	}
	for _, p := range payloads {
		if bytes.Contains(heard, p) || !bytes.Contains(opened, p) {
			t.Errorf("% x: in the clear %v, under the key %v", p, bytes.Contains(heard, p), bytes.Contains(opened, p))
		}
	}
	for _, key := range append(w.keys, r.joinKeys["a"], r.joinKeys["b"], r.joinKeys["c"]) {
		if bytes.Contains(heard, key[:]) {
			t.Errorf("the key % x was sent", key)
		}
	}
}
