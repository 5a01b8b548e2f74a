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
	"github.com/recorp-net/recorp/internal/mesh/mail"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/mesh/share"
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

const vectorASN, vectorEpoch, vectorChannels = 0x0102030405, 0x11223344, 1<<11 | 1<<15 | 1<<20 | 1<<25 | 1<<26

func sealVector(h frame.Header, msg []byte) []byte {
	h.Seq, h.PAN, h.KeyIndex = vectorASN&0xff, PANOf("plant"), 1
	return frame.NewCipher(frame.Key(counting(0x10, 16))).Seal(append(h.Append(nil), msg...), vectorASN)
}

func vectors() []vector {
	const asn, epoch, channels = vectorASN, vectorEpoch, vectorChannels
	pan, key, seal := PANOf("plant"), frame.Key(counting(0x10, 16)), sealVector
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
	next := *p
	next.Version, next.Flows = 2, []policy.Flow{flow}
	next.Flows[0].ID = 3
	var spare []byte
	for slot, o := 0, must(p.Occupancy(func(frame.Addr) bool { return true })); slot < 100; slot += policy.SpareEvery {
		offset, ok := o.Spare(slot, 1, 0)
		if !ok {
			offset = 0xff
		}
		spare = append(spare, offset)
	}
	joining := record.New(record.KindJoin, 1, 0x0103, record.Join{At: asn & 0xffff, Node: join.Node, Challenge: join.Challenge, MIC: frame.MICOf(join.Seal(nil, session, frame.Broadcast, asn))})
	log := record.New(record.KindLinkLog, 1, 2, record.LinkLog{First: 0, At: asn & 0xffff, RSSI: -70, Outcomes: []byte{2*15 + 1, 2 * 20}})
	receipt := record.New(record.KindReceipt, 1, 2, record.Receipt{First: 1000, Last: 1002, Delivered: 2, Recent: 0b101})
	neighbour := record.New(record.KindNeighbour, 1, 2, record.Neighbour{Heard: 7, Of: 8})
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
		{"change", must(policy.Encode(&next, p))},
		{"spare", spare},
		{"joining", joining.Append(nil)},
		{"log", log.Append(nil)},
		{"receipt", receipt.Append(nil)},
		{"heard", neighbour.Append(nil)},
	}
}

// vectorShare is node 1's. It is the source of flow 2, and relays flow 3, which takes trips.
func vectorShare(payload uint16) []byte {
	own := policy.Flow{ID: 2, Tag: policy.TagOf("pump"), Period: 100, Payload: payload, Path: []frame.Addr{1, 0}}
	own.EncodeRuns([]policy.Run{{First: 5, Later: 0b101, Offset: 3, Rank: 1}})
	relayed := policy.Flow{ID: 3, Tag: 9, Period: 6000, Phase: 10, Payload: 8, Path: []frame.Addr{2, 1, 0}, Trip: policy.Trip{Cycle: 200, Period: 200, Phase: 20}}
	relayed.EncodeRuns([]policy.Run{{First: 20, Later: 1, Rank: 2}, {Hop: 1, First: 24, Later: 1, Offset: 1, Rank: 1}})
	return shareOf(&policy.Policy{
		Layout: policy.Layout{Cycle: 100, Rounds: 1, FloodSlots: 3, JoinSlots: 1, Stride: 2}, Channels: []byte{11, 15, 20, 25, 26},
		Sharing: policy.Sharing{Wake: 4, Inboxes: 1, Spare: 0xffffff00}, Flows: []policy.Flow{own, relayed},
		Nodes: []policy.Node{{Steps: 3}, {Addr: 1, Lane: 1, First: 1, Steps: 2}, {Addr: 2, Parent: 1, Backup: 1, Sleeps: true}},
	}, 1)
}

