package mesh

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
)

func counting(from byte, n int) (b []byte) {
	for i := range n {
		b = append(b, from+byte(i))
	}
	return b
}

type vector struct {
	name  string
	bytes []byte
}

func vectors() []vector {
	const asn, epoch, channels = 0x0102030405, 0x11223344, 1<<11 | 1<<15 | 1<<20 | 1<<25 | 1<<26
	pan, key := PANOf("plant"), frame.Key(counting(0x10, 16))
	seal := func(h frame.Header, msg []byte) []byte {
		h.Seq, h.PAN, h.KeyIndex = asn&0xff, pan, 1
		return frame.NewCipher(key).Seal(append(h.Append(nil), msg...), asn)
	}
	var hopping []byte
	for i := range Step(8) {
		hopping = append(hopping, byte(channelSet(channels).channel(FirstStep(asn)+i, 1)))
	}
	join := frame.Join{PAN: pan, Epoch: epoch, Node: 0x00124b001caa0103, Challenge: 0x1122334455667788}
	session := join.Session(frame.Key(counting(0, 16)))
	accept := frame.Accept{Addr: 1, KeyIndex: 1, Key: key}.Seal(session, asn)
	beacon := frame.Beacon{Relay: 1, Epoch: epoch, ASN: asn, Slot: 10 * time.Millisecond, Channels: channels, FloodSlots: 3, JoinSlots: 1, Lease: 804, Active: 1}
	status := record.New(record.KindStatus, 1, 0, record.Status{At: asn & 0xffff, Active: 1, Whole: 1, KeyIndex: 1})
	reply := frame.Reply{Batch: 1, Packet: frame.Packet{Present: true, Data: []byte("hi")}, Records: status.Append(nil)}
	flow := policy.Flow{ID: 2, Tag: policy.TagOf("pump"), Period: 100, Payload: 16, Path: []frame.Addr{1, 0}}
	flow.EncodeRuns([]policy.Run{{First: 5, Later: 0b101, Offset: 3, Rank: 1}})
	p := &policy.Policy{
		Version: 1, Layout: policy.Layout{Cycle: 100, Rounds: 1, FloodSlots: 3, JoinSlots: 1}, Channels: []byte{11, 15, 20, 25, 26}, Repeats: 2,
		Nodes: []policy.Node{{Steps: 3, HearsAlarms: true}, {Addr: 1, Lane: 1, First: 1, Steps: 2}}, Flows: []policy.Flow{flow},
	}
	return []vector{
		{"pan", binary.BigEndian.AppendUint16(nil, uint16(pan))},
		{"eui", binary.BigEndian.AppendUint64(nil, uint64(Identity("pump", 0)))},
		{"tag", binary.BigEndian.AppendUint32(nil, uint32(flow.Tag))},
		{"hopping", hopping},
		{"join", join.Seal(nil, session, frame.Broadcast, asn)},
		{"accept", accept[:]},
		{"beacon", seal(frame.Header{Kind: frame.KindBeacon, Dst: frame.Broadcast, Src: 1, Second: true}, beacon.Append(nil))},
		{"request", seal(frame.Header{Kind: frame.KindRequest, Dst: 1}, frame.Request{Flow: 2}.Append(nil))},
		{"reply", seal(frame.Header{Kind: frame.KindReply, Src: 1}, reply.Append(nil))},
		{"empty", seal(frame.Header{Kind: frame.KindReply, Src: 1}, frame.Reply{}.Append(nil))},
		{"hello", seal(frame.Header{Kind: frame.KindHello, Dst: frame.Broadcast, Src: 1}, nil)},
		{"record", status.Append(nil)},
		{"update", must(policy.Encode(p, nil))},
		{"fragment", must(fountain.NewEncoder(counting(0, 200))).Append(nil, 5)},
	}
}

func TestVectorsInTheManual(t *testing.T) {
	_, block, _ := strings.Cut(string(must(os.ReadFile("../../docs/dev/protocol.md"))), "```vectors\n")
	block, _, _ = strings.Cut(block, "```")
	var want strings.Builder
	for _, v := range vectors() {
		for line := range slices.Chunk(v.bytes, 32) {
			fmt.Fprintf(&want, "%-9s%x\n", v.name, line)
			v.name = ""
		}
	}
	if block != want.String() {
		t.Errorf("docs/dev/protocol.md has other vectors than the code, which gives:\n%s", &want)
	}
}