// vectorBundle is node 1's share. It relays the backup of flow 2, and that of its own flow 4 rides with it.
func vectorBundle() []byte {
	lead := policy.Flow{ID: 2, Tag: 9, Period: 100, Payload: 8, Path: []frame.Addr{2, 1, 0}, Backup: true, Hops: []policy.Hop{{Patience: 12}, {Patience: 13}}}
	lead.EncodeRuns([]policy.Run{{First: 5, Later: 1}, {Hop: 1, First: 8, Later: 1}})
	rider := policy.Flow{ID: 4, Tag: policy.TagOf("pump"), Period: 100, Payload: 4, Path: []frame.Addr{1, 0}, Backup: true, Hops: []policy.Hop{{Rides: true, Lead: lead.HopID(1)}}}
	return shareOf(&policy.Policy{
		Layout: policy.Layout{Cycle: 100, Rounds: 1, FloodSlots: 3, JoinSlots: 1}, Channels: []byte{11, 12}, Sharing: policy.Sharing{Wake: 1, Inboxes: 1},
		Flows: []policy.Flow{lead, rider}, Nodes: []policy.Node{{Steps: 3}, {Addr: 1, Lane: 1, First: 1, Steps: 2}, {Addr: 2, Parent: 1, Backup: 1}},
	}, 1)
}

func vectors2() []vector {
	const at = vectorASN & 0xffff
	join := frame.Join{PAN: PANOf("plant"), Epoch: vectorEpoch, Node: 0x00124b001caa0103, Challenge: 0x1122334455667788, Protocol: 2}
	extension := frame.Extension{Rolling: true, Stride: 2, Wake: 4, Inboxes: 1, Cycle: 100, Rounds: 1, Changes: frame.Changes{Base: 1}}
	extension.Changes.Add(1)
	extension.Changes.Add(10)
	difference := share.Message(2, vectorShare(20), vectorShare(16))
	parcel := mail.Parcel{Way: mail.Way{2, 5 | mail.Direct}, Number: 7, Offset: 300, Data: []byte("hi")}
	status := record.New(record.KindAck, 1, 0, record.SizedStatus{Status: record.Status{At: at, Active: 1, Staged: 2, Whole: 2, KeyIndex: 1}, Memory: 16384})
	bundle := frame.Packet{Present: true, Data: []byte("hi")}.Append(frame.Packet{}.Append(nil))
	alarm := record.New(record.KindAlarm, 1, 9, record.Notice{At: at, Data: []byte("hot")})
	return []vector{
		{"join", join.Seal(nil, join.Session(frame.Key(counting(0, 16))), frame.Gateway, vectorASN)},
		{"extend", extension.Append(nil)},
		{"parcel", parcel.Append(nil)},
		{"status", status.Append(nil)},
		{"poll", sealVector(frame.Header{Kind: frame.KindPoll, Dst: frame.Broadcast}, frame.Poll{To: 1, Ack: 3, Parcels: parcel.Append(nil)}.Append(nil))},
		{"answer", sealVector(frame.Header{Kind: frame.KindAnswer, Dst: frame.Broadcast, Src: 1}, frame.Answer{Full: true, Batch: 4, Records: status.Append(nil)}.Append(nil))},
		{"knock", sealVector(frame.Header{Kind: frame.KindKnock, Dst: frame.Broadcast, Src: 1}, frame.Knock{Records: alarm.Append(nil)}.Append(nil))},
		{"share", vectorShare(16)},
		{"message", difference},
		{"riders", vectorBundle()},
		{"more", sealVector(frame.Header{Kind: frame.KindMore, Src: 1}, frame.Reply{Packet: frame.Packet{Present: true, Data: bundle}}.Append(nil))},
	}
}

func TestVectorsInTheManual(t *testing.T) {
	for page, vectors := range map[string][]vector{"docs/dev/protocol.md": vectors(), "docs/dev/protocol2.md": vectors2()} {
		_, block, _ := strings.Cut(string(must(os.ReadFile("../../"+page))), "```vectors\n")
		block, _, _ = strings.Cut(block, "```")
		var want strings.Builder
		for _, v := range vectors {
			for line := range slices.Chunk(v.bytes, 32) {
				fmt.Fprintf(&want, "%-9s%x\n", v.name, line)
				v.name = ""
			}
		}
		if block != want.String() {
			t.Errorf("%s has other vectors than the code, which gives:\n%s", page, &want)
		}
	}
}
